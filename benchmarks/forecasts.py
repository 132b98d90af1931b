"""How often 95% limits hold the true biomass, in steps with tows, between surveys and after the last.

    python benchmarks/forecasts.py [SURVEYS]

Each survey is drawn from a Tweedie model with AR1 fields, over 20 steps with 80 tows each. The tows of the eighth step
and of the last three are then left out, and the same model forecasts them. Figures are in per cent.
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import geodelta as gd

FIELDS = {"Intercept": 4.5, "range": 150, "spatial_sd": 0.9, "spatiotemporal_sd": 0.5, "rho": 0.6}
CATCHES = {"dispersion": 3, "power": 1.5}
CASES = {  # the steps in a year, the formula and its parameters
    "walk": (1, "1 + rw(year)", {"year_sd": 0.25}),
    "ar1": (1, "1 + ar1(year)", {"year_sd": 0.4, "year_rho": 0.6}),
    "seasons": (2, "1 + C(season) + rw(year)", {"year_sd": 0.25, "C(season)": 0.7}),
}
KINDS = np.array([*["surveyed"] * 7, "between", *["surveyed"] * 9, "1 ahead", "2 ahead", "3 ahead"])


def design(seasons: int) -> tuple[gd.Survey, gd.Domain]:
    survey, domain, _ = gd.datasets.simulated_shelf(years=len(KINDS), tows=80, cell_size=20)
    if seasons == 1:
        return survey, domain
    tows = survey.frame[["year", "lon", "lat", "catch_kg", "area_swept_km2"]]
    year, season = np.divmod(tows["year"] - tows["year"].min(), seasons)
    return gd.Survey(tows.assign(year=2001 + year, season=season + 1), step="season"), domain


def held(case: str, surveys: int) -> Iterator[pd.Series]:
    """For each survey whose fit converged, the share of each kind of step whose limits hold the truth."""
    seasons, formula, parameters = CASES[case]
    tows, domain = design(seasons)
    mesh = gd.Mesh.from_kmeans(tows, 30, domain=domain)
    model = gd.Model("tweedie", formula, spatiotemporal="ar1")
    kept = tows.frame["year"].isin(tows.years[KINDS == "surveyed"]).to_numpy()
    for seed in range(surveys):
        survey, truth = gd.simulate(
            model, tows, mesh, {"catch": FIELDS | CATCHES | parameters}, domain=domain, seed=seed
        )
        fit = model.fit(survey.subset(kept), mesh, until=tows.years.tolist()[-1])
        if fit.converged and truth is not None:
            index = fit.index(domain)
            yield 100 * truth["biomass"].between(index["biomass_low"], index["biomass_high"]).groupby(KINDS).mean()


def main() -> None:
    warnings.simplefilter("ignore", gd.DoubtWarning)  # doubted fits count too
    for case in CASES:
        shares = pd.DataFrame(held(case, int(sys.argv[1]) if sys.argv[1:] else 200))
        print(f"{case}: {len(shares)} fits converged\n{shares.agg(['mean', 'sem']).round(1)}", flush=True)


if __name__ == "__main__":
    main()

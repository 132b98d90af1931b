"""Bias and 95% coverage of biomass and effective area, over simulated surveys.

    python benchmarks/interval_coverage.py [SURVEYS] [CASE ...]

Each survey has new fields and new catches at the simulated shelf's tows. "On" the mesh, they are drawn from the model
that is then fitted. "Off" it, the fields are drawn on the cells, and so have patches that the mesh cannot hold. The
"demo" is the stock of `geodelta demo`, with other seeds. By default the cases are "on" and "off"; "all" runs every one.
Figures are in per cent, with their Monte Carlo errors; each survey counts as one unit.
"""

import sys
import warnings
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import expit, k1

import geodelta as gd

USUAL = {
    "encounter": {"C(year)": 0.5, "range": 120, "spatial_sd": 1.5, "spatiotemporal_sd": 0.7},
    "positive": {"C(year)": 5.0, "range": 90, "spatial_sd": 0.8, "spatiotemporal_sd": 0.5, "dispersion": 1.3},
}
PATCHY = {
    "encounter": {"C(year)": -0.5, "range": 70, "spatial_sd": 2.0, "spatiotemporal_sd": 1.0},
    "positive": {"C(year)": 5.0, "range": 55, "spatial_sd": 1.1, "spatiotemporal_sd": 0.8, "dispersion": 1.0},
}
GROUPS = {
    "numbers": {"C(year)": 3.0, "range": 120, "spatial_sd": 0.9, "spatiotemporal_sd": 0.45},
    "weight": {"C(year)": 2.0, "range": 90, "spatial_sd": 0.5, "spatiotemporal_sd": 0.35, "dispersion": 1.3},
}
LUMPS = {
    "catch": {"C(year)": 4.5, "range": 100, "spatial_sd": 1.1, "spatiotemporal_sd": 0.6, "dispersion": 3, "power": 1.5}
}
FIRST_DEMO_SEED = 100


class Case(NamedTuple):
    truth: str
    knots: int = 60
    tows: int = 200
    parameters: dict = USUAL
    family: str = "delta_gamma"
    strata: str | None = None


CASES = {
    "on": Case("on"),
    "off": Case("off"),
    "off_30": Case("off", knots=30),
    "off_250": Case("off", knots=250),
    "on_250": Case("on", knots=250),
    "poisson_link": Case("on", parameters=GROUPS, family="poisson_link_gamma"),
    "tweedie": Case("on", parameters=LUMPS, family="tweedie"),
    "on_sparse": Case("on", tows=60),
    "off_sparse": Case("off", tows=60),
    "on_patchy": Case("on", parameters=PATCHY),
    "off_patchy": Case("off", parameters=PATCHY),
    "off_strata": Case("off", strata="stratum"),
    "demo": Case("demo", knots=100),
}


def surveys(case: Case) -> Iterator[tuple[gd.Survey, gd.Mesh, gd.Domain, pd.DataFrame]]:
    """Each with its mesh, its domain and its true index."""
    design, domain, _ = gd.datasets.simulated_shelf(years=6, tows=case.tows, cell_size=10)
    mesh = gd.Mesh.from_kmeans(design, case.knots, domain=domain)
    for seed in count():
        if case.truth == "on":
            survey, truth = gd.simulate(gd.Model(case.family), design, mesh, case.parameters, domain=domain, seed=seed)
        elif case.truth == "off":
            survey, truth = on_cells(case, design, domain, mesh, np.random.default_rng(seed))
        else:
            survey, domain, truth = gd.datasets.simulated_shelf(seed=FIRST_DEMO_SEED + seed)
            mesh = gd.Mesh.from_kmeans(survey, case.knots, domain=domain)
        yield survey, mesh, domain, truth


def on_cells(
    case: Case, design: gd.Survey, domain: gd.Domain, mesh: gd.Mesh, rng: np.random.Generator
) -> tuple[gd.Survey, pd.DataFrame]:
    """A delta-gamma stock whose Matérn fields have a value in each cell. It shares no code with the model.

    Its truth also has ``projected_area``, that of the fields' least-squares projection on the mesh.
    """
    centres = domain.coordinates(design.crs)
    eta = []
    for part in case.parameters.values():
        distance = (np.sqrt(8) * cdist(centres, centres) / part["range"]).clip(1e-9)
        fields = (
            rng.standard_normal((1 + len(design.years), len(centres))) @ np.linalg.cholesky(distance * k1(distance)).T
        )
        eta.append(part["C(year)"] + part["spatial_sd"] * fields[0] + part["spatiotemporal_sd"] * fields[1:])
    chance = expit(eta[0])
    size = np.exp(eta[1])
    towed = np.searchsorted(design.years, design.frame["year"]), KDTree(centres).query(design.coordinates())[1]
    shape = case.parameters["positive"]["dispersion"]
    amount = rng.gamma(shape, size[towed] * design.frame["effort"].to_numpy() / shape)
    survey = design.with_catch((rng.random(len(design)) < chance[towed]) * amount)

    strata = domain.strata(case.strata).codes if case.strata else np.zeros(len(centres))
    areas = (np.unique(strata)[:, None] == strata) * domain.frame["area"].to_numpy()
    basis = mesh.interpolation(centres).toarray()
    projected = np.array(eta) @ basis @ np.linalg.pinv(basis)
    truth = {"biomass": (areas @ (chance * size).T).ravel()}
    for name, density in (("effective", chance * size), ("projected", expit(projected[0]) * np.exp(projected[1]))):
        truth[f"{name}_area"] = ((areas @ density.T) ** 2 / (areas @ density.T**2)).ravel()
    return survey, pd.DataFrame(truth)


def scores(index: pd.DataFrame, truth: pd.DataFrame) -> dict[tuple[str, str], float]:
    """One survey's means over its rows. The plug-in estimates get their limits from their standard errors."""
    found = {}
    for name in ("biomass", "biomass_plugin", "effective_area_corrected", "effective_area"):
        quantity = name.removesuffix("_plugin").removesuffix("_corrected")
        ratio = index[name] / truth[quantity]
        covered = np.log(ratio).abs() < 1.96 * index[f"log_{quantity}_se"]
        if name == "effective_area_corrected":
            covered = truth[quantity].between(index["effective_area_low"], index["effective_area_high"])
        found[name, "bias"] = (ratio - 1).mean()
        found[name, "coverage"] = covered.mean()
    if "projected_area" in truth:
        found["the mesh alone", "bias"] = (truth["projected_area"] / truth["effective_area"] - 1).mean()
    return found


def main(number: int, names: list[str]) -> None:
    warnings.simplefilter("ignore", gd.DoubtWarning)  # doubtful years count too
    for name in names:
        case = CASES[name]
        rows = []
        for _, (survey, mesh, domain, truth) in zip(range(number), surveys(case), strict=False):
            if (fit := gd.Model(case.family).fit(survey, mesh, threads=1)).converged:
                rows.append(scores(fit.index(domain, strata=case.strata), truth))
        print(f"\n{name}: {len(rows)} of {number} fits converged, with {case.tows} tows a year on {case.knots} knots")
        print((100 * pd.DataFrame(rows)).agg(["mean", "sem"]).T.round(1).to_string(), flush=True)


if __name__ == "__main__":
    chosen = sys.argv[2:] or ["on", "off"]
    main(int(sys.argv[1]) if sys.argv[1:] else 200, list(CASES) if chosen == ["all"] else chosen)

"""Proportions by category: how often their limits hold the truth, and how they compare on Bering Sea pollock.

    python benchmarks/compositions.py coverage [SURVEYS]
    python benchmarks/compositions.py spectrum [SURVEYS]
    python benchmarks/compositions.py halves FOLDER
    python benchmarks/compositions.py scaling FOLDER

`coverage` simulates. In "as fitted", each age is drawn from the model that is then fitted. In "as found", neighbouring
ages have similar fields, a tow that is rich in one is rich in all, and the oldest is often not caught at all.
`spectrum` takes such ages for doubling classes of mass, and tows the east, where fish are larger, more than the west.
`halves` fits two random halves of the real tows. Their differences, over their errors, should have a spread of 1.
`scaling` times fits of more and more ages. FOLDER holds bering_pollock.csv.gz, as docs/categories.md describes it.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from _seas import CELL_AREA, DOMAIN, KM, SWEPT_AREA, fields

import geodelta as gd
from geodelta.stats import Z95

YEARS = 6
TOWS = 150
AGES = np.arange(1, 7)
EAST = KM[:, 0] / KM[:, 0].max()
NEIGHBOURS = 0.8  # the correlation of one age's fields with the next age's

Drawn = tuple[gd.Survey, np.ndarray]
"""A survey, and the true numbers by year and age."""


def empty_tows(rng: np.random.Generator, uneven: float = 1) -> tuple[gd.Survey, np.ndarray]:
    chances = uneven**EAST
    cell = rng.choice(len(KM), YEARS * TOWS, p=chances / chances.sum())
    tows = DOMAIN.iloc[cell].assign(year=2001 + np.arange(YEARS).repeat(TOWS), area_km2=SWEPT_AREA, count=0)
    return gd.Survey(tows.reset_index(drop=True)), cell


def log_levels(rng: np.random.Generator) -> np.ndarray:
    """By year and age: cohorts of different strengths, which thin out."""
    strengths = rng.normal(0, 0.5, YEARS + len(AGES))
    return 6 - 0.4 * AGES + strengths[np.arange(YEARS)[:, None] - AGES + len(AGES)]


def as_fitted(rng: np.random.Generator, model: gd.Model, mesh: gd.Mesh, domain: gd.Domain) -> Drawn:
    tows = empty_tows(rng)[0]
    field = {"range": 120, "spatial_sd": 0.8, "spatiotemporal_sd": 0.5}
    catches = {}
    truth = []
    for age, levels in zip(AGES.tolist(), log_levels(rng).T, strict=True):
        parts = {
            "catch": {"C(year)": list(levels), "dispersion": 2, "power": 1.5, **field},
            "encounter": {"C(year)": list(levels - 4), **field},
            "positive": {"C(year)": list(levels), "dispersion": 1.2, **field},
        }
        own = {name: each for name, each in parts.items() if (name == "catch") == (model.family == "tweedie")}
        drawn = gd.simulate(model, tows, mesh, own, domain=domain, seed=int(rng.integers(2**32)))
        assert drawn.truth is not None
        catches[age] = drawn.survey.frame["catch"]
        truth.append(drawn.truth["biomass"])
    return tows.with_catch(pd.DataFrame(catches)), np.transpose(truth)


def as_found(rng: np.random.Generator, *_: object) -> Drawn:
    levels = log_levels(rng)
    levels[:, -1] -= 5
    return schooling(rng, levels[:, :, None])


def schooling(rng: np.random.Generator, levels: np.ndarray, uneven: float = 1) -> Drawn:
    """``levels`` are log densities by year, age and cell, before the fields."""
    tows, cell = empty_tows(rng, uneven)
    mixing = np.linalg.cholesky(NEIGHBOURS ** np.abs(AGES - AGES[:, None]))
    lasting = 0.8 * mixing @ fields(rng, len(AGES), 45)
    yearly = 0.5 * mixing @ fields(rng, YEARS * len(AGES), 35).reshape(YEARS, len(AGES), -1)
    density = np.exp(levels + lasting + yearly)
    luck = rng.normal(0, 0.6, (len(cell), 1)) + 0.5 * rng.standard_normal((len(cell), len(AGES))) @ mixing.T
    mean = SWEPT_AREA * density[np.arange(YEARS).repeat(TOWS), :, cell] * np.exp(luck - (0.6**2 + 0.5**2) / 2)
    return tows.with_catch(pd.DataFrame(rng.poisson(mean), columns=AGES)), CELL_AREA * density.sum(axis=-1)


CASES: dict[str, tuple[Callable[..., Drawn], gd.Model]] = {
    "as fitted, tweedie, shared range": (as_fitted, gd.Model("tweedie", shared=["range"])),
    "as fitted, delta_gamma": (as_fitted, gd.Model()),
    "as found, delta_gamma": (as_found, gd.Model()),
    "as found, negative_binomial": (as_found, gd.Model("negative_binomial")),
}


def held(case: str, surveys: int) -> Iterator[dict[str, float]]:
    """For each fit that converged, the per cent of limits that hold the truth. Ages that were not caught have none."""
    draw, model = CASES[case]
    domain = gd.Domain(DOMAIN)
    mesh = gd.Mesh.from_kmeans(empty_tows(np.random.default_rng(0))[0], 50, domain=domain)
    for seed in range(surveys):
        survey, truth = draw(np.random.default_rng(seed + 1), model, mesh, domain)
        fit = model.fit(survey, mesh, domain=domain)
        if not fit.converged:
            continue
        table = fit.composition().assign(truth=(truth / truth.sum(axis=1, keepdims=True)).ravel())
        table["independent"] = independent_errors(fit.index())
        caught = table[table["proportion"] > 0]
        errors = (caught["proportion"] - caught["truth"]).abs()
        totals = fit.assessment_table()
        yield {
            "limits": 100 * caught["truth"].between(caught["proportion_low"], caught["proportion_high"]).mean(),
            "±1.96 se": 100 * (errors < Z95 * caught["se"]).mean(),
            "if independent": 100 * (errors < Z95 * caught["independent"]).mean(),
            "total": 100 * (np.log(totals["index"] / truth.sum(axis=1)).abs() < Z95 * totals["log_se"]).mean(),
            "not caught": 100 * (1 - len(caught) / len(table)),
        }


def independent_errors(index: pd.DataFrame) -> np.ndarray:
    """The proportions' standard errors by year and category, if the index's errors were independent and right."""
    totals, errors = (
        index.pivot(index="year", columns="category", values=name) for name in ("biomass", "log_biomass_se")
    )
    shares = totals.div(totals.sum(axis=1), axis=0)
    own = (shares * errors.fillna(0)) ** 2
    return np.sqrt(own * (1 - 2 * shares) + (shares**2).mul(own.sum(axis=1), axis=0)).to_numpy().ravel()


def coverage(surveys: str = "100") -> None:
    for case in CASES:
        shares = pd.DataFrame(held(case, int(surveys)))
        print(f"{case}: {len(shares)} fits converged\n{shares.agg(['mean', 'sem']).round(1)}", flush=True)


def spectrum(surveys: str = "100") -> None:
    """The truth is the exponent of the true numbers over the domain."""
    domain = gd.Domain(DOMAIN)
    low = 2.0**AGES
    labels = pd.Index([f"{each:g}-{2 * each:g}" for each in low], name="mass_g")
    rows = []
    for seed in range(int(surveys)):
        levels = 8 - np.log(low)[:, None] + 0.8 * (AGES - AGES.mean())[:, None] * (EAST - 0.5)
        survey, truth = schooling(np.random.default_rng(seed), levels, uneven=6)
        assert survey.catches is not None
        catches = survey.catches.set_axis(labels, axis=1)
        fit = gd.Model("negative_binomial").fit(survey.with_catch(catches), knots=50, domain=domain)
        if not fit.converged:
            continue
        pooled = catches.groupby(survey.frame["year"]).sum().to_numpy()
        for modelled, caught, true in zip(gd.spectra.from_fit(fit).values(), pooled, truth, strict=True):
            b = gd.spectra.fit_bins(low, 2 * low, true).b
            for method, each in (("from_fit", modelled), ("pooled catch", gd.spectra.fit_bins(low, 2 * low, caught))):
                rows.append({"method": method, "bias": each.b - b, "coverage": 100 * (each.ci[0] < b < each.ci[1])})
    print(f"{len(rows) // 2} years", pd.DataFrame(rows).groupby("method").mean().round(3), sep="\n")


def pollock(folder: str, **options: int) -> tuple[gd.Survey, gd.Domain, gd.Mesh]:
    """The eastern shelf from 1992 to 2016, all of which was towed in each year."""
    where = {"Year >": 1991, "Year <": 2017, "Lat <": 62.1}
    survey = gd.read_survey(Path(folder, "bering_pollock.csv.gz"), category="Age", where=where, **options)  # type: ignore[arg-type]
    domain = gd.Domain.from_survey(survey, cell_size=30)
    return survey, domain, gd.Mesh.from_kmeans(survey, 50, domain=domain)


def halves(folder: str) -> None:
    survey, domain, mesh = pollock(folder, plus_group=10)
    first = np.random.default_rng(0).random(len(survey)) < 0.5
    for family in ("delta_gamma", "tweedie"):
        fits = [gd.Model(family).fit(survey.subset(half), mesh, domain=domain) for half in (first, ~first)]
        one, other = (fit.composition() for fit in fits)
        gaps = one["proportion"] - other["proportion"]
        indices = [fit.index() for fit in fits]
        totals = [fit.assessment_table() for fit in fits]
        scores = {
            "proportions": gaps / np.hypot(one["se"], other["se"]),
            "proportions, if independent": gaps / np.hypot(*map(independent_errors, indices)),
            "index by age": np.log(indices[0]["biomass"] / indices[1]["biomass"])
            / np.hypot(*(each["log_biomass_se"] for each in indices)),
            "total": np.log(totals[0]["index"] / totals[1]["index"]) / np.hypot(*(each["log_se"] for each in totals)),
        }
        print(f"{family}: the root mean square of the differences over their errors")
        for name, score in scores.items():
            by_age = np.sqrt((score**2).groupby(one["category"], observed=True).mean())
            ages = f", and by age from {by_age.min():.2f} to {by_age.max():.2f}" if "proportions" in name else ""
            print(f"  {name}: {np.sqrt((score**2).mean()):.2f}{ages}", flush=True)


def scaling(folder: str) -> None:
    survey, domain, mesh = pollock(folder)
    assert survey.catches is not None
    gd.Model().fit(survey.with_catch(survey.catches[1]), mesh).index(domain)  # which compiles
    for shared in ([], ["range"]):
        for step, threads in ((5, 1), (2, 1), (1, 1), (1, 2)):
            some = survey.catches.iloc[:, ::step]
            start = time.perf_counter()
            gd.Model(shared=shared).fit(survey.with_catch(some), mesh, threads=threads).composition(domain)
            print(
                f"shared {shared}, {some.shape[1]} ages, {threads} cores: {time.perf_counter() - start:.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", gd.DoubtWarning)  # doubted fits count too
    jobs: dict[str, Callable[..., None]] = {job.__name__: job for job in (coverage, spectrum, halves, scaling)}
    if not sys.argv[1:] or sys.argv[1] not in jobs:
        raise SystemExit(__doc__)
    jobs[sys.argv[1]](*sys.argv[2:])

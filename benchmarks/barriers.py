"""Measure meshes with a barrier: on real coasts, across thin peninsulas, on land, and in recovering a simulated stock.

GEODELTA_REFERENCE_DATA=../shared/data PYTHONPATH=tests python benchmarks/barriers.py
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import shapely
from coasts import SPINES, barrier_precision, cells_around, correlations, covariance_at, facing, peninsula, tows_around

import geodelta as gd
from geodelta.mesh.ashore import on_barrier
from meshes import DATA, read, timed

COASTS = ["wcvi_dogfish", "qcs_pacific_cod", "bc_yelloweye", "goa_pacific_cod", "aleutian_ocean_perch", "north_sea"]
SEEDS = range(3)


def north_sea() -> tuple[gd.Survey, gd.Domain]:
    hauls = pd.read_csv(DATA / "ecosystems/north_sea/hauls.csv")
    survey = gd.Survey(hauls[["year", "lon", "lat"]].assign(catch=1.0, effort=1.0))
    return survey, gd.Domain.from_survey(survey)


def measure_coast(name: str) -> dict[str, Any]:
    """The variance at the cells is for a range of five times the distance between knots, against its median."""
    survey, domain = north_sea() if name == "north_sea" else read(name)
    mesh, seconds = timed(gd.Mesh.from_kmeans, survey, 250, domain=domain, barrier=True)
    cells = domain.coordinates(mesh.crs)
    spacing = np.median(np.sort(np.linalg.norm(mesh.knots[:, None] - mesh.knots, axis=2))[:, 1])
    weights = mesh.interpolation(cells)
    variances = weights.multiply(weights @ np.linalg.inv(barrier_precision(mesh, 5 * spacing, xp=np))).sum(axis=1)
    return {
        "survey": name,
        "vertices without": len(gd.Mesh.from_kmeans(survey, 250, domain=domain).vertices),
        "with": len(mesh.vertices),
        "seconds": seconds,
        "tows ashore": on_barrier(mesh, survey.coordinates()).sum(),
        "% of cells": 100 * on_barrier(mesh, cells).mean(),
        "least variance": variances.min() / np.median(variances),
        "greatest": variances.max() / np.median(variances),
    }


def measure_leak(width: float) -> dict[str, float]:
    """The largest correlation across the peninsula, over its shapes and the seeds, for each range on land."""
    found: dict[float, list[float]] = {0.02: [], 0.1: [], 0.2: [], 1.0: []}
    for shape in SPINES:
        land = peninsula(shape, width)
        for seed in SEEDS:
            survey = tows_around(land, 600, seed)
            mesh = gd.Mesh.from_kmeans(survey, 50, domain=cells_around(land), seed=seed, barrier=land)
            for fraction, each in found.items():
                leaky = gd.Mesh(**mesh.record() | {"barrier_range": fraction})
                each.extend(np.abs(correlations(leaky, facing(shape))))
    return {"width": width} | {f"{fraction}": max(each) for fraction, each in found.items()}


def measure_inland() -> pd.Series:
    """The mean variance at each distance onto a straight mainland."""
    land = shapely.box(70, -200, 300, 300)
    mesh = gd.Mesh.from_kmeans(tows_around(land, 600), 50, barrier=land)
    north = np.linspace(20, 80, 30)
    rows = {km: np.column_stack([np.full(len(north), 70 + km), north]) for km in (-30, 0, 1, 3, 10)}
    return pd.Series({km: np.diag(covariance_at(mesh, places)).mean() for km, places in rows.items()})


def measure_recovery(shape: str, seed: int) -> list[dict[str, Any]]:
    """Counts are simulated on a finer mesh than they are fitted on, with a range of 50 km and a spatial SD of 1."""
    land = peninsula(shape)
    domain = cells_around(land, 2)
    model = gd.Model("poisson", spatiotemporal="off")
    design = tows_around(land, 600, seed)
    fine = gd.Mesh.from_kmeans(design, 400, domain=domain, on="domain", seed=seed, barrier=land)
    rng = np.random.default_rng([seed, list(SPINES).index(shape)])
    factor = np.linalg.cholesky(barrier_precision(fine, 50, xp=np))
    field = 2 + np.linalg.solve(factor.T, rng.standard_normal(len(factor)))
    catch = rng.poisson(np.exp(fine.interpolation(design.coordinates()) @ field))
    survey = gd.Survey(design.frame[["year", "x", "y", "effort"]].assign(catch=catch), crs=design.crs)
    truth = fine.interpolation(domain.coordinates()) @ field
    near = shapely.dwithin(land, shapely.points(domain.coordinates()), 5)
    rows = []
    for barrier in land, None:
        fit = model.fit(survey, knots=80, domain=domain, barrier=barrier)
        errors = np.log(fit.density(years=2001)["density"].to_numpy()) - truth
        estimates = fit.parameters.set_index("name")["estimate"]
        rows.append(
            {
                "barrier": barrier is not None,
                "error near the shore": np.sqrt(np.mean(errors[near] ** 2)),
                "range": estimates["range"],
                "spatial_sd": estimates["spatial_sd"],
                "index / truth": fit.index()["biomass"].mean() / (domain.frame["area"] @ np.exp(truth)),
                "aic": fit.aic,
            }
        )
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore", gd.DoubtWarning)
    gd.Mesh.from_kmeans(read("qcs_pacific_cod")[0], 10, barrier=True)  # loads the coast, untimed
    print(pd.DataFrame(map(measure_coast, COASTS)).round(2).to_string(index=False))
    print(pd.DataFrame(map(measure_leak, [0.2, 1, 4])).round(2).to_string(index=False))
    print("Variance by km inland:", measure_inland().round(2).to_dict())
    fits = pd.DataFrame([row for shape in SPINES for seed in SEEDS for row in measure_recovery(shape, seed)])
    print(fits.drop(columns="aic").groupby("barrier").agg(["median", "min", "max"]).round(2).T.to_string())
    print("AIC prefers the barrier in", (fits["aic"].diff()[1::2] > 0).sum(), "of", len(fits) // 2)

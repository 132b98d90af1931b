"""Measure meshes and footprints on the real surveys, and the time that large inputs take.

GEODELTA_REFERENCE_DATA=../shared/data python benchmarks/meshes.py
"""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import geodelta as gd
from geodelta.data.geometry.triangles import smallest_angles

DATA = Path(os.environ["GEODELTA_REFERENCE_DATA"])
GRIDS = {
    "aleutian_ocean_perch": "aleutian",
    "bc_yelloweye": "bc_longline",
    "ebs_arrowtooth": "ebs",
    "goa_pacific_cod": "goa",
    "qcs_pacific_cod": "qcs",
    "wcsa_jacopever": "wcsa",
    "wcvi_dogfish": "wcvi",
}


def read(name: str) -> tuple[gd.Survey, gd.Domain]:
    tows, cells = pd.read_csv(DATA / f"surveys/{name}.csv"), pd.read_csv(DATA / f"grids/{GRIDS[name]}.csv")
    return gd.Survey(tows), gd.Domain(cells)


def timed(call: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def measure_region(name: str) -> dict[str, Any]:
    survey, domain = read(name)
    row: dict[str, Any] = {"survey": name}
    for knots in 100, 250, 500:
        mesh, seconds = timed(gd.Mesh.from_kmeans, survey, knots, domain=domain)
        angle = smallest_angles(mesh.vertices[mesh.triangles]).min()
        row[f"{knots} knots"] = f"{len(mesh.vertices)} vertices, {angle:.1f}°, {seconds:.2f} s"
    return row | {"footprint / grid": gd.Domain.from_survey(survey).frame["area"].sum() / domain.frame["area"].sum()}


def measure_size(cell_size: float) -> dict[str, float]:
    survey, _ = read("ebs_arrowtooth")
    cells = gd.Domain.from_survey(survey, cell_size=cell_size)
    lon, lat = cells.coordinates("EPSG:4326").round(6).T
    domain, reading = timed(gd.Domain, pd.DataFrame({"lon": lon, "lat": lat}), area=cell_size**2)
    mesh, meshing = timed(gd.Mesh.from_kmeans, survey, domain=domain, on="domain")
    return {
        "cells": len(domain),
        "Domain": reading,
        "from_kmeans": meshing,
        "interpolation": timed(mesh.interpolation, domain.coordinates(mesh.crs))[1],
        "polygons": timed(domain.polygons)[1],
    }


def cod_index_error(seed: int) -> float:
    """The worst year's distance from sdmTMB's index on its own mesh, in its standard errors."""
    survey, domain = read("qcs_pacific_cod")
    expected = pd.read_csv(DATA / "reference/qcs_cod_gamma/expected_index.csv")
    index = gd.Model().fit(survey, gd.Mesh.from_kmeans(survey, 100, domain=domain, seed=seed)).index(domain)
    return float(((np.log(index["biomass"]) - expected["log_biomass"]) / expected["log_biomass_se"]).abs().max())


if __name__ == "__main__":
    gd.Mesh.from_kmeans(read("qcs_pacific_cod")[0], 10)  # loads the libraries, which is not timed
    print(pd.DataFrame(map(measure_region, GRIDS)).round(2).to_string(index=False))
    print(pd.DataFrame(map(measure_size, [3.45, 1.09])).round(2).to_string(index=False))
    print("Queen Charlotte Sound cod, seeds 0 to 9:", [round(cod_index_error(seed), 2) for seed in range(10)])

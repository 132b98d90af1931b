"""How time and memory grow with tows, years, cells and knots, on surveys simulated over a square of 600 km.

    python benchmarks/scaling.py [ROW ...]

Each row is a process of its own. Its CPU seconds are for the fit and the index, once the code is compiled; its memory
is the whole process's peak.
"""

import sys
import time
from typing import NamedTuple

from _measure import measure

CRS = "+proj=laea +lat_0=45 +lon_0=-30 +datum=WGS84 +units=km"
FIELDS = {"range": 150, "spatial_sd": 1.0, "spatiotemporal_sd": 0.6}


class Size(NamedTuple):
    years: int = 10
    tows: int = 300  # a year
    cells: int = 10_000
    knots: int = 200
    spatiotemporal: str = "iid"


SIZES = {
    "base": Size(),
    "tows": Size(tows=3000),
    "years": Size(years=100),
    "cells": Size(cells=100_000),
    "large-grid": Size(years=40, cells=400_000),
    "large-mesh": Size(years=30, tows=500, knots=1000),
    "large-mesh-ar1": Size(years=30, tows=500, knots=1000, spatiotemporal="ar1"),
}


def job(size: Size) -> tuple[int, float, float]:
    import numpy as np
    import pandas as pd

    import geodelta as gd

    rng, year = np.random.default_rng(0), 1900 + np.repeat(np.arange(size.years), size.tows)
    x, y = rng.uniform(0, 600, (2, len(year)))
    design = gd.Survey(pd.DataFrame({"year": year, "x": x, "y": y, "catch": 0.0, "effort": 0.05}), crs=CRS)
    x, y = rng.uniform(0, 600, (2, size.cells))
    domain = gd.Domain(pd.DataFrame({"x": x, "y": y, "area": 600**2 / size.cells}), crs=CRS)
    mesh, model = gd.Mesh.from_kmeans(design, size.knots, domain=domain), gd.Model(spatiotemporal=size.spatiotemporal)
    fields = FIELDS | ({"rho": 0.5} if size.spatiotemporal == "ar1" else {})
    truth = {"encounter": {"C(year)": 0.5, **fields}, "positive": {"C(year)": 4, "dispersion": 1.2, **fields}}
    survey, start = gd.simulate(model, design, mesh, truth).survey, time.process_time()
    fit, fitted = model.fit(survey, mesh), time.process_time()
    fit.index(domain)
    return len(mesh.vertices), fitted - start, time.process_time() - fitted


def main(arguments: list[str]) -> None:
    if arguments[:1] == ["--job"]:
        size = SIZES[arguments[1]]
        job(Size(3, 100, 100, 20, size.spatiotemporal))
        print(*job(size))
        return
    for name in arguments or SIZES:
        run, size = measure([sys.executable, __file__, "--job", name]), SIZES[name]
        vertices, fit, index = map(float, run.output.split())
        print(
            f"{name}: {size.years} years, {size.years * size.tows:,} tows, {size.cells:,} cells, {size.knots} knots "
            f"({vertices:.0f} vertices): fit {fit:.1f} CPU s, index {index:.2f}, {run.gigabytes:.2f} GB",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])

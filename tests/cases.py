"""Small surveys and meshes that several test files share."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import Delaunay

import geodelta as gd

CRS = "+proj=laea +lat_0=45 +lon_0=-30 +datum=WGS84 +units=km"
REFERENCE = Path(__file__).parent / "reference"
doubted = pytest.mark.filterwarnings("ignore::geodelta.errors.DoubtWarning")  # for a model that is wrong on purpose

_FIELDS = {"range": 45.0, "spatial_sd": 0.9, "spatiotemporal_sd": 0.5}
_ENCOUNTER = {"C(year)": 0.5, **_FIELDS, "spatiotemporal_sd": 0.9}  # presence alone says little about a weak field
_NUMBERS = {"C(year)": 1.0, **_FIELDS}
TRUTH = {
    "delta_gamma": {"encounter": _ENCOUNTER, "positive": {"C(year)": 3.0, "dispersion": 1.5, **_FIELDS}},
    "delta_lognormal": {"encounter": _ENCOUNTER, "positive": {"C(year)": 3.0, "dispersion": 0.8, **_FIELDS}},
    "delta_gengamma": {"encounter": _ENCOUNTER, "positive": {"C(year)": 3.0, "dispersion": 0.8, "Q": 0.4, **_FIELDS}},
    "poisson_link_gamma": {"numbers": _NUMBERS, "weight": {"C(year)": 1.0, "dispersion": 1.5, **_FIELDS}},
    "poisson_link_lognormal": {"numbers": _NUMBERS, "weight": {"C(year)": 1.0, "dispersion": 0.8, **_FIELDS}},
    "poisson_link_gengamma": {"numbers": _NUMBERS, "weight": {"C(year)": 1.0, "dispersion": 0.7, "Q": 0.5, **_FIELDS}},
    "tweedie": {"catch": {"C(year)": 2.0, "dispersion": 3.0, "power": 1.5, **_FIELDS}},
    "poisson": {"catch": {"C(year)": 1.5, **_FIELDS}},
    "negative_binomial": {"catch": {"C(year)": 2.0, "dispersion": 1.2, **_FIELDS}},
    "negative_binomial_1": {"catch": {"C(year)": 2.0, "dispersion": 2.5, **_FIELDS}},
    "binomial": {"catch": _ENCOUNTER},
}


def square_mesh(side=7):
    """A jittered grid of vertices that reaches past the square from 0 to 100 km."""
    ticks = np.linspace(-15, 115, side)
    vertices = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    inner = ((vertices > -15) & (vertices < 115)).all(axis=1)
    vertices[inner] += np.random.default_rng(0).uniform(-20, 20, (inner.sum(), 2)) / side
    return gd.Mesh(vertices, Delaunay(vertices).simplices, crs=CRS)


def depth(x, y):
    return 1 + np.sin(x / 9) * np.cos(y / 13)


def square_domain(side=6):
    """Cells of unequal area."""
    ticks = (np.arange(side) + 0.5) * 100 / side
    x, y = (each.ravel() for each in np.meshgrid(ticks, ticks))
    area = (100 / side) ** 2 * (0.5 + y / 200)
    cells = pd.DataFrame({"x": x, "y": y, "area": area, "depth": depth(x, y), "side": np.where(x < 50, "west", "east")})
    return gd.Domain(cells, crs=CRS)


def as_survey(frame, **options):
    return gd.Survey(frame, catch="catch", effort="effort", time="year", x="x", y="y", crs=CRS, **options)


def empty_tows(years=(2001, 2002, 2003), tows=150, seed=0):
    rng, year = np.random.default_rng(seed), np.repeat(years, tows)
    x, y = rng.uniform(0, 100, (2, len(year)))
    frame = pd.DataFrame({"year": year, "x": x, "y": y, "catch": 0.0, "effort": rng.uniform(0.2, 0.8, len(year))})
    vessel = rng.choice(["Ada", "Bo", "Cy"], len(year))
    return as_survey(frame.assign(depth=depth(x, y), vessel=vessel, warmth=np.cos(2.0 * year)))


@cache
def simulated(family="delta_gamma", years=(2001, 2002, 2003), tows=150, seed=0):
    design = empty_tows(years, tows, seed)
    return gd.simulate(gd.Model(family), design, square_mesh(), TRUTH[family], domain=square_domain(), seed=seed)


@cache
def fitted(family="delta_gamma"):
    return gd.Model(family).fit(simulated(family).survey, square_mesh())


@cache
def aged(seed=0):
    """Ages 1 to 3 from the Tweedie model, an age 4 that no tow caught, and an age 5 that 2002 lacks."""
    design = empty_tows()
    drawn = {}
    for age, levels in {1: [3, 2, 2.5], 2: [2, 2.5, 1.5], 3: [1, 1.5, 2]}.items():
        truth = {"catch": TRUTH["tweedie"]["catch"] | {"C(year)": levels}}
        drawn[age] = gd.simulate(gd.Model("tweedie"), design, square_mesh(), truth, seed=10 * seed + age).survey
    catches = pd.DataFrame({age: survey.frame["catch"] for age, survey in drawn.items()})
    catches[4] = 0.0
    catches[5] = 0.0
    catches.loc[[3, 40, 77, 310, 420], 5] = [0.5, 1.1, 0.7, 0.9, 0.4]
    return design.with_catch(catches.rename_axis(columns="age"))


@cache
def fitted_ages():
    return gd.Model("tweedie", shared=["range"]).fit(aged(), square_mesh(), domain=square_domain())


def reference_case(folder):
    """The model, survey, mesh and domain of a reference case."""
    case = json.loads((folder / "model.json").read_text())
    tows, grid, knots, vertices, triangles = (
        pd.read_csv(folder / f"{name}.csv") for name in ("tows", "grid", "knots", "vertices", "triangles")
    )
    place = {"x": "x_km", "y": "y_km", "crs": case["crs"]}
    return (
        gd.Model(**case["model"]),
        gd.Survey(tows, catch="catch", effort="effort", time="year", **place, **case.get("survey", {})),
        gd.Mesh(vertices, triangles, knots=knots, crs=case["crs"], **case.get("mesh", {})),
        gd.Domain(grid, area="area_km2", **place),
    )

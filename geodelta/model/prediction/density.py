"""Density over a domain or at new places, as tables and as draws."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geodelta._checks import check_whole, generator
from geodelta.data import Domain, Survey
from geodelta.data.geometry import projection
from geodelta.data.located import labelled
from geodelta.data.positions import find_place, read_positions
from geodelta.data.relative import OF_PRESENCE
from geodelta.errors import InputError, say_doubts
from geodelta.findings import Finding
from geodelta.model.families.base import OCCUPIED
from geodelta.model.fitting import limits
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.flags import clamp_advice, well_beyond, with_flags
from geodelta.model.prediction.places import Places, over_domain, over_rows, reported, served, supplied_covariates
from geodelta.model.prediction.surface import Prediction, expected_at
from geodelta.tables import columns
from geodelta.tables.frames import as_pandas
from geodelta.tables.rows import name_rows
from geodelta.tables.steps import steps_like
from geodelta.tables.table import Table
from geodelta.tables.time import TIME, Years

if TYPE_CHECKING:
    import geopandas
    import xarray


_BYTES_A_ROW = 200  # of a density table, while it is put together


def density(solution: Solution, domain: Domain, years: Years) -> "geopandas.GeoDataFrame":
    import geopandas

    crs = solution.layout.mesh.crs
    every = over_domain(solution.layout, domain, years)
    limits.check_result(density_bytes(solution, domain, years), "Ask for fewer years, with years=.")
    table = _table(solution, every, "cell")
    table.insert(4, "area", domain.frame["area"].to_numpy()[table["cell"]])
    shapes = geopandas.array.from_shapely(domain.polygons(crs), crs=crs)
    cells = geopandas.GeoDataFrame(table, geometry=shapes[table["cell"].to_numpy()], copy=False)
    if solution.layout.family.measures == OCCUPIED:
        cells.attrs[OF_PRESENCE] = True
    return cells


def density_bytes(solution: Solution, domain: Domain, years: Years) -> int:
    labels = served(solution.layout, domain, years)
    rows = len(domain) * len(labels) if domain.years is None else domain.frame[TIME].isin(labels).sum()
    return rows * _BYTES_A_ROW


def predict(solution: Solution, places: Any, years: Years, **names: Any) -> pd.DataFrame:
    places = as_pandas(places)
    layout = solution.layout
    if isinstance(places, Domain):
        return _table(solution, over_domain(layout, places, years), "row").set_index("row").rename_axis(None)
    if isinstance(places, Survey):
        frame = labelled(places)
        positions = places.coordinates(layout.mesh.crs)
        source = places.source
        index = places.frame.index
    else:
        frame, positions = _read(places, layout, **names)
        source = "places"
        index = places.index if isinstance(places, pd.DataFrame) else frame.index
    dated = TIME in frame
    if dated and years is not None:
        raise InputError(f"{source}: each row already has its year. Leave out years=, or drop that column.")
    if dated:
        layout.time.check_alike(frame[TIME], source)
    labels = reported(layout, frame[TIME].unique() if dated else years, frame.columns)
    table = _table(solution, over_rows(layout, frame, positions, labels, source, "places"), "row")
    if dated:
        table = table.sort_values("row")
    rows = table.pop("row").to_numpy()
    doubtful = _extrapolated(layout, frame, positions, source)[rows]
    return with_flags(table, doubtful, solution.surveyed).set_index(index[rows])


def _extrapolated(layout: Layout, frame: pd.DataFrame, positions: np.ndarray, source: str) -> np.ndarray:
    """The places whose covariates are well beyond the tows' values, after a warning of each such covariate."""
    doubtful = np.zeros(len(frame), bool)
    if layout.spec.clamp:
        return doubtful
    findings = []
    supplied = supplied_covariates(layout, frame, positions, source)
    for name in supplied.columns.intersection(list(layout.towed_ranges)):
        low, high = layout.towed_ranges[name]
        beyond = well_beyond(supplied[name], low, high)
        if beyond.any():
            rows = name_rows(supplied.index[beyond], supplied[name][beyond])
            cause = f"{source}: {name!r} is beyond the tows' range of {low:.4g} to {high:.4g} in {rows}."
            findings.append(Finding(cause, clamp_advice(), "warning"))
        doubtful |= beyond
    say_doubts(findings)
    return doubtful


def draws(solution: Solution, domain: Domain, count: int, years: Years, seed: int | None) -> "xarray.DataArray":
    import xarray

    every = over_domain(solution.layout, domain, years)
    check_whole("n", count, 1)
    labels = served(solution.layout, domain, years)
    limits.check_result(8 * count * (len(labels) * len(domain) + 4 * solution.size), "Ask for fewer draws or years.")
    states = solution.draws(generator(seed), count, parameters=True)
    values = np.full((count, len(labels), len(domain)), np.nan)
    for number, places in enumerate(every):
        empty = Prediction(solution, places).empty  # which also refuses places that no catch determines
        for draw, state in zip(values, states, strict=True):
            draw[number, places.points.rows] = 0 if empty else expected_at(state, places).density
    x, y = domain.coordinates(solution.layout.mesh.crs).T
    cells = {"x": ("cell", x), "y": ("cell", y), "area": ("cell", domain.frame["area"].to_numpy())}
    return xarray.DataArray(values, {TIME: labels, **cells}, ("draw", TIME, "cell"), "density")


def _table(solution: Solution, every: Iterable[Places], row: str) -> pd.DataFrame:
    def one_step(places: Places) -> pd.DataFrame:
        prediction = Prediction(solution, places)
        return pd.DataFrame(
            {
                TIME: places.label,
                row: places.points.rows,
                "x": places.points.positions[:, 0],
                "y": places.points.positions[:, 1],
                "density": prediction.expected.density,
                "log_density_se": prediction.log_density_se,
                "encounter_probability": prediction.expected.encounter,
            }
        )

    return pd.concat(map(one_step, every), ignore_index=True)


def _read(
    frame: pd.DataFrame, layout: Layout, *, time: Any, x: Any, y: Any, crs: Any
) -> tuple[pd.DataFrame, np.ndarray]:
    table = Table(frame, "places", ())
    place = find_place(table, x, y, crs)
    when = table.find(time, columns.YEAR, columns.DATE, option="time")
    table.require([*place.names, when], drop=False)
    points, own_crs, _ = read_positions(table, place)
    dated = table.with_columns({TIME: steps_like(layout.time, table, when)} if when else {})
    return dated, projection.transform(points, own_crs, layout.mesh.crs)

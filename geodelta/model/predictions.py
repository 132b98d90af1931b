"""Density over a domain or at new places, as tables and as draws."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geodelta._checks import check_whole
from geodelta.data import Domain, Survey
from geodelta.data.geometry import projection
from geodelta.data.positions import find_place, read_positions
from geodelta.errors import InputError
from geodelta.model import limits
from geodelta.model.arguments import generator
from geodelta.model.places import Places, chosen_years, over_domain, over_rows
from geodelta.model.solution import Solution
from geodelta.model.surface import Surface, check_founded, expect
from geodelta.tables import columns
from geodelta.tables.table import Table
from geodelta.tables.time import Years, read_years

if TYPE_CHECKING:
    import geopandas
    import xarray


def density(solution: Solution, domain: Domain, years: Years) -> "geopandas.GeoDataFrame":
    import geopandas

    layout, every = solution.layout, list(over_domain(solution.layout, domain, years))
    limits.check_result(sum(len(each.kinds) for each in every) * 200, "Ask for fewer years, with years=.")
    table = _table(solution, every, "cell")
    table.insert(4, "area", domain.frame["area"].to_numpy()[table["cell"]])
    shapes = geopandas.array.from_shapely(domain.polygons(layout.mesh.crs), crs=layout.mesh.crs)
    return geopandas.GeoDataFrame(table, geometry=shapes[table["cell"].to_numpy()])


def predict(solution: Solution, places: Any, years: Years, **names: Any) -> pd.DataFrame:
    layout = solution.layout
    if isinstance(places, Domain):
        return _table(solution, over_domain(layout, places, years), "row").set_index("row").rename_axis(None)
    if isinstance(places, Survey):
        frame, positions, source = places.frame, places.coordinates(layout.mesh.crs), places.source
    else:
        frame, positions, source = *_read(places, layout.mesh.crs, **names), "places"
    if "year" in frame and years is not None:
        raise InputError(f"{source}: each row already has its year. Leave out years=, or drop that column.")
    wanted = frame["year"] if "year" in frame else chosen_years(layout, years)
    table = _table(solution, over_rows(layout, frame, positions, np.unique(wanted), source, "places"), "row")
    table = table.sort_values("row") if "year" in frame else table
    labels = places.index if isinstance(places, pd.DataFrame) else frame.index
    return table.set_index(labels[table.pop("row")])


def draws(solution: Solution, domain: Domain, count: int, years: Years, seed: int | None) -> "xarray.DataArray":
    import xarray

    every = list(over_domain(solution.layout, domain, years))
    check_whole("n", count, 1)
    shape = (count, len(every), len(domain))
    limits.check_result(8 * count * (shape[1] * shape[2] + 4 * solution.size), "Ask for fewer draws or years.")
    for places in every:
        check_founded(solution, places, expect(solution.mode, places).encounter)
    values = np.full(shape, np.nan)
    for number, state in enumerate(solution.draws(generator(seed), count, parameters=True)):
        for row, places in zip(values[number], every, strict=True):
            row[places.points.rows] = np.exp(expect(state, places).log_density) * ~solution.known.empty[places.period]
    x, y = domain.coordinates(solution.layout.mesh.crs).T
    cells = {"x": ("cell", x), "y": ("cell", y), "area": ("cell", domain.frame["area"].to_numpy())}
    return xarray.DataArray(
        values, {"year": [each.year for each in every], **cells}, ("draw", "year", "cell"), "density"
    )


def _table(solution: Solution, every: Iterable[Places], row: str) -> pd.DataFrame:
    def one_year(places: Places) -> pd.DataFrame:
        surface, points = Surface(solution, places), places.points
        return pd.DataFrame(
            {
                "year": places.year,
                row: points.rows,
                "x": points.positions[:, 0],
                "y": points.positions[:, 1],
                "density": surface.density,
                "log_density_se": surface.log_density_se,
                "encounter_probability": surface.encounter,
            }
        )

    return pd.concat(map(one_year, every), ignore_index=True)


def _read(frame: pd.DataFrame, target: Any, *, time: Any, x: Any, y: Any, crs: Any) -> tuple[pd.DataFrame, np.ndarray]:
    table = Table(frame, "places", ())
    place, when = find_place(table, x, y, crs), table.find(time, columns.YEAR, columns.DATE, option="time")
    table.require([*place.names, when], drop=False)
    points, own_crs, _ = read_positions(table, place)
    dated = table.with_columns({"year": read_years(table, when)} if when else {})
    return dated, projection.transform(points, own_crs, target)

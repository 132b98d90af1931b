"""A domain: the cells that density is summed over, each with a position and an area."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pyproj import CRS

from geodelta.data import columns, projection, units
from geodelta.data._positions import find_place, read_positions
from geodelta.data._table import Table
from geodelta.data.columns import spelled

if TYPE_CHECKING:
    from geodelta.data.survey import Survey


class Domain:
    """The cells of a survey region, checked and converted to km and km².

    `frame` is a DataFrame of cell centres, or a GeoDataFrame of centres or of cell polygons. `area`, `x` and `y` name
    its columns; those left out are found among the usual names. `area` may be one number for all cells. It has no
    default, except that polygons supply their own. `crs` is the CRS that x and y are written in, and is needed unless
    they are longitude and latitude.

    `.frame` has `x` and `y` (km in `.crs`), `area` (km²), and then the table's own columns.

    >>> Domain(pd.DataFrame({"lon": [3.0, 3.1], "lat": [56.0, 56.0], "area_ha": [400, 250]}))
    <Domain: 2 cells, 6.5 km²>
    """

    frame: pd.DataFrame
    crs: CRS
    source: str
    notes: tuple[str, ...]

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        area: str | float | None = None,
        x: str | None = None,
        y: str | None = None,
        crs: Any = None,
        area_unit: str | None = None,
        drop_incomplete: bool = False,
        source: str | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        table = Table(frame, str(source or "domain"), notes)
        place = find_place(table, x, y, crs)
        size = table.constant(area, "area") or _find_area(table, area)
        table.require([*place.names, size if isinstance(size, str) else None], drop=drop_incomplete)
        points, self.crs = read_positions(table, place)
        self._polygons: np.ndarray | None = None
        if len(place.names) == 1:
            from geodelta.data._shapes import read_cells

            self._polygons = read_cells(table, place.crs, self.crs)
        areas = _read_area(table, size, area_unit, self._polygons, self.crs)
        self.frame = table.with_columns({"x": points[:, 0], "y": points[:, 1], "area": areas})
        self.source, self.notes = table.source, tuple(table.notes)

    def coordinates(self, crs: Any = None) -> np.ndarray:
        """The cells' centres as an (n, 2) array, in the domain's own km or in another CRS."""
        return projection.transform(self.frame[["x", "y"]], self.crs, self.crs if crs is None else crs)

    def polygons(self, crs: Any = None) -> np.ndarray:
        """One shapely polygon a cell, for drawing."""
        import shapely

        if self._polygons is None:
            half = np.sqrt(self.frame["area"].median()) / 2
            self._polygons = shapely.box(*(self.coordinates() - half).T, *(self.coordinates() + half).T)
        target = self.crs if crs is None else crs
        return shapely.transform(self._polygons, lambda points: projection.transform(points, self.crs, target))

    def __len__(self) -> int:
        return len(self.frame)

    def __repr__(self) -> str:
        area = self.frame["area"].sum()
        return f"<Domain: {len(self):,} cells, {area:{',.0f' if area >= 100 else '.3g'}} km²>"


def _find_area(table: Table, area: str | float | None) -> str | None:
    if area is None and {"x", "y", "area"} <= set(table.frame.columns):
        return "area"
    return table.find(None if area is None else str(area), columns.AREA, option="area", any_unit=True)


def _read_area(
    table: Table, size: str | float | None, area_unit: str | None, polygons: np.ndarray | None, crs: CRS
) -> np.ndarray:
    if size is None:
        cure = f"Name it with {spelled('area')}, or give one number there if all cells have the same area."
        raise table.not_found("cell area column", "'area_km2'", cure)
    named = units.split_unit(size)[1].effort if isinstance(size, str) else None
    unit = units.area_unit(area_unit) if area_unit else named if named in units.KM2_IN else None
    areas = table.numbers(size) if isinstance(size, str) else np.full(len(table.frame), size)
    table.refuse(areas < 0, f"area {size!r} is negative", "An area is zero or more: correct those cells.", areas)
    if not areas.any():
        raise table.error(f"every cell's {size!r} is zero. Name the column of cell areas with {spelled('area')}.")
    what = repr(size) if isinstance(size, str) else f"{size:g} for every cell"
    converted = ", converted to km²" if unit not in (None, units.KM2) else ""
    table.notes.append(f"Cell area is {what}, in {unit or 'an unstated unit, taken as km²'}{converted}.")
    return areas * units.KM2_IN[unit or units.KM2]

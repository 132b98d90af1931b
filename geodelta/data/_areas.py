"""The areas of a domain's cells: choosing their column, converting them to km², and checking their sum."""

import numpy as np
import pandas as pd
from pyproj import CRS

from geodelta._text import spelled
from geodelta.data._cell_units import check_spacing, find_area_unit
from geodelta.tables import columns, units
from geodelta.tables.quantities import read_quantity, retire_unit_column
from geodelta.tables.table import Table

_FEWEST_PLACES = 10  # the centres of fewer cells do not show how much ground there is
_OVERFULL = 10  # times the square that holds the cells; an area in ha or m² taken for km² is far beyond it


def find_area(table: Table, area: str | float | None, area_unit: str | None, outlines: bool) -> str | float | None:
    """The column of areas, one number for all cells, or None for the polygons' own areas.

    Those are surer than a GIS's AREA column, which may be in any unit.
    """
    if area is not None:
        return table.constant(area, "area") or table.find(str(area), option="area")
    needs_unit = outlines and not area_unit
    if {"x", "y", "area"} <= set(table.frame.columns) and not needs_unit:
        return "area"  # another domain's frame
    found = columns.matching(table.frame, columns.AREA, any_unit=True)
    with_unit = [name for name in found if units.km2_in(units.split_unit(name)[1].effort)]
    name = table.find(None, with_unit, [] if needs_unit else found, option="area")
    if name is not None or outlines:
        return name
    return columns.everyday_column(table.frame, "area", table.source)


def read_area(table: Table, size: str | float, area_unit: str | None, centres: np.ndarray | None) -> np.ndarray:
    """In km². Unless the user gave their unit, they are checked against the `centres` of cells with no polygons."""
    quantity = find_area_unit(table, size, area_unit)
    unit = quantity.unit.effort
    areas = read_quantity(table, quantity)
    table.refuse(areas < 0, f"area {size!r} is negative", "An area is zero or more: correct those cells.", areas)
    if not areas.any():
        raise table.error(f"every cell's {size!r} is zero. Name the column of cell areas with {spelled('area')}.")
    what = repr(size) if isinstance(size, str) else f"{size:g} for every cell"
    converted = ", converted to km²" if unit not in (None, units.KM2) else ""
    table.notes.add(f"Cell area is {what}, in {unit or 'an unstated unit, taken as km²'}{converted}.")
    km2 = areas * (units.km2_in(unit) or 1.0)
    if centres is not None and not area_unit:
        check_spacing(table, quantity, km2, centres)
    if converted:
        retire_unit_column(table, quantity)
    return km2


def own_area(table: Table, polygons: np.ndarray | None, crs: CRS) -> np.ndarray:
    if polygons is None:
        cure = f"Name it with {spelled('area')}, or give one number there if all cells have the same area."
        raise table.not_found("cell area column", "'area_km2'", cure, "area")
    from geodelta.data.geometry.shapes import true_areas

    table.notes.add("Cell area is that of each polygon.")
    return true_areas(polygons, crs)


def check_cover(table: Table, points: np.ndarray, areas: np.ndarray, years: np.ndarray | int) -> None:
    """Refuse cells that add up to more ground than they stand on, which would multiply the biomass."""
    places = len(np.unique(points @ [1, 1j]))
    span = np.ptp(points, axis=0).max()
    if places >= _FEWEST_PLACES and np.median(areas) * places > _OVERFULL * span**2:
        raise table.error(
            f"the cells add up to {areas.sum():,.0f} km², but all lie within {span:,.3g} km. Are metres mixed with km? "
            f"Give the areas' unit (km2, ha, m2 or nmi2) with {spelled('area_unit')}, or check the CRS."
        )
    if twice := pd.DataFrame(points).assign(when=years).duplicated().sum():
        table.notes.add(f"{twice:,} cells are at the same place as another. The areas of all count.")

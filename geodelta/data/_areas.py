"""The areas of a domain's cells: choosing their column, and converting them to km²."""

import numpy as np
import pandas as pd
from pyproj import CRS

from geodelta._text import number, spelled
from geodelta.data._cell_units import check_spacing, find_area_unit
from geodelta.errors import InputError
from geodelta.tables import columns, units
from geodelta.tables.quantities import read_quantity, retire_unit_column
from geodelta.tables.table import Table

_SAME_TOTAL = 0.02  # a GIS that measures areas in a projection is off by less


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
    usual = [name for name in with_unit if units.is_usual(units.split_unit(name)[1].effort)]
    name = table.find(None, usual, with_unit, [] if needs_unit else found, option="area")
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
        raise no_area(table, None)
    from geodelta.data.geometry.shapes import true_areas

    table.notes.add("Cell area is that of each polygon.")
    return true_areas(polygons, crs)


def no_area(table: Table, points: np.ndarray | None) -> InputError:
    """The error for cells with no areas. It offers the one that their centres' spacing gives, if that is even."""
    from geodelta.data.geometry.room import even_area

    cure = f"Name it with {spelled('area')}, or give one number there if all cells have the same area."
    area = None if points is None else even_area(np.unique(points, axis=0))
    if area is None:
        return table.not_found("cell area column", "'area_km2'", cure, "area")
    cure += f" The spacing of the centres gives each {area:.4g} km²."
    return table.not_found("cell area column", "'area_km2'", cure).suggesting(area=f"{area:.4g}")


def note_stated_total(table: Table, total: float) -> None:
    """Say so if the polygons that are being cut into cells have a column of areas with another sum."""
    for name in columns.matching(table.frame, columns.AREA, any_unit=True):
        scale = units.km2_in(units.split_unit(name)[1].effort)
        stated = pd.to_numeric(table.frame[name], errors="coerce").sum() * (scale or 0)
        if stated and abs(stated / total - 1) > _SAME_TOTAL:
            cause = (
                f"The polygons cover {number(total)} km², which is used, but {name!r} adds up to {number(stated)} km²."
            )
            table.notes.add(cause)

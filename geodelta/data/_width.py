"""The width of a net or a transect, which makes an area of a length."""

import re

import numpy as np

from geodelta._text import listed, number, spelled
from geodelta.tables import columns, units
from geodelta.tables.names import normalise
from geodelta.tables.quantities import WIDTH_ROLE, Measured, find_quantity, read_quantity
from geodelta.tables.rows import missing
from geodelta.tables.table import Table
from geodelta.tables.units import Unit

# Door spread is not among them: whether the doors herd a species into the net is for the user to say.
_WIDTHS = ("netwidth", "netspread", "wingspread", "trawlwidth", "gearwidth", "beamwidth", "sweptwidth", "transectwidth")
_LENGTHS = ("towlength", "towdistance", "distance", "distancefished", "distancetowed", "hauldistance", "transectlength")
_WIDTHS_M = (0.1, 5000.0)  # from a hand dredge to the strip of an aerial survey
_LENGTHS_KM = (0.005, 500.0)  # from a diver's transect to a day's steaming


def lengths_with_unit(table: Table) -> list[str]:
    """The columns that give the length of a tow, and say in what."""
    return [name for name in _called(table, _LENGTHS) if units.km_in(units.split_effort(name)[1])]


def _called(table: Table, stems: tuple[str, ...]) -> list[str]:
    return [name for name in table.frame.columns if normalise(units.split_effort(name)[0]) in stems]


def find_width(table: Table, given: str | float | None) -> Measured | None:
    """The column or number that was given, in metres unless it says otherwise.

    Failing that, the table's one column of widths, if that is complete and has a unit.
    """
    if given is None:
        found = [_column(table, name) for name in _called(table, _WIDTHS)]
        found = [each for each in found if units.km_in(each.unit.effort) and _is_complete(table, str(each.name))]
        return found[0] if len(found) == 1 else None
    with_unit = None if given in list(table.frame.columns) else re.fullmatch(r"([\d.]+) *([a-z]+)", str(given))
    if constant := table.constant(with_unit[1] if with_unit else given, "net_width"):
        width = Measured(constant, WIDTH_ROLE, WIDTH_ROLE.read(with_unit[2]) if with_unit else Unit())
    else:
        width = _column(table, columns.find_column(table.frame, str(given), source=table.source))
    width = width._replace(unit=width.unit.filled(Unit(None, "m")))
    if not units.km_in(width.unit.effort):
        raise table.error(f"the net width {width} is in {width.unit}. Give it in {listed(units.KM_IN)}.")
    return width


def _column(table: Table, name: str) -> Measured:
    return find_quantity(table, name, WIDTH_ROLE, Unit(), Unit(None, units.split_effort(name)[1]))


def _is_complete(table: Table, name: str) -> bool:
    values = table.frame[name]
    return values.dtype.kind in "iuf" and not missing(values).any() and bool((values > 0).all())


def read_width(table: Table, width: Measured) -> np.ndarray:
    """Each tow's width in km."""
    values = read_quantity(table, width)
    table.refuse(values <= 0, f"net width {width} is zero or negative", "Correct those tows, or remove them.", values)
    km = values * (units.km_in(width.unit.effort) or np.nan)
    if not _WIDTHS_M[0] <= 1000 * np.median(km) <= _WIDTHS_M[1]:
        raise table.error(
            f"the net width {width}, in {width.unit}, is {number(1000 * np.median(km))} m, which no gear is. "
            f"Give one number of metres with {spelled('net_width')}, or end the column's name in its true unit."
        )
    return km


def check_length(table: Table, effort: Measured, km: np.ndarray) -> None:
    if not _LENGTHS_KM[0] <= np.median(km) <= _LENGTHS_KM[1]:
        raise table.error(
            f"effort {effort}, in {effort.unit}, makes the median tow {number(np.median(km))} km long. "
            f"No tow is: give its true unit with {spelled('effort_unit')}."
        )

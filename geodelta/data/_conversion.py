"""Reading catch and effort, with every area in km², and saying what was done."""

import numpy as np

from geodelta._text import spelled
from geodelta.data._swept import check_density, check_swept, judge_unstated
from geodelta.data._width import check_length, read_width
from geodelta.data.measure import Measure
from geodelta.tables import units
from geodelta.tables.quantities import Measured, read_quantity, retire_unit_column
from geodelta.tables.rows import table_error
from geodelta.tables.table import Table
from geodelta.tables.units import KM2, UNKNOWN_EFFORT, Unit


def read_measure(table: Table, measure: Measure) -> tuple[np.ndarray, np.ndarray, Unit]:
    """Catch, effort and their units. That of effort is None where km² were assumed."""
    catch = read_quantity(table, measure.of_catch)
    cure = "A catch is zero or more. If the number stands for a missing value, leave the cell empty."
    table.refuse(catch < 0, f"catch {measure.catch!r} is negative", cure, catch)
    if measure.of_effort is None:
        catch, per = _read_rate(table, measure, catch)
        effort = np.ones(len(catch))
    else:
        table.notes.add(f"Catch is {measure.catch!r}, in {measure.of_catch.unit.amount or 'an unstated unit'}.")
        effort, per = _read_effort(table, measure, measure.of_effort, catch)
    if per is not None and units.is_relative(per):
        _note_relative(table, per)
    return catch, effort, Unit(measure.of_catch.unit.amount, per)


def _read_rate(table: Table, measure: Measure, rate: np.ndarray) -> tuple[np.ndarray, str | None]:
    amount, per = measure.of_catch.unit
    km2 = _km2_in(table, per, measure.width)
    unit = f"{amount or 'an unstated unit'} per {per or 'km² (assumed)'}"
    table.notes.add(f"Catch per unit of effort is {measure.catch!r}, in {unit}{_how(per, measure.width)}.")
    retire_unit_column(table, measure.of_catch)
    if per is None:
        table.notes.warn(
            f"Nothing says what {measure.catch!r} is per. It is taken as per km², and a total from a density per "
            "hectare would then be 100 times too low.",
            f"Give its unit, such as kg/km2, kg/ha or n/hour, with {spelled('catch_unit')}.",
        )
    if km2 is None:
        return rate, per
    check_density(table, measure.of_catch, rate / km2, measure.of_catch.unit)
    return rate / km2, KM2


def _read_effort(table: Table, measure: Measure, effort: Measured, catch: np.ndarray) -> tuple[np.ndarray, str | None]:
    values = read_quantity(table, effort)
    cure = "Effort must be above zero: correct those tows, or remove them."
    if values.min() == 0 and values.any():
        cause = f"effort {effort} is zero or negative in {table.name_rows(values == 0, values)}."
        cure = f"Correct those tows, or leave out the tows with no effort with {spelled('drop_incomplete', True)}."
        raise table_error(table.frame, cause, cure, table.source).suggesting(drop_incomplete=True)
    table.refuse(values <= 0, f"effort {effort} is zero or negative", cure, values)
    what = str(effort) if isinstance(effort.name, str) else f"{effort} for every tow"
    per = effort.unit.effort
    if per is None:
        per = judge_unstated(table, effort, values, catch)
        table.notes.add(f"Effort is {what}, in an unstated unit{'' if per else ', taken as km²'}.")
        return values, per
    table.notes.add(f"Effort is {what}, in {per}{_how(per, measure.width)}.")
    km2 = _km2_in(table, per, measure.width)
    if km2 is None:
        return values, per
    if measure.width is None:
        check_swept(table, effort, values * km2, confirmed=measure.confirmed)
    else:
        check_length(table, effort, values * (units.km_in(per) or np.nan))
    if per != KM2:
        retire_unit_column(table, effort)
    return values * km2, KM2


def _km2_in(table: Table, unit: str | None, width: Measured | None) -> np.ndarray | float | None:
    """The ground that one unit of effort covers, if that is known."""
    return units.km2_in(unit) if width is None else (units.km_in(unit) or np.nan) * read_width(table, width)


def _how(unit: str | None, width: Measured | None) -> str:
    if width is not None:
        return f", converted to km² with a net width of {width}, in {width.unit}"
    return ", converted to km²" if units.km2_in(unit) and unit != KM2 else ""


def _note_relative(table: Table, per: str) -> None:
    cause = f"Effort in {per} is not an area, so the index is relative, not a total."
    width = f"the net's width, a column or a number of metres, with {spelled('net_width')}"
    if per == UNKNOWN_EFFORT:
        cause = "Nothing shows that effort is an area, so the index is relative, not a total."
        table.notes.add(cause, f"If it is one, give its unit (km2, ha, m2 or nmi2) with {spelled('effort_unit')}.")
    elif units.km_in(per):
        table.notes.add(cause, f"For a total, give {width}.")
    elif per in ("units of length", "miles"):
        table.notes.add(cause, f"For a total, give its unit (km, m or nmi) with {spelled('effort_unit')}, and {width}.")
    else:
        table.notes.add(cause)

"""What was caught and with how much effort: choosing the columns, and converting areas to km²."""

from itertools import product
from typing import NamedTuple

import numpy as np

from geodelta._text import spelled
from geodelta.tables import columns, units
from geodelta.tables.names import words
from geodelta.tables.table import Table
from geodelta.tables.units import KM2, KM2_IN, Unit, split_unit

_LARGEST_TOW_KM2 = 5.0  # trawl surveys sweep 0.01 to 0.3 km² a tow


class Measure(NamedTuple):
    """The catch column, and the effort: a column, one number, or None when the catch is a CPUE."""

    catch: str
    effort: str | float | None
    unit: Unit

    @property
    def names(self) -> list[str]:
        return [self.catch, self.effort] if isinstance(self.effort, str) else [self.catch]


def find_measure(
    table: Table, catch: str | None, effort: str | float | None, catch_unit: str | None, effort_unit: str | None
) -> Measure:
    """Prefer catch with effort to CPUE alone, and weights to counts. Units that are given overrule names."""
    stated = units.catch_unit(catch_unit) if catch_unit else Unit()
    stated_effort = units.effort_unit(effort_unit) if effort_unit else None
    name = _find_catch(table, catch, effort)
    named = _catch_unit_in(name)
    amount = stated.amount or named.amount
    if stated.effort or (_is_rate(name) and not (stated.amount and effort is not None)):
        if effort is not None:
            raise table.error(
                f"{name!r} is already a catch per unit of effort, so it cannot be divided by {effort!r} again. "
                f"Leave effort out or, if it is a plain catch, say so with {spelled('catch_unit', 'kg')}."
            )
        return Measure(name, None, Unit(amount, stated.effort or stated_effort or named.effort))
    given = None if effort is None else str(effort)
    found = table.constant(effort, "effort") or table.find(given, _effort_columns(table), option="effort")
    found = found or columns.everyday_column(table.frame, "effort", table.source)
    if found is None:
        raise table.not_found(
            f"effort column to go with {name!r}",
            "'area_swept_km2', 'effort' or 'hooks'",
            f"Name it with {spelled('effort')}, or give one number there if every tow had the same effort. "
            f"If the catch is already a density, say so with {spelled('catch_unit', 'kg/km2')}.",
            "effort",
        )
    if found == name:
        raise table.error(f"catch and effort are both {name!r}. Name two different columns.")
    return Measure(name, found, Unit(amount, stated_effort or _effort_unit_in(found)))


def _find_catch(table: Table, catch: str | None, effort: str | float | None) -> str:
    if catch is not None:
        return columns.find_column(table.frame, catch, option="catch", source=table.source)
    known = columns.matching(table.frame, columns.CATCH + columns.CPUE + columns.COUNT, any_unit=True)
    known += [name for name in table.frame.columns if not split_unit(name)[0] and all(split_unit(name)[1])]
    has_effort = effort is not None or bool(_effort_columns(table))
    for counted, rate in product((False, True), (not has_effort, has_effort)):
        found = [name for name in known if _is_count(name) == counted and _is_rate(name) == rate]
        if len(found) > 1:
            raise columns.ambiguous(table.frame, found, "catch", table.source)
        if found:
            return found[0]
    if other := columns.everyday_column(table.frame, "catch", table.source):
        return other
    examples = "'catch_kg', 'cpue_kg_km2' or 'count'"
    raise table.not_found("catch column", examples, f"Name it with {spelled('catch')}.", "catch")


def _effort_columns(table: Table) -> list[str]:
    """A bare 'area' is left out, as it is often the code of a management area."""
    areas = [name for name in columns.matching(table.frame, ["area"], any_unit=True) if _effort_unit_in(name) in KM2_IN]
    efforts = columns.matching(table.frame, columns.EFFORT, any_unit=True)
    return efforts + areas + columns.matching(table.frame, columns.HOOKS)


def _is_count(name: str) -> bool:
    return _catch_unit_in(name).amount == units.COUNT


def _is_rate(name: str) -> bool:
    stem, unit = split_unit(name)
    parts = set(words(name).split("_"))
    return bool(all(unit) or parts & {"per", "cpue", "cpua", "density"} or stem in columns.CPUE)


def _catch_unit_in(name: str) -> Unit:
    stem, unit = split_unit(name)
    counted = unit.amount is None and stem in columns.COUNT
    return unit._replace(amount=units.COUNT) if counted else unit


def _effort_unit_in(name: str | float) -> str | None:
    if not isinstance(name, str):
        return None
    return "hooks" if "hook" in words(name) else split_unit(name)[1].effort


def read_measure(table: Table, measure: Measure) -> tuple[np.ndarray, np.ndarray, Unit]:
    """Catch, effort and their units, with any area in km²."""
    catch = table.numbers(measure.catch)
    cure = "A catch is zero or more. If the number stands for a missing value, leave the cell empty."
    table.refuse(catch < 0, f"catch {measure.catch!r} is negative", cure, catch)
    amount, per = measure.unit
    to_km2 = KM2_IN.get(per or "", 1.0)
    converted = ", converted to km²" if to_km2 != 1 else ""
    if measure.effort is None:
        catch = catch / to_km2
        effort = np.ones(len(catch))
        unit = f"{amount or 'an unstated unit'} per {per or 'km² (assumed)'}"
        table.notes.add(f"Catch per unit of effort is {measure.catch!r}, in {unit}{converted}.")
    else:
        effort = _read_effort(table, measure.effort, per) * to_km2
        what = repr(measure.effort) if isinstance(measure.effort, str) else f"{measure.effort:g} for every tow"
        table.notes.add(f"Catch is {measure.catch!r}, in {amount or 'an unstated unit'}.")
        table.notes.add(f"Effort is {what}, in {per or 'an unstated unit, taken as km²'}{converted}.")
    if per is not None and per not in KM2_IN:
        table.notes.add(f"Effort in {per} is not an area, so the index is relative, not a total.")
    return catch, effort, Unit(amount, KM2 if per in KM2_IN else per)


def drop_tows_without_effort(table: Table, measure: Measure) -> None:
    """Leave out and count the tows with an effort of 0, such as lost sets. They say nothing about density."""
    if not isinstance(measure.effort, str):
        return
    idle = table.numbers(measure.effort) == 0
    if idle.any() and not idle.all():
        caught = (table.numbers(measure.catch)[idle] > 0).sum()
        table.notes.add(
            f"Dropped {idle.sum():,} of {len(idle):,} rows with no effort ({measure.effort!r} is 0): "
            f"{table.name_rows(idle)}." + (f" {caught:,} of them had a catch." if caught else "")
        )
        table.frame = table.frame[~idle]


def _read_effort(table: Table, name: str | float, unit: str | None) -> np.ndarray:
    if not isinstance(name, str):
        return np.full(len(table.frame), name)
    effort = table.numbers(name)
    cure = "Effort must be above zero: correct those tows, or remove them."
    if (effort >= 0).all() and effort.any():
        cure = f"Correct those tows, or leave out the tows with no effort with {spelled('drop_incomplete', True)}."
    table.refuse(effort <= 0, f"effort {name!r} is zero or negative", cure, effort)
    if unit is None and "area" in words(name) and np.median(effort) > _LARGEST_TOW_KM2:
        raise table.error(
            f"{name!r} names no unit, and its median of {np.median(effort):g} is too large for a tow in km². "
            f"Give its unit (km2, ha, m2 or nmi2) with {spelled('effort_unit')}."
        )
    return effort

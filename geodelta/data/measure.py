"""What was caught and with how much effort: choosing the columns, and finding their units."""

from itertools import product
from typing import NamedTuple, cast

from geodelta._text import spelled
from geodelta.data._swept import kind_in, names_an_area
from geodelta.data._width import find_width, lengths_with_unit
from geodelta.tables import columns, units
from geodelta.tables.names import words
from geodelta.tables.quantities import CATCH_ROLE, EFFORT_ROLE, Measured, find_quantity
from geodelta.tables.table import Table
from geodelta.tables.units import KM2_IN, TOWS, Unit, split_unit


class Measure(NamedTuple):
    """The catch column, and the effort: a column, one number, or None when the catch is a CPUE.

    A `width` makes an area of a length. The unit of effort is `confirmed` if the user gave it.
    """

    of_catch: Measured
    of_effort: Measured | None
    width: Measured | None
    confirmed: bool = False

    @property
    def catch(self) -> str:
        return cast(str, self.of_catch.name)

    @property
    def effort(self) -> str | float | None:
        return None if self.of_effort is None else self.of_effort.name

    @property
    def names(self) -> list[str]:
        parts = (self.of_catch, self.of_effort, self.width)
        return [each.name for each in parts if each is not None and not isinstance(each.name, float)]


def find_measure(
    table: Table,
    catch: str | None,
    effort: str | float | None,
    catch_unit: str | None,
    effort_unit: str | None,
    net_width: str | float | None = None,
) -> Measure:
    """Prefer catch with effort to CPUE alone, and weights to counts. Units that are given overrule names."""
    stated = units.catch_unit(catch_unit) if catch_unit else Unit()
    stated_effort = units.effort_unit(effort_unit) if effort_unit else None
    name = _find_catch(table, catch, effort)
    caught = find_catch_unit(table, name, stated)
    is_rate = _is_rate(name) or caught.unit.effort not in (None, TOWS)  # any catch is per tow
    if stated.effort or (is_rate and not (stated.amount and effort is not None)):
        if effort is not None:
            raise table.error(
                f"{name!r} is already a catch per unit of effort, so it cannot be divided by {effort!r} again. "
                f"Leave effort out or, if it is a plain catch, say so with {spelled('catch_unit', 'kg')}."
            )
        if stated_effort and not stated.effort:
            caught = find_catch_unit(table, name, Unit(stated.amount, stated_effort))
        return Measure(caught, None, None if net_width is None else _width_for(table, caught, net_width))
    given = None if effort is None else str(effort)
    found = table.constant(effort, "effort") or table.find(given, _plainest(_effort_columns(table)), option="effort")
    found = found or columns.everyday_column(table.frame, "effort", table.source)
    found = found or table.find(None, _other_efforts(table, net_width), option="effort")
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
    spent = find_quantity(table, found, EFFORT_ROLE, Unit(None, stated_effort), Unit(None, _effort_unit_in(found)))
    spent = spent._replace(unit=spent.unit.filled(Unit(None, kind_in(found) or _unit_of_twin(table, found))))
    return Measure(caught, spent, _width_for(table, spent, net_width), bool(stated_effort))


def find_catch_unit(table: Table, name: str, stated: Unit) -> Measured:
    """The catch with its unit. A column of units that may be another's is not read if it has the wrong kind."""
    named = _catch_unit_in(name)
    if not _is_rate(name):
        named = named._replace(effort=None)
    caught = find_quantity(table, name, CATCH_ROLE, stated, named)
    shared = caught.beside is not None and "_" not in words(caught.beside)
    if shared and caught.unit.effort and not _is_rate(name) and columns.matching(table.frame, columns.CPUE):
        return Measured(name, CATCH_ROLE, stated.filled(named))
    return caught


def _width_for(table: Table, quantity: Measured, net_width: str | float | None) -> Measured | None:
    if units.km_in(quantity.unit.effort):
        return find_width(table, net_width)
    if net_width is not None:
        raise table.error(
            f"a net width makes an area of a length, but the effort of {quantity} is in "
            f"{quantity.unit.effort or 'no stated unit'}. Give the unit of the tows' length (km, m or nmi) with "
            f"{spelled('effort_unit')}, name their column with {spelled('effort')}, or leave the width out."
        )
    return None


def _find_catch(table: Table, catch: str | None, effort: str | float | None) -> str:
    if catch is not None:
        return columns.find_column(table.frame, catch, option="catch", source=table.source)
    known = columns.matching(table.frame, columns.CATCH + columns.CPUE + columns.COUNT, any_unit=True)
    known += [name for name in table.frame.columns if not split_unit(name)[0] and all(split_unit(name)[1])]
    has_effort = effort is not None or bool(_effort_columns(table))
    for counted, rate in product((False, True), (not has_effort, has_effort)):
        found = _plainest([name for name in known if _is_count(name) == counted and _is_rate(name) == rate])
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


def _plainest(names: list[str]) -> list[str]:
    """Of several columns, those in rarer units give way to the rest: kg per km to kg per km², say."""
    return [name for name in names if units.is_usual(split_unit(name)[1].effort)] or names


def _other_efforts(table: Table, net_width: str | float | None) -> list[str]:
    """Failing the usual columns, an effort in a rarer unit, or else a length if there is a width to go with it."""
    found = [name for name in table.frame.columns if units.split_effort(name)[0] in columns.EFFORT]
    found = found or columns.matching(table.frame, ["skates", "n_skates", "skates_hauled"])
    lengths = lengths_with_unit(table)
    return found or (lengths if lengths and find_width(table, net_width) else [])


def _unit_of_twin(table: Table, name: str | float) -> str | None:
    """The unit of a column with the same values, such as the hooks that another survey's effort came from."""
    if name != "effort":
        return None
    twins = [each for each in _effort_columns(table) if _effort_unit_in(each)]
    same = (each for each in twins if table.frame[each].astype(object).equals(table.frame[name].astype(object)))
    return next(map(_effort_unit_in, same), None)


def _is_count(name: str) -> bool:
    return _catch_unit_in(name).amount == units.COUNT


def _is_rate(name: str) -> bool:
    stem, unit = split_unit(name)
    parts = set(words(name).split("_"))
    per_area = stem and units.km2_in(_catch_unit_in(name).effort)  # as in biomass_ha
    return bool(all(unit) or per_area or parts & {"per", "cpue", "cpua", "density"} or stem in columns.CPUE)


def _catch_unit_in(name: str) -> Unit:
    unit = units.catch_unit_in(name)
    counted = unit.amount is None and split_unit(name)[0] in columns.COUNT
    return unit._replace(amount=units.COUNT) if counted else unit


def _effort_unit_in(name: str | float) -> str | None:
    """An area in 'km' has lost its square, and so states no unit."""
    if not isinstance(name, str):
        return None
    unit = units.split_effort(name)[1]
    if "hook" in words(name) and "hooks" not in (unit or ""):
        return "hooks"
    return None if names_an_area(name) and not units.km2_in(unit) else unit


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

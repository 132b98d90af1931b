"""The units of a file's lengths and weights: from a flag, a heading or a column of units, or else from the values."""

from typing import NamedTuple

import pandas as pd

from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.tables.columns import matching
from geodelta.tables.sizes import Quantity
from geodelta.tables.units import CENTIMETRES, GRAMS, SIZE_SPELLINGS, unit_size
from geodelta.tables.values import measured
from geodelta.weight_length.headings import WEIGHT, size_column, unit_in_heading
from geodelta.weight_length.rows import like_codes
from geodelta.weight_length.units import STANDARD, Guess, guesses, in_words, unlike_a_fish

_SETTLED = 0.98  # the chance of a pair of units, from which it is taken with no warning
_IMPERIAL = ("in", "lb", "oz")
_OUNCES_A_POUND = 16


class Size(NamedTuple):
    """A column's values, and their unit if something states it."""

    values: pd.Series
    unit: str | None


def read_size(table: pd.DataFrame, quantity: Quantity, given: str | None, unit: str | None, notes: Notes) -> Size:
    if quantity is WEIGHT and not (given or unit) and (both := _pounds_and_ounces(table, notes)):
        return both
    name = size_column(table, quantity, given, notes)
    values = measured(table[name], quantity.name)
    if unit:
        unit_size(unit, quantity.units)
    if unit := unit or unit_in_heading(quantity, name):
        notes.add(f"Read {name!r} as {quantity.name} in {in_words(unit)}.")
        return Size(values, unit.lower())
    sizes = quantity.row_units(table, notes)
    return Size(values, None) if sizes is None else Size(values * sizes, quantity.standard)


def settle_units(length: Size, weight: Size, each: pd.Series, long: bool, notes: Notes, doubts: Notes) -> Guess | None:
    """The units to read the columns in, if either has none stated. ``each`` is the weight of one fish."""
    if length.unit and weight.unit:
        return None
    default = (length.unit or STANDARD[0], weight.unit or STANDARD[1])
    pairs = _plain_pairs(length.values, each)
    best, *others = guesses(pairs["length"], pairs["weight"], length.unit, weight.unit, long=long)
    usual = next(guess for guess in (best, *others) if guess[:2] == default)
    if unlike_a_fish(usual.condition) and (best is usual or unlike_a_fish(best.condition)):
        flags = [flag for flag, size in (("--length-unit", length), ("--weight-unit", weight)) if not size.unit]
        raise InputError(
            f"In {usual.words}, these would have a condition factor of {usual.condition:.2g}, where a fish has about "
            f"1. Give the units with {' and '.join(flags)}."
        )
    # A slim fish in cm and g looks just like a plump one in inches and pounds, so that is never assumed.
    possible = not unlike_a_fish(usual.condition) and not set(default) & set(_IMPERIAL)
    chosen = usual if possible else best
    for size, name, unit in ((length, "length", chosen.length), (weight, "weight", chosen.weight)):
        if not size.unit:
            why = "as it names no unit" if chosen is usual else "as that gives the size and shape of a fish"
            cause = f"Read {size.values.name!r} as {name} in {in_words(unit)}, {why}."
            notes.add(cause, f"If that is wrong, set --{name}-unit.")
    if chosen is not best or (chosen is not usual and chosen.chance < _SETTLED):
        rival = others[0] if chosen is best else best
        doubts.warn(
            f"The units are not stated. In {chosen.words}, as they were read, Fulton's K is {chosen.condition:.2g}, "
            f"and in {rival.words} it would be {rival.condition:.2g}. That changes a and the sizes, but not b.",
            f"Give {chosen.flags} if the first is right, or {rival.flags}.",
        )
    return chosen


def _plain_pairs(length: pd.Series, weight: pd.Series) -> pd.DataFrame:
    """The positive pairs, without any that may be codes for a missing value."""
    pairs = pd.DataFrame({"length": length, "weight": weight})
    pairs = pairs[((pairs > 0) & (pairs < float("inf"))).all(axis=1)]
    coded = like_codes(pairs["length"].to_numpy(), CENTIMETRES) + like_codes(pairs["weight"].to_numpy(), GRAMS)
    return pairs if coded.all() else pairs[coded == 0]


def _pounds_and_ounces(table: pd.DataFrame, notes: Notes) -> Size | None:
    """A weight that is written in two columns, as anglers do."""
    columns = matching(table, [*WEIGHT.names(), *SIZE_SPELLINGS, *GRAMS])
    named = {unit_in_heading(WEIGHT, name): name for name in columns}
    if set(named) & set(GRAMS) != {"lb", "oz"}:
        return None
    pounds, ounces = (measured(table[named[unit]], "weight") for unit in ("lb", "oz"))
    if (ounces > _OUNCES_A_POUND).any() or (pounds % 1 > 0).any():
        return None
    notes.add(f"Read {named['lb']!r} and {named['oz']!r} together as weight in pounds and ounces.")
    return Size(pounds.add(ounces / _OUNCES_A_POUND, fill_value=0).rename(named["lb"]), "lb")

"""A column of numbers with its unit, which comes from an option, from its heading, or from a column of units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.errors import InputError
from geodelta.tables import units
from geodelta.tables.names import normalise
from geodelta.tables.rows import missing
from geodelta.tables.table import Table
from geodelta.tables.units import Unit

_UNIT_WORDS = ("unit", "units", "uom")


class Role(NamedTuple):
    """What a column holds: how its units are read, what a column of them may be named after, and their option."""

    read: Callable[[str], Unit]
    stems: tuple[str, ...]
    option: str


CATCH_ROLE = Role(units.catch_unit, ("catch", "weight", "wt", "wgt", "biomass", "cpue", "density"), "catch_unit")
EFFORT_ROLE = Role(lambda text: Unit(None, units.effort_unit(text)), ("effort", "area"), "effort_unit")
AREA_ROLE = Role(lambda text: Unit(None, units.area_unit(text)), ("area", "cell_area"), "area_unit")
WIDTH_ROLE = Role(EFFORT_ROLE.read, ("width", "spread"), "net_width")


class Measured(NamedTuple):
    """A column's name or one number, and its unit.

    `beside` is its column of units, if it has one. That is `obeyed` unless a heading or an option says otherwise.
    """

    name: str | float
    role: Role
    unit: Unit
    beside: str | None = None
    obeyed: bool = False

    def __str__(self) -> str:
        return f"{self.name:g}" if isinstance(self.name, float) else repr(self.name)


def find_quantity(table: Table, name: str | float, role: Role, given: Unit, named: Unit) -> Measured:
    """A unit that was `given` overrules the one that is `named` in the heading, and both overrule a column of units."""
    unit = given.filled(named)
    beside = unit_column(table.frame, name, role, named) if isinstance(name, str) else None
    if beside is None:
        return Measured(name, role, unit)
    texts = _texts(table.frame[beside]).value_counts().index
    found = [_read(text, role) for text in texts]
    if all(each is not None and unit.filled(each) == each.filled(unit) for each in found):
        return Measured(name, role, unit.filled(found[0] or Unit()), beside, obeyed=True)
    cause = f"{beside!r} gives the unit of {name!r} as {listed(texts, 5)}"
    cause += f", but it is read in {unit}." if any(unit) else ", which cannot be read."
    if len(set(found)) > 1 or (len(texts) > 1 and None in found):
        table.notes.warn(cause, f"Correct {beside!r}, and state no other unit. If it is out of date, remove it.")
    elif any(given) or (any(named) and None in found):
        table.notes.add(cause)
    else:
        table.notes.warn(cause, f"Give the right unit with {spelled(role.option)}.")
    return Measured(name, role, unit, beside)


def mentions_units(name: object) -> bool:
    return any(word in str(name).casefold() for word in _UNIT_WORDS)


def unit_column(frame: pd.DataFrame, name: str, role: Role, named: Unit) -> str | None:
    """The column that gives another's units. One that is not named after it counts only if its heading has none."""
    converted = f"{name}_original" in frame.columns  # the frame of a survey or a domain
    if converted or not any(map(mentions_units, frame.columns)):
        return None
    headings = {normalise(each): each for each in frame.columns}
    own = normalise(name)
    stems = [own.removesuffix("value"), units.split_unit(name)[0], *(() if any(named) else role.stems)]
    for stem in [own, *(stem for stem in map(normalise, stems) if stem and stem not in headings)]:
        for word in _UNIT_WORDS:
            for heading in (stem + word, word + stem, f"{word}of{stem}"):
                if heading in headings and not missing(frame[headings[heading]]).all():
                    return headings[heading]
    bare = [] if any(named) else [headings[word] for word in _UNIT_WORDS if word in headings]
    return next((each for each in bare if _holds_units(frame[each], role)), None)


def _holds_units(values: pd.Series, role: Role) -> bool:
    """A column that is just called 'unit' may name sampling units, or give those of something else, such as depth."""
    texts = _texts(values).dropna().unique()
    found = (_read(text, role) for text in texts)
    sound = (each and units.is_known(each) and (each.amount or not units.km_in(each.effort)) for each in found)
    return bool(len(texts)) and role != WIDTH_ROLE and all(sound)


def _texts(values: pd.Series) -> pd.Series:
    return values.astype(str).astype(object).mask(missing(values))


def _read(text: str, role: Role) -> Unit | None:
    """None for what is no unit, such as a code."""
    try:
        return role.read(text) if any(letter.isalpha() for letter in text) else None
    except InputError:
        return None


def read_quantity(table: Table, quantity: Measured) -> np.ndarray:
    """Every row's value, in the quantity's unit."""
    if isinstance(quantity.name, float):
        return np.full(len(table.frame), quantity.name)
    values = table.numbers(quantity.name)
    return values * _conversions(table, quantity, values != 0)


def _conversions(table: Table, quantity: Measured, matters: np.ndarray) -> np.ndarray:
    """What brings each row to the quantity's unit. Where a value is 0, its unit never `matters`."""
    if not quantity.obeyed:
        return np.ones(len(table.frame))
    beside = quantity.beside
    texts = _texts(table.frame[beside]).where(matters)
    found = {text: quantity.role.read(text).filled(quantity.unit) for text in texts.dropna().unique()}
    factors = texts.map({text: _factor(unit, quantity) for text, unit in found.items()}).to_numpy(float)
    blank = texts.isna().to_numpy() & matters
    table.refuse(
        np.isnan(factors) & matters & ~blank,
        f"{beside!r} gives {quantity} a unit that cannot be converted to {quantity.unit}",
        f"Analyse each kind apart, as with {spelled('where', {beside: texts.mode().get(0)})}.",
        texts,
    )
    cause = f"The unit of {quantity} is that in {beside!r}"
    if set(found.values()) - {quantity.unit}:
        table.refuse(blank, f"{beside!r} is missing", f"It mixes {listed(found, 5)}, so fill it in.")
        cause += f", which mixes {listed(found, 5)}: all are converted to {quantity.unit}"
        retire_unit_column(table, quantity)
    elif blank.any():
        cause += f", also for the {counted(blank.sum(), 'row')} where that is empty"
    table.notes.add(f"{cause}.")
    return np.nan_to_num(factors, nan=1.0)


def _factor(unit: Unit, quantity: Measured) -> float:
    amount = units.ratio(unit.amount, quantity.unit.amount)
    effort = units.ratio(unit.effort, quantity.unit.effort)
    if amount is None or effort is None:
        return np.nan
    return amount / effort if quantity.role == CATCH_ROLE else effort


def retire_unit_column(table: Table, quantity: Measured) -> None:
    """Rename the units of a column that was converted, lest they be applied again when the result's frame is read."""
    if quantity.beside in table.frame.columns:
        spare = f"{quantity.beside}_original"
        while spare in table.frame.columns:
            spare += "_"
        table.frame = table.frame.rename(columns={quantity.beside: spare})

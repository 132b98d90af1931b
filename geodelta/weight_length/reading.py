"""Specimens in a file's table, whose columns are found by their usual names and reported in the notes."""

import pandas as pd

from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.tables.columns import find_column, find_columns, matching
from geodelta.tables.names import words
from geodelta.tables.sizes import LENGTH, LENGTH_TYPES, WEIGHT
from geodelta.tables.species import specimen_species
from geodelta.weight_length.fitting import unlike_a_fish

COUNTS = ("count", "frequency", "freq")  # among specimens, "number" or "n" is as likely to be an identifier


def read_specimens(
    table: pd.DataFrame,
    notes: Notes,
    length: str | None,
    weight: str | None,
    length_unit: str | None,
    weight_unit: str | None,
) -> list[pd.Series]:
    """The lengths in cm, and the weights in g. Units that nothing states must give the shape of a fish."""
    if not weight and not matching(table, WEIGHT.names()) and len(matching(table, ["a", "b"])) == 2:
        raise InputError("This looks like a list of relationships, not of specimens. To screen it, add --published.")
    columns = []
    unstated = []
    for quantity, given, unit in ((LENGTH, length, length_unit), (WEIGHT, weight, weight_unit)):
        name = find_column(table, given, quantity.names(), option=quantity.name)
        columns.append(quantity.read(table, name, unit, notes))
        if not unit and not quantity.unit_of(name):
            unstated.append(f"--{quantity.name}-unit")
    lengths, weights = columns
    condition = (100 * weights / lengths**3)[(lengths > 0) & (weights > 0)].median()
    if unstated and unlike_a_fish(condition):
        raise InputError(
            f"In cm and g, these would have a condition factor of {condition:.2g}, where a fish has about 1. "
            f"Give the units with {' and '.join(unstated)}."
        )
    return columns


def length_type_of(column: object) -> str | None:
    """The kind of length that starts a column's name."""
    return next((name for stem, name in LENGTH_TYPES.items() if f"{words(column)}_".startswith(f"{stem}_")), None)


def group_columns(table: pd.DataFrame, notes: Notes, by: list[str] | None, species: str | None) -> list[str]:
    """The columns asked for, after the species if there are several: one curve through many species means nothing."""
    if by == ["none"] and "none" not in table:
        return []
    asked = find_columns(table, by)
    known = specimen_species(table, species)
    if known and table[known[0]].nunique() > 1 and not set(known) & set(asked):
        notes.add(f"Fitted each {known[0]!r} separately.", "For one fit to all, give --by none.")
        return [known[0], *asked]
    return asked

"""Specimens in a file's table, whose columns are found by their usual names and reported in the notes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta._text import number
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes
from geodelta.io.agencies.datras.fish import class_midpoints
from geodelta.tables.columns import find_columns, matching
from geodelta.tables.sizes import row_counts
from geodelta.tables.species import genus_columns, label_species
from geodelta.tables.units import CENTIMETRES, GRAMS
from geodelta.tables.values import measurements
from geodelta.weight_length import headings
from geodelta.weight_length.estimator import group_codes, specimen_rows
from geodelta.weight_length.file_units import Size, read_size, settle_units
from geodelta.weight_length.mixture import dividing_column
from geodelta.weight_length.published import holds_relationships
from geodelta.weight_length.rows import are_totals, per_fish, weighed
from geodelta.weight_length.units import named_long

_RUNNING = 0.5  # the share of steps of 1 from row to row, from which a column numbers the fish


@dataclass
class Columns:
    """What the user has said of the table."""

    length: str | None
    weight: str | None
    count: str | None
    length_unit: str | None
    weight_unit: str | None


@dataclass
class Specimens:
    """Rows to fit and their groups. ``findings`` are what every fit to them must say."""

    rows: pd.DataFrame
    groups: pd.DataFrame
    length_type: str | None
    findings: tuple[Finding, ...]


def lists_relationships(table: pd.DataFrame) -> bool:
    return holds_relationships(table) and not matching(table, headings.WEIGHT.names())


def read_specimens(
    table: pd.DataFrame, notes: Notes, columns: Columns, by: list[str] | None, species: str | None
) -> Specimens:
    findings = Notes()
    length = _lengths(table, columns, notes)
    weight = read_size(table, headings.WEIGHT, columns.weight, columns.weight_unit, notes)
    names = headings.species_columns(table, species)
    groups = _groups(table, notes, by, names)
    codes = group_codes(groups)
    counts = _counts(table, columns.count, length.values, weight.values, codes, notes)
    each = per_fish(measurements(counts, length_cm=length.values, weight_g=weight.values), codes, Notes())
    if not weighed(each).any():
        raise InputError(
            f"No row has a {length.values.name!r} and a {weight.values.name!r} above zero"
            f"{'' if counts is None else ', with a count'}. Check that the fish were weighed, and any --where."
        )
    long = named_long(table[names])
    guess = settle_units(length, weight, each["weight_g"], bool(long.mean() > 0.5), notes, findings)
    length_unit, weight_unit = guess[:2] if guess else (length.unit, weight.unit)
    length_cm = length.values * CENTIMETRES[str(length_unit)]
    weight_g = weight.values * GRAMS[str(weight_unit)]
    keys = None if groups.columns.empty else groups
    rows = specimen_rows(length_cm, weight_g, counts, keys, findings, stated=True, species=table[names])
    if (fish := headings.tagged_fish(table)) is not None:
        rows["fish"] = fish
    if groups.columns.empty:
        _doubt_pooling(rows, table.drop(columns=[length.values.name, weight.values.name]), findings)
    return Specimens(rows, groups, headings.length_type_of(length.values.name), tuple(findings))


def _lengths(table: pd.DataFrame, columns: Columns, notes: Notes) -> Size:
    midpoints = None if columns.length or columns.length_unit else class_midpoints(table)
    if midpoints is None:
        return read_size(table, headings.LENGTH, columns.length, columns.length_unit, notes)
    notes.add(f"Read {midpoints.name!r} as DATRAS length classes in mm or cm, by their code, and took their midpoints.")
    return Size(midpoints, "cm")


def _counts(
    table: pd.DataFrame, given: str | None, length: pd.Series, weight: pd.Series, groups: np.ndarray, notes: Notes
) -> pd.Series | None:
    """A column called n or number counts only if the weights are its totals, or the rows are length classes."""
    for names in (headings.COUNTS, headings.MORE_COUNTS):
        if given or matching(table, names):
            return row_counts(table, given, names, notes)
    for name in matching(table, headings.COUNTS_OR_NOT):
        values = table[name]
        if values.dtype.kind not in "iuf" or not (values > 1).any():
            continue
        totals = are_totals(measurements(values, length_cm=length, weight_g=weight), groups)
        running = (values.diff() == 1).mean() > _RUNNING
        classes = not pd.DataFrame({"group": groups, "length": length}).duplicated().any()
        if totals or (classes and not running and not values.dropna().is_unique):
            notes.add(f"Read {name!r} as the individuals on each row.", "To ignore it, give --count none.")
            return values
        if not running:
            notes.add(f"Took each row for one fish, and {name!r} for a label.", f'If not, give --count "{name}".')
    return None


def _groups(table: pd.DataFrame, notes: Notes, by: list[str] | None, species: list[str]) -> pd.DataFrame:
    """The columns asked for, after the species if there are several: one curve through many species means nothing."""
    if by == ["none"] and "none" not in table:
        return table[[]]
    asked = table[find_columns(table, by)]
    if not species or set(species) & set(asked):
        return asked
    labels = table[species[0]]
    if labels.dtype.kind == "O" or genus_columns(table):
        labels = label_species(table, species[:1], notes)[0].rename(species[0])
    if labels.nunique() < 2:
        return asked
    notes.add(f"Fitted each {species[0]!r} separately.", "For one fit to all, give --by none.")
    return pd.concat([labels, asked], axis=1)


def _doubt_pooling(rows: pd.DataFrame, others: pd.DataFrame, findings: Notes) -> None:
    """Warn if a column of any name divides the specimens as species would, or as a change of units would."""
    usable = weighed(rows)
    labels = others[usable]
    x, y = np.log10(rows.loc[usable, ["length_cm", "weight_g"]].to_numpy()).T
    if found := dividing_column(x, y, labels):
        name, ratio = found
        cause = f"One curve was fitted to all values of {name!r}, but weight at length differs {number(ratio, 2)}-fold."
        findings.warn(cause, f'If they are species, or have other units, give --by "{name}".')

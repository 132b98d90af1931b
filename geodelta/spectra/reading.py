"""What a file's table of sizes holds. Its columns are found by their usual names, and reported in the notes."""

from typing import NamedTuple

import pandas as pd

from geodelta.findings import Notes
from geodelta.spectra import headings
from geodelta.spectra._parameters import has_parameters
from geodelta.spectra.counts import Counted
from geodelta.spectra.fitting import bin_rows
from geodelta.spectra.length_classes import LengthClasses
from geodelta.tables.columns import YEAR, first_found, matching, not_found
from geodelta.tables.sizes import LENGTH, LOWER, UPPER, WEIGHT, row_counts
from geodelta.tables.species import specimen_species
from geodelta.tables.values import measured, measurements


class Sample(NamedTuple):
    """The rows to fit, which are ``binned`` or of single sizes, and the column that labels their figures."""

    label: str
    rows: pd.DataFrame
    binned: bool
    counted: Counted


def holds_numbers_at_length(table: pd.DataFrame) -> bool:
    return has_parameters(table) and (LengthClasses().column(table) is not None or not headings.size_columns(table))


def read_sample(
    table: pd.DataFrame, notes: Notes, size: str | None, low: str | None, high: str | None, count: str | None
) -> Sample:
    """Counts in bins if the table gives their edges and no column of sizes is named, or else sizes."""
    edges = None if size else _edges(table, low, high, notes)
    name = edges[0] if edges else _size_column(table, size, notes)
    usual = None if count else headings.count_column(table)
    counts = row_counts(table, count, [usual] if usual else [], notes)
    if headings.is_length(name):
        notes.add("So b is the exponent of length.", "For that of mass, give each species' a and b with --parameters.")
    if edges:
        if counts is None and count is None:
            raise not_found(table, "column of counts", "Name it with --count, or give --count none for one a row.")
        return Sample(name, bin_rows(edges[1], edges[2], counts), True, Counted.of(counts))
    if counts is None and count is None:
        headings.refuse_uncounted(table, name, [*matching(table, YEAR), *specimen_species(table, None)[:1]])
    sizes = measured(table[name], "size")
    quantity = LENGTH if headings.is_length(name) else WEIGHT
    if not quantity.unit_of(name) and (scale := quantity.row_units(table, notes, unless_all_alike=True)) is not None:
        sizes = sizes * scale
        name = f"{name} ({quantity.standard})"
    return Sample(name, measurements(counts, size=sizes), False, Counted.of(counts))


def _edges(
    table: pd.DataFrame, low: str | None, high: str | None, notes: Notes
) -> tuple[str, pd.Series, pd.Series] | None:
    """A heading and the two edges of each bin: from both edges, or from a width and a lower edge or a middle."""
    lower = first_found(table, low, *headings.any_edges(LOWER), option="low")
    upper = first_found(table, high, *headings.any_edges(UPPER), option="high")
    if lower and upper:
        notes.add(f"Read {lower!r} and {upper!r} as the edges of bins.")
        return lower, table[lower], table[upper]
    width = first_found(table, None, ["dw"], ["dl"], headings.widths(WEIGHT), option="high")
    if width and not high:
        middle = None if lower else first_found(table, None, *headings.any_edges(headings.MIDDLE), option="low")
        sizes = [headings.lengths()] if matching(table[[width]], ["dl"]) else headings.sizes()
        if name := lower or middle or first_found(table, None, *sizes, option="low"):
            position = "middle" if middle else "lower edge"
            notes.add(f"Read {name!r} as the {position} of a bin, and {width!r} as its width.")
            widths = measured(table[width], "width")
            start = measured(table[name], "size") - (widths / 2 if middle else 0)
            return name, start, start + widths
    if low or high:
        raise not_found(table, "column for the other edge of each bin", "Give both --low and --high.")
    return None


def _size_column(table: pd.DataFrame, size: str | None, notes: Notes) -> str:
    name = first_found(table, size, *headings.sizes(), *headings.any_edges(headings.MIDDLE), option="size")
    misread = any(letter.isdigit() for letter in table.columns[0])  # a mistyped value, taken for the heading
    if name is None and (len(table.columns) > 1 or misread):
        cure = "Name it with --size, or bins with --low and --high."
        raise not_found(table, "column of sizes, such as 'mass_g'", cure)
    name = name or table.columns[0]
    notes.add(f"Read {name!r} as size.")
    return name

"""What a file's table of sizes holds. Its columns are found by their usual names, and reported in the notes."""

import pandas as pd

from geodelta.findings import Notes
from geodelta.spectra._parameters import has_parameters
from geodelta.spectra.fitting import bin_rows
from geodelta.spectra.lengths import RATES
from geodelta.tables.columns import FREQUENCY, YEAR, first_found, matching, not_found
from geodelta.tables.sizes import LENGTH, LOWER, UPPER, WEIGHT, row_counts
from geodelta.tables.values import measurements

_COUNTS = FREQUENCY + RATES


def holds_numbers_at_length(table: pd.DataFrame) -> bool:
    return has_parameters(table) and bool(matching(table, [*LENGTH.names(), *LENGTH.edge_names(*LOWER)]))


def is_length(column: str) -> bool:
    return bool(LENGTH.unit_of(column)) or "length" in column.lower()


def note_pooled_years(table: pd.DataFrame, notes: Notes) -> None:
    names = matching(table, YEAR)
    if names and table[names[0]].nunique() > 1:
        notes.add(f"Pooled {table[names[0]].nunique():,} years.", f'For a spectrum of each, give --by "{names[0]}".')


def edge_columns(table: pd.DataFrame, low: str | None, high: str | None) -> tuple[str, str] | None:
    """The columns of the bins' two edges, if the table has both."""
    lower = _edge_column(table, low, LOWER, "low")
    upper = _edge_column(table, high, UPPER, "high")
    if (low or high) and not (lower and upper):
        raise not_found(table, "column for the other edge of each bin", "Give both --low and --high.")
    return (lower, upper) if lower and upper else None


def _edge_column(table: pd.DataFrame, given: str | None, sides: tuple[str, ...], option: str) -> str | None:
    plain = [f"{stem}{side}" for stem in ("", "bin_", "size_") for side in sides]
    choices = [WEIGHT.edge_names(*sides), WEIGHT.names(plain), LENGTH.edge_names(*sides), LENGTH.names(plain)]
    return first_found(table, given, *choices, option=option)


def read_bins(table: pd.DataFrame, notes: Notes, low: str, high: str, count: str | None) -> pd.DataFrame:
    """The rows to fit, from counts in bins."""
    notes.add(f"Read {low!r} and {high!r} as the edges of bins.")
    counts = row_counts(table, count, _COUNTS, notes)
    if counts is None and count is None:
        raise not_found(table, "column of counts", "Name it with --count, or give --count none for one a row.")
    return bin_rows(table[low], table[high], counts)


def read_sizes(table: pd.DataFrame, notes: Notes, size: str | None, count: str | None) -> tuple[str, pd.DataFrame]:
    """The name of the column of individual sizes, and the rows to fit."""
    plain = [name for quantity in (WEIGHT, LENGTH) for name in quantity.names(["size", "body_size"])]
    name = first_found(table, size, WEIGHT.names(), plain, LENGTH.names(), option="size")
    misread = any(letter.isdigit() for letter in table.columns[0])  # a mistyped value, taken for the heading
    if name is None and (len(table.columns) > 1 or misread):
        cure = "Name it with --size, or bins with --low and --high."
        raise not_found(table, "column of sizes, such as 'mass_g'", cure)
    name = name or table.columns[0]
    notes.add(f"Read {name!r} as size.")
    return name, measurements(row_counts(table, count, _COUNTS, notes), size=table[name])

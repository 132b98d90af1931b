"""Finding the table in a sheet of cells: its header, and the titles, units and totals around it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geodelta._text import counted
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.io.files.cells import clean_column, clean_text, is_missing, is_number
from geodelta.tables.names import words
from geodelta.tables.units import split_unit

HEAD_ROWS = 300  # the header is looked for among so many rows

_TOTAL = re.compile(r"(grand )?(totals?|totaux|totale|totalt|sum|summe|suma|gesamt|mean|average):?", re.IGNORECASE)
_MEASURE = r"(kg|g|t|mt|tonnes?|tons?|lbs?|ha|(km|m|nmi|nm)\^?[2²]?|cm|mm)"
_SCALE_UNIT = re.compile(rf"({_MEASURE}|n)([/ ]{_MEASURE}(-[12])?)?", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"(decimal )?deg.*|°.?|dd|utc|%|psu|min(utes)?|h|hours?|years?|y+|count|number|no\.?", re.I)


@dataclass(frozen=True)
class Cells:
    """Columns of clean text under their names, with each row's number as a spreadsheet shows it."""

    names: list[str]
    columns: list[pa.Array]
    rows: np.ndarray

    @classmethod
    def of(cls, names: Sequence[str], columns: Sequence[pa.Array], first_row: int) -> Cells:
        rows = np.arange(len(columns[0])) + first_row
        return cls([clean_text(name) for name in names], [clean_column(column) for column in columns], rows)

    def row(self, position: int) -> list[str]:
        return [column[position].as_py() or "" for column in self.columns]

    def without(self, unwanted: np.ndarray) -> Cells:
        if not unwanted.any():
            return self
        return Cells(self.names, [column.filter(~unwanted) for column in self.columns], self.rows[~unwanted])


def find_header(head: Sequence[Sequence[str]], source: str, notes: Notes) -> int:
    """The position of the header: the row above the data that gives the most columns a name of their own.

    >>> find_header([["Cruise report"], [], ["year", "kg"], ["2001", "3"], ["2002", "0"]], "a.csv", Notes())
    2
    """
    rows = {at: [cell.strip() for cell in row] for at, row in enumerate(head) if "".join(row).strip()}
    if not rows:
        raise InputError(f"{source} is empty. Check that it is the right file, and export it again.")
    plain = {at: row for at, row in rows.items() if not _is_remark(row)} or rows
    later = list(plain.values())[len(plain) // 2 :]
    used = _usual_columns(later, bool)
    numeric = _usual_columns(later, is_number)
    data = next((at for at, row in plain.items() if _is_data(row, used, numeric)), None)
    header = _header_of_text(plain, used) if data is None else _header_above(data, rows, used, numeric)
    if header is None:
        at = data or min(rows)
        raise InputError(
            f"{source} has no row of column names above row {at + 1} ({', '.join(rows[at])[:80]}). Add one, "
            "or give the delimiter if the columns are split wrongly."
        )
    if skipped := [at for at in rows if at < header and not rows[at][0].startswith("sep=")]:
        notes.add(f"{source}: skipped {counted(len(skipped), 'row')} of text above the header in row {header + 1}.")
    return header


def _usual_columns(rows: list[list[str]], test: Callable[[str], bool]) -> list[int]:
    """The columns in which at least half of the rows pass a test."""
    passes = Counter(column for row in rows for column, cell in enumerate(row) if test(cell))
    return sorted(column for column, count in passes.items() if 2 * count >= len(rows))


def _cells_at(row: list[str], columns: list[int]) -> list[str]:
    return [row[column] for column in columns if column < len(row) and row[column]]


def _is_data(row: list[str], used: list[int], numeric: list[int]) -> bool:
    """Whether a row fills most columns, with numbers in at least half of those that have them."""
    is_wide = 2 * len(_cells_at(row, used)) > len(used) and not row[0].endswith(":")
    return is_wide and 2 * sum(map(is_number, _cells_at(row, numeric))) >= len(numeric) > 0


def _header_of_text(rows: dict[int, list[str]], used: list[int]) -> int:
    """With no numbers to go by, the first row that names all the columns, or all but one of several."""
    enough = max(len(used) - 1, min(len(used), 2))
    return next((at for at, row in rows.items() if len(_cells_at(row, used)) >= enough), min(rows))


def _header_above(data: int, rows: dict[int, list[str]], used: list[int], numeric: list[int]) -> int | None:
    names = {
        at: len({cell for cell in _cells_at(row, used) if not is_number(cell)}) for at, row in rows.items() if at < data
    }
    named = [at for at, count in names.items() if count and 2 * count >= len(used)]
    named = [at for at in named if not _is_remark(rows[at])] or named[-1:]
    if len(used) == 1:
        return max(named, default=None)
    best = max(named, key=names.__getitem__, default=None)
    is_weak = best is None or 2 * names[best] == len(used)
    return data if is_weak and _names_with_numbers(_cells_at(rows[data], numeric), rows[data]) else best


def _names_with_numbers(over_numbers: list[str], row: list[str]) -> bool:
    """Whether a row of mostly numbers is a header, as where there is a column for each year or species code."""
    if is_number(row[0]):
        return False
    if any(cell[0].isalpha() and not is_missing(cell) for cell in over_numbers):
        return True
    numbers = [float(cell) for cell in over_numbers if re.fullmatch(r"\d+(\.\d+)?([eE][-+]?\d+)?", cell)]
    return len(numbers) == len(over_numbers) > 1 and all(left < right for left, right in pairwise(numbers))


def _is_remark(row: Sequence[str]) -> bool:
    return row[0].startswith(("#", "```", "sep="))


def named_columns(cells: Cells, source: str, notes: Notes) -> tuple[dict[str, pa.Array], np.ndarray]:
    """The rows of data alone, under names that differ, and their row numbers."""
    filled = sum(np.asarray(column.is_valid()).astype(int) for column in cells.columns)
    cells = cells.without(np.asarray(filled == 0))
    for what, find in (("repeating the header", _repeated_headers), ("of remarks", _remarks), ("of totals", _totals)):
        unwanted = find(cells)
        if unwanted.any():
            first = int(unwanted.argmax())
            text = next(filter(None, cells.row(first)))[:40]
            notes.add(f"{source}: skipped {counted(unwanted.sum(), 'row')} {what} (row {cells.rows[first]}, {text!r}).")
            cells = cells.without(unwanted)
    if not len(cells.rows):
        raise InputError(f"{source} has column names but no rows of data. Check the export that made it.")
    cells = _with_units(cells, source, notes)
    kept = [at for at, name in enumerate(cells.names) if name or cells.columns[at].null_count < len(cells.rows)]
    names = distinct_names(cells.names, source, notes)
    return {names[at]: cells.columns[at] for at in kept}, cells.rows


def _repeated_headers(cells: Cells) -> np.ndarray:
    """Where files were joined end to end. Their columns must be in one order."""
    same = np.ones(len(cells.rows), bool)
    for name, column in zip(cells.names, cells.columns, strict=True):
        if name and same.any():
            same &= np.asarray(pc.equal(column, name).fill_null(False))
    return same


def _remarks(cells: Cells) -> np.ndarray:
    """Comment lines, and lone lines of text below a table of three or more columns."""
    alone = np.ones(len(cells.rows), bool)
    for column in cells.columns[1:]:
        alone &= np.asarray(column.is_null())
    remarks = alone & np.asarray(pc.match_substring_regex(cells.columns[0], "^(#[ #]|```)").fill_null(False))
    at = len(alone) - 1
    while len(cells.columns) > 2 and at > 0 and alone[at] and not is_number(cells.row(at)[0]):
        remarks[at] = True
        at -= 1
    return remarks


def _totals(cells: Cells) -> np.ndarray:
    """Last rows that begin with a word such as "Total", if no row above them does."""
    totals = np.zeros(len(cells.rows), bool)
    for at in range(len(totals) - 1, 0, -1):
        column, label = next((column, text) for column, text in enumerate(cells.row(at)) if text)
        if not _TOTAL.fullmatch(label) or pc.index(cells.columns[column], label).as_py() < at:
            break
        totals[at] = True
    return totals


def _with_units(cells: Cells, source: str, notes: Notes) -> Cells:
    """Move a row of units into the names above it, where units are looked for."""
    if len(cells.rows) < 2:
        return cells
    units = [text.strip("()[] -–") for text in cells.row(0)]
    over_numbers = [unit for unit, below in zip(units, cells.row(1), strict=True) if unit and is_number(below)]
    known = [unit for unit in over_numbers if _SCALE_UNIT.fullmatch(unit) or _OTHER_UNIT.fullmatch(unit)]
    if any(map(is_number, units)) or (any(units) and 2 * len(known) <= len(over_numbers)):
        return cells
    place = f"{source}, row {cells.rows[0]}"
    names = [_name_with_unit(name, unit, place) for name, unit in zip(cells.names, units, strict=True)]
    notes.add(f"{place} was read as the columns' units.")
    return Cells(names, [column[1:] for column in cells.columns], cells.rows[1:])


def _name_with_unit(name: str, unit: str, place: str) -> str:
    if not _SCALE_UNIT.fullmatch(unit):
        return name
    named = split_unit(name)[1]
    given = split_unit(unit)[1]
    if words(name).endswith(f"_{words(unit)}") or (any(named) and named == given) or words(unit) == "n":
        return name
    if any(named) and any(given):
        raise InputError(f"{place} gives the unit {unit!r} for column {name!r}, whose name has another. Correct one.")
    return f"{name} ({unit})"


def distinct_names(names: Sequence[str], source: str, notes: Notes) -> list[str]:
    """Number the unnamed columns, and every column that shares a name, so that none is taken for another.

    >>> distinct_names(["", "kg", "kg", "year"], "a.csv", Notes())
    ['column_1', 'kg_column_2', 'kg_column_3', 'year']
    """
    counts = Counter(names)
    distinct = [
        name if name and counts[name] == 1 else f"{name}_column_{at}".lstrip("_") for at, name in enumerate(names, 1)
    ]
    if renamed := [new for name, new in zip(names, distinct, strict=True) if name and name != new]:
        notes.add(f"{source} repeats a column name, so these were numbered: {', '.join(renamed[:8])}.")
    return distinct

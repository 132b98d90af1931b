"""Cells from Excel workbooks."""

import datetime
import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest
from typing import Any

import pyarrow as pa

from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.io.files.cells import is_ambiguous
from geodelta.io.files.layout import HEAD_ROWS, Cells, find_header
from geodelta.io.files.limits import check_shape
from geodelta.io.files.options import choose_table
from geodelta.io.files.unpack import Contents, damaged


def sheet_cells(contents: Contents, decimal: str | None, notes: Notes) -> Cells:
    """The chosen sheet as text, so that one set of rules serves sheets and CSV files."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other things that are not data
            values = _xlsx_rows(contents) if contents.kind == "xlsx" else _xls_rows(contents)
            rows = list(_text_rows(values, decimal or ".", contents.source))
    except InputError:
        raise
    except Exception as error:  # the two libraries let their parsers' own errors through
        raise damaged(contents.source, error) from error
    header = find_header(rows[:HEAD_ROWS], contents.source, notes)
    columns = list(zip_longest(*rows[header:], fillvalue=""))
    names = [cells[0] for cells in columns]
    return Cells.of(names, [pa.array(cells[1:], pa.string()) for cells in columns], header + 2)


def _xlsx_rows(contents: Contents) -> Iterator[Sequence[Any]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(contents.data), read_only=True, data_only=True, keep_links=False)
    names = []
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut the table short
        head = islice(sheet.iter_rows(values_only=True), HEAD_ROWS)
        if (sheet.sheet_state == "visible" or contents.sheet) and any(cell is not None for row in head for cell in row):
            names.append(sheet.title)
    return book[choose_table(names, contents.sheet, contents.source)].iter_rows(values_only=True)


def _xls_rows(contents: Contents) -> Iterator[Sequence[Any]]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    book = xlrd.open_workbook(file_contents=contents.data, logfile=io.StringIO())
    names = [sheet.name for sheet in book.sheets() if sheet.nrows and (not sheet.visibility or contents.sheet)]
    sheet = book.sheet_by_name(choose_table(names, contents.sheet, contents.source))
    return ([value(cell) for cell in row] for row in sheet.get_rows())


def _text_rows(rows: Iterable[Sequence[Any]], decimal: str, source: str) -> Iterator[list[str]]:
    width = 0
    for count, row in enumerate(rows, 1):
        cells = [_text(value, decimal) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        check_shape(count, width, source)
        yield cells


def _text(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0").replace(".", decimal)
        return f"{text}0" if is_ambiguous(text) else text  # 1.2340 cannot be taken for thousands
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return "" if value is None else str(value)

"""Splitting CSV and its relatives into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from statistics import mode

import pyarrow as pa
from pyarrow import csv as arrow_csv

from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.io.files.cells import is_number
from geodelta.io.files.layout import HEAD_ROWS, Cells, find_header
from geodelta.io.files.limits import check_shape

_HEAD_BYTES = 1 << 20  # enough to hold the header, so that a large file is not decoded just to find it
_BATCH_ROWS = 50_000  # held as Python strings at one time, which take many times the file's size


def find_delimiter(data: bytes) -> str:
    """The character that splits most lines into the same number of cells.

    >>> find_delimiter(b"year;kg\\n2001;1,5\\n2002;2,5\\n"), find_delimiter(b"year kg\\n2001 1.5\\n")
    (';', ' ')
    """
    lines = [re.sub('"[^"]*"', "text", line) for line in _head(data).split("\n", HEAD_ROWS)[:HEAD_ROWS]]
    if declared := re.match(r"sep=([ -~\t])", lines[0]):
        return declared[1]
    lines = [line for line in lines if line.strip() and not line.startswith("# ")] or lines
    if "," not in lines[0] and all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in lines[1:]):
        return ";"  # one column, perhaps with decimal commas
    agreeing = {mark: _agreeing([line.count(mark) for line in lines]) for mark in "\t;|,"}
    best = max(agreeing, key=agreeing.__getitem__)
    if agreeing[best]:
        return best
    spaced = _agreeing([len(line.split()) - 1 for line in lines]) and any(map(is_number, lines[-1].split()))
    return " " if spaced else ","


def _agreeing(counts: list[int]) -> int:
    """How many lines share the commonest count of a delimiter, if at least half have one."""
    present = Counter(filter(None, counts))
    return max(present.values()) if 2 * present.total() >= len(counts) else 0


def _head(data: bytes) -> str:
    return data[:_HEAD_BYTES].decode(errors="ignore")


def split(data: bytes, delimiter: str, source: str, notes: Notes, *, first_row: int = 1) -> Cells:
    """Cells from UTF-8 text. Regular files go to Arrow's parser; the rest, and all diagnosis, to Python's."""
    text = _head(data)
    if text.lstrip().lower().startswith(("<!doctype", "<html", "<?xml", "version https://git-lfs")):
        raise InputError(f"{source} is a web page or a link, not a table. Download the data file itself, as CSV.")
    if re.match(r'\s*\[?\s*\{\s*"', text):
        raise InputError(f"{source} holds JSON. If it is GeoJSON, unpack it and name it .geojson; else save it as CSV.")
    widest = max(line.count(delimiter) for line in text.split("\n", HEAD_ROWS)[:HEAD_ROWS])
    check_shape(data.count(b"\n"), widest, source)
    if delimiter == " ":
        data = re.sub(rb"(?m)^ +| +$", b"", data.replace(b"\t", b" "))
        text = _head(data)
    head = list(islice(_records(text, delimiter, source, first_row, strict=False), HEAD_ROWS))
    header = find_header(head, source, notes)
    names = [head[header][0].removeprefix("# "), *head[header][1:]]
    below = first_row + header + 1
    if _has_row_names(text, head[header:]):
        names = ["", *names]
    columns = _regular_columns(data, delimiter, header + 1, len(names))
    if columns is None:
        records = islice(_records(data.decode(), delimiter, source, first_row, strict=True), header + 1, None)
        columns = _irregular_columns(records, names, head[header + 1 :], source, below)
    return Cells.of(names, columns, below)


def _records(text: str, delimiter: str, source: str, first_row: int, *, strict: bool) -> Iterator[list[str]]:
    row = first_row
    try:
        for record in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict):
            yield record
            row += 1
    except csv.Error as error:
        raise InputError(
            f'{source}, row {row}: a quotation mark (") opens a cell and does not close it ({error}). '
            "Remove it, or add the closing one."
        ) from None


def _has_row_names(text: str, rows: list[list[str]]) -> bool:
    """R's write.table starts each row with a quoted name, and gives that column no header."""
    longer = [len(row) == len(rows[0]) + 1 and row[-1] != "" for row in rows[1:-1] or rows[1:]]
    return bool(longer) and all(longer) and re.match(r'".*\n"', text) is not None


def _regular_columns(data: bytes, delimiter: str, skip: int, width: int) -> list[pa.Array] | None:
    """The columns, if each line is one whole row."""
    if delimiter == " " or f'{delimiter} "'.encode() in data:
        return None
    body = data.split(b"\n", skip)[-1] if data.count(b"\n") >= skip else b""
    if data[: len(data) - len(body)].count(b'"') % 2 or data[data.rfind(b"\n", 0, -1) + 1 :].count(b'"') % 2:
        return None
    names = [str(at) for at in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    lines = body.count(b"\n") + (not body.endswith(b"\n"))
    return [column.combine_chunks() for column in table.columns] if table.num_rows == lines else None


def _irregular_columns(
    records: Iterator[list[str]], names: list[str], sample: list[list[str]], source: str, first_row: int
) -> list[pa.Array]:
    """Rows may leave off empty cells and trailing text, but not a column of numbers: a value may have slipped."""
    width = len(names)
    numeric = [at for row in sample for at, cell in enumerate(row[:width]) if is_number(cell.strip())]
    needed = max(numeric, default=-1) + 1
    usual = mode([len(row) for row in sample if row] or [width])
    numbered = enumerate(records, first_row)
    batches = [[pa.array([], pa.string())] * width]
    while batch := list(islice(numbered, _BATCH_ROWS)):
        for row, record in batch:
            if len(record) != width and _has_slipped(record, needed, width, usual):
                raise InputError(
                    f"{source}, row {row} has {len(record)} cells where the header has {width} "
                    f"({', '.join(record)[:80]}). Look for a missing or extra delimiter, a decimal comma outside "
                    "quotation marks, or a file cut short."
                )
        padded = [record[:width] + [""] * (width - len(record)) for _, record in batch]
        batches.append([pa.array(column, pa.string()) for column in zip(*padded, strict=True)])
    return [pa.concat_arrays(parts) for parts in zip(*batches, strict=True)]


def _has_slipped(record: list[str], needed: int, width: int, usual: int) -> bool:
    if not "".join(record[1:]).strip() and not any(is_number(cell.strip()) for cell in record[:1]):
        return False  # an empty line, or a remark
    if len(record) > width:
        return len(record) != usual or bool("".join(record[width:]).strip())
    return len(record) < needed

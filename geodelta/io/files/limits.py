"""Size limits, far above any real survey, so that a wrong or damaged file is refused before it fills the memory."""

from geodelta.errors import InputError

MAX_BYTES = 1_000_000_000  # on disk, and again when unpacked
MAX_ROWS = 10_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 100_000_000
MAX_R_OBJECTS = 5_000_000  # vectors, lists and attributes: a polygon takes about ten

_ADVICE = "Export only the years, species and columns that you need."


def check_bytes(size: int, source: str, *, unpacked: bool = False) -> None:
    if size > MAX_BYTES:
        verb = "unpacks to" if unpacked else "holds"
        raise InputError(f"{source} {verb} more than the limit of {MAX_BYTES / 1e6:,.0f} MB. {_ADVICE}")


def check_shape(rows: int, columns: int, source: str) -> None:
    check_count(rows, "rows", source)
    check_count(columns, "columns", source)
    check_count(rows * columns, "cells", source)


def check_count(count: int, what: str, source: str) -> None:
    limit = {"rows": MAX_ROWS, "columns": MAX_COLUMNS, "cells": MAX_CELLS, "R objects": MAX_R_OBJECTS}[what]
    if count > limit:
        raise InputError(f"{source} has more than the limit of {limit:,} {what}. {_ADVICE}")

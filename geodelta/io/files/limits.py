"""Size limits, far above any real survey, so that a wrong or damaged file is refused before it fills the memory."""

from geodelta.errors import InputError

MAX_BYTES = 1_000_000_000  # on disk, and again when unpacked
MAX_ROWS = 10_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 100_000_000

_ADVICE = "Export only the years, species and columns that you need."


def check_bytes(size: int, source: str, *, unpacked: bool = False) -> None:
    if size > MAX_BYTES:
        verb = "unpacks to" if unpacked else "holds"
        raise InputError(f"{source} {verb} more than the limit of {MAX_BYTES / 1e6:,.0f} MB. {_ADVICE}")


def check_shape(rows: int, columns: int, source: str) -> None:
    counts = {"rows": (rows, MAX_ROWS), "columns": (columns, MAX_COLUMNS), "cells": (rows * columns, MAX_CELLS)}
    for what, (count, limit) in counts.items():
        if count > limit:
            raise InputError(f"{source} has more than the limit of {limit:,} {what}. {_ADVICE}")

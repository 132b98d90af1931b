"""DATRAS records of single fish (CA), whose lengths are classes in mm or cm, as a code on each row says."""

import pandas as pd

from geodelta._files import PathLike
from geodelta.io.agencies.datras.exchange import is_exchange_text, read_fish_records
from geodelta.io.agencies.datras.raising import UNIT_CM, WIDTH_CM
from geodelta.io.files.options import Options
from geodelta.io.files.table import TableFile
from geodelta.tables.columns import matching
from geodelta.tables.names import as_text
from geodelta.tables.values import numbers

_CLASS = ("LngtClass", "LngtClas", "LengthClass")
_CODE = ("LngtCode", "LengthCode")


def read_table_or_fish(path: PathLike, **reading: str | None) -> pd.DataFrame:
    """The CA records if the file is exchange data, and otherwise its table."""
    file = TableFile(path, Options(**reading))
    return read_fish_records(file) if is_exchange_text(file) else file.frame


def class_midpoints(table: pd.DataFrame) -> pd.Series | None:
    """The middle of each row's length class in cm, if the table has DATRAS's classes and codes."""
    classes = matching(table, _CLASS)
    codes = matching(table, _CODE)
    if not (classes and codes):
        return None
    code = as_text(table[codes[0]]).fillna(".")  # among numbers, the code "." was read as a gap
    lower = numbers(table[classes[0]])
    return (lower.where(lower > 0) * code.map(UNIT_CM) + code.map(WIDTH_CM) / 2).astype(float).rename(classes[0])

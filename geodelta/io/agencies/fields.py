"""A table whose columns are looked up by what they hold, as one agency heads them differently in different exports."""

from collections.abc import Iterable, Mapping

import pandas as pd

from geodelta.tables.names import as_text, normalise
from geodelta.tables.table import Table
from geodelta.tables.values import numbers

Spellings = Mapping[str, str]
"""Each field's headings, the best first, with commas between. Case and punctuation do not count."""


def find_fields(frame: pd.DataFrame, spellings: Spellings) -> dict[str, str]:
    """The heading of each field that a table has."""
    headings = {normalise(name): name for name in frame.columns[::-1]}
    found = {}
    for field, usual in spellings.items():
        present = [headings[name] for name in map(normalise, usual.split(",")) if name in headings]
        if present:
            found[field] = present[0]
    return found


class Fields:
    """The user's headings are left as they are, since formulas and options name them."""

    def __init__(self, table: Table, spellings: Spellings) -> None:
        self.table = table
        self.headings = find_fields(table.frame, spellings)

    def __contains__(self, field: str) -> bool:
        return field in self.headings

    def named(self, fields: Iterable[str]) -> list[str]:
        """The headings of those of the fields that are there."""
        return [self.headings[field] for field in fields if field in self]

    def column(self, field: str) -> pd.Series:
        """A field's values, which are all missing if the table lacks it."""
        frame = self.table.frame
        return frame[self.headings[field]] if field in self else pd.Series(float("nan"), frame.index)

    def numbers(self, field: str) -> pd.Series:
        return numbers(self.column(field), source=self.table.source)

    def codes(self, field: str) -> pd.Series:
        """As text in capitals, and empty where missing."""
        return as_text(self.column(field)).fillna("").str.upper()

    def keys(self, fields: Iterable[str]) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([as_text(self.column(field)).fillna("") for field in fields])

    def put(self, field: str, values: object, heading: str | None = None) -> None:
        """Replace a field's values or, with a `heading`, add a column that stands for the field from now on."""
        if heading is not None:
            while heading in self.table.frame:
                heading += "_"
            self.headings[field] = heading
        self.table.frame = self.table.frame.assign(**{self.headings[field]: values})

"""Keeping some of a table's rows, as ``where=`` and ``--where`` ask."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.findings import Notes
from geodelta.tables.columns import find_column
from geodelta.tables.names import as_text, spelling
from geodelta.tables.rows import table_error


def select(
    frame: pd.DataFrame,
    where: Mapping[str, Any] | None,
    source: str | None = None,
    notes: Notes | None = None,
    *,
    noun: str = "haul",
) -> np.ndarray:
    """Which rows have the given value, or one of the given values, in each column. `notes` are told how many."""
    chosen = np.ones(len(frame), bool)
    for given, wanted in (where or {}).items():
        name = find_column(frame, given, source=source)
        values = as_text(frame[name])
        wanted = as_text(pd.Series(list(wanted) if pd.api.types.is_list_like(wanted) else [wanted], dtype=object))
        kept = chosen & values.map(spelling).isin(wanted.map(spelling)).to_numpy()
        if not kept.any():
            others = f"Its values are {listed(values[chosen].dropna().unique(), 20)}."
            raise table_error(frame, f"no {noun} has {name!r} of {listed(wanted)}.", others, source)
        if notes is not None:
            before = counted(chosen.sum(), noun)
            notes.add(f"Kept the {kept.sum():,} of {before} with {name!r} of {listed(wanted, 5)}.")
        chosen = kept
    return chosen


def where_advice(name: str, value: str) -> str:
    return f"Keep one with {spelled('where', {name: value})}."

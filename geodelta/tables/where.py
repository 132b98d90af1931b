"""Keeping some of a table's rows, as ``where=`` and ``--where`` ask."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geodelta._text import counted, listed
from geodelta.errors import InputError
from geodelta.tables.columns import find_column
from geodelta.tables.species import as_text, spelling


def select(
    frame: pd.DataFrame, where: Mapping[str, Any] | None, source: str, notes: list[str], *, noun: str = "haul"
) -> np.ndarray:
    """Which rows have the given value, or one of the given values, in each column."""
    chosen = np.ones(len(frame), bool)
    for given, wanted in (where or {}).items():
        name = find_column(frame, given, source=source)
        values = as_text(frame[name])
        wanted = as_text(pd.Series(list(wanted) if pd.api.types.is_list_like(wanted) else [wanted], dtype=object))
        has = values.map(spelling).isin(wanted.map(spelling)).to_numpy()
        if not (chosen & has).any():
            raise InputError(
                f"{source}: no {noun} has {name!r} of {listed(wanted)}. "
                f"Its values are {listed(values[chosen].dropna().unique(), 20)}."
            )
        before, chosen = counted(chosen.sum(), noun), chosen & has
        notes.append(f"Kept the {chosen.sum():,} of {before} with {name!r} of {listed(wanted, 5)}.")
    return chosen


def where_advice(name: str, value: str) -> str:
    return f'Keep one with where={{{name!r}: {value!r}}} (--where "{name}={value}").'

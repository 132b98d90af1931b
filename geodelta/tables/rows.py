"""Columns of measurements: read as numbers, and sifted so that each row left out is counted with its reason."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import counted
from geodelta.errors import InputError
from geodelta.stats.regression import Floats


class TooFewError(InputError):
    """The data are too few or too alike to fit. Among groups, this sets one aside and lets the rest go on."""


def numbers(values: ArrayLike, name: str) -> pd.Series:
    """One column as floats. Missing values stay; anything else that is no number is an error."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if np.ndim(values) > 1:
        raise InputError(f"{name} has the shape {np.shape(values)}, but must be one column of numbers. Select one.")
    column = pd.Series(values if np.ndim(values) else [values])
    label = name if column.name is None else f"Column {column.name!r}"
    if column.dtype.kind in "bcmM":
        raise InputError(f"{label} holds values of type {column.dtype}, but must hold measurements. Choose another.")
    if column.dtype.kind not in "iuf":
        column = column.astype(object)
    parsed = pd.to_numeric(column, errors="coerce").astype(float)
    for position in np.flatnonzero(parsed.isna() & column.notna()):
        if str(column.iloc[position]).strip():
            raise InputError(
                f"{label} holds {column.iloc[position]!r} in row {column.index[position]}, which is not a number. "
                "Correct it or leave it empty."
            )
    return parsed


def measurements(counts: ArrayLike | None, **columns: ArrayLike) -> pd.DataFrame:
    """Columns side by side, paired by position and under the first one's index, with a ``count`` for each row."""
    given = {name: numbers(values, name) for name, values in columns.items()}
    first = next(iter(given.values()))
    if counts is not None:
        given["count"] = numbers(counts, "count")
    if len({len(column) for column in given.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(column):,}" for name, column in given.items())
        raise InputError(
            f"The columns differ in their number of values: {sizes}. Give one value of each for every row."
        )
    return pd.DataFrame({"count": 1.0} | {name: column.to_numpy() for name, column in given.items()}, index=first.index)


def unusable(column: pd.Series, name: str, *, zero_allowed: bool = False) -> dict[str, pd.Series]:
    """The reasons why a measurement cannot be used, each with the rows that it covers."""
    return {
        f"{name} is missing": column.isna(),
        f"{name} is negative": column < 0,
        f"{name} is zero": (column == 0) & (not zero_allowed),
        f"{name} is infinite": np.isinf(column),
    }


def sift(rows: pd.DataFrame, reasons: Mapping[str, pd.Series]) -> tuple[pd.DataFrame, Counter[str]]:
    """The rows to which no reason applies, and how many fell to each. A row counts under its first reason."""
    keep = np.ones(len(rows), dtype=bool)
    excluded: Counter[str] = Counter()
    for reason, mask in reasons.items():
        hit = keep & np.asarray(mask, dtype=bool)
        excluded[reason] = int(hit.sum())
        keep &= ~hit
    return rows[keep], +excluded


def exclusion_notes(excluded: Mapping[str, int]) -> tuple[str, ...]:
    return tuple(f"Left out {counted(count, 'row')}: {reason}." for reason, count in excluded.items())


def too_few(problem: str, excluded: Mapping[str, int]) -> TooFewError:
    return TooFewError(" ".join([problem, *exclusion_notes(excluded)]))


def positive(values: ArrayLike, name: str) -> Floats:
    """Measurements for a formula. A missing one stays missing in the result."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from error
    wrong = np.flatnonzero((array <= 0) | np.isinf(array))
    if wrong.size:
        place = f" in row {values.index[wrong[0]] if isinstance(values, pd.Series) else wrong[0]}" * bool(array.ndim)
        raise InputError(
            f"{name} is {array.flat[wrong[0]]:g}{place}, but must be a finite number above zero. "
            "Correct it, or make it NaN if it stands for a missing value."
        )
    return array

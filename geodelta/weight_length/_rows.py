"""Columns of measurements: read as numbers, and sifted so that each row left out is counted with its reason."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta.errors import InputError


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
    return tuple(f"Left out {several(count, 'row')}: {reason}." for reason, count in excluded.items())


def too_few(problem: str, excluded: Mapping[str, int]) -> TooFewError:
    return TooFewError(" ".join([problem, *exclusion_notes(excluded)]))


def several(count: float, noun: str) -> str:
    """A count with its noun.

    >>> several(1, "row"), several(12000, "row"), several(4799.288, "individual")
    ('1 row', '12,000 rows', '4,799.29 individuals')
    """
    amount = f"{count:,.0f}" if count == round(count) else f"{count:,.6g}" if count < 1e5 else f"{count:,.1f}"
    return f"{amount} {noun}{'' if count == 1 else 's'}"


def require_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{name} is {value}, but must be a finite number above zero.")


class Readable:
    """A result that shows its summary at the prompt and in a notebook, as it does when printed."""

    def __repr__(self) -> str:
        return str(self)

    def __str__(self) -> str:
        raise NotImplementedError

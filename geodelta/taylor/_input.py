"""Checks on the user's columns and settings."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import counted
from geodelta.errors import InputError

Names = str | Sequence[str]


def as_list(names: Names | None) -> list[str]:
    """One name, several or none, as a list without repeats."""
    if names is None:
        return []
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))


def column(frame: pd.DataFrame, name: str) -> pd.Series:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected a pandas DataFrame with a row for each sample, not a {type(frame).__name__}.")
    found = list(frame.columns).count(name) if isinstance(name, str | int) else 0
    if found > 1:
        raise InputError(f"There are {found} columns named {name!r}. Give each its own name.")
    if not found:
        given = repr(name) if isinstance(name, str | int) else f"of type {type(name).__name__}"
        raise InputError(f"There is no column {given}. Name one of: {', '.join(map(str, frame.columns))}.")
    return frame[name]


def as_series(values: ArrayLike, name: str) -> pd.Series:
    """Values with the labels that messages call them by: their own if they have any."""
    if isinstance(values, pd.Series):
        return values.rename(name) if values.name is None else values
    cells = np.asarray(values, dtype=object)
    if cells.ndim != 1:
        raise InputError(f"{name} has {cells.ndim} dimensions, but must be a flat list of numbers.")
    return pd.Series(cells, name=name)


def refuse(bad: ArrayLike, values: pd.Series, rule: str) -> None:
    """Raise an error that names the first of the rows marked ``bad``, if there is one."""
    rows = np.flatnonzero(np.asarray(bad))
    if rows.size:
        value = values.iloc[rows[0]]
        shown = "empty" if pd.isna(value) else f"{value:g}" if isinstance(value, Real) else repr(str(value))
        others = f" (and {rows.size - 1} more like it)" if rows.size > 1 else ""
        place = f"{values.index.name or 'row'} {values.index[rows[0]]}"
        raise InputError(f"{values.name!r} is {shown} in {place}{others}, but {rule}")


def numbers(values: pd.Series) -> pd.Series:
    """Finite floats, with NaN where a value is missing."""
    plain = values if pd.api.types.is_numeric_dtype(values) else values.astype(object)
    parsed = pd.to_numeric(plain, errors="coerce").astype(float)
    refuse(values.notna() & ~np.isfinite(parsed), values, "must be a finite number. Correct it, or leave it empty.")
    return parsed


def amounts(values: pd.Series) -> pd.Series:
    """Numbers that cannot be negative."""
    parsed = numbers(values)
    refuse(parsed < 0, parsed, "cannot be negative. If it stands for a missing value, leave it empty.")
    return parsed


def samples(
    frame: pd.DataFrame, value: str, effort: str | None, keys: Sequence[str]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The usable samples as columns ``row`` (the position in ``frame``), ``value`` and ``effort``, and notes."""
    values = amounts(column(frame, value))
    efforts = pd.Series(1.0, index=frame.index) if effort is None else amounts(column(frame, effort))
    refuse((efforts == 0) & (values > 0), efforts, f"{value!r} is above 0 there. Correct it, or leave it empty.")
    gaps = {value: values.isna(), str(effort): ~(efforts > 0)} | {key: column(frame, key).isna() for key in keys}
    usable, notes = np.ones(len(frame), dtype=bool), []
    for name, gap in gaps.items():
        if lost := int((usable & gap.to_numpy()).sum()):
            notes.append(f"Left out {counted(lost, 'row')} with no {name}.")
        usable &= ~gap.to_numpy()
    if not usable.any():
        raise InputError(" ".join([f"No row has a usable {value!r}.", *notes, "Check the table and the column names."]))
    notes += [note for key in keys if (note := _lookalikes(frame[key]))]
    table = pd.DataFrame({"row": np.arange(len(frame)), "value": values.to_numpy(), "effort": efforts.to_numpy()})
    return table[usable].reset_index(drop=True), tuple(notes)


def _lookalikes(labels: pd.Series) -> str:
    """A warning of the first two labels that may be one, typed in two ways."""
    seen: dict[str, str] = {}
    for label in labels.dropna().unique():
        if isinstance(label, str):
            plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
            if (first := seen.setdefault(plain, label)) != label:
                return (
                    f"Warning: {labels.name} {first!r} and {label!r} are kept apart. If they are one, spell them alike."
                )
    return ""


def exclusions(reasons: pd.Series, noun: str) -> tuple[str, ...]:
    """A sentence for each reason, with the number of things that it excluded."""
    return tuple(f"Left out {counted(count, noun)} with {why}." for why, count in reasons.value_counts().items())

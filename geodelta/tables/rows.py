"""Bad rows: refused by name, or sifted out and counted with their reason. A row's name is its label in the index."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import counted
from geodelta.errors import InputError
from geodelta.findings import Finding

_ROWS_NAMED = 5  # keeps a message short when a whole column is wrong
_LONGEST_VALUE = 40  # characters, for a cell that holds a page of text


class TooFewError(InputError):
    """The data are too few or too alike to fit. Among groups, this sets one aside and lets the rest go on."""


def table_error(rows: pd.DataFrame | pd.Series, cause: str, advice: str = "", source: str | None = None) -> InputError:
    """An error about a table or a column, which starts with its source if that is known."""
    source = source or rows.attrs.get("source")
    return InputError(Finding(f"{source}: {cause}" if source else cause, advice, "failed"))


def name_rows(labels: ArrayLike, values: ArrayLike | None = None) -> str:
    """The first few rows for a message, each with its value if those are given.

    >>> name_rows([2], ["two"]), name_rows(range(2, 9))
    ("row 2 ('two')", 'rows 2, 3, 4, 5, 6 and 2 more')
    """
    index = pd.Index(labels)
    shown = [str(label) for label in index[:_ROWS_NAMED]]
    if values is not None:
        shown = [f"{label} ({_shown(value)})" for label, value in zip(shown, np.asarray(values), strict=False)]
    noun = "rows" if len(index) > 1 else "row"
    more = f" and {len(index) - _ROWS_NAMED:,} more" if len(index) > _ROWS_NAMED else ""
    return f"{noun} {', '.join(shown)}{more}"


def refuse(
    rows: pd.DataFrame | pd.Series,
    bad: ArrayLike,
    problem: str,
    cure: str,
    values: ArrayLike | None = None,
    *,
    source: str | None = None,
) -> None:
    """Raise an error that names the first few `bad` rows, if there are any.

    For a Series, `problem` follows its name, and its values are shown. For a DataFrame, `problem` is a whole clause.

    >>> depth = pd.Series([40, -9], index=[2, 3], name="depth")
    >>> refuse(depth, depth < 0, "is negative", "Correct it.", source="tows.csv")
    Traceback (most recent call last):
    geodelta.errors.InputError: tows.csv: 'depth' is negative in row 3 (-9). Correct it.
    """
    positions = np.flatnonzero(np.asarray(bad))
    if not len(positions):
        return
    if isinstance(rows, pd.Series):
        problem = f"{rows.name!r} {problem}"
        values = rows if values is None else values
    named = name_rows(rows.index[positions], None if values is None else np.asarray(values)[positions])
    raise table_error(rows, f"{problem} in {named}.", cure, source)


def missing(column: pd.Series) -> np.ndarray:
    """Which rows have no value. Blank text and an empty shape are none."""
    absent = column.isna().to_numpy()
    if column.dtype.name == "geometry":
        return absent | np.asarray(column.array.is_empty)
    if column.dtype.kind == "O":
        return absent | column.astype(str).str.strip().eq("").to_numpy(bool)
    return absent


def refuse_missing(column: pd.Series, cure: str, *, source: str | None = None) -> None:
    source = source or column.attrs.get("source")
    refuse(column.to_frame(), missing(column), f"{column.name!r} is missing", cure, source=source)


def unusable(column: pd.Series, name: str, *, zero_allowed: bool = False) -> dict[str, pd.Series]:
    """The reasons why a measurement cannot be used, each with the rows that it covers."""
    reasons = {f"{name} is missing": column.isna(), f"{name} is negative": column < 0}
    if not zero_allowed:
        reasons[f"{name} is zero"] = column == 0
    return reasons | {f"{name} is infinite": np.isinf(column)}


def sort_out(rows: pd.DataFrame, reasons: Mapping[str, ArrayLike]) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """The rows to which no reason applies, and those that fell to each. A row falls to its first reason."""
    keep = np.ones(len(rows), dtype=bool)
    lost = {}
    for reason, applies in reasons.items():
        hit = keep & np.asarray(applies, dtype=bool)
        if hit.any():
            lost[reason] = rows[hit]
        keep &= ~hit
    return rows[keep], lost


def sift(rows: pd.DataFrame, reasons: Mapping[str, ArrayLike]) -> tuple[pd.DataFrame, Counter[str]]:
    """As `sort_out`, with the number of rows that fell to each reason."""
    kept, lost = sort_out(rows, reasons)
    return kept, Counter({reason: len(each) for reason, each in lost.items()})


def exclusion_notes(excluded: Mapping[str, int], noun: str = "row") -> tuple[Finding, ...]:
    return tuple(Finding(f"Left out {counted(count, noun)}: {reason}.") for reason, count in excluded.items())


def too_few(problem: str, excluded: Mapping[str, int]) -> TooFewError:
    return TooFewError(" ".join([problem, *exclusion_notes(excluded)]))


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return ", ".join(map(_shown, value))
    if isinstance(value, str):
        return repr(str(value)[:_LONGEST_VALUE])
    if pd.isna(value) is True:
        return "empty"
    return f"{value:.8g}" if isinstance(value, float | np.floating) else str(value)[:_LONGEST_VALUE]

"""Reading a column, or any list of values, as numbers."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from geodelta.errors import InputError
from geodelta.tables.frames import as_pandas
from geodelta.tables.rows import missing, refuse, table_error

Keep = Literal["finite", "missing", "infinite"]
"""What may stay among numbers: only finite ones, missing ones too, or those and infinite ones."""


def as_series(values: ArrayLike, name: str) -> pd.Series:
    """One column, with the name and the row labels that messages call it by: its own, if it has any."""
    values = as_pandas(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    shape = np.shape(values if hasattr(values, "shape") else np.asarray(values, dtype=object))  # lists may be ragged
    if len(shape) > 1:
        raise InputError(f"{name} has the shape {shape}, but must be one column of numbers. Select one.")
    column = values if isinstance(values, pd.Series) else pd.Series(values if shape else [values])
    return column.rename(name) if column.name is None else column


def numbers(values: ArrayLike, name: str = "values", *, keep: Keep = "missing", source: str | None = None) -> pd.Series:
    """One column as floats, with NaN where a value is missing. What is no number, or not to be kept, is refused.

    >>> numbers(["1.5", " ", 2]).tolist()
    [1.5, nan, 2.0]
    """
    column = as_series(values, name)
    if column.dtype.kind in "cmM":
        kind = "complex numbers" if column.dtype.kind == "c" else "dates or times"
        cause = f"column {column.name!r} holds {kind}, but must hold plain numbers."
        raise table_error(column, cause, "Name another column.", source)
    plain = column if column.dtype.kind in "biuf" else pd.to_numeric(column.astype(object), errors="coerce")
    floats = plain.to_numpy(dtype=float, na_value=np.nan, copy=True)
    bad = np.isnan(floats) if keep == "infinite" else ~np.isfinite(floats)
    cure = "Write plain numbers, with a point for decimals."
    if keep != "finite" and bad.any():
        bad &= ~missing(column)
        cure += " Leave a missing value empty."
    refuse(column, bad, "is not a finite number", cure, source=source)
    parsed = pd.Series(floats, column.index, name=column.name)
    parsed.attrs = column.attrs
    return parsed


def amounts(values: ArrayLike, name: str = "values", *, keep: Keep = "missing", source: str | None = None) -> pd.Series:
    """Numbers that cannot be negative."""
    parsed = numbers(values, name, keep=keep, source=source)
    cure = "If the number stands for a missing value, leave the cell empty."
    refuse(parsed, parsed < 0, "is negative", cure, source=source)
    return parsed


def measured(values: ArrayLike, name: str) -> pd.Series:
    """Numbers that are yet to be sifted by `rows.unusable`. True and false are no measurements."""
    column = as_series(values, name)
    if column.dtype.kind == "b":
        cause = f"column {column.name!r} holds true or false, but must hold measurements."
        raise table_error(column, cause, "Name another column.")
    return numbers(column, keep="infinite")


def measurements(counts: ArrayLike | None, **columns: ArrayLike) -> pd.DataFrame:
    """Columns side by side, paired by position and under the first one's index, with a ``count`` for each row."""
    given = {name: measured(values, name) for name, values in columns.items()}
    first = next(iter(given.values()))
    if counts is not None:
        given["count"] = measured(counts, "count")
    if len({len(column) for column in given.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(column):,}" for name, column in given.items())
        raise InputError(
            f"The columns differ in their number of values: {sizes}. Give one value of each for every row."
        )
    return pd.DataFrame({"count": 1.0} | {name: column.to_numpy() for name, column in given.items()}, index=first.index)


def positive(values: ArrayLike, name: str) -> NDArray[np.float64]:
    """Measurements of any shape for a formula. A missing one stays missing in the result."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from error
    bad = (array <= 0) | np.isinf(array)
    if not bad.any():
        return array
    cure = "Correct it, or make it NaN if it stands for a missing value."
    if array.ndim:
        column = values if isinstance(values, pd.Series) else pd.Series(array.ravel())
        refuse(column.rename(name), bad.ravel(), "is not a finite number above zero", cure)
    raise InputError(f"{name} is {array:g}, but must be a finite number above zero. {cure}")

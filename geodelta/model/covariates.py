"""Reading covariates from a table, so that a column means the same in the tows as anywhere else."""

from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np
import pandas as pd

from geodelta._text import listed
from geodelta.errors import InputError


def require(frame: pd.DataFrame, columns: Iterable[str], source: str) -> None:
    """Refuse a table that lacks a covariate, or any of its values."""
    for column in columns:
        if column not in frame:
            close = get_close_matches(column, [str(name) for name in frame.columns], n=1, cutoff=0.5)
            raise InputError(
                f"{source}: the model needs the column {column!r}, which is not among {listed(frame.columns, 20)}. "
                + (f"Did you mean {close[0]!r}?" if close else "Add it, or take it out of the model.")
            )
        if (missing := frame[column].isna().to_numpy()).any():
            raise InputError(
                f"{source}: the model needs {column!r}, which is missing in {missing.sum():,} of {len(frame):,} rows "
                f"(the first is row {frame.index[missing][0]}). Fill those values in, or leave the rows out."
            )


def numbers(frame: pd.DataFrame, column: str, source: str) -> np.ndarray:
    """A covariate that must be finite numbers."""
    require(frame, [column], source)
    values = plain(frame[column])
    if values.dtype != float or not np.isfinite(values).all():
        raise InputError(f"{source}: {column!r} must hold finite numbers only. Recode it, or take it out of the model.")
    return values


def plain(column: pd.Series | pd.Index) -> np.ndarray:
    """Floats if the values are numbers, and else their text, whatever type the column has."""
    if not pd.api.types.is_numeric_dtype(column.dtype):
        column = pd.Series(np.asarray(column, object)).infer_objects()
    return column.to_numpy(float) if pd.api.types.is_numeric_dtype(column) else column.astype(str).to_numpy(object)


def levels_of(frame: pd.DataFrame, column: str, source: str) -> np.ndarray | None:
    """The levels of a column that is categorical or text, in order. None for plain numbers."""
    values = frame[column]
    if isinstance(values.dtype, pd.CategoricalDtype):
        return plain(values.cat.remove_unused_categories().cat.categories)
    if pd.api.types.infer_dtype(values).startswith(("date", "time")):
        raise InputError(
            f"{source}: {column!r} holds dates or times. Add a column of numbers, such as the day of year."
        )
    return None if (values := plain(values)).dtype == float else np.unique(values)


def among(frame: pd.DataFrame, column: str, levels: np.ndarray, source: str) -> pd.Categorical:
    """A factor with the levels that the tows have."""
    codes = pd.Index(levels).get_indexer(plain(frame[column]))
    if (codes < 0).any():
        raise InputError(
            f"{source}: {column!r} has {listed(frame[column][codes < 0].drop_duplicates(), 8)}, which no tow has. "
            f"The tows have {listed([str(each).removesuffix('.0') for each in levels], 8)}. "
            "Leave those rows out, or merge the level with a surveyed one."
        )
    return pd.Categorical.from_codes(codes, pd.Index(levels, dtype=levels.dtype))

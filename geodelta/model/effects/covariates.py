"""Reading covariates from a table, so that a column means the same in the tows as anywhere else."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from geodelta._text import listed
from geodelta.errors import InputError
from geodelta.tables import values
from geodelta.tables.columns import require_columns
from geodelta.tables.rows import refuse


def require(frame: pd.DataFrame, columns: Collection[str], source: str) -> None:
    """Refuse a table that lacks a covariate, or any of its values."""
    require_columns(frame, columns, "The model needs it: add it, or take it out of the model.", source=source)
    for column in columns:
        cure = "Fill those values in, or leave the rows out."
        refuse(frame, frame[column].isna(), f"the model needs {column!r}, which is missing", cure, source=source)


def numbers(frame: pd.DataFrame, column: str, source: str) -> np.ndarray:
    """A covariate that must be finite numbers."""
    require(frame, [column], source)
    return values.numbers(frame[column], keep="finite", source=source).to_numpy()


def plain(column: pd.Series | pd.Index) -> np.ndarray:
    """Floats if the values are numbers, and else their text, whatever type the column has."""
    if not pd.api.types.is_numeric_dtype(column.dtype):
        column = pd.Series(np.asarray(column, object)).infer_objects()
    return column.to_numpy(float) if pd.api.types.is_numeric_dtype(column) else column.astype(str).to_numpy(object)


def levels_of(frame: pd.DataFrame, column: str, source: str) -> np.ndarray | None:
    """The levels of a column that is categorical or text, in order. None for plain numbers."""
    if isinstance(frame[column].dtype, pd.CategoricalDtype):
        return plain(frame[column].cat.remove_unused_categories().cat.categories)
    if pd.api.types.infer_dtype(frame[column]).startswith(("date", "time")):
        raise InputError(
            f"{source}: {column!r} holds dates or times. Add a column of numbers, such as the day of year."
        )
    found = plain(frame[column])
    return None if found.dtype == float else np.unique(found)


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

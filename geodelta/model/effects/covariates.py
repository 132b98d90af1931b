"""Reading covariates from a table, so that a column means the same in the tows as anywhere else."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from geodelta._text import listed
from geodelta.errors import InputError
from geodelta.tables import values
from geodelta.tables.columns import require_columns
from geodelta.tables.frames import decimals_as_numbers
from geodelta.tables.rows import refuse

_NO_DATA = 1e19  # nothing is measured in numbers so large, and rasters mark gaps with 1e20, 9.97e36 or −3.4e38
_LARGE = 1e8  # from here on lie the marks of other formats, such as −9.99e8 and −2³¹, but also some real values
_FAR = 1e4  # times the tows' largest value: a large number that is so far beyond them is a mark too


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


def refuse_no_data(column: pd.Series, source: str, towed: tuple[float, float] | None = None) -> None:
    """Refuse the numbers that stand for a gap in a raster. ``towed`` is the range of the tows, if these are places."""
    limit = _NO_DATA
    problem = "has a no-data value"
    if towed is not None:
        limit = min(_NO_DATA, max(_LARGE, _FAR * np.abs(towed).max()))
        problem = f"is {towed[0]:.6g} to {towed[1]:.6g} in the tows, but has a no-data value"
    cure = "Fill in the real values, or leave the rows out."
    refuse(column, column.abs() >= limit, problem, cure, source=source)


def plain(column: pd.Series | pd.Index) -> np.ndarray:
    """Floats if the values are numbers, and else their text, whatever type the column has."""
    if not pd.api.types.is_numeric_dtype(column.dtype):
        column = decimals_as_numbers(pd.Series(np.asarray(column, object))).infer_objects()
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
    found = plain(frame[column])
    if found.dtype == float and levels.dtype != float:  # these rows have only the numbers of a mixed column
        found = frame[column].astype(str).to_numpy(object)
    codes = pd.Index(levels).get_indexer(found)
    if (codes < 0).any():
        raise InputError(
            f"{source}: {column!r} has {listed(frame[column][codes < 0].drop_duplicates(), 8)}, which no tow has. "
            f"The tows have {listed([str(each).removesuffix('.0') for each in levels], 8)}. "
            "Leave those rows out, or merge the level with a surveyed one."
        )
    return pd.Categorical.from_codes(codes, pd.Index(levels, dtype=levels.dtype))

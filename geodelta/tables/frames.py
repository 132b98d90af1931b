"""Tables from other libraries and from databases, as the plain pandas that the rest of geodelta reads."""

from decimal import Decimal
from numbers import Real
from typing import Any

import pandas as pd

_EXACT = 2**53  # a float holds every whole number up to this, and a longer one is an identifier


def as_pandas(given: Any) -> Any:
    """A polars or Arrow table or column in pandas, with Decimals as numbers. Anything else comes back as it is."""
    if not isinstance(given, pd.DataFrame | pd.Series):
        given = _converted(given)
    if not isinstance(given, pd.DataFrame):
        return given
    frame = given
    for position, kind in enumerate(given.dtypes):
        if kind.kind == "O" and (column := decimals_as_numbers(given.iloc[:, position])).dtype != kind:
            frame = given.copy(deep=False) if frame is given else frame
            frame.isetitem(position, column.to_numpy())
    return frame


def _converted(given: Any) -> Any:
    library = type(given).__module__.partition(".")[0]
    if library == "polars" and hasattr(given, "collect"):
        given = given.collect()
    if library in ("polars", "pyarrow") and hasattr(given, "to_pandas"):
        return given.to_pandas()
    if hasattr(given, "__arrow_c_stream__") and (hasattr(given, "columns") or hasattr(given, "schema")):
        import pyarrow

        return pyarrow.table(given).to_pandas()
    return given


def decimals_as_numbers(column: pd.Series) -> pd.Series:
    """A column of Decimals, perhaps among other numbers, as integers or floats. Any other is left as it is.

    >>> decimals_as_numbers(pd.Series([Decimal("1.5"), None, 2])).tolist()
    [1.5, nan, 2.0]
    """
    if column.dtype != object and not isinstance(column.dtype, pd.ArrowDtype):
        return column
    if pd.api.types.infer_dtype(column) not in ("decimal", "mixed", "mixed-integer", "mixed-integer-float"):
        return column
    if not all(isinstance(value, Decimal | Real) for value in column.dropna()):
        return column
    floats = column.astype(object).where(column.notna()).astype(float)
    if not (floats.dropna() % 1 == 0).all():
        return floats
    if floats.abs().max() >= _EXACT:
        return column
    return floats if floats.hasnans else floats.astype("int64")

"""A user's table while it is being checked: finds its columns, refuses bad rows by name, and keeps notes."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from geodelta._text import listed, spelled
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.tables.columns import first_found, not_found
from geodelta.tables.frames import as_pandas
from geodelta.tables.rows import missing, name_rows, refuse, table_error
from geodelta.tables.values import numbers

MAX_ROWS = 5_000_000  # far above any real survey or grid, and within a laptop's memory


class Table:
    """Rows are named by their labels in the frame's index, which `read_table` sets to the file's row numbers."""

    def __init__(self, frame: Any, source: str, notes: Iterable[str] = ()) -> None:
        if isinstance(frame, Mapping):
            frame = pd.DataFrame(frame)
        frame = as_pandas(frame)
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"{source}: expected a pandas, polars or Arrow table, not a {type(frame).__name__}. "
                "For a file, use gd.read_survey or gd.read_domain. For a region's outline, use gd.Domain.from_polygon."
            )
        self.frame: Any = frame
        self.source = source
        self.notes = Notes(notes)
        if not len(frame):
            raise self.error("the table has no rows.")
        if len(frame) > MAX_ROWS:
            raise self.error(f"{len(frame):,} rows is over the limit of {MAX_ROWS:,}. Use a part, or coarser cells.")
        if frame.columns.has_duplicates:
            twice = frame.columns[frame.columns.duplicated()].unique()
            raise self.error(f"more than one column is called {listed(twice)}. Rename or remove the repeats.")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")

    def taking(self, rows: np.ndarray) -> Table:
        """A view that shares the notes, for checks with several values a row, such as the corners of a line."""
        view = copy.copy(self)
        view.frame = pd.DataFrame(index=self.frame.index[rows])
        return view

    def find(self, given: str | None, *choices: Iterable[str], option: str) -> str | None:
        """The column given, or else the match for the first set of usual names that has one."""
        return first_found(self.frame, given, *choices, option=option, source=self.source)

    def not_found(self, what: str, examples: str, cure: str, option: str = "") -> InputError:
        return not_found(self.frame, f"{what}, such as {examples}", cure, self.source, option)

    def constant(self, given: object, option: str) -> float | None:
        """The positive number that was given in place of a column's name, if one was."""
        if given is None or (isinstance(given, str) and given in self.frame.columns):
            return None
        if isinstance(given, int) and given in self.frame.columns:
            raise self.error(f"{option}={given} could be a column or an amount. Give the columns names that are text.")
        try:
            value = float(given)  # type: ignore[arg-type]
        except ValueError:
            return None
        except TypeError:
            raise self.error(f"{option} must be a column's name or one number, not a {type(given).__name__}.") from None
        if not 0 < value < math.inf:
            raise self.error(f"{option} is {given}, but must be above zero.")
        return value

    def refuse(self, bad: Any, problem: str, cure: str, values: Any = None) -> None:
        refuse(self.frame, bad, problem, cure, values, source=self.source)

    def name_rows(self, chosen: Any, values: Any = None) -> str:
        return name_rows(self.frame.index[chosen], None if values is None else np.asarray(values)[chosen])

    def require(self, names: Iterable[str | None], *, drop: bool, advice: Mapping[Any, str] | None = None) -> None:
        """Refuse the rows that lack a value in any of these columns, or drop and count them."""
        gaps = []
        hints = ""
        for name in dict.fromkeys(name for name in names if name is not None):
            lacking = missing(self.frame[name])
            if lacking.all():
                raise self.error(f"column {name!r} is empty. Fill it in, or name another column.")
            if drop and lacking.any():
                rows = self.name_rows(lacking)
                self.notes.add(f"Dropped {lacking.sum():,} of {len(lacking):,} rows with no {name!r}: {rows}.")
                self.frame = self.frame[~lacking]
            elif lacking.any():
                gaps.append(f"{name!r} is missing in {self.name_rows(lacking)}")
                hints += (advice or {}).get(name, "")
        if gaps:
            cure = f"{hints}Fill in the gaps, or leave those rows out with {spelled('drop_incomplete', True)}."
            raise table_error(self.frame, f"{'; '.join(gaps)}.", cure, self.source).suggesting(drop_incomplete=True)

    def numbers(self, name: str) -> np.ndarray:
        return numbers(self.frame[name], keep="finite", source=self.source).to_numpy(copy=True)

    def with_columns(self, standard: Mapping[str, Any]) -> pd.DataFrame:
        """The standard columns, then the user's. One that has a standard name but other values is renamed."""
        others = pd.DataFrame(self.frame).reset_index(drop=True)
        geometry = geometry_name(self.frame)
        if geometry is not None:
            others = others.drop(columns=geometry)
        for name in [name for name in standard if name in others.columns]:
            if _holds(others[name], standard[name]):
                others = others.drop(columns=name)
                continue
            spare = f"{name}_original"
            while spare in others.columns:
                spare += "_"
            others = others.rename(columns={name: spare})
            self.notes.add(f"The table's own column {name!r} is kept as {spare!r}.")
        return pd.concat([pd.DataFrame(standard), others], axis=1)


def _holds(column: pd.Series, values: Any) -> bool:
    """Whether a column has just these numbers, or just these words."""
    if values.dtype.kind == "O":
        return np.array_equal(column.astype(str), values)
    return column.dtype.kind in "iuf" and np.array_equal(column.astype(float), values)


def geometry_name(frame: pd.DataFrame) -> str | None:
    """The name of a GeoDataFrame's geometry column, found without importing geopandas."""
    return frame.active_geometry_name if hasattr(type(frame), "active_geometry_name") else None


def has_polygons(frame: Any) -> bool:
    return geometry_name(frame) is not None and bool(frame.geom_type.str.endswith("Polygon").any())

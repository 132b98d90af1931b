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
from geodelta.tables.columns import first_found

MAX_ROWS = 5_000_000


class Table:
    """Rows are named by their labels in the frame's index, which a reader may set to the file's line numbers."""

    def __init__(self, frame: Any, source: str, notes: Iterable[str]) -> None:
        if isinstance(frame, Mapping):
            frame = pd.DataFrame(frame)
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"{source}: expected a DataFrame or GeoDataFrame, not a {type(frame).__name__}. "
                "For a file, use gd.read_survey or gd.read_domain. For a region's outline, use gd.Domain.from_polygon."
            )
        self.frame: Any = frame
        self.source = source
        self.notes = [notes] if isinstance(notes, str) else list(notes)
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

    def find(self, given: str | None, *choices: Iterable[str], option: str, any_unit: bool = False) -> str | None:
        """The column given, or else the match for the first set of usual names that has one."""
        return first_found(self.frame, given, *choices, option=option, source=self.source, any_unit=any_unit)

    def not_found(self, what: str, examples: str, cure: str) -> InputError:
        return self.error(f"found no {what}, such as {examples}. The columns are {listed(self.frame.columns)}. {cure}")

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
        """Raise an error that names the first few bad rows and their values, if there are any."""
        rows = np.flatnonzero(bad)
        if len(rows):
            raise self.error(f"{problem} in {self.name_rows(rows, values)}. {cure}")

    def name_rows(self, rows: np.ndarray, values: Any = None) -> str:
        index = self.frame.index
        noun = "line" if index.name == "line" else "row"
        shown = [str(index[row]) for row in rows[:5]]
        if values is not None:
            shown = [f"{label} ({_show(np.asarray(values)[row])})" for label, row in zip(shown, rows, strict=False)]
        more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
        return f"{noun}{'s' * (len(rows) > 1)} {', '.join(shown)}{more}"

    def require(self, names: Iterable[str | None], *, drop: bool, advice: Mapping[Any, str] | None = None) -> None:
        """Refuse the rows that lack a value in any of these columns, or drop and count them."""
        for name in dict.fromkeys(name for name in names if name is not None):
            missing = _missing(self.frame[name])
            if missing.all():
                raise self.error(f"column {name!r} is empty. Fill it in, or name another column.")
            if drop and missing.any():
                rows = self.name_rows(np.flatnonzero(missing))
                self.notes.append(f"Dropped {missing.sum():,} of {len(missing):,} rows with no {name!r}: {rows}.")
                self.frame = self.frame[~missing]
            elif not drop:
                cure = f"Fill in the gaps, or leave those rows out with {spelled('drop_incomplete', True)}."
                self.refuse(missing, f"{name!r} is missing", (advice or {}).get(name, "") + cure)

    def numbers(self, name: str) -> np.ndarray:
        """A column as finite floats."""
        column = self.frame[name]
        if column.dtype.kind in "mM":
            raise self.error(f"column {name!r} holds dates or times, but must hold numbers. Name another column.")
        plain = column if column.dtype.kind in "biuf" else pd.to_numeric(column.astype(object), errors="coerce")
        values = plain.to_numpy(dtype=float, na_value=np.nan, copy=True)
        cure = "Write plain numbers, with a point for decimals."
        self.refuse(~np.isfinite(values), f"{name!r} is not a finite number", cure, column)
        return values

    def with_columns(self, standard: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """The standard columns, then the user's. One that has a standard name but other values is renamed."""
        others = pd.DataFrame(self.frame).reset_index(drop=True)
        if (geometry := geometry_name(self.frame)) is not None:
            others = others.drop(columns=geometry)
        for name in [name for name in standard if name in others.columns]:
            if others[name].dtype.kind in "iuf" and np.array_equal(others[name].astype(float), standard[name]):
                others = others.drop(columns=name)
                continue
            spare = f"{name}_original"
            while spare in others.columns:
                spare += "_"
            others = others.rename(columns={name: spare})
            self.notes.append(f"The table's own column {name!r} is kept as {spare!r}.")
        return pd.concat([pd.DataFrame(standard), others], axis=1)


def geometry_name(frame: pd.DataFrame) -> str | None:
    """The name of a GeoDataFrame's geometry column, found without importing geopandas."""
    return frame.active_geometry_name if hasattr(type(frame), "active_geometry_name") else None


def _missing(column: pd.Series) -> np.ndarray:
    missing = column.isna().to_numpy()
    if column.dtype.name == "geometry":
        return missing | np.asarray(column.array.is_empty)
    if column.dtype.kind == "O":
        return missing | column.astype(str).str.strip().eq("").to_numpy(bool)
    return missing


def _show(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return ", ".join(map(_show, value))
    if isinstance(value, str):
        return repr(str(value)[:40])
    return f"{value:.8g}" if isinstance(value, float | np.floating) else str(value)[:40]

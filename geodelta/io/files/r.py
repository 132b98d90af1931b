"""Data frames and matrices from R's .rda, .RData and .rds files. No R code is run."""

import warnings
from collections.abc import Iterator
from math import prod
from typing import Any

import pandas as pd
from rdata.parser import RObject, RObjectType

from geodelta._text import listed
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.io.files.limits import check_shape
from geodelta.io.files.options import choose_table
from geodelta.io.files.r_objects import attribute, pairs, parse
from geodelta.io.files.r_vectors import ATOMIC, NA_INTEGER, NUMBERS, Vectors
from geodelta.io.files.unpack import Contents, damaged


def read_r(contents: Contents, encoding: str | None, notes: Notes) -> pd.DataFrame:
    """The chosen table, looked for inside lists too. Nothing else in the file is converted."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about text that is not in the encoding that it claims
            parsed = parse(contents.data, contents.source)
            vectors = Vectors(encoding or parsed.extra.encoding or "utf-8", contents.source)
            tables = dict(_tables(parsed.object, "", vectors))
            columns = _Columns(tables[choose_table(list(tables), contents.sheet, contents.source)], vectors)
    except InputError:
        raise
    except Exception as error:  # rdata reports damage through assertions and NumPy's errors
        raise damaged(contents.source, error) from error
    if columns.left_out:
        notes.add(f"{contents.source}: left out {listed(columns.left_out, 8)}, with no single plain value in each row.")
    return columns.frame()


def _tables(item: RObject, name: str, vectors: Vectors) -> Iterator[tuple[str, RObject]]:
    kind = item.info.type
    if _is_frame(item, vectors) or (kind in NUMBERS and _column_names(item, vectors)):
        yield name or "data", item
    elif kind is RObjectType.LIST:
        for number, (key, value) in enumerate(pairs(item), 1):
            yield from _tables(value, f"{name}/{vectors.text(key) if key else number}".lstrip("/"), vectors)
    elif kind is RObjectType.VEC and "sfc" not in vectors.classes(item):
        for label, value in _entries(item, vectors):
            yield from _tables(value, f"{name}/{label}".lstrip("/"), vectors)


def _is_frame(item: RObject, vectors: Vectors) -> bool:
    return item.info.type is RObjectType.VEC and "data.frame" in vectors.classes(item)


def _entries(items: RObject, vectors: Vectors) -> Iterator[tuple[str, RObject]]:
    names = vectors.texts(attribute(items, "names")) or map(str, range(1, len(items.value) + 1))
    return zip(names, items.value, strict=True)


def _column_names(matrix: RObject, vectors: Vectors) -> list[str]:
    names = attribute(matrix, "dimnames")
    return vectors.texts(names.value[1]) if names is not None and len(names.value) == 2 else []


def _rows(table: RObject, vectors: Vectors) -> int:
    """A data frame without row names keeps NA and its length in their place."""
    names = attribute(table, "row.names")
    if names is None:
        return vectors.shape(table)[0] if table.info.type in NUMBERS else 0
    unnamed = names.info.type is RObjectType.INT and len(names.value) == 2 and names.value[0] == NA_INTEGER
    return abs(int(names.value[1])) if unnamed else len(names.value)


class _Columns:
    """A table as flat columns. Those of a matrix or data frame within it are named as write.csv names them."""

    def __init__(self, table: RObject, vectors: Vectors) -> None:
        self.vectors = vectors
        self.rows = _rows(table, vectors)
        self.columns: list[tuple[str, Any]] = []
        self.left_out: list[str] = []
        if table.info.type is RObjectType.VEC:
            self._add_frame(table, "")
        else:
            self._add_matrix(table, "")

    def frame(self) -> pd.DataFrame:
        """A column that cbind() has repeated, values and all, counts once."""
        kept: list[pd.Series] = []
        first: dict[str, pd.Series] = {}
        for name, values in self.columns:
            column = pd.Series(values, name=name, copy=False)
            if first.setdefault(name, column) is column or not column.equals(first[name]):
                kept.append(column)
        table = pd.concat(kept, axis=1) if kept else pd.DataFrame()
        shapes = [column.name for column in kept if column.dtype.name == "geometry"]
        if not shapes:
            return table
        import geopandas

        return geopandas.GeoDataFrame(table, geometry=shapes[0])

    def _make_room(self, columns: int) -> None:
        check_shape(self.rows, len(self.columns) + columns, self.vectors.source)

    def _add_frame(self, frame: RObject, prefix: str) -> None:
        self._make_room(self._width(frame))
        for name, column in _entries(frame, self.vectors):
            try:
                self._add(column, f"{prefix}{name}")
            except InputError:
                raise
            except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
                self.left_out.append(f"{prefix}{name}")

    def _width(self, column: RObject) -> int:
        if _is_frame(column, self.vectors):
            return sum(map(self._width, column.value))
        return prod(self.vectors.shape(column)[1:]) if column.info.type in ATOMIC else 1

    def _add(self, column: RObject, name: str) -> None:
        if _is_frame(column, self.vectors):
            self._add_frame(column, f"{name}.")
        elif column.info.type in ATOMIC:
            self._add_matrix(column, name)
        else:
            values = self._from_list(column)
            if len(values) != self.rows:
                raise ValueError("not one value in each row")
            self.columns.append((name, values))

    def _add_matrix(self, matrix: RObject, name: str) -> None:
        """A vector is a matrix of one column, and such a matrix, as scale() makes, keeps the plain name."""
        width = self._width(matrix)
        self._make_room(width)
        check_shape(self.vectors.shape(matrix)[0], width, self.vectors.source)
        if len(matrix.value) != self.rows * width:
            raise ValueError("not one value in each row")
        values = self.vectors.array(matrix)
        labels = _column_names(matrix, self.vectors) or [str(number + 1) for number in range(width)]
        if name:
            labels = [name] if width == 1 else [f"{name}.{label}" for label in labels]
        self.columns += [(labels[at], values[at * self.rows : (at + 1) * self.rows]) for at in range(width)]

    def _from_list(self, column: RObject) -> Any:
        classes = self.vectors.classes(column)
        if "sfc" in classes:
            return self.vectors.geometry(column)
        if "POSIXlt" in classes:
            return self.vectors.clock_times(column)
        cells = [self._single(cell) for cell in column.value]
        if len({isinstance(cell, str) for cell in cells if cell is not None}) > 1:
            cells = [cell if cell is None else str(cell) for cell in cells]
        return pd.Series(cells).array

    def _single(self, cell: RObject) -> Any:
        """The one value in a cell of a list, or None if it is empty."""
        if cell.info.type is RObjectType.NILVALUE or (cell.info.type in ATOMIC and len(cell.value) == 0):
            return None
        if cell.info.type not in ATOMIC or len(cell.value) > 1:
            raise ValueError("not a single value")
        value = self.vectors.array(cell)[0]
        return None if pd.isna(value) else value

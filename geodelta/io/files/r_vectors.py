"""From R's vectors to pandas arrays: numbers, text, factors, dates and the geometry of the sf package."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from rdata.conversion import convert_char
from rdata.parser import RObject, RObjectType

from geodelta.io.files.limits import check_bytes, check_count
from geodelta.io.files.r_objects import attribute

NA_INTEGER = np.iinfo(np.int32).min
NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.CPLX)
ATOMIC = (*NUMBERS, RObjectType.STR)

_MOST_DIMENSIONS = 64  # as in NumPy


class Vectors:
    """Converts the vectors of one table, and counts what they unpack to before unpacking them."""

    def __init__(self, encoding: str, source: str) -> None:
        self.encoding = encoding
        self.source = source
        self._expanded = 0
        self._bytes = 0

    def text(self, string: RObject) -> str | None:
        text = convert_char(string, default_encoding=self.encoding)
        return text.decode("cp1252", "replace") if isinstance(text, bytes) else text

    def texts(self, vector: RObject | None) -> list[Any]:
        """The strings of a character vector, with None for NA. Anything else has none."""
        if vector is None or vector.info.type is not RObjectType.STR:
            return []
        if not isinstance(vector.value, list):
            check_count(len(vector.value), "rows", self.source)
            return pa.array(self.numbers(vector), from_pandas=True).cast(pa.string()).to_pylist()
        distinct = {id(string): string for string in vector.value}
        texts = {key: self.text(string) for key, string in distinct.items()}
        return [texts[id(string)] for string in vector.value]

    def classes(self, item: RObject) -> list[str]:
        return self.texts(attribute(item, "class"))

    def named(self, items: RObject) -> dict[str, RObject]:
        return dict(zip(self.texts(attribute(items, "names")), items.value, strict=True))

    def shape(self, item: RObject) -> list[int]:
        """The dimensions of a matrix or array, or else the length."""
        dimensions = attribute(item, "dim")
        return [len(item.value)] if dimensions is None else [int(size) for size in dimensions.value[:_MOST_DIMENSIONS]]

    def numbers(self, vector: RObject) -> np.ndarray:
        """As floats, with NaN for NA."""
        values = vector.value
        if isinstance(values, range):
            self._expanded += len(values)
            check_count(self._expanded, "cells", self.source)
            return np.arange(values.start, values.stop, values.step, dtype=float)
        if values.dtype.kind == "i":
            return np.where(values == NA_INTEGER, np.nan, values)
        return values.astype(values.dtype.newbyteorder("="))

    def array(self, vector: RObject) -> Any:
        """An atomic vector, as its class means it. A matrix comes column after column."""
        classes = self.classes(vector)
        if vector.info.type is RObjectType.STR:
            return pd.array(self.texts(vector), "string")
        values = self.numbers(vector)
        if "factor" in classes:
            return self._factor(values, self.texts(attribute(vector, "levels")))
        if "Date" in classes:
            return pd.to_datetime(_finite(values), unit="D").array
        if "POSIXct" in classes:
            zone = next(iter(self.texts(attribute(vector, "tzone"))), None) or "UTC"
            return pd.to_datetime(_finite(values), unit="s", utc=True).tz_convert(zone).tz_localize(None).array
        if "integer64" in classes:  # the bit64 package keeps integers in the bits of doubles
            return pd.arrays.IntegerArray(values.view(np.int64), values.view(np.int64) == np.iinfo(np.int64).min)
        if vector.info.type is RObjectType.INT:
            return pd.arrays.IntegerArray(np.nan_to_num(values).astype(np.int32), np.isnan(values))
        return pd.arrays.BooleanArray(values != 0, np.isnan(values)) if vector.info.type is RObjectType.LGL else values

    def _factor(self, codes: np.ndarray, levels: list[str | None]) -> pd.Categorical:
        positions = np.nan_to_num(codes).astype(np.intp)
        labels = [None, *levels]
        self._bytes += int(np.array([len(label or "") for label in labels])[positions].sum())
        check_bytes(self._bytes, self.source, unpacked=True)
        return pd.Categorical(labels)[positions]

    def clock_times(self, fields: RObject) -> Any:
        """A POSIXlt, which is a list of years, months and so on."""
        parts = self.named(fields)
        names = {"year": "year", "month": "mon", "day": "mday", "hour": "hour", "minute": "min", "second": "sec"}
        table = pd.DataFrame({name: self.numbers(parts[key]) for name, key in names.items()})
        return pd.to_datetime(table.assign(year=table["year"] + 1900, month=table["month"] + 1), errors="coerce").array

    def geometry(self, shapes: RObject) -> Any:
        import geopandas

        about = attribute(shapes, "crs")
        written = self.named(about) if about else {}
        crs = next(iter(self.texts(written.get("wkt", written.get("proj4string")))), None)
        return geopandas.array.from_shapely([self._geometry(parts) for parts in shapes.value], crs=crs)

    def _geometry(self, parts: RObject) -> Any:
        """Points, lines, polygons and multipolygons differ in depth of nesting."""
        import shapely

        if parts.info.type is not RObjectType.VEC:
            points = self._points(parts)
            return shapely.Point(points) if points.ndim == 1 else shapely.LineString(points)
        if parts.value and parts.value[0].info.type is RObjectType.VEC:
            return shapely.MultiPolygon([self._geometry(polygon) for polygon in parts.value])
        rings = [self._points(ring) for ring in parts.value]
        return shapely.Polygon(rings[0], rings[1:]) if rings else None

    def _points(self, matrix: RObject) -> np.ndarray:
        return self.numbers(matrix).reshape(self.shape(matrix), order="F")[..., :2]


def _finite(values: np.ndarray) -> np.ndarray:
    """R allows an infinite date, as the latest of no dates."""
    return np.where(np.isfinite(values), values, np.nan)

"""Data frames and matrices from R's .rda, .RData and .rds files. No R code is run."""

import struct
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray
from rdata import conversion, parser
from rdata.parser._xdr import ParserXDR

from geodelta.io.files.options import choose_table
from geodelta.io.files.unpack import Contents, damaged

_STRING_START = struct.Struct(">ii")  # flags, length
_STRING_TYPE = parser.RObjectType.CHAR.value


def read_r(contents: Contents, encoding: str | None) -> pd.DataFrame:
    """The chosen table, looked for inside lists too."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about classes, such as tibble, that add nothing to the data
            parsed = _parse(contents.data)
            default = encoding or parsed.extra.encoding or "utf-8"
            objects = _Converter(constructor_dict=_CONSTRUCTORS, default_encoding=default).convert(parsed)
    except Exception as error:  # rdata reports damage through assertions and NumPy's errors
        raise damaged(contents.source, error) from error
    tables = dict(_tables(objects, ""))
    return _with_geometry(tables[choose_table(list(tables), contents.sheet, contents.source)])


def _parse(data: bytes) -> parser.RData:
    start = 5 if data.startswith(b"RDX") else 0
    if data[start : start + 2] != b"X\n":
        return parser.parse_data(data)
    body = memoryview(data)[start + 2 :]
    return _Parser(body, expand_altrep=True, altrep_constructor_dict=parser.DEFAULT_ALTREP_MAP).parse_all()


class _Parser(ParserXDR):
    """Parses each distinct string of a vector once. Survey tables repeat a few names a million times."""

    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> list[parser.RObject]:
        file = self.file
        values = []
        seen: dict[bytes, parser.RObject] = {}
        for _ in range(self.parse_int()):
            start = file.read(_STRING_START.size)
            is_string = len(start) == _STRING_START.size and start[3] == _STRING_TYPE
            key = start + file.read(max(_STRING_START.unpack(start)[1], 0)) if is_string else start
            if not is_string or key not in seen:
                file.seek(-len(key), 1)
                seen[key] = self.parse_R_object(reference_list, bytecode_rep_list)
            values.append(seen[key])
        return values


class _Converter(conversion.SimpleConverter):
    """Converts each distinct string of a vector once."""

    def _convert_next(self, data: Any) -> Any:
        if not (isinstance(data, parser.RObject) and data.info.type == parser.RObjectType.STR) or data.attributes:
            return super()._convert_next(data)
        distinct = {id(string): string for string in data.value}
        texts = {key: self._convert_next(string) for key, string in distinct.items()}
        texts = {
            key: text.decode("cp1252", "replace") if isinstance(text, bytes) else text for key, text in texts.items()
        }
        return np.array([texts[id(string)] for string in data.value], dtype=object)


def _numbers(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _times(seconds: Any, attrs: Mapping[str, Any]) -> Any:
    times = pd.to_datetime(_numbers(seconds), unit="s", utc=True)
    return times.tz_convert(next(iter(attrs.get("tzone", ())), None) or "UTC").tz_localize(None).array


def _big_integers(values: np.ndarray, attrs: Mapping[str, Any]) -> Any:
    """The bit64 package keeps integers in the bits of doubles."""
    integers = np.asarray(values).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


def _shapes(shapes: Any, attrs: Mapping[str, Any]) -> Any:
    """A geometry column of the sf package, whose points, polygons and multipolygons differ in depth of nesting."""
    import geopandas
    import shapely

    def shape(parts: Any) -> Any:
        if isinstance(parts, np.ndarray):
            return shapely.Point(parts[:2]) if parts.ndim == 1 else shapely.LineString(parts[:, :2])
        if parts and isinstance(parts[0], list):
            return shapely.MultiPolygon([shape(polygon) for polygon in parts])
        rings = [np.asarray(ring)[:, :2] for ring in parts]
        return shapely.Polygon(rings[0], rings[1:]) if rings else None

    crs = attrs["crs"].get("wkt", attrs["crs"].get("proj4string"))[0]
    return geopandas.array.from_shapely([shape(parts) for parts in shapes], crs=crs)


_CONSTRUCTORS: dict[Any, Any] = {
    **conversion.DEFAULT_CLASS_MAP,
    "Date": lambda days, attrs: pd.to_datetime(_numbers(days), unit="D").array,
    "POSIXct": _times,
    "integer64": _big_integers,
    "sfc": _shapes,
}


def _tables(value: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(value, pd.DataFrame):
        yield name or "data", value.reset_index(drop=True)
    elif isinstance(value, xarray.DataArray) and value.ndim == 2 and value.dims[1] in value.coords:
        yield name or "data", pd.DataFrame(value.to_numpy(), columns=value[value.dims[1]].to_numpy())
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _tables(item, f"{name}/{key}".lstrip("/"))


def _with_geometry(table: pd.DataFrame) -> pd.DataFrame:
    shapes = [name for name, dtype in table.dtypes.items() if dtype.name == "geometry"]
    if not shapes:
        return table
    import geopandas

    return geopandas.GeoDataFrame(table, geometry=shapes[0])

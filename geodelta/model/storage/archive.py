"""A document of plain data in a zip archive: JSON, with its arrays and tables in members of their own."""

import io
import json
import zipfile
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_numeric_dtype
from scipy import sparse

from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.model.effects.covariates import plain

_HEADER = "fit.json"
_LARGEST = 4e9  # bytes, unzipped: a small archive must not fill the memory


def zipped(document: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        packed = {key: _packed(each, key, archive) for key, each in document.items()}
        archive.writestr(_HEADER, json.dumps(packed, indent=1))
    return buffer.getvalue()


def header(archive: zipfile.ZipFile) -> dict[str, Any]:
    """The document as it is written, with references in place of its members."""
    size = sum(each.file_size for each in archive.infolist())
    if size > _LARGEST:
        raise InputError(f"it unzips to {size / 1e9:.1f} GB, and a saved fit may have at most {_LARGEST / 1e9:.0f} GB.")
    return json.loads(archive.read(_HEADER))


def unpacked(value: Any, archive: zipfile.ZipFile) -> Any:
    match value:
        case {"$member": name}:
            return _member(archive, name)
        case {"$items": items}:
            return dict(unpacked(items, archive))
        case dict():
            return {key: unpacked(each, archive) for key, each in value.items()}
        case list():
            return [unpacked(each, archive) for each in value]
    return value


def _member(archive: zipfile.ZipFile, name: str) -> Any:
    content = io.BytesIO(archive.read(name))
    if name.endswith(".npy"):
        return np.load(content, allow_pickle=False)
    table = pd.read_parquet(content)
    if name.endswith(".sparse.parquet"):
        return sparse.csr_array((table["value"], (table["row"], table["column"])), shape=tuple(table.attrs["shape"]))
    levels = table.attrs.pop("levels", {})
    return table.astype({column: pd.CategoricalDtype(each) for column, each in levels.items()})


def _packed(value: Any, name: str, archive: zipfile.ZipFile) -> Any:
    """A member is named after its key in the document, with a number if that name is taken."""

    def stored(ending: str, content: bytes) -> dict[str, str]:
        taken = archive.namelist()
        member = f"{name}_{len(taken)}.{ending}" if f"{name}.{ending}" in taken else f"{name}.{ending}"
        archive.writestr(member, content)
        return {"$member": member}

    match value:
        case Finding():
            return value.record()
        case np.generic():
            return value.item()
        case np.ndarray():
            buffer = io.BytesIO()
            np.save(buffer, value, allow_pickle=False)
            return stored("npy", buffer.getvalue())
        case sparse.sparray():
            entries = value.tocoo()
            table = pd.DataFrame({"row": entries.row, "column": entries.col, "value": entries.data})
            table.attrs = {"shape": value.shape}
            return stored("sparse.parquet", table.to_parquet(index=False))
        case pd.DataFrame():
            return stored("parquet", _parquet(value))
        case dict() if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: _packed(each, name, archive) for key, each in value.items()}
        case dict():
            return {"$items": _packed(list(value.items()), name, archive)}
        case list() | tuple():
            return [_packed(each, name, archive) for each in value]
    return value


def _parquet(frame: pd.DataFrame) -> bytes:
    """Parquet keeps the order of levels only if they are text, so that of numbers goes in the table's attributes."""
    table = pd.DataFrame({name: _storable(frame[name]) for name in frame})
    factors = {name: table[name].cat.categories for name in table if table[name].dtype == "category"}
    table.attrs = {"levels": {name: each.tolist() for name, each in factors.items() if is_numeric_dtype(each)}}
    return table.to_parquet(index=False)


def _storable(column: pd.Series) -> pd.Series:
    """Mixed or unusual objects become their text, which is also how a formula reads them."""
    if column.dtype == "category":
        levels = column.cat.categories
        return column if is_numeric_dtype(levels) else column.cat.rename_categories(plain(levels))
    if column.dtype != "geometry":
        column = column.infer_objects()
        if not infer_dtype(column).startswith(("mixed", "unknown", "interval")):
            return column
    return pd.Series(np.asarray(column, object), column.index).map(str, na_action="ignore")

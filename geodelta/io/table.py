"""One reader for every kind of table file."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from geodelta._files import PathLike
from geodelta.errors import InputError


def read_table(
    path: PathLike,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table, with its numeric columns typed."""
    file = Path(path)
    if not file.is_file():
        raise InputError(f"There is no file {file}. Check the name and the folder.")
    suffix = file.suffix.lower()
    if suffix == ".parquet":
        return pd.read_parquet(file)
    if suffix in (".xlsx", ".xls"):
        return pd.read_excel(file, sheet_name=sheet or 0)
    if suffix in (".gpkg", ".shp", ".geojson"):
        import geopandas

        return geopandas.read_file(file, layer=sheet)
    separator = delimiter or ("\t" if suffix == ".tsv" else ",")
    table = pd.read_csv(file, sep=separator, encoding=encoding or "utf-8-sig", decimal=decimal or ".")
    return table.rename(columns=str.strip)

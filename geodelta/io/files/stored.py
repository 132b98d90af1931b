"""Tables whose files keep their columns' types: Parquet and the GIS formats."""

import io

import pandas as pd
import pyarrow as pa

from geodelta.errors import InputError
from geodelta.io.files.limits import check_shape
from geodelta.io.files.options import choose_table
from geodelta.io.files.unpack import Contents, damaged


def read_parquet(contents: Contents) -> pd.DataFrame:
    from pyarrow import parquet

    from geodelta.io.files.parquet_size import check_parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(contents.data))
        check_parquet(contents.data, contents.source)
        if b"geo" in (file.metadata.metadata or {}):
            import geopandas

            table = geopandas.read_parquet(io.BytesIO(contents.data))
        else:
            table = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise damaged(contents.source, error) from error
    return table.reset_index(drop=not any(table.index.names))


def read_gis(contents: Contents, encoding: str | None) -> pd.DataFrame:
    import pyogrio

    if b"<OGRVRT" in contents.data[:4096] or b"gdal_streamed_alg" in contents.data[:4096]:
        raise InputError(f"{contents.source} only points to other data. Give the file that holds the data.")
    path = str(contents.path.absolute())
    if contents.member is not None:
        path = f"/vsizip/{{{path}}}/{contents.member}"
    try:
        layers = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]  # QGIS keeps styles there
        layer = choose_table(layers, contents.sheet, contents.source)
        about = pyogrio.read_info(path, layer=layer)
        check_shape(about["features"], len(about["fields"]), contents.source)
        return pyogrio.read_dataframe(path, layer=layer, encoding=encoding)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeDecodeError) as error:
        if contents.source.lower().endswith(".shp"):
            raise InputError(
                f"Cannot read {contents.source}. A shapefile needs its .shx, .dbf and .prj files beside it."
            ) from error
        raise damaged(contents.source, error) from error

"""Writing a density surface in the formats that GIS programs open."""

from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

import geopandas as gpd
import numpy as np

from geodelta._files import PathLike, atomic
from geodelta.data.density import Surface
from geodelta.errors import InputError
from geodelta.export._layers import in_metres, stamp, tags, yearly_columns
from geodelta.export.areas import core_areas
from geodelta.export.raster import pixels, to_xarray
from geodelta.tables.time import TIME

_WRITERS = {".gpkg": "pyogrio", ".parquet": "pyarrow", ".tif": "rasterio", ".tiff": "rasterio", ".nc": "netCDF4"}
_GEOPACKAGE_COLUMNS = 1990  # SQLite allows 2,000


def write_density(
    density: gpd.GeoDataFrame, path: PathLike, *, unit: str | None = None, pixel_km: float | None = None
) -> None:
    """Write ``fit.density`` in the format that the suffix names, in the fit's projection measured in metres.

    GeoPackage (``.gpkg``) and GeoParquet (``.parquet``) have one polygon a cell, and GeoTIFF (``.tif``) has pixels;
    their columns or bands have names such as ``density_2019``. NetCDF (``.nc``) holds what ``to_xarray`` returns.
    ``unit`` is the catch's unit, and ``pixel_km`` the side of a pixel.
    """
    suffix = check_format(path)
    with atomic(path) as scratch:
        if suffix == ".nc":
            _write_netcdf(density, scratch, unit, pixel_km)
        elif suffix in (".tif", ".tiff"):
            _write_geotiff(Surface(density), scratch, unit, pixel_km)
        else:
            _write_polygons(Surface(density), scratch, unit)


def write_core_areas(density: gpd.GeoDataFrame, path: PathLike, shares: Iterable[float]) -> None:
    """Write the ``core_areas`` as a GeoPackage, the largest first so that none hides a smaller one."""
    areas = core_areas(density, shares=shares).sort_values([TIME, "share"], ascending=[True, False])
    polygons, crs = in_metres(areas.geometry.to_numpy(), areas.crs)
    layer = areas.set_geometry(polygons, crs=crs).rename(columns={"area": "area_km2"})
    with atomic(path) as scratch:
        _write_geopackage(layer, scratch, "core_areas", stamp(Surface(density)))


def check_format(path: PathLike) -> str:
    """The path's suffix, if it names a format that can be written here."""
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(
            f"Cannot tell a format from the name {Path(path).name}. End it in .gpkg, .parquet, .tif or .nc."
        )
    if find_spec(_WRITERS[suffix]) is None:
        raise InputError(
            f"Writing {suffix} files needs {_WRITERS[suffix]}, which comes with geodelta's 'raster' extra. "
            f"Install it with: pip install {_WRITERS[suffix]}"
        )
    return suffix


def _write_polygons(surface: Surface, path: Path, unit: str | None) -> None:
    polygons, crs = in_metres(surface.polygons, surface.crs)
    area = np.nanmax(surface.values("area"), axis=0)
    columns = {"cell": surface.cells, "area_km2": area, **yearly_columns(surface)}
    cells = gpd.GeoDataFrame(columns, geometry=polygons, crs=crs)
    if path.suffix.lower() == ".parquet":
        cells.attrs = tags(surface, unit)
        cells.to_parquet(path, index=False)
    elif len(columns) > _GEOPACKAGE_COLUMNS:
        raise InputError(
            f"{len(surface.years)} years are more than a GeoPackage holds. Write .parquet, or fewer years."
        )
    else:
        _write_geopackage(cells, path, "density", tags(surface, unit))


def _write_geopackage(table: gpd.GeoDataFrame, path: Path, layer: str, metadata: dict[str, str]) -> None:
    """Version 1.3 of the format opens without a warning in older releases of QGIS."""
    table.to_file(path, layer=layer, driver="GPKG", index=False, layer_metadata=metadata, VERSION="1.3")


def _write_geotiff(surface: Surface, path: Path, unit: str | None, pixel_km: float | None) -> None:
    import rasterio

    grid = pixels(surface, pixel_km)
    bands = yearly_columns(surface)
    height, width = grid.cell.shape
    place = {"crs": grid.crs.to_wkt(), "transform": rasterio.Affine(grid.size, 0, grid.left, 0, -grid.size, grid.top)}
    storage = {"dtype": "float32", "nodata": float("nan"), "compress": "deflate", "interleave": "band", "tiled": True}
    with rasterio.open(path, "w", "GTiff", width, height, len(bands), **place, **storage) as file:
        file.update_tags(**tags(surface, unit))
        for number, (name, values) in enumerate(bands.items(), start=1):
            file.write(grid.image(values), number)
            file.set_band_description(number, name)


def _write_netcdf(density: gpd.GeoDataFrame, path: Path, unit: str | None, pixel_km: float | None) -> None:
    dataset = to_xarray(density, unit=unit, pixel_km=pixel_km)
    packed = {"zlib": True, "complevel": 2, "shuffle": False, "chunksizes": (1, dataset.sizes["y"], dataset.sizes["x"])}
    encoding: dict = {name: packed for name in dataset.data_vars if name != "crs"}
    encoding |= {axis: {"_FillValue": None} for axis in "xy"}
    dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)

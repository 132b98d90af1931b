"""Land for maps and barriers: Natural Earth's, built in; GSHHG's, which is finer and downloaded; or the user's own."""

import os
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import shapely

from geodelta._download import fetch
from geodelta._files import PathLike
from geodelta.data.geometry.pixels import Box
from geodelta.errors import InputError
from geodelta.io.files.table import read_table

Land: TypeAlias = bool | PathLike | gpd.GeoDataFrame | gpd.GeoSeries

BUILT_IN = Path(__file__).parent / "data" / "land.parquet"
STEPS_A_DEGREE = 10**7  # it holds whole numbers, which pack small. A step is about 1 cm

_FINE = "fine"
_GSHHG = "gshhg-shp-2.3.7.zip"
_GSHHG_URL = "https://github.com/GenericMappingTools/gshhg-gmt/releases/download/2.3.7"
_GSHHG_SHA256 = "8dbbe7e071e77e9e75f2d639239099ebca8d5c16d6a07df8169729d49f15cf41"
_GSHHG_LAYERS = ("GSHHS_shp/h/GSHHS_h_L1.shp", "GSHHS_shp/h/GSHHS_h_L5.shp")  # land, and Antarctica to its ice front


def read_land(land: Land, name: str = "The land") -> gpd.GeoSeries:
    """Land as single polygons, with their CRS. Errors call it ``name``, unless it is a file."""
    if isinstance(land, bool):
        return gpd.GeoSeries(_natural_earth() if land else [], crs="EPSG:4326")
    if isinstance(land, str | os.PathLike) and os.fspath(land) == _FINE and not Path(land).is_file():
        archive = fetch(_GSHHG, _GSHHG_URL, _GSHHG_SHA256, "the built-in coastline")
        return gpd.GeoSeries(_gshhg(archive.absolute()), crs="EPSG:4326")
    if isinstance(land, str | os.PathLike):
        name = os.fspath(land)
        land = read_table(land)
    parts = land.geometry.explode() if isinstance(land, gpd.GeoDataFrame | gpd.GeoSeries) else gpd.GeoSeries()
    parts = parts[parts.geom_type == "Polygon"]
    if parts.empty:
        raise InputError(f"{name} holds no polygons. Give areas, as in a GeoPackage, shapefile or GeoDataFrame.")
    if parts.crs is None:
        raise InputError(f"{name} has no coordinate reference system. Give it one, such as a shapefile's .prj file.")
    return parts


def built_in_near(window: Box) -> np.ndarray:
    """The built-in polygons whose bounds meet a window of degrees, which may run past 180°."""
    west, south, east, north = window
    points, (rings, polygons) = _stored()
    starts = rings[polygons[:-1]]
    low = np.minimum.reduceat(points, starts)
    high = np.maximum.reduceat(points, starts)
    across = [(low[:, 0] <= east + turn) & (high[:, 0] >= west + turn) for turn in (-360, 0, 360)]
    near = np.flatnonzero(np.any(across, axis=0) & (low[:, 1] <= north) & (high[:, 1] >= south))
    return np.array([_polygon(points, rings[polygons[each] : polygons[each + 1] + 1]) for each in near], dtype=object)


def _polygon(points: np.ndarray, offsets: np.ndarray) -> shapely.Polygon:
    shell, *holes = (shapely.linearrings(points[start:end]) for start, end in pairwise(offsets))
    return shapely.Polygon(shell, holes)


@cache
def _natural_earth() -> np.ndarray:
    return shapely.from_ragged_array(shapely.GeometryType.POLYGON, *_stored())


@cache
def _stored() -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """The built-in land's points, with where each ring starts among them and each polygon among the rings."""
    from pyarrow import parquet

    with BUILT_IN.open("rb") as file:
        lon, lat = (column.combine_chunks() for column in parquet.ParquetFile(file).read(use_threads=False).columns)
    points = np.column_stack([lon.values.values, lat.values.values]) / STEPS_A_DEGREE
    return points, (lon.values.offsets.to_numpy(), lon.offsets.to_numpy())


@cache
def _gshhg(archive: Path) -> np.ndarray:
    layers = [gpd.read_file(f"/vsizip/{{{archive}}}/{layer}", columns=[], engine="pyogrio") for layer in _GSHHG_LAYERS]
    return shapely.get_parts(np.concatenate([layer.geometry.to_numpy() for layer in layers]))

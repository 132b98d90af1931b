"""Core areas: where most of a stock is."""

from collections.abc import Iterable

import geopandas as gpd
import shapely

from geodelta.data.density import Surface, checked_shares
from geodelta.tables.time import TIME


def core_areas(density: gpd.GeoDataFrame, *, shares: Iterable[float] = (0.5, 0.75, 0.95)) -> gpd.GeoDataFrame:
    """The smallest set of cells that holds at least each share of the biomass, for each year of ``fit.density``.

    One row a year and share, with ``area`` (km², the sum of the cells' areas) and the cells joined into a polygon.
    A year without biomass has no rows.
    """
    surface = Surface(density)
    shares = checked_shares(shares)
    union = shapely.coverage_union_all if shapely.coverage_is_valid(surface.polygons) else shapely.union_all
    rows = []
    for year, above, area in zip(surface.years, surface.share_above(), surface.values("area"), strict=True):
        for share in shares:
            inside = above < share
            if inside.any():
                joined = shapely.multipolygons(shapely.get_parts(union(surface.polygons[inside])))
                rows.append((year, share, area[inside].sum(), joined))
    return gpd.GeoDataFrame(rows, columns=[TIME, "share", "area", "geometry"], geometry="geometry", crs=surface.crs)

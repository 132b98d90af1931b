"""Core areas: where most of a stock is."""

from __future__ import annotations

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import shapely

from geodelta.data.density import Surface, checked_shares


def core_areas(density: gpd.GeoDataFrame, *, shares: Iterable[float] = (0.5, 0.75, 0.95)) -> gpd.GeoDataFrame:
    """The smallest set of cells that holds at least each share of the biomass, for each year of ``fit.density``.

    One row a year and share, with ``area`` (km², the sum of the cells' areas) and the cells joined into a polygon.
    A year without biomass has no rows.
    """
    surface, shares = Surface(density), checked_shares(shares)
    union = shapely.coverage_union_all if shapely.coverage_is_valid(surface.polygons) else shapely.union_all
    rows = [
        (year, share, area[inside].sum(), shapely.multipolygons(shapely.get_parts(union(surface.polygons[inside]))))
        for year, above, area in zip(surface.years, surface.share_above(), surface.values("area"), strict=True)
        for share in shares
        if np.any(inside := above < share)
    ]
    return gpd.GeoDataFrame(rows, columns=["year", "share", "area", "geometry"], geometry="geometry", crs=surface.crs)

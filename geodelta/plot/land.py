"""The land that a map shows."""

import shapely
from pyproj import CRS

from geodelta.data.geometry.pixels import Box
from geodelta.data.geometry.projection import LONLAT, as_crs
from geodelta.data.geometry.windows import in_view, window_around
from geodelta.io.land import Land, built_in_near, read_land


def land_around(land: Land, crs: CRS, view: Box) -> shapely.Geometry:
    """The land in and a little beyond a view, in the view's CRS."""
    if land is True:
        return in_view(built_in_near(window_around(crs, view)), as_crs(LONLAT), crs, view)
    coast = read_land(land)
    return in_view(coast.to_numpy(), as_crs(coast.crs), crs, view)

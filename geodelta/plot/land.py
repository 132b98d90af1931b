"""The land that a map shows."""

import shapely
from pyproj import CRS

from geodelta.data.geometry.pixels import Box
from geodelta.data.geometry.projection import as_crs
from geodelta.data.geometry.windows import in_view
from geodelta.io.land import Land, read_land


def land_around(land: Land, crs: CRS, view: Box) -> shapely.Geometry:
    """The land in and a little beyond a view, in the view's CRS."""
    coast = read_land(land)
    return in_view(coast.to_numpy(), as_crs(coast.crs), crs, view)

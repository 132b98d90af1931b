"""From the land that a user gives to the shore that a mesh follows."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from geodelta.data import Domain, Survey
from geodelta.data.geometry import projection
from geodelta.data.geometry.windows import in_view
from geodelta.data.stored import crs_as_written
from geodelta.errors import InputError, warn
from geodelta.findings import Finding
from geodelta.io.land import read_land
from geodelta.mesh.barrier import MOST_ASHORE
from geodelta.mesh.shore import simplified
from geodelta.mesh.triangulate import Expanse

_CRACK = 0.001  # in spacings: land is widened by this, to join polygons and to close gaps too thin for a triangle
_FRAME = 0.02  # of the outer ring's length: land is cut off this far beyond it, where the cut shapes no triangle
_FEWEST_VERTICES = 100  # that a shore may have. With more knots than this, it may have as many as they
_DEGREES = (360, 90)  # the largest longitude and latitude


def shore_for(barrier: Any, survey: Survey, domain: Domain | None, expanse: Expanse, knots: int) -> Any:
    """The simplified land in the survey's km. None, with a warning, if the mesh would have none."""
    inside = shapely.Polygon(expanse.ring)
    frame = inside.buffer(_FRAME * inside.length, join_style="mitre")
    coast = read_land(_with_crs(barrier, survey, domain, frame), "The barrier")
    land = _in_frame(coast, survey.crs, frame, _CRACK * expanse.spacing)
    if not land.intersects(inside):
        if barrier is not True:
            raise _missed(coast, survey)
        advice = "Leave the barrier out, or give polygons of any islands that it lacks."
        warn(Finding("The built-in coast has no land within the mesh, so the mesh has no barrier.", advice, "warning"))
        return None
    ashore = shapely.contains_xy(land, *survey.coordinates().T)
    if ashore.mean() > MOST_ASHORE:
        cure = "Check that its polygons are the land, and not the water or the survey's area."
        if barrier is True:
            cure = "The built-in coast has no lakes, and few narrow inlets. Give polygons of the land that have them."
        raise InputError(f"The barrier covers {ashore.sum():,} of the {len(ashore):,} tows of {survey.source}. {cure}")
    land = simplified(land, frame, expanse.covered, expanse.spacing, max(knots, _FEWEST_VERTICES))
    if not land.intersects(inside):
        cause = (
            f"The barrier's land is too small, or too far from the tows, to matter between knots {expanse.spacing:.3g} "
            "km apart, so the mesh has no barrier."
        )
        warn(Finding(cause, "Use more knots, or leave the barrier out.", "warning"))
        return None
    return land


def _with_crs(barrier: Any, survey: Survey, domain: Domain | None, frame: shapely.Polygon) -> Any:
    """Bare shapely polygons are in degrees if they can be, unless the data are projected and degrees miss the mesh."""
    shapes = [barrier] if isinstance(barrier, shapely.Geometry) else barrier
    if not isinstance(shapes, list | tuple | np.ndarray) or not all(map(shapely.is_geometry, shapes)):
        return barrier
    of_cells = crs_as_written(domain) if domain is not None and crs_as_written(domain).is_projected else None
    as_written = gpd.GeoSeries(list(shapes), crs=of_cells or survey.crs)
    if (np.abs(shapely.get_coordinates(shapes)) > _DEGREES).any():
        return as_written
    in_degrees = gpd.GeoSeries(list(shapes), crs=projection.LONLAT)
    if of_cells is None and survey.crs == projection.local_crs(survey.coordinates(projection.LONLAT)):
        return in_degrees  # as the tows were
    return as_written if _in_frame(read_land(in_degrees, "The barrier"), survey.crs, frame).is_empty else in_degrees


def _in_frame(coast: gpd.GeoSeries, crs: CRS, frame: shapely.Polygon, widening: float = 0.0) -> shapely.Geometry:
    land = in_view(shapely.force_2d(coast.to_numpy()), projection.as_crs(coast.crs), crs, frame.bounds)
    if not land.is_valid:
        land = shapely.make_valid(land, method="structure", keep_collapsed=False)
    parts = shapely.get_parts(land.buffer(widening, join_style="mitre").intersection(frame))
    return shapely.multipolygons(parts[shapely.area(parts) > 0])


def _missed(coast: gpd.GeoSeries, survey: Survey) -> InputError:
    lon, lat = projection.to_lonlat(survey.coordinates().mean(axis=0), survey.crs)[0]
    left, bottom, right, top = coast.total_bounds
    return InputError(
        f"The barrier misses the mesh, which lies around longitude {lon:.1f}, latitude {lat:.1f}. Its polygons span "
        f"x {left:.6g} to {right:.6g} and y {bottom:.6g} to {top:.6g}, in {projection.describe(coast.crs)}. Check that "
        "CRS, which a GeoSeries can state, and that longitude comes first. If no land is near, leave the barrier out."
    )

"""The part of some polygons that lies in view. Those that span an ocean or the world fit no local projection whole."""

import numpy as np
import shapely
from pyproj import CRS

from geodelta.data.geometry import projection, seams
from geodelta.data.geometry.pixels import Box

_LONGEST_EDGE = 0.25  # degrees: a longer one would cut the curve that it becomes when projected
_EDGES = 50  # along a side of the view, so that it curves too
_SPARE = 0.02  # of a window's span, so that clipping draws no coast along the map's frame


def in_view(polygons: np.ndarray, written: CRS, crs: CRS, view: Box) -> shapely.Geometry:
    """The union of the polygons in and a little beyond a view, in the view's CRS."""
    polygons = seams.whole(polygons, written)
    if written.is_geographic:
        west, south, east, north = window_around(crs, view)
        pieces = [
            shapely.transform(piece, lambda points, turn=turn: points - (turn, 0))
            for turn in (-360, 0, 360)
            for piece in _clipped(polygons, (west + turn, south, east + turn, north))
        ]
        joined = shapely.segmentize(shapely.union_all(pieces, grid_size=1e-6), _LONGEST_EDGE)  # heals the cut at 180°
        return _moved(joined, written, crs)
    length = max(view[2] - view[0], view[3] - view[1])
    frame = shapely.segmentize(shapely.box(*view).buffer(length / 20, join_style="mitre"), length / _EDGES)
    sides = shapely.get_parts(seams.whole(np.array([_moved(frame, crs, written)]), written))
    step = length / _EDGES * projection.km_per_unit(crs) / projection.km_per_unit(written)
    clipped = np.concatenate([_clipped(polygons, side.bounds) for side in sides])
    pieces = shapely.make_valid(_moved(shapely.segmentize(clipped, step), written, crs), method="structure")
    healing = seams.GAP_KM / projection.km_per_unit(crs)
    return shapely.union_all(shapely.buffer(pieces, healing, join_style="mitre") if len(sides) > 1 else pieces)


def _moved(shapes: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    return shapely.transform(shapes, lambda points: projection.transform(points, source, target))


def _clipped(polygons: np.ndarray, box: Box) -> np.ndarray:
    near = polygons[shapely.intersects(shapely.envelope(polygons), shapely.box(*box))]
    return shapely.make_valid(shapely.clip_by_rect(near, *box), method="structure", keep_collapsed=False)


def window_around(crs: CRS, box: Box) -> Box:
    """Longitudes and latitudes that hold the box, with a little to spare. East exceeds west, even across 180°."""
    to_lonlat = projection.transformer(crs, projection.LONLAT)
    west, south, east, north = to_lonlat.transform_bounds(*box, densify_pts=50)
    if not np.isfinite([west, south, east, north]).all():
        return -180, -90, 180, 90
    if east < west:
        east += 360
    across = min(_SPARE * (east - west), (360 - east + west) / 2)
    up = _SPARE * (north - south)
    return west - across, max(south - up, -90), east + across, min(north + up, 90)

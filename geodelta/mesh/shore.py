"""A shore with few vertices, which still parts the same waters.

Corners are cut one at a time, the slightest first. A cut may shave off land within a tolerance, or fill water that
holds no tow or cell. It may not cross or crowd another shore, so no spit is cut through and no channel closed, however
narrow. A dead-end inlet with nothing in it is filled from its head.
"""

import numpy as np
import shapely
from scipy.spatial import KDTree

from geodelta.data.geometry.triangles import distances_to_segments, holds, side_lengths, signed_areas

_TOLERANCES = np.geomspace(0.25, 1, 6)  # in spacings of the knots: each is tried until the shore has few vertices
_WARM_UP = (1 / 16, 1 / 4, 1 / 2)  # of the first tolerance, so that wiggles go before the corners that give the shape
_WIDENING = 0.3  # km of tolerance for each km from the tows and cells, beyond one spacing
_DETAIL = 0.005  # in spacings: finer wiggles are removed at once, which is quicker
_DAM = 4 * _DETAIL  # half a dam's thickness, so that it is not taken for a wiggle
_LONGEST = 8  # tolerances, in a side: about as long as the sides offshore
_CLEARANCE = 0.75  # of its distance from another shore, that a cut must leave
_STUB_CLEARANCE = 0.25  # the same, to be rid of a side shorter than the detail, which would make a sliver
_SHARPEST = 20  # degrees: a spit that is cut to a sharper point leaks along the thin end
_FEWEST = 4  # vertices in a ring that is cut no further


def simplified(
    land: shapely.Geometry, frame: shapely.Polygon, points: np.ndarray, spacing: float, most: int
) -> shapely.Geometry:
    """The land in a frame, with at most ``most`` vertices if the largest tolerance allows. ``points`` are in use."""
    land = _without_empty_lakes(_dammed(land, frame, spacing), points)
    land = shapely.simplify(land, _DETAIL * spacing)
    shore = _Shore(shapely.segmentize(land, spacing), frame, points, spacing)
    for share in _WARM_UP:
        shore.coarsen(_TOLERANCES[0] * spacing, share)
    for tolerance in _TOLERANCES:
        shore.coarsen(tolerance * spacing)
        if shore.size <= most:
            break
    return shore.land()


def _dammed(land: shapely.Geometry, frame: shapely.Polygon, spacing: float) -> shapely.Geometry:
    """With a dam across each inlet that leaves the frame, since to the mesh it is a dead end."""
    rim = frame.buffer(-_DETAIL * spacing, join_style="mitre").exterior
    gaps = shapely.get_parts(shapely.line_merge(rim.difference(land)))
    dams = shapely.buffer(gaps[shapely.length(gaps) < spacing], _DAM * spacing, cap_style="square")
    return shapely.union_all([land, *dams])


def _without_empty_lakes(land: shapely.Geometry, points: np.ndarray) -> shapely.Geometry:
    tree = shapely.STRtree(shapely.points(points))
    filled = [
        shapely.Polygon(part.exterior, [lake for lake in part.interiors if _holds_any(lake, tree)])
        for part in shapely.get_parts(land)
    ]
    return shapely.union_all(filled)


def _holds_any(ring: shapely.LinearRing, tree: shapely.STRtree) -> bool:
    return len(tree.query(shapely.Polygon(ring), "contains")) > 0


class _Shore:
    """The vertices of all rings in order, with land on the left. ``_shaved`` marks those that cuts have left at sea."""

    def __init__(self, land: shapely.Geometry, frame: shapely.Polygon, points: np.ndarray, spacing: float) -> None:
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(land)))
        vertices, ring = shapely.get_coordinates(rings, return_index=True)
        unrepeated = np.diff(ring, append=-1) == 0
        self._vertices = vertices[unrepeated]
        self._ring = ring[unrepeated]
        self._radii = shapely.minimum_bounding_radius(rings)
        self._shortest = _DETAIL * spacing
        self._points = points
        self._point_tree = shapely.STRtree(shapely.points(points))
        self._vertex_tree = shapely.STRtree(shapely.points(self._vertices))
        self._leeway = _WIDENING * (KDTree(points).query(self._vertices)[0] - spacing).clip(0)
        self._on_frame = ~shapely.contains_xy(frame.buffer(-_DETAIL * spacing), *self._vertices.T)
        self._kept = np.ones(len(self._vertices), bool)
        self._shaved = np.zeros(len(self._vertices), bool)
        self._priority = np.random.default_rng(0).permutation(len(self._vertices))

    @property
    def size(self) -> int:
        return int((self._kept & ~self._on_frame).sum())

    def land(self) -> shapely.Geometry:
        if not self._kept.any():
            return shapely.Polygon()
        numbers = np.unique(self._ring[self._kept], return_inverse=True)[1]
        return shapely.build_area(
            shapely.multilinestrings(shapely.linearrings(self._vertices[self._kept], indices=numbers))
        )

    def coarsen(self, tolerance: float, share: float = 1.0) -> None:
        """Drop the islands and lakes that fit within the tolerance, and make every cut within a share of it."""
        tolerances = tolerance + self._leeway
        large = np.isin(self._ring, self._ring[self._radii[self._ring] > tolerances])
        self._kept &= large
        self._shaved &= large
        while self._kept.any() and self._cut(share * tolerances, _LONGEST * tolerances):
            pass

    def _cut(self, tolerances: np.ndarray, longest: np.ndarray) -> bool:
        """Cut many corners, of which no two are neighbours. False if there is none to cut."""
        kept = np.flatnonzero(self._kept)
        ring = self._ring[kept]
        first = np.searchsorted(ring, ring)
        sizes = np.searchsorted(ring, ring, side="right") - first
        before, own, after = (first + (np.arange(len(kept)) - first + step) % sizes for step in (-1, 0, 1))
        trios = np.column_stack([before, own, after])
        corners = self._vertices[kept[trios]]
        areas = signed_areas(corners)
        sides = side_lengths(corners)
        filling = areas < 0
        stub = sides[:, :2].min(axis=1) < self._shortest
        allowed = (sizes > _FEWEST) & ~self._on_frame[kept] & (stub | (sides[:, 2] <= longest[kept]))
        allowed &= np.where(
            filling,
            -2 * areas <= tolerances[kept] * sides.max(axis=1),
            ~self._shaves_too_much(kept, trios, tolerances),
        )
        rows = np.flatnonzero(allowed & filling)
        allowed[rows[_within(corners[rows], self._points, self._point_tree)[0]]] = False
        allowed &= filling | stub | (sides[:, 2] <= tolerances[kept]) | ~_tapering(corners, trios)
        clearances = np.where(stub, _STUB_CLEARANCE, _CLEARANCE)
        allowed[_crowding(corners, trios, np.flatnonzero(allowed), clearances, tolerances[kept])] = False

        priority = np.where(allowed, self._priority[kept], -1)
        chosen = priority > np.maximum(priority[before], priority[after])
        self._kept[kept[chosen]] = False
        self._shaved[kept[chosen & ~filling]] = True
        self._shaved[_within(corners[chosen & filling], self._vertices, self._vertex_tree)[1]] = False
        return bool(chosen.any())

    def _shaves_too_much(self, kept: np.ndarray, trios: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
        """Whether cutting each corner would leave it, or a vertex shaved off beside it, too far from the shore."""
        shaved = np.flatnonzero(self._shaved)
        following = np.searchsorted(kept, shaved) % len(kept)
        wrapped = self._ring[kept[following]] != self._ring[shaved]
        following[wrapped] = np.searchsorted(self._ring[kept], self._ring[shaved[wrapped]])
        lost = np.concatenate([kept, shaved, shaved])
        corner = np.concatenate([trios[:, 1], following, trios[following, 0]])
        gaps = distances_to_segments(self._vertices[lost], self._vertices[kept[trios[corner, ::2]]])
        return np.bincount(corner[gaps > tolerances[lost]], minlength=len(kept)) > 0


def _tapering(corners: np.ndarray, trios: np.ndarray) -> np.ndarray:
    """Whether cutting each corner would leave a sharp point at either end of the new side."""
    places = corners[..., 0] + 1j * corners[..., 1]
    side = places[:, 2] - places[:, 0]
    before = places[trios[:, 0], 0] - places[:, 0]
    after = places[trios[:, 2], 2] - places[:, 2]
    return np.abs(np.angle([before / side, after / -side], deg=True)).min(axis=0) < _SHARPEST


def _crowding(
    corners: np.ndarray, trios: np.ndarray, rows: np.ndarray, clearances: np.ndarray, tolerances: np.ndarray
) -> np.ndarray:
    """Those of ``rows`` whose cut would cross or crowd a shore."""
    cut, vertex = shapely.STRtree(shapely.points(corners[:, 1])).query(_boxes(corners[rows], tolerances[rows, None]))
    row = rows[cut]
    triangles = corners[row]
    places = corners[vertex, 1]
    old = np.minimum(distances_to_segments(places, triangles[:, :2]), distances_to_segments(places, triangles[:, 1:]))
    new = distances_to_segments(places, triangles[:, ::2])
    crowded = (new < clearances[row] * np.minimum(old, tolerances[row])) | holds(triangles, places)
    return row[crowded & (vertex[:, None] != trios[row]).all(axis=1)]


def _within(corners: np.ndarray, points: np.ndarray, tree: shapely.STRtree) -> np.ndarray:
    """Two rows: a triangle, and a point that it holds."""
    pairs = tree.query(_boxes(corners, 0.0))
    return pairs[:, holds(corners[pairs[0]], points[pairs[1]])]


def _boxes(corners: np.ndarray, margin: np.ndarray | float) -> np.ndarray:
    return shapely.box(*(corners.min(axis=1) - margin).T, *(corners.max(axis=1) + margin).T)

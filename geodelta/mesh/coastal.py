"""A triangulation whose sides follow a shore, so that each triangle is all land or all water.

It is refined as in `triangulate`, but a side shorter than a least length counts as that long. So the triangles in a
narrow spit or channel stay thin, where fat ones would need vertices as close together as it is wide.
"""

import numpy as np
import shapely
from scipy.spatial import KDTree

from geodelta.data.geometry.triangles import circumcircles, nearest_on_segments, side_lengths
from geodelta.errors import InputError
from geodelta.mesh.constrained import constrained_triangles
from geodelta.mesh.locate import locate
from geodelta.mesh.triangulate import LONGEST_EDGE, MIN_ANGLE, Expanse, off_centres
from geodelta.mesh.validate import MAX_VERTICES

_LEAST_SIDE = 0.6  # in spacings of the knots
_WIDENING = 0.4  # km more in the least side for each km from the tows and cells
_SNAP = 0.3  # of a knot's distance from the next: nearer the shore it moves there. Under 0.35, no two can meet
_RING_SCALES = np.linspace(1, 1.02, 9)  # of the outer ring, from which one is taken that grazes no vertex
_ON_RING = 1e-9  # of the ring's length: a point this near it is on it, but for rounding


def triangulate_around(
    land: shapely.Geometry, knots: np.ndarray, expanse: Expanse
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Vertices (the knots first), anticlockwise triangles, and the numbers of those on land."""
    outline = _Outline(land, expanse)
    outline.add_knots(knots)
    while len(outline.vertices) <= MAX_VERTICES:
        triangles, ashore = outline.triangulate()
        if not outline.refine(triangles, ashore):
            order = np.concatenate([outline.knots, np.setdiff1d(np.arange(len(outline.vertices)), outline.knots)])
            return outline.vertices[order], np.argsort(order)[triangles], np.flatnonzero(ashore)
    raise InputError(f"The mesh would need over {MAX_VERTICES:,} vertices. Use fewer knots, or a simpler barrier.")


class _Outline:
    """The vertices so far, and the ``segments`` between them that must be sides: the shore and the outer ring."""

    def __init__(self, land: shapely.Geometry, expanse: Expanse) -> None:
        self._land = land
        self._expanse = expanse
        self._inside = _clear_ring(expanse.ring, land)
        self._covered = KDTree(expanse.covered)
        lines = shapely.get_parts(shapely.union(self._inside.exterior, land.boundary))
        points, line = shapely.get_coordinates(lines, return_index=True)
        ends = np.stack([points[:-1], points[1:]], axis=1)[np.diff(line) == 0]
        middles = ends.mean(axis=1)
        ends = ends[shapely.contains_xy(self._inside, *middles.T) | self._on_ring(middles)]
        self.vertices, numbers = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
        self.segments = numbers.reshape(-1, 2)
        self.knots: list[int] = []

    def add_knots(self, knots: np.ndarray) -> None:
        """A knot just off the shore would make a sliver, so it moves onto the shore, or onto a vertex of it."""
        reaches = _SNAP * np.minimum(KDTree(knots).query(knots, k=2)[0][:, 1], self._expanse.spacing)
        for knot, reach in zip(knots, reaches, strict=True):
            feet = nearest_on_segments(knot, self.vertices[self.segments])
            nearest = int(np.linalg.norm(feet - knot, axis=1).argmin())
            ends = self.segments[nearest]
            gaps = np.linalg.norm(self.vertices[ends] - feet[nearest], axis=1)
            if np.linalg.norm(feet[nearest] - knot) > reach:
                self.knots.append(self._add(knot))
            elif gaps.min() < reach:
                self.knots.append(ends[gaps.argmin()])
            else:
                self.knots.append(self._split(nearest, feet[nearest]))

    def triangulate(self) -> tuple[np.ndarray, np.ndarray]:
        """The triangles within the ring, and which are on land."""
        triangles = constrained_triangles(self.vertices, self.segments)
        middles = self.vertices[triangles].mean(axis=1)
        inside = shapely.contains_xy(self._inside, *middles.T) & ~self._on_ring(middles)
        return triangles[inside], shapely.contains_xy(self._land, *middles[inside].T)

    def refine(self, triangles: np.ndarray, ashore: np.ndarray) -> bool:
        """Add vertices that break up the triangles that are too thin or too large. False if there are none to add."""
        count = len(self.vertices)
        corners = self.vertices[triangles]
        middles = corners.mean(axis=1)
        sides = side_lengths(corners)
        centres, radii = circumcircles(corners)
        least = _LEAST_SIDE * self._expanse.spacing + _WIDENING * self._covered.query(middles)[0]
        thin = np.maximum(sides.min(axis=1), least) < 2 * radii * np.sin(np.radians(MIN_ANGLE))
        used = np.isin(np.arange(len(triangles)), locate(self._expanse.covered, self.vertices, triangles)[0])
        large = used & (sides.max(axis=1) > LONGEST_EDGE * self._expanse.spacing)
        proposals = off_centres(corners, centres, least)
        ends = self.vertices[self.segments]
        lines = shapely.STRtree(shapely.linestrings(ends))
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        on_ring = self._on_ring(ends.mean(axis=1))
        narrow = ashore | np.isin(triangles, self.segments).all(axis=1)  # if a shore is in the way, it may stay thin
        halved = set()
        for row in sorted(np.flatnonzero(thin | large), key=lambda row: sides[row].min()):
            segment = _in_the_way(middles[row], proposals[row], ends, lines)
            if segment is None:
                if not (np.linalg.norm(self.vertices[count:] - centres[row], axis=1) < radii[row]).any():
                    self._add(proposals[row])
            elif lengths[segment] > 2 * least[row] and (large[row] or on_ring[segment] or not narrow[row]):
                halved.add(segment)
        for segment in sorted(halved):
            self._split(segment, ends[segment].mean(axis=0))
        return len(self.vertices) > count

    def _on_ring(self, points: np.ndarray) -> np.ndarray:
        return shapely.dwithin(self._inside.exterior, shapely.points(points), _ON_RING * self._inside.length)

    def _add(self, point: np.ndarray) -> int:
        self.vertices = np.vstack([self.vertices, point])
        return len(self.vertices) - 1

    def _split(self, segment: int, point: np.ndarray) -> int:
        added = self._add(point)
        self.segments = np.vstack([self.segments, [added, self.segments[segment, 1]]])
        self.segments[segment, 1] = added
        return added


def _clear_ring(ring: np.ndarray, land: shapely.Geometry) -> shapely.Polygon:
    """The ring, a little wider if it or the shore would graze a vertex of the other, and so make a sliver."""
    centre = ring.mean(axis=0)
    rings = shapely.linearrings(centre + _RING_SCALES[:, None, None] * (ring - centre))
    shore = land.boundary
    gaps = np.minimum(
        shapely.distance(rings, shapely.extract_unique_points(shore)),
        shapely.distance(shapely.extract_unique_points(rings), shore),
    )
    return shapely.Polygon(rings[gaps.argmax()])


def _in_the_way(start: np.ndarray, point: np.ndarray, ends: np.ndarray, lines: shapely.STRtree) -> int | None:
    """The first segment on the way to a new vertex or, failing that, the nearest if the vertex would crowd it."""
    way = shapely.LineString([start, point])
    crossed = lines.query(way, "intersects")
    if len(crossed):
        meetings = shapely.intersection(lines.geometries[crossed], way)
        return int(crossed[shapely.distance(meetings, shapely.Point(start)).argmin()])
    nearest = int(lines.nearest(shapely.Point(point)))
    first, second = ends[nearest] - point
    return nearest if first @ second < 0 else None

"""A well-shaped triangulation around fixed knots, with few other vertices.

This is Delaunay refinement (Ruppert 1995) with off-centres (Üngör 2004), inside a convex outer ring.
A fit's cost grows at least as the square of the vertex count, and off-centres add fewer than circumcentres do.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, Delaunay
from threadpoolctl import threadpool_limits

from geodelta.data.geometry.triangles import circumcircles, side_lengths, smallest_angles
from geodelta.errors import InputError
from geodelta.mesh.knots import condensed, even_spacings
from geodelta.mesh.validate import MAX_VERTICES

MIN_ANGLE = 21.0  # in degrees: thinner triangles approximate the field badly, and fatter ones cost vertices
LONGEST_EDGE = 3.5  # of the even spacing of the knots, so that no tow or cell lies in a very coarse triangle
_MARGIN = 0.15  # of the length of the region, to keep the field's edge effects away from it
_RING = 14  # vertices on the outer ring at first: few, as each adds to the cost of a fit
_IN_A_ROW = 1e-7  # an angle this small is three points on one side of the ring, which can come back as a triangle
_OFF_CENTRE = 0.95  # of the distance that gives just MIN_ANGLE, lest rounding leave the new triangle too thin


class Expanse(NamedTuple):
    """The points that a mesh must cover, how far apart its knots would be if even, and a ring well past the points."""

    covered: np.ndarray
    spacing: float
    ring: np.ndarray


def expanse_of(knots: np.ndarray, covered: np.ndarray) -> Expanse:
    covered = condensed(covered, np.ones(len(covered)))[0]
    points = np.vstack([covered, knots])
    spacing = even_spacings(points, len(knots) // 2)[-1] / np.sqrt(2)
    return Expanse(covered, spacing, _outer_ring(points, spacing))


def triangulate(knots: np.ndarray, expanse: Expanse) -> tuple[np.ndarray, np.ndarray]:
    """Vertices (the knots first) and anticlockwise triangles that fill the ring."""
    covered, spacing, ring = expanse
    covered = np.vstack([covered, knots])
    inner = knots
    with threadpool_limits(1):  # SciPy calls LAPACK for each triangle, and on a busy machine waits for its threads
        while len(inner) + len(ring) <= MAX_VERTICES:
            vertices = np.vstack([inner, ring])
            triangles, faulty = _inspect(vertices, covered, LONGEST_EDGE * spacing)
            if not faulty.any():
                return vertices, triangles
            added, ring = _refine(vertices[triangles[faulty]], ring)
            inner = np.vstack([inner, added])
    raise InputError(f"The mesh would need over {MAX_VERTICES:,} vertices. Use fewer knots.")


def _outer_ring(points: np.ndarray, spacing: float) -> np.ndarray:
    """Evenly spaced points, anticlockwise, on the convex hull widened by the margin."""
    hull = points[ConvexHull(points).vertices]
    length = np.linalg.norm(hull[:, None] - hull, axis=2).max()
    margin = max(_MARGIN * length, min(2 * spacing, length / 2))
    angles = np.linspace(0, 2 * np.pi, 361)
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    outline = hull[(outward @ hull.T).argmax(axis=1)] + margin * outward
    along = np.append(0, np.linalg.norm(np.diff(outline, axis=0), axis=1).cumsum())
    stops = np.linspace(0, along[-1], _RING, endpoint=False)
    return np.column_stack([np.interp(stops, along, axis) for axis in outline.T])


def _inspect(vertices: np.ndarray, covered: np.ndarray, longest: float) -> tuple[np.ndarray, np.ndarray]:
    """The Delaunay triangles, and which of them are too thin, or too large for the points they hold."""
    centre = vertices.mean(axis=0)
    delaunay = Delaunay(vertices - centre)
    corners = vertices[delaunay.simplices]
    angles = smallest_angles(corners)
    used = np.zeros(len(corners), bool)
    used[delaunay.find_simplex(covered - centre)] = True
    faulty = (angles < MIN_ANGLE) | (used & (side_lengths(corners).max(axis=1) > longest))
    real = angles > _IN_A_ROW
    return delaunay.simplices[real], faulty[real]


def _refine(corners: np.ndarray, ring: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """New inner vertices that break up these triangles, and the ring, with sides halved where one came too close."""
    centres, radii = circumcircles(corners)
    proposals = off_centres(corners, centres)
    following = np.roll(ring, -1, axis=0)
    middles = (ring + following) / 2
    sides = following - ring
    halved = np.zeros(len(ring), bool)
    added = np.empty((0, 2))
    for triangle in np.argsort(side_lengths(corners).min(axis=1), kind="stable"):
        point = proposals[triangle]
        if (np.linalg.norm(added - centres[triangle], axis=1) < radii[triangle]).any():
            continue  # a vertex added in this round already breaks it up
        offsets = point - middles
        outside = sides[:, 0] * offsets[:, 1] < sides[:, 1] * offsets[:, 0]
        crowded = np.linalg.norm(offsets, axis=1) < np.linalg.norm(sides, axis=1) / 2
        if crowded.any() or outside.any():
            halved |= crowded if crowded.any() else outside
        else:
            added = np.vstack([added, point])
    return added, np.insert(ring, np.flatnonzero(halved) + 1, middles[halved], axis=0)


def off_centres(corners: np.ndarray, centres: np.ndarray, least: np.ndarray | float = 0.0) -> np.ndarray:
    """The circumcentre or, if nearer, the point that makes a just acceptable triangle with the shortest side.

    That side counts as no shorter than ``least``.
    """
    sides = side_lengths(corners)
    rows = np.arange(len(corners))
    shortest = sides.argmin(axis=1)
    middles = (corners[rows, shortest] + corners[rows, (shortest + 1) % 3]) / 2
    reach = _OFF_CENTRE * np.maximum(sides.min(axis=1), least) / (2 * np.tan(np.radians(MIN_ANGLE) / 2))
    return middles + (centres - middles) * np.minimum(1, reach / np.linalg.norm(centres - middles, axis=1))[:, None]

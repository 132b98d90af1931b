"""The triangles of a mesh that are land: checking them, and finding the way round them."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geodelta.errors import InputError, warn
from geodelta.findings import Finding
from geodelta.mesh.elements import neighbours

DEFAULT_RANGE = 0.02  # of the range in water: at 0.1, much correlation leaks through a spit 1 km wide
MOST_ASHORE = 0.5  # of the tows: no coast is so coarse as to cover more
_LEAST_RANGE = 0.001  # below this, land adds nothing to the precision but rounding
_OVERLAND = 1e6  # times its length that a step over land counts, so that any way by water is shorter
_GRAZING = 1e-6  # of the mesh's length: a line that enters land no deeper runs along the shore


def checked_barrier(values: ArrayLike, count: int) -> np.ndarray | None:
    """The sorted numbers of some of ``count`` triangles, from those numbers or from a truth value for each."""
    try:
        numbers = np.asarray(values)
    except ValueError:
        numbers = np.array(None)
    if numbers.ndim != 1 or numbers.dtype.kind not in "biuf":
        raise InputError(
            f"barrier must list the numbers of the triangles that are land, and not be a {type(values).__name__} like "
            "this one. For polygons, a file or the built-in coast, use Mesh.from_kmeans(survey, barrier=...)."
        )
    if numbers.dtype == bool:
        if len(numbers) != count:
            raise InputError(f"barrier has {len(numbers):,} truth values for {count:,} triangles. Give one for each.")
        numbers = np.flatnonzero(numbers)
    unknown = numbers[~np.isin(numbers, np.arange(count))]
    if len(unknown):
        raise InputError(
            f"barrier names triangle {unknown[0]:g}, which does not exist. Use whole numbers from 0 to {count - 1}: "
            "R counts from 1, so subtract 1 from its numbers."
        )
    numbers = np.unique(numbers).astype(np.int64)
    if len(numbers) == count:
        raise InputError(f"barrier names all {count:,} triangles, which leaves no water. List only those on land.")
    if not len(numbers):
        advice = "Check that the land overlaps the mesh, and that both are in one CRS."
        warn(Finding("barrier names no triangles, so the mesh has no barrier.", advice, "warning"))
        return None
    return numbers


def checked_range(fraction: object, barrier: object) -> float | None:
    """The range on land as a fraction of that in water, if a barrier is given."""
    if barrier is None:
        if fraction is not None:
            raise InputError("barrier_range is the range on a barrier, but there is none. Give barrier= as well.")
        return None
    if fraction is None:
        return DEFAULT_RANGE
    if isinstance(fraction, bool) or not isinstance(fraction, Real) or not _LEAST_RANGE <= float(fraction) <= 1:
        raise InputError(
            f"barrier_range is {fraction!r}, but it is the range on land as a fraction of that in water, and not a "
            f"distance. Give a number from {_LEAST_RANGE} to 1, such as {DEFAULT_RANGE}."
        )
    return float(fraction)


def touching(triangles: np.ndarray, count: int) -> np.ndarray:
    """Which of ``count`` vertices are corners of these triangles."""
    return np.bincount(triangles.ravel(), minlength=count) > 0


def nearest_by_water(
    points: np.ndarray,
    holder: np.ndarray,
    knots: np.ndarray,
    vertices: np.ndarray,
    triangles: np.ndarray,
    land: np.ndarray,
) -> np.ndarray:
    """The vertex of each point's nearest knot, given the triangles that hold the points and the knots' vertices.

    Knots inland serve no point. Where land hides the nearest of the others, distance runs along the mesh's sides.
    """
    import shapely
    from scipy.sparse.csgraph import dijkstra
    from scipy.spatial import KDTree

    water = np.delete(triangles, land, axis=0)
    afloat = knots[touching(water, len(vertices))[knots]]
    if not len(afloat):
        raise InputError("Every knot is on the barrier. Check that its triangles are the land, and not the water.")
    nearest = afloat[KDTree(vertices[afloat]).query(points)[1]]
    ground = shapely.union_all(shapely.polygons(vertices[triangles[land]]))
    ground = ground.buffer(-_GRAZING * np.ptp(vertices, axis=0).max())
    shapely.prepare(ground)
    hidden = shapely.intersects(ground, shapely.linestrings(np.stack([points, vertices[nearest]], axis=1)))
    steps = _steps(vertices, triangles, water)
    distance, _, source = dijkstra(steps, indices=afloat, min_only=True, return_predecessors=True)
    corners = triangles[holder[hidden]]
    ways = distance[corners] + np.linalg.norm(vertices[corners] - points[hidden, None], axis=2)
    found = source[corners[np.arange(len(corners)), ways.argmin(axis=1)]]
    nearest[hidden] = np.where(found >= 0, found, nearest[hidden])  # a detached piece of mesh may have no knot
    return nearest


def _steps(vertices: np.ndarray, triangles: np.ndarray, water: np.ndarray) -> sparse.csr_array:
    """The cost of going along each side of the mesh."""
    count = len(vertices)
    first, second = neighbours(triangles)
    wet_first, wet_second = neighbours(water)
    wet = np.isin(first * count + second, wet_first * count + wet_second)
    costs = np.linalg.norm(vertices[first] - vertices[second], axis=1) * np.where(wet, 1, _OVERLAND)
    return sparse.csr_array((costs, (first.astype(np.int32), second.astype(np.int32))), shape=(count, count))

"""Placing knots by k-means, so that the mesh is finest where the tows are densest."""

import numpy as np
from scipy.spatial import KDTree

from geodelta.data import Survey
from geodelta.errors import InputError
from geodelta.mesh.kmeans import kmeans
from geodelta.tables.time import TIME

_MOST_POINTS = 50_000  # more are pooled, so that a fine grid does not slow k-means
_SAME = 2**24  # squares along the region, within one of which positions differ only by rounding
_POOLED = 2000  # squares along the region when pooling begins, to skip the rounds that would pool too little
_STATION = 0.35  # of the spacing of evenly spread knots: positions closer than this count as one
_REGIONS = 8  # the first few spacings are passed over, as they may be gaps between regions
_EXHAUSTED = 1.4  # a spacing below this many widths, half of what even positions give, means that stations have run out
_LAST_WIDTH = 0.8  # of the width where they ran out: it shrinks no further, or stray tows would count as stations
_CROWD = 6  # crowding is the distance within which this many points lie, so that a stray pair is not taken first
_THIN = 1e-4  # points whose breadth is below this share of their length lie on a line, but for rounding
TOWS_A_KNOT = 4  # with fewer, a field follows single tows
_KNOTS_A_PLACE = 0.9  # k-means needs more places than knots, and fixed stations are the same places every year
_FEW_KNOTS = 500  # up to this many, k-means takes the best of three starts; with more, that would be slow


def kmeans_knots(points: np.ndarray, weights: np.ndarray, count: int, *, seed: int, what: str) -> np.ndarray:
    """`count` cluster centres, in order of x. They depend neither on the order of the points nor on thread counts.

    Near-repeats are merged first. Otherwise k-means would put several knots on one fixed station, and the
    triangles between those would be slivers.
    """
    points, weights = condensed(points, weights)
    _check_spread(points, what)
    widths = _station_widths(points, count)
    stations, weights = _merged(points, weights, _stations(points, widths[-1]))
    if count > len(stations):
        most = min(len(stations), count - 1)
        while most > 3 and most > _stations(points, widths[most - 1]).max() + 1:
            most -= 1 + most // 200  # by half a per cent, to keep the tries few
        raise InputError(
            f"{count:,} knots is too many: the {what} lie at only {len(stations):,} distinct places "
            f"(positions within {widths[-1]:.2g} km count as one). Use at most {most:,} knots"
            + (", or spread them over a domain with on='domain'." if what == "tows" else ".")
        )
    centres = kmeans(stations, weights, count, starts=3 if count <= _FEW_KNOTS else 1, seed=seed)
    return centres[np.lexsort(centres.T[::-1])]


def most_useful(survey: Survey, limit: int) -> int:
    """The limit, or fewer knots if the survey is small."""
    places = survey.frame[[TIME, "x", "y"]].round().drop_duplicates()[TIME].value_counts().max()
    return max(3, min(limit, len(survey) // TOWS_A_KNOT, int(_KNOTS_A_PLACE * places)))


def condensed(points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distinct points in a fixed order, with their total weights. Very many are pooled on a fine grid."""
    order = np.lexsort((weights, points[:, 1], points[:, 0]))
    points = points[order]
    weights = weights[order]
    step = (np.ptp(points, axis=0).max() or 1.0) / _SAME
    while True:
        column, row = ((points - points.min(axis=0)) // step).astype(np.int64).T
        squares, group = np.unique(column * 2 * _SAME + row, return_inverse=True)
        if len(squares) <= _MOST_POINTS:
            return _merged(points, weights, group)
        step = max(step * 1.5, np.ptp(points, axis=0).max() / _POOLED)


def even_spacings(points: np.ndarray, count: int) -> np.ndarray:
    """How far apart 1, 2, … `count` evenly spread knots would be, by always taking the farthest point next."""
    x, y = np.ascontiguousarray(points.T)
    squared = (x - x[0]) ** 2 + (y - y[0]) ** 2
    spacings = np.zeros(count)
    for taken in range(min(count, len(points))):
        farthest = squared.argmax()
        spacings[taken] = np.sqrt(squared[farthest])
        np.minimum(squared, (x - x[farthest]) ** 2 + (y - y[farthest]) ** 2, out=squared)
    return spacings


def _station_widths(points: np.ndarray, count: int) -> np.ndarray:
    """The width of a station for each number of knots up to `count`.

    Even along a line, spacing falls only as 1 / knots. A faster fall means that the stations have run out,
    and the width soon stops shrinking.
    """
    knots = np.arange(1, count + 1)
    spacings = even_spacings(points, count)
    lengths = spacings * knots
    lengths[_REGIONS:] = np.maximum.accumulate(lengths[_REGIONS:])
    widths = _STATION * lengths / knots
    exhausted = np.flatnonzero(spacings < _EXHAUSTED * widths)
    return np.maximum(widths, _LAST_WIDTH * widths[exhausted[0]]) if len(exhausted) else widths


def _stations(points: np.ndarray, width: float) -> np.ndarray:
    """A station number for each point. Crowded places are taken first, so that no station is cut in two."""
    tree = KDTree(points)
    crowding = tree.query(points, k=[min(_CROWD, len(points))])[0][:, 0]
    station = np.full(len(points), -1)
    found = 0
    for point in np.argsort(crowding, kind="stable"):
        if station[point] < 0:
            near = np.array(tree.query_ball_point(points[point], width))
            station[near[station[near] < 0]] = found
            found += 1
    return station


def _merged(points: np.ndarray, weights: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    totals = np.bincount(group, weights)
    return np.column_stack([np.bincount(group, weights * axis) / totals for axis in points.T]), totals


def _check_spread(points: np.ndarray, what: str) -> None:
    lengths = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(points) < 3 or lengths[1] <= _THIN * lengths[0]:
        raise InputError(
            f"The {what} all lie {'at one place' if len(points) == 1 else 'on one straight line'}, so they cannot "
            "support a surface. Check that x and y are the right columns."
        )

"""The ground that a survey covers, judged from its tows alone: an alpha shape with a narrow rim."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError
from threadpoolctl import threadpool_limits

from geodelta._checks import check_positive
from geodelta.data.geometry.grid import choose_cell_size, grid_centres
from geodelta.data.geometry.triangles import circumcircles, side_lengths, signed_areas
from geodelta.errors import InputError

_RIM = 0.35  # of the typical gap: half the spacing, if the stations are on a square grid
_THINNEST = 1000  # tows along a line are taken to fill one such part of their box, or the cells would be tiny
_WIDEST_ORDINARY = 4  # spacings: a wider gap is a bay or an island, and must not set the usual gap


class Footprint(NamedTuple):
    centres: np.ndarray
    cell_size: float
    max_gap: float
    rim: float


def footprint(points: np.ndarray, years: np.ndarray, cell_size: float | None, max_gap: float | None) -> Footprint:
    """The cells that lie between tows, leaving out every gap that an empty circle `max_gap` wide fits in."""
    tows = np.unique(points, axis=0)
    delaunay = _delaunay(tows)
    if delaunay is None:
        raise InputError("The tows all lie on one line, so they enclose no area. Use Domain.from_polygon, or a grid.")
    corners = tows[delaunay.simplices]
    gaps = 2 * circumcircles(corners)[1]
    areas = np.abs(signed_areas(corners))
    if max_gap is None:
        sides = yearly_sides(points, years)
        max_gap = _usual_gap(float(np.median(sides if len(sides) else side_lengths(corners))), gaps, areas)
    check_positive(max_gap=max_gap)
    filled = gaps <= max_gap
    if not filled.any():
        raise InputError(f"No three tows are within max_gap = {max_gap:g} km of each other. Give a larger max_gap.")
    rim = _RIM * _typical(gaps[filled], areas[filled])
    size = choose_cell_size(cell_size, max(areas[filled].sum(), np.ptp(tows, axis=0).prod() / _THINNEST))
    centres = grid_centres(tows.min(axis=0) - rim, tows.max(axis=0) + rim, size)
    with threadpool_limits(1):  # SciPy calls LAPACK for each triangle, and on a busy machine waits for its threads
        triangle = delaunay.find_simplex(centres)
    inside = (triangle >= 0) & filled[triangle]
    inside |= np.isfinite(KDTree(tows).query(centres, distance_upper_bound=rim)[0])
    towed = (np.floor(tows / size) + 0.5) * size
    return Footprint(np.unique(np.vstack([centres[inside], towed]), axis=0), size, max_gap, rim)


def _delaunay(points: np.ndarray) -> Delaunay | None:
    try:
        return Delaunay(points)
    except QhullError:
        return None


def yearly_sides(points: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The distances between neighbouring tows of one year, which repeated stations do not shorten."""
    meshes = [_delaunay(points[years == year]) for year in np.unique(years)]
    sides = [side_lengths(mesh.points[mesh.simplices]).ravel() for mesh in meshes if mesh is not None]
    return np.concatenate([[], *sides])


def ground_around(points: np.ndarray, longest: float) -> np.ndarray:
    """The area that each of some distinct points stands for: a third of its triangles that have no longer side.

    >>> ground_around(np.array([[0.0, 0], [3, 0], [0, 2], [50, 50]]), 10).tolist()
    [1.0, 1.0, 1.0, 0.0]
    """
    delaunay = _delaunay(points)
    if delaunay is None:
        return np.zeros(len(points))
    kept = delaunay.simplices[side_lengths(points[delaunay.simplices]).max(axis=1) <= longest]
    return np.bincount(kept.ravel(), np.abs(signed_areas(points[kept])).repeat(3) / 3, len(points))


def _usual_gap(spacing: float, gaps: np.ndarray, areas: np.ndarray) -> float:
    """Wide enough to span a year's spacing, and the gaps that chance leaves among the tows of all years."""
    ordinary = gaps <= max(_WIDEST_ORDINARY * spacing, gaps.min())
    return max(2 * spacing, 2 * _typical(gaps[ordinary], areas[ordinary]))


def _typical(values: np.ndarray, areas: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, weights=areas, method="inverted_cdf"))

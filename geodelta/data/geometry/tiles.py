"""Polygons for a grid that comes as centres only, and may be rotated, oblong, ragged or have repeated cells.

They are Voronoi cells, so they neither overlap nor leave gaps. To close the cells along an edge, the grid is
continued by one step wherever it has no neighbour, with ghost centres whose own cells are thrown away.
"""

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from geodelta.data.geometry.triangles import circumcircles

_NEIGHBOURS = 16  # enough to show the grid's direction among part cells, and few enough to follow its bends
_GRAIN = 1e-3  # of a cell's width: nearer centres are one centre, rounded in two ways
_NARROWEST = 30  # grains, so that a cell with no area still has a polygon
_REACH = 1.5  # long sides: a cell that the ghosts left open is cut off there
_ALIKE = 0.7  # of the largest area nearby: a smaller cell is part of one
_ALIGNED = 0.9  # how well nearest neighbours must line up for cells to be oblong, and not square by chance
_MOST_OBLONG = 4  # a spacing so many times under the square's side is a repeat or a sliver
_VACANT = 0.75  # widths from every centre: a nearer ghost would take ground from a real cell


def tiles(centres: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """One polygon for each centre. Repeats of a centre share theirs."""
    grain = _GRAIN * np.sqrt(np.median(areas[areas > 0]))
    _, first, site = np.unique(_complex((centres / grain).round()), return_index=True, return_inverse=True)
    origin = centres.mean(axis=0)
    sites = centres[first] - origin
    tree = KDTree(sites)
    short, long = _steps(tree, np.maximum(np.bincount(site, areas), (_NARROWEST * grain) ** 2))
    ghosts = _ghosts(tree, short, long)
    polygons = _voronoi(np.vstack([sites, ghosts]), len(sites), grain)
    reach = _REACH * np.abs(long)[:, None]
    limits = np.hstack([sites - reach, sites + reach])
    loose = ((shapely.bounds(polygons) - limits) * [-1, -1, 1, 1] > 0).any(axis=1)
    polygons[loose] = shapely.intersection(polygons[loose], shapely.box(*limits[loose].T))
    return shapely.transform(polygons, lambda points: points + origin)[site]


def _complex(points: np.ndarray) -> np.ndarray:
    return points[:, 0] + 1j * points[:, 1]


def _plane(numbers: np.ndarray) -> np.ndarray:
    return np.column_stack([numbers.real, numbers.imag])


def _steps(tree: KDTree, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two sides of a whole cell near each site, as complex numbers, from the way to each nearest neighbour."""
    if tree.n == 1:
        return np.sqrt(areas) + 0j, np.sqrt(areas) * 1j
    near = tree.query(tree.data, k=min(_NEIGHBOURS, tree.n))[1]
    sites = _complex(tree.data)
    step = sites[near[:, 1]] - sites
    heading = step / np.abs(step)
    whole = areas[near].max(axis=1)
    uniform = areas[near].min(axis=1) > _ALIKE * whole
    whole = np.where(uniform, whole, whole[near].max(axis=1))  # among part cells, look further for a whole one
    trust = (np.abs(step) * areas)[near]  # part cells have displaced centres
    along = np.exp(1j * np.angle(np.sum((heading**4)[near] * trust, axis=1)) / 4)
    agreement = np.sum((heading**2)[near] * trust, axis=1) / trust.sum(axis=1) / along**2
    along = np.where(agreement.real < 0, along * 1j, along)
    side = np.sqrt(whole)
    spacing = np.median(np.abs(step)[near], axis=1)
    oblong = uniform & (np.abs(agreement) > _ALIGNED) & (spacing < side) & (spacing > side / _MOST_OBLONG)
    width = np.where(oblong, spacing, side)
    return width * along, whole / width * along * 1j


def _ghosts(tree: KDTree, short: np.ndarray, long: np.ndarray) -> np.ndarray:
    """Centres one step away where there is no real one, and four distant ones that bound every cell."""
    sites = _complex(tree.data)
    width = np.abs(short)
    ghosts = []
    for step in (short, -short, long, -long):
        trial = _plane(sites + step)
        ghosts.append(trial[tree.query(trial)[0] > _VACANT * width])
    far = 4 * (np.abs(sites).max() + np.abs(long).max())
    return np.vstack([*ghosts, far * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])])


def _voronoi(points: np.ndarray, count: int, grain: float) -> np.ndarray:
    """The Voronoi cells of the first `count` points: the circumcentres of their triangles, in order of bearing."""
    triangles = Delaunay(points).simplices
    centres = np.repeat(_complex(circumcircles(points[triangles])[0]), 3)
    owner = triangles.ravel()
    wanted = (owner < count) & np.isfinite(centres)
    step = grain / 100  # on a regular grid, pairs of corners differ only by rounding
    owner = owner[wanted]
    corners = (centres[wanted] / step).round() * step
    order = np.lexsort((np.angle(corners - _complex(points)[owner]), owner))
    owner = owner[order]
    corners = corners[order]
    fresh = np.append(True, (np.diff(corners) != 0) | (np.diff(owner) != 0))
    return shapely.polygons(shapely.linearrings(_plane(corners[fresh]), indices=owner[fresh]))

"""Polygons as pixels, for maps and for raster files. They are filled a row at a time, from edge to edge."""

from typing import Literal

import numpy as np
import shapely

Box = tuple[float, float, float, float]  # left, bottom, right, top


def rasterise(polygons: np.ndarray, left: float, top: float, pixel: float, shape: tuple[int, int]) -> np.ndarray:
    """Which polygon holds each pixel's centre, or -1. Rows run from the top down. The last wins a shared edge.

    >>> rasterise(np.array([shapely.box(0, 0, 2, 1), shapely.box(0, 1, 1, 2)]), 0, 2, 1.0, (2, 2))
    array([[ 1, -1],
           [ 0,  0]], dtype=int32)
    """
    x = left + (np.arange(shape[1]) + 0.5) * pixel
    y = (top - (np.arange(shape[0]) + 0.5) * pixel)[::-1]
    edges, owners = _edges(polygons)
    image = np.full(shape[0] * shape[1], -1, dtype=np.int32)
    # A row through a corner is taken as just above it and then as just below, so that a polygon holds its outline.
    sides: list[Literal["left", "right"]] = ["left", "right"] if np.isin(edges[..., 1], y).any() else ["left"]
    for side in sides:
        edge, row, crossing = _crossings(edges, y, side)
        order = np.lexsort((crossing, row, owners[edge]))
        enters, leaves = order.reshape(-1, 2).T
        first = np.searchsorted(x, crossing[enters])
        counts = np.searchsorted(x, crossing[leaves], side="right") - first
        starts = (shape[0] - 1 - row[enters]) * shape[1] + first
        np.maximum.at(image, _ranges(starts, counts), owners[edge[enters]].repeat(counts))
    return image.reshape(shape)


def _edges(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two ends of each edge, and its polygon. The lower end is first, so that a shared edge rounds alike."""
    rings, owners = _rings(polygons)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    joined = np.flatnonzero(ring[1:] == ring[:-1])
    edges = np.stack([corners[joined], corners[joined + 1]], axis=1)
    falling = edges[:, 0, 1] > edges[:, 1, 1]
    edges[falling] = edges[falling, ::-1]
    return edges, owners[ring[joined]].astype(np.int32)


def _rings(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shapes of one ring each, and the polygon of each. Most grids' cells need no taking apart, which is slow."""
    whole = shapely.get_type_id(polygons) == shapely.GeometryType.POLYGON
    if whole.all() and not shapely.get_num_interior_rings(polygons).any():
        return polygons, np.arange(len(polygons))
    parts, polygon = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    return rings, polygon[part]


def _crossings(
    edges: np.ndarray, y: np.ndarray, side: Literal["left", "right"]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edge, the row and the x of each place where an edge crosses one of the rising heights ``y``."""
    first, last = np.searchsorted(y, edges[..., 1], side=side).T
    edge = np.arange(len(edges)).repeat(last - first)
    row = _ranges(first, last - first)
    (x0, y0), (x1, y1) = edges[edge].transpose(1, 2, 0)
    return edge, row, x0 + (y[row] - y0) / (y1 - y0) * (x1 - x0)


def _ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Runs of whole numbers, end to end.

    >>> _ranges(np.array([5, 0, 20]), np.array([2, 0, 3])).tolist()
    [5, 6, 20, 21, 22]
    """
    return np.arange(counts.sum()) + (starts - (counts.cumsum() - counts)).repeat(counts)

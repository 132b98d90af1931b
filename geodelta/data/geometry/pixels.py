"""Polygons as pixels, for maps and for raster files."""

import numpy as np
import shapely

Box = tuple[float, float, float, float]  # left, bottom, right, top


def rasterise(polygons: np.ndarray, left: float, top: float, pixel: float, shape: tuple[int, int]) -> np.ndarray:
    """Which polygon holds each pixel's centre, or -1. Rows run from the top down.

    >>> rasterise(np.array([shapely.box(0, 0, 2, 1), shapely.box(0, 1, 1, 2)]), 0, 2, 1.0, (2, 2))
    array([[ 1, -1],
           [ 0,  0]], dtype=int32)
    """
    west, south, east, north = np.nan_to_num(shapely.bounds(polygons)).T
    first_column, columns = _covered((west - left) / pixel, (east - left) / pixel, shape[1])
    first_row, rows = _covered((top - north) / pixel, (top - south) / pixel, shape[0])
    counts = rows * columns
    owner = np.repeat(np.arange(len(polygons)), counts)
    down, across = np.divmod(np.arange(counts.sum()) - (counts.cumsum() - counts)[owner], columns[owner])
    row = first_row[owner] + down
    column = first_column[owner] + across
    shapely.prepare(polygons)  # or each would be prepared again for each of its pixels
    inside = shapely.intersects_xy(polygons[owner], left + (column + 0.5) * pixel, top - (row + 0.5) * pixel)
    image = np.full(shape, -1, dtype=np.int32)
    image[row[inside], column[inside]] = owner[inside]
    return image


def _covered(low: np.ndarray, high: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The first pixel whose centre is in each span, and how many are."""
    first = np.ceil(low - 0.5).clip(0, size).astype(int)
    return first, np.floor(high + 0.5).clip(0, size).astype(int) - first

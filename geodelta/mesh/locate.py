"""Finding the triangle that holds each point, on any triangulation: concave, holed or not Delaunay."""

import numpy as np

_SLACK = 1e-6  # of a triangle's size, so that a point on the mesh's edge is not lost to rounding


def locate(points: np.ndarray, vertices: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's triangle (−1 if it has none), and its three barycentric weights there.

    The points are sorted by x once, so that each triangle tests only those in its bounding box.
    """
    order = np.argsort(points[:, 0], kind="stable")
    x, y = np.ascontiguousarray(points[order].T)
    corners = vertices[triangles]
    pad = 2 * _SLACK * np.ptp(corners, axis=1)
    low = corners.min(axis=1) - pad
    high = corners.max(axis=1) + pad
    starts = np.searchsorted(x, low[:, 0])
    stops = np.searchsorted(x, high[:, 0], side="right")
    inverse = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    holder = np.full(len(x), -1)
    weights = np.zeros((len(x), 3))
    depth = np.full(len(x), -_SLACK)
    for triangle in np.flatnonzero(stops > starts):
        strip = y[starts[triangle] : stops[triangle]]
        near = order[starts[triangle] + np.flatnonzero((strip >= low[triangle, 1]) & (strip <= high[triangle, 1]))]
        second, third = ((points[near] - corners[triangle, 0]) @ inverse[triangle]).T
        trial = np.stack([1 - second - third, second, third])
        inset = trial.min(axis=0)
        better = inset > depth[near]
        rows = near[better]
        holder[rows] = triangle
        weights[rows] = trial.T[better]
        depth[rows] = inset[better]
    found = holder >= 0
    inside = weights[found].clip(min=0)
    weights[found] = inside / inside.sum(axis=1, keepdims=True)
    return holder, weights

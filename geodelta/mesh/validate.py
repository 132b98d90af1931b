"""Checks on a mesh made elsewhere. The finite elements need every vertex in a triangle that has an area."""

import numpy as np
from numpy.typing import ArrayLike

from geodelta.data.geometry.triangles import signed_areas
from geodelta.errors import InputError

MAX_VERTICES = 20_000  # far more than a fit can use; it also ends a refinement that would never finish
_FLAT = 1e-10  # an area below this share of a triangle's squared length is rounding, and the stiffness divides by it


def checked_points(values: ArrayLike, what: str) -> np.ndarray:
    """A new (n, 2) array of finite floats."""
    points = _numbers(values, what)
    if points.ndim == 2 and points.shape[1] == 3 and not points[:, 2].any():
        points = points[:, :2]  # R's fmesher pads a flat mesh with zeros
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"The {what} must be an (n, 2) array of x and y, not one of shape {points.shape}.")
    _refuse(~np.isfinite(points).all(axis=1), f"{what} have a missing or infinite coordinate", "Correct them.")
    return np.ascontiguousarray(points)


def checked_triangles(values: ArrayLike, vertices: np.ndarray) -> np.ndarray:
    """A new (m, 3) array of vertex numbers that make a valid triangulation of all the vertices."""
    count = len(vertices)
    if count > MAX_VERTICES:
        raise InputError(f"The mesh has {count:,} vertices, over the limit of {MAX_VERTICES:,}. Use a coarser one.")
    numbers = _numbers(values, "triangles")
    if numbers.ndim != 2 or numbers.shape[1] != 3 or not len(numbers):
        raise InputError(f"The triangles must be an (m, 3) array of vertex numbers, not one of shape {numbers.shape}.")
    if numbers.min() == 1 and numbers.max() == count:
        raise InputError("The triangles count vertices from 1, as R does. geodelta counts from 0: pass triangles - 1.")
    unknown = ~((numbers >= 0) & (numbers < count) & (numbers == np.round(numbers))).all(axis=1)
    _refuse(unknown, "triangles name a vertex that does not exist", f"Use whole numbers from 0 to {count - 1}.")
    triangles = numbers.astype(np.int64)
    _check_vertices(vertices, triangles)
    _check_shapes(vertices, triangles)
    return triangles


def anticlockwise(triangles: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """The same triangles, each with its corners in anticlockwise order."""
    return np.where(signed_areas(vertices[triangles])[:, None] > 0, triangles, triangles[:, ::-1])


def _check_vertices(vertices: np.ndarray, triangles: np.ndarray) -> None:
    repeated = np.ones(len(vertices), bool)
    repeated[np.unique(vertices, axis=0, return_index=True)[1]] = False
    _refuse(repeated, "vertices repeat an earlier vertex", "Merge them, and renumber the triangles.")
    unused = np.bincount(triangles.ravel(), minlength=len(vertices)) == 0
    _refuse(unused, "vertices are in no triangle", "Remove them, and renumber the triangles.")


def _check_shapes(vertices: np.ndarray, triangles: np.ndarray) -> None:
    corners = vertices[triangles]
    flat = np.abs(signed_areas(corners)) <= _FLAT * np.ptp(corners, axis=1).max(axis=1) ** 2
    _refuse(flat, "triangles have no area, as their corners lie on one line", "Remove them, or make the mesh again.")
    # With all triangles anticlockwise, two that share an edge run along it in opposite directions, unless they overlap.
    turned = anticlockwise(triangles, vertices)
    edges = turned * len(vertices) + np.roll(turned, -1, axis=1)
    _, which, uses = np.unique(edges.ravel(), return_inverse=True, return_counts=True)
    overlapping = (uses[which] > 1).reshape(-1, 3).any(axis=1)
    _refuse(overlapping, "triangles overlap or repeat", "Check that vertices and triangles are from the same mesh.")


def _numbers(values: ArrayLike, what: str) -> np.ndarray:
    try:
        return np.array(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be an array of numbers: {error}.") from error


def _refuse(bad: ArrayLike, problem: str, cure: str) -> None:
    rows = np.flatnonzero(bad)
    if len(rows):
        shown = ", ".join(map(str, rows[:5])) + (", …" if len(rows) > 5 else "")
        raise InputError(f"{len(rows):,} of {np.size(bad):,} {problem} (rows {shown}, counting from 0). {cure}")

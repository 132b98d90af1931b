"""Linear finite elements on a triangulation."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from geodelta.data.geometry.triangles import signed_areas


class Elements(NamedTuple):
    """The lumped mass matrix's diagonal, and the stiffness matrix in three pieces.

    Under anisotropy H, the stiffness matrix is H₀₀ ``xx`` + H₁₁ ``yy`` + H₀₁ ``xy``.
    """

    mass: np.ndarray
    xx: sparse.csr_array
    yy: sparse.csr_array
    xy: sparse.csr_array


def finite_elements(vertices: np.ndarray, triangles: np.ndarray, weights: np.ndarray | float = 1.0) -> Elements:
    """Each triangle adds eᵢᵀ adj(H) eⱼ / (4 area) to the stiffness, where eᵢ is the edge opposite corner i.

    ``weights`` multiply what each triangle adds, to the mass too.

    >>> elements = finite_elements(np.array([[0.0, 0], [3, 0], [0, 2]]), np.array([[0, 1, 2]]))
    >>> elements.mass.tolist(), elements.xx.sum(axis=1).tolist()
    ([1.0, 1.0, 1.0], [0.0, 0.0, 0.0])
    """
    corners = vertices[triangles]
    east, north = np.moveaxis(np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1), -1, 0)
    area = np.abs(east[:, 0] * north[:, 1] - north[:, 0] * east[:, 1]) / 2

    def assembled(first: np.ndarray, second: np.ndarray) -> sparse.csr_array:
        blocks = first[:, :, None] * second[:, None, :] / (4 * area / weights)[:, None, None]
        return sparse.csr_array((blocks.ravel(), _corner_pairs(triangles)), shape=(len(vertices),) * 2)

    mass = np.bincount(triangles.ravel(), np.repeat(weights * area / 3, 3), len(vertices))
    mixed = -assembled(east, north) - assembled(north, east)
    return Elements(mass, assembled(north, north), assembled(east, east), mixed)


def consistent_mass(vertices: np.ndarray, triangles: np.ndarray) -> sparse.csr_array:
    """The mass matrix before lumping: the integral of each product of two basis functions.

    >>> consistent_mass(np.array([[0.0, 0], [6, 0], [0, 4]]), np.array([[0, 1, 2]])).toarray()[0].tolist()
    [2.0, 1.0, 1.0]
    """
    blocks = np.abs(signed_areas(vertices[triangles]))[:, None, None] * (1 + np.eye(3)) / 12
    return sparse.csr_array((blocks.ravel(), _corner_pairs(triangles)), shape=(len(vertices),) * 2)


def neighbours(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every ordered pair of vertices that share a triangle, a vertex with itself included, in sorted order."""
    first, second = _corner_pairs(triangles.astype(np.int64))
    count = first.max() + 1
    return np.divmod(np.unique(first * count + second), count)


def _corner_pairs(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()

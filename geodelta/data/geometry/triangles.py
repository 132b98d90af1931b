"""Plane geometry on arrays of triangles, each (m, 3, 2)."""

import numpy as np


def signed_areas(corners: np.ndarray) -> np.ndarray:
    """Areas, positive where the corners run anticlockwise."""
    u = corners[:, 1] - corners[:, 0]
    v = corners[:, 2] - corners[:, 0]
    return (u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) / 2


def side_lengths(corners: np.ndarray) -> np.ndarray:
    """Side i runs from corner i to the next."""
    return np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2)


def smallest_angles(corners: np.ndarray) -> np.ndarray:
    """Each triangle's smallest angle, in degrees.

    >>> smallest_angles(np.array([[[0, 0], [1, 0], [0, 1]]])).round(6).tolist()
    [45.0]
    """
    _, middle, longest = np.sort(side_lengths(corners), axis=1).T
    return np.degrees(np.arcsin(2 * np.abs(signed_areas(corners)) / (middle * longest)))


def circumcircles(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centres and radii. They are not finite for a triangle with no area."""
    u = corners[:, 1] - corners[:, 0]
    v = corners[:, 2] - corners[:, 0]
    across = (u**2).sum(axis=1, keepdims=True) * v - (v**2).sum(axis=1, keepdims=True) * u
    with np.errstate(divide="ignore", invalid="ignore"):
        offsets = across[:, ::-1] * [1, -1] / (4 * signed_areas(corners)[:, None])
    return corners[:, 0] + offsets, np.hypot(*offsets.T)


def holds(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether each triangle holds its own point, inside or on a side. One with no area holds none.

    >>> holds(np.array([[[0, 0], [2, 0], [0, 2]]] * 2), np.array([[1, 1], [2, 1]])).tolist()
    [True, False]
    """
    rays = corners - points[:, None]
    following = np.roll(rays, -1, axis=1)
    turns = rays[..., 0] * following[..., 1] - rays[..., 1] * following[..., 0]
    return (turns >= 0).all(axis=1) != (turns <= 0).all(axis=1)


def distances_to_segments(points: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The distance from each point to its own segment. ``ends`` is (m, 2, 2)."""
    return np.linalg.norm(points - nearest_on_segments(points, ends), axis=1)


def nearest_on_segments(points: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The place on each segment that is nearest to its own point, or to the one point.

    >>> nearest_on_segments(np.array([3.0, 1]), np.array([[[0, 0], [4, 0]], [[0, 0], [2, 0]]])).tolist()
    [[3.0, 0.0], [2.0, 0.0]]
    """
    along = ends[:, 1] - ends[:, 0]
    share = ((points - ends[:, 0]) * along).sum(axis=1) / (along**2).sum(axis=1)
    return ends[:, 0] + share.clip(0, 1)[:, None] * along

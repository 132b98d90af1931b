"""Newton steps from imperfect curvature. ``linear`` marks the coefficients, whose scales are arbitrary."""

from collections.abc import Iterable

import numpy as np

FLAT = 0.01
"""Less curvature than this in the variance parameters, a standard error of 10 on their log scale, counts as this."""
_LEVEL = 1e-4  # the same for steps, which must get along a flat ridge


def axes(curvature: np.ndarray) -> np.ndarray:
    """Conjugate directions among the coefficients, each one standard error long."""
    scale = 1 / np.sqrt(np.abs(np.diag(curvature)).clip(1e-200))
    sizes, directions = np.linalg.eigh(curvature * scale * scale[:, None])
    return scale[:, None] * directions / np.sqrt(np.abs(sizes).clip(1e-13))


def profile(hessian: np.ndarray, linear: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients' inverse Hessian, how their optimum moves with the rest, and the curvature left for the rest."""
    root = axes(hessian[np.ix_(linear, linear)])
    inverse = root @ root.T
    follow = -inverse @ hessian[np.ix_(linear, ~linear)]
    return inverse, follow, hessian[np.ix_(~linear, ~linear)] + hessian[np.ix_(~linear, linear)] @ follow


def positive(hessian: np.ndarray, linear: np.ndarray, floor: float = _LEVEL) -> np.ndarray:
    """The Hessian, with negative curvature in the variance parameters mirrored and flat directions floored."""
    left = profile(hessian, linear)[2]
    sizes, directions = np.linalg.eigh(left)
    mended = hessian.copy()
    mended[np.ix_(~linear, ~linear)] += directions * np.abs(sizes).clip(floor) @ directions.T - left
    return mended


def covariance(hessian: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """The inverse of the Hessian, once it is made positive."""
    inverse, follow, left = profile(positive(hessian, linear, FLAT), linear)
    moves = np.zeros((len(hessian), len(left)))
    moves[linear], moves[~linear] = follow, np.eye(len(left))
    result = moves @ np.linalg.solve(left, moves.T)
    result[np.ix_(linear, linear)] += inverse
    return result


def newton_step(gradient: np.ndarray, hessian: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """The Newton step, cut to a length of 1 along each axis of the variance parameters' curvature."""
    inverse, follow, left = profile(hessian, linear)
    sizes, directions = np.linalg.eigh(left)
    slopes = directions.T @ (gradient[~linear] + follow.T @ gradient[linear])
    step = np.empty_like(gradient)
    step[~linear] = directions @ (-slopes / np.abs(sizes).clip(_LEVEL)).clip(-1, 1)
    step[linear] = follow @ step[~linear] - inverse @ gradient[linear]
    return step


def corrected(hessian: np.ndarray, pairs: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """BFGS updates from pairs of a step and the change that it made in the gradient, damped as by Powell."""
    for step, change in pairs:
        expected = hessian @ step
        foreseen, seen = step @ expected, step @ change
        if foreseen > 1e-14:
            if seen < 0.2 * foreseen:
                change = expected + 0.8 * foreseen / (foreseen - seen) * (change - expected)
            hessian = hessian + np.outer(change, change) / (step @ change) - np.outer(expected, expected) / foreseen
    return hessian

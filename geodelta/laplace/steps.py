"""Newton steps from imperfect curvature. ``linear`` marks the coefficients, whose scales are arbitrary."""

from collections.abc import Iterable

import numpy as np

FLAT = 0.01  # the least curvature of a variance parameter, so that its standard error is at most 10 and never infinite
LEVEL = 1e-4  # the same for steps: low enough to get along a flat ridge, and high enough not to follow rounding
TINY = 1e-200  # stands for a curvature of zero, which is divided by
_COLLINEAR = 1e-13  # the same for a combination of coefficients, as a share of their own curvatures
_STILL = 1e-14  # the same along a step, as when it moved none of one problem's parameters
_LONGEST = 1  # step along an axis of the variance parameters; longer ones overshoot, and cost factorisations
_DAMPING = 0.2  # the least share of the curvature that a correction leaves, lest it turn flat or negative


def axes(curvature: np.ndarray) -> np.ndarray:
    """Conjugate directions among the coefficients, each one standard error long."""
    scale = 1 / np.sqrt(np.abs(np.diag(curvature)).clip(TINY))
    sizes, directions = np.linalg.eigh(curvature * scale * scale[:, None])
    return scale[:, None] * directions / np.sqrt(np.abs(sizes).clip(_COLLINEAR))


def profile(hessian: np.ndarray, linear: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients' inverse Hessian, how their optimum moves with the rest, and the curvature left for the rest."""
    root = axes(hessian[np.ix_(linear, linear)])
    inverse = root @ root.T
    follow = -inverse @ hessian[np.ix_(linear, ~linear)]
    return inverse, follow, hessian[np.ix_(~linear, ~linear)] + hessian[np.ix_(~linear, linear)] @ follow


def positive(hessian: np.ndarray, linear: np.ndarray, floor: float) -> np.ndarray:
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
    moves[linear] = follow
    moves[~linear] = np.eye(len(left))
    result = moves @ np.linalg.solve(left, moves.T)
    result[np.ix_(linear, linear)] += inverse
    return result


def newton_step(gradient: np.ndarray, hessian: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """The Newton step, cut short along each axis of the variance parameters' curvature."""
    inverse, follow, left = profile(hessian, linear)
    sizes, directions = np.linalg.eigh(left)
    slopes = directions.T @ (gradient[~linear] + follow.T @ gradient[linear])
    step = np.empty_like(gradient)
    step[~linear] = directions @ (-slopes / np.abs(sizes).clip(LEVEL)).clip(-_LONGEST, _LONGEST)
    step[linear] = follow @ step[~linear] - inverse @ gradient[linear]
    return step


def corrected(hessian: np.ndarray, pairs: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """BFGS updates from pairs of a step and the change that it made in the gradient, damped as by Powell."""
    for step, change in pairs:
        expected = hessian @ step
        foreseen = step @ expected
        seen = step @ change
        if foreseen > _STILL:
            if seen < _DAMPING * foreseen:
                change = expected + (1 - _DAMPING) * foreseen / (foreseen - seen) * (change - expected)
            hessian = hessian + np.outer(change, change) / (step @ change) - np.outer(expected, expected) / foreseen
    return hessian

"""The Hessian of the marginal likelihood, by differencing its gradient only where the cheap curvature falls short."""

import numpy as np
from scipy import linalg

from geodelta.laplace import steps
from geodelta.laplace.marginal import Marginal

_STEP = 0.003  # in standard errors, and at most this in a variance parameter or a predictor
_CLOSE_ENOUGH = 0.04  # an error in the coefficients' curvature that moves no standard error by more than 2%


def hessian(marginal: Marginal, theta: np.ndarray) -> np.ndarray:
    """The marginal must be expanded at ``theta``, and is left somewhere near it.

    The differences run along the axes of the cheap curvature, so that a nearly flat ridge is measured as accurately
    as the steep directions beside it. The coefficients keep their cheap block, unless one probe finds it wanting.
    """
    problem, count = marginal.problem, len(marginal.problem.coefficients)
    cheap, gradient = marginal.expansion.curvature, marginal.expansion.gradient
    of_coefficients = steps.axes(cheap[:count, :count])
    sizes, directions = np.linalg.eigh(cheap[count:, count:])
    axes = linalg.block_diag(of_coefficients, directions / np.sqrt(np.abs(sizes).clip(steps.FLAT))).reshape(cheap.shape)

    def reach(direction: np.ndarray) -> float:
        return np.abs(np.concatenate([problem.fixed @ direction[:count], direction[count:], [1.0]])).max()

    def column(direction: np.ndarray) -> np.ndarray:
        length = _STEP / reach(direction)
        moved = dict(zip(problem.parameters, theta + length * direction, strict=True))
        return axes.T @ (marginal.move(moved, 1e-5).gradient - gradient) / length

    along, reaches = axes.T @ cheap @ axes, np.array([reach(axis) for axis in axes.T])
    measured = np.arange(len(theta)) >= count
    probe = np.random.default_rng(0).choice([-1.0, 1.0], len(theta)) * ~measured * (reaches < 100)
    if probe.any() and problem.terms:
        error = (column(axes @ probe) - along @ probe)[:count]
        measured[:count] = np.linalg.norm(error) > _CLOSE_ENOUGH * np.linalg.norm(probe)
    for number in np.flatnonzero(measured):
        along[:, number] = column(axes[:, number])
    rank = np.argsort(np.lexsort((reaches, ~measured)))  # of two axes, trust the difference along the steeper one
    along = np.where(rank[:, None] >= rank, along, along.T)
    back = np.linalg.inv(axes)
    return back.T @ along @ back

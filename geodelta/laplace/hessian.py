"""The Hessian of the marginal likelihood, by differencing its gradient only where the cheap curvature falls short."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from geodelta.laplace import steps
from geodelta.laplace.parameters import Values
from geodelta.laplace.probing import MOST_DIRECTIONS, Probed
from geodelta.laplace.problem import Problem

# The length of a difference, in standard errors, and at most this in a variance parameter or a predictor.
_STEP = 0.003  # over a much longer one the curvature changes, and a much shorter one is lost in the gradient's errors
_ROUGH_STEP = 0.03  # in single precision, whose gradient has larger errors ...
_ROUGH_REACH = 0.01  # ... and the most in a variance parameter or a predictor
_ASYMMETRY = 0.04  # between two differences' measures of one entry, as a share of the curvature; see _CLOSE_ENOUGH
_CLOSE_ENOUGH = 0.04  # an error in the coefficients' curvature that moves no standard error by more than 2%
_SEPARATED = 100  # a standard error in a predictor that the data do not limit; probing it would set off every column
_TOLERANCE = 1e-5  # for the mode, which hardly moves: a finer search only adds Newton steps

_PROBED_ERROR = 0.02  # the most that the probes' noise may be in any standard error, as a standard deviation

Probes = Callable[[np.ndarray], Probed | None]


class Differenced(NamedTuple):
    matrix: np.ndarray
    is_symmetric: bool  # whether the differences agree, as they would not if rounding had spoilt them


class _Draft(NamedTuple):
    """A probed Hessian along the axes, and the conjugate directions in which it must be measured."""

    along: np.ndarray
    noisy: list[np.ndarray]


def hessian(
    problem: Problem,
    theta: np.ndarray,
    estimated: np.ndarray,
    cheap: np.ndarray,
    change: Callable[[Values, float], np.ndarray],
    probes: Probes | None,
    *,
    rough: bool,
) -> Differenced:
    """``change`` is that of the gradient, from ``theta`` to other values. Rows that are not ``estimated`` are zero.

    The differences run along the axes of the cheap curvature, so that a nearly flat ridge is measured as accurately
    as the steep directions beside it. The coefficients keep their cheap block, unless one probe finds it wanting.
    The other columns come from ``probes``, if any are given and they can be trusted. Only the directions in which
    they are too noisy are then differenced.
    """
    first = len(problem.coefficients)
    count = int(estimated[:first].sum())
    square = _axes(cheap[np.ix_(estimated, estimated)], count)
    axes = np.zeros((len(theta), len(square)))
    axes[estimated] = square

    def reach(direction: np.ndarray) -> float:
        return np.abs(np.concatenate([problem.fixed @ direction[:first], direction[first:]])).max(initial=steps.TINY)

    def column(direction: np.ndarray) -> np.ndarray:
        length = min(_ROUGH_STEP, _ROUGH_REACH / reach(direction)) if rough else _STEP / max(reach(direction), 1)
        moved = dict(zip(problem.parameters, theta + length * direction, strict=True))
        return axes.T @ change(moved, _TOLERANCE) / length

    along = axes.T @ cheap @ axes
    reaches = np.array([max(reach(axis), 1) for axis in axes.T])
    measured = np.arange(len(square)) >= count
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(square))
    probe = np.where(~measured & (reaches < _SEPARATED), signs, 0.0)
    back = np.zeros(axes.T.shape)
    back[:, estimated] = np.linalg.inv(square)
    if probes and 0 < measured.sum() <= MOST_DIRECTIONS and (probed := probes(axes[:, count:])):
        draft = _drafted(along, axes, count, probed)
        mended = _mended(draft, probe, count, lambda direction: column(axes @ direction)) if draft else None
        if mended is not None:
            return Differenced(back.T @ mended @ back, True)
    if probe.any() and problem.terms:
        error = (column(axes @ probe) - along @ probe)[:count]
        measured[:count] = np.linalg.norm(error) > _CLOSE_ENOUGH * np.linalg.norm(probe)
    for number in np.flatnonzero(measured):
        along[:, number] = column(axes[:, number])
    is_symmetric = _asymmetry(along[np.ix_(measured, measured)]) < _ASYMMETRY
    rank = np.argsort(np.lexsort((reaches, ~measured)))  # of two axes, trust the difference along the steeper one
    along = np.where(rank[:, None] >= rank, along, along.T)
    return Differenced(back.T @ along @ back, is_symmetric)


def _drafted(cheap: np.ndarray, axes: np.ndarray, count: int, probed: Probed) -> _Draft | None:
    """None if the probes leave so much to be measured that they are of no use."""
    along = cheap.copy()
    along[:, count:] = axes.T @ probed.columns
    along[count:, :count] = along[:count, count:].T
    along[count:, count:] = (along[count:, count:] + along[count:, count:].T) / 2 + probed.missing
    if not (np.isfinite(along).all() and np.linalg.eigvalsh(along).min() > 0):
        return None
    parameters = axes[axes.any(axis=1)]
    moves = np.linalg.solve(along, parameters.T).T  # an error E in the Hessian changes a variance by −move E move
    variances = np.einsum("pi,pi->p", moves, parameters)
    noisy: list[np.ndarray] = []
    while len(noisy) <= len(probed.missing) / 2:
        errors = np.einsum("pi,kij,pj->pk", moves[:, count:], probed.errors, moves[:, count:])
        noise = np.linalg.norm(errors, axis=1) / variances / 2
        if noise.max() < _PROBED_ERROR:
            return _Draft(along, noisy)
        worst = moves[noise.argmax()]
        noisy.append(worst / np.sqrt(worst @ along @ worst))
        moves = moves - np.outer(moves @ along @ noisy[-1], noisy[-1])
    return None


def _mended(
    draft: _Draft, probe: np.ndarray, count: int, column: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray | None:
    """The draft, once its noisy directions are measured. None if its rows for the coefficients prove wrong.

    Those rows lack their part of T. The first difference also moves the coefficients by the probe, and so tests both
    their own block and what joins them to the least certain direction.
    """
    directions = list(draft.noisy) or [np.zeros(len(probe))]
    directions[0] = directions[0] + probe / max(np.linalg.norm(probe), 1)
    pairs = []
    for direction in filter(np.any, directions):
        change = column(direction)
        if not np.linalg.norm((change - draft.along @ direction)[:count]) <= _CLOSE_ENOUGH * np.linalg.norm(direction):
            return None
        pairs.append((direction, change))
    return steps.corrected(draft.along, pairs)


def _asymmetry(along: np.ndarray) -> float:
    """On the axes of the matrix itself, so that its flattest directions count as much as its steepest."""
    if len(along) < 2 or not np.isfinite(along).all():
        return np.inf  # there is nothing to compare
    sizes, directions = np.linalg.eigh((along + along.T) / 2)
    unit = directions / np.sqrt(np.abs(sizes).clip(steps.TINY))
    return np.abs(unit.T @ (along - along.T) @ unit).max()


def _axes(cheap: np.ndarray, count: int) -> np.ndarray:
    """Directions a standard error long: among the first ``count`` parameters, the coefficients, then among the rest."""
    sizes, directions = np.linalg.eigh(cheap[count:, count:])
    of_rest = directions / np.sqrt(np.abs(sizes).clip(steps.FLAT))
    return linalg.block_diag(steps.axes(cheap[:count, :count]), of_rest).reshape(cheap.shape)

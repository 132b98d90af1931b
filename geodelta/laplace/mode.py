"""The search for the mode û of the joint density, with as few factorisations as it can."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from geodelta.laplace.cholesky import Factor
from geodelta.laplace.joint import Joint, Point
from geodelta.laplace.plan import Plan

_NEWTON_STEPS = 100  # so that a search with no mode ends; very large counts need more than ten
_CONJUGATE_STEPS = 6  # about what a new factorisation costs; with none, every Newton step would need one
_A_STEP = 60  # a large factor allows more: one for each so much of its plan's density
_CONJUGATE_GAIN = 1e-3  # the fall in the squared residual that will do; asking for far more throws good factors away
_MEMORY = 8  # steps that correct the first factor, on the way from a cold start
_HALVINGS = 40  # of a Newton step, which from far below a count is vastly too long
_ROUNDING = 1e-9  # a relative rise that may be rounding, for which a step is not halved
SUFFICIENT = 1e-4  # Armijo's share of the promised fall, lest a step just cross the valley to the same height


class NoModeError(ArithmeticError):
    """The joint density has no usable mode at these parameter values."""


class ModeFinder:
    """Newton's method from the last mode, by conjugate gradients with the last factor as the preconditioner.

    It holds one factor at a time, since factors take most of a fit's memory.
    """

    def __init__(self, start: np.ndarray) -> None:
        self.mode = start
        self.factor: Factor | None = None
        self.precision: DTypeLike = float  # of the factors that it makes

    def find(self, joint: Joint, tolerance: float, guess: np.ndarray | None = None) -> Point:
        """The mode, with ``factor`` left as the Hessian there. A ``guess`` is the start if it beats the last mode."""
        point = joint.at(self.mode)
        if guess is not None and (guessed := joint.at(guess)).value < point.value:
            point = guessed
        is_cold = not self.mode.any() and np.isfinite(point.value)
        if is_cold and _solves_to_a_factor(joint.problem.plan) > _CONJUGATE_STEPS:
            point = self._approach(joint, point)
        for _ in range(_NEWTON_STEPS):
            if not np.isfinite(point.value):
                raise NoModeError("the likelihood is not finite")
            step = self._step(joint, point)
            gain = -step @ point.gradient
            point = _line_search(joint, point, step, gain)
            if gain < tolerance:
                self._refactorise(joint, point.observations.hessian)
                self.mode = point.unknowns
                return point
        raise NoModeError(f"the random effects did not settle in {_NEWTON_STEPS} Newton steps")

    def _step(self, joint: Joint, point: Point) -> np.ndarray:
        step = _conjugate_gradients(joint, point, self.factor) if self.factor else None
        if step is not None:
            return step
        try:
            return self._refactorise(joint, point.observations.hessian).solve(-point.gradient)
        except np.linalg.LinAlgError:  # away from the mode, an observation's curvature may be negative
            return self._refactorise(joint, _convex(point)).solve(-point.gradient)

    def _approach(self, joint: Joint, point: Point) -> Point:
        """Come most of the way from a cold start with one factor, by the L-BFGS method.

        Newton's steps would overshoot wherever a curvature is near zero, and each would need a factor. This one has
        every observation's curvature drawn halfway to the mean.
        """
        own = _convex(point)
        factor = self._refactorise(joint, (own + own.mean(axis=0)) / 2)
        pairs: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_MEMORY)
        for _ in range(_solves_to_a_factor(factor.plan)):
            step = -_corrected_solve(factor, list(pairs), point.gradient)
            last = point
            point = _line_search(joint, last, step, -step @ last.gradient)
            moved = point.unknowns - last.unknowns
            change = point.gradient - last.gradient
            if moved @ change > 0:
                pairs.append((moved, change))
        return point

    def _refactorise(self, joint: Joint, curvature: np.ndarray) -> Factor:
        self.factor = None  # frees the old one first
        self.factor = joint.factorise(curvature, self.precision)
        return self.factor


def _convex(point: Point) -> np.ndarray:
    """Each observation's curvature, with any that is negative taken as zero."""
    roots, vectors = np.linalg.eigh(point.observations.hessian)
    return vectors * roots.clip(0)[:, None] @ vectors.mT


def _solves_to_a_factor(plan: Plan) -> int:
    """The solves that are worth trying before a new factor is made."""
    return max(_CONJUGATE_STEPS, int(plan.density / _A_STEP))


def _corrected_solve(factor: Factor, pairs: Sequence[tuple[np.ndarray, np.ndarray]], right: np.ndarray) -> np.ndarray:
    """A solve with BFGS's corrections, from pairs of a step and the change that it made in the gradient."""
    if not pairs:
        return factor.solve(right)
    step, change = pairs[-1]
    share = step @ right / (step @ change)
    solved = _corrected_solve(factor, pairs[:-1], right - share * change)
    return solved + (share - change @ solved / (step @ change)) * step


def _conjugate_gradients(joint: Joint, point: Point, factor: Factor) -> np.ndarray | None:
    """The Newton step, or None if the factor is too stale to find it quickly."""
    step = np.zeros_like(point.gradient)
    residual = -point.gradient
    direction = factor.solve(residual)
    first = size = residual @ direction
    most = _solves_to_a_factor(factor.plan)
    for done in range(1, most + 1):
        product = joint.hessian_times(point, direction)
        curvature = direction @ product
        if not curvature > 0:
            return None if first else step
        step += size / curvature * direction
        residual -= size / curvature * product
        preconditioned = factor.solve(residual)
        last = size
        size = residual @ preconditioned
        if size < _CONJUGATE_GAIN * first:
            return step
        if done > 1 and size > first * _CONJUGATE_GAIN ** (done / most):
            return None
        direction = preconditioned + size / last * direction
    return None


def _line_search(joint: Joint, point: Point, step: np.ndarray, gain: float) -> Point:
    rounding = _ROUNDING * (1 + abs(point.value))
    for length in 0.5 ** np.arange(_HALVINGS):
        trial = joint.at(point.unknowns + length * step)
        if trial.value <= point.value - SUFFICIENT * length * gain + rounding:
            return trial
    raise NoModeError("no Newton step improves the random effects")

"""The joint negative log density f(u, θ) at fixed θ, and its mode in u."""

from typing import NamedTuple

import numpy as np

from geodelta.laplace import likelihood
from geodelta.laplace.cholesky import Factor
from geodelta.laplace.parameters import Values, pick
from geodelta.laplace.problem import Problem
from geodelta.laplace.terms import priors

_NEWTON_STEPS = 100  # so that a search with no mode ends; very large counts need more than ten
_CONJUGATE_STEPS = 6  # about what a new factorisation costs; with none, every Newton step would need one
_CONJUGATE_GAIN = 1e-3  # the fall in the squared residual that will do; asking for far more throws good factors away
_HALVINGS = 40  # of a Newton step, which from far below a count is vastly too long
_ROUNDING = 1e-9  # a relative rise that may be rounding, for which a step is not halved
SUFFICIENT = 1e-4  # Armijo's share of the promised fall, lest a step just cross the valley to the same height


class NoModeError(ArithmeticError):
    """The joint density has no usable mode at these parameter values."""


class Point(NamedTuple):
    """The joint density at some unknowns, leaving out (dim u / 2) log 2π."""

    unknowns: np.ndarray
    predictors: np.ndarray
    value: float
    gradient: np.ndarray
    observations: likelihood.Slopes


class Joint:
    """A problem at given parameter values."""

    def __init__(self, problem: Problem, values: Values) -> None:
        self.problem = problem
        self.priors = priors(problem.terms, values)
        self.dispersion = pick(values, problem.dispersion)
        self._fixed = problem.offset.ravel() + problem.fixed @ pick(values, problem.coefficients)
        self._constant = -sum(prior.log_determinant for prior in self.priors) / 2
        self._base, self.base_by_dispersion = _base(problem, self.dispersion)

    def at(self, unknowns: np.ndarray) -> Point:
        problem = self.problem
        predictors = (self._fixed + problem.design @ unknowns).reshape(problem.offset.shape)
        slopes = likelihood.slopes(problem.log_density)(self.dispersion, predictors, problem.data)
        slopes = likelihood.weighted(slopes._replace(value=slopes.value - self._base), problem.weights)
        penalty = self._prior_times(unknowns)
        value = slopes.value.sum() + unknowns @ penalty / 2 + self._constant
        return Point(unknowns, predictors, value, problem.design.T @ slopes.gradient.ravel() + penalty, slopes)

    def hessian_times(self, point: Point, vector: np.ndarray) -> np.ndarray:
        design = self.problem.design
        change = (design @ vector).reshape(point.predictors.shape)
        weighted = np.einsum("nij,nj->ni", point.observations.hessian, change)
        return design.T @ weighted.ravel() + self._prior_times(vector)

    def factorise(self, curvature: np.ndarray) -> Factor:
        return Factor(self.problem.plan, self.problem.hessian(self.priors, curvature))

    def _prior_times(self, vector: np.ndarray) -> np.ndarray:
        product = np.empty_like(vector)
        for term, prior in zip(self.problem.terms, self.priors, strict=True):
            index = self.problem.index[term]
            product[index] = prior.times(vector[index])
        return product


def _base(problem: Problem, dispersion: np.ndarray) -> tuple[np.ndarray | float, np.ndarray | float]:
    """Each observation's ``log_base`` and its gradient, which the search for the mode need not work out again."""
    if problem.log_base is None:
        return 0.0, 0.0
    values, places = problem.distinct
    value, gradient = likelihood.base(problem.log_base)(dispersion, values)
    return value[places], gradient[places]


class ModeFinder:
    """Newton's method from the last mode, by conjugate gradients with the last factor as the preconditioner.

    It holds one factor at a time, since factors take most of a fit's memory.
    """

    def __init__(self, start: np.ndarray) -> None:
        self.mode = start
        self.factor: Factor | None = None

    def find(self, joint: Joint, tolerance: float) -> Point:
        """The mode, with ``factor`` left as the Hessian there."""
        point = joint.at(self.mode)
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
            roots, vectors = np.linalg.eigh(point.observations.hessian)
            return self._refactorise(joint, vectors * roots.clip(0)[:, None] @ vectors.mT).solve(-point.gradient)

    def _refactorise(self, joint: Joint, curvature: np.ndarray) -> Factor:
        self.factor = None  # frees the old one first
        self.factor = joint.factorise(curvature)
        return self.factor


def _conjugate_gradients(joint: Joint, point: Point, factor: Factor) -> np.ndarray | None:
    """The Newton step, or None if the factor is too stale to find it quickly."""
    step = np.zeros_like(point.gradient)
    residual = -point.gradient
    direction = factor.solve(residual)
    first = size = residual @ direction
    for done in range(1, _CONJUGATE_STEPS + 1):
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
        if done > 1 and size > first * _CONJUGATE_GAIN ** (done / _CONJUGATE_STEPS):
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

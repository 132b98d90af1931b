"""The joint negative log density f(u, θ) at fixed θ."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from geodelta.laplace import likelihood
from geodelta.laplace.cholesky import Factor
from geodelta.laplace.parameters import Values, pick
from geodelta.laplace.problem import Problem
from geodelta.laplace.terms import priors

_OF_BOUND = 0.1  # errors in a log determinant mostly cancel, and come to about a thirtieth of their bound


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
        self.theta = pick(values, problem.parameters)
        self.priors = priors(problem.terms, values)
        self.dispersion = pick(values, problem.dispersion)
        self._fixed = problem.offset.ravel() + problem.fixed @ pick(values, problem.coefficients)
        self.prior_log_determinant = sum(prior.log_determinant for prior in self.priors)
        self._base, self.base_by_dispersion = _base(problem, self.dispersion)

    def at(self, unknowns: np.ndarray) -> Point:
        problem = self.problem
        predictors = (self._fixed + problem.design @ unknowns).reshape(problem.offset.shape)
        slopes = likelihood.slopes(problem.log_density)(self.dispersion, predictors, problem.data)
        slopes = likelihood.weighted(slopes._replace(value=slopes.value - self._base), problem.weights)
        penalty = self._prior_times(unknowns)
        value = slopes.value.sum() + unknowns @ penalty / 2 - self.prior_log_determinant / 2
        return Point(unknowns, predictors, value, problem.design.T @ slopes.gradient.ravel() + penalty, slopes)

    def hessian_times(self, point: Point, vector: np.ndarray) -> np.ndarray:
        design = self.problem.design
        change = (design @ vector).reshape(point.predictors.shape)
        weighted = np.einsum("nij,nj->ni", point.observations.hessian, change)
        return design.T @ weighted.ravel() + self._prior_times(vector)

    def factorise(self, curvature: np.ndarray, precision: DTypeLike = float) -> Factor:
        return Factor(self.problem.plan, self.problem.hessian(self.priors, curvature).astype(precision, copy=False))

    def rounding(self, point: Point, factor: Factor) -> float:
        """A generous measure of how far a factor's rounding may have moved ½ log det H.

        If it is the factor of H + δH, the error is ½ tr(H⁻¹δH), at most ½ √n ‖H⁻¹δH‖. One draw gives that norm.
        """
        draw = factor.sample(np.random.default_rng(0).standard_normal(self.problem.size))
        error = factor.solve(self.hessian_times(point, draw)) - draw
        return _OF_BOUND * float(np.sqrt(len(draw) * abs(error @ self.hessian_times(point, error))) / 2)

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

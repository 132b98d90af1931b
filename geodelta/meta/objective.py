"""The negative log likelihood of one design, and its minimum.

A point holds the design's free coefficients, σ, and six values that pool s and τ across stocks: for each, the centre
of its log, how that rises with the log of the stock's standard error, and the log of its scale. Those six have weak
normal priors, which matter only where the stocks are few.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, optimize

from geodelta.errors import ConvergenceError
from geodelta.meta.design import Design
from geodelta.meta.lattice import StockLattice
from geodelta.meta.marginal import StockTerms, stock_terms
from geodelta.meta.weights import Weights

POOLING = np.array([np.log(0.5), np.log(0.1), 0, 0, np.log(0.2), np.log(0.3)])  # the priors' means
_PRECISION = np.array([1.5, 1.5, 1, 1, 1, 1]) ** -2.0  # from the priors' SDs
_LEAST_NOISE = 0.01  # a smaller standard error says nothing more about a stock's SDs
_UNIT = 0.1  # of the coefficients and σ in the optimiser, where the logs have 1
_TOLERANCE = 5e-3  # the most that one more Newton step may promise to gain: a tenth of a standard error in the point
_RIDGE = 1e-9  # lets the Hessian be factorised where the likelihood is flat


@dataclass(frozen=True)
class Evaluation:
    """The objective at a point, with its derivatives and the terms of each stock."""

    point: np.ndarray
    nll: float
    gradient: np.ndarray
    hessian: np.ndarray
    terms: StockTerms


class DesignObjective:
    """The likelihood of a design. Given each stock's ``information`` about its slope, it is the restricted one."""

    def __init__(self, design: Design, lattice: StockLattice, information: np.ndarray | None = None) -> None:
        self.design = design
        self.lattice = lattice
        self.information = information
        self.count = design.matrix.shape[1]
        self.to_stocks = _to_stocks(design.matrix, lattice)

    def __call__(self, point: np.ndarray) -> Evaluation:
        terms = stock_terms(self.to_stocks @ point, self.lattice)
        flat = self.to_stocks.reshape(-1, len(point))
        precision = np.concatenate([np.zeros(self.count + 1), _PRECISION])
        away = point - np.concatenate([point[: self.count + 1], POOLING])
        nll = terms.nll.sum() + precision @ away**2 / 2
        gradient = flat.T @ terms.gradient.ravel() + precision * away
        hessian = flat.T @ (terms.hessian @ self.to_stocks).reshape(flat.shape) + np.diag(precision)
        if self.information is not None:
            weights = Weights(self.design.matrix, self.information, float(point[self.count]))
            value, rate, bend = weights.restriction()
            nll += value
            gradient[self.count] += rate
            hessian[self.count, self.count] += bend
        return Evaluation(point, float(np.nan_to_num(nll, nan=np.inf)), gradient, np.nan_to_num(hessian), terms)

    def minimum(self, start: np.ndarray) -> tuple[Evaluation, np.ndarray]:
        """The best point, by trust-region Newton steps, and the inverse of the Hessian there."""
        units = np.concatenate([np.full(self.count + 1, _UNIT), np.ones(len(POOLING))])

        @lru_cache(maxsize=4)
        def at(scaled: bytes) -> Evaluation:
            return self(units * np.frombuffer(scaled))

        found = optimize.minimize(
            lambda scaled: at(scaled.tobytes()).nll,
            start / units,
            jac=lambda scaled: at(scaled.tobytes()).gradient * units,
            hess=lambda scaled: at(scaled.tobytes()).hessian * np.outer(units, units),
            method="trust-exact",
            options={"gtol": 1e-5, "maxiter": 100},
        )
        best = at(found.x.tobytes())
        return best, self._covariance(best)

    def _covariance(self, best: Evaluation) -> np.ndarray:
        """The inverse Hessian, once it shows that this is a minimum."""
        identity = np.eye(len(best.point))
        with suppress(linalg.LinAlgError):
            covariance = linalg.cho_solve(linalg.cho_factor(best.hessian + _RIDGE * identity), identity)
            if best.gradient @ covariance @ best.gradient / 2 < _TOLERANCE:
                return covariance
        raise ConvergenceError(
            f"The meta-analysis did not converge for the design {self.design.name}. This happens when biomass varies "
            "less between years than its standard errors allow. Check that those are on the log scale, or use longer "
            "series."
        )


def _to_stocks(matrix: np.ndarray, lattice: StockLattice) -> np.ndarray:
    """The linear map from a point to each stock's six parameters."""
    stocks, count = matrix.shape
    noise = np.log(np.maximum(lattice.noise, _LEAST_NOISE))
    noise -= noise.mean(axis=0)
    linear = np.zeros((stocks, 6, count + 1 + len(POOLING)))
    linear[:, 0, :count] = matrix
    linear[:, 1, count] = 1
    pooling = linear[:, 2:, count + 1 :]
    pooling[:, [0, 1], [0, 1]] = 1
    pooling[:, [0, 1], [2, 3]] = noise
    pooling[:, [2, 3], [4, 5]] = 1
    return linear

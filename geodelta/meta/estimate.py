"""One design's estimates: maximum likelihood to rank it, and restricted likelihood for all else."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from geodelta.meta.design import Design
from geodelta.meta.lattice import StockLattice
from geodelta.meta.likelihood import Years, slope_information
from geodelta.meta.objective import POOLING, DesignObjective, Evaluation
from geodelta.meta.stocks import predicted_slopes
from geodelta.meta.weights import Weights

_ZERO = 1e-3  # a sigma below this is reported as 0
_LEAST_START = 0.02  # for sigma, whose gradient vanishes at 0
_LEAST_INFORMATION = 1e-6  # about the slope of a stock whose biomass never changes, so that its group has a weight


@dataclass(frozen=True)
class DesignFit:
    """The estimates for one design. ``nll`` is the least unrestricted one, and ``spreads`` each stock's (s, τ)."""

    design: Design
    nll: float
    free: np.ndarray
    covariance: np.ndarray
    sigma: float
    pooling: np.ndarray
    weights: Weights
    dispersion: float
    spreads: np.ndarray
    slopes: np.ndarray
    slope_se: np.ndarray

    @property
    def whole_sigma(self) -> float:
        """The SD of slopes about their groups' means: ``sigma``, with what the design's adjustment explains."""
        adjustment = self.design.adjustment
        explained = (adjustment @ self.free) ** 2 - adjustment @ self.covariance @ adjustment
        return float(np.sqrt(self.sigma**2 + max(explained, 0)))

    @property
    def aic(self) -> float:
        return 2 * (self.nll + len(self.free) + 1 + len(self.pooling))


def fit_design(design: Design, years: Years, lattice: StockLattice, simpler: DesignFit | None = None) -> DesignFit:
    """Fit a design, starting from moments or from the fit of a simpler one."""
    stocks, count = design.matrix.shape
    objective = DesignObjective(design, lattice)
    best, covariance = objective.minimum(_start(design, lattice, simpler))
    nll = best.nll
    information = slope_information(best.terms.slope, best.terms.spreads, years) + _LEAST_INFORMATION
    if stocks > count:
        objective = DesignObjective(design, lattice, information)
        start = best.point.copy()
        start[count] = max(abs(start[count]), _LEAST_START)
        best, covariance = objective.minimum(start)
    sigma = abs(float(best.point[count]))
    weights = Weights(design.matrix, information, sigma if sigma > _ZERO else 0.0)
    slopes, slope_se = predicted_slopes(objective, best, weights)
    return DesignFit(
        design=design,
        nll=nll,
        free=best.point[:count],
        covariance=covariance[:count, :count],
        sigma=weights.sigma,
        pooling=best.point[count + 1 :],
        weights=weights,
        dispersion=_dispersion(best, weights),
        spreads=best.terms.spreads,
        slopes=slopes,
        slope_se=slope_se,
    )


def _start(design: Design, lattice: StockLattice, simpler: DesignFit | None) -> np.ndarray:
    if simpler is None:
        middle = np.median(lattice.centre)
        means = np.full(len(design.matrix), middle)
        sigma = 1.5 * float(np.median(np.abs(lattice.centre - middle)))  # a robust SD
        pooling = POOLING
    else:
        means = simpler.design.matrix @ simpler.free
        sigma = simpler.sigma
        pooling = simpler.pooling
    return np.concatenate([linalg.lstsq(design.matrix, means)[0], [max(sigma, _LEAST_START)], pooling])


def _dispersion(best: Evaluation, weights: Weights) -> float:
    """How much the stocks' slopes differ, as a share of what is expected. It is below 1 only where σ stops at 0."""
    expected = best.terms.hessian[:, 0, 0].sum() * weights.spare_share()
    if weights.sigma or not weights.spare:
        return 1.0
    return min(1.0, float((best.terms.gradient[:, 0] ** 2).sum() / expected))

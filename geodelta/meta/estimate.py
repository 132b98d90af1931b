"""Maximum marginal likelihood for one design."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, optimize, sparse

from geodelta.errors import ConvergenceError
from geodelta.meta.design import Design
from geodelta.meta.likelihood import StockTerms, Years, stock_terms

_TOLERANCE = 1e-4  # the most that one more Newton step may promise to take off the negative log likelihood
_ZERO = 1e-5  # a sigma below this is reported as 0
_LEAST_START = 0.02  # for sigma, whose gradient vanishes at 0
_LEAST_SPREAD = 1e-4  # added to a stock's SDs, which are also the optimiser's units and so cannot be 0
_CONSTANT = 1e-20  # a smaller sum of squares is rounding in a biomass that never changes
_RIDGE = 1e-9  # lets the Hessian be factorised where an SD of 0 leaves the likelihood flat


@dataclass(frozen=True)
class DesignFit:
    """The optimum for one design. ``spreads`` holds each stock's (s, τ)."""

    design: Design
    nll: float
    free: np.ndarray
    covariance: np.ndarray
    sigma: float
    spreads: np.ndarray
    slopes: np.ndarray
    slope_se: np.ndarray

    @property
    def parameters(self) -> int:
        return len(self.free) + 1 + self.spreads.size

    @property
    def aic(self) -> float:
        return 2 * (self.nll + self.parameters)


def fit_design(design: Design, years: Years, start: DesignFit | None = None) -> DesignFit:
    """Fit by trust-region Newton steps on all parameters at once, from moments or from the fit of a simpler design."""
    means, sigma, spreads = _start(years, start)
    count = design.matrix.shape[1]
    first = np.concatenate([linalg.lstsq(design.matrix, means)[0], [sigma], spreads.ravel()])
    units = np.concatenate([np.full(count + 1, sigma), _raw_spreads(years).ravel()])
    spread = _to_stocks(design.matrix) @ sparse.diags_array(units)

    @lru_cache(maxsize=2)
    def terms(point: bytes) -> StockTerms:
        return stock_terms((spread @ np.frombuffer(point)).reshape(-1, 4), years)

    point = _minimise(lambda point: terms(point.tobytes()), spread, first / units)
    best = terms(point.tobytes())
    values = point * units
    covariance = _covariance(best, spread, design.name)
    pull = (sparse.block_diag(list(best.slope_gradient[:, None, :]), format="csr") @ spread).toarray()
    return DesignFit(
        design=design,
        nll=float(best.nll.sum()),
        free=values[:count],
        covariance=covariance[:count, :count] * sigma**2,
        sigma=abs(float(values[count])) if abs(values[count]) > _ZERO else 0.0,
        spreads=np.abs(values[count + 1 :]).reshape(-1, 2),
        slopes=best.slope,
        slope_se=np.sqrt(best.slope_variance + ((pull @ covariance) * pull).sum(axis=1)),
    )


def plain_slopes(years: Years) -> np.ndarray:
    """Each stock's least-squares slope, which ignores the errors. NaN where biomass never changes."""
    squares = (years.x**2).sum(axis=1)
    return (years.x * years.y).sum(axis=1) / np.where(squares > _CONSTANT, squares, np.nan)


def _raw_spreads(years: Years) -> np.ndarray:
    """The SD of each stock's biomass, and of its area about the plain line, errors included."""
    residuals = years.y - np.nan_to_num(plain_slopes(years))[:, None] * years.x
    squares = np.stack([(years.x**2).sum(axis=1), (residuals**2).sum(axis=1)], axis=1)
    return np.sqrt(squares / (years.seen.sum(axis=1, keepdims=True) - 1)) + _LEAST_SPREAD


def _start(years: Years, simpler: DesignFit | None) -> tuple[np.ndarray, float, np.ndarray]:
    """Starting values, with every SD kept off zero, where its gradient vanishes."""
    raw = _raw_spreads(years)
    if simpler is not None:
        means = simpler.design.matrix @ simpler.free
        return means, max(simpler.sigma, _LEAST_START), np.maximum(simpler.spreads, raw / 20)
    slopes = np.nan_to_num(plain_slopes(years))
    middle = np.median(slopes)
    robust_sd = 1.5 * float(np.median(np.abs(slopes - middle)))
    return np.full(len(slopes), middle), max(robust_sd, _LEAST_START), 0.8 * raw


def _to_stocks(matrix: np.ndarray) -> sparse.csr_array:
    """The linear map from (coefficients, σ, every s and τ) to every stock's (m, σ, s, τ)."""
    slot = np.eye(4)
    stocks = len(matrix)
    blocks = [(matrix, slot[:, :1]), (np.ones((stocks, 1)), slot[:, 1:2]), (sparse.eye_array(stocks), slot[:, 2:])]
    return sparse.csr_array(sparse.hstack([sparse.kron(left, right, format="csr") for left, right in blocks]))


def _hessian(terms: StockTerms, spread: sparse.csr_array) -> np.ndarray:
    stocks = np.arange(len(terms.nll) + 1)
    blocks = sparse.bsr_array((np.nan_to_num(terms.hessian), stocks[:-1], stocks))
    return (spread.T @ blocks @ spread).toarray()


def _minimise(terms: Callable[[np.ndarray], StockTerms], spread: sparse.csr_array, start: np.ndarray) -> np.ndarray:
    return optimize.minimize(
        lambda point: np.nan_to_num(terms(point).nll.sum(), nan=np.inf),
        start,
        jac=lambda point: spread.T @ terms(point).gradient.ravel(),
        hess=lambda point: _hessian(terms(point), spread),
        method="trust-exact",
        options={"gtol": 1e-6, "maxiter": 300},
    ).x


def _covariance(terms: StockTerms, spread: sparse.csr_array, name: str) -> np.ndarray:
    """The inverse Hessian, once it shows that this is a minimum."""
    hessian = _hessian(terms, spread)
    gradient = spread.T @ terms.gradient.ravel()
    with suppress(linalg.LinAlgError):
        factor = linalg.cho_factor(hessian + _RIDGE * np.eye(len(hessian)))
        covariance = linalg.cho_solve(factor, np.eye(len(hessian)))
        if gradient @ covariance @ gradient / 2 < _TOLERANCE:
            return covariance
    raise ConvergenceError(
        f"The meta-analysis did not converge for the design {name}. This happens when biomass varies less between "
        "years than its standard errors allow. Check that those are on the log scale, or use longer series."
    )

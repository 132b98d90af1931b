"""Patches finer than the mesh, which no fitted surface holds.

If they multiply the cells' density by a factor of mean 1 and variance c, they leave biomass alone and divide the
effective area by 1 + c. A mesh with an area M to each vertex holds wavenumbers up to k = √(4π/M), and a Matérn field
has the share κ²/(κ² + k²) of its variance beyond that. The tows say how many times that implied variance the stock
really has: their relative residuals have covariance c where they are close together, and none if the mesh holds all.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.spatial import KDTree

from geodelta.data.geometry.footprint import ground_around
from geodelta.data.ground import usual_reach
from geodelta.laplace.terms import Precision, Term
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.part import Predictor
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.catches import ExpectedCatches

_DRAWS = 16  # of the fields, to average residuals over: those from the mode hug the tows, and so covary negatively
_NEIGHBOURS = 12  # of a tow: further ones add little, and pairs would grow with the square of the tows
_REACH = 1.75  # distance times k, at which the patches' correlation first falls to zero
_VAGUEST = 1e3  # a standard error of a multiple that leaves its prior as it is, and stays clear of rounding
_SHARES = (np.arange(60) + 0.5) / 60  # at which a multiple's quantiles stand for its distribution


class FinePatches:
    """The columns of ``multiples`` are equally likely. Its rows are for patches that last, and for a year's own."""

    def __init__(self, solution: Solution) -> None:
        layout = solution.layout
        self._ground = _ground_of_vertices(layout)
        self._fields = {
            term: _variance_and_range(solution, term)
            for term in solution.posterior.modes
            if layout.space.ranges.intersection(term.within.parameters)
        }
        self.multiples = self._measured(solution) if self._fields else np.zeros((2, 1))

    def implied(
        self,
        predictors: Sequence[Predictor],
        interpolation: sparse.csr_array,
        log_gradient: np.ndarray,
        smallest: np.ndarray | float = 0.0,
        largest: float = np.inf,
    ) -> np.ndarray:
        """The variance of log density that the fields have below the mesh, in two columns: lasting and yearly.

        Only patches between the ``smallest`` and ``largest`` areas count: a cell, and all that the stock occupies.
        """
        ground = np.minimum(interpolation @ self._ground, largest)
        variance = np.zeros((len(ground), 2))
        for predictor, slope in zip(predictors, log_gradient.T, strict=True):
            for term, design in predictor.designs.items():
                if term in self._fields:
                    whole, reach = self._fields[term]
                    share = (_finer_than(ground, reach) - _finer_than(smallest, reach)).clip(0)
                    variance[:, int(term.shape[0] > 1)] += whole * share * (slope * design.sum(axis=1)) ** 2
        return variance

    def _measured(self, solution: Solution) -> np.ndarray:
        """Tows of different years share only the lasting patches, and those of one year share both kinds."""
        layout = solution.layout
        interpolation = layout.tows.points.interpolation
        expected = layout.family.expect(solution.mode.dispersion, solution.mode.eta(layout.at_tows), layout.data[:, 1])
        implied = self.implied(layout.at_tows, interpolation, expected.log_gradient)
        used = np.flatnonzero(layout.counting & ~solution.empty_tows & implied.any(axis=1))
        if not len(used):
            return np.zeros((2, 1))
        residuals = _Residuals(solution, implied, np.sqrt(interpolation @ self._ground / (4 * np.pi)))
        steps = layout.tows.steps
        close = residuals.close(used)
        across = residuals.pairs(*close[:, steps[close[0]] != steps[close[1]]])
        within = residuals.pairs(*np.hstack([residuals.close(used[steps[used] == t]) for t in np.unique(steps[used])]))
        lasting = _multiple(across, 0, 0.0, residuals.most[0])
        yearly = _multiple(within, 1, lasting.mean() * within.implied[:, 0], residuals.most[1])
        return np.array(np.meshgrid(lasting, yearly)).reshape(2, -1)


class _Pairs(NamedTuple):
    """Close tows. The product of their residuals is expected to be ``weight`` times their covariance."""

    vertex: np.ndarray
    product: np.ndarray
    weight: np.ndarray
    noise: np.ndarray  # the product's variance, if the residuals are independent
    implied: np.ndarray  # the covariance that the fields imply: lasting and yearly


class _Residuals:
    """Catch / expected − 1, weighted by the chance of a catch, to which its precision is roughly proportional.

    ``widths`` is 1/k at each tow. ``most`` has the multiples at which patches would vary as much as the catches do.
    """

    def __init__(self, solution: Solution, implied: np.ndarray, widths: np.ndarray) -> None:
        self._points = solution.layout.tows.points
        self._implied = implied
        self._widths = widths
        expected = [
            ExpectedCatches(each) for each in solution.draws(np.random.default_rng(1), _DRAWS, parameters=False)
        ]
        means = np.array([each.mean for each in expected])
        counted = (means > 0) & ~solution.empty_tows & solution.layout.counting
        self._weights = np.array([each.encounter for each in expected]) * counted
        self._values = self._weights * (solution.layout.catch / np.where(counted, means, 1) - 1)
        self._squares = (self._values**2).mean(axis=0)
        self._leverage = self._values.var(axis=0).sum() / self._squares.sum()
        with np.errstate(divide="ignore"):
            self.most = (self._squares.sum() / ((self._weights**2).mean(axis=0) @ implied)).clip(max=_VAGUEST)

    def close(self, tows: np.ndarray) -> np.ndarray:
        """Each pair, once, of one of these tows with one of its nearest that is within reach. A pair is a column."""
        positions = self._points.positions
        tows = tows[np.lexsort(positions[tows].T)]  # so that the rows' order breaks no ties
        distance, nearest = KDTree(positions[tows]).query(positions[tows], _NEIGHBOURS + 1)
        own, rank = np.nonzero(distance < _REACH * self._widths[tows, None])
        low, high = np.sort([own, nearest[own, rank]], axis=0)
        return tows[np.array(np.divmod(np.unique((low * len(tows) + high)[low < high]), len(tows)))]

    def pairs(self, first: np.ndarray, second: np.ndarray) -> _Pairs:
        """The fields have taken up the share ``leverage`` of each tow's residual, patch and all, which is put back."""
        distance = np.hypot(*(self._points.positions[first] - self._points.positions[second]).T)
        correlation = _correlation(distance / np.sqrt(self._widths[first] * self._widths[second]))
        left = (1 - self._leverage) ** 2
        return _Pairs(
            self._points.vertices[first],
            sum(each[first] * each[second] for each in self._values) / _DRAWS / left,
            sum(each[first] * each[second] for each in self._weights) / _DRAWS,
            self._squares[first] * self._squares[second] / left,
            correlation[:, None] * np.sqrt(self._implied[first] * self._implied[second]),
        )


def _ground_of_vertices(layout: Layout) -> np.ndarray:
    """M. It counts only the ground between tows, since a vertex at the survey's edge need not serve what is beyond."""
    points = layout.tows.points
    positions, firsts = np.unique(points.positions, axis=0, return_index=True)
    return ground_around(positions, 2 * usual_reach(layout.survey)) @ points.interpolation[firsts]


def _variance_and_range(solution: Solution, term: Term) -> tuple[float, float]:
    """A field's variance is its mean over the steps, as that of a random walk grows."""
    across = Precision(term.across, solution.values)
    variances = across.inverse_entries[across.basis.rows == across.basis.columns]
    return variances.mean(), np.exp(solution.values[term.within.parameters[0]])


def _finer_than(area: np.ndarray | float, reach: float) -> np.ndarray:
    """κ²/(κ² + k²), for a field of this range and points that have so much area each."""
    return np.divide(area, area + np.pi * reach**2 / 2)


def _correlation(x: np.ndarray) -> np.ndarray:
    """2 ∫ J₀(xt) t⁻³ dt from 1 up: that of a Matérn spectrum's tail, at x = distance × k. It is 0 beyond the reach."""
    x = x.clip(np.finfo(float).eps, _REACH)
    tail = special.it2j0y0(x)[0] - np.euler_gamma - np.log(x / 2)
    return np.where(x < _REACH, special.j0(x) - x * special.j1(x) / 2 - x**2 * tail / 2, 0)


def _multiple(pairs: _Pairs, kind: int, known: np.ndarray | float, most: float) -> np.ndarray:
    """The quantiles of one kind's multiple, from weighted least squares and an exponential prior of mean 1.

    The standard error is that of independent residuals or, if larger, that from the scatter between vertices.
    """
    implied = pairs.implied[:, kind]
    information = pairs.weight @ implied**2
    prior = _cut_normal(-(_VAGUEST**2), _VAGUEST, most)
    if not information > 0:
        return prior
    excess = pairs.product - pairs.weight * known
    estimate = implied @ excess / information
    by_vertex = np.bincount(pairs.vertex, implied * (excess - estimate * pairs.weight * implied))
    error = np.sqrt(max(by_vertex @ by_vertex, pairs.noise @ implied**2)) / information
    if not 0 < error < _VAGUEST:
        return prior
    return _cut_normal(estimate - error**2, error, most)  # that prior only moves a normal likelihood's centre


def _cut_normal(centre: float, spread: float, most: float) -> np.ndarray:
    """The quantiles of a normal distribution between 0 and ``most``. Importing scipy.stats would take longer."""
    above = special.log_ndtr((centre - np.array([0, most])) / spread)
    tails = np.logaddexp(above[0] + np.log1p(-_SHARES), above[1] + np.log(_SHARES))
    return (centre - spread * special.ndtri_exp(tails)).clip(0, most)

"""Yearly biomass and effective area that are not drawn towards the usual pattern, for measuring one against the other.

Each year's tows give biomass as a weighted sum, and ΣAd² from the products of neighbours' catches. Neither is shrunk,
but both are biased by where the tows fell and how few they are. So the same sums are taken over surveys simulated from
the fit, whose truth is known, and the fit's own values are moved by as much as the real sums differ from those.
"""

from dataclasses import replace
from math import ceil

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from geodelta._text import listed
from geodelta.data import Domain
from geodelta.data.ground import usual_reach
from geodelta.errors import InputError
from geodelta.model.families.base import OCCUPIED
from geodelta.model.fitting import limits
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.catches import ExpectedCatches
from geodelta.model.prediction.exposure import Exposure
from geodelta.model.prediction.places import Places, over_domain
from geodelta.model.prediction.sampling import DrawnSurfaces, effective_area, sample_cells
from geodelta.model.prediction.surface import expected_at
from geodelta.tables.time import TIME, seasons_in

_SURVEYS = 100  # that are simulated: their own scatter then adds a hundredth to a year's variance
_SHARERS = 12  # tows that share a cell's area: with fewer, the chance gaps between tows would weigh too much
_MOST_CELLS = 4_000  # that are shared out, since more would not change the weights
_REACHES = 2  # ground farther than this many usual reaches from a year's tows is left to the model
_NEIGHBOURHOOD = 0.05  # of a year's tows, so that the ground that neighbours span does not depend on their number
_FEWEST_NEIGHBOURS = 2
_MOST_NEIGHBOURS = 100  # so that memory does not grow with the square of the tows
_FEWEST_CATCHES = 5  # in a year: with fewer, hardly any two are neighbours
# The sums are compared as powers, since a log would not allow 0. The root of biomass damps a huge catch. Concentration
# is left as it is, so that its mean is the same whether neighbours' catches are often large together or rarely.
_POWERS = np.array([[0.5], [1.0]])
_UNLIKE = 4  # times the median variance, above which a year keeps its own errors


def unshrunk_series(solution: Solution, domain: Domain) -> pd.DataFrame:
    """By year, under the index's names with a prefix. A year with too few catches has no row."""
    if len(seasons := {season.name for season in seasons_in(solution.layout.survey.years)}) > 1:
        raise InputError(
            f"A slope across {listed(sorted(seasons), 4)} would take the stock's seasonal movements for a response to "
            f"its abundance. Fit one season, as with survey.subset(survey.frame['season'] == {min(seasons)!r})."
        )
    if solution.layout.family.measures == OCCUPIED:
        raise InputError(
            f"The slope is of area on biomass, and the family {solution.layout.family.name} estimates no biomass. "
            "Fit the catches with another, such as poisson_link_gamma."
        )
    surveys = _Surveys(solution)
    areas = domain.frame["area"].to_numpy(float)
    labels = []
    logs = []
    covariances = []
    for places in over_domain(solution.layout, domain):
        if found := surveys.measure(places, areas[places.points.rows]):
            labels.append(places.label)
            logs.append(found[0])
            covariances.append(found[1])
    biomass, area = np.exp(np.reshape(logs, (-1, 2))).T
    covariance = _pooled(np.reshape(covariances, (-1, 2, 2)))
    columns = {
        "biomass": biomass,
        "effective_area": area,
        "log_biomass_se": np.sqrt(covariance[:, 0, 0]),
        "log_effective_area_se": np.sqrt(covariance[:, 1, 1]),
        "log_covariance": covariance[:, 0, 1],
    }
    return pd.DataFrame(columns, pd.Index(labels, solution.layout.time.labels.dtype, name=TIME)).add_prefix("unshrunk_")


class TowSums:
    """Biomass and concentration, ΣAd²/(ΣAd)², from one year's tows, of which each stands for the area in ``weights``.

    Products of neighbours stand for d² since a tow's own square would hold its noise too. They blur whatever is finer
    than the neighbourhood. For the ``usual`` pattern m that is undone, to first order, by the factor (Σwmd / Σwm̄d)²,
    where m̄ is m blurred alike.
    """

    def __init__(self, positions: np.ndarray, weights: np.ndarray, usual: np.ndarray) -> None:
        one_way = sparse.diags_array(weights) @ _neighbour_means(positions)
        self._weights = weights
        self._pairs = (one_way + one_way.T) / 2
        self._sharp = self._pairs.sum(axis=1) * usual
        self._blurred = self._pairs @ usual

    def of(self, density: np.ndarray) -> np.ndarray:
        """Both, a row each, for each column of densities at the tows."""
        biomass = self._weights @ density
        products = (density * (self._pairs @ density)).sum(axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            concentration = products * ((self._sharp @ density) / (self._blurred @ density) / biomass) ** 2
        return np.array([biomass, np.where(products > 0, concentration, 0)])


class _Surveys:
    """The real survey and the simulated ones, as densities at the tows: a row a tow, and a column a survey."""

    def __init__(self, solution: Solution) -> None:
        layout = solution.layout
        limits.check_result(8 * _SURVEYS * (2 * len(layout.survey) + 4 * solution.size), "Use fewer years or knots.")
        rng = np.random.default_rng(0)
        theta, effects = solution.posterior.draw(rng, _SURVEYS, parameters=False)
        exposure = Exposure(solution, {})
        self._solution = solution
        self._surfaces = DrawnSurfaces(solution, theta, effects)
        self._fishing = exposure.fishing
        self._reach = _REACHES * usual_reach(layout.survey)
        self._usual = _usual_pattern(solution)
        self._real = layout.catch / exposure.catch_per_density
        self._expected = np.empty((len(layout.survey), _SURVEYS))
        self._simulated = np.empty((len(layout.survey), _SURVEYS))
        for number, state in enumerate(solution.states(theta, effects)):
            catches = ExpectedCatches(state)
            self._expected[:, number] = catches.mean / exposure.catch_per_density
            self._simulated[:, number] = catches.sample(rng) / exposure.catch_per_density

    def measure(self, places: Places, area: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """A step's log biomass and log area, and the covariance of their errors. None if too little was caught."""
        every = self._solution.layout.tows
        tows = np.flatnonzero((every.steps == places.step) & self._fishing)
        tows = tows[np.lexsort(every.points.positions[tows].T)]  # so that the rows' order breaks no ties
        weights = _shares(places, area, every.points.positions[tows], self._reach)
        tows = tows[weights > 0]
        if np.count_nonzero(self._real[tows]) < _FEWEST_CATCHES:
            return None
        sums = TowSums(every.points.positions[tows], weights[weights > 0], self._usual[tows])
        real, simulated, expected = (
            sums.of(each[tows]) ** _POWERS for each in (self._real[:, None], self._simulated, self._expected)
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            shift = _log_ratios(real, simulated.mean(axis=1, keepdims=True))
            covariance = np.cov(_log_ratios(simulated, expected))
            logs = self._fitted_logs(places, area) + shift[:, 0]
        return (logs, covariance) if np.isfinite(logs).all() and np.isfinite(covariance).all() else None

    def _fitted_logs(self, places: Places, area: np.ndarray) -> np.ndarray:
        """The means over the simulated surveys of their true log biomass and log area."""
        mode = expected_at(self._solution.mode, places).density
        sample = sample_cells(places, area, mode)
        drawn = _logs(sample.weights, self._surfaces.density(sample)).mean(axis=1)
        return drawn + _logs(area, mode) - _logs(sample.weights, mode[sample.cells])


def _logs(area: np.ndarray, density: np.ndarray) -> np.ndarray:
    return np.log([area @ density, effective_area(area, density)])


def _log_ratios(powers: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Of biomass and of area, to first order in the sums' powers. Area is the inverse of concentration."""
    return (powers / reference - 1) / _POWERS * [[1], [-1]]


def _usual_pattern(solution: Solution) -> np.ndarray:
    """The density at each tow, with every yearly effect at its mean over the years."""
    layout = solution.layout
    mode = solution.mode
    means = {term: np.broadcast_to(values.mean(axis=0), values.shape) for term, values in mode.effects.items()}
    predictors = [part.predictor(layout.tows, of_density=True) for part in layout.parts]
    return layout.family.densities(replace(mode, effects=means).eta(predictors))


def _shares(places: Places, area: np.ndarray, tows: np.ndarray, reach: float) -> np.ndarray:
    """The area that each tow stands for, if each cell within reach is shared among its nearest tows."""
    if not len(tows):
        return np.zeros(0)
    stride = ceil(len(area) / _MOST_CELLS)
    cells = places.points.along_mesh[::stride]
    count = min(_SHARERS, len(tows))
    distance, nearest = KDTree(tows).query(places.points.positions[cells], range(1, count + 1))
    seen = distance[:, 0] <= reach
    return np.bincount(nearest[seen].ravel(), area[cells][seen].repeat(count), len(tows)) * stride / count


def _neighbour_means(positions: np.ndarray) -> sparse.csr_array:
    """The matrix that gives each tow the mean of its nearest others."""
    size = len(positions)
    count = int(np.clip(round(_NEIGHBOURHOOD * size), _FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS))
    nearest = KDTree(positions).query(positions, count + 1)[1]
    itself = nearest == np.arange(size)[:, None]  # among tows at one place, it need not come first
    others = np.take_along_axis(nearest, np.argsort(itself, axis=1, kind="stable")[:, :count], axis=1)
    return sparse.csr_array(
        (np.full(others.size, 1 / count), others.ravel(), np.arange(size + 1) * count), (size, size)
    )


def _pooled(covariances: np.ndarray) -> np.ndarray:
    """Years share their mean covariance, as a year's own moves with its error and would bias a weighted slope."""
    if not len(covariances):
        return covariances
    variances = np.einsum("taa->ta", covariances)
    unlike = (variances > _UNLIKE * np.median(variances, axis=0)).any(axis=1)
    return np.where(unlike[:, None, None], covariances, covariances[~unlike].mean(axis=0))

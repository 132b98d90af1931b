"""The covariance of the categories' indices.

The categories' fields are independent, but a tow that holds many of one age holds many of the next, so their errors
are not. Real catches also have heavier tails than a family allows. Each tow's pull on each index shows both, as in a
sandwich estimator. So each category's own standard error is widened by as much as the pulls exceed what its model
expects, and the errors are given the pulls' correlation. What comes from shared parameters is added exactly.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from geodelta.data import Domain
from geodelta.laplace.parameters import Parameter
from geodelta.model.categories.audit import SplitAudit
from geodelta.model.categories.composition import Amounts
from geodelta.model.fitting.assembly import observed_in
from geodelta.model.fitting.solution import Solution
from geodelta.model.fitting.split import SplitSolution
from geodelta.model.prediction.places import over_domain
from geodelta.model.prediction.surface import Prediction
from geodelta.model.prediction.totals import summarise
from geodelta.tables.categories import Category
from geodelta.tables.time import Years


class Sensitivity(NamedTuple):
    """A category's `scaled_pulls` and `shared_loadings`."""

    pulls: np.ndarray
    loadings: np.ndarray

    @property
    def scatter(self) -> float:
        """The size of the pulls, which is 1 if they are as the model expects."""
        return float(np.linalg.norm(self.pulls))


def amounts_of(split: SplitSolution, audit: SplitAudit, found: Mapping[Category, Sensitivity]) -> Amounts:
    totals = audit.column("biomass")
    pulls = np.zeros((len(split.labels), len(split.survey)))
    loadings = np.zeros((len(split.labels), *next(iter(found.values())).loadings.shape))
    for label, own_sensitivity in found.items():
        place = split.labels.get_loc(label)
        pulls[place], loadings[place] = own_sensitivity
    loadings = loadings.swapaxes(0, 1)
    own = np.sqrt((audit.column("log_biomass_se") ** 2 - (loadings**2).sum(axis=-1)).clip(0))
    of_logs = own[:, :, None] * scatter(pulls) * own[:, None] + loadings @ loadings.mT
    return Amounts(audit.rows, split.labels, totals, totals[:, :, None] * of_logs * totals[:, None], audit.doubted)


def scaled_pulls(solution: Solution, domain: Domain, years: Years) -> np.ndarray:
    """Each tow's pull on its year's log biomass. Under the model, the squares sum to 1 in equal yearly parts."""
    layout = solution.layout
    areas = domain.frame["area"].to_numpy(float)
    slopes = []
    by_parameter = np.zeros((len(solution.posterior.place), len(layout.time)))
    for places in over_domain(layout, domain, years):
        prediction = Prediction(solution, places)
        if not prediction.empty:
            weights = _log_biomass(prediction, areas[places.points.rows])[1]
            own, by_parameter[:, [places.step]] = prediction.slopes(weights, np.array([places.step]))
            slopes += own
    found = np.zeros((2, len(layout.survey)))
    for component, own_pulls in zip(
        layout.family.components, solution.posterior.pulls(slopes, by_parameter), strict=True
    ):
        found[:, observed_in(layout, component)] += own_pulls
    pulls, variances = found
    steps = layout.tows.steps
    expected = np.bincount(steps, variances, len(layout.time))
    informed = (expected > 0) & (solution.known.flags != "no_catch")
    sizes = np.sqrt(np.where(informed, expected * informed.sum(), np.inf))
    return pulls / sizes[steps]


def scatter(pulls: np.ndarray) -> np.ndarray:
    """What multiplies the products of the models' errors, from a row of `scaled_pulls` for each category.

    No error is made smaller than its model's, which also allows for ground that no tow has seen.
    """
    products = pulls @ pulls.T
    sizes = np.sqrt(np.diag(products))
    widening = np.maximum(sizes, 1)
    scales = np.divide(widening, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    result = products * np.outer(scales, scales)
    np.fill_diagonal(result, widening**2)
    return result


def shared_covariance(split: SplitSolution) -> tuple[list[Parameter], np.ndarray]:
    """The shared parameters that were estimated, and their covariance."""
    posteriors = [each.posterior for each in split.solutions.values()]
    held = [each for each in split.lead.layout.parameters if each in split.lead.layout.shared]
    covariance = np.zeros((len(held), len(held)))
    for posterior in posteriors:  # any may have lost some with its terms
        own = [number for number, each in enumerate(held) if each in posterior.place]
        places = [posterior.place[held[number]] for number in own]
        block = posterior.estimate.covariance[np.ix_(places, places)]
        covariance[np.ix_(own, own)] = np.where(block == 0, covariance[np.ix_(own, own)], block)
    free = np.diag(covariance) > 0
    return [each for each, kept in zip(held, free, strict=True) if kept], covariance[np.ix_(free, free)]


def shared_loadings(
    solution: Solution,
    shared: Sequence[Parameter],
    covariance: np.ndarray,
    domain: Domain,
    strata: Any,
    years: np.ndarray,
) -> np.ndarray:
    """How each log biomass of the index moves with independent standard normal errors in the shared parameters."""
    own = [number for number, each in enumerate(shared) if each in solution.layout.shared and each in solution.values]
    if not own:
        return np.zeros((len(years) * (1 if strata is None else len(domain.strata(strata).categories)), len(shared)))
    found = summarise(solution, domain, strata, _log_biomass, years)
    with_parameters = np.nan_to_num(np.concatenate([totals.with_parameters[:, 0] for totals in found]))
    with_own = with_parameters[:, [solution.posterior.place[shared[number]] for number in own]]
    sizes, axes = np.linalg.eigh(covariance)
    slopes = with_own @ np.linalg.pinv(covariance[np.ix_(own, own)], hermitian=True)
    return slopes @ (axes * np.sqrt(sizes.clip(0)))[own]


def _log_biomass(prediction: Prediction, area: np.ndarray) -> tuple[None, np.ndarray]:
    return None, area[:, None] / (area @ prediction.expected.density)

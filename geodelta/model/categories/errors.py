"""How the errors of the categories' indices go together.

Each category's standard error is its own model's. Their fields are independent, but a tow that holds many of one age
holds many of the next, so their errors are not. Left out, that would overstate the error of a proportion, and
understate that of a total. So the errors are given the correlation of the tows' residuals, which is measured in each
year and averaged. What comes from shared parameters is added exactly.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geodelta.data import Domain
from geodelta.laplace.parameters import Parameter
from geodelta.model.fitting.solution import Solution
from geodelta.model.fitting.split import SplitSolution
from geodelta.model.prediction.catches import ExpectedCatches
from geodelta.model.prediction.surface import Prediction
from geodelta.model.prediction.totals import summarise
from geodelta.tables.time import Years


def scaled_residuals(solution: Solution) -> np.ndarray:
    """Those of catch per effort. Their squares sum to 1 in each year that has a catch, so that all count alike."""
    layout = solution.layout
    steps = layout.tows.steps
    residuals = layout.weights * (layout.catch - ExpectedCatches(solution.mode).mean) / layout.effort
    sizes = np.sqrt(np.bincount(steps, residuals**2))[steps]
    informed = (solution.known.flags[steps] != "no_catch") & (sizes > 0)
    return np.divide(residuals, sizes, out=np.zeros(len(steps)), where=informed)


def correlation(residuals: np.ndarray) -> np.ndarray:
    """From a row of `scaled_residuals` for each category. One that has none is taken as independent of the rest."""
    products = residuals @ residuals.T
    sizes = np.sqrt(np.diag(products))
    sizes[sizes == 0] = 1
    result = products / np.outer(sizes, sizes)
    np.fill_diagonal(result, 1)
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
    solution: Solution, shared: Sequence[Parameter], covariance: np.ndarray, domain: Domain, strata: Any, years: Years
) -> np.ndarray:
    """How each log biomass of the index moves with independent standard normal errors in the shared parameters."""
    own = [number for number, each in enumerate(shared) if each in solution.layout.shared and each in solution.values]
    found = summarise(solution, domain, strata, _log_biomass, years)
    with_parameters = np.nan_to_num(np.concatenate([totals.with_parameters[:, 0] for totals in found]))
    with_own = with_parameters[:, [solution.posterior.place[shared[number]] for number in own]]
    sizes, axes = np.linalg.eigh(covariance)
    slopes = with_own @ np.linalg.pinv(covariance[np.ix_(own, own)], hermitian=True)
    return slopes @ (axes * np.sqrt(sizes.clip(0)))[own]


def log_covariance(errors: np.ndarray, loadings: np.ndarray, correlated: np.ndarray) -> np.ndarray:
    """That of the categories' log biomass, by row and twice by category.

    ``errors`` are by row and category, and ``loadings`` by those and by shared parameter.
    """
    own = np.sqrt((errors**2 - (loadings**2).sum(axis=-1)).clip(0))
    return own[:, :, None] * correlated * own[:, None, :] + loadings @ loadings.mT


def _log_biomass(prediction: Prediction, area: np.ndarray) -> tuple[None, np.ndarray]:
    return None, area[:, None] / (area @ prediction.expected.density)

"""Quantities summed over a domain's cells for each stratum and step of time, with their covariance."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelta.data import Domain
from geodelta.errors import InputError
from geodelta.laplace.posterior import Slope
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.places import over_domain
from geodelta.model.prediction.surface import Prediction
from geodelta.tables.time import Label, Years

Summary = Callable[[Prediction, np.ndarray], tuple[Any, np.ndarray]]
"""From a step's cells and their areas, which are zero outside the stratum at hand: its result, and the gradients in
each cell's density of the quantities whose covariance is wanted."""


class Totals(NamedTuple):
    """One stratum's results by step. The covariances are indexed by step, quantity, step and quantity."""

    stratum: Any
    labels: list[Label]
    results: list[Any]
    covariance: np.ndarray
    given_parameters: np.ndarray  # the part that comes from the random effects alone
    with_parameters: np.ndarray  # by step, quantity and parameter


class _Step(NamedTuple):
    label: Label
    result: Any
    slopes: list[Slope]
    by_parameter: np.ndarray


def within_steps(covariance: np.ndarray) -> np.ndarray:
    return np.einsum("tatb->tab", covariance)


def summarise(solution: Solution, domain: Domain, strata: Any, summary: Summary, years: Years = None) -> list[Totals]:
    """Holds one step's cells at a time, so that memory does not grow with cells × years."""
    every = over_domain(solution.layout, domain, years)
    cells = pd.Categorical(np.zeros(len(domain))) if strata is None else domain.strata(strata)
    areas = domain.frame["area"].to_numpy(float)
    found: dict[Any, list[_Step]] = {None: []} if strata is None else {name: [] for name in cells.categories}
    for number, places in enumerate(every):
        prediction = Prediction(solution, places)
        for code, (stratum, steps) in enumerate(found.items()):
            area = np.where(cells.codes == code, areas, 0)[places.points.rows]
            if not area.any():
                raise InputError(f"{domain.source}: {stratum or 'it'} has no area in {places.label}. Add its cells.")
            with np.errstate(invalid="ignore", divide="ignore"):  # a year with no biomass has no centre
                result, weights = summary(prediction, area)
            if prediction.empty:
                weights = np.zeros_like(weights)
            quantities = weights.shape[1] * number + np.arange(weights.shape[1])
            steps.append(_Step(places.label, result, *prediction.slopes(weights, quantities)))
    return [_totals(solution, stratum, steps) for stratum, steps in found.items()]


def _totals(solution: Solution, stratum: Any, steps: list[_Step]) -> Totals:
    labels, results, slopes, by_parameter = map(list, zip(*steps, strict=True))
    given, total = solution.posterior.spread([each for own in slopes for each in own], np.hstack(by_parameter))
    with_parameters = total.T @ solution.posterior.estimate.covariance
    covariance = given + with_parameters @ total
    np.fill_diagonal(covariance, np.diag(covariance).clip(0))
    count = by_parameter[0].shape[1]
    undefined = solution.known.empty[solution.layout.time.steps(labels)].repeat(count)
    covariance[undefined] = covariance[:, undefined] = np.nan
    shape = (len(steps), count, len(steps), count)
    return Totals(
        stratum,
        labels,
        results,
        covariance.reshape(shape),
        given.reshape(shape),
        with_parameters.reshape(len(steps), count, -1),
    )


def stacked(found: list[Totals], table: Callable[[Totals], pd.DataFrame]) -> pd.DataFrame:
    """Each stratum's table, one after another, with a ``stratum`` column if there are strata."""
    tables = [table(totals) for totals in found]
    for totals, each in zip(found, tables, strict=True):
        if totals.stratum is not None:
            each.insert(0, "stratum", totals.stratum)
    return pd.concat(tables, ignore_index=True)

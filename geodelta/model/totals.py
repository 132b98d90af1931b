"""Quantities summed over a domain's cells for each stratum and year, with their covariance."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelta.data import Domain
from geodelta.errors import InputError
from geodelta.laplace.posterior import Slope
from geodelta.model.places import over_domain
from geodelta.model.solution import Solution
from geodelta.model.surface import Surface


class Cells(NamedTuple):
    """One year's cells. Those outside the stratum at hand have no area."""

    surface: Surface
    area: np.ndarray


Summary = Callable[[Cells], tuple[Any, np.ndarray]]
"""Gives a year's result, and the gradients in each cell's log density of the quantities whose covariance is wanted."""


@dataclass
class Series:
    """One stratum's results by year. The covariances are indexed by year, quantity, year and quantity."""

    stratum: Any
    years: list[int] = field(default_factory=list)
    results: list[Any] = field(default_factory=list)
    covariance: np.ndarray = field(init=False)
    given_parameters: np.ndarray = field(init=False)  # the part that comes from the random effects alone


def within_years(covariance: np.ndarray) -> np.ndarray:
    return np.einsum("tatb->tab", covariance)


def summarise(solution: Solution, domain: Domain, strata: Any, summary: Summary) -> list[Series]:
    """Holds one year's cells at a time, so that memory does not grow with cells × years."""
    years = over_domain(solution.layout, domain)
    labels = pd.Categorical(np.zeros(len(domain))) if strata is None else domain.strata(strata)
    area = domain.frame["area"].to_numpy(float)
    found = [Series(None if strata is None else label) for label in labels.categories]
    slopes: list[list[Slope]] = [[] for _ in found]
    by_parameter: list[list[np.ndarray]] = [[] for _ in found]
    for number, places in enumerate(years):
        surface, rows = Surface(solution, places), places.points.rows
        for code, series in enumerate(found):
            if not (own_area := area[rows] * (labels.codes[rows] == code)).any():
                raise InputError(
                    f"{domain.source}: {series.stratum or 'it'} has no area in {places.year}. Add its cells."
                )
            with np.errstate(invalid="ignore", divide="ignore"):  # a year with no biomass has no centre
                result, weights = summary(Cells(surface, own_area))
            count = weights.shape[1]
            own, direct = surface.slopes(
                np.zeros_like(weights) if surface.empty else weights, count * number + np.arange(count)
            )
            series.years.append(places.year)
            series.results.append(result)
            slopes[code] += own
            by_parameter[code].append(direct)
    for series, own, pieces in zip(found, slopes, by_parameter, strict=True):
        given, added = solution.posterior.covariance(own, np.hstack(pieces))
        covariance, shape = given + added, (len(pieces), pieces[0].shape[1]) * 2
        undefined = solution.known.empty[np.searchsorted(solution.layout.years, series.years)].repeat(shape[1])
        np.fill_diagonal(covariance, np.diag(covariance).clip(0))
        covariance[undefined] = covariance[:, undefined] = np.nan
        series.covariance, series.given_parameters = covariance.reshape(shape), given.reshape(shape)
    return found


def stacked(found: list[Series], table: Callable[[Series], pd.DataFrame]) -> pd.DataFrame:
    """Each stratum's table, one after another, with a ``stratum`` column if there are strata."""
    tables = [table(series) for series in found]
    for series, each in zip(found, tables, strict=True):
        if series.stratum is not None:
            each.insert(0, "stratum", series.stratum)
    return pd.concat(tables, ignore_index=True)

"""Where predictions are made: points on the mesh, with their covariates, one year at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from geodelta.data import Domain
from geodelta.data.geometry.projection import transform
from geodelta.errors import InputError
from geodelta.model.arguments import expect
from geodelta.model.covariates import numbers, require
from geodelta.model.layout import Layout, corners
from geodelta.tables.time import Years

_ROWS_AT_ONCE = 100_000


class Points:
    """Some rows of a table, located on the mesh."""

    def __init__(
        self, layout: Layout, rows: np.ndarray, positions: np.ndarray, interpolation: sparse.csr_array
    ) -> None:
        self.layout, self.rows, self.positions, self.interpolation = layout, rows, positions, interpolation

    @cached_property
    def pairs(self) -> sparse.csr_array:
        """The matrix that takes the covariances of neighbouring vertices to the covariance at each point."""
        vertices, weights = corners(self.interpolation)
        size, (first, second) = self.interpolation.shape[1], self.layout.space.neighbours
        columns = np.searchsorted(first * size + second, vertices[:, :, None] * size + vertices[:, None, :])
        products = weights[:, :, None] * weights[:, None, :]
        starts = np.arange(len(weights) + 1) * weights.shape[1] ** 2
        return sparse.csr_array((products.ravel(), columns.ravel(), starts), shape=(len(weights), len(first)))


@dataclass(frozen=True)
class Places:
    """Points in one year. Each part's fixed effects are stored once for each distinct row of covariates."""

    year: int
    period: int
    points: Points
    kinds: np.ndarray  # which distinct row each point has
    fixed: list[sparse.csr_array]
    varying: dict[str | None, np.ndarray | float]  # what each field is multiplied by, by its covariate


def chosen_years(layout: Layout, years: Years) -> np.ndarray:
    listing = isinstance(years, Iterable) and not isinstance(years, str)
    chosen = layout.reported if years is None else np.unique(list(years) if listing else years)  # type: ignore[arg-type]
    if chosen.dtype.kind not in "iuf":
        raise InputError(f"years={years!r} must be a year or a list of years, as numbers.")
    return chosen


def over_domain(layout: Layout, domain: Domain, years: Years = None) -> Iterator[Places]:
    """The cells in each year. By default, those are the fit's years that the domain has cells for."""
    expect(domain, Domain)
    chosen = chosen_years(layout, years)
    frame = domain.frame.drop(columns="year", errors="ignore") if domain.years is None else domain.frame
    if "area" in layout.covariates:  # the domain keeps the user's own column of that name apart from its cells' areas
        frame = frame.drop(columns="area").rename(columns={"area_original": "area"})
    if domain.years is not None:
        wanted, chosen = chosen, np.intersect1d(chosen, domain.years)
        if not len(chosen) or (years is not None and len(chosen) < len(wanted)):
            raise InputError(
                f"{domain.source} gives each year its own cells, but has none for {np.setdiff1d(wanted, chosen)[0]}. "
                "Add that year's cells, or keep one year's rows if the same cells serve all years."
            )
    return over_rows(layout, frame, domain.coordinates(layout.mesh.crs), chosen, domain.source, "cells")


def over_rows(
    layout: Layout,
    frame: pd.DataFrame,
    positions: np.ndarray,
    years: Sequence[int] | np.ndarray,
    source: str,
    what: str,
) -> Iterator[Places]:
    """Each year's rows of a table, or all its rows in every year if it has no ``year`` column."""
    _check_years(layout, years)
    own = [name for name in layout.covariates if name != "year" and name not in layout.yearly]
    if {"x", "y"} & set(own):  # as covariates, positions must be in the tows' own CRS
        frame = frame.assign(**dict(zip("xy", transform(positions, layout.mesh.crs, layout.survey.crs).T, strict=True)))
    require(frame, own, source)
    interpolation = layout.mesh.interpolation(positions, layout.model.interpolation, what=what)
    kinds = frame.groupby(own, sort=False, observed=True).ngroup().to_numpy() if own else np.zeros(len(frame), int)

    def located(rows: np.ndarray) -> tuple[Points, np.ndarray, pd.DataFrame]:
        _, firsts, inverse = np.unique(kinds[rows], return_index=True, return_inverse=True)
        return Points(layout, rows, positions[rows], interpolation[rows]), inverse, frame[own].iloc[rows[firsts]]

    always = None if "year" in frame else located(np.arange(len(frame)))
    batch: list[tuple[int, Points, np.ndarray, pd.DataFrame]] = []
    for year in years:
        batch.append((int(year), *(always or located(np.flatnonzero(frame["year"] == year)))))
        if year == years[-1] or sum(len(each[3]) for each in batch) > _ROWS_AT_ONCE:
            yield from _with_covariates(layout, batch, source)
            batch = []


def _with_covariates(
    layout: Layout, batch: list[tuple[int, Points, np.ndarray, pd.DataFrame]], source: str
) -> Iterator[Places]:
    """Evaluate the formulas for several years in one go, since each evaluation has a fixed cost."""
    sizes = [len(distinct) for *_, distinct in batch]
    table = pd.concat([distinct for *_, distinct in batch]).assign(year=np.repeat([each[0] for each in batch], sizes))
    table = table.join(layout.yearly, on="year")
    matrices = {design: design.matrix(table, source) for design in dict.fromkeys(part.design for part in layout.parts)}
    varying = {
        each.covariate: numbers(table, each.covariate, source)
        for part in layout.parts
        for each in part.fields
        if each.covariate
    }
    for (year, points, kinds, _), stop, size in zip(batch, np.cumsum(sizes), sizes, strict=True):
        own = slice(stop - size, stop)
        fixed = [matrices[part.design][own] for part in layout.parts]
        factors: dict[str | None, np.ndarray | float] = {name: values[own][kinds] for name, values in varying.items()}
        yield Places(year, int(np.searchsorted(layout.years, year)), points, kinds, fixed, {None: 1.0, **factors})


def _check_years(layout: Layout, years: Sequence[int] | np.ndarray) -> None:
    if len(others := np.setdiff1d(years, layout.reported)) or not len(years):
        raise InputError(
            f"The fit has no estimate for {', '.join(map(str, others[:5])) or 'an empty list of years'}. Its years are "
            f"{', '.join(map(str, layout.reported))}. An unsurveyed year between these has one only if the formula has "
            "no year effects, as with formula='1' and spatiotemporal='rw'."
        )

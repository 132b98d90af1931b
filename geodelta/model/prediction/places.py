"""Where predictions are made: points on the mesh, with their covariates, one step of time after another."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta._checks import expect
from geodelta.data import Domain
from geodelta.data.geometry.projection import transform
from geodelta.data.located import labelled
from geodelta.errors import InputError
from geodelta.model.effects.covariates import require
from geodelta.model.effects.rows import Covariates, Points, Rows
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.part import Predictor
from geodelta.tables.time import TIME, Years

_ROWS_AT_ONCE = 100_000  # of distinct covariates, so that memory does not grow with cells × years
_UNSURVEYED = (
    "An unsurveyed year between these has one only if the formula has no year effects, as with formula='1' and "
    "spatiotemporal='rw'."
)


class Places(NamedTuple):
    """Points in one step of time, with each part's predictor of density there."""

    label: int
    step: int
    points: Points
    row_labels: pd.Index  # in the user's table
    predictors: list[Predictor]


class _StepRows(NamedTuple):
    points: Points
    row_labels: pd.Index
    distinct: pd.DataFrame  # rows of covariates
    kinds: np.ndarray  # which of them each point has


def reported(layout: Layout, years: Years) -> np.ndarray:
    """The labels that ``years=`` asks for, in order."""
    return np.unique(layout.reported.chosen(years, _UNSURVEYED))


def served(layout: Layout, domain: Domain, years: Years) -> np.ndarray:
    """The same for a domain. By default, those are the fit's years that the domain has cells for."""
    expect(domain, Domain)
    labels = reported(layout, years)
    lacking = np.setdiff1d(labels, labels if domain.years is None else domain.years)
    if len(lacking) == len(labels) or (len(lacking) and years is not None):
        raise InputError(
            f"{domain.source} gives each year its own cells, but has none for {lacking[0]}. "
            "Add that year's cells, or keep one year's rows if the same cells serve all years."
        )
    return np.setdiff1d(labels, lacking)


def over_domain(layout: Layout, domain: Domain, years: Years = None) -> Iterator[Places]:
    """The cells in each step."""
    labels = served(layout, domain, years)
    frame = labelled(domain)
    if domain.years is None:
        frame = frame.drop(columns=TIME, errors="ignore")
    if "area" in layout.covariates:  # the domain keeps the user's own column of that name apart from its cells' areas
        frame = frame.drop(columns="area").rename(columns={"area_original": "area"})
    return over_rows(layout, frame, domain.coordinates(layout.mesh.crs), labels, domain.source, "cells")


def over_rows(
    layout: Layout, frame: pd.DataFrame, positions: np.ndarray, labels: np.ndarray, source: str, what: str
) -> Iterator[Places]:
    """Each step's rows of a table, or all its rows in every step if it has no column of time."""
    own = layout.mapped
    if {"x", "y"} & set(own):  # as covariates, positions must be in the tows' own CRS
        x, y = transform(positions, layout.mesh.crs, layout.survey.crs).T
        frame = frame.assign(x=x, y=y)
    require(frame, own, source)
    interpolation = layout.mesh.interpolation(positions, layout.spec.interpolation, what=what)
    kinds = frame.groupby(own, sort=False, observed=True).ngroup().to_numpy() if own else np.zeros(len(frame), int)

    def located(rows: np.ndarray) -> _StepRows:
        _, firsts, inverse = np.unique(kinds[rows], return_index=True, return_inverse=True)
        points = Points(rows, positions[rows], interpolation[rows])
        return _StepRows(points, frame.index[rows], frame[own].iloc[rows[firsts]], inverse)

    always = None if TIME in frame else located(np.arange(len(frame)))
    batch = {}
    for label in labels.tolist():
        batch[label] = always or located(np.flatnonzero(frame[TIME] == label))
        if label == labels[-1] or sum(len(each.distinct) for each in batch.values()) > _ROWS_AT_ONCE:
            yield from _with_predictors(layout, batch, source)
            batch = {}


def _with_predictors(layout: Layout, batch: dict[int, _StepRows], source: str) -> Iterator[Places]:
    sizes = [len(each.distinct) for each in batch.values()]
    frame = pd.concat([each.distinct for each in batch.values()]).assign(**{TIME: np.repeat(list(batch), sizes)})
    covariates = Covariates(frame.join(layout.yearly, on=TIME), source)
    first = 0
    for label, (points, row_labels, distinct, kinds) in batch.items():
        step = int(layout.time.steps(label))
        rows = Rows(points, np.full(len(kinds), step), covariates, first + kinds)
        predictors = [part.predictor(rows, of_density=True) for part in layout.parts]
        yield Places(label, step, points, row_labels, predictors)
        first += len(distinct)

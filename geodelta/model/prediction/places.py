"""Where predictions are made: points on the mesh, with their covariates, one step of time after another."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta._checks import expect
from geodelta._text import listed
from geodelta.data import Domain
from geodelta.data.geometry.projection import longitudes_near, transform
from geodelta.data.located import labelled
from geodelta.errors import InputError
from geodelta.model.effects.covariates import numbers, refuse_no_data, require
from geodelta.model.effects.rows import Covariates, Points, Rows
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.part import Predictor
from geodelta.tables import values
from geodelta.tables.rows import refuse
from geodelta.tables.time import TIME, Label, Years, calendar_columns

_ROWS_AT_ONCE = 100_000  # of distinct covariates, so that memory does not grow with cells × years
_UNSURVEYED = (
    "An unsurveyed year between these has one only if the formula has no year effects, or has rw(year) in place of "
    "C(year). A later one needs until= too."
)


class Places(NamedTuple):
    """Points in one step of time, with each part's predictor of density there."""

    label: Label
    step: int
    points: Points
    row_labels: pd.Index  # in the user's table
    predictors: list[Predictor]
    rows: Rows  # with the covariates that the first predictor was made from


class _StepRows(NamedTuple):
    points: Points
    row_labels: pd.Index
    distinct: pd.DataFrame  # rows of covariates
    kinds: np.ndarray  # which of them each point has


def reported(layout: Layout, years: Years, columns: Collection[str] = ()) -> np.ndarray:
    """The labels that ``years=`` asks for, in order, at places that have these columns."""
    if years is None:
        return layout.reported.labels.copy()
    lacking = [name for name in layout.yearly if name not in columns]
    advice = _UNSURVEYED
    if lacking and len(layout.predictable) > len(layout.reported):
        advice = f"An unsurveyed year between these has one only at places that supply {listed(lacking)}."
    elif len(layout.yearly.columns):
        advice += f" The places must then supply {listed(layout.yearly)}."
    return np.unique((layout.reported if lacking else layout.predictable).chosen(years, advice))


def served(layout: Layout, domain: Domain, years: Years) -> np.ndarray:
    """The same for a domain. By default, those are the fit's years that the domain has cells for."""
    expect(domain, Domain)
    if domain.years is not None:
        layout.time.check_alike(domain.years, domain.source)
    labels = reported(layout, years, _cells(layout, domain).columns)
    lacking = np.setdiff1d(labels, labels if domain.years is None else domain.years)
    if len(lacking) == len(labels) or (len(lacking) and years is not None):
        raise InputError(
            f"{domain.source} gives each year its own cells, but has none for {lacking[0]}. "
            "Add that year's cells, or keep one year's rows if the same cells serve all years."
        )
    return np.setdiff1d(labels, lacking)


def domain_covariates(layout: Layout, domain: Domain) -> pd.DataFrame:
    """The covariates other than time that a domain supplies, unclamped: a row a cell, under the user's labels."""
    return supplied_covariates(layout, _cells(layout, domain), domain.coordinates(layout.mesh.crs), domain.source)


def supplied_covariates(layout: Layout, frame: pd.DataFrame, positions: np.ndarray, source: str) -> pd.DataFrame:
    """The same for any places."""
    supplied = _supplied(layout, _with_positions(layout, frame, positions))
    quantities = [name for name in layout.towed_ranges if name in supplied]
    return supplied.assign(**{name: values.numbers(supplied[name], source=source).to_numpy() for name in quantities})


def over_domain(layout: Layout, domain: Domain, years: Years = None, *, clamp: bool | None = None) -> Iterator[Places]:
    """The cells in each step. ``clamp`` overrides the spec's."""
    labels = served(layout, domain, years)
    positions = domain.coordinates(layout.mesh.crs)
    return over_rows(layout, _cells(layout, domain), positions, labels, domain.source, "cells", clamp=clamp)


def over_rows(
    layout: Layout,
    frame: pd.DataFrame,
    positions: np.ndarray,
    labels: np.ndarray,
    source: str,
    what: str,
    *,
    clamp: bool | None = None,
) -> Iterator[Places]:
    """Each step's rows of a table, or all its rows in every step if it has no column of time."""
    wanted = np.flatnonzero(frame[TIME].isin(labels)) if TIME in frame else np.arange(len(frame))
    supplied = _checked(layout, _with_positions(layout, frame, positions).iloc[wanted], source)
    clamp = layout.spec.clamp if clamp is None else clamp
    own = list(supplied.columns)
    interpolation = layout.mesh.interpolation(positions, layout.spec.interpolation, what=what)
    kinds = supplied.groupby(own, sort=False, observed=True).ngroup().to_numpy() if own else np.zeros(len(wanted), int)

    def located(chosen: np.ndarray) -> _StepRows:
        _, firsts, inverse = np.unique(kinds[chosen], return_index=True, return_inverse=True)
        rows = wanted[chosen]
        points = Points(rows, positions[rows], interpolation[rows])
        return _StepRows(points, frame.index[rows], supplied.iloc[chosen[firsts]], inverse)

    always = None if TIME in frame else located(wanted)
    batch = {}
    for label in labels.tolist():
        batch[label] = always or located(np.flatnonzero(frame[TIME].to_numpy()[wanted] == label))
        if label == labels[-1] or sum(len(each.distinct) for each in batch.values()) > _ROWS_AT_ONCE:
            yield from _with_predictors(layout, batch, source, clamp)
            batch = {}


def _cells(layout: Layout, domain: Domain) -> pd.DataFrame:
    frame = labelled(domain)
    if domain.years is None:
        frame = frame.drop(columns=TIME, errors="ignore")
    if "area" in layout.covariates:  # the domain keeps the user's own column of that name apart from its cells' areas
        frame = frame.drop(columns="area").rename(columns={"area_original": "area"})
    return frame


def _with_positions(layout: Layout, frame: pd.DataFrame, positions: np.ndarray) -> pd.DataFrame:
    """As covariates, positions must be in the tows' own CRS, and longitudes be written as theirs are."""
    for name in layout.longitudes:
        if name in frame and pd.api.types.is_numeric_dtype(frame[name]):
            middle = np.mean(layout.towed_ranges[name])
            frame = frame.assign(**{name: longitudes_near(frame[name].to_numpy(float, na_value=np.nan), middle)})
    if not {"x", "y"} & set(layout.covariates):
        return frame
    x, y = transform(positions, layout.mesh.crs, layout.survey.crs).T
    return frame.assign(x=x, y=y)


def _supplied(layout: Layout, frame: pd.DataFrame) -> pd.DataFrame:
    return frame[[name for name in layout.covariates if name not in layout.of_time and name in frame]]


def _checked(layout: Layout, frame: pd.DataFrame, source: str) -> pd.DataFrame:
    """The covariates that a table supplies, with quantities as floats."""
    require(frame, layout.mapped, source)
    supplied = _supplied(layout, frame)
    for name in layout.yearly.columns.intersection(supplied.columns):
        cure = "Fill those values in, or drop the column to use the survey's value for each year."
        refuse(supplied, supplied[name].isna(), f"the model needs {name!r}, which is missing", cure, source=source)
    quantities = {name: numbers(supplied, name, source) for name in layout.towed_ranges if name in supplied}
    supplied = supplied.assign(**quantities)
    for name in quantities:
        refuse_no_data(supplied[name], source, layout.towed_ranges[name])
    return supplied


def _clamped(frame: pd.DataFrame, ranges: dict[str, tuple[float, float]]) -> pd.DataFrame:
    return frame.assign(**{name: frame[name].to_numpy().clip(*ranges[name]) for name in frame if name in ranges})


def _with_predictors(layout: Layout, batch: dict[Label, _StepRows], source: str, clamp: bool) -> Iterator[Places]:
    sizes = [len(each.distinct) for each in batch.values()]
    labels = np.repeat(list(batch), sizes)
    frame = pd.concat([each.distinct for each in batch.values()]).assign(**{TIME: labels}, **calendar_columns(labels))
    from_survey = layout.yearly.drop(columns=frame.columns, errors="ignore")
    if clamp:
        from_survey = _clamped(from_survey, layout.towed_ranges)
        held = [_clamped(frame, ranges) for ranges in layout.informed_ranges]
        tables = [Covariates(each.join(from_survey, on=TIME), source) for each in held]
    else:
        tables = [Covariates(frame.join(from_survey, on=TIME), source)] * len(layout.parts)
    first = 0
    for label, (points, row_labels, distinct, kinds) in batch.items():
        step = int(layout.time.steps(label))
        rows = [Rows(points, np.full(len(kinds), step), covariates, first + kinds) for covariates in tables]
        predictors = [part.predictor(own, of_density=True) for part, own in zip(layout.parts, rows, strict=True)]
        yield Places(label, step, points, row_labels, predictors, rows[0])
        first += len(distinct)

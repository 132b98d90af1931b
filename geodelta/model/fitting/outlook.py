"""What a user says of steps that have no tows: how far to forecast, and the yearly covariates there."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelta._checks import expect
from geodelta._text import spelled
from geodelta.data import Survey
from geodelta.errors import InputError
from geodelta.model.effects.covariates import plain
from geodelta.model.spec import Spec, parts_of
from geodelta.tables import columns
from geodelta.tables.rows import missing
from geodelta.tables.steps import steps_like
from geodelta.tables.table import Table
from geodelta.tables.time import TIME, Label, TimeAxis, calendar_columns, calendar_years, is_label

_FURTHEST = 100  # years after the last tow: a later one is a slip, and would fill the memory
_ROUNDING = 1e-3  # of a covariate's largest value: two files may round it so differently


class Outlook(NamedTuple):
    """``until`` is the label of the last step. ``yearly`` has a row a step, with its label and covariates."""

    until: Label | None = None
    yearly: pd.DataFrame | None = None


AS_SURVEYED = Outlook()


def read_outlook(spec: Spec, survey: Survey, until: Any, yearly: Any) -> tuple[Survey, Outlook]:
    """From the arguments of `Model.fit`. The survey gains those of the yearly covariates that it lacks."""
    expect(survey, Survey)
    surveyed = TimeAxis.of(survey.frame)
    until = _last_step(surveyed, until)
    if yearly is None:
        return survey, Outlook(until)
    table = Table(yearly, getattr(yearly, "attrs", {}).get("source", "yearly"))
    given = _by_step(table, surveyed, spec)
    tows = survey.subset(np.ones(len(survey), bool))
    for name in given:
        tows.frame[name] = _at_tows(table, given[name], survey)
    return tows, Outlook(until, given.reset_index())


def _last_step(surveyed: TimeAxis, until: Any) -> Label | None:
    if until is None:
        return None
    last = surveyed.labels[-1]
    if isinstance(until, str) and until.strip().isdecimal():
        until = int(until)
    if not (isinstance(until, Integral) or (is_label(until) and surveyed.seasons)) or isinstance(until, bool):
        labels = f", or a label such as {last!r}" if surveyed.seasons else ""
        raise InputError(f"{spelled('until', until)} must be a whole year{labels}.")
    ahead = calendar_years([until])[0] - calendar_years([last])[0]
    if not 0 <= ahead <= _FURTHEST or (is_label(until) and until < last):
        raise InputError(
            f"{spelled('until', until)} must be from the last tows, in {last}, to {_FURTHEST} years after them. "
            "To stop earlier, leave the later tows out."
        )
    if is_label(until):
        return surveyed.filled(calendar_years([until])[0]).chosen(until)[0]
    return surveyed.filled(until).labels.tolist()[-1]


def _by_step(table: Table, surveyed: TimeAxis, spec: Spec) -> pd.DataFrame:
    """The model's covariates under the labels of their steps. A row for a year serves all the steps of that year."""
    needed = dict.fromkeys(name for part in parts_of(spec) for name in part.covariates)
    derived = (TIME, *calendar_columns(surveyed.labels))
    names = [name for name in needed if name in table.frame and name not in derived]
    if not names:
        raise table.error("none of its columns is a covariate of the model. Name one in the formula, or leave it out.")
    when = columns.time_column(table.frame, None, table.source)
    if when is None:
        raise table.not_found("year column", "'year'", "It needs a row for each year.")
    table.require([when], drop=False)
    by_year = table.frame[when].dtype.kind in "iuf" and table.frame[when].is_unique
    labels = steps_like(TimeAxis(calendar_years(surveyed.labels)) if by_year else surveyed, table, when)
    table.refuse(pd.Index(labels).duplicated(), "the step comes twice", "Keep one row for each.", labels)
    given = table.frame[names].mask(table.frame[names].apply(missing)).set_axis(pd.Index(labels, name=TIME))
    if not (by_year and surveyed.seasons):
        surveyed.check_alike(labels, table.source)
        return given
    steps = pd.Index([season.label(year) for year in labels for season in surveyed.seasons], name=TIME)
    return given.loc[calendar_years(steps)].set_axis(steps)


def _at_tows(table: Table, values: pd.Series, survey: Survey) -> pd.Series:
    """Each tow's value of a yearly covariate: its own, which the table must not contradict, or else the table's."""
    name = values.name
    labels = survey.frame[TIME]
    given = values.reindex(labels).set_axis(labels.index)
    known = given.notna().to_numpy()
    if name not in survey.frame:
        if not known.all():
            raise table.error(f"it has no {name!r} for {labels[~known].min()}, which has tows. Add that row.")
        return given
    own = survey.frame[name]
    if own.groupby(labels).nunique().max() > 1:
        raise table.error(
            f"{name!r} varies between the tows of one year, so one value a year cannot stand for it. Give it in the "
            "domain, with the cells repeated for each year."
        )
    differs = _differs(plain(own[known]), plain(given[known]))
    if differs.any():
        row = labels.index[known][differs][0]
        raise table.error(
            f"{name!r} is {given[row]} in {labels[row]}, but that year's tows have {own[row]}. Give both the same "
            "quantity in the same unit."
        )
    return own


def _differs(own: np.ndarray, given: np.ndarray) -> np.ndarray:
    if own.dtype == float and given.dtype == float:
        return np.abs(own - given) > _ROUNDING * np.abs(own).max(initial=0)
    return own != given

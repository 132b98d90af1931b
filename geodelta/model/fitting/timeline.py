"""Which steps of time a model runs over, and which of them get an estimate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import listed, spelled
from geodelta.data import Survey
from geodelta.errors import InputError
from geodelta.model.effects import EFFECTS
from geodelta.model.effects.columns import FormulaColumns
from geodelta.model.fitting.outlook import Outlook
from geodelta.model.spec import PartSpec
from geodelta.tables.time import CALENDAR_YEAR, SEASON, TIME, Label, TimeAxis, calendar_columns


class Timeline(NamedTuple):
    """``time`` has the steps that the effects run over, and ``reported`` those of them that get an estimate.

    Places that supply all the yearly covariates may ask for any ``predictable`` step.
    """

    time: TimeAxis
    reported: TimeAxis
    predictable: TimeAxis


def yearly_covariates(tows: pd.DataFrame, covariates: list[str], outlook: Outlook) -> pd.DataFrame:
    """Those that are constant within each step, by its label, for the steps in which all of them are known."""
    constant = [name for name in covariates if tows.groupby(TIME)[name].nunique().max() == 1]
    surveyed = tows.drop_duplicates(TIME).set_index(TIME)[constant].sort_index()
    labels = TimeAxis.of(tows).filled(outlook.until).labels
    others = pd.DataFrame(index=pd.Index(labels, name=TIME)).drop(surveyed.index)
    if outlook.yearly is not None:
        others = others.join(outlook.yearly.set_index(TIME))
    others = others.reindex(columns=constant).dropna()
    return pd.concat([surveyed, others]).sort_index() if len(others) else surveyed


def timeline(
    survey: Survey,
    parts: Sequence[PartSpec],
    formulas: Sequence[FormulaColumns],
    yearly: pd.DataFrame,
    until: Label | None,
) -> Timeline:
    """A step with no tows gets an estimate if its yearly covariates are known, and every formula has a value there."""
    surveyed = TimeAxis.of(survey.frame)
    for part in parts:
        _check_terms_of_time(surveyed, part)
    every = surveyed.filled(until)
    future = every.labels[every.labels > surveyed.labels[-1]]
    gaps = np.setdiff1d(every.labels, np.concatenate([surveyed.labels, future]))
    own_effects = yearly_factor(surveyed, parts)
    formed = np.union1d(surveyed.labels, gaps[:0] if own_effects else _formed(gaps, survey, formulas, yearly)[0])
    if len(future):
        if own_effects:
            raise InputError(
                f"There can be no forecast with {own_effects}, which only tows determine. {linked_years()}"
            )
        formed = np.union1d(formed, _forecast(future, survey, formulas, yearly))
    reported = TimeAxis(np.intersect1d(formed, yearly.index))
    if any(part.links_steps for part in parts):
        return Timeline(every, reported, TimeAxis(formed))
    return Timeline(reported, reported, reported)


def yearly_factor(time: TimeAxis, parts: Sequence[PartSpec]) -> str | None:
    """The term, such as C(year), that gives each year a coefficient of its own, if there is one."""
    names = [TIME, CALENDAR_YEAR] if time.seasons else [TIME]
    return next((f"C({name})" for part in parts for name in part.formula.coded if name in names), None)


def linked_years() -> str:
    """The advice that goes with `yearly_factor`."""
    return f"Write rw({TIME}) or ar1({TIME}) in its place, as in {spelled('formula', f'1 + rw({TIME})')}."


def _check_terms_of_time(surveyed: TimeAxis, part: PartSpec) -> None:
    if surveyed.seasons and TIME in {*part.formula.columns, *part.spatial_varying} - {*part.formula.coded}:
        raise InputError(
            f"With {surveyed.noun}s as steps, {TIME!r} holds labels such as {surveyed.labels[0]}, which are not "
            f"numbers. Write C({TIME}) for an effect of each step, or {CALENDAR_YEAR} for a trend."
        )
    for call in part.calls:
        if EFFECTS[call.name].links_steps and (coded := {TIME, *call.columns} & {*part.formula.coded}):
            raise InputError(
                f"C({coded.pop()}) already gives each step its own effect, which leaves {call.name}() nothing to "
                "explain. Keep one of the two."
            )


def _forecast(
    future: np.ndarray, survey: Survey, formulas: Sequence[FormulaColumns], yearly: pd.DataFrame
) -> np.ndarray:
    """The future steps that can be forecast. All must be, but for those in a season that no tow has seen."""
    formed, error = _formed(future, survey, formulas, yearly)
    if not len(formed):
        raise InputError(f"The formula has no value in {future[0]}, so there can be no forecast. {error}")
    if len(lacking := np.setdiff1d(formed, yearly.index)):
        raise InputError(
            f"A forecast needs {listed(yearly)} in {listed(lacking, 6)}. Give a table with a row for each year as "
            f"{spelled('yearly')}."
        )
    return formed


def _formed(
    labels: np.ndarray, survey: Survey, formulas: Sequence[FormulaColumns], yearly: pd.DataFrame
) -> tuple[np.ndarray, InputError | None]:
    """The steps in which every formula has a value, tried a season at a time, and why any others have none."""
    trial = survey.frame.iloc[np.zeros(len(labels), int)].set_axis(labels)
    trial = trial.assign(**{TIME: labels}, **calendar_columns(labels))
    known = trial.index.intersection(yearly.index)
    trial = pd.concat([trial.drop(known), trial.loc[known].assign(**yearly.loc[known])])
    seasons = calendar_columns(trial[TIME]).get(SEASON, np.zeros(len(trial)))
    formed = []
    refusal = None
    for _, rows in trial.groupby(seasons, observed=True):
        try:
            for columns in formulas:
                columns.matrix(rows, "The steps with no tows")
        except InputError as error:
            refusal = error
        else:
            formed += rows[TIME].tolist()
    return labels[np.isin(labels, formed)], refusal

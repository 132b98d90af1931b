"""Density against one covariate, with the others at typical values.

In each surveyed step, every field is held at its mean over that step's tows. The densities are then averaged over the
steps. Holding the fields at zero would leave the error of their mean in the limits, though the tows determine the sum.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit, logit

from geodelta._text import did_you_mean, listed
from geodelta.errors import InputError
from geodelta.laplace.posterior import UNBOUNDED
from geodelta.model.effects import EFFECTS
from geodelta.model.effects.covariates import levels_of, numbers, plain
from geodelta.model.effects.formula import Formula
from geodelta.model.effects.rows import Covariates, Points, Rows
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.places import Places
from geodelta.model.prediction.surface import Prediction
from geodelta.model.spec import Spec, parts_of
from geodelta.stats import Z95
from geodelta.tables.time import CALENDAR_YEAR, SEASON, TIME

_EVEN = 121  # values across a covariate's range
_QUANTILES = 41  # and of the tows', so that a curve is also followed where they crowd
_AT_ONCE = 200  # values, so that memory does not grow with the square of a factor's levels

_Held = dict[str, float | str]


def covariates(spec: Spec) -> dict[str, bool]:
    """Those that have a partial effect, and whether each is one of density, and not of catchability alone."""
    parts = parts_of(spec)
    of_density = [name for part in parts for name in [*_columns(part.formula), *part.spatial_varying]]
    of_catches = [name for part in parts if part.catchability for name in _columns(part.catchability)]
    year_effects = _coded(spec) & {TIME, CALENDAR_YEAR}
    return {name: name in of_density for name in of_density + of_catches if name not in year_effects}


def partial_effect(solution: Solution, covariate: str) -> pd.DataFrame:
    layout = solution.layout
    known = covariates(layout.spec)
    if not isinstance(covariate, str) or covariate not in known:
        raise InputError(_unknown(covariate, known))
    of_density = known[covariate]
    follow_steps = [TIME, CALENDAR_YEAR, SEASON] if layout.time.seasons else [TIME]
    others = [name for name in known if name not in (covariate, *follow_steps) and (known[name] or not of_density)]
    held = {name: _typical(layout, name) for name in others}
    tows = _column(layout, covariate)
    observed = tows.drop_duplicates().sort_values()
    if not isinstance(tows.dtype, pd.CategoricalDtype) and len(observed) > 2:
        quantiles = np.quantile(tows, np.linspace(0, 1, _QUANTILES), method="nearest")
        try:
            between = np.union1d(quantiles, np.linspace(tows.min(), tows.max(), _EVEN))
            return _table(solution, pd.Series(between, name=covariate), held, of_density)
        except InputError:  # a term such as C(depth // 50) may have no value between the tows'
            observed = pd.Series(np.unique(quantiles), name=covariate)
    return _table(solution, observed.reset_index(drop=True), held, of_density)


def _columns(formula: Formula) -> list[str]:
    """Those of its fixed terms, and of the effects that are neither of groups of tows nor of time itself."""
    calls = [call for call in formula.calls if EFFECTS[call.name].predicts and not EFFECTS[call.name].links_steps]
    return [*formula.columns, *(name for call in calls for name in call.columns)]


def _coded(spec: Spec) -> set[str]:
    formulas = [each for part in parts_of(spec) for each in (part.formula, part.catchability) if each]
    return {name for formula in formulas for name in formula.coded}


def _unknown(covariate: object, known: dict[str, bool]) -> str:
    if covariate in (TIME, CALENDAR_YEAR):
        return f"{covariate!r} is no covariate of this model. Its year effects are in the index."
    choice = f"Its covariates are {listed(known)}." if known else "It has none."
    return f"The model has no covariate {covariate!r}. {choice}{did_you_mean(covariate, known)}"


def _column(layout: Layout, name: str) -> pd.Series:
    """The tows' values of a covariate: numbers, or else categories."""
    frame = layout.tows.covariates.frame
    source = layout.tows.covariates.source
    levels = levels_of(frame, name, source)
    if levels is None and name not in _coded(layout.spec):
        return pd.Series(numbers(frame, name, source), name=name)
    values = plain(frame[name])
    return pd.Series(pd.Categorical(values, np.unique(values) if levels is None else levels), name=name)


def _typical(layout: Layout, name: str) -> float | str:
    """The median or the commonest level among the tows with a catch, which inform every part."""
    caught = _column(layout, name)[layout.family.support.caught(layout.catch)]
    if isinstance(caught.dtype, pd.CategoricalDtype):
        return caught.mode().iloc[0]
    return caught.quantile(0.5, interpolation="lower")


def _table(solution: Solution, values: pd.Series, held: _Held, of_density: bool) -> pd.DataFrame:
    layout = solution.layout
    batches = [values.iloc[start : start + _AT_ONCE] for start in range(0, len(values), _AT_ONCE)]
    density, variance = np.hstack([_mean_density(solution, each, held, of_density) for each in batches])
    with np.errstate(all="ignore"):  # a level that caught nothing has a density of all but zero, and no limits
        error = np.sqrt(variance) / density
        error = np.where(error < UNBOUNDED, error, np.nan)
        reach = np.outer([-Z95, Z95], error)
        is_chance = layout.family.links == ("logit",)
        low, high = expit(logit(density) + reach / (1 - density)) if is_chance else density * np.exp(reach)
    texts = [f"{name} = {each!r}" if isinstance(each, str) else f"{name} = {each:.6g}" for name, each in held.items()]
    if of_density and any(part.catchability for part in layout.parts):
        texts.append("catchability as in the index")
    columns = {"density": density, "density_low": low, "density_high": high, "log_density_se": error}
    return pd.DataFrame({"value": values, **columns, "held": ", ".join(texts)})


def _mean_density(solution: Solution, values: pd.Series, held: _Held, of_density: bool) -> np.ndarray:
    """The mean over the steps at each value, and in a second row its variance, by the delta method."""
    predictions = [Prediction(solution, places) for places in _places(solution, values, held, of_density)]
    weights = np.eye(len(values)) / len(predictions)
    slopes, by_parameter = zip(*(each.slopes(weights, np.arange(len(values))) for each in predictions), strict=True)
    given, added = solution.posterior.covariance([each for own in slopes for each in own], np.sum(by_parameter, axis=0))
    return np.array([np.mean([each.expected.density for each in predictions], axis=0), np.diag(given + added)])


def _places(solution: Solution, values: pd.Series, held: _Held, of_density: bool) -> Iterator[Places]:
    """A place for each value, in each step that has tows and a stock."""
    layout = solution.layout
    tows = layout.tows
    count = len(values)
    stocked = np.flatnonzero(~solution.empty_tows)
    steps, firsts = np.unique(tows.steps[stocked], return_index=True)
    frame = tows.covariates.frame.iloc[stocked[firsts].repeat(count)].reset_index(drop=True)
    frame = frame.assign(**held, **{str(values.name): np.tile(values, len(steps))})
    tables = [frame] * len(layout.parts)
    if layout.spec.clamp:
        tables = [frame.assign(**{key: frame[key].clip(*own[key]) for key in own}) for own in layout.informed_ranges]
    by_part = [Covariates(table, f"The partial effect of {values.name}") for table in tables]
    for number, step in enumerate(steps):
        points = _mean_point(tows.points, tows.steps == step, count)
        rows = [Rows(points, np.full(count, step), table, number * count + points.rows) for table in by_part]
        pairs = zip(layout.parts, rows, strict=True)
        predictors = [part.predictor(own, of_density=of_density).without(part.groups) for part, own in pairs]
        yield Places(layout.time.labels[step], int(step), points, pd.Index(np.asarray(values)), predictors, rows[0])


def _mean_point(points: Points, chosen: np.ndarray, copies: int) -> Points:
    """Copies of a point at which every field has its mean over the chosen ones."""
    interpolation = sparse.csr_array(points.interpolation[chosen].mean(axis=0)[None])
    position = points.positions[chosen].mean(axis=0)
    return Points(np.arange(copies), np.tile(position, (copies, 1)), interpolation[np.zeros(copies, int)])

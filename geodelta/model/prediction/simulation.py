"""New surveys, from a fit or from chosen parameters."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from geodelta._checks import check_whole, generator
from geodelta.data import Domain, Survey
from geodelta.errors import InputError, warn
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.terms import priors
from geodelta.mesh import Mesh
from geodelta.model.families.base import OCCUPIED
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import Solution, State
from geodelta.model.prediction.catches import ExpectedCatches
from geodelta.model.prediction.index import moments
from geodelta.model.prediction.places import Places, over_domain
from geodelta.model.prediction.spread import SpreadNote, missed_spreads
from geodelta.model.prediction.surface import expected_at
from geodelta.model.spec import Spec
from geodelta.tables.frames import as_pandas
from geodelta.tables.time import TIME

Chosen: TypeAlias = Mapping[str, Mapping[str, Any]] | pd.DataFrame


class Simulation(NamedTuple):
    """A simulated survey and, if a domain was given, its true biomass, effective area and centre by year."""

    survey: Survey
    truth: pd.DataFrame | None


def simulate(
    model: Spec,
    survey: Survey,
    mesh: Mesh,
    parameters: Chosen,
    *,
    domain: Domain | None = None,
    seed: int | None = 0,
) -> Simulation:
    """Draw new fields, and new catches at the survey's tows. Its own catches are not used.

    `parameters` is a table like `fit.parameters`, or a mapping from each part to its values by name. The name of a
    term, such as "C(year)", sets all its coefficients, to one number or to a list. What the model has `fixed` may be
    left out:

        {"encounter": {"C(year)": 0.5, "range": 80, "spatial_sd": 1.5, "spatiotemporal_sd": 0.5},
         "positive": {"C(year)": 5.0, "range": 50, "spatial_sd": 0.8, "spatiotemporal_sd": 0.4, "dispersion": 1.5}}

    A mesh holds only a span of ranges. If a field's real standard deviation at the tows is over a third above or a
    quarter below the one asked for, a `DoubtWarning` and a note on the survey say so, and which ranges would do.
    """
    layout = Layout(model, survey, mesh)
    rng = generator(seed)
    offsets = np.zeros((len(layout.time), len(layout.parts)))
    values = _working_values(layout, parameters)
    doubts = missed_spreads(layout, values)
    state = _with_new_effects(State(layout, offsets, values, {}), rng)
    cells = () if domain is None else over_domain(layout, domain)
    try:
        with np.errstate(all="ignore"):
            truth = None if domain is None else _truth(state, domain, cells)
            simulated = _with_catch(layout, survey, ExpectedCatches(state).sample(rng))
    except ValueError as error:
        if not doubts:
            raise
        raise InputError(doubts[0].after("The simulated densities overflow.")) from error
    inherited = [note for note in survey.notes if not isinstance(note, SpreadNote)]
    simulated.notes = (*inherited, *(SpreadNote(doubt.cause, doubt.advice) for doubt in doubts))
    for doubt in doubts:
        warn(doubt)
    return Simulation(simulated, truth)


def from_fit(solution: Solution, count: int, fields: str, seed: int | None) -> list[Survey]:
    if fields not in ("fitted", "new"):
        raise InputError(f"fields={fields!r} must be 'fitted' or 'new'.")
    check_whole("n", count, 1)
    rng = generator(seed)
    surveys = []
    for _ in range(count):
        state = solution.draw(rng) if fields == "fitted" else _with_new_effects(solution.mode, rng)
        catch = np.where(solution.empty_tows, 0, ExpectedCatches(state).sample(rng))
        surveys.append(_with_catch(solution.layout, solution.layout.survey, catch))
    return surveys


def _with_catch(layout: Layout, survey: Survey, catch: np.ndarray) -> Survey:
    simulated = survey.with_catch(catch)
    if layout.family.measures == OCCUPIED:
        simulated.catch_unit = None
    return simulated


def _with_new_effects(state: State, rng: np.random.Generator) -> State:
    """A smoother that has a curve keeps it, as a coefficient keeps its value."""
    smoothers = {term for part in state.layout.parts for term in part.smoothers}
    curves = {term: values for term, values in state.effects.items() if term in smoothers}
    terms = [term for term in state.layout.effects if term.scale in state.values and term not in curves]
    pairs = zip(terms, priors(terms, state.values), strict=True)
    return replace(state, effects=curves | {term: prior.sample(rng) for term, prior in pairs})


def _truth(state: State, domain: Domain, cells: Iterable[Places]) -> pd.DataFrame:
    rows = []
    for places in cells:
        area = domain.frame["area"].to_numpy(float)[places.points.rows]
        biomass, mean_density, centre = moments(area, expected_at(state, places).density, places.points.positions)
        rows.append((places.label, biomass, biomass / mean_density, *centre))
    return pd.DataFrame(rows, columns=[TIME, "biomass", "effective_area", "centre_x", "centre_y"])


def _working_values(layout: Layout, parameters: Chosen) -> dict[Parameter, float]:
    given = _by_name(layout, parameters)
    known = {(each.owner, each.name): each for each in layout.parameters}
    given = {key: each.fixed for key, each in known.items() if each.fixed is not None} | given
    if unknown := [key for key in given if key not in known]:
        names = ", ".join(f"{owner}: {name}" for (owner, name), each in known.items() if each.role != "coefficient")
        raise InputError(
            f"The model has no parameter {unknown[0][1]!r} in {unknown[0][0]!r}. Beside coefficients, it has {names}."
        )
    present = [term for term in layout.effects if given.get((term.scale.owner, term.scale.name)) != 0]
    needed = {each for term in present for each in term.parameters}
    return {
        each: _working(each, given.get(key, np.nan))
        for key, each in known.items()
        if each.role in ("coefficient", "dispersion") or each in needed
    }


def _by_name(layout: Layout, parameters: Chosen) -> dict[tuple[str, str], Any]:
    parameters = as_pandas(parameters)
    if isinstance(parameters, pd.DataFrame):
        return dict(zip(zip(parameters["part"], parameters["name"], strict=True), parameters["estimate"], strict=True))
    if not isinstance(parameters, Mapping) or not all(isinstance(values, Mapping) for values in parameters.values()):
        example = {layout.parts[0].name: {"range": 50}}
        raise InputError(f"Give the parameters part by part ({', '.join(layout.family.parts)}), as in {example}.")
    given = {(owner, name): value for owner, values in parameters.items() for name, value in values.items()}
    for part in layout.parts:
        for term, coefficients in part.by_term.items():
            values = given.pop((part.name, term), None)
            if values is None:
                continue
            count = len(coefficients)
            if np.size(values) not in (1, count):
                raise InputError(f"{term} in {part.name!r} has {count} coefficients, not {np.size(values)}.")
            for each, value in zip(coefficients, np.broadcast_to(values, count), strict=True):
                given.setdefault((part.name, each.name), value)
    return given


def _working(parameter: Parameter, value: float) -> float:
    with np.errstate(all="ignore"):
        working = float(parameter.link.working(np.float64(value)))
    if not np.isfinite(working):
        problem = "has no value" if np.isnan(value) else f"cannot be {value}"
        raise InputError(
            f"The parameter {parameter.name!r} in {parameter.owner!r} {problem}. Give it a valid number. "
            "To simulate from a fit just as it is, use fit.simulate(fields='new')."
        )
    return working

"""The printed summary of a fit."""

import textwrap
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from geodelta.laplace.parameters import Parameter
from geodelta.laplace.penalty import total_penalty
from geodelta.model.diagnostics import notes
from geodelta.model.diagnostics.checks import ContradictedRules
from geodelta.model.diagnostics.offers import stated
from geodelta.model.diagnostics.parameters import parameter_table
from geodelta.model.effects.space import anisotropy
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.part import Part
from geodelta.model.fitting.rules import addressed
from geodelta.model.fitting.solution import Solution
from geodelta.model.spec import Spec
from geodelta.tables.time import TimeAxis

_MOST_COEFFICIENTS = 8  # of one term, before they are shown as a span
_ROW = 40  # characters in an estimate, its error and a usual interval


def summary(solution: Solution, nll: float, aic: float) -> str:
    layout = solution.layout
    lines = heading(layout)
    if failure := notes.failure(solution):
        return "\n".join([*lines, "", textwrap.fill(failure, 100)])
    steps = solution.posterior.estimate.steps
    lines.append(f"Converged in {steps} steps: negative log-likelihood {nll:,.3f}, AIC {aic:,.2f}")
    priors = addressed(layout.parameters, layout.spec, "priors")
    if priors:
        posed = [each for problem in solution.problems for each in problem.parameters]
        objective = nll + total_penalty(posed, solution.values)
        lines.append(f"Both leave out the priors. With them, the objective is {objective:,.3f}.")
    table = dict(zip(layout.parameters, parameter_table(solution).itertuples(), strict=True))
    by_part = {part.name: _rows(table, part, layout.space.ranges, priors) for part in layout.parts}
    width = max(len(name) for rows in by_part.values() for name in ["encounter", *rows]) + 2
    for part, rows in by_part.items():
        lines += ["", f"{part:{width + 2}}{'estimate':>10}{'se':>10}   95% interval"]
        lines += [f"  {name:{width}}{text}" for name, text in rows.items()]
    if (matrix := anisotropy(solution.values)) is not None:
        lines += ["", _anisotropy(matrix)]
    found = list(notes.notes(solution))
    if (rules := ContradictedRules(solution)).conflicts:
        found.append(rules.finding())
    if found:
        lines += ["", *(textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ") for note in found)]
    return "\n".join(lines)


def heading(layout: Layout) -> list[str]:
    """A line for the model, and one for the tows and the mesh."""
    settings = asdict(layout.spec)
    family = settings.pop("family")
    shown = [name for name, value in settings.items() if name == "formula" or value != getattr(Spec, name)]
    chosen = [f"{name}={settings[name]!r}" for name in shown]
    return [
        f"{family} model: {', '.join(chosen)}",
        f"{len(layout.survey):,} tows in {TimeAxis.of(layout.survey.frame)}; "
        f"{len(layout.mesh.knots):,} knots, {len(layout.mesh.vertices):,} vertices",
    ]


def _rows(
    table: dict[Parameter, Any], part: Part, ranges: set[Parameter], priors: dict[Parameter, Any]
) -> dict[str, str]:
    """The text for each of a part's parameters, or for a whole term if it has many. One that is held has its own."""
    spanned = {each: term for term, own in part.by_term.items() if len(own) > _MOST_COEFFICIENTS for each in own}
    rows = {}
    for each, row in table.items():
        term = spanned.get(each)
        if term and term not in rows:
            rows[term] = _span(pd.Series([table[own].estimate for own in part.by_term[term]]).dropna())
        if (not term or each.fixed is not None) and each.owner == part.name:
            text = f"{'–':>10}" if np.isnan(row.estimate) else f"{row.estimate:10.4g}"
            if row.se > 0:
                text += f"{row.se:10.3g}   {row.low:.4g} to {row.high:.4g}"
            if each.fixed is not None and row.rule:
                text += f"{'fixed':>10}"
            if each in priors:
                text = f"{text:{_ROW}}  prior: {stated(priors[each])}"
            rows[f"{each.name} (km)" if each in ranges else each.name] = text
    return rows


def _span(estimates: pd.Series) -> str:
    span = f", from {estimates.min():.3g} to {estimates.max():.3g}" if len(estimates) else ""
    return f"{len(estimates):10} coefficients{span}"


def _anisotropy(matrix: np.ndarray) -> str:
    sizes, axes = np.linalg.eigh(matrix)
    bearing = np.degrees(np.arctan2(*axes[:, 1])) % 180
    across, along = np.sqrt(sizes)
    return f"Anisotropy: ranges are {along:.2f} times as long on a bearing of {bearing:.0f}°, {across:.2f} across it."

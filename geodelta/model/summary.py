"""The printed summary of a fit."""

import textwrap
from dataclasses import fields

import numpy as np
import pandas as pd

from geodelta.model import findings
from geodelta.model.solution import Solution

_MOST_COEFFICIENTS = 8  # of one term, before they are shown as a span


def summary(solution: Solution, nll: float, aic: float) -> str:
    layout, failure = solution.layout, findings.failure(solution)
    model, years = layout.model, layout.survey.years
    chosen = [
        f"{each.name}={value!r}" for each in fields(model)[2:] if (value := getattr(model, each.name)) != each.default
    ]
    lines = [
        f"{model.family} model: " + ", ".join([f"formula={model.formula!r}", *chosen]),
        f"{len(layout.survey):,} tows in {len(years)} years ({years[0]}–{years[-1]}); "
        f"{len(layout.mesh.knots):,} knots, {len(layout.mesh.vertices):,} vertices",
    ]
    if failure:
        return "\n".join([*lines, "", textwrap.fill(failure, 100)])
    lines.append(
        f"Converged in {solution.posterior.estimate.steps} steps: negative log-likelihood {nll:,.3f}, AIC {aic:,.2f}"
    )
    table = findings.parameter_table(solution)
    rows = [(part.name, _rows(table[table["part"] == part.name], part.terms)) for part in layout.parts]
    width = max(len(name) for _, own in rows for name, _ in [("encounter", ""), *own]) + 2
    for name, own in rows:
        lines += ["", f"{name:{width + 2}}{'estimate':>10}{'se':>10}   95% interval"]
        lines += [f"  {name:{width}}{text}" for name, text in own]
    if (matrix := findings.anisotropy(solution)) is not None:
        lines += ["", _anisotropy(matrix)]
    notes = [textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ") for note in findings.notes(solution)]
    return "\n".join([*lines, *([""] if notes else []), *notes])


def _rows(table: pd.DataFrame, terms: dict[str, list[int]]) -> list[tuple[str, str]]:
    rows = {}
    for number, (name, estimate, se, low, high) in enumerate(table.iloc[:, 1:].itertuples(index=False)):
        text = f"{'–':>10}" if np.isnan(estimate) else f"{estimate:10.4g}"
        rows[number] = (
            name + " (km)" * name.endswith("range"),
            text + (f"{se:10.3g}   {low:.4g} to {high:.4g}" * bool(se > 0)),
        )
    for term, columns in terms.items():
        if len(columns) > _MOST_COEFFICIENTS:
            estimates = table["estimate"].iloc[columns].dropna()
            span = f", from {estimates.min():.3g} to {estimates.max():.3g}" if len(estimates) else ""
            rows = {number: row for number, row in rows.items() if number not in columns[1:]}
            rows[columns[0]] = term, f"{len(estimates):10} coefficients{span}"
    return list(rows.values())


def _anisotropy(matrix: np.ndarray) -> str:
    sizes, axes = np.linalg.eigh(matrix)
    bearing = np.degrees(np.arctan2(*axes[:, 1])) % 180
    across, along = np.sqrt(sizes)
    return f"Anisotropy: ranges are {along:.2f} times as long on a bearing of {bearing:.0f}°, {across:.2f} across it."

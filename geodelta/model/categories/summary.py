"""The parameters of a fit with categories, as a table and as a printed summary."""

import textwrap
from collections.abc import Iterable

import numpy as np
import pandas as pd

from geodelta.findings import Finding
from geodelta.laplace.parameters import Parameter
from geodelta.model.diagnostics.parameters import natural, parameter_table
from geodelta.model.diagnostics.summary import heading
from geodelta.model.fitting.solution import Solution
from geodelta.model.fitting.split import SplitSolution
from geodelta.tables.categories import CATEGORY

ALL = "all"  # the category of a shared parameter
_MOST_NOTES = 12  # in a summary: there can be several for each category


def parameters(split: SplitSolution) -> pd.DataFrame:
    """The shared ones come first, and once."""
    shared = split.lead.layout.shared
    common = []
    own = []
    for label, solution in split.solutions.items():
        table = parameter_table(solution)
        tied = np.array([each in shared & solution.layout.shared for each in solution.layout.parameters])
        common.append(table[tied].assign(**{CATEGORY: ALL}))
        own.append(table[~tied].assign(**{CATEGORY: pd.Series(label, table.index, object)}))
    best_known = pd.concat(common).groupby([CATEGORY, "part", "name"], sort=False, as_index=False).agg(_estimated)
    table = pd.concat([best_known, *own] if shared else own, ignore_index=True)
    if "rule" in table:
        table["rule"] = table["rule"].fillna("")
    return table[[CATEGORY, *table.columns.drop(CATEGORY)]]


def _estimated(values: pd.Series) -> object:
    """A category that has lost a term has no value for its parameters, or a standard deviation of 0."""
    known = values[values.notna() & (values != 0)]
    return (known if len(known) else values).iloc[0]


def parameter_count(split: SplitSolution) -> int:
    """As AIC counts them."""
    shared = split.lead.layout.shared
    posed = {
        (None if each in shared & solution.layout.shared else label, each)
        for label, solution in split.solutions.items()
        for problem in solution.problems
        for each in problem.parameters
        if each.fixed is None
    }
    return len(posed)


def summary(split: SplitSolution, failure: Finding | None, nll: float, aic: float, notes: Iterable[Finding]) -> str:
    layout = split.lead.layout
    lines = heading(layout)
    lines[-1] += f"; {len(split.labels)} categories"
    if failure:
        return "\n".join([*lines, "", textwrap.fill(failure, 100)])
    lines.append(f"Converged: negative log-likelihood {nll:,.3f}, AIC {aic:,.2f}")
    for part in layout.parts:
        shown = [each for each in layout.parameters if each.owner == part.name and each.role != "coefficient"]
        table = pd.DataFrame([_row(each, shown) for each in split.solutions.values()], list(split.solutions))
        table.columns.name = f"{part.name}, by {split.labels.name}"
        lines += ["", table.to_string(float_format="{:.4g}".format, na_rep="–")]
    found = list(notes)
    if len(found) > _MOST_NOTES:
        found[_MOST_NOTES - 1 :] = [Finding(f"There are {len(found) - _MOST_NOTES + 1} more in fit.notes.")]
    if found:
        lines += ["", *(textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ") for note in found)]
    return "\n".join(lines)


def _row(solution: Solution, shown: list[Parameter]) -> dict[str, float]:
    layout = solution.layout
    row: dict[str, float] = {"catches": int(np.count_nonzero(layout.catch))}
    return row | {each.name: natural(solution, each) if each in solution.values else np.nan for each in shown}

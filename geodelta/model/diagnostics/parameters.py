"""A fit's parameters on the user's scale, and those that ended somewhere worth a remark."""

import numpy as np
import pandas as pd

from geodelta.laplace.parameters import CORRELATION, Parameter
from geodelta.model.fitting.solution import Solution
from geodelta.stats import Z95

_NUDGE = 1e-5  # on the working scale, for the slope of a link
_PERFECT = 0.99  # a correlation between years above this cannot be told from 1


def parameter_table(solution: Solution) -> pd.DataFrame:
    """Natural scales, with 95% limits from the working scale. A standard deviation that vanished is 0.

    Only a model with priors or held values has the column ``rule``.
    """
    errors = standard_errors(solution)
    rows = []
    for each in solution.layout.parameters:
        if each not in solution.values:
            rows.append((each.owner, each.name, 0.0 if each.role == "scale" else np.nan, np.nan, np.nan, np.nan))
            continue
        error = errors[each] or np.nan
        offsets = np.array([-_NUDGE, _NUDGE, -Z95 * error, Z95 * error])
        with np.errstate(over="ignore"):
            below, above, low, high = each.link.natural(solution.values[each] + offsets)
        rows.append((each.owner, each.name, natural(solution, each), (above - below) / (2 * _NUDGE) * error, low, high))
    table = pd.DataFrame(rows, columns=["part", "name", "estimate", "se", "low", "high"])
    if not solution.layout.spec.priors and not solution.layout.spec.fixed:
        return table
    fixed = held(solution)
    rules = ["prior" if each.prior else "fixed" if each in fixed else "" for each in solution.layout.parameters]
    return table.assign(rule=rules)


def standard_errors(solution: Solution) -> dict[Parameter, float]:
    """On the working scale; 0 for a parameter that is fixed, or held at a bound."""
    estimate = solution.posterior.estimate
    return dict(zip(estimate.parameters, np.sqrt(np.diag(estimate.covariance).clip(0)), strict=True))


def label(parameter: Parameter) -> str:
    return f"{parameter.name} ({parameter.owner})"


def natural(solution: Solution, parameter: Parameter) -> float:
    if parameter.fixed is not None:
        return parameter.fixed  # as it was given, without the link's rounding
    return float(parameter.link.natural(solution.values[parameter]))


def estimated(solution: Solution) -> list[Parameter]:
    """Those that have a value and were not held at it, in the order of the table."""
    return [each for each in solution.layout.parameters if each in solution.values and each.fixed is None]


def held(solution: Solution) -> list[Parameter]:
    """Those that are fixed, unless their term has vanished."""
    return [each for each in solution.layout.parameters if each in solution.values and each.fixed is not None]


def vanished(solution: Solution) -> list[Parameter]:
    posed = {term.scale for problem in solution.problems for term in problem.terms}
    return [each for each in solution.layout.parameters if each in posed and each not in solution.values]


def smoother_names(solution: Solution) -> dict[Parameter, str]:
    """By their standard deviations."""
    return {term.scale: each.name for part in solution.layout.parts for term, each in part.smoothers.items()}


def at_limits(solution: Solution) -> list[Parameter]:
    return [each for each in estimated(solution) if each.at_limit(solution.values[each])]


def correlations(solution: Solution) -> list[Parameter]:
    return [each for each in estimated(solution) if each.link is CORRELATION]


def unchanging(solution: Solution) -> list[Parameter]:
    """The correlations in time that are as good as perfect."""
    return [each for each in correlations(solution) if abs(natural(solution, each)) > _PERFECT]

"""What a fit has to say about itself: its parameters, what it did unasked, and why it failed if it did."""

import numpy as np
import pandas as pd

from geodelta.laplace.parameters import CORRELATION, Parameter
from geodelta.model import fields, settings
from geodelta.model.solution import Solution
from geodelta.stats import Z95

_ADVICE = (
    "Try a simpler model (spatiotemporal='off' in one part, anisotropy=False, or fewer covariates), another number "
    "of knots, or another family; and check the largest catches for errors."
)


def parameter_table(solution: Solution) -> pd.DataFrame:
    """Natural scales, with 95% limits from the working scale. A standard deviation that vanished is 0."""
    errors, rows = standard_errors(solution), []
    for each in solution.layout.parameters:
        if each not in solution.values:
            rows.append((each.owner, each.name, 0.0 if each.role == "scale" else np.nan, np.nan, np.nan, np.nan))
            continue
        value, error, natural = solution.values[each], errors[each] or np.nan, each.link.natural
        slope = (natural(value + 1e-5) - natural(value - 1e-5)) / 2e-5
        with np.errstate(over="ignore"):
            low, high = natural(value + Z95 * error * np.array([-1, 1]))
        rows.append((each.owner, each.name, float(natural(value)), slope * error, low, high))
    return pd.DataFrame(rows, columns=["part", "name", "estimate", "se", "low", "high"])


def standard_errors(solution: Solution) -> dict[Parameter, float]:
    """On the working scale; 0 for a parameter held at a bound."""
    estimate = solution.posterior.estimate
    return dict(zip(estimate.parameters, np.sqrt(np.diag(estimate.covariance).clip(0)), strict=True))


def anisotropy(solution: Solution) -> np.ndarray | None:
    if fields.ANISOTROPY[0] not in solution.values:
        return None
    return np.array(fields.anisotropy_matrix(*(solution.values[each] for each in fields.ANISOTROPY)))


def label(parameter: Parameter) -> str:
    return f"{parameter.name} ({parameter.owner})"


def natural(solution: Solution, parameter: Parameter) -> float:
    return float(parameter.link.natural(solution.values[parameter]))


def vanished(solution: Solution) -> list[Parameter]:
    posed = {term.scale for problem in solution.problems for term in problem.terms}
    return [each for each in solution.layout.parameters if each in posed and each not in solution.values]


def at_bounds(solution: Solution) -> list[Parameter]:
    values = solution.values
    return [
        each for each in solution.layout.parameters if each in values and not each.lower < values[each] < each.upper
    ]


def correlations(solution: Solution) -> list[Parameter]:
    return [each for each in solution.layout.parameters if each in solution.values and each.link is CORRELATION]


def unchanging(solution: Solution) -> list[Parameter]:
    """The correlations in time that are as good as perfect."""
    return [each for each in correlations(solution) if abs(natural(solution, each)) > 0.99]


def failure(solution: Solution) -> str:
    """Why the fit has no results and what to try, or nothing if it converged."""
    layout, reason = solution.layout, solution.posterior.estimate.failure
    stuck = at_bounds(solution)
    runaway = [each for each in stuck if each.role == "scale" and solution.values[each] >= each.upper]
    if len(layout.parts) > 1:  # a dispersion at its bound means that the positive catches are fitted exactly
        runaway += [each for each in stuck if each.role == "dispersion"]
    if runaway:
        reason = f"{', '.join(map(label, runaway))} ran off without limit, as when there are too few catches to fit"
    if not reason:
        return ""
    caught = np.count_nonzero(layout.survey.frame["catch"])
    return f"The fit did not converge: {reason}. {caught:,} of {len(layout.survey):,} tows have a catch. {_ADVICE}"


def notes(solution: Solution) -> list[str]:
    found = [f"{label(each)} reached zero, so that term is left out." for each in vanished(solution)]
    still = unchanging(solution)
    for each in still:
        rho = natural(solution, each)
        found.append(f"{label(each)} ran to {rho:.0f} ({rho:.4f}): each year's field all but fixes the next.")
    for each in at_bounds(solution):
        if each not in still:
            found.append(f"{label(each)} ran to its limit, and is held at {natural(solution, each):.4g}.")
    return found + _year_notes(solution) + _coefficient_notes(solution)


def _year_notes(solution: Solution) -> list[str]:
    layout, known = solution.layout, solution.known
    unsurveyed = np.isin(layout.years, layout.reported) & (known.flags == "unsurveyed")
    certain = (known.flags == "no_zeros") & (known.offsets[:, 0] > 0)
    statements = {
        "Nothing was caught in {}, so the biomass there is 0.": known.empty,
        "Nothing was caught in {}. With no year effects, the estimate there leans on other years.": (
            (known.flags == "no_catch") & ~known.empty
        ),
        "Every tow had a catch in {}, so the chance of a catch there is 1.": certain,
        "There was no survey in {}, so the estimate there comes from other years.": unsurveyed,
    }
    found = [text.format(", ".join(map(str, layout.years[which]))) for text, which in statements.items() if which.any()]
    parts = [settings.of_part(layout.model, number) for number in range(len(layout.parts))]
    if len(layout.years) == 1 and any(part.spatial and part.spatiotemporal != "off" for part in parts):
        found.append("With one year, the yearly field cannot be told from the spatial field, and is left out.")
    return found


def _coefficient_notes(solution: Solution) -> list[str]:
    """Coefficients left out, other than those of years with no catches or no zeros, and years as random intercepts."""
    layout, known, found = solution.layout, solution.known, []
    ordinary = (known.offsets[layout.periods, 0] == 0) & ~known.empty[layout.periods]
    for part, kept, informative in zip(layout.parts, known.columns, known.informative, strict=True):
        left_out = np.setdiff1d(part.fixed[ordinary].indices, kept)
        informed = np.isin(left_out, part.fixed[informative].indices)
        for columns, text in (
            (left_out[~informed], "No catch informs {}, which is left out."),
            (left_out[informed], "The first level has no estimate, so {} is the reference level in its place."),
        ):
            if len(columns):
                found.append(text.format(", ".join(label(part.coefficients[column]) for column in columns[:8])))
    if any(each.name == "group_sd[year]" for each in solution.values):
        found.append("Random intercepts are left out of predictions, so the index does not follow (1 | year).")
    return found

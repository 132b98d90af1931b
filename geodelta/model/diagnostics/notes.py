"""What a fit did unasked, and why it failed if it did."""

from collections.abc import Iterator

import numpy as np

from geodelta.findings import UNSURVEYED, Finding
from geodelta.laplace.parameters import Parameter
from geodelta.model.diagnostics.offers import offered_priors, offered_values
from geodelta.model.diagnostics.parameters import at_limits, held, label, natural, smoother_names, unchanging, vanished
from geodelta.model.diagnostics.tails import has_no_mean, tail_failure, tail_notes
from geodelta.model.effects.structures import effect_size
from geodelta.model.families.base import OCCUPIED
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.presence import AMOUNTS_NEEDED, sameness
from geodelta.model.fitting.solution import Solution
from geodelta.model.fitting.weights import weight_notes

_ADVICE = (
    "Try a simpler model (spatiotemporal='off' in one part, anisotropy=False, or fewer covariates), another number "
    "of knots, or another family; and check the largest catches for errors."
)
_FEW_CATCHES = 30  # year effects and fields can match each of fewer catches
_FEW_A_YEAR = 5  # the same, in a long series
_HUGE = 20  # standard deviation of a term, on the predictor's scale: no real stock varies so much
REFINEMENT = "knots"  # where a layout's memory has the finding of knots="auto"
_MOST_NAMED = 8  # coefficients in one note


def failure(solution: Solution) -> Finding | None:
    """Why the fit has no results and what to try. None if it converged."""
    layout = solution.layout
    reason = solution.posterior.estimate.failure
    stuck = at_limits(solution)
    runaway = [each for each in stuck if each.role == "scale" and solution.values[each] >= each.upper]
    if layout.family.fails_at_bounds:
        runaway += [each for each in stuck if each.role == "dispersion"]
    if runaway:
        reason = f"{', '.join(map(label, runaway))} ran off without limit"
    elif has_no_mean(solution):
        reason = "the mean catch ran off without limit"
    if not reason:
        return None
    caught = layout.family.support.caught(layout.catch).sum()
    why, advice = _diagnosis(solution, runaway, caught)
    if fixed := held(solution):
        advice += f" A held value may be the cause: check {', '.join(map(label, fixed[:_MOST_NAMED]))}."
    cause = f"The fit did not converge: {reason}{why}. {caught:,} of {len(layout.survey):,} tows have a catch."
    return Finding(cause, advice, "failed")


def too_few_catches(layout: Layout, caught: int) -> bool:
    """Whether fields and year effects could match each of so many catches."""
    return caught < max(_FEW_CATCHES, _FEW_A_YEAR * len(layout.survey.years))


def _diagnosis(solution: Solution, runaway: list[Parameter], caught: int) -> tuple[str, str]:
    """The clause that explains a failure, if the catches show its cause, and the advice for that cause."""
    layout = solution.layout
    same = sameness(layout)
    if same and layout.family.dispersion:
        return f", because {same}, which leaves no spread to estimate", (
            f"{AMOUNTS_NEEDED} Try family='poisson' on catches of 0 and 1 if they are single fish, or "
            "family='binomial' if only presence was recorded."
        )
    scales = [term.scale for term in layout.effects if term.scale in solution.values]
    large = [each for each in scales if effect_size(each, solution.values) > _HUGE]
    restraint = _restraint(solution, [*runaway, *large])
    if too_few_catches(layout, caught):
        family = "" if layout.family.measures == OCCUPIED else "family='tweedie' with "
        return ", as there are too few catches for this model", (
            f"Try {family}spatial=False and spatiotemporal='off', or use the design-based index.{restraint}"
        )
    if heavy := tail_failure(solution):
        return heavy
    if exact := [each.owner for each in runaway if each.role == "dispersion"]:
        return ", as when the model reproduces every positive catch exactly", (
            "Check that the catches were measured, not filled in, and that no covariate is made from them. Try "
            f"fewer covariates and no fields in the {exact[0]} part, or family='tweedie'.{restraint}"
        )
    if huge := ", ".join(map(label, large)):
        other = ", or family='tweedie'" if len(layout.parts) > 1 else ""
        return f". The estimate of {huge} is huge, as when a term parts the tows with a catch from those without", (
            f"Try the model without {huge}{other}, and check the largest catches for errors.{restraint}"
        )
    return "", _ADVICE + restraint


def _restraint(solution: Solution, wild: list[Parameter]) -> str:
    """Priors for the fields, and for any term that ran wild. A dispersion that did is held, as nothing measures it."""
    layout = solution.layout
    dispersions = layout.family.dispersion if any(each.role == "dispersion" for each in wild) else ()
    offers = [offered_priors(layout, [*layout.space.ranges, *wild]), offered_values(layout, dispersions)]
    if not any(offers):
        return ""
    return f" To keep this model, assume what the tows cannot show, with {' and '.join(filter(None, offers))}."


def notes(solution: Solution) -> tuple[Finding, ...]:
    found = [*_of_parameters(solution), *_of_steps(solution), *solution.layout.notes, *_of_coefficients(solution)]
    found += [*weight_notes(solution.layout), *tail_notes(solution)]
    for term in solution.posterior.modes:
        found += solution.layout.effects[term].notes
    if REFINEMENT in solution.layout.memory:
        found.append(Finding.of(solution.layout.memory[REFINEMENT]))
    return tuple(dict.fromkeys(found))


def _of_parameters(solution: Solution) -> Iterator[Finding]:
    smoothers = smoother_names(solution)
    for each in vanished(solution):
        outcome = f"{smoothers[each]} is a straight line there" if each in smoothers else "that term is left out"
        yield Finding(f"{label(each)} reached zero{' under its prior' if each.prior else ''}, so {outcome}.")
    space = solution.layout.space
    for each in held(solution):
        if each in space.ranges and natural(solution, each) < space.spacing:
            yield Finding(
                f"{label(each)} is held at {each.fixed:g} km, below the {space.spacing:.3g} km between vertices.",
                "The mesh cannot show such patches, and the field's standard deviation is less than it says. Hold a "
                "longer range, or use more knots.",
            )
    still = unchanging(solution)
    for each in still:
        rho = natural(solution, each)
        yield Finding(f"{label(each)} ran to {rho:.0f} ({rho:.4f}): each year's field all but fixes the next.")
    for each in at_limits(solution):
        if each not in still:
            yield Finding(f"{label(each)} ran to its limit, and is held at {natural(solution, each):.4g}.")


def _of_steps(solution: Solution) -> Iterator[Finding]:
    labels = solution.layout.time.labels
    known = solution.known
    borrowed = (known.flags == "no_catch") & ~known.empty
    certain = (known.flags == "no_zeros") & (known.offsets[:, 0] > 0)
    unsurveyed = (known.flags == UNSURVEYED) & np.isin(labels, solution.layout.reported.labels)
    statements = {
        f"Nothing was caught in {{}}, so the {solution.layout.family.measures} there is 0.": known.empty,
        "Nothing was caught in {}. With no year effects, the estimate there leans on other years.": borrowed,
        "Every tow had a catch in {}, so the chance of a catch there is 1.": certain,
        "There was no survey in {}, so the estimate there comes from other years.": unsurveyed,
    }
    for text, which in statements.items():
        if which.any():
            yield Finding(text.format(", ".join(map(str, labels[which]))))


def _of_coefficients(solution: Solution) -> Iterator[Finding]:
    """Coefficients left out, other than those of years with no catches or no zeros."""
    layout = solution.layout
    known = solution.known
    ordinary = ((known.offsets[:, 0] == 0) & ~known.empty)[layout.tows.steps]
    for number, part in enumerate(layout.parts):
        fixed = layout.at_tows[number].fixed
        left_out = np.setdiff1d(fixed[ordinary].indices, known.columns[number])
        informed = np.isin(left_out, fixed[known.informative[number]].indices)
        statements = {
            "No catch informs {}, which is left out.": left_out[~informed],
            "The first level has no estimate, so {} is the reference level in its place.": left_out[informed],
        }
        for text, columns in statements.items():
            if len(columns):
                yield Finding(text.format(", ".join(label(part.coefficients[i]) for i in columns[:_MOST_NAMED])))

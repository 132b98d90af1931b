"""What several categories have to say, said once, and which of their doubts matter."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from geodelta._text import counted
from geodelta.findings import Finding, Level, joined
from geodelta.model.categories.solving import is_rare
from geodelta.model.diagnostics import notes
from geodelta.model.diagnostics.checks import Checks
from geodelta.model.fitting.split import SplitSolution
from geodelta.tables.categories import Category

_MOST_QUOTED = 3  # different findings of one check: each category's own fit has the rest
_MOST_NAMED = 8  # categories in one sentence
_UNDERSTATED = 1.3  # times a model's standard error: its 95% limits then cover under 87%
_WORST_FIRST: tuple[Level, ...] = ("failed", "warning", "note", "ok")

_MEANS = "so the index there is each year's mean catch rate, with no fields or covariates."
UNCONVERGED = Finding(
    f"The model did not converge, {_MEANS}",
    "It may not be on the others' scale. Try another family, or a simpler model for all.",
    "warning",
)
EVENLY_SPREAD = Finding(
    "There is only a mean for each year, which is spread evenly over the domain.",
    "To see where those categories are, pool them with a plus_group or a class_width.",
    "warning",
)


def named(split: SplitSolution, labels: Iterable[Category]) -> str:
    """Such as "age 1, 2"."""
    every = list(map(str, labels))
    more = f" and {len(every) - _MOST_NAMED} more" if len(every) > _MOST_NAMED + 1 else ""
    return f"{split.labels.name} {', '.join(every[: _MOST_NAMED if more else None])}{more}"


def merged(split: SplitSolution, found: Mapping[Category, Iterable[Finding]]) -> list[Finding]:
    """Each finding once, after the categories that have it, unless all do."""
    having: dict[Finding, list[Category]] = {}
    for label, own in found.items():
        for finding in dict.fromkeys(own):
            having.setdefault(finding, []).append(label)
    return [
        finding if len(labels) == len(split.solutions) else finding.after(f"For {named(split, labels)}:")
        for finding, labels in having.items()
    ]


def abridged(findings: list[Finding]) -> Finding:
    """Several findings of one level as one."""
    whole = joined(findings[:_MOST_QUOTED])
    rest = len(findings) - _MOST_QUOTED
    more = f" See each category's own checks for {counted(rest, 'more finding')}." if rest > 0 else ""
    return Finding(whole.cause + more, whole.advice, findings[0].level)


def merged_checks(split: SplitSolution, found: Mapping[Category, Mapping[str, Finding]]) -> Checks:
    """Each check has the findings of the categories that did worst in it."""
    results = {}
    for name in dict.fromkeys(name for own in found.values() for name in own):
        own = {label: each[name] for label, each in found.items() if name in each}
        worst = min((each.level for each in own.values()), key=_WORST_FIRST.index)
        findings = merged(split, {label: [each] for label, each in own.items() if each.level == worst})
        if worst == "ok" and len(set(own.values())) > 1:
            findings = [Finding(f"All {len(own)} categories pass.", level="ok")]
        results[name] = abridged(findings)
    return Checks(results)


def understated(split: SplitSolution, scatters: Mapping[Category, float]) -> Finding:
    """``scatters`` are how many times more the tows move each category's index than its model expects."""
    wide = {label: each for label, each in scatters.items() if each > _UNDERSTATED}
    if not wide:
        return Finding("The tows scatter about as much as each category's model expects.", level="ok")
    return Finding(
        f"The tows of {named(split, wide)} scatter up to {max(wide.values()):.1f} times as much as the model expects, "
        "so the index's standard errors there may be that much too small.",
        "The errors of the proportions and of the total allow for it.",
    )


def failure(split: SplitSolution) -> Finding | None:
    """Why there are no results. A composition needs every category."""
    failures = {label: [own] for label, each in split.solutions.items() if (own := notes.failure(each))}
    if failures:
        return abridged(merged(split, failures))
    if split.failure:
        advice = "Share fewer parameters, or hold those that the tows cannot settle, with fixed."
        return Finding(f"The fit did not converge: in the shared parameters, {split.failure}.", advice, "failed")
    return None


def own_notes(split: SplitSolution) -> Iterator[Finding]:
    """Which categories did not get the model that was asked for."""
    yield from split.notes
    if absent := [label for label in split.labels.tolist() if label not in split.solutions]:
        yield Finding(f"No tow caught {named(split, absent)}, so the index there is 0.")
    simpler = {label: split.solutions[label].layout for label in split.simplified}
    if rare := [label for label, layout in simpler.items() if is_rare(layout)]:
        advice = "For fewer and fuller categories, give the survey a plus_group or a class_width."
        yield Finding(f"There are too few catches of {named(split, rare)} for the model, {_MEANS}", advice)
    if common := [label for label in simpler if label not in rare]:
        yield UNCONVERGED.after(f"For {named(split, common)}:")
    if borrowing := [label for label, layout in simpler.items() if set(layout.spec.shared) - set(split.spec.shared)]:
        yield Finding(f"For {named(split, borrowing)}, the dispersion is that of the nearest category that has one.")


def shares_by_tows(split: SplitSolution, years: pd.Series) -> np.ndarray:
    """Each category's share of the mean catch rate in each of some years, or 0 in one that has no catch."""
    layout = split.lead.layout
    assert split.survey.catches is not None
    rates = split.survey.catches.mul(layout.weights / layout.effort, axis=0)
    sums = rates.groupby(layout.time.labels[layout.tows.steps]).sum().reindex(years)
    return sums.div(sums.sum(axis=1), axis=0).fillna(0).to_numpy()

"""Whether a fit can be trusted, whatever the domain. A check is one class, and one line in ``CHECKS``.

Most of these are notes: an odd parameter does no harm by itself, and `index_checks` sees any that it does.
"""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geodelta._text import spelled
from geodelta.findings import Finding, Level, joined, warnings_in
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.posterior import UNBOUNDED
from geodelta.model.diagnostics import notes, parameters
from geodelta.model.diagnostics.conflict import Conflict, conflicts
from geodelta.model.diagnostics.offers import offered_priors
from geodelta.model.diagnostics.parameters import label, natural
from geodelta.model.effects.space import anisotropy
from geodelta.model.fitting.solution import Solution
from geodelta.stats import Z95

_SHORT = 0.02  # standard errors from the optimum: twice what the optimiser settles for
_VAGUE = 2.0  # a standard error on the log scale: limits 50 times either way
_RUNAWAY = 10.0  # a standard deviation that takes a chance of a catch from 0.00005 to a half
_WIDE = 1.5  # times the survey's extent: over so short a stretch, such a field is a plane
_MEDIAN = 1.1  # the mean over the median: a smaller ratio is lost in the index's error
_SMALL_GROUP = 20  # tows: a group of one tow, trip or station is a place, whereas a vessel has hundreds


class Check(ABC):
    """``passed`` is said if there are no ``faults``. Otherwise ``failed`` is, with the faults in its braces."""

    name: str
    passed: str
    failed = "{}."
    advice: str
    level: Level = "warning"
    applies = True

    def __init__(self, solution: Solution) -> None:
        self.solution = solution

    @abstractmethod
    def faults(self) -> list[str]: ...

    def restrainable(self) -> list[Parameter]:
        """Those at fault whose terms a prior would help."""
        return []

    def finding(self) -> Finding:
        """The texts may also name the check's own attributes, as in ``{self.distance}``."""
        faults = self.faults()
        if not faults:
            return Finding(self.passed.format(self=self), level="ok")
        advice = self.advice
        if offer := offered_priors(self.solution.layout, self.restrainable()):
            advice += f" Or assume what the tows cannot show, with {offer}."
        return Finding(self.failed.format(", ".join(faults), self=self), advice, self.level)


class Gradient(Check):
    name = "gradient"
    passed = "The largest gradient is {self.largest:.1g}, and the optimum is {self.distance:.1g} standard errors away."
    failed = passed
    advice = "Simplify the model, or change the knots."

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        estimate = solution.posterior.estimate
        self.distance = np.sqrt(abs(estimate.gradient @ estimate.covariance @ estimate.gradient))
        self.largest = np.abs(estimate.gradient).max(initial=0.0)

    def faults(self) -> list[str]:
        return [self.name] if self.distance > _SHORT else []


class FlatLikelihood(Check):
    name = "hessian"
    passed = "The Hessian is positive definite, and the variance parameters are determined."
    failed = "The likelihood is almost flat in {}."
    advice = "The index allows for this, but do not interpret those values. A model without them may do as well."
    level = "note"

    def faults(self) -> list[str]:
        return [label(each) for each in self._flat]

    def restrainable(self) -> list[Parameter]:
        return [each for each in self._flat if each.role == "scale" or each in self.solution.layout.space.ranges]

    @cached_property
    def _flat(self) -> list[Parameter]:
        errors = parameters.standard_errors(self.solution)
        return [each for each, error in errors.items() if each.role != "coefficient" and error > _VAGUE]


class UnboundedCoefficients(Check):
    name = "coefficients"
    passed = "Every coefficient is determined."
    failed = "The data put no limit on {}."
    advice = "Such a level's tows are all empty or all positive. The index allows for that; do not interpret the value."
    level = "note"

    def faults(self) -> list[str]:
        """Judged by the predictor at the tows, which is the same however a covariate is centred or scaled."""
        posterior = self.solution.posterior
        unbounded = []
        for part, predictor in zip(self.solution.layout.parts, self.solution.layout.at_tows, strict=True):
            own = [number for number, each in enumerate(part.coefficients) if each in posterior.place]
            fixed = predictor.fixed[:, own]
            errors = posterior.root[[posterior.place[part.coefficients[number]] for number in own]]
            vague = np.linalg.norm(fixed @ errors, axis=1) > UNBOUNDED
            if vague.any():
                reaches = abs(fixed[vague]).max(axis=0).toarray() * np.linalg.norm(errors, axis=1)
                blamed = np.array(own)[reaches >= min(UNBOUNDED, reaches.max())]
                unbounded += [label(part.coefficients[number]) for number in blamed]
        return unbounded


class CollapsedFields(Check):
    name = "collapsed fields"
    passed = "No field or random effect has a variance of zero."
    failed = "{} reached zero."
    advice = "The results stand: they are those of the model without that term, which you can turn off."
    level = "note"

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        if any(each.name == "spatiotemporal_sd" for each in parameters.vanished(solution)):
            self.advice += " But the limits of effective area allow for no yearly patches there, and may be too narrow."

    def faults(self) -> list[str]:
        """A smoother with no variance is a straight line, which the fit's notes say."""
        smoothers = parameters.smoother_names(self.solution)
        return [label(each) for each in parameters.vanished(self.solution) if each not in smoothers]


class RunawayFields(Check):
    name = "runaway fields"
    passed = "No standard deviation is implausibly large."
    advice = "The field all but separates empty tows from the rest. A covariate such as depth may explain that."
    level = "note"

    def faults(self) -> list[str]:
        return [f"{label(each)} is {natural(self.solution, each):.3g}" for each in self.restrainable()]

    def restrainable(self) -> list[Parameter]:
        solution = self.solution
        effects = solution.layout.effects
        large = [term.scale for term in solution.posterior.modes if effects[term].spread(solution.values) > _RUNAWAY]
        return [each for each in parameters.estimated(solution) if each in large]


class UnchangingFields(Check):
    name = "correlation in time"
    passed = "No correlation is near 1."
    advice = "The yearly field barely changes. The results stand, but compare spatiotemporal='rw' or 'off' by AIC."
    level = "note"

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.applies = bool(parameters.correlations(solution))

    def faults(self) -> list[str]:
        return [f"{label(each)} is {natural(self.solution, each):.4f}" for each in parameters.unchanging(self.solution)]


class _RangeCheck(Check):
    level = "note"

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.space = solution.layout.space
        own = [each for each in solution.layout.parameters if each in self.space.ranges and each in solution.values]
        self.ranges = {each: natural(solution, each) for each in own}
        self.applies = bool(own)


class ShortRanges(_RangeCheck):
    name = "range against mesh"
    passed = "Every range is longer than the {self.space.spacing:.3g} km between vertices."
    failed = "The {self.space.spacing:.3g} km between vertices is more than the shortest reach of {}."
    advice = "Maps miss the patches that are finer than the mesh. More knots would show them."

    def faults(self) -> list[str]:
        return [f"{label(each)}, {reach:.3g} km" for each, reach in self._short.items()]

    def restrainable(self) -> list[Parameter]:
        """Not a range that the tows show to be short: that needs a finer mesh."""
        errors = parameters.standard_errors(self.solution)
        vague = [each for each, reach in self._short.items() if np.log(self.space.spacing / reach) < Z95 * errors[each]]
        return vague + [each for each in parameters.at_limits(self.solution) if each in self._short]

    @cached_property
    def _short(self) -> dict[Parameter, float]:
        matrix = anisotropy(self.solution.values)
        squeeze = 1.0 if matrix is None else np.sqrt(np.linalg.eigvalsh(matrix)[0])
        return {each: reach * squeeze for each, reach in self.ranges.items() if reach * squeeze < self.space.spacing}


class LongRanges(_RangeCheck):
    name = "range against domain"
    passed = "No range is far beyond the survey's {self.space.extent:,.0f} km."
    failed = "The survey's {self.space.extent:,.0f} km is much less than {}."
    advice = "That field is a trend, whose range and variance cannot be told apart. A covariate may explain it."

    def faults(self) -> list[str]:
        return [f"{label(each)}, {reach:,.0f} km" for each, reach in self._long.items()]

    def restrainable(self) -> list[Parameter]:
        return [each for each in self._long if each.fixed is None]

    @cached_property
    def _long(self) -> dict[Parameter, float]:
        return {each: reach for each, reach in self.ranges.items() if reach > _WIDE * self.space.extent}


class ContradictedRules(Check):
    name = "priors and held values"
    passed = "The tows contradict no prior or held value."
    failed = "The tows contradict {}."
    advice = "The results rest on that assumption. Compare them with a fit that does without it."

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.applies = any(each.prior or each.fixed is not None for each in solution.layout.parameters)
        self.conflicts = conflicts(solution) if self.applies else []
        if not any(each.matters for each in self.conflicts):
            self.level = "note"

    def faults(self) -> list[str]:
        return [self._fault(each) for each in self.conflicts]

    def _fault(self, conflict: Conflict) -> str:
        each = conflict.parameter
        rule = f"the prior on {label(each)}" if each.prior else f"the held {label(each)} of {each.fixed:g}"
        better = "higher" if conflict.rises else "lower"
        return f"{rule} (a {better} value gains at least {int(conflict.gain):,} in log likelihood)"


class MedianIndex(Check):
    """Predictions leave random intercepts out, so under a log link they are of the median group and not the mean."""

    name = "random intercepts"
    passed = "The mean over groups is close to the index, which is of the median group."
    failed = "The index is of the median group, and the mean catch is {}."

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        layout = solution.layout
        logged = [part for part, link in zip(layout.parts, layout.family.links, strict=True) if link == "log"]
        left_out = [term for part in logged for term in part.groups if term in solution.posterior.modes]
        self.applies = bool(left_out)
        logs = {term: layout.effects[term].spread(solution.values) ** 2 / 2 for term in left_out}
        self.large = {term: np.exp(min(log, _RUNAWAY)) for term, log in logs.items() if log > np.log(_MEDIAN)}
        if any(len(layout.survey) <= _SMALL_GROUP * term.shape[1] for term in self.large):
            other = layout.family.overdispersed
            roomier = f", and use {spelled('family', other)}" if other else ""
            self.advice = f"Groups so small differ in density, and the total needs their mean. Drop the term{roomier}."
        else:
            self.advice = "That scales every year alike."
            self.level = "note"

    def faults(self) -> list[str]:
        return [f"{factor:.2f} times that under {label(term.scale)}" for term, factor in self.large.items()]


class WarningNotes(Check):
    """Any of the fit's notes that is a warning."""

    name = "notes of the fit"

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.warnings = warnings_in(self.notes())
        self.applies = bool(self.warnings)

    def notes(self) -> tuple[Finding, ...]:
        return notes.notes(self.solution)

    def faults(self) -> list[str]:
        return [note.cause for note in self.warnings]

    def finding(self) -> Finding:
        return joined(self.warnings)


class SurveyWarnings(WarningNotes):
    """Any warning from the reading of the tows, such as a unit that nothing settles."""

    name = "notes of the survey"

    def notes(self) -> tuple[Finding, ...]:
        return self.solution.layout.survey.notes


CHECKS: list[type[Check]] = [
    Gradient,
    FlatLikelihood,
    UnboundedCoefficients,
    CollapsedFields,
    RunawayFields,
    UnchangingFields,
    ShortRanges,
    LongRanges,
    ContradictedRules,
    MedianIndex,
    WarningNotes,
    SurveyWarnings,
]


@dataclass(frozen=True)
class Checks:
    """`table` has a row a check, with its status, finding and advice.

    The status is "ok", a "note" for information, a "warning" that a result may be wrong, or "failed" if there is no
    result. `ok` is false only for the last two.
    """

    findings: Mapping[str, Finding]

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [(name, each.level, each.cause, each.advice) for name, each in self.findings.items()]
        return pd.DataFrame(rows, columns=["check", "status", "finding", "advice"])

    @property
    def ok(self) -> bool:
        return not self.doubts

    @property
    def doubts(self) -> dict[str, Finding]:
        return {name: each for name, each in self.findings.items() if each.level in ("warning", "failed")}

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        lines = [f"{each.level:8}{name}: {each}" for name, each in self.findings.items()]
        return "\n".join(textwrap.fill(line, 100, subsequent_indent=" " * 8) for line in lines)


def check(solution: Solution) -> Checks:
    if failure := notes.failure(solution):
        return Checks({"convergence": failure})
    checks = [kind(solution) for kind in CHECKS]
    return Checks({each.name: each.finding() for each in checks if each.applies})

"""Whether a fit can be trusted, with advice where it cannot. A check is one class, and one line in ``CHECKS``."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geodelta.findings import Finding, Level
from geodelta.laplace.posterior import UNBOUNDED
from geodelta.model.diagnostics import notes, parameters
from geodelta.model.diagnostics.parameters import label, natural
from geodelta.model.effects.space import anisotropy
from geodelta.model.fitting.solution import Solution

_SHORT = 0.02  # standard errors from the optimum: twice what the optimiser settles for
_VAGUE = 2.0  # a standard error on the log scale: limits 50 times either way
_RUNAWAY = 10.0  # a standard deviation that takes a chance of a catch from 0.00005 to a half
_WIDE = 1.5  # times the survey's extent: over so short a stretch, such a field is a plane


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

    def finding(self) -> Finding:
        """The texts may also name the check's own attributes, as in ``{self.distance}``."""
        faults = self.faults()
        if not faults:
            return Finding(self.passed.format(self=self), level="ok")
        return Finding(self.failed.format(", ".join(faults), self=self), self.advice, self.level)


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

    def faults(self) -> list[str]:
        errors = parameters.standard_errors(self.solution)
        return [label(each) for each, error in errors.items() if each.role != "coefficient" and error > _VAGUE]


class UnboundedCoefficients(Check):
    name = "coefficients"
    passed = "Every coefficient is determined."
    failed = "The data put no limit on {}."
    advice = "Look for a level whose tows are all empty or all positive. Merge it with another, or make it random."

    def faults(self) -> list[str]:
        errors = parameters.standard_errors(self.solution)
        unbounded = []
        for part, predictor in zip(self.solution.layout.parts, self.solution.layout.at_tows, strict=True):
            columns = predictor.fixed.tocsc()
            for each, values in zip(part.coefficients, np.split(columns.data, columns.indptr[1:-1]), strict=False):
                if errors.get(each, 0) * (np.std(values) or np.abs(values).max()) > UNBOUNDED:
                    unbounded.append(label(each))
        return unbounded


class CollapsedFields(Check):
    name = "collapsed fields"
    passed = "No variance is zero."
    failed = "{} reached zero."
    advice = "The results stand: they are those of the model without that term, which you can turn off."

    def faults(self) -> list[str]:
        return [label(each) for each in parameters.vanished(self.solution)]


class RunawayFields(Check):
    name = "runaway fields"
    passed = "No standard deviation is implausibly large."
    advice = "The field all but separates empty tows from the rest. Add a covariate such as depth, or trim the domain."

    def faults(self) -> list[str]:
        solution = self.solution
        effects = solution.layout.effects
        large = [term.scale for term in solution.posterior.modes if effects[term].spread(solution.values) > _RUNAWAY]
        return [f"{label(each)} is {natural(solution, each):.3g}" for each in large]


class UnchangingFields(Check):
    name = "correlation in time"
    passed = "No correlation is near 1."
    advice = "The yearly field barely changes. The results stand, but compare spatiotemporal='rw' or 'off' by AIC."

    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.applies = bool(parameters.correlations(solution))

    def faults(self) -> list[str]:
        return [f"{label(each)} is {natural(self.solution, each):.4f}" for each in parameters.unchanging(self.solution)]


class _RangeCheck(Check):
    def __init__(self, solution: Solution) -> None:
        super().__init__(solution)
        self.space = solution.layout.space
        own = [each for each in parameters.estimated(solution) if each in self.space.ranges]
        self.ranges = {label(each): natural(solution, each) for each in own}
        self.applies = bool(own)


class ShortRanges(_RangeCheck):
    name = "range against mesh"
    passed = "Every range is longer than the {self.space.spacing:.3g} km between vertices."
    failed = "The {self.space.spacing:.3g} km between vertices is more than the shortest reach of {}."
    advice = "The mesh cannot resolve that field. Use more knots, and see with knot_sensitivity if the index moves."

    def faults(self) -> list[str]:
        matrix = anisotropy(self.solution.values)
        squeeze = 1.0 if matrix is None else np.sqrt(np.linalg.eigvalsh(matrix)[0])
        shortest = {name: reach * squeeze for name, reach in self.ranges.items()}
        return [f"{name}, {reach:.3g} km" for name, reach in shortest.items() if reach < self.space.spacing]


class LongRanges(_RangeCheck):
    name = "range against domain"
    passed = "No range is far beyond the survey's {self.space.extent:,.0f} km."
    failed = "The survey's {self.space.extent:,.0f} km is much less than {}."
    advice = "That field is a trend, whose range and variance cannot be told apart. A covariate may explain it."

    def faults(self) -> list[str]:
        return [f"{name}, {reach:,.0f} km" for name, reach in self.ranges.items() if reach > _WIDE * self.space.extent]


CHECKS: list[type[Check]] = [
    Gradient,
    FlatLikelihood,
    UnboundedCoefficients,
    CollapsedFields,
    RunawayFields,
    UnchangingFields,
    ShortRanges,
    LongRanges,
]


@dataclass(frozen=True)
class Checks:
    """`table` has a row a check, with its status (ok, warning or failed), finding and advice. `ok` if all are."""

    findings: Mapping[str, Finding]

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [(name, each.level, each.cause, each.advice) for name, each in self.findings.items()]
        return pd.DataFrame(rows, columns=["check", "status", "finding", "advice"])

    @property
    def ok(self) -> bool:
        return all(each.level in ("ok", "note") for each in self.findings.values())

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

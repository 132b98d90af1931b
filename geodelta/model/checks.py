"""Whether a fit can be trusted, with advice where it cannot."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geodelta.laplace.parameters import Parameter
from geodelta.laplace.posterior import UNBOUNDED
from geodelta.model import findings
from geodelta.model.fields import effect_size
from geodelta.model.findings import label, natural
from geodelta.model.solution import Solution

_VAGUE = 2.0  # a standard error on the log scale: limits 50 times either way
_RUNAWAY = 10.0
_WIDE = 1.5  # times the survey's extent

Row = tuple[str, str, str, str]


@dataclass(frozen=True)
class Checks:
    """`table` has a row a check, with its status (ok, warning or failed), finding and advice. `ok` if all are."""

    table: pd.DataFrame

    @property
    def ok(self) -> bool:
        return bool((self.table["status"] == "ok").all())

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join(
            textwrap.fill(f"{status:8}{check}: {finding} {advice}".rstrip(), 100, subsequent_indent=" " * 8)
            for check, status, finding, advice in self.table.itertuples(index=False)
        )


def check(solution: Solution) -> Checks:
    if failure := findings.failure(solution):
        finding, _, advice = failure.partition(" Try ")
        rows = [("convergence", "failed", finding, f"Try {advice}")]
    else:
        rows = [
            _gradient(solution),
            _hessian(solution),
            _coefficients(solution),
            *_fields(solution),
            *_ranges(solution),
        ]
    return Checks(pd.DataFrame(rows, columns=["check", "status", "finding", "advice"]))


def _row(check: str, faults: list[str], fine: str, fault: str, advice: str) -> Row:
    return (check, "warning", fault.format(", ".join(faults)), advice) if faults else (check, "ok", fine, "")


def _gradient(solution: Solution) -> Row:
    estimate = solution.posterior.estimate
    distance = np.sqrt(abs(estimate.gradient @ estimate.covariance @ estimate.gradient))
    largest = np.abs(estimate.gradient).max(initial=0.0)
    finding = f"The largest gradient is {largest:.1g}, and the optimum is {distance:.1g} standard errors away."
    return _row(
        "gradient", [finding] * bool(distance > 0.02), finding, "{}", "Simplify the model, or change the knots."
    )


def _hessian(solution: Solution) -> Row:
    errors = findings.standard_errors(solution)
    vague = [label(each) for each, error in errors.items() if each.role != "coefficient" and error > _VAGUE]
    return _row(
        "hessian",
        vague,
        "The Hessian is positive definite, and the variance parameters are determined.",
        "The likelihood is almost flat in {}.",
        "The index allows for this, but do not interpret those values. A model without them may do as well.",
    )


def _coefficients(solution: Solution) -> Row:
    errors, unbounded = findings.standard_errors(solution), []
    for part in solution.layout.parts:
        columns = part.fixed.tocsc()
        for each, values in zip(part.coefficients, np.split(columns.data, columns.indptr[1:-1]), strict=False):
            if errors.get(each, 0) * (np.std(values) or np.abs(values).max()) > UNBOUNDED:
                unbounded.append(label(each))
    return _row(
        "coefficients",
        unbounded,
        "Every coefficient is determined.",
        "The data put no limit on {}.",
        "Look for a level whose tows are all empty or all positive. Merge it with another, or make it random.",
    )


def _fields(solution: Solution) -> Iterator[Row]:
    yield _row(
        "collapsed fields",
        [label(each) for each in findings.vanished(solution)],
        "No variance is zero.",
        "{} reached zero.",
        "The results stand: they are those of the model without that term, which you can turn off.",
    )
    yield _row(
        "runaway fields",
        [f"{label(each)} is {natural(solution, each):.3g}" for each in _runaways(solution)],
        "No standard deviation is implausibly large.",
        "{}.",
        "The field all but separates empty tows from the rest. Add a covariate such as depth, or trim the domain.",
    )
    if findings.correlations(solution):
        yield _row(
            "correlation in time",
            [f"{label(each)} is {natural(solution, each):.4f}" for each in findings.unchanging(solution)],
            "No correlation is near 1.",
            "{}.",
            "The yearly field barely changes. The results stand, but compare spatiotemporal='rw' or 'off' by AIC.",
        )


def _runaways(solution: Solution) -> Iterator[Parameter]:
    """Where the range is below the mesh's spacing, the field's real variance is less than its parameter says."""
    spacing = solution.layout.space.spacing
    for term in solution.posterior.modes:
        scale: Any = term.scale
        resolved = min([1.0, *(np.exp(solution.values[reach]) / spacing for reach in term.within.parameters[:1])])
        if resolved * effect_size(scale, solution.values[scale]) > _RUNAWAY:
            yield scale


def _ranges(solution: Solution) -> Iterator[Row]:
    layout, matrix = solution.layout, findings.anisotropy(solution)
    ranges = {
        label(each): natural(solution, each)
        for each in layout.parameters
        if each in solution.values and each.role == "shape" and each.name.endswith("range")
    }
    if not ranges:
        return
    squeeze = 1.0 if matrix is None else np.sqrt(np.linalg.eigvalsh(matrix)[0])
    spacing, extent = layout.space.spacing, layout.space.extent
    yield _row(
        "range against mesh",
        [f"{name}, {reach * squeeze:.3g} km" for name, reach in ranges.items() if reach * squeeze < spacing],
        f"Every range is longer than the {spacing:.3g} km between vertices.",
        f"The {spacing:.3g} km between vertices is more than the shortest reach of {{}}.",
        "The mesh cannot resolve that field. Use more knots, and see with knot_sensitivity whether the index moves.",
    )
    yield _row(
        "range against domain",
        [f"{name}, {reach:,.0f} km" for name, reach in ranges.items() if reach > _WIDE * extent],
        f"No range is far beyond the survey's {extent:,.0f} km.",
        f"The survey's {extent:,.0f} km is much less than {{}}.",
        "That field is a trend, whose range and variance cannot be told apart. A covariate may explain it.",
    )

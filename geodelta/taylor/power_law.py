"""What follows from the two coefficients of a law: variances, sample sizes and the law in another measure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._checks import check_positive, check_whole
from geodelta._text import Readable, counted
from geodelta.errors import InputError
from geodelta.stats.regression import Floats, fit_line
from geodelta.tables.values import amounts, measurements, positive

ROUNDING = 1e-9  # keeps a precision that is met exactly, or a slope of exactly 2, from being missed


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PowerLaw(Readable):
    """variance = a·mean^b, with ``slope`` b and ``intercept`` log₁₀ a. Make one to use published coefficients.

    A precision is the standard error of the mean divided by the mean.

    >>> law = PowerLaw(slope=1.5, intercept=0.0)
    >>> float(law.variance(4)), float(law.samples_needed(4, precision=0.125))
    (8.0, 32.0)
    """

    slope: float
    intercept: float

    def __post_init__(self) -> None:
        if not np.isfinite([self.slope, self.intercept]).all():
            raise InputError(f"slope is {self.slope} and intercept {self.intercept}, but both must be finite numbers.")

    @property
    def a(self) -> float:
        """The variance at a mean of 1."""
        return 10.0**self.intercept

    def variance(self, mean: ArrayLike) -> Floats:
        """The variance that the law gives at each mean."""
        return self.a * positive(mean, "mean") ** self.slope

    def samples_needed(self, mean: ArrayLike, *, precision: float = 0.1) -> Floats:
        """N = a·mean^(b − 2)/precision², not rounded."""
        check_precision(precision)
        return self.a * positive(mean, "mean") ** (self.slope - 2) / precision**2

    def stop_line(self, samples: ArrayLike, *, precision: float = 0.1) -> Floats:
        """Green's stop line: the running total at which each number of samples gives the precision."""
        needed_at_one = float(self.samples_needed(1.0, precision=precision))
        if abs(self.slope - 2) < ROUNDING:
            raise InputError(
                f"At slope 2 the stop line is vertical: {needed_at_one:.4g} samples are needed whatever their total. "
                "Use samples_needed or stopping_point."
            )
        n = positive(samples, "samples")
        with np.errstate(over="ignore"):
            return n * (n / needed_at_one) ** (1 / (self.slope - 2))

    def stopping_point(self, values: ArrayLike, *, precision: float = 0.1, min_samples: int = 1) -> Stop:
        """Follow samples in the order taken, and find where their running total first meets the stop line.

        >>> PowerLaw(slope=1, intercept=0).stopping_point([30, 40, 20, 15, 60], precision=0.1).samples
        4
        """
        check_precision(precision)
        check_whole("min_samples", min_samples, 1)
        given = amounts(values)
        total = given.dropna().to_numpy().cumsum()
        if not total.size:
            raise InputError("There are no samples to follow. Give their values in the order taken.")
        n = np.arange(1, total.size + 1)
        reached = np.full(total.size, np.nan)  # A total of 0 has no relative error.
        reached[total > 0] = np.sqrt(self.a * (total / n)[total > 0] ** (self.slope - 2) / n[total > 0])
        enough = n[(reached <= precision * (1 + ROUNDING)) & (n >= min_samples)]
        path = pd.DataFrame({"samples": n, "total": total, "precision": reached})
        return Stop(self, precision, int(enough[0]) if enough.size else None, path, int(given.isna().sum()))

    def to_weight(self, *, alpha: float, beta: float) -> PowerLaw:
        """The law for weights, from this one for numbers, if a sample's weight = alpha·number^beta.

        It is the first-order approximation of Xu et al. (2017), equation 5.
        """
        _check_allometry(alpha, beta)
        excess = (self.slope - 2) / beta
        intercept = self.intercept + np.log10(beta**2) - excess * np.log10(alpha)
        return PowerLaw(slope=2 + excess, intercept=float(intercept))

    def to_number(self, *, alpha: float, beta: float) -> PowerLaw:
        """The law for numbers, from this one for weights: the inverse of ``to_weight``, with the same arguments."""
        _check_allometry(alpha, beta)
        return self.to_weight(alpha=alpha ** (-1 / beta), beta=1 / beta)

    def __str__(self) -> str:
        return f"variance = {self.a:.4g} * mean^{self.slope:.3f}"


@dataclass(frozen=True, eq=False, repr=False)
class Stop(Readable):
    """Where sampling could stop. ``samples`` is None if the precision was never reached.

    ``path`` has the running ``total``, and the ``precision`` that the law gives it, after each number of ``samples``.
    ``missing`` counts the values that were skipped.
    """

    law: PowerLaw
    precision: float
    samples: int | None
    path: pd.DataFrame
    missing: int

    def __str__(self) -> str:
        skipped = f" Left out {counted(self.missing, 'missing value')}." if self.missing else ""
        taken = counted(len(self.path), "sample")
        if self.samples is not None:
            total = self.path["total"].iloc[self.samples - 1]
            where = f"after {self.samples} of {taken}, at a total of {total:g}"
            return f"Precision {self.precision:g} is reached {where}.{skipped}"
        last = self.path["precision"].iloc[-1]
        state = "all are 0" if np.isnan(last) else f"they give {last:.3g}"
        return f"Precision {self.precision:g} is not reached in {taken}: {state}.{skipped}"


@dataclass(frozen=True)
class Allometry:
    """weight = alpha·number^beta, fitted to ``n`` samples. ``excluded`` more had a zero or missing value."""

    alpha: float
    beta: float
    beta_ci: tuple[float, float]
    n: int
    excluded: int


def allometry(number: ArrayLike, weight: ArrayLike) -> Allometry:
    """Fit the relation between the number and the total weight of the animals in a sample, on log scales.

    >>> round(allometry([1, 4, 9, 0], [2, 4, 6, 0]).beta, 6)
    0.5
    """
    samples = measurements(None, number=amounts(number, "number"), weight=amounts(weight, "weight"))
    usable = samples.query("number > 0 and weight > 0")
    line = fit_line(np.log10(usable["number"]), np.log10(usable["weight"]))
    return Allometry(10**line.intercept, line.slope, line.slope_ci, len(usable), len(samples) - len(usable))


def check_precision(precision: float) -> None:
    check_positive(precision=precision)
    if precision > 1:
        raise InputError(
            f"precision is {precision:g}, but is a standard error over a mean, at most 1. For 10%, give 0.1."
        )


def _check_allometry(alpha: float, beta: float) -> None:
    check_positive(alpha=alpha)
    if beta == 0 or not np.isfinite(beta):
        raise InputError(f"beta is {beta}, but must be a finite number other than 0. Estimate it with allometry.")

"""The bounded power law, f(x) ∝ x^b on [xmin, xmax]: equations 1 to 4 of Edwards et al. (2017).

With R = ln(high/low) and θ = (b + 1)·R, the integral of x^b is low^(b+1)·R·(e^θ − 1)/θ. Written so, nothing is
special about b = −1 and nothing cancels near it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from geodelta.errors import InputError
from geodelta.stats.regression import Floats

ROUNDING = 1e-9  # sizes or edges whose ratio is this near 1 are the same


def log_exprel(theta: ArrayLike) -> Floats:
    """ln((e^θ − 1)/θ), without overflow."""
    return np.maximum(theta, 0) + np.log(special.exprel(-np.abs(theta)))


def log_integral(b: float, low: ArrayLike, high: ArrayLike) -> Floats:
    """The logarithm of the integral of x^b."""
    span = np.log1p(np.subtract(high, low) / low)
    with np.errstate(divide="ignore"):
        return (b + 1) * np.log(low) + np.log(span) + log_exprel((b + 1) * span)


@dataclass(frozen=True)
class PowerLaw:
    """The individual size distribution with exponent ``b``.

    >>> law = PowerLaw(b=-2, xmin=1, xmax=1000)
    >>> print(law.cdf(2).round(4), law.quantile(0.5).round(3), law.biomass(n=1000).round())
    0.5005 1.998 6915.0
    """

    b: float
    xmin: float
    xmax: float

    def __post_init__(self) -> None:
        if not (np.isfinite(self.b) and 0 < self.xmin < self.xmax < np.inf):
            raise InputError(f"{self} is no distribution: b must be finite, and 0 < xmin < xmax < infinity.")

    def pdf(self, x: ArrayLike) -> Floats:
        """The probability density; 0 outside the bounds. Times n, it is the abundance density."""
        inside = self._clip(x)
        return np.exp(self.b * np.log(inside) - self._log_total) * (inside == np.asarray(x))

    def cdf(self, x: ArrayLike) -> Floats:
        """The share of individuals no larger than x."""
        return self._moment(0, self.xmin, x)

    def sf(self, x: ArrayLike) -> Floats:
        """The share of individuals larger than x. It keeps its precision in the tail, which 1 − cdf does not."""
        return self._moment(0, x, self.xmax)

    def quantile(self, p: ArrayLike) -> Floats:
        """The size below which a share p of the individuals lies."""
        p = np.asarray(p, dtype=float)
        if np.any((p < 0) | (p > 1)):
            raise InputError(f"p runs from {p.min():g} to {p.max():g}, but a probability lies between 0 and 1.")
        span = np.log(self.xmax / self.xmin)
        theta = (self.b + 1) * span
        with np.errstate(divide="ignore"):
            if abs(theta) < 1:
                position = np.log1p(p * np.expm1(theta)) / theta if theta else p
            else:
                position = np.logaddexp(np.log1p(-p), np.log(p) + theta) / theta
        return self._clip(self.xmin * np.exp(span * position))

    def sample(self, n: int, *, seed: int | np.random.Generator | None = None) -> Floats:
        """Draw the sizes of n individuals."""
        return self.quantile(np.random.default_rng(seed).random(n))

    def biomass_density(self, x: ArrayLike, *, n: float = 1.0) -> Floats:
        """Biomass per unit of body mass at x, among n individuals."""
        return n * self._clip(x) * self.pdf(x)

    def biomass(self, low: ArrayLike = 0.0, high: ArrayLike = np.inf, *, n: float = 1.0) -> Floats:
        """The expected mass of those among n individuals that lie between two sizes. By default, the mean mass."""
        return n * self._moment(1, low, high)

    def _moment(self, order: int, low: ArrayLike, high: ArrayLike) -> Floats:
        start = self._clip(low)
        return np.exp(log_integral(self.b + order, start, np.maximum(start, self._clip(high))) - self._log_total)

    @property
    def _log_total(self) -> Floats:
        return log_integral(self.b, self.xmin, self.xmax)

    def _clip(self, x: ArrayLike) -> Floats:
        return np.clip(np.asarray(x, dtype=float), self.xmin, self.xmax)

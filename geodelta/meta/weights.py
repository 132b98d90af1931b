"""What a design's coefficients cost σ, and what σ's uncertainty costs them, by the algebra of weighted least squares.

A stock whose own series gives its slope the variance v has the weight 1 / (σ² + v). With those in W and the design
in X, the coefficients have the precision A = XᵀWX.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_LEAST_FREEDOM = 2  # Satterthwaite's value falls towards 0 where one stock dominates, and is then far too cautious


@dataclass(frozen=True)
class Weights:
    """The weights at one σ. ``information`` is each stock's 1 / v."""

    matrix: np.ndarray
    information: np.ndarray
    sigma: float

    @cached_property
    def values(self) -> np.ndarray:
        return self.information / (1 + self.sigma**2 * self.information)

    @cached_property
    def covariance(self) -> np.ndarray:
        """A⁻¹."""
        return np.linalg.inv(self._product(1))

    @property
    def spare(self) -> int:
        """The stocks that are left to show σ, once each coefficient has had one."""
        return self.matrix.shape[0] - self.matrix.shape[1]

    def restriction(self) -> tuple[float, float, float]:
        """½ log|A|, which makes a negative log likelihood a restricted one, and its first two derivatives in σ."""
        first, second = self._falls
        rate = -np.trace(first)
        bend = 2 * self.sigma**2 * (2 * np.trace(second) - np.trace(first @ first))
        return -np.linalg.slogdet(self.covariance)[1] / 2, self.sigma * rate, rate + bend

    def spare_share(self) -> float:
        """The share of the stocks' weight that the coefficients do not use up."""
        return 1 - np.trace(self._falls[0]) / self.values.sum()

    def freedom(self, contrasts: np.ndarray) -> np.ndarray:
        """Satterthwaite's degrees of freedom for each contrast. They are infinite if σ was not estimated."""
        if not self.spare:
            return np.full(len(contrasts), np.inf)
        first, second = self._falls
        twice_information = (self.values**2).sum() - 2 * np.trace(second) + np.trace(first @ first)  # about σ²
        variance = ((contrasts @ self.covariance) * contrasts).sum(axis=1)
        growth = ((contrasts @ first @ self.covariance) * contrasts).sum(axis=1)  # of that, with σ²
        return np.maximum(twice_information * (variance / growth) ** 2, min(self.spare, _LEAST_FREEDOM))

    @cached_property
    def _falls(self) -> tuple[np.ndarray, np.ndarray]:
        """A⁻¹XᵀW²X and A⁻¹XᵀW³X, which come of differentiating A in σ²."""
        return self.covariance @ self._product(2), self.covariance @ self._product(3)

    def _product(self, power: int) -> np.ndarray:
        return (self.matrix.T * self.values**power) @ self.matrix

"""Many simulations of Gompertz dynamics at once, and the moments of their densities."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geodelta._checks import check_whole
from geodelta.stats.regression import Floats
from geodelta.taylor.panel import Panel
from geodelta.taylor.samples import ROUNDING_CV

_BATCH_CELLS = 500_000  # replicates × times × sites, which bounds the memory of any number of simulations
_LARGEST_POISSON_MEAN = 1e15  # beyond this, counting error is nil and NumPy's sampler refuses


@dataclass(frozen=True, eq=False)
class Simulator:
    """Parameters by site, and the fitted log densities that give each site its equilibrium and its start.

    Densities are observed as Poisson ``counts``, or else directly, less the constant ``added`` before taking logs.
    """

    panel: Panel
    log_density: Floats
    a1: Floats
    a2: Floats
    sd: Floats
    counts: bool
    added: float

    def batches(self, rho: Floats, seed: int) -> Iterator[Floats]:
        """One replicate for each ρ, in arrays shaped (replicate, time, site), NaN where the data have no sample."""
        check_whole("seed", seed, 0)
        random = np.random.default_rng(seed)
        size = max(_BATCH_CELLS // self.log_density.size, 1)
        for first in range(0, len(rho), size):
            yield self._observe(np.exp(self._paths(rho[first : first + size, None, None], random)), random)

    def _paths(self, rho: Floats, random: np.random.Generator) -> Floats:
        times, sites = self.log_density.shape
        shared = random.standard_normal((len(rho), times, 1))
        own = random.standard_normal((len(rho), times, sites))
        y = self.sd * (rho * shared + np.sqrt(1 - rho**2) * own)
        level = np.nanmean(self.log_density, axis=0)
        y[:, :2] = np.nan_to_num(self.log_density[:2] - level)  # An unknown start is put at the equilibrium.
        for t in range(2, times):
            y[:, t] += (1 + self.a1) * y[:, t - 1] + self.a2 * y[:, t - 2]
        return level + y

    def _observe(self, density: Floats, random: np.random.Generator) -> Floats:
        expected = density * self.panel.effort
        values = random.poisson(np.minimum(expected, _LARGEST_POISSON_MEAN)) if self.counts else expected
        return self.panel.per_effort(np.maximum(values - self.added, 0))


def moments(density: Floats, kind: str, min_samples: int) -> Floats:
    """Means and variances over time (``"temporal"``) or sites (``"spatial"``), stacked. NaN for too few samples."""
    axis = -2 if kind == "temporal" else -1
    n = np.isfinite(density).sum(axis=axis, keepdims=True)
    n = np.where(n >= min_samples, n, np.nan)
    mean = np.nansum(density, axis=axis, keepdims=True) / n
    variance = np.nansum((density - mean) ** 2, axis=axis, keepdims=True) / (n - 1)
    variance[variance < (ROUNDING_CV * mean) ** 2] = 0.0
    return np.stack([mean.squeeze(axis), variance.squeeze(axis)])

"""The synchrony of shocks between sites, by approximate Bayesian computation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta._checks import check_whole
from geodelta._text import Readable
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.stats.regression import Floats
from geodelta.stats.summary import interval, with_notes
from geodelta.taylor.check import lines
from geodelta.taylor.simulation import Simulator, moments

_SUMMARIES = ("mean_correlation", "sd_of_log_mean", "spatial_slope")


@dataclass(frozen=True, eq=False, repr=False)
class Synchrony(Readable):
    """The ``draws`` of ρ that were kept out of ``n``, with the summaries of each and those ``observed``."""

    draws: pd.DataFrame
    observed: pd.Series
    n: int

    @property
    def rho(self) -> float:
        """The posterior median."""
        return float(self.draws["rho"].median())

    @property
    def rho_ci(self) -> tuple[float, float]:
        """The central 95% of the posterior."""
        low, high = self.draws["rho"].quantile([0.025, 0.975])
        return low, high

    def __str__(self) -> str:
        line = (
            f"Synchrony rho = {interval(self.rho, self.rho_ci)}, from the nearest {len(self.draws):,} of {self.n:,} "
            f"simulations. Shocks at two sites have correlation {self.rho**2:.3f}."
        )
        notes = Notes()
        for name, seen in self.observed.items():
            low, high = self.draws[name].agg(["min", "max"])
            if not low <= seen <= high:
                notes.warn(
                    f"The observed {str(name).replace('_', ' ')}, {seen:.3f}, lies outside those simulations "
                    f"({low:.3f} to {high:.3f}): the model does not fully describe these data."
                )
        return with_notes([line], notes)


def estimate_synchrony(simulator: Simulator, min_samples: int, *, n: int, keep: int, seed: int) -> Synchrony:
    """Rejection sampling on summaries scaled by their SD under the prior. Those that the data lack are not used."""
    check_whole("keep", keep, 10)
    check_whole("n", n, 2 * keep)
    check_whole("seed", seed, 0)
    observed = pd.Series(_summaries(simulator.panel.density[None], min_samples)[0], _SUMMARIES).dropna()
    if observed.empty:
        raise InputError("Synchrony needs two or more sites whose densities vary at the same times. Add sites.")
    rho = np.random.default_rng([seed, 1]).uniform(size=n)
    found = np.concatenate([_summaries(batch, min_samples) for batch in simulator.batches(rho, seed)])
    simulated = pd.DataFrame(found, columns=_SUMMARIES)[observed.index]
    distance = np.sqrt((((simulated - observed) / simulated.std()) ** 2).sum(axis=1, skipna=False))
    nearest = simulated.assign(rho=rho, distance=distance).dropna().nsmallest(keep, "distance")
    if len(nearest) < keep:
        raise InputError(f"Only {len(nearest)} of {n} simulations vary enough to compare. Raise n, or give k=0.")
    return Synchrony(nearest[["rho", "distance", *observed.index]].reset_index(drop=True), observed, n)


def _summaries(density: Floats, min_samples: int) -> Floats:
    """The summaries of each replicate, as columns."""
    mean, variance = moments(density, "spatial", min_samples)
    log_mean = np.log10(np.where(mean > 0, mean, np.nan))
    spread = np.sqrt(moments(log_mean, "spatial", 3)[1])
    return np.column_stack([_mean_correlation(density), spread, lines(mean, variance, 0.0)[0]])


def _mean_correlation(density: Floats) -> Floats:
    """Of all pairs of sites, from the sum of their standardised series. A gap counts as an average value."""
    mean, variance = moments(density, "temporal", 2)
    varies = variance > 0
    centred = np.nan_to_num(density - mean[:, None]) * varies[:, None]
    unit = centred / np.where(varies, np.linalg.norm(centred, axis=1), 1)[:, None]
    sites = np.where(varies.sum(axis=1) > 1, varies.sum(axis=1), np.nan)
    return ((unit.sum(axis=2) ** 2).sum(axis=1) - sites) / (sites * (sites - 1))

"""Two ways to estimate Gompertz dynamics: Yule–Walker on densities, and a state-space model of counts."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from geodelta._checks import check_whole
from geodelta.errors import InputError, say_doubts
from geodelta.findings import Notes, warnings_in
from geodelta.stats.mcmc import sample
from geodelta.stats.regression import Floats
from geodelta.tables.rows import refuse
from geodelta.taylor.codes import check_counts
from geodelta.taylor.dynamics import PARAMETERS, Gompertz
from geodelta.taylor.law import flagged
from geodelta.taylor.panel import Panel, read_panel
from geodelta.taylor.preparing import read_samples

_MOST_STORED = 400_000_000  # draws of log density: 3.2 GB, of which the sampler holds a few copies
_LEAST_SD = 1e-12  # of log density; less is rounding in a constant series
_START_RADIUS = 0.5  # chains start this near 0, where the dynamics are far from their bounds
_ADVICE = "Check the columns, or lower min_samples (to 5 at least)."


def yule_walker(
    frame: pd.DataFrame,
    value: str | None = None,
    *,
    site: str = "site",
    time: str = "year",
    effort: str | None = None,
    fill_zeros: bool | None = None,
    per: float | None = None,
    add: float = 0.0,
    min_samples: int = 15,
) -> Gompertz:
    """Estimate each site's dynamics from the autocovariances of its log density, taking that as known exactly.

    Density is ``value`` per ``per`` units of ``effort`` (by default, the median effort). Zero has no logarithm, so
    a site with a zero is left out, unless you ``add`` a constant to every value. The table is read as by
    ``grouped``.
    """
    if not 0 <= add < np.inf:
        raise InputError(f"add is {add}, but must be 0 or more. For counts, 0.5 is usual.")
    samples = read_samples(frame, value, effort=effort, site=[site], time=[time], fill_zeros=fill_zeros)
    panel = _long_enough(read_panel(samples, per), min_samples)
    advice = "For counts with zeros, use the state-space fit, or add a constant such as 0.5."
    panel = panel.without({"a zero, which has no logarithm": (panel.values + add == 0).any(axis=0)}, advice)
    panel = panel.without({"a constant density": ~(np.nanstd(_log_density(panel, add), axis=0) > _LEAST_SD)}, _ADVICE)
    gappy = np.isnan(_autoregression(_log_density(panel, add))["sd"].to_numpy())
    panel = panel.without({"gaps that leave no stationary estimate": gappy}, "Use the state-space fit.")
    log_density = _log_density(panel, add)
    parameters = _sites(panel, log_density).join(_autoregression(log_density))
    say_doubts(warnings_in(panel.notes))
    return Gompertz(flagged(parameters, panel.notes), _medians(parameters), None, panel, log_density, min_samples, add)


def gompertz(
    frame: pd.DataFrame,
    count: str | None = None,
    *,
    site: str = "site",
    time: str = "year",
    effort: str | None = None,
    fill_zeros: bool | None = None,
    per: float | None = None,
    pool: bool = True,
    min_samples: int = 15,
    chains: int = 2,
    warmup: int = 500,
    draws: int = 1000,
    target_accept: float = 0.9,
    seed: int = 0,
) -> Gompertz:
    """Fit Gompertz dynamics to counts that are Poisson given effort, by NUTS. Zeros and gaps need no treatment.

    With ``pool``, the sites' parameters come from one distribution, which is estimated with them. Without it, each site
    stands alone. Estimates are posterior medians. Density is the count per ``per`` units of ``effort``. The table is
    read as by ``grouped``.
    """
    samples = read_samples(frame, count, effort=effort, site=[site], time=[time], fill_zeros=fill_zeros)
    given = samples.frame[samples.value]
    refuse(given, given % 1 > 0, "is not a whole number", "Give raw counts and their effort, or use Yule-Walker.")
    notes = Notes(samples.notes)
    check_counts(given, notes)
    panel = _long_enough(read_panel(replace(samples, notes=tuple(notes)), per), min_samples)
    _check_size(panel, chains, draws)
    say_doubts(warnings_in(panel.notes))  # before the wait
    from numpyro.infer import init_to_uniform

    from geodelta.taylor.state_space import model

    posterior = sample(
        partial(model, np.nan_to_num(panel.values), panel.effort, pool),
        chains=chains,
        warmup=warmup,
        draws=draws,
        target_accept=target_accept,
        seed=seed,
        init_strategy=init_to_uniform(radius=_START_RADIUS),
        dense_mass=[("centre", "spread")] if pool else False,
    )
    log_density = np.median(posterior.draws("log_density"), axis=0)
    parameters = _sites(panel, log_density)
    for name in PARAMETERS:
        parameters[[name, f"{name}_low", f"{name}_high"]] = _quantiles(posterior.draws(name))
    typical = _medians(parameters)
    if pool:
        typical[["estimate", "low", "high"]] = _quantiles(posterior.draws("typical"))
    return Gompertz(flagged(parameters, panel.notes), typical, posterior, panel, log_density, min_samples)


def _long_enough(panel: Panel, min_samples: int) -> Panel:
    check_whole("min_samples", min_samples, 5)
    rules = {
        f"fewer than {min_samples} samples": panel.seen.sum(axis=0) < min_samples,
        "only zeros": np.nansum(panel.values, axis=0) == 0,
    }
    return panel.without(rules, _ADVICE)


def _check_size(panel: Panel, chains: int, draws: int) -> None:
    check_whole("chains", chains, 1)
    check_whole("draws", draws, 10)
    if panel.values.size * chains * draws > _MOST_STORED:
        raise InputError(
            f"{chains * draws:,} draws at {len(panel.sites):,} sites and {len(panel.times):,} times would not fit in "
            "memory. Fit fewer sites at once, lower draws, or use Yule-Walker."
        )


def _log_density(panel: Panel, add: float) -> Floats:
    return np.log(panel.per_effort(panel.values + add))


def _autoregression(series: Floats) -> pd.DataFrame:
    """Solve the Yule–Walker equations of each column. With gaps, autocovariances are those of R's ``acf``."""
    centred = series - np.nanmean(series, axis=0)
    products = [centred[lag:] * centred[: len(centred) - lag] for lag in range(3)]
    pairs = np.array([np.isfinite(each).sum(axis=0) for each in products])
    c0, c1, c2 = (np.nansum(products[lag], axis=0) / (pairs[lag] + lag) for lag in range(3))
    r1 = np.where((np.abs(c1) < c0) & pairs.all(axis=0), c1 / c0, np.nan)
    r2 = (c2 / c0 - r1**2) / (1 - r1**2)
    r2 = np.where(np.abs(r2) < 1, r2, np.nan)
    return pd.DataFrame({"a1": r1 * (1 - r2) - 1, "a2": r2, "sd": np.sqrt(c0 * (1 - r1**2) * (1 - r2**2))})


def _sites(panel: Panel, log_density: Floats) -> pd.DataFrame:
    mean = np.nanmean(np.exp(log_density), axis=0)
    return pd.DataFrame({"site": panel.sites, "n": panel.seen.sum(axis=0), "mean": mean})


def _medians(parameters: pd.DataFrame) -> pd.DataFrame:
    medians = parameters[PARAMETERS].median().to_numpy()
    return pd.DataFrame({"parameter": PARAMETERS, "estimate": medians, "low": np.nan, "high": np.nan})


def _quantiles(draws: Floats) -> Floats:
    return np.quantile(draws, [0.5, 0.025, 0.975], axis=0).T

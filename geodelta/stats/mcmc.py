"""NumPyro's No-U-Turn sampler in double precision, with the diagnostics that say whether to trust it."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geodelta._checks import check_whole
from geodelta._text import Readable
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes
from geodelta.stats.summary import with_notes

_MAX_R_HAT = 1.05  # above this, the chains have not found the same distribution
_MIN_EFFECTIVE_DRAWS = 100  # with fewer, the ends of a 95% interval are mostly noise


@dataclass(frozen=True, eq=False, repr=False)
class PosteriorSample(Readable):
    """Draws of each sampled or deterministic site, shaped (chain, draw, ...), and their diagnostics.

    ``r_hat`` is the largest split R-hat, and ``ess`` the smallest effective sample size, of any quantity.
    """

    chains: Mapping[str, np.ndarray]
    divergences: int
    r_hat: float
    ess: float

    def draws(self, name: str) -> np.ndarray:
        """The draws of one site with the chains joined, shaped (draw, ...)."""
        values = self.chains[name]
        return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])

    def summary(self, name: str) -> pd.DataFrame:
        """A row for each element of a site, in C order: mean, SD, central 95% interval and diagnostics."""
        draws = self.draws(name)
        draws = draws.reshape(len(draws), -1)
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        r_hat, ess = _mixing(self.chains[name])
        columns = {"estimate": draws.mean(axis=0), "se": draws.std(axis=0, ddof=1), "low": low, "high": high}
        return pd.DataFrame({**columns, "r_hat": r_hat, "ess": ess})

    @property
    def problems(self) -> tuple[Finding, ...]:
        """A warning for each diagnostic that failed."""
        found = Notes()
        if not self.r_hat <= _MAX_R_HAT:
            found.warn(f"The chains disagree (R-hat {self.r_hat:.3f}, above {_MAX_R_HAT}).", "Raise warmup and draws.")
        if not self.ess >= _MIN_EFFECTIVE_DRAWS:
            found.warn(f"The effective sample size is {self.ess:.0f}, below {_MIN_EFFECTIVE_DRAWS}.", "Raise draws.")
        if self.divergences:
            found.warn(f"{self.divergences} transitions diverged, which can bias the draws.", "Raise target_accept.")
        return tuple(found)

    @property
    def converged(self) -> bool:
        """Whether every diagnostic passed."""
        return not self.problems

    def __str__(self) -> str:
        chains, draws = next(iter(self.chains.values())).shape[:2]
        line = (
            f"NUTS, {chains} chains of {draws} draws: largest R-hat {self.r_hat:.3f}, "
            f"smallest effective sample size {self.ess:.0f}, {self.divergences} divergences."
        )
        return with_notes([line], self.problems)


def sample(
    model: Callable[..., Any],
    *arguments: Any,
    chains: int = 4,
    warmup: int = 500,
    draws: int = 500,
    seed: int = 0,
    target_accept: float = 0.9,
    **nuts_options: Any,
) -> PosteriorSample:
    """Sample ``model(*arguments)``. Pass data as NumPy arrays; ``nuts_options`` go to ``numpyro.infer.NUTS``."""
    check_whole("chains", chains, 1)
    check_whole("warmup", warmup, 10)
    check_whole("draws", draws, 10)
    check_whole("seed", seed, 0)
    if not 0 < target_accept < 1:
        raise InputError(f"target_accept is {target_accept!r}, but must lie between 0 and 1, as 0.95 does.")
    import jax
    from numpyro.infer import MCMC, NUTS

    from geodelta._jax import float64

    def chain(key: jax.Array) -> tuple[dict[str, jax.Array], jax.Array]:
        kernel = NUTS(model, target_accept_prob=target_accept, **nuts_options)
        run = MCMC(kernel, num_warmup=warmup, num_samples=draws, progress_bar=False)
        run.run(key, *arguments)
        return run.get_samples(), run.get_extra_fields()["diverging"]

    def finish(key: jax.Array) -> tuple[dict[str, np.ndarray], np.ndarray]:
        with float64():
            return jax.tree.map(np.asarray, program(key))

    with float64():  # One program, set-up included, compiles much faster than NumPyro's many small ones.
        keys = list(jax.random.split(jax.random.key(seed), chains))
        program = jax.jit(chain).lower(keys[0]).compile()
    with ThreadPoolExecutor(min(chains, os.cpu_count() or 1)) as threads:
        sites, diverging = jax.tree.map(lambda *parts: np.stack(parts), *threads.map(finish, keys))
    r_hat, ess = np.concatenate([_mixing(values) for values in sites.values()], axis=1)
    return PosteriorSample(sites, int(diverging.sum()), float(np.fmax.reduce(r_hat)), float(np.fmin.reduce(ess)))


def _mixing(chains: np.ndarray) -> np.ndarray:
    """Split R-hat and effective sample size of each element, as two rows. Both are NaN for a constant."""
    from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

    flat = chains.reshape(*chains.shape[:2], -1)
    varies = np.ptp(flat, axis=(0, 1)) > 0
    result = np.full((2, flat.shape[2]), np.nan)
    if varies.any():
        with np.errstate(divide="ignore", invalid="ignore"):
            result[:, varies] = split_gelman_rubin(flat[..., varies]), effective_sample_size(flat[..., varies])
    return result

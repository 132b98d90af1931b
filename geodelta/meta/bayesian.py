"""The same model by Hamiltonian Monte Carlo, with the stocks' two SDs lognormal."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from geodelta.meta.estimate import DesignFit
from geodelta.meta.likelihood import Years, log_likelihood, padded
from geodelta.meta.series import Series
from geodelta.meta.verdict import to_text
from geodelta.stats.mcmc import PosteriorSample, sample


@dataclass(frozen=True, eq=False, repr=False)
class BayesianMetaAnalysis(PosteriorSample):
    """Posterior means (``estimate``), SDs (``se``) and central 95% intervals, each with its R-hat and ESS.

    ``r_hat`` is the largest of any parameter and ``ess`` the smallest. ``converged`` needs no divergences too.
    """

    coefficients: pd.DataFrame
    slopes: pd.DataFrame
    sigma: float
    sigma_ci: tuple[float, float]

    def __str__(self) -> str:
        sigma = f"sigma {self.sigma:.3f} (95% interval {self.sigma_ci[0]:.3f} to {self.sigma_ci[1]:.3f})"
        return f"Bayesian fit: {sigma}\n{to_text(self.coefficients)}\n{super().__str__()}"


def fit_bayesian(series: Series, fit: DesignFit, **settings: Any) -> BayesianMetaAnalysis:
    """Sample the design of ``fit``, whose estimates choose the sampler's coordinates and nothing else."""
    from numpyro.infer import init_to_median

    design = fit.design
    years = Years(*(array[:, : series.stocks["years"].max()] for array in padded(series)))
    arguments = (design.matrix, design.contrasts, design.adjustment, years, _centring(fit, years))
    posterior = sample(_model, *arguments, init_strategy=init_to_median(num_samples=15), **settings)
    coefficients = _summary(posterior, "coefficient")
    coefficients[~design.estimable] = np.nan
    sigma = posterior.summary("whole_sigma").iloc[0]
    return BayesianMetaAnalysis(
        **vars(posterior),
        coefficients=pd.concat([design.terms, coefficients], axis=1),
        slopes=pd.concat([series.table(), _summary(posterior, "slope").rename(columns={"estimate": "slope"})], axis=1),
        sigma=float(sigma["estimate"]),
        sigma_ci=(float(sigma["low"]), float(sigma["high"])),
    )


def _summary(posterior: PosteriorSample, name: str) -> pd.DataFrame:
    return posterior.summary(name).assign(probability_positive=(posterior.draws(name) > 0).mean(axis=0))


def _centring(fit: DesignFit, years: Years) -> np.ndarray:
    """How far its own data, rather than the other stocks, fix each stock's δ, log s and log τ: from 0 to 1."""
    count = years.seen.sum(axis=1)
    noise = np.stack([(years.seen * variance).sum(axis=1) for variance in (years.x_variance, years.y_variance)]) / count
    signal = fit.spreads.T**2
    share = signal / (signal + noise)
    own = np.stack([count * share[0] * signal[0] / (signal[1] + noise[1]), *(2 * count * share**2)])
    spread = np.log(signal + noise / count).var(axis=1) / 4
    pooled = np.array([fit.sigma**2, *np.maximum(spread - 1 / np.median(own[1:] + 1, axis=1), 0)])[:, None]
    return own * pooled / (1 + own * pooled)


def _model(
    matrix: np.ndarray, contrasts: np.ndarray, adjustment: np.ndarray, years: Years, centring: np.ndarray
) -> None:
    import numpyro
    from numpyro.distributions import HalfNormal, Normal

    def varying(name: str, mean: Any, sd: Any, weight: np.ndarray) -> jax.Array:
        """N(mean, sd²), partly non-centred: that keeps the sampler out of the funnel at a small sd."""
        raw = numpyro.sample(f"{name}_raw", Normal(weight * mean, sd**weight))
        return mean + sd ** (1 - weight) * (raw - weight * mean)

    def pooled(name: str, typical: float, weight: np.ndarray) -> jax.Array:
        centre = numpyro.sample(f"{name}_centre", Normal(np.log(typical), 1.5))
        return jnp.exp(varying(name, centre, numpyro.sample(f"{name}_spread", HalfNormal(1.0)), weight))

    free = numpyro.sample("free", Normal(np.zeros(matrix.shape[1]), 1.0))
    numpyro.deterministic("coefficient", contrasts @ free)
    sigma = numpyro.sample("sigma", HalfNormal(0.5))
    numpyro.deterministic("whole_sigma", jnp.hypot(sigma, adjustment @ free))
    slope = numpyro.deterministic("slope", varying("slope", matrix @ free, sigma, centring[0]))
    s = pooled("s", 0.5, centring[1])
    tau = pooled("tau", 0.1, centring[2])
    numpyro.factor("series", jax.vmap(log_likelihood)(slope, s, tau, years).sum())

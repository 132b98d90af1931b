"""Tiny problems for the engine: a regression with random intercepts, and its exact likelihood when it is Gaussian."""

from dataclasses import dataclass, field

import jax.numpy as jnp
import numpy as np
from scipy import sparse, stats

from geodelta.laplace.optimise import minimise
from geodelta.laplace.parameters import LOG, Parameter, bounded
from geodelta.laplace.problem import Loading, Problem
from geodelta.laplace.terms import Basis, Structure, Term


def gaussian(dispersion, eta, datum):
    return -dispersion[0] - ((datum[0] - eta[0]) * jnp.exp(-dispersion[0])) ** 2 / 2 - np.log(2 * np.pi) / 2


def scale(name="sd", start=0.5, owner="a"):
    return bounded(owner, name, "scale", LOG, start=start, lower=1e-3, upper=1e4)


def noise(start=1.0, owner="a"):
    return bounded(owner, "noise", "dispersion", LOG, start=start, lower=1e-3, upper=1e4)


def coefficient(name="mean", start=0.0, owner="a"):
    return Parameter(owner, name, "coefficient", start)


def _scaled(theta):
    return jnp.exp(-2 * theta)


def _halves(theta):
    return jnp.exp(-2 * theta.sum() * jnp.array([0.0, 1.0]))


@dataclass
class Regression:
    """``columns`` has each coefficient's covariate, and ``groups`` each scale's level for every observation.

    A ``ratio`` is a shape: it multiplies the standard deviation of the odd levels.
    """

    y: np.ndarray
    columns: dict
    groups: dict = field(default_factory=dict)
    dispersion: tuple = ()
    density: object = gaussian
    ratio: Parameter | None = None

    def problem(self):
        """The one place where these tests build a Problem."""
        count = len(self.y)
        loadings = [
            Loading(self._term(sd), 0, sparse.csr_array(np.eye(groups.max() + 1)[groups]))
            for sd, groups in self.groups.items()
        ]
        return Problem(
            log_density=self.density,
            data=np.asarray(self.y, float)[:, None],
            periods=np.zeros(count, int),
            offset=np.zeros((count, 1)),
            fixed=sparse.csr_array(np.column_stack(list(self.columns.values()))),
            coefficients=tuple(self.columns),
            dispersion=self.dispersion,
            loadings=tuple(loadings),
        )

    def _term(self, sd):
        odd = np.arange(self.groups[sd].max() + 1) % 2.0
        halves = Basis([sparse.diags_array(1 - odd), sparse.diags_array(odd)])
        across = Structure(Basis([sparse.eye_array(1)]), _scaled, (sd,))
        return Term(sd, across, Structure(halves, _halves, (self.ratio,) if self.ratio else ()))

    def exact(self, values):
        """The negative log likelihood of Gaussian data, by dense algebra. A scale with no value is zero."""
        mean = sum(values[each] * column for each, column in self.columns.items())
        covariance = np.exp(2 * values[self.dispersion[0]]) * np.eye(len(self.y))
        for sd, level in self.groups.items():
            log_sd = values.get(sd, -np.inf) + level % 2 * values.get(self.ratio, 0.0)
            covariance += np.exp(2 * log_sd) * (level[:, None] == level)
        return -stats.multivariate_normal.logpdf(self.y, mean, covariance)


def fit(*regressions, threads=1):
    problems = [each.problem() for each in regressions]
    return minimise(problems, {}, threads=threads, report=lambda group, value: None)[0]

"""The engine against a dense Laplace approximation, written here straight from the model's equations."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cases import doubted, simulated, square_domain, square_mesh
from dense import Oracle, in_time, matern
from jax.scipy import stats

import geodelta as gd
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.objective import Objective
from geodelta.laplace.optimise import Estimate
from geodelta.laplace.posterior import Posterior
from geodelta.model.fitting import assembly
from geodelta.model.fitting.estimable import estimable
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import Solution

MESH = square_mesh(3)
DOMAIN = square_domain(3)
YEARS = 3
MODELS = [
    gd.Model("delta_gamma", anisotropy=True),
    gd.Model("poisson_link_gamma", spatiotemporal=("ar1", "rw"), spatial_varying=([], ["depth"]), anisotropy=True),
]


class Equations:
    """The unknowns are (part, [spatial, varying, each year], vertex)."""

    shape = (2, 2 + YEARS, len(MESH.vertices))

    def __init__(self, model, tows):
        self.model = model
        self.tows = tows
        self.delta = model.family == "delta_gamma"
        self.parts = ("encounter", "positive") if self.delta else ("numbers", "weight")

    def predictors(self, u, value, frame):
        spread = MESH.interpolation(frame[["x", "y"]]).toarray()
        year = frame["year"].to_numpy() - 2001
        for part, own in zip(self.parts, u.reshape(self.shape), strict=True):
            level = jnp.array([value[part, f"C(year)[{2001 + t}]"] for t in range(YEARS)])
            slope = frame["depth"].to_numpy() * ((part, "varying_sd[depth]") in value)
            yield level[year] + spread @ own[0] + slope * (spread @ own[1]) + (spread * own[2:][year]).sum(axis=1)

    def density(self, u, value, frame):
        one, two = self.predictors(u, value, frame)
        return jnp.exp(two + (jax.nn.log_sigmoid(one) if self.delta else one))

    def log_joint(self, u, value):
        catch, effort = self.tows[["catch", "effort"]].to_numpy().T
        one, two = self.predictors(u, value, self.tows)
        if self.delta:
            p = jax.nn.sigmoid(one)
            mean = effort * jnp.exp(two)
        else:
            p = 1 - jnp.exp(-effort * jnp.exp(one))
            mean = effort * jnp.exp(one + two) / p
        shape = jnp.exp(value[self.parts[1], "dispersion"])
        caught = catch > 0
        total = jnp.log1p(-p[~caught]).sum() + jnp.log(p[caught]).sum()
        total += stats.gamma.logpdf(catch[caught], shape, scale=mean[caught] / shape).sum()
        kinds = np.broadcast_to(self.model.spatiotemporal, 2)
        for part, kind, own in zip(self.parts, kinds, u.reshape(self.shape), strict=True):
            space = matern(MESH, jnp.exp(value[part, "range"]), value["shared", "h0"], value["shared", "h1"])
            time = in_time(kind, YEARS, jnp.tanh(value.get((part, "rho"), 0.5)))
            sds = [jnp.exp(value.get((part, n), 0.0)) for n in ("spatial_sd", "varying_sd[depth]", "spatiotemporal_sd")]
            across = jax.scipy.linalg.block_diag(sds[0] ** 2, sds[1] ** 2, sds[2] ** 2 * time)
            total += stats.multivariate_normal.logpdf(own.ravel(), np.zeros(own.size), jnp.kron(across, space))
        return total


def away_from_the_optimum(model, survey):
    """A fit at made-up estimates, so that its gradient is far from zero."""
    rng = np.random.default_rng(1)
    layout = Layout(model, survey, MESH)
    used = np.ones(len(survey), bool)
    known = estimable(layout, used)
    problems = assembly.problems(layout, known, used)
    start = assembly.start(layout, known, used)
    objective = Objective([Marginal(problem) for problem in problems])
    theta = np.array([start.get(each, each.start) - 0.5 * (each.role == "scale") for each in objective.parameters])
    theta += rng.normal(0, 0.2, len(theta))
    value = objective.move(theta, 1e-12)
    covariance = np.cov(rng.normal(0, 0.2, (len(theta), 50)))
    estimate = Estimate(objective.parameters, theta, covariance, objective.total(objective.gradients()), value, 0, "")
    return gd.Fit(Solution(layout, known, problems, Posterior(estimate, objective.marginals)))


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.family)
@doubted
def test_likelihood_gradient_bias_correction_and_errors_equal_the_dense_ones(model):
    survey = simulated(model.family, tows=15).survey
    equations = Equations(model, survey.frame)
    fit = away_from_the_optimum(model, survey)
    Oracle(fit, DOMAIN, np.prod(equations.shape), equations.log_joint, equations.density).assert_agrees()

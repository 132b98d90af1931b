"""The engine against a dense Laplace approximation, written here straight from the model's equations."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from cases import simulated, square_domain, square_mesh
from jax.scipy import stats

import geodelta as gd
from geodelta._jax import float64
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.objective import Objective
from geodelta.laplace.optimise import Estimate
from geodelta.laplace.posterior import Posterior
from geodelta.model.fitting import assembly
from geodelta.model.fitting.estimable import estimable
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import Solution

MESH, DOMAIN, YEARS = square_mesh(3), square_domain(3), 3
MODELS = [
    gd.Model("delta_gamma", anisotropy=True),
    gd.Model("poisson_link_gamma", spatiotemporal=("ar1", "rw"), spatial_varying=([], ["depth"]), anisotropy=True),
]


def matern(reach, h0, h1):
    corners, size = MESH.vertices[MESH.triangles], len(MESH.vertices)
    edges = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
    area = np.abs(np.linalg.det(edges[:, :2])) / 2
    adjugate = jnp.array([[(1 + h1**2) / jnp.exp(h0), -h1], [-h1, jnp.exp(h0)]])
    chosen = np.eye(size)[MESH.triangles]
    stiffness = jnp.einsum("tia,ab,tjb,t,tiu,tjv->uv", edges, adjugate, edges, 1 / (4 * area), chosen, chosen)
    mass, kappa = area @ chosen.sum(axis=1) / 3, np.sqrt(8) / reach
    k = kappa**2 * np.diag(mass) + stiffness
    return k / mass @ k / (4 * np.pi * kappa**2)


def in_time(kind, rho):
    lag = np.abs(np.subtract.outer(np.arange(YEARS), np.arange(YEARS)))
    return {"iid": np.eye(YEARS), "rw": 1.0 + np.minimum.outer(np.arange(YEARS), np.arange(YEARS)), "ar1": rho**lag}[
        kind
    ]


class Dense:
    """The joint density, with the unknowns as (part, [spatial, varying, each year], vertex)."""

    def __init__(self, model, survey, names):
        self.model, self.tows, self.names = model, survey.frame, names
        self.shape = (2, 2 + YEARS, len(MESH.vertices))
        self.parts = ("encounter", "positive") if model.family == "delta_gamma" else ("numbers", "weight")
        self.joint = jax.jit(self._joint)
        self.slopes = jax.jit(lambda *at: (jax.grad(self._joint)(*at), jax.hessian(self._joint)(*at)))

    def predictors(self, u, value, frame, year):
        spread, fields = MESH.interpolation(frame[["x", "y"]]).toarray(), u.reshape(self.shape)
        for part, own in zip(self.parts, fields, strict=True):
            level = jnp.array([value[part, f"C(year)[{2001 + t}]"] for t in range(YEARS)])
            slope = frame["depth"].to_numpy() * ((part, "varying_sd[depth]") in value)
            yield level[year] + spread @ own[0] + slope * (spread @ own[1]) + (spread * own[2:][year]).sum(axis=1)

    def log_densities(self, u, theta):
        value = dict(zip(self.names, theta, strict=True))
        year = np.repeat(np.arange(YEARS), len(DOMAIN))
        one, two = self.predictors(u, value, pd.concat([DOMAIN.frame] * YEARS), year)
        return (two + (jax.nn.log_sigmoid(one) if self.model.family == "delta_gamma" else one)).reshape(YEARS, -1)

    def totals(self, u, theta):
        """Each year's biomass, and then each year's log effective area."""
        density, area = jnp.exp(self.log_densities(u, theta)), DOMAIN.frame["area"].to_numpy()
        return jnp.concatenate([density @ area, jnp.log((density @ area) ** 2 / (density**2 @ area))])

    def _joint(self, u, theta, tilt):
        value, tows = dict(zip(self.names, theta, strict=True)), self.tows
        catch, effort = tows["catch"].to_numpy(), tows["effort"].to_numpy()
        one, two = self.predictors(u, value, tows, tows["year"].to_numpy() - 2001)
        if self.model.family == "delta_gamma":
            p, mean = jax.nn.sigmoid(one), effort * jnp.exp(two)
        else:
            p = 1 - jnp.exp(-effort * jnp.exp(one))
            mean = effort * jnp.exp(one + two) / p
        shape, caught = jnp.exp(value[self.parts[1], "dispersion"]), catch > 0
        total = jnp.log1p(-p[~caught]).sum() + jnp.log(p[caught]).sum()
        total += stats.gamma.logpdf(catch[caught], shape, scale=mean[caught] / shape).sum()
        kinds = np.broadcast_to(self.model.spatiotemporal, 2)
        for part, kind, own in zip(self.parts, kinds, u.reshape(self.shape), strict=True):
            space = jnp.linalg.inv(matern(jnp.exp(value[part, "range"]), value["shared", "h0"], value["shared", "h1"]))
            time = in_time(kind, jnp.tanh(value.get((part, "rho"), 0.5)))
            sds = jnp.exp(
                jnp.array([value.get((part, n), 0.0) for n in ("spatial_sd", "varying_sd[depth]", "spatiotemporal_sd")])
            )
            across = jax.scipy.linalg.block_diag(sds[0] ** 2, sds[1] ** 2, sds[2] ** 2 * time)
            total += stats.multivariate_normal.logpdf(own.ravel(), np.zeros(own.size), jnp.kron(across, space))
        return -total + tilt @ self.totals(u, theta)

    def mode(self, theta, tilt, start=None):
        u = np.zeros(np.prod(self.shape)) if start is None else start
        for _ in range(20 if start is None else 3):
            gradient, hessian = map(np.asarray, self.slopes(u, theta, tilt))
            step = np.linalg.solve(hessian, gradient)
            u = u - step / max(1, np.abs(step).max())
        return u, np.asarray(self.slopes(u, theta, tilt)[1])

    def laplace(self, theta, tilt, start):
        u, hessian = self.mode(theta, tilt, start)
        return float(self.joint(u, theta, tilt)) + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2


def differences(function, at, step=1e-5):
    return np.array(
        [(function(at + step * axis) - function(at - step * axis)) / (2 * step) for axis in np.eye(len(at))]
    )


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.family)
def test_likelihood_gradient_bias_correction_and_errors_equal_the_dense_ones(model):
    survey, rng = simulated(model.family, tows=15).survey, np.random.default_rng(1)
    layout, used = Layout(model, survey, MESH), np.ones(len(survey), bool)
    known = estimable(layout, used)
    problems, start = assembly.problems(layout, known, used), assembly.start(layout, known, used)
    objective = Objective([Marginal(problem) for problem in problems])
    theta = np.array([start.get(each, each.start) - 0.5 * (each.role == "scale") for each in objective.parameters])
    theta += rng.normal(0, 0.2, len(theta))
    value, gradient = objective.move(theta, 1e-12), objective.total(objective.gradients())
    covariance = np.cov(rng.normal(0, 0.2, (len(theta), 50)))
    estimate = Estimate(objective.parameters, theta, covariance, gradient, value, 0, "")
    fit = gd.Fit(Solution(layout, known, problems, Posterior(estimate, objective.marginals)))
    index, density = fit.index(DOMAIN), fit.density(DOMAIN)

    with float64():
        dense, level = (
            Dense(model, survey, [(each.owner, each.name) for each in objective.parameters]),
            np.zeros(2 * YEARS),
        )
        mode, hessian = dense.mode(theta, level)
        plugin = np.asarray(jax.jit(dense.totals)(mode, theta))
        assert value == pytest.approx(dense.laplace(theta, level, mode), abs=1e-7)
        np.testing.assert_allclose(gradient, differences(lambda at: dense.laplace(at, level, mode), theta), atol=1e-5)
        np.testing.assert_allclose([*index["biomass_plugin"], *np.log(index["effective_area"])], plugin, rtol=1e-7)
        tilted = differences(lambda tilt: dense.laplace(theta, tilt / plugin, mode), level)
        np.testing.assert_allclose(
            [*index["biomass"], *np.log(index["effective_area_corrected"])], tilted * plugin, rtol=1e-6
        )

        def derived(u, at):
            log_density, area = dense.log_densities(u, at), DOMAIN.frame["area"].to_numpy()
            biomass, squares = jnp.exp(log_density) @ area, jnp.exp(2 * log_density) @ area
            centre = jnp.exp(log_density) @ (area * DOMAIN.frame["x"].to_numpy()) / biomass
            return jnp.concatenate([jnp.log(biomass), jnp.log(biomass**2 / squares), centre, log_density.ravel()])

        by_u, by_theta = jax.jit(jax.jacfwd(derived, (0, 1)))(mode, theta)
        total = by_theta + by_u @ differences(lambda at: dense.mode(at, level, mode)[0], theta).T
        joint = np.asarray(by_u @ np.linalg.solve(hessian, by_u.T) + total @ covariance @ total.T)

    errors = index[["log_biomass_se", "log_effective_area_se", "centre_x_se"]].to_numpy().T.ravel()
    np.testing.assert_allclose([*errors, *density["log_density_se"]], np.sqrt(np.diag(joint)), rtol=1e-5)
    np.testing.assert_allclose(index["log_covariance"], np.diag(joint, YEARS)[:YEARS], rtol=1e-4)
    np.testing.assert_allclose(fit.index_covariance(DOMAIN), joint[:YEARS, :YEARS], rtol=1e-4)

"""The oracle: a dense Laplace approximation, whose every derivative is by autodiff or by differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from geodelta._jax import float64
from geodelta.model.diagnostics.evidence import Evidence

# Compiling the oracle takes far longer than running it, and these cut that to a third.
_HASTY = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}


def _jit(function):
    try:
        jax.jit(lambda: None, compiler_options=_HASTY).lower().compile()
    except jax.errors.JaxRuntimeError:  # this XLA has no such option
        return jax.jit(function)
    return jax.jit(function, compiler_options=_HASTY)


def matern(mesh, reach, h0=0.0, h1=0.0):
    """The covariance of a field of unit variance, straight from the SPDE's equations."""
    corners = mesh.vertices[mesh.triangles]
    edges = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
    area = np.abs(np.linalg.det(edges[:, :2])) / 2
    adjugate = jnp.array([[(1 + h1**2) / jnp.exp(h0), -h1], [-h1, jnp.exp(h0)]])
    chosen = np.eye(len(mesh.vertices))[mesh.triangles]
    stiffness = jnp.einsum("tia,ab,tjb,t,tiu,tjv->uv", edges, adjugate, edges, 1 / (4 * area), chosen, chosen)
    mass = area @ chosen.sum(axis=1) / 3
    kappa = np.sqrt(8) / reach
    k = kappa**2 * np.diag(mass) + stiffness
    return jnp.linalg.inv(k / mass @ k / (4 * np.pi * kappa**2))


def in_time(kind, steps, rho=0.0):
    step = np.arange(steps)
    lag = np.abs(np.subtract.outer(step, step))
    return {"iid": np.eye(steps), "rw": 1.0 + np.minimum.outer(step, step), "ar1": rho**lag}[kind]


def differences(function, at, step=1e-5):
    return np.array(
        [(function(at + step * axis) - function(at - step * axis)) / (2 * step) for axis in np.eye(len(at))]
    )


class Oracle:
    """A model of ``size`` unknowns u, from two functions of u and of the working values by (part, name).

    ``log_joint`` is the log density of the catches and of u. ``density`` is that at rows with a year and a position.
    """

    def __init__(self, fit, domain, size, log_joint, density):
        self.fit = fit
        self.domain = domain
        self.size = size
        self.area = domain.frame["area"].to_numpy()
        self.estimate = fit._solution.posterior.estimate
        names = [(each.owner, each.name) for each in self.estimate.parameters]
        cells = pd.concat([domain.frame.assign(year=year) for year in fit.years])

        def densities(u, theta):
            return density(u, dict(zip(names, theta, strict=True)), cells).reshape(len(fit.years), -1)

        def joint(u, theta, tilt):
            return tilt @ self.totals(u, theta) - log_joint(u, dict(zip(names, theta, strict=True)))

        def slope(*at):
            value, gradient = jax.value_and_grad(joint)(*at)
            return gradient, (value, gradient)

        self.densities = densities
        self.expansion = _jit(jax.jacfwd(slope, has_aux=True))

    def totals(self, u, theta):
        """Each year's biomass, and then each year's log effective area."""
        density = self.densities(u, theta)
        return jnp.concatenate([density @ self.area, jnp.log((density @ self.area) ** 2 / (density**2 @ self.area))])

    def derived(self, u, theta):
        """Each year's log biomass, log effective area and centre, and then every log density."""
        density = self.densities(u, theta)
        biomass, log_area = self.totals(u, theta).reshape(2, -1)
        centre = density @ (self.area * self.domain.frame["x"].to_numpy()) / biomass
        return jnp.concatenate([jnp.log(biomass), log_area, centre, jnp.log(density).ravel()])

    def laplace(self, theta, tilt, start=None):
        """The negative log of the marginal likelihood, the mode, and the Hessian there."""
        u = np.zeros(self.size) if start is None else start
        for _ in range(20 if start is None else 3):
            hessian, (_, gradient) = self.expansion(u, theta, tilt)
            step = np.linalg.solve(hessian, gradient)
            u = u - step / max(1, np.abs(step).max())
        hessian, (value, _) = jax.tree.map(np.asarray, self.expansion(u, theta, tilt))
        return value + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2, u, hessian

    def assert_agrees(self):
        """In the likelihood and its gradient, the totals and their bias corrections, and every standard error."""
        years = len(self.fit.years)
        theta = self.estimate.theta
        level = np.zeros(2 * years)
        with float64():
            value, mode, hessian = self.laplace(theta, level)
            slopes = differences(lambda at: np.hstack(self.laplace(at, level, mode)[:2]), theta)
            gradient, mode_by_theta = slopes[:, 0], slopes[:, 1:].T
            linearised = _jit(lambda *at: (self.totals(*at), *jax.jacfwd(self.derived, (0, 1))(*at)))
            plugin, by_u, by_theta = map(np.asarray, linearised(mode, theta))
            corrected = plugin * differences(lambda tilt: self.laplace(theta, tilt / plugin, mode)[0], level)
            total = by_theta + by_u @ mode_by_theta
            joint = by_u @ np.linalg.solve(hessian, by_u.T) + total @ self.estimate.covariance @ total.T

        index = self.fit.index(self.domain)
        patches = Evidence(self.fit._solution, self.domain, None, None).rows["patches"]  # which no mesh holds
        errors = index[["log_biomass_se", "log_effective_area_se", "centre_x_se"]].to_numpy().T.ravel()
        of_cells = self.fit.density(self.domain)["log_density_se"]
        assert self.fit.nll == pytest.approx(value, abs=1e-7)
        is_held = (np.diag(self.estimate.covariance) == 0) & (
            theta <= [each.lower for each in self.estimate.parameters]
        )
        pressing = is_held & (gradient > 0)  # against a bound, where the estimate reports no gradient
        np.testing.assert_allclose(self.estimate.gradient, np.where(pressing, 0, gradient), atol=1e-5)
        np.testing.assert_allclose([*index["biomass_plugin"], *np.log(index["effective_area"])], plugin, rtol=1e-7)
        np.testing.assert_allclose(index["biomass"], corrected[:years], rtol=1e-6)
        np.testing.assert_allclose(np.log(index["effective_area_corrected"] / patches), corrected[years:], rtol=1e-6)
        np.testing.assert_allclose([*errors, *of_cells], np.sqrt(np.diag(joint)), rtol=1e-5)
        np.testing.assert_allclose(index["log_covariance"], np.diag(joint, years)[:years], rtol=1e-4)
        np.testing.assert_allclose(self.fit.index_covariance(self.domain), joint[:years, :years], rtol=1e-4)

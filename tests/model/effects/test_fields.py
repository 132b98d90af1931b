"""The fields have the covariance that they claim."""

import numpy as np
import pytest
from cases import empty_tows, square_mesh

import geodelta as gd
from geodelta.laplace.terms import priors
from geodelta.model.fitting.layout import Layout
from geodelta.model.prediction.simulation import _working_values


def test_simulated_fields_have_the_matern_variance_range_and_correlation_in_time():
    from scipy.special import kv

    layout = Layout(gd.Model("poisson", spatial=False, spatiotemporal="ar1"), empty_tows(), square_mesh(27))
    values = _working_values(layout, {"catch": {"C(year)": 0, "range": 35, "spatiotemporal_sd": 0.5, "rho": 0.6}})
    (prior,), rng = priors([layout.parts[0].terms[0]], values), np.random.default_rng(0)
    draws = np.array([prior.sample(rng) for _ in range(600)]).reshape(600, 3, 27, 27)[:, :, 8:19, 8:19]
    lag = np.sqrt(8) * 15 / 35
    assert draws.std() == pytest.approx(0.5, rel=0.08)
    assert np.mean(draws[..., 3:] * draws[..., :-3]) / draws.var() == pytest.approx(lag * kv(1, lag), abs=0.06)
    assert np.mean(draws[:, 1:] * draws[:, :-1]) / draws.var() == pytest.approx(0.6, abs=0.03)


def test_anisotropy_stretches_the_range_by_the_root_of_h():
    layout = Layout(gd.Model("poisson", spatiotemporal="off", anisotropy=True), empty_tows(), square_mesh(41))
    chosen = {"catch": {"C(year)": 0, "range": 25, "spatial_sd": 1}, "shared": {"h0": np.log(2), "h1": 0}}
    (prior,) = priors([layout.parts[0].terms[0]], _working_values(layout, chosen))
    covariance = prior.within.factor.solve(np.eye(41 * 41)[41 * 41 // 2]).reshape(41, 41)
    assert covariance[20, 28] == pytest.approx(covariance[24, 20], rel=0.15)  # twice as far in x as in y

"""Priors and fixed values, against closed forms and a dense Gaussian likelihood."""

import pickle
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from latent import Regression, coefficient, fit, noise, scale
from scipy import optimize

from geodelta._jax import float64
from geodelta.laplace import penalty
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.objective import Objective
from geodelta.laplace.parameters import CORRELATION, IDENTITY, LOG, ONE_TO_TWO, bounded, pick

LEVEL = np.arange(48) // 4
X = np.cos(np.arange(48.0))
PARAMETERS = {
    "mean": coefficient(),
    "slope": coefficient("slope"),
    "noise": noise(),
    "sd": scale(),
    "ratio": bounded("a", "ratio", "shape", LOG, start=1, lower=0.01, upper=100),
}


def exponential(value):
    return jnp.log(3.0) - 3 * value


def inverse_exponential(value):
    """Its mode is 2."""
    return jnp.log(4.0) - 2 * jnp.log(value) - 4 / value


def normal(value):
    return -((value / 0.2) ** 2) / 2


def regression(seed=0, spread=1.0, owner="a", shared=(), **changes):
    """``changes`` has, by a parameter's name, what to replace in it."""
    rng = np.random.default_rng(seed)
    errors = rng.normal(0, 0.5, (12, 4))
    errors -= errors.mean(axis=1, keepdims=True)
    y = 1 + 0.5 * X + rng.normal(0, spread, 12)[LEVEL] + errors.ravel()
    own = {
        name: replace(each, owner="a" if name in shared else owner, **changes.get(name, {}))
        for name, each in PARAMETERS.items()
    }
    columns = {own["mean"]: np.ones(48), own["slope"]: X}
    return Regression(y, columns, {own["sd"]: LEVEL}, (own["noise"],), ratio=own["ratio"])


def assert_equals_brute_force(estimate, *regressions):
    free = np.array([each.fixed is None for each in estimate.parameters])
    estimated = [each for each in estimate.parameters if each.fixed is None]
    fixed = {each: each.link.working(each.fixed) for each in estimate.parameters if each.fixed is not None}

    def objective(theta):
        values = fixed | dict(zip(estimated, theta, strict=True))
        with float64():
            log_prior = sum(float(each.prior(each.link.natural(values[each]))) for each in values if each.prior)
        return sum(each.exact(values) for each in regressions) - log_prior

    best = optimize.minimize(objective, estimate.theta[free] + 0.1)
    hessian = optimize.approx_fprime(best.x, lambda at: optimize.approx_fprime(at, objective, 1e-4), 1e-4)
    covariance = np.linalg.inv(hessian)
    units = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert not estimate.failure
    assert estimate.value == pytest.approx(sum(each.exact(estimate.values) for each in regressions), abs=1e-6)
    assert estimate.value + penalty.total_penalty(estimate.parameters, estimate.values) == pytest.approx(
        best.fun, abs=1e-6
    )
    np.testing.assert_allclose(estimate.theta[free], best.x, atol=1e-3)
    np.testing.assert_allclose(estimate.covariance[np.ix_(free, free)] / units, covariance / units, atol=0.01)
    assert {each: estimate.values[each] for each in fixed} == fixed
    assert not estimate.covariance[~free].any() and not estimate.gradient[~free].any()


@pytest.mark.parametrize("link", [IDENTITY, LOG, CORRELATION, ONE_TO_TWO])
def test_a_link_gives_numpy_for_numpy_and_jax_for_jax(link):
    natural = link.natural(np.array([0.3]))
    for result in natural, link.working(natural):
        assert type(result) is np.ndarray and result.dtype == np.float64
    assert link.working(natural) == pytest.approx(0.3)
    assert jax.jit(link.natural)(0.3) == pytest.approx(natural[0])


def test_a_prior_and_a_fixed_value_are_no_part_of_identity():
    changed = replace(scale(), prior=exponential, fixed=2.0)
    assert {changed} == {scale()}
    assert pickle.loads(pickle.dumps(scale())).link.natural(0.0) == 1


def test_a_normal_prior_on_a_mean_gives_the_conjugate_posterior():
    y = np.array([0.3, 1.1, 0.7])
    estimate = fit(Regression(y, {replace(coefficient(), prior=normal): np.ones(3)}, {}, (replace(noise(), fixed=1),)))
    assert estimate.theta[0] == pytest.approx(y.sum() / (3 + 25))
    assert estimate.covariance[0, 0] == pytest.approx(1 / (3 + 25))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"sd": {"prior": exponential}, "ratio": {"prior": inverse_exponential}},
        {"slope": {"prior": normal}, "noise": {"prior": exponential}},
        {"slope": {"fixed": -1.0}},
        {"mean": {"fixed": 0.0}, "slope": {"fixed": 0.0}},
        {"noise": {"fixed": 0.2}, "ratio": {"fixed": 5}},
        {"sd": {"fixed": 0.3, "prior": exponential}, "mean": {"prior": normal}},
    ],
)
def test_estimates_and_errors_equal_brute_force(changes):
    model = regression(**changes)
    assert_equals_brute_force(fit(model), model)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_shared_parameter_has_its_prior_counted_once(threads):
    changes = {"shared": ("sd", "ratio"), "sd": {"prior": exponential}, "ratio": {"fixed": 1.5}}
    models = [regression(seed, owner=owner, **changes) for seed, owner in enumerate("ab")]
    assert_equals_brute_force(fit(*models, threads=threads), *models)


@pytest.mark.parametrize("value", [1e-5, 1e-3, 0.01, 1e5])
@pytest.mark.parametrize("spread", [0.0, 1.0])
def test_a_fixed_scale_keeps_its_term_and_is_never_at_a_limit(spread, value):
    estimate = fit(regression(spread=spread, sd={"fixed": value}))
    held = estimate.parameters[estimate.parameters.index(scale())]
    assert not estimate.failure
    assert estimate.values[held] == np.log(value)
    assert not held.at_limit(estimate.values[held]) and not held.vanishes(estimate.values[held])


def test_with_everything_fixed_the_value_is_the_likelihood_there():
    model = regression(**{name: {"fixed": 0.7} for name in PARAMETERS})
    estimate = fit(model)
    assert (estimate.failure, estimate.steps) == ("", 0)
    assert estimate.value == pytest.approx(model.exact(estimate.values))
    assert not estimate.covariance.any()


def test_a_vanished_term_has_its_least_penalties():
    plain = fit(regression(spread=0.0))
    model = regression(spread=0.0, sd={"prior": exponential}, ratio={"prior": inverse_exponential})
    estimate = fit(model)
    assert [each.name for each in estimate.parameters] == ["mean", "slope", "noise"]
    assert estimate.value == pytest.approx(plain.value, abs=1e-5)
    least = -float(exponential(1e-3) + inverse_exponential(2.0))
    assert penalty.total_penalty(model.problem().parameters, estimate.values) == pytest.approx(least, abs=1e-5)


def test_a_fixed_shape_leaves_with_the_only_term_that_used_it():
    estimate = fit(regression(spread=0.0, ratio={"fixed": 2.0}))
    assert [each.name for each in estimate.parameters] == ["mean", "slope", "noise"]


def test_a_start_that_the_prior_rules_out_is_a_failure_that_names_it():
    estimate = fit(regression(sd={"prior": lambda value: jnp.log(value - 1)}))
    assert estimate.failure == "the prior of sd (a) is not finite"


def test_a_fixed_parameter_costs_no_column_of_the_hessian(monkeypatch):
    def moves(model):
        objective = Objective([Marginal(model.problem())])
        theta = pick(fit(model).values, objective.parameters)
        objective.move(theta, 1e-10)
        seen = []
        with monkeypatch.context() as patch:
            patch.setattr(Marginal, "_expand", lambda *given, move=Marginal._expand: seen.append(1) or move(*given))
            objective.hessians(theta)
        return len(seen)

    assert moves(regression(noise={"fixed": 0.5}, ratio={"fixed": 1})) == moves(regression()) - 2


def test_without_a_prior_no_penalty_is_compiled(monkeypatch):
    monkeypatch.setattr(penalty, "_derivatives", None)
    assert not fit(regression(spread=0.0, noise={"fixed": 0.5})).failure

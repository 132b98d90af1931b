"""Each tuning constant of the optimiser, on a small problem that goes worse without it."""

from collections import Counter
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import jax.numpy as jnp
import numpy as np
import pytest
from latent import Regression, coefficient, fit, gaussian, noise, scale
from scipy.optimize import approx_fprime

from geodelta.laplace import descent, hessian, joint, marginal, mode, optimise, steps
from geodelta.laplace.descent import Descent, Proposal
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.objective import Objective
from geodelta.laplace.parameters import Parameter

LEVEL = np.arange(48) // 4
KNOWN_MEAN = replace(coefficient(), fixed=0.0)
KNOWN_NOISE = replace(noise(), fixed=1.0)


def poisson(dispersion, eta, datum):
    return datum[0] * eta[0] - jnp.exp(eta[0])


def bernoulli(dispersion, eta, datum):
    return datum[0] * eta[0] - jnp.logaddexp(0, eta[0])


def sample(density, *, seed=0, mean=1.0, spread=1.0, start=0.5, size=4):
    """Twelve groups of this size, whose standard deviation is ``spread`` and is first guessed as ``start``."""
    rng = np.random.default_rng(seed)
    level = np.arange(12 * size) // size
    x = np.cos(np.arange(len(level)))
    eta = mean + 0.5 * x + rng.normal(0, spread, 12)[level]
    if density is gaussian:
        y = rng.normal(eta, 0.5)
    elif density is poisson:
        y = rng.poisson(np.exp(eta))
    else:
        y = rng.random(len(x)) < 1 / (1 + np.exp(-eta))
    columns = {coefficient(): np.ones(len(x)), coefficient("slope"): x}
    return Regression(y, columns, {scale(start=start): level}, (noise(),) if density is gaussian else (), density)


def scale_alone(variance, start):
    """Its only free parameter is a scale, whose square has this estimate."""
    y = np.sqrt(variance + 1 / 4) * (-1.0) ** LEVEL
    return Regression(y, {KNOWN_MEAN: np.ones(48)}, {scale(start=start): LEVEL}, (KNOWN_NOISE,))


def level_at_start(curvature):
    """Its only free parameter starts where the objective has no slope, and this curvature."""
    free = Parameter("a", "free", "dispersion", lower=-1, upper=1, prior=lambda value: -curvature * value**2 / 2)
    return Regression(np.ones(2), {KNOWN_MEAN: np.ones(2)}, {}, (free,), poisson)


PROBLEMS = {
    "gaussian": sample(gaussian),
    "counts": sample(poisson),
    "large counts": sample(poisson, mean=8),
    "vast counts": sample(poisson, mean=18),
    "large counts with no term": replace(sample(poisson, mean=8), groups={}),
    "a vague scale": sample(gaussian, spread=0, seed=1),
    "a scale of zero": sample(bernoulli, spread=0, seed=1),
    "a start near zero": sample(poisson, start=0.002),
    "a start near a scale of zero": sample(bernoulli, start=0.002),
    "a start far too high": sample(bernoulli, start=300),
    "a start that creeps down": sample(bernoulli, start=250),
    "binary pairs": sample(bernoulli, spread=3, size=2),
    "separated": sample(bernoulli, mean=30),
    "a scale not worth having": scale_alone(1e-4, start=0.001),
    "a slight dip": level_at_start(-0.01),
    "a maximum": level_at_start(-1.0),
}


def outcome(problem, module=None, **constants):
    """The estimate, and the work that it took, with these of a module's constants changed."""
    work = Counter()
    with pytest.MonkeyPatch.context() as patch:
        for name, value in constants.items():
            patch.setattr(module, name, value)
        for name, method in ("factorise", joint.Joint.factorise), ("at", joint.Joint.at):
            patch.setattr(joint.Joint, name, lambda *given, n=name, m=method: work.update([n]) or m(*given))
        estimate = fit(PROBLEMS[problem])
    return SimpleNamespace(
        **vars(estimate),
        errors=np.sqrt(np.diag(estimate.covariance)),
        factorisations=work["factorise"],
        evaluations=work["at"],
    )


usual = cache(outcome)


def begun(model):
    objective = Objective([Marginal(model.problem())])
    theta = np.array([np.clip(each.start, *each.span) for each in objective.parameters])
    return Descent(objective, theta, lambda value: None)


@pytest.mark.parametrize(
    ("module", "name", "without", "problem", "failure"),
    [
        (descent, "_REACH", 1e99, "large counts with no term", "short of an optimum"),
        (descent, "_TRIALS", 1, "a start near zero", "short of an optimum"),
        (descent, "_SHRINK", 1.01, "a start near zero", "short of an optimum"),
        (descent, "_FOLD", 1, "a vague scale", "short of an optimum"),
        (optimise, "_ROUNDS", 1, "a start far too high", "short of an optimum"),
        (optimise, "_LAST_STEPS", 0, "gaussian", "short of an optimum"),
        (optimise, "_SADDLE", 0, "a slight dip", "not positive definite"),
        (hessian, "_CLOSE_ENOUGH", np.inf, "binary pairs", "not positive definite"),
        (mode, "_NEWTON_STEPS", 10, "vast counts", "did not settle"),
        (mode, "_HALVINGS", 1, "large counts", "no Newton step"),
    ],
)
def test_a_sound_fit_fails_without(module, name, without, problem, failure):
    assert not usual(problem).failure
    assert failure in outcome(problem, module, **{name: without}).failure


@pytest.mark.parametrize(
    ("module", "name", "without", "problem", "work"),
    [
        (descent, "_MEMORY", 0, "binary pairs", "steps"),
        (descent, "_TYPICAL_SE", np.inf, "a vague scale", "factorisations"),
        (descent, "_CAUTION", 1e12, "separated", "steps"),
        (descent, "_LEAP", np.inf, "a start near a scale of zero", "steps"),
        (descent, "_ROUGH", 1e-9, "counts", "evaluations"),
        (descent, "_OF_GAIN", 0, "counts", "evaluations"),
        (optimise, "_NEAR", 0, "counts", "steps"),
        (optimise, "_NEAR", 10, "a vague scale", "factorisations"),
        (optimise, "_THERE", 0, "counts", "steps"),
        (optimise, "_ACCEPTABLE", 1e-7, "separated", "steps"),
        (optimise, "_ACROSS", steps.LEVEL, "separated", "steps"),
        (optimise, "_VAGUE", np.inf, "a start far too high", "steps"),
        (optimise, "_LAST_STEPS", 999, "a start far too high", "steps"),
        (steps, "_LONGEST", np.inf, "a start far too high", "factorisations"),
        (steps, "_DAMPING", -np.inf, "binary pairs", "factorisations"),
        (hessian, "_SEPARATED", np.inf, "separated", "factorisations"),
        (hessian, "_TOLERANCE", 1e-14, "counts", "evaluations"),
        (mode, "_CONJUGATE_STEPS", 0, "counts", "factorisations"),
        (mode, "_CONJUGATE_GAIN", 1e-30, "binary pairs", "factorisations"),
        (mode, "_ROUNDING", 0, "vast counts", "evaluations"),
    ],
)
def test_a_fit_takes_more_work_without(module, name, without, problem, work):
    changed = outcome(problem, module, **{name: without})
    assert not usual(problem).failure
    assert getattr(changed, work) > getattr(usual(problem), work)


@pytest.mark.parametrize(
    ("module", "name", "without", "problem"),
    [
        (descent, "_SMALL", 0, "a scale of zero"),
        (descent, "_WORTH", 0, "a scale not worth having"),
        (optimise, "_STALE", np.inf, "a start that creeps down"),
    ],
)
def test_an_empty_term_stays_in_the_model_without(module, name, without, problem):
    changed = outcome(problem, module, **{name: without})
    assert scale() not in usual(problem).parameters
    assert scale() in changed.parameters
    assert changed.value == pytest.approx(usual(problem).value, abs=1e-3)


@pytest.mark.parametrize("step", [1, 1e-14])
def test_a_longer_or_shorter_difference_spoils_the_standard_errors(step):
    best = usual("gaussian")

    def exact(theta):
        return PROBLEMS["gaussian"].exact(dict(zip(best.parameters, theta, strict=True)))

    curvature = approx_fprime(best.theta, lambda theta: approx_fprime(theta, exact, 1e-4), 1e-4)
    errors = np.sqrt(np.diag(np.linalg.inv(curvature)))
    assert best.errors == pytest.approx(errors, rel=0.005)
    assert outcome("gaussian", hessian, _STEP=step).errors != pytest.approx(errors, rel=0.02)


def test_a_maximum_is_not_taken_for_a_minimum():
    assert "not positive definite" in usual("a maximum").failure
    assert not outcome("a maximum", optimise, _SADDLE=-np.inf).failure


def test_a_fit_with_no_optimum_ends_when_its_steps_are_spent():
    exact = Regression(np.zeros(2), {KNOWN_MEAN: np.ones(2)}, {}, (replace(noise(), lower=-np.inf),))
    estimate = fit(exact)
    later = (optimise._ROUNDS - 1) * optimise._LATER_STEPS
    assert estimate.failure
    assert estimate.steps == optimise._FIRST_STEPS + later + optimise._ROUNDS * optimise._LAST_STEPS


def test_near_is_too_far_to_compare_two_models_and_nearer_is_not():
    position = begun(PROBLEMS["gaussian"])
    position.run(optimise._NEAR, 20)
    assert position.value > usual("gaussian").value + optimise._ACCEPTABLE
    position.run(optimise._NEARER, 20)
    assert position.value < usual("gaussian").value + optimise._ACCEPTABLE


def test_a_scale_that_is_well_determined_is_not_tried_at_zero(monkeypatch):
    position = begun(scale_alone(1.0, start=1.1))
    hessians = position.objective.hessians(position.theta)
    assert optimise._sliding(position, hessians) is None
    monkeypatch.setattr(optimise, "_VAGUE", 0)
    assert optimise._sliding(position, hessians) == scale()


def test_a_step_that_rounding_leaves_short_of_a_bound_lands_on_it(monkeypatch):
    def vanishes(start):
        position = begun(scale_alone(-0.1, start))
        assert position._take(Proposal(position.objective.lower - position.theta, 0.0, True))
        return bool(position.vanished)

    starts = np.linspace(0.3, 3, 8)
    assert all(map(vanishes, starts))
    monkeypatch.setattr(descent, "_SNAP", 0)
    assert not all(map(vanishes, starts))


def test_a_value_that_is_out_by_a_hair_does_not_block_the_last_step(monkeypatch):
    def steps_on():
        position = begun(scale_alone(1.0, start=1.00001))
        position.value -= 5e-8
        return position._take(position.propose(position.objective.curvatures()))

    assert steps_on()
    monkeypatch.setattr(descent, "_NOISE", 0)
    assert not steps_on()


def test_a_leap_that_promises_no_gain_still_has_a_mode_that_can_be_found(monkeypatch):
    def leaps():
        position = begun(scale_alone(1.0, start=0.002))
        proposal = position.propose(position.objective.curvatures())
        assert proposal.gain == 0
        return position._take(proposal)

    monkeypatch.setattr(mode, "_NEWTON_STEPS", 5)
    assert leaps()
    monkeypatch.setattr(descent, "_FINE", 0)
    assert not leaps()


def test_a_step_to_the_same_height_across_the_valley_is_cut_short(monkeypatch):
    def fall():
        position = begun(Regression(np.ones(2), {coefficient(): np.ones(2)}, {}, (KNOWN_NOISE,)))
        before = position.value
        position._take(Proposal(np.array([2.0, 0.0]), 4.0, False))
        return before - position.value

    assert fall() > 0.9
    monkeypatch.setattr(descent, "SUFFICIENT", 0)
    assert fall() == pytest.approx(0)


def test_a_rough_mode_gives_a_rough_value_until_it_is_settled():
    position = begun(PROBLEMS["counts"])
    rough = position.value
    position.settle()
    exact = position.objective.move(position.theta, marginal.ACCURATE / 1e6)
    assert abs(position.value - exact) < 1e-10 < abs(rough - exact)

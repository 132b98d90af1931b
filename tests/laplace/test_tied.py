"""Fits that are tied by profiles, against one fit of all their problems together."""

from dataclasses import replace

import numpy as np
import pytest
from latent import Regression, coefficient, fit, noise, scale

from geodelta.laplace.marginal import Marginal
from geodelta.laplace.optimise import minimise
from geodelta.laplace.posterior import Posterior, Slope
from geodelta.laplace.tied import minimise_tied

LEVEL = np.arange(48) // 4
X = np.cos(np.arange(48))


def sample(seed, *, spread=1.0, shared=(), apart=False, prior=None):
    """With ``apart``, the parameters that are not shared get an owner of their own, as one joint fit needs."""

    def owner(name):
        return str(seed) if apart and name not in shared else "a"

    rng = np.random.default_rng(seed)
    effects = rng.normal(0, 1, 12)[LEVEL] * spread
    errors = rng.normal(0, 0.4 + 0.1 * (seed % 3), 48)
    if not spread:
        errors -= np.bincount(LEVEL, errors)[LEVEL] / 4
    columns = {coefficient(owner=owner("mean")): np.ones(48), coefficient("slope", owner=owner("slope")): X}
    sd = replace(scale(owner=owner("sd")), prior=prior)
    return Regression(seed + 0.5 * X + effects + errors, columns, {sd: LEVEL}, (noise(owner=owner("noise")),))


def tied(regressions, shared):
    fits = [[each.problem()] for each in regressions]
    common = [each for each in fits[0][0].parameters if each.name in shared]
    found, failure = minimise_tied(fits, [{}] * len(fits), common, report=lambda *_: None)
    return [estimate for estimate, _ in found], failure


def narrow(sd):
    return -10 * sd


@pytest.mark.parametrize(
    ("shared", "spreads", "prior"),
    [
        ((), (1, 2, 0.5), None),
        (("sd",), (1, 2, 0.5), None),
        (("slope", "noise"), (1, 2, 0.5), None),
        (("sd", "slope", "noise"), (1, 2, 0.5), None),
        (("sd",), (1, 2, 0.5), narrow),
        (("noise",), (1, 0, 0.5), None),
        (("sd", "noise"), (0, 0, 0), None),
    ],
    ids=["none", "a scale", "a coefficient", "three", "a prior counts once", "one term vanishes", "all vanish"],
)
def test_tied_fits_equal_one_joint_fit(shared, spreads, prior):
    options = [{"spread": spread, "shared": shared, "prior": prior} for spread in spreads]
    estimates, failure = tied([sample(seed, **own) for seed, own in enumerate(options)], shared)
    joint = fit(*(sample(seed, **own, apart=True) for seed, own in enumerate(options)))
    assert not any([failure, joint.failure, *(each.failure for each in estimates)])
    assert sum(each.value for each in estimates) == pytest.approx(joint.value, abs=1e-3)
    for seed, (estimate, spread) in enumerate(zip(estimates, spreads, strict=True)):
        assert ("sd" in {each.name for each in estimate.parameters}) == (spread > 0)
        twins = [each if each.name in shared else replace(each, owner=str(seed)) for each in estimate.parameters]
        places = [joint.parameters.index(each) for each in twins]
        errors = np.sqrt(np.diag(joint.covariance))[places]
        np.testing.assert_allclose(estimate.theta / errors, joint.theta[places] / errors, atol=0.01)
        scales = np.outer(errors, errors)
        np.testing.assert_allclose(
            estimate.covariance / scales, joint.covariance[np.ix_(places, places)] / scales, atol=0.02
        )


def test_the_work_for_each_fit_does_not_grow_with_their_number(monkeypatch):
    moves = []
    monkeypatch.setattr(Marginal, "move", lambda *given, move=Marginal.move: moves.append(1) or move(*given))
    each = []
    for count in (6, 24):
        moves.clear()
        tied([sample(seed) for seed in range(count)], ["sd"])
        each.append(len(moves) / count)
    assert each[1] < 1.25 * each[0]


def test_a_fit_that_cannot_start_fails_alone():
    broken = replace(sample(2), y=np.full(48, np.inf))
    estimates, failure = tied([sample(0), sample(1), broken], ["sd"])
    assert [failure, *(each.failure for each in estimates)] == ["", "", "", "the likelihood is not finite"]
    np.testing.assert_allclose(estimates[0].theta, tied([sample(0), sample(1)], ["sd"])[0][0].theta, atol=1e-3)


def test_an_observations_pull_is_what_its_weight_does_to_a_quantity():
    """The quantity is the mean of the first group. Variances are held, as their pulls are of a smaller order."""
    held = [replace(scale(), fixed=1.0), replace(noise(), fixed=0.5)]
    problem = replace(sample(0).problem(), table=held)
    (term,) = problem.terms

    def posterior(weights):
        return Posterior(*minimise([replace(problem, weights=weights)], {}, report=lambda *_: None))

    def quantity(weights):
        found = posterior(weights)
        return found.estimate.theta[0] + found.modes[term][0, 0]

    slopes = [Slope(term, 0, np.array([0]), np.eye(12, 1))]
    ((pulls, variances),) = posterior(None).pulls(slopes, np.eye(4, 1))
    for row in (0, 3, 20):
        step = 0.01 * np.eye(48)[row]
        assert pulls[row] == pytest.approx((quantity(1 + step) - quantity(1 - step)) / 0.02, abs=2e-4)
    reach = 1 / (1 + 4 / 0.5**2)  # the variance of a group's effect, given the coefficients
    np.testing.assert_allclose(variances[:4], reach**2 * (4 - 16 * reach), rtol=0.2)

"""The short cuts for large problems, forced on a small one and held against the plain way."""

from collections import Counter
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from cases import simulated, square_mesh

import geodelta as gd
from geodelta.laplace import cholesky, descent, hessian, marginal, mode, probing
from geodelta.laplace.joint import Joint
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.optimise import minimise
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import posed

SINGLE = (marginal, "_HEAVY", 0)
PROBES = (marginal, "_WORTH_PROBING", 0)


@cache
def problem(spatiotemporal="ar1"):
    survey = simulated("negative_binomial", years=tuple(range(2001, 2007)), tows=300).survey
    layout = Layout(gd.Model("negative_binomial", spatiotemporal=spatiotemporal), survey, square_mesh(9))
    return posed(layout, np.ones(len(survey), bool))


def outcome(*changes, threads=1):
    """The estimate, and the factors that it took by their precision."""
    factors = Counter()
    factorise = Joint.factorise

    def counted(joint, curvature, precision):
        factors[np.dtype(precision).name] += 1
        return factorise(joint, curvature, precision)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Joint, "factorise", counted)
        for change in changes:
            patch.setattr(*change)
        estimate, (last,) = minimise(problem().problems, problem().start, threads=threads, report=lambda *_: None)
    assert not estimate.failure
    assert last.expansion.factor.dtype == np.float64
    return SimpleNamespace(**vars(estimate), errors=np.sqrt(np.diag(estimate.covariance)), factors=factors)


plain = cache(outcome)


def assert_same_fit(found, errors):
    assert found.value == pytest.approx(plain().value, abs=1e-4)
    assert np.abs((found.theta - plain().theta) / plain().errors).max() < 0.01
    np.testing.assert_allclose(found.errors, plain().errors, rtol=errors)


def test_single_precision_gives_the_same_fit_with_only_the_last_steps_in_double():
    found = outcome(SINGLE)
    assert_same_fit(found, errors=0.02)
    assert found.factors["float64"] <= 2 < found.factors["float32"]


def test_rounding_that_is_too_large_ends_single_precision():
    found = outcome(SINGLE, (marginal, "_MOST_ROUNDING", 0))
    assert_same_fit(found, errors=0.02)
    assert 0 < found.factors["float32"] <= 3 < found.factors["float64"]  # those of the first mode alone


def test_differences_that_rounding_spoils_are_taken_again_in_double():
    found = outcome(SINGLE, (hessian, "_ROUGH_STEP", 1e-7))
    assert_same_fit(found, errors=0.02)
    assert found.factors["float64"] > 5


def test_the_measure_of_rounding_is_above_the_error_but_not_vastly():
    (own,) = problem().problems
    exact = Marginal(own).move(dict(zip(plain().parameters, plain().theta, strict=True)))
    rough = exact.joint.factorise(exact.mode.observations.hessian, np.float32)
    error = abs(rough.log_determinant - exact.factor.log_determinant) / 2
    assert exact.rounding == 0 < error < 10 * exact.joint.rounding(exact.mode, rough) < 1e-2


@pytest.mark.parametrize("precision", [(), (SINGLE,)])
def test_probes_give_the_standard_errors_with_fewer_factors(precision):
    lenient = (hessian, "_CLOSE_ENOUGH", 0.2)  # in so small a problem, the coefficients do matter to T
    found = outcome(PROBES, lenient, (probing, "_PROBES", 512), *precision)
    assert_same_fit(found, errors=0.04)
    assert found.factors.total() < outcome(lenient, *precision).factors.total()


def singular(*_):
    raise np.linalg.LinAlgError


@pytest.mark.parametrize("fault", [(hessian, "_PROBED_ERROR", 1e-6), (probing, "Factor", singular)])
def test_probes_that_are_too_noisy_or_fail_give_way_to_differences(fault):
    assert_same_fit(outcome(PROBES, fault), errors=1e-4)


def test_a_draft_is_mended_where_it_is_noisy_and_refused_where_its_coefficients_are_wrong():
    draft = hessian._Draft(np.eye(3), [np.array([0.0, 0.0, 1.0])])
    probe = np.array([1.0, 0.0, 0.0])
    exact = np.diag([1.0, 1.0, 1.1])
    mended = hessian._mended(draft, 0 * probe, 1, lambda direction: exact @ direction)
    np.testing.assert_allclose(mended, exact)
    assert hessian._mended(draft, probe, 1, lambda direction: np.diag([1.1, 1.0, 1.0]) @ direction) is None


@pytest.mark.parametrize("spatiotemporal", ["ar1", "iid"])
def test_the_probes_estimate_the_dense_traces_within_their_own_errors(spatiotemporal):
    (own,) = problem(spatiotemporal).problems
    expansion = Marginal(own).move(
        {each: problem(spatiotemporal).start.get(each, each.start) for each in own.parameters}
    )
    directions = 0.1 * np.eye(len(own.parameters))[:, len(own.coefficients) :]

    def dense(at):
        return own.plan.matrix(own.hessian(at.joint.priors, at.mode.observations.hessian)).toarray()

    here = dense(expansion)
    changes = [np.linalg.solve(here, dense(expansion.nearby(1e-5 * each)) - here) / 1e-5 for each in directions.T]
    exact = -np.einsum("iab,jba->ij", changes, changes) / 2
    found = probing.probed(expansion, directions)
    scores = (found.missing - exact) / np.linalg.norm(found.errors, axis=0)
    assert 0.3 < np.sqrt(np.mean(scores**2)) < 2


def test_the_approach_from_a_cold_start_finds_the_same_mode():
    assert_same_fit(outcome((mode, "_A_STEP", 5)), errors=1e-3)


def test_threads_change_no_bit_of_the_result():
    changes = SINGLE, PROBES, (cholesky, "_THREADED", 0)
    one, three = (outcome(*changes, threads=count) for count in (1, 3))
    np.testing.assert_array_equal(one.theta, three.theta)
    np.testing.assert_array_equal(one.covariance, three.covariance)


def test_a_rough_mode_in_one_of_the_last_steps_does_not_block_the_next():
    changes = PROBES, (hessian, "_CLOSE_ENOUGH", 0.2), (probing, "_PROBES", 512)
    assert outcome(*changes).factors.total() < outcome(*changes, (descent, "_OF_MODE", 0)).factors.total()

import numpy as np
import pytest

from geodelta.laplace import steps

LINEAR = np.array([True, True, False, True, False])
NO_COEFFICIENTS = np.zeros(2, bool)


@pytest.fixture
def hessian():
    root = np.random.default_rng(0).normal(size=(5, 9)) * np.array([1e4, 1, 3, 1e-3, 3])[:, None]
    return root @ root.T


def test_a_sound_hessian_gives_the_plain_newton_step_and_inverse(hessian):
    step = np.array([1e-4, 2, 0.3, 500, -0.4])
    np.testing.assert_allclose(steps.newton_step(-hessian @ step, hessian, LINEAR), step, rtol=1e-8)
    np.testing.assert_allclose(steps.covariance(hessian, LINEAR), np.linalg.inv(hessian), rtol=1e-8)


def test_flat_or_negative_curvature_still_gives_a_short_step_downhill():
    step = steps.newton_step(np.array([3.0, -5.0]), np.diag([0.0, -10.0]), NO_COEFFICIENTS)
    np.testing.assert_allclose(step, [-1, 0.5])


def test_a_correction_reproduces_the_observed_change(hessian):
    step = np.linalg.solve(hessian, np.ones(5))
    np.testing.assert_allclose(steps.corrected(hessian * 2, [(step, np.ones(5))]) @ step, np.ones(5))


def test_a_flat_direction_has_a_standard_error_of_ten(monkeypatch):
    flat = np.diag([4.0, 1e-12])
    assert np.diag(steps.covariance(flat, NO_COEFFICIENTS)) == pytest.approx([0.25, 100])
    monkeypatch.setattr(steps, "FLAT", 0)
    assert steps.covariance(flat, NO_COEFFICIENTS)[1, 1] > 1e11


@pytest.mark.parametrize(("level", "expected"), [(steps.LEVEL, [0, 1]), (0, [1, 1]), (steps.FLAT, [0, 0.01])])
def test_a_step_follows_a_gentle_slope_but_not_rounding(monkeypatch, level, expected):
    monkeypatch.setattr(steps, "LEVEL", level)
    step = steps.newton_step(np.array([-1e-12, -1e-4]), np.diag([1e-13, 1e-4]), NO_COEFFICIENTS)
    assert step == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "compute"),
    [
        ("TINY", lambda: steps.axes(np.zeros((1, 1)))),
        ("_COLLINEAR", lambda: steps.axes(np.ones((2, 2)))),
        ("_STILL", lambda: steps.corrected(np.eye(2), [(np.zeros(2), np.zeros(2))])),
    ],
)
def test_nothing_is_divided_by_zero(monkeypatch, name, compute):
    assert np.isfinite(compute()).all()
    monkeypatch.setattr(steps, name, -1)
    with np.errstate(all="raise"), pytest.raises(FloatingPointError):
        compute()

import numpy as np
import pytest

from geodelta.laplace import steps

LINEAR = np.array([True, True, False, True, False])


@pytest.fixture
def hessian():
    root = np.random.default_rng(0).normal(size=(5, 9)) * np.array([1e4, 1, 3, 1e-3, 3])[:, None]
    return root @ root.T


def test_a_sound_hessian_gives_the_plain_newton_step_and_inverse(hessian):
    step = np.array([1e-4, 2, 0.3, 500, -0.4])
    np.testing.assert_allclose(steps.newton_step(-hessian @ step, hessian, LINEAR), step, rtol=1e-8)
    np.testing.assert_allclose(steps.covariance(hessian, LINEAR), np.linalg.inv(hessian), rtol=1e-8)


def test_flat_or_negative_curvature_still_gives_a_short_step_downhill():
    step = steps.newton_step(np.array([3.0, -5.0]), np.diag([0.0, -10.0]), np.zeros(2, bool))
    np.testing.assert_allclose(step, [-1, 0.5])


def test_a_correction_reproduces_the_observed_change(hessian):
    step = np.linalg.solve(hessian, np.ones(5))
    np.testing.assert_allclose(steps.corrected(hessian * 2, [(step, np.ones(5))]) @ step, np.ones(5))

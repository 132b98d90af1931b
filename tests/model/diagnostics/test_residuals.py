"""Residuals."""

from cases import simulated, square_mesh

import geodelta as gd


def test_residuals_show_the_wrong_family():
    survey = simulated("negative_binomial").survey
    right, wrong = (
        gd.Model(name).fit(survey, square_mesh()).residuals()["residual"].std()
        for name in ("negative_binomial", "poisson")
    )
    assert abs(right - 1) < 0.1 < wrong - 1.2

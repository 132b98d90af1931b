"""New surveys, from a fit or from chosen parameters."""

import numpy as np
import pytest
from cases import TRUTH, empty_tows, square_mesh

import geodelta as gd


def test_simulations_under_fitted_fields_resemble_the_survey_and_under_new_ones_do_not(precise):
    def likeness(fields):
        surveys = precise.simulate(20, fields=fields)
        return np.mean([each.frame["catch"].corr(precise.survey.frame["catch"], method="spearman") for each in surveys])

    assert likeness("fitted") > likeness("new") + 0.2
    assert precise.simulate(seed=3)[0].frame.equals(precise.simulate(seed=3)[0].frame)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rnage": 3}, "no parameter 'rnage'"),
        ({"range": -1}, "cannot be -1"),
        ({"C(year)": [1, 2]}, "has 3 coefficients"),
    ],
)
def test_bad_parameters_for_a_simulation_are_named(change, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.simulate(gd.Model("poisson"), empty_tows(), square_mesh(), {"catch": TRUTH["poisson"]["catch"] | change})

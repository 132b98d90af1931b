"""The front of a fit."""

import pickle

import pandas as pd
import pytest
from cases import as_survey, fitted, simulated, square_domain, square_mesh

import geodelta as gd

DOMAIN = square_domain()


def test_editing_the_survey_afterwards_does_not_reach_the_fit():
    survey = as_survey(simulated("poisson").survey.frame)
    fit = gd.Model("poisson", "1 + warmth", spatiotemporal="off").fit(survey, square_mesh())
    before = pickle.dumps(fit)
    survey.frame["warmth"] *= 10
    pd.testing.assert_frame_equal(fit.index(DOMAIN), pickle.loads(before).index(DOMAIN))


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.index(),
        lambda fit: fit.range_edges(DOMAIN.frame),
        lambda fit: fit.range_edges(DOMAIN, quantiles="a"),
        lambda fit: fit.density(DOMAIN, years="2002"),
        lambda fit: fit.save("unwritten", domain=DOMAIN.frame),
        lambda fit: fit.residuals(seed=-1),
        lambda fit: fit.simulate(0),
        lambda fit: fit.model.fit(fit.survey, fit.mesh, threads="2"),
        lambda fit: gd.load(None),
        lambda fit: gd.compare(fit),
        lambda fit: gd.cross_validate(fit, fit.survey, fit.mesh),
        lambda fit: gd.cross_validate(fit.model, fit.survey, fit.mesh, block_size="5"),
        lambda fit: gd.knot_sensitivity(fit, fit.survey, DOMAIN),
        lambda fit: gd.simulate(fit.model, fit.survey, fit.mesh, fit),
    ],
)
def test_a_wrong_argument_gets_a_plain_error(call):
    with pytest.raises(gd.InputError):
        call(fitted())

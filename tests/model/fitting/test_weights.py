"""Weights on tows. A whole number of them must act as that many copies of the tow."""

import numpy as np
import pytest
from cases import as_survey, simulated, square_domain, square_mesh

import geodelta as gd

MESH = square_mesh()
DOMAIN = square_domain()
TOWS = simulated().survey.frame
MODEL = gd.Model(spatiotemporal=("off", "iid"))


def weighted(weights, tows=TOWS):
    return as_survey(tows.assign(w=weights), weight="w")


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(weighted(np.arange(len(TOWS)) % 3), MESH)


def test_a_weight_acts_as_so_many_copies(fit):
    copies = MODEL.fit(as_survey(TOWS.loc[TOWS.index.repeat(fit.survey.weights.astype(int))]), MESH)
    assert fit.nll == pytest.approx(copies.nll, abs=1e-6)
    np.testing.assert_allclose(fit.parameters[["estimate", "se"]], copies.parameters[["estimate", "se"]], rtol=1e-3)
    columns = ["biomass", "log_biomass_se", "effective_area", "centre_x_se"]
    np.testing.assert_allclose(fit.index(DOMAIN)[columns], copies.index(DOMAIN)[columns], rtol=1e-4)


def test_tows_of_no_weight_do_not_decide_a_years_flag():
    first, second = ((TOWS["year"] == year) for year in (2001, 2002))
    survey = weighted(1.0 - (first & (TOWS["catch"] > 0)) - (second & (TOWS["catch"] == 0)))
    flags = gd.Model(spatiotemporal="off").fit(survey, MESH).index(DOMAIN)["flag"]
    assert flags.tolist() == ["no_catch", "no_zeros", "ok"]


def test_a_year_of_no_weight_is_unsurveyed_if_other_years_can_predict_it():
    survey = weighted(1.0 * (TOWS["year"] != 2003))
    with pytest.raises(gd.InputError, match="every tow of '2003' has a weight of 0"):
        gd.Model().fit(survey, MESH)
    assert gd.Model(formula="1").fit(survey, MESH).index(DOMAIN)["flag"].tolist() == ["ok", "ok", "unsurveyed"]


def test_some_catch_must_have_weight():
    with pytest.raises(gd.InputError, match="every tow with a catch has a weight of 0"):
        gd.Model().fit(weighted(1.0 * (TOWS["catch"] == 0)), MESH)

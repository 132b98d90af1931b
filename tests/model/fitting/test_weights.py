"""Weights on tows. A whole number of them must act as that many copies of the tow."""

import numpy as np
import pandas as pd
import pytest
from cases import as_survey, simulated, square_domain, square_mesh

import geodelta as gd
from geodelta.model.diagnostics.evidence import Evidence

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


def test_a_last_year_of_no_weight_is_forecast_if_other_years_can_predict_it():
    survey = weighted(1.0 * (TOWS["year"] != 2003))
    with pytest.raises(gd.InputError, match="every tow of '2003' has a weight of 0"):
        gd.Model().fit(survey, MESH)
    assert gd.Model(formula="1").fit(survey, MESH).index(DOMAIN)["flag"].tolist() == ["ok", "ok", "forecast"]


def test_some_catch_must_have_weight():
    with pytest.raises(gd.InputError, match="every tow with a catch has a weight of 0"):
        gd.Model().fit(weighted(1.0 * (TOWS["catch"] == 0)), MESH)


def test_a_tow_of_no_weight_has_no_residual_and_no_say_in_any_check(fit):
    idle = fit.survey.weights == 0
    assert fit.residuals()["residual"].isna().tolist() == idle.tolist()
    assert fit.calibration()["tows"].sum() == (~idle).sum()
    wild = MODEL.fit(fit.survey.with_catch(np.where(idle, 1e6, TOWS["catch"])), MESH)
    pd.testing.assert_frame_equal(wild.index(DOMAIN), fit.index(DOMAIN))
    pd.testing.assert_frame_equal(wild.check(DOMAIN).table, fit.check(DOMAIN).table)


def test_the_design_based_check_takes_weighted_means(fit):
    rows = Evidence(fit._solution, DOMAIN, None, None).rows
    tows = fit.survey.frame.assign(density=TOWS["catch"] / TOWS["effort"], w=fit.survey.weights).query("w > 0")
    for row, (_, year) in zip(rows.itertuples(), tows.groupby("year"), strict=True):
        mean = np.average(year["density"], weights=year["w"])
        variance = ((year["w"] * (year["density"] - mean)) ** 2).sum() / year["w"].sum() ** 2
        assert row.whole_stratified == pytest.approx(mean * DOMAIN.frame["area"].sum())
        assert np.expm1(row.stratified_se**2) == pytest.approx(variance / mean**2 * len(year) / (len(year) - 1))


@pytest.mark.parametrize(
    ("weights", "said"),
    [
        (np.resize([0.5, 1.5], len(TOWS)), []),
        (np.resize([1, 3], len(TOWS)), [("note", "average 2,")]),
        (0.25, [("warning", "standard errors by about 2,")]),
        (TOWS["catch"].rank() / TOWS["catch"].rank().mean(), [("warning", "rise with their catches")]),
    ],
)
def test_weights_that_scale_the_errors_or_follow_the_catch_are_remarked_on(weights, said):
    notes = gd.Model(spatial=False, spatiotemporal="off").fit(weighted(weights), MESH).notes
    for note, (level, text) in zip(notes, said, strict=True):
        assert note.level == level and text in note


def test_aic_compares_only_fits_with_the_same_weights(fit):
    plain = gd.Model(spatial=False, spatiotemporal="off")
    backwards = plain.fit(weighted(fit.survey.weights[::-1], TOWS[::-1]), MESH)
    assert gd.compare([fit, backwards])["aic"].tolist() == [fit.aic, backwards.aic]
    with pytest.raises(gd.InputError, match="same weights"):
        gd.compare([fit, plain.fit(weighted(2 * fit.survey.weights), MESH)])

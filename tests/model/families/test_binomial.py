"""Presence: what it makes of amounts and of effort, and that nothing takes its index for biomass."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import CRS, as_survey, fitted, simulated, square_domain, square_mesh

import geodelta as gd
from geodelta.plot import style

MESH = square_mesh()
DOMAIN = square_domain()
TOWS = simulated().survey.frame
PLAIN = gd.Model("binomial", spatial=False, spatiotemporal="off")


@pytest.fixture(scope="module")
def fit():
    return gd.Model("binomial").fit(gd.Survey(TOWS, crs=CRS, catch_unit="kg", effort_unit="hours"), MESH, domain=DOMAIN)


def test_amounts_count_as_presences_and_give_the_encounter_part_of_a_delta_model(fit):
    encounter = fitted().parameters.query("part == 'encounter'")
    np.testing.assert_allclose(fit.parameters["estimate"], encounter["estimate"], rtol=1e-3)
    assert "Any catch above 0 counts as present" in " ".join(fit.notes)
    assert fit.residuals()["catch"].tolist() == (TOWS["catch"] > 0).tolist()
    assert fit.check().ok


def test_the_index_is_an_area_whatever_the_units_of_the_catch(fit):
    index = fit.index()
    assert set(index["index_unit"]) == {"km² occupied"}
    assert gd.plot.biomass(index, unit="kg", ax=style.figure().add_subplot()).get_ylabel() == "Area occupied (km²)"
    assert not fit.check().table["finding"].str.contains("biomass", case=False).any()
    assert fit.simulate()[0].catch_unit is None
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).index(), index)
    with pytest.raises(gd.InputError, match="estimates no biomass"):
        fit.area_slope()


def test_without_fields_it_is_the_share_of_tows_times_the_area_and_its_limits_stay_within_that():
    caught = np.where(TOWS["year"] == 2001, TOWS.index > 0, TOWS["catch"] > 0)
    index = PLAIN.fit(as_survey(TOWS.assign(catch=1.0 * caught)), MESH).index(DOMAIN)
    area = DOMAIN.frame["area"].sum()
    np.testing.assert_allclose(index["biomass"], area * pd.Series(caught).groupby(TOWS["year"]).mean(), rtol=1e-4)
    assert index["biomass_high"][0] == pytest.approx(area)


def test_effort_that_changes_between_years_is_doubted_unless_it_is_modelled():
    survey = as_survey(TOWS.assign(effort=TOWS["effort"] * np.where(TOWS["year"] == 2003, 3, 1)))
    with pytest.warns(gd.DoubtWarning, match="times as much in 2003"):
        PLAIN.fit(survey, MESH).index(DOMAIN)
    modelled = gd.Model("binomial", spatial=False, spatiotemporal="off", catchability="log(effort)")
    assert modelled.fit(survey, MESH).check(DOMAIN).ok


def test_shares_of_trials_are_doubted():
    survey = as_survey(TOWS.assign(catch=0.5 * (TOWS["catch"] > 0), trials=1), weight="trials")
    assert "shares of trials" in PLAIN.fit(survey, MESH).check(DOMAIN).doubts["notes of the fit"]

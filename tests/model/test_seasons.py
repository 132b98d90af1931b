"""Steps within years, through every result."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import CRS, as_survey, doubted, empty_tows, square_domain, square_mesh

import geodelta as gd

MESH = square_mesh(5)
DOMAIN = square_domain(4)
PLACE = {"catch": "catch", "effort": "effort", "x": "x", "y": "y", "crs": CRS}
STEPS = np.setdiff1d(np.arange(16), [5])  # from the spring of 2001, with none in the autumn of 2003
MODEL = gd.Model("poisson", "1 + C(season) + ar1(year)", spatiotemporal="ar1")
TRUTH = {"Intercept": 0.7, "C(season)": 1.0, "year_sd": 0.3, "year_rho": 0.3, "rho": 0.7}
TRUTH |= {"range": 70, "spatial_sd": 0.6, "spatiotemporal_sd": 0.5}


@pytest.fixture(scope="module")
def simulation():
    tows = empty_tows(STEPS, 80).frame
    tows = tows.assign(year=2001 + tows["year"] // 2, season=np.where(tows["year"] % 2, "autumn", "spring"))
    return gd.simulate(MODEL, gd.Survey(tows, step="season", **PLACE), MESH, {"catch": TRUTH}, domain=DOMAIN)


@pytest.fixture(scope="module")
def fit(simulation):
    return MODEL.fit(simulation.survey, MESH, until="2009-S1 spring", domain=DOMAIN)


def test_the_seasons_parameters_and_index_are_recovered(fit, simulation):
    found = fit.parameters.set_index("name").rename({"C(season)[T.autumn]": "C(season)"}).loc[list(TRUTH)]
    assert ((found["estimate"] - pd.Series(TRUTH)).abs() < 3 * found["se"]).all()
    index = fit.index()[:-1]
    assert index["year"].tolist() == simulation.truth["year"].tolist()
    assert (np.log(index["biomass"] / simulation.truth["biomass"]).abs() < 3 * index["log_biomass_se"]).all()
    flags = fit.index().set_index("year")["flag"]
    assert flags[flags != "ok"].to_dict() == {"2003-S2 autumn": "unsurveyed", "2009-S1 spring": "forecast"}


def test_seasons_give_what_years_numbered_in_their_order_do(fit):
    tows = fit.survey.frame
    numbered = as_survey(tows.assign(year=2 * (tows["calendar_year"] - 2001) + (tows["season"] == "autumn")))
    seasons = pd.DataFrame({"year": range(17), "season": (["spring", "autumn"] * 9)[:17]})
    other = MODEL.fit(numbered, MESH, until=16, yearly=seasons)
    pd.testing.assert_frame_equal(other.index(DOMAIN).drop(columns="year"), fit.index().drop(columns="year"))


def test_every_result_carries_the_label(fit, tmp_path):
    fit.save(tmp_path / "fit.zip")
    pd.testing.assert_frame_equal(gd.load(tmp_path / "fit.zip").index(), fit.index())
    both = ["2003-S1 spring", "2003-S2 autumn"]
    density = fit.density(years=2003)
    assert density["year"].unique().tolist() == fit.draws(n=2, years=2003)["year"].to_numpy().tolist() == both
    assert gd.export.to_xarray(density)["year"].to_numpy().tolist() == both
    titles = [ax.get_title("left") or ax.get_title() for ax in gd.plot.density_map(density, land=False).axes]
    assert titles[:2] == [both[0], f"{both[1]} (unsurveyed)"]
    surveyed = fit.survey.years.tolist()
    assert gd.design_index(fit.survey, DOMAIN)["year"].tolist() == fit.assessment_table()["year"].tolist() == surveyed
    assert fit.simulate()[0].years.tolist() == fit.residuals()["year"].unique().tolist() == surveyed
    assert fit.index_covariance().columns.tolist() == fit.years.tolist()
    assert gd.plot.biomass(fit.index()).lines[0].get_xdata()[:3].tolist() == [2001.25, 2001.75, 2002.25]


def test_places_and_cells_may_give_their_season(fit):
    want = fit.density(years="2002-S2 autumn")["density"]
    places = DOMAIN.frame.assign(year=2002, season="Autumn")
    np.testing.assert_allclose(fit.predict(places, crs=CRS)["density"], want)
    cells = pd.concat([places.assign(season=season) for season in ("autumn", "spring")])
    index = fit.index(gd.Domain(cells, crs=CRS, step="season"))
    np.testing.assert_allclose(index["biomass"], fit.index()["biomass"][2:4])


def test_steps_of_another_kind_are_refused(fit):
    by_year = gd.Domain(pd.concat([DOMAIN.frame.assign(year=year) for year in (2001, 2002)]), crs=CRS)
    cells = pd.concat([DOMAIN.frame.assign(year=2001, season=season) for season in ("spring", "autumn")])
    backwards = gd.Domain(cells, crs=CRS, step="season", step_order=["autumn", "spring"])
    for domain in (by_year, backwards):
        with pytest.raises(gd.InputError, match="same step="):
            fit.index(domain)
    with pytest.raises(gd.InputError, match="column of seasons"):
        fit.predict(DOMAIN.frame.assign(year=2002), crs=CRS)
    with pytest.raises(gd.InputError, match="calendar_year for a trend"):
        replace(MODEL, formula="1 + year").fit(fit.survey, MESH)
    with pytest.raises(gd.InputError, match="seasonal movements"):
        fit.area_slope()


@doubted
def test_a_quarter_that_is_never_surveyed_is_stepped_through_but_gets_no_estimate(simulation):
    tows = simulation.survey.frame.query("calendar_year < 2005")
    tows = tows.assign(year=tows["calendar_year"], quarter=np.where(tows["season"] == "spring", 1, 3))
    survey = gd.Survey(tows.drop(columns=["season", "calendar_year"]), step="quarter", **PLACE)
    model = gd.Model("poisson", "1 + C(season) + rw(calendar_year) + ice", spatial=False, spatiotemporal="off")
    ice = pd.DataFrame({"year": range(2001, 2006), "ice": [0, 3, 1, 2, 2]})
    fit = model.fit(survey, MESH, until=2005, yearly=ice)
    assert fit.years.tolist() == [f"{year}-Q{quarter}" for year in range(2001, 2006) for quarter in (1, 3)]
    ratios = np.diff(np.log(fit.index(DOMAIN)["biomass_plugin"]))[::2]
    np.testing.assert_allclose(ratios, fit.parameters.set_index("name")["estimate"]["C(season)[T.Q3]"])

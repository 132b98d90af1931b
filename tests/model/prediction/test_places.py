"""The covariates that predictions use. Without fields, the right density is the exponential of a short sum."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from cases import CRS, as_survey, doubted, empty_tows, square_domain, square_mesh

import geodelta as gd
from geodelta.model.fitting.layout import Layout
from geodelta.model.prediction.places import domain_covariates, over_domain
from geodelta.study.ladder import ladder
from geodelta.study.settings import read_settings

MESH = square_mesh(4)
CELLS = square_domain().frame
YEARS = (2001, 2002, 2004, 2005)


@cache
def survey():
    tows = empty_tows(YEARS, 60).frame
    tows = tows.assign(side=np.where(tows["year"] % 2, "west", "east"), code=tows.index % 3 + 1)
    mean = tows["effort"] * np.exp(2 + 0.8 * tows["depth"] + 0.5 * tows["warmth"] + (tows["side"] == "west"))
    return as_survey(tows.assign(catch=np.random.default_rng(1).poisson(mean)))


@cache
def glm(formula, **settings):
    return gd.Model("poisson", formula, spatial=False, spatiotemporal="off", **settings).fit(survey(), MESH)


def domain(**columns):
    return gd.Domain(CELLS.assign(**columns), crs=CRS)


def by_hand(fit, **covariates):
    estimates = fit.parameters.set_index("name")["estimate"]
    return np.exp(estimates["Intercept"] + sum(estimates[name] * value for name, value in covariates.items()))


@doubted
def test_a_yearly_covariate_comes_from_the_places_that_have_it_and_else_from_the_survey():
    fit = glm("warmth")
    places = CELLS.head(3).assign(year=2002, warmth=[-3.0, 0.0, 3.0])
    np.testing.assert_allclose(fit.predict(places, crs=CRS)["density"], by_hand(fit, warmth=places["warmth"]))
    surveyed = by_hand(fit, warmth=np.cos(2.0 * np.array(YEARS)))
    np.testing.assert_allclose(fit.index(domain())["biomass"], CELLS["area"].sum() * surveyed)
    given = domain(warmth=CELLS["x"] / 50)
    density = by_hand(fit, warmth=CELLS["x"] / 50)
    np.testing.assert_allclose(fit.index(given)["biomass"], [CELLS["area"] @ density] * len(YEARS))
    np.testing.assert_allclose(fit.density(given, years=2004)["density"], density)
    np.testing.assert_allclose(fit.draws(given, 200, years=2004).median("draw")[0], density, rtol=0.02)


@doubted
def test_regions_that_are_surveyed_in_turn_keep_their_own_cells():
    fit = glm("side")
    density = by_hand(fit, **{"side[T.west]": CELLS["side"] == "west"})
    np.testing.assert_allclose(fit.index(domain())["biomass"], [CELLS["area"] @ density] * len(YEARS))


def test_the_truth_and_a_varying_coefficient_use_the_supplied_covariate():
    model = gd.Model("poisson", "1", spatial=False, spatiotemporal="off", spatial_varying="warmth")
    chosen = {"catch": {"Intercept": 1.0, "range": 50, "varying_sd[warmth]": 1.0}}
    truth = gd.simulate(model, survey(), MESH, chosen, domain=domain(warmth=0.0)).truth
    np.testing.assert_allclose(truth["biomass"], np.e * CELLS["area"].sum())


@doubted
def test_a_gap_in_a_supplied_yearly_covariate_matters_only_in_a_year_that_is_predicted():
    fit = glm("warmth")
    cells = pd.concat([CELLS.assign(year=year, warmth=0.5) for year in range(2001, 2006)], ignore_index=True)
    cells.loc[cells["year"] == 2003, "warmth"] = np.nan
    index = fit.index(gd.Domain(cells, crs=CRS))
    np.testing.assert_allclose(index["biomass"], [CELLS["area"].sum() * by_hand(fit, warmth=0.5)] * len(YEARS))
    cells.loc[3, "warmth"] = np.nan
    with pytest.raises(gd.InputError, match=r"'warmth', which is missing in row 3\..*drop the column"):
        fit.index(gd.Domain(cells, crs=CRS))


@doubted
def test_places_that_supply_a_yearly_covariate_may_ask_for_an_unsurveyed_year():
    fit = gd.Model("poisson", "warmth", spatial=False, spatiotemporal="rw").fit(survey(), MESH)
    assert tuple(fit.index(domain(warmth=0.0))["year"]) == YEARS
    density = fit.predict(domain(warmth=0.0), years=[2002, 2003, 2004])["density"]
    before, between, after = np.log(density.to_numpy()).reshape(3, -1)
    np.testing.assert_allclose(between, (before + after) / 2, atol=1e-6)
    with pytest.raises(gd.InputError, match="only at places that supply 'warmth'"):
        fit.density(domain(), years=2003)


def test_a_domains_covariates_are_as_the_model_reads_them():
    tows = as_survey(survey().frame.assign(area=lambda frame: frame["depth"]))
    layout = Layout(gd.Model(formula="year + area + x + warmth + side + C(code)", clamp=True), tows, MESH)
    assert list(layout.towed_ranges) == ["area", "x", "warmth"]
    assert layout.towed_ranges["area"] == (tows.frame["depth"].min(), tows.frame["depth"].max())
    lon, lat = square_domain().coordinates("EPSG:4326").T
    cells = pd.DataFrame({"lon": lon, "lat": lat, "area": "7", "side": "west", "code": 1}, CELLS.index + 2)
    want = pd.DataFrame({"area": 7.0, "x": CELLS["x"].to_numpy(), "side": "west", "code": 1}, cells.index)
    pd.testing.assert_frame_equal(domain_covariates(layout, gd.Domain(cells, area=4)), want)


@pytest.mark.parametrize("formula", ["depth + warmth", "bs(depth, df=4) + warmth"])
@doubted
def test_clamping_is_the_same_as_clipping_the_grid(formula, tmp_path):
    tows = survey().frame
    wide = domain(depth=CELLS["depth"] * 9 - 9, warmth=5.0)
    depth = wide.frame["depth"].clip(tows["depth"].min(), tows["depth"].max())
    clipped = domain(depth=depth, warmth=tows["warmth"].max())
    glm(formula, clamp=True).save(tmp_path / "fit.zip")
    clamped = gd.load(tmp_path / "fit.zip")
    pd.testing.assert_frame_equal(clamped.index(wide), glm(formula).index(clipped))
    pd.testing.assert_frame_equal(clamped.predict(wide.frame, crs=CRS), glm(formula).predict(clipped.frame, crs=CRS))
    np.testing.assert_allclose(clamped.draws(wide, 2), glm(formula).draws(clipped, 2))


def test_clamping_can_be_overridden_and_survives_a_studys_ladder():
    study = {"ecosystems": {"bank": {"hauls": survey().frame, "model": {"formula": "depth", "clamp": True}}}}
    model = read_settings(study).ecosystems[0].model
    deepest = survey().frame["depth"].max()
    for setting, override, want in [(True, None, deepest), (True, False, 9), (False, True, deepest), (False, None, 9)]:
        layout = Layout(replace(model, clamp=setting), survey(), MESH)
        assert next(over_domain(layout, domain(depth=9.0), clamp=override)).predictors[0].fixed[0, 1] == want
    assert [rung.clamp for rung in ladder(model).values()] == [True] * 3


def test_clamping_turns_no_unseen_code_into_a_seen_one():
    with pytest.raises(gd.InputError, match="'code' has '7'"):
        glm("C(code)", clamp=True).index(domain(code=7))


def test_a_spline_beyond_the_tows_advises_clamping():
    with pytest.raises(gd.InputError, match=r"clamp=True \(--clamp\)"):
        glm("bs(depth, df=4) + warmth").index(domain(depth=9.0))


@pytest.mark.parametrize("clamp", [False, True])
@pytest.mark.parametrize("mark", [-3.4e38, 1e20, 9.97e36, -(2**31)])
def test_a_no_data_value_is_refused(mark, clamp):
    with pytest.raises(gd.InputError, match=r"'depth' .* no-data value in row 2 \(-?\d.*e\+\d\d\)"):
        glm("depth + warmth", clamp=clamp).index(domain(depth=CELLS["depth"].mask(CELLS.index == 2, mark)))


def test_a_no_data_value_in_the_tows_is_refused():
    tows = survey().frame
    marked = as_survey(tows.assign(depth=tows["depth"].mask(tows.index == 5, 1e20)))
    with pytest.raises(gd.InputError, match=r"'depth' has a no-data value in row 5 \(1e\+20\)"):
        gd.Model(formula="depth").fit(marked, MESH)


@pytest.mark.parametrize("depth", [500.0, 9999.0], ids=["its square", "itself"])
@doubted
def test_a_density_that_overflows_is_refused_on_every_path(depth):
    fit = glm("depth + warmth")
    deep = domain(depth=CELLS["depth"].mask(CELLS.index == 2, depth))

    def truth(cells):
        return gd.simulate(fit.model, survey(), MESH, fit.parameters, domain=cells)

    for result in (fit.index, fit.density, fit.predict, fit.draws, fit.range_edges, truth):
        with pytest.raises(gd.InputError, match=rf"'depth' is beyond .* in row 2 \({depth:.0f}\)\..*clamp=True"):
            result(deep)
    assert np.isfinite(glm("depth + warmth", clamp=True).index(deep)["effective_area"]).all()

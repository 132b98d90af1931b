from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from cases import CRS, as_survey, doubted, simulated, square_domain, square_mesh
from matplotlib.figure import Figure
from scipy.special import expit

import geodelta as gd
from geodelta.model.effects.rows import Covariates
from geodelta.plot.report.gallery import pictures
from geodelta.plot.report.results import MapChoices, Results

SURVEY = simulated("poisson").survey
TOWS = SURVEY.frame
CAUGHT = TOWS[TOWS["catch"] > 0]


def glm(formula, survey=SURVEY, family="poisson", **settings):
    return gd.Model(family, formula, spatial=False, spatiotemporal="off", **settings).fit(survey, square_mesh())


@pytest.mark.parametrize("covariate", ["depth", "vessel", "warmth"])
def test_the_effect_and_its_limits_equal_a_glms_at_the_stated_values(covariate):
    formula = "depth + I(depth**2) + vessel + warmth"
    table = glm(formula).partial_effect(covariate)
    typical = {name: CAUGHT[name].quantile(0.5, "lower") for name in ("depth", "warmth")}
    typical["vessel"] = CAUGHT["vessel"].mode()[0]
    model = sm.formula.glm(f"catch ~ {formula}", TOWS, family=sm.families.Poisson(), exposure=TOWS["effort"]).fit()
    want = model.get_prediction(pd.DataFrame(typical | {covariate: list(table["value"])})).summary_frame()
    got = table[["density", "density_low", "density_high"]]
    np.testing.assert_allclose(got, want[["mean", "mean_ci_lower", "mean_ci_upper"]], rtol=1e-3)
    assert table["value"].iloc[[0, -1]].tolist() == [TOWS[covariate].min(), TOWS[covariate].max()]
    assert (f"vessel = {typical['vessel']!r}" in table["held"][0]) == (covariate != "vessel")


def test_with_fields_and_two_parts_it_agrees_with_draws_at_the_fields_means():
    tows = simulated().survey.frame
    survey = as_survey(tows.assign(catch=tows["catch"] * np.exp(-2 * (tows["depth"] - 1) ** 2)))
    fit = gd.Model(formula="0 + C(year) + s(depth, k=6)").fit(survey, square_mesh())
    table = fit.partial_effect("depth").iloc[[40, 80, 120]]
    solution = fit._solution
    layout = solution.layout
    states = [solution.mode, *solution.draws(np.random.default_rng(0), 300, parameters=True)]
    for row in table.itertuples():
        rows = replace(layout.tows, covariates=Covariates(tows.assign(depth=row.value), "tows"))
        predictors = [part.predictor(rows) for part in layout.parts]
        eta = np.array([state.eta(predictors).reshape(3, -1, 2).mean(axis=1) for state in states])
        density = (expit(eta[..., 0]) * np.exp(eta[..., 1])).mean(axis=1)
        assert row.density == pytest.approx(density[0])
        assert row.log_density_se == pytest.approx(np.log(density[1:]).std(), rel=0.15)


def test_catchability_is_at_the_indexs_reference_unless_it_is_what_varies():
    apart, within = glm("depth", catchability="vessel"), glm("depth + vessel")
    pd.testing.assert_frame_equal(apart.partial_effect("vessel"), within.partial_effect("vessel"), rtol=1e-4)
    table = apart.partial_effect("depth")
    places = TOWS.iloc[np.zeros(len(table), int)].assign(depth=table["value"].to_numpy())
    np.testing.assert_allclose(table["density"], apart.predict(places, crs=CRS)["density"])


def test_codes_are_levels_and_one_that_caught_nothing_has_no_limits():
    tows = TOWS.assign(band=(TOWS["x"] // 34).astype(int))
    table = glm("C(band)", as_survey(tows.assign(catch=tows["catch"] * (tows["band"] < 2)))).partial_effect("band")
    assert table["value"].tolist() == [0, 1, 2] and table["density"][2] < 1e-4
    assert table["density_high"].isna().tolist() == [False, False, True]


def test_a_term_with_no_value_between_the_tows_is_shown_at_theirs():
    table = glm("C(warmth // 0.1)").partial_effect("warmth")
    assert table["value"].tolist() == sorted(TOWS["warmth"].unique())


@pytest.mark.parametrize(("name", "cause"), [("dept", "Did you mean 'depth'"), ("year", "in the index")])
def test_what_is_no_covariate_is_refused(name, cause):
    with pytest.raises(gd.InputError, match=cause):
        glm("0 + C(year) + depth").partial_effect(name)


@doubted
def test_the_figure_has_the_curve_and_the_tows_and_is_among_a_models_pictures_if_it_has_covariates():
    fit = glm("0 + C(year) + depth", catchability="vessel")
    ax = gd.plot.partial_effect(fit, "depth", ax=Figure().add_subplot())
    np.testing.assert_allclose(ax.lines[0].get_xydata(), fit.partial_effect("depth")[["value", "density"]])
    assert {segment[0, 0] for segment in ax.collections[-1].get_segments()} <= set(CAUGHT["depth"])
    with_them, without = (pictures(Results(each, square_domain()), MapChoices()) for each in (fit, glm("0 + C(year)")))
    assert [ax.get_xlabel() for ax in with_them["partial_effects"]().axes] == ["depth", "vessel (catchability)"]
    assert "partial_effects" not in without

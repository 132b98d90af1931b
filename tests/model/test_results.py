"""What a fit gives: indices by stratum, edges, draws, simulations and comparisons."""

import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import CRS, TRUTH, as_survey, empty_tows, fitted, simulated, square_domain, square_mesh

import geodelta as gd
from geodelta.laplace.terms import priors
from geodelta.model.fitting.layout import Layout
from geodelta.model.prediction.simulation import _working_values

DOMAIN = square_domain()


@pytest.fixture(scope="module")
def precise():
    return gd.Model("poisson").fit(simulated("poisson", tows=500).survey, square_mesh())


def test_the_index_is_the_papers_sums_over_the_density():
    index, cells = fitted().index(DOMAIN).set_index("year"), fitted().density(DOMAIN)
    sums = (
        cells.eval("b = area * density")
        .eval("bd = b * density")
        .eval("by = b * y")
        .groupby("year")[["b", "bd", "by"]]
        .sum()
    )
    np.testing.assert_allclose(index["biomass_plugin"], sums["b"])
    np.testing.assert_allclose(index["mean_density"], sums["bd"] / sums["b"])
    np.testing.assert_allclose(index["effective_area"], sums["b"] ** 2 / sums["bd"])
    np.testing.assert_allclose(index["centre_y"], sums["by"] / sums["b"])
    np.testing.assert_allclose(np.log(index["biomass_high"] / index["biomass_low"]), 3.919928 * index["log_biomass_se"])
    np.testing.assert_allclose(index["centre_lat"], 45 + index["centre_y"] / 111.13, atol=0.01)
    assert cells.crs == fitted().mesh.crs and shapely.contains_xy(cells.geometry.array, cells["x"], cells["y"]).all()


def test_strata_add_up_and_each_equals_its_own_domain():
    fit = fitted()
    by_side = fit.index(DOMAIN, strata="side")
    np.testing.assert_allclose(by_side.groupby("year")["biomass"].sum(), fit.index(DOMAIN)["biomass"])
    alone = fit.index(gd.Domain(DOMAIN.frame.query("side == 'west'"), crs=CRS))
    for table in (by_side, fit.index(DOMAIN, strata={"west": shapely.box(0, 0, 50, 100)})):
        pd.testing.assert_frame_equal(
            table.query("stratum == 'west'").drop(columns="stratum").reset_index(drop=True), alone
        )
    assert fit.index_covariance(DOMAIN, strata="side").loc["west"].loc[2002, 2002] == pytest.approx(
        alone["log_biomass_se"][1] ** 2
    )
    assert list(fit.assessment_table(DOMAIN, strata="side")) == ["stratum", "year", "index", "log_se"]


def test_draws_have_the_mean_of_the_corrected_index_and_its_covariance(precise):
    draws, index = precise.draws(DOMAIN, 1500), precise.index(DOMAIN)
    biomass = (draws * draws["area"]).sum("cell")
    np.testing.assert_allclose(biomass.mean("draw"), index["biomass"], rtol=0.01)
    np.testing.assert_allclose(np.log(biomass).std("draw"), index["log_biomass_se"], rtol=0.08)
    np.testing.assert_allclose(
        np.log(draws).std("draw").values.ravel(), precise.density(DOMAIN)["log_density_se"], rtol=0.1
    )


def test_range_edges_equal_weighted_quantiles_and_their_limits_those_of_draws(precise):
    cells = square_domain(30)
    edges = precise.range_edges(cells, axes="depth", quantiles=[0.2, 0.9]).query("year == 2002")

    def quantiles(density):
        return np.quantile(
            cells.frame["depth"], [0.2, 0.9], weights=density * cells.frame["area"], method="inverted_cdf"
        )

    np.testing.assert_allclose(edges["edge"], quantiles(precise.density(cells, years=2002)["density"]), atol=0.01)
    drawn = [quantiles(draw) for draw in precise.draws(cells, 400, years=2002).values[:, 0]]
    np.testing.assert_allclose(
        edges["high"] - edges["low"], np.ptp(np.quantile(drawn, [0.025, 0.975], axis=0), axis=0), rtol=0.25
    )


def test_predictions_keep_the_rows_and_take_any_crs():
    lon, lat = DOMAIN.coordinates("EPSG:4326")[[7, 2]].T
    places = pd.DataFrame({"Longitude": lon, "Latitude": lat, "Year": [2003, 2001]}, index=["a", "b"])
    got, cells = fitted().predict(places), fitted().density(DOMAIN).set_index(["year", "cell"])
    assert got.index.tolist() == ["a", "b"]
    np.testing.assert_allclose(got["density"], cells["density"][[(2003, 7), (2001, 2)]], rtol=1e-6)
    assert fitted().predict(places.drop(columns="Year"), years=[2001, 2002])["year"].tolist() == [
        2001,
        2001,
        2002,
        2002,
    ]


def test_simulated_fields_have_the_matern_variance_range_and_correlation_in_time():
    from scipy.special import kv

    layout = Layout(gd.Model("poisson", spatial=False, spatiotemporal="ar1"), empty_tows(), square_mesh(27))
    values = _working_values(layout, {"catch": {"C(year)": 0, "range": 35, "spatiotemporal_sd": 0.5, "rho": 0.6}})
    (prior,), rng = priors([layout.parts[0].terms[0]], values), np.random.default_rng(0)
    draws = np.array([prior.sample(rng) for _ in range(600)]).reshape(600, 3, 27, 27)[:, :, 8:19, 8:19]
    lag = np.sqrt(8) * 15 / 35
    assert draws.std() == pytest.approx(0.5, rel=0.08)
    assert np.mean(draws[..., 3:] * draws[..., :-3]) / draws.var() == pytest.approx(lag * kv(1, lag), abs=0.06)
    assert np.mean(draws[:, 1:] * draws[:, :-1]) / draws.var() == pytest.approx(0.6, abs=0.03)


def test_anisotropy_stretches_the_range_by_the_root_of_h():
    layout = Layout(gd.Model("poisson", spatiotemporal="off", anisotropy=True), empty_tows(), square_mesh(41))
    chosen = {"catch": {"C(year)": 0, "range": 25, "spatial_sd": 1}, "shared": {"h0": np.log(2), "h1": 0}}
    (prior,) = priors([layout.parts[0].terms[0]], _working_values(layout, chosen))
    covariance = prior.within.factor.solve(np.eye(41 * 41)[41 * 41 // 2]).reshape(41, 41)
    assert covariance[20, 28] == pytest.approx(covariance[24, 20], rel=0.15)  # twice as far in x as in y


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


def test_residuals_show_the_wrong_family():
    survey = simulated("negative_binomial").survey
    right, wrong = (
        gd.Model(name).fit(survey, square_mesh()).residuals()["residual"].std()
        for name in ("negative_binomial", "poisson")
    )
    assert abs(right - 1) < 0.1 < wrong - 1.2


def test_aic_and_cross_validation_prefer_the_true_model(precise):
    flat = gd.Model("poisson", spatial=False, spatiotemporal="off")
    table = gd.compare({"flat": flat.fit(precise.survey, precise.mesh), "true": precise})
    assert table[["model", "parameters"]].to_numpy().tolist() == [["true", 6], ["flat", 3]]
    assert table["weight"][0] == pytest.approx(1)
    true, other = (
        gd.cross_validate(model, precise.survey, precise.mesh, folds=3, block_size=20)
        for model in (precise.model, flat)
    )
    assert true.log_likelihood > other.log_likelihood + 100
    blocks = (true.tows[["x", "y"]] - true.tows[["x", "y"]].min()) // 20
    assert true.tows.groupby([blocks["x"], blocks["y"]])["fold"].nunique().max() == 1
    assert true.table["scored"].sum() == 1500
    with pytest.raises(gd.InputError, match="same catches"):
        gd.compare([precise, fitted()])


def test_cross_validation_does_not_score_what_the_other_folds_cannot_predict():
    survey = simulated("poisson").survey
    model = gd.Model("poisson", "1", spatiotemporal="off", catchability="vessel")
    assert gd.cross_validate(model, survey, square_mesh(), folds="year").table["scored"].tolist() == [150] * 3
    with pytest.raises(gd.InputError, match="can predict"):
        gd.cross_validate(gd.Model("poisson"), survey, square_mesh(), folds="year")


def test_knot_sensitivity_measures_shifts_against_the_finest_mesh(precise):
    result = gd.knot_sensitivity(precise.model, precise.survey, DOMAIN, knots=(40, 12))
    coarse, fine = (result.indices.query("knots == @count").reset_index() for count in (12, 40))
    shift = (np.log(coarse["biomass"] / fine["biomass"]) / fine["log_biomass_se"]).abs().max()
    assert result.table["largest_shift"].tolist() == pytest.approx([shift, 0])


def test_every_model_is_scored_on_the_same_tows():
    tows = simulated().survey.frame
    zeros = tows.index[(tows["year"] == 2002) & (tows["catch"] == 0)]
    survey = simulated().survey.subset(~tows.index.isin(zeros[1:]))
    models = [gd.Model(formula=each, spatial=False, spatiotemporal="off") for each in ("1", "C(year)")]
    one, other = (
        gd.cross_validate(each, survey, square_mesh(), folds=2).tows["log_likelihood"].isna() for each in models
    )
    assert one.equals(other) and set(survey.frame["year"][one]) == {2002}


def test_draws_hold_a_coefficient_whose_estimate_is_at_infinity():
    tows = simulated().survey.frame.assign(side=lambda frame: np.where(frame["x"] < 50, "west", "east"))
    survey = as_survey(tows.query("side == 'east' or catch > 0"))
    fit = gd.Model(formula="0 + C(year) + side", spatial=False, spatiotemporal="off").fit(survey, square_mesh())
    biomass = fit.draws(DOMAIN, 500).to_numpy() @ DOMAIN.frame["area"].to_numpy()
    np.testing.assert_allclose(np.log(biomass).std(axis=0), fit.index(DOMAIN)["log_biomass_se"], rtol=0.12)


def test_editing_the_survey_afterwards_does_not_reach_the_fit():
    survey = as_survey(simulated("poisson").survey.frame)
    fit = gd.Model("poisson", "1 + warmth", spatiotemporal="off").fit(survey, square_mesh())
    before = pickle.dumps(fit)
    survey.frame["warmth"] *= 10
    pd.testing.assert_frame_equal(fit.index(DOMAIN), pickle.loads(before).index(DOMAIN))


def test_a_stratum_needs_cells_in_every_year():
    cells = pd.concat([DOMAIN.frame.assign(year=year) for year in (2001, 2002, 2003)]).query("year < 2003 or x > 50")
    with pytest.raises(gd.InputError, match="west has no area in 2003"):
        fitted().index(gd.Domain(cells, crs=CRS), strata="side")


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

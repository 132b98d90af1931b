"""What a fit gives: indices by stratum, edges, draws and predictions."""

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import CRS, as_survey, fitted, simulated, square_domain, square_mesh

import geodelta as gd

DOMAIN = square_domain()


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


def test_draws_hold_a_coefficient_whose_estimate_is_at_infinity():
    tows = simulated().survey.frame.assign(side=lambda frame: np.where(frame["x"] < 50, "west", "east"))
    survey = as_survey(tows.query("side == 'east' or catch > 0"))
    fit = gd.Model(formula="0 + C(year) + side", spatial=False, spatiotemporal="off").fit(survey, square_mesh())
    biomass = fit.draws(DOMAIN, 500).to_numpy() @ DOMAIN.frame["area"].to_numpy()
    np.testing.assert_allclose(np.log(biomass).std(axis=0), fit.index(DOMAIN)["log_biomass_se"], rtol=0.12)


def test_a_stratum_needs_cells_in_every_year():
    cells = pd.concat([DOMAIN.frame.assign(year=year) for year in (2001, 2002, 2003)]).query("year < 2003 or x > 50")
    with pytest.raises(gd.InputError, match="west has no area in 2003"):
        fitted().index(gd.Domain(cells, crs=CRS), strata="side")

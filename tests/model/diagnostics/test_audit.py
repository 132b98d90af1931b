"""Each way in which an index goes wrong is caught, its advice cures it, and its harmless twin passes.

Any DoubtWarning that a test does not expect fails it.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from cases import CRS, TRUTH, as_survey, doubted, empty_tows, fitted, simulated, square_domain, square_mesh

import geodelta as gd

MESH = square_mesh()
CELLS = square_domain(20).frame
PLAIN = gd.Model("negative_binomial", spatial=False, spatiotemporal="off")


def domain(cells=CELLS, **columns):
    return gd.Domain(cells.assign(**columns), crs=CRS)


def counts(tows, density, seed=1):
    """A survey of mildly overdispersed counts around a density."""
    rng = np.random.default_rng(seed)
    return as_survey(tows.assign(catch=rng.poisson(tows["effort"] * density * rng.gamma(10, 0.1, len(tows)))))


def doubts(fit, cells, **options):
    table = fit.check(cells, **options).table
    return table[table["status"] == "warning"].set_index("check")


@pytest.mark.parametrize("family", TRUTH)
def test_a_right_model_raises_no_alarm(family):
    fit = fitted(family)
    assert fit.check(domain()).ok and fit.check().ok and fit.check(domain(), strata="side").ok
    assert "doubtful" not in fit.index(domain(), strata="side")["flag"].tolist()
    assert "flag" not in fit.density(domain()) and "flag" not in fit.assessment_table(domain())


@cache
def west_only():
    tows = empty_tows(tows=400).frame.query("x < 40")
    return PLAIN.fit(counts(tows, 30), MESH)


def test_ground_far_from_any_tow_is_doubted_until_it_is_trimmed():
    fit = west_only()
    reach = fit.check(domain()).table.set_index("check").loc["surveyed ground", "finding"].split(" km")[0].split()[-1]
    gaps = np.hypot(*(CELLS[["x", "y"]].to_numpy()[:, None] - fit.survey.coordinates()).T).min(axis=0)
    share = np.average(gaps > float(reach), weights=CELLS["area"])
    assert doubts(fit, domain()).index.tolist() == ["surveyed ground"]
    with pytest.warns(gd.DoubtWarning, match=rf"{share:.0%} of the area .* domain.trimmed\(survey\)"):
        fit.index(domain())
    trimmed = domain().trimmed(fit.survey)
    assert "doubtful" not in fit.index(trimmed)["flag"].tolist()
    np.testing.assert_allclose(trimmed.frame["area"].sum(), (1 - share) * CELLS["area"].sum())


def test_only_the_unsurveyed_stratum_is_flagged():
    with pytest.warns(gd.DoubtWarning, match=r"stratum east \(every year\)"):
        index = west_only().index(domain(), strata="side")
    assert (index["flag"] == "doubtful").equals(index["stratum"] == "east")


def test_a_doubt_goes_with_every_result_and_points_at_the_callers_line(tmp_path):
    west_only().save(tmp_path / "fit.zip", domain=domain())
    fit = gd.load(tmp_path / "fit.zip")
    tables = [fit.index, fit.assessment_table, fit.density, fit.range_edges, fit.draws, lambda: fit.predict(fit.domain)]
    for result in tables:
        with pytest.warns(gd.DoubtWarning, match="from any tow") as said:
            assert set(np.asarray(result()["flag"])) == {"doubtful"}
        assert [each.filename for each in said] == [__file__]
    with pytest.warns(gd.DoubtWarning):
        fit.index_covariance()
    assert not fit.check()


def test_an_edited_domain_is_judged_afresh_and_an_edited_index_is_not_kept():
    fit, cells = west_only(), domain(area=CELLS["area"] * (CELLS["x"] < 40))
    before, edited = fit.index(cells), fit.index(cells)
    edited["biomass"] = 0
    pd.testing.assert_frame_equal(fit.index(cells), before)
    cells.frame["area"] = CELLS["area"]
    assert not fit.check(cells)


def test_a_year_that_missed_most_of_the_stock_is_doubted_until_years_are_linked():
    tows = simulated("negative_binomial", tows=300).survey.frame
    survey = as_survey(tows[(tows["year"] != 2002) | (tows["x"] < 15)])
    model = gd.Model("negative_binomial")
    with pytest.warns(gd.DoubtWarning, match="In 2002, .* only other years towed.*spatiotemporal='rw'"):
        assert model.fit(survey, MESH).index(domain())["flag"].tolist() == ["ok", "doubtful", "ok"]
    assert replace(model, spatiotemporal="rw").fit(survey, MESH).check(domain()).ok


@cache
def by_depth(formula="0 + C(year) + depth", **settings):
    tows = empty_tows().frame
    return replace(PLAIN, formula=formula, **settings).fit(counts(tows, np.exp(2 + tows["depth"])), MESH)


def test_cells_beyond_the_towed_depths_are_doubted_until_they_are_clamped():
    deep = domain(depth=CELLS["depth"].mask(CELLS.index < 8, 6))
    assert "clamp=True" in doubts(by_depth(), deep).loc["range of covariates", "advice"]
    truth = CELLS["area"] @ np.exp(2 + deep.frame["depth"].clip(0, 2))
    np.testing.assert_allclose(by_depth(clamp=True).index(deep)["biomass"], truth, rtol=0.1)
    assert by_depth().check(domain(depth=CELLS["depth"].mask(CELLS.index < 8, 2.1))).ok


@doubted
def test_a_stratum_that_runs_away_does_not_hide_another():
    cells = domain(depth=CELLS["depth"].mask(CELLS.index == 0, 60).mask(CELLS.index == 19, 5.5))
    assert set(by_depth().index(cells, strata="side")["flag"]) == {"doubtful"}


def test_the_size_of_a_catch_is_held_within_the_depths_that_had_one():
    tows = empty_tows(tows=300).frame
    rng = np.random.default_rng(0)
    caught = (tows["depth"] < 1.2) & (rng.random(len(tows)) < 0.5)
    survey = as_survey(
        tows.assign(catch=caught * tows["effort"] * np.exp(6 * tows["depth"]) * rng.gamma(9, 1, len(tows)))
    )
    model = gd.Model("delta_gamma", ("1", "depth"), spatial=False, spatiotemporal="off")
    assert "with a catch" in doubts(model.fit(survey, MESH), domain()).loc["range of covariates", "finding"]
    held, free = (replace(model, clamp=clamp).fit(survey, MESH) for clamp in (True, False))
    clipped = domain(depth=CELLS["depth"].clip(*tows["depth"][caught].agg(["min", "max"])))
    with pytest.warns(gd.DoubtWarning):  # a constant chance of a catch is still a poor model
        np.testing.assert_allclose(held.index(domain())["biomass"], free.index(clipped)["biomass"])


@pytest.mark.parametrize("clamp", [False, True])
@pytest.mark.parametrize(
    ("depth", "said"),
    [
        (-CELLS["depth"], "sign looks reversed"),
        (CELLS["depth"].mask(CELLS.index == 7, -9999), r"code for no data in row 7 \(-9999\)"),
        (CELLS["depth"] + 5, "100% of the area is beyond"),
        (CELLS["depth"] / 1.83, "The tows have a median depth of 1.* cells that they lie in have 0.5"),
    ],
    ids=["elevation", "no data", "another column", "fathoms"],
)
def test_another_quantity_under_the_same_name_is_doubted(depth, said, clamp):
    with pytest.warns(gd.DoubtWarning, match=said):
        assert set(by_depth(clamp=clamp).index(domain(depth=depth))["flag"]) == {"doubtful"}


def test_a_grid_column_that_freezes_a_yearly_covariate_is_doubted():
    fit = by_depth("depth + warmth")
    assert fit.check(domain()).ok
    assert "one warmth for each year" in doubts(fit, domain(warmth=0.3))["finding"].iloc[0]


def test_a_prediction_well_beyond_the_tows_is_flagged_in_its_own_row():
    places = CELLS.head(3).assign(year=2002, depth=[1, 4, 2.01])
    with pytest.warns(gd.DoubtWarning, match=r"'depth' is beyond the tows' range .* row 1 \(4\)"):
        assert by_depth().predict(places, crs=CRS)["flag"].tolist() == ["ok", "doubtful", "ok"]
    assert "flag" not in by_depth(clamp=True).predict(places, crs=CRS)


def test_a_total_that_rests_on_one_cell_is_doubted():
    slip = domain(area=CELLS["area"].mask(CELLS.index == 9, 20_000))
    assert "Check their areas" in doubts(by_depth(), slip).loc["few cells", "advice"]


def test_a_year_far_from_the_design_based_index_is_doubted_by_the_right_ratio():
    tows = empty_tows().frame
    survey = counts(tows, np.where(tows["year"] == 2002, 4, 30))
    fit = replace(PLAIN, formula="1").fit(survey, MESH)
    with pytest.warns(gd.DoubtWarning) as said:
        index = fit.index(domain())
    ratio = (index["biomass"] / gd.design_index(survey, domain())["biomass"])[1]
    assert f"In 2002, the index is {ratio:.2g} times the design-based one" in str(said[0].message)
    assert index["year"][index["flag"] == "doubtful"].tolist() == [2002]
    assert "flag" not in fit.density(domain(), years=2001)


def test_one_huge_catch_is_named():
    tows = simulated("delta_lognormal").survey.frame.copy()
    tows.loc[200, "catch"] = 20 * tows["catch"].sum()
    fit = gd.Model("delta_lognormal").fit(as_survey(tows), MESH)
    assert "check row 200 " in doubts(fit, domain()).loc["design-based index", "advice"]


def test_tows_that_favour_rich_ground_are_no_reason_for_doubt():
    tows = empty_tows(tows=3000).frame
    tows = tows[(tows["x"] < 15) | (tows.index % 30 == 0)]
    survey = counts(tows.assign(rich=tows["x"] < 15), np.where(tows["x"] < 15, 300, 10))
    cells = domain(rich=CELLS["x"] < 15)
    index = replace(PLAIN, formula="0 + C(year) + rich").fit(survey, MESH).index(cells)
    assert (gd.design_index(survey, cells)["biomass"] > 3 * index["biomass"]).all()
    np.testing.assert_allclose(index["biomass"], CELLS["area"] @ np.where(CELLS["x"] < 15, 300, 10), rtol=0.1)


@pytest.mark.parametrize("settings", [{"catchability": "vessel"}, {"formula": "0 + C(year) + vessel"}])
def test_a_reference_vessel_that_catches_little_is_no_reason_for_doubt(settings):
    tows = empty_tows().frame
    fit = replace(PLAIN, **settings).fit(counts(tows, np.where(tows["vessel"] == "Ada", 10, 100)), MESH)
    np.testing.assert_allclose(fit.index(domain(vessel="Ada"))["biomass"], 10 * CELLS["area"].sum(), rtol=0.2)


@doubted
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", ["delta_gamma", "poisson"])
def test_results_are_never_wrong_in_kind(family, seed):
    """Strong fields, a corner that is towed, and strata far from it."""
    truth = {part: own | {"spatial_sd": 4.0} for part, own in TRUTH[family].items()}
    tows = empty_tows(tows=400, seed=seed)
    survey = gd.simulate(gd.Model(family), tows.subset(tows.frame["x"] < 35), MESH, truth, seed=seed).survey
    cells = domain(band=CELLS["x"] // 20)
    index = gd.Model(family).fit(survey, MESH).index(cells, strata="band")
    assert (index["biomass"] >= index["biomass_plugin"] / 2).all()
    assert (index["biomass_low"] <= index["biomass"]).all() and (index["biomass"] <= index["biomass_high"]).all()
    assert (index["effective_area_corrected"] <= CELLS["area"].sum() / 5 * (1 + 1e-9)).all()
    assert np.isfinite(index[index["flag"] != "doubtful"].select_dtypes(float)).all(axis=None)
    assert set(index["flag"][index["stratum"] >= 3]) == {"doubtful"}


@pytest.fixture
def real(reference_data):
    def read(survey, grid):
        return gd.read_survey(reference_data / f"surveys/{survey}.csv"), gd.read_domain(
            reference_data / f"grids/{grid}.csv"
        )

    return read


def test_real_cod_with_a_cubic_in_depth_are_cured_by_clamping(real):
    survey, cells = real("qcs_pacific_cod", "qcs")
    model = gd.Model(formula="0 + C(year) + poly(depth_m, 3)")
    assert "clamp=True" in doubts(model.fit(survey, knots=50, domain=cells), cells)["advice"].iloc[0]
    index = replace(model, clamp=True).fit(survey, knots=50, domain=cells).index()
    assert (index["biomass"] / gd.design_index(survey, cells)["biomass"]).between(0.5, 1.5).all()


def test_real_perch_on_a_coarse_mesh_are_cured_by_trimming(real):
    survey, cells = real("aleutian_ocean_perch", "aleutian")
    fit = gd.Model().fit(survey, knots=40, domain=cells)
    assert "trimmed" in doubts(fit, cells)["advice"].iloc[0]
    trimmed = cells.trimmed(survey)
    assert (fit.index(trimmed)["biomass"] / gd.design_index(survey, trimmed)["biomass"]).between(0.5, 1.5).all()


def test_real_counts_that_run_away_are_cured_by_the_advised_family(real):
    survey, cells = real("bc_yelloweye", "bc_longline")
    fit = gd.Model("poisson").fit(survey, knots=50, domain=cells)
    assert {"design-based index", "bias correction"} <= set(doubts(fit, cells).index)
    assert "negative_binomial" in doubts(fit, cells).loc["bias correction", "advice"]
    assert gd.Model("negative_binomial").fit(survey, fit.mesh).check(cells).ok


@doubted
def test_a_real_stratum_whose_correction_is_negative_is_left_uncorrected(real):
    survey, cells = real("ebs_arrowtooth", "ebs")
    survey = survey.subset((survey.frame["year"] > 2015) & (survey.frame["lon"] > -168))
    cells = gd.Domain(cells.frame[["lon", "lat", "stratum"]][::20], area=20 * cells.frame["area"].mean())
    fit = gd.Model().fit(survey, knots=50, domain=cells)
    index = fit.index(strata="stratum")
    uncorrected = index[index["biomass"] == index["biomass_plugin"]]
    assert len(uncorrected) and set(uncorrected["flag"]) == {"doubtful"} and (index["biomass"] > 0).all()
    assert "left uncorrected" in doubts(fit, cells, strata="stratum").loc["bias correction", "finding"]

"""Expected values for the Kariba table are R's, from lm, anova, AIC and t.test."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from geodelta import DoubtWarning, InputError, taylor

pytestmark = pytest.mark.filterwarnings("error")
MEANS = np.array([1.0, 2, 4, 8, 16, 32])
VARIANCES = np.array([2.2, 5.1, 17.0, 43.0, 135.0, 350.0])


def test_kariba_numbers(kariba_law):
    law = kariba_law
    assert (law.slope, *law.slope_ci) == approx((1.930942, 1.884213, 1.977671), abs=1e-6)
    assert (law.intercept, *law.intercept_ci) == approx((-0.171673, -0.227754, -0.115592), abs=1e-6)
    assert (law.adjusted_r_squared, law.quadratic, law.quadratic_p_value) == approx(
        (0.949532, -0.055727, 0.282820), abs=1e-6
    )
    assert law.aic == approx(-178.348, abs=1e-3)
    assert law.holds and law.n == 352
    assert "1.931 (1.884 to 1.978)" in repr(law)


def test_kariba_weights(kariba):
    law = taylor.fit(10 ** kariba["log10_mean_weight_g"], 10 ** kariba["log10_var_weight_g"])
    assert (law.slope, *law.slope_ci) == approx((1.736265, 1.675511, 1.797020), abs=1e-6)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.2, 3), st.floats(-3, 3), st.floats(-6, 6))
def test_an_exact_law_is_recovered_and_holds(slope, intercept, scale):
    mean = MEANS * 10**scale
    law = taylor.fit(mean, 10**intercept * mean**slope)
    assert (law.slope, law.intercept) == approx((slope, intercept), abs=1e-9)
    assert law.holds and "stands" in str(law)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_units_move_only_the_intercept(unit):
    law, scaled = taylor.fit(MEANS, VARIANCES), taylor.fit(MEANS * unit, VARIANCES * unit**2)
    assert (*scaled.slope_ci, scaled.quadratic_p_value) == approx((*law.slope_ci, law.quadratic_p_value))
    assert scaled.intercept == approx(law.intercept + (2 - law.slope) * np.log10(unit))


@pytest.mark.parametrize(
    ("variance", "verdict"),
    [(10 ** (np.log10(MEANS) ** 2), "curved"), ([3, 2, 3, 2, 3, 2.5], "does not differ"), ([3] * 6, "does not differ")],
)
def test_a_curved_or_flat_relation_is_no_law(variance, verdict):
    law = taylor.fit(MEANS, variance)
    assert not law.holds and verdict in str(law)


def test_two_distinct_means_leave_curvature_untested():
    law = taylor.fit([1, 1, 1, 10, 10, 10], [1, 1.1, 0.9, 100, 110, 90])
    assert law.slope == approx(2) and np.isnan(law.quadratic) and "too few distinct means" in str(law)


def test_each_exclusion_is_counted():
    law = taylor.fit([*MEANS, 0, 3, None, 5, 5], [*VARIANCES, 0, 0, 1, 9, 9], n=[15] * 9 + [14, np.nan])
    assert law.slope == taylor.fit(MEANS, VARIANCES).slope
    assert law.excluded["reason"].tolist() == [
        "a mean of 0",
        "a variance of 0",
        "a missing mean or variance",
        "fewer than 15 samples",
        "no number of samples",
    ]
    assert "Left out 1 group: fewer than 15 samples." in str(law)


@pytest.mark.parametrize(
    ("mean", "variance", "options", "message"),
    [
        (MEANS[:4], VARIANCES[:4], {}, "4 usable groups, as it needs 5"),
        ([], [], {}, "0 usable groups"),
        ([0] * 6, [0] * 6, {}, "Left out 6 groups: a mean of 0"),
        ([2] * 6, VARIANCES, {}, "single distinct mean"),
        ([1, -9999, 3, 4, 5, 6], VARIANCES, {}, r"'mean' is negative in row 1 \(-9999"),
        (MEANS, [1, 2, "x", 4, 5, 6], {}, r"'variance' is not a finite number in row 2 \('x'"),
        (MEANS, [1, 2, np.inf, 4, 5, 6], {}, "finite"),
        (MEANS, VARIANCES[:5], {}, "mean has 6, variance has 5"),
        ([[1], [1, 2]], [1, 2], {}, "not a finite number"),
        (None, None, {}, "a missing mean or variance"),
        (np.ones((2, 3)), VARIANCES, {}, "must be one column"),
        (MEANS, VARIANCES, {"level": 95}, "give 0.95"),
        (MEANS, VARIANCES, {"min_groups": 2}, "at least 3"),
    ],
)
def test_bad_moments(mean, variance, options, message):
    with pytest.raises(InputError, match=message):
        taylor.fit(mean, variance, **options)


@pytest.mark.parametrize(("function", "axis"), [(taylor.temporal, 0), (taylor.spatial, 1)])
def test_laws_from_samples_match_plain_arithmetic(populations, function, axis):
    frame = populations()
    density = (frame["count"] / frame["effort"]).to_numpy().reshape(40, 30)
    expected = np.polyfit(np.log10(density.mean(axis)), np.log10(density.var(axis, ddof=1)), 1)
    law = function(frame.sample(frac=1, random_state=0).set_index("density"), "count", effort="effort")
    assert (law.slope, law.intercept) == approx(tuple(expected))
    assert law.points["mean"].to_numpy() == approx(density.mean(axis))


def test_poisson_samples_have_slope_one():
    group = np.repeat(np.arange(60), 200)
    frame = pd.DataFrame({"g": group, "fish": np.random.default_rng(0).poisson(1.1**group)})
    law = taylor.grouped(frame, "fish", groups="g")
    assert law.slope_ci[0] < 1 < law.slope_ci[1] and law.intercept == approx(0, abs=0.03)


def test_groups_keep_their_constant_columns(populations):
    frame = populations().assign(
        coast=lambda f: np.where(f["site"] < 15, "west", "east"), late=lambda f: f["year"] >= 1980
    )
    law = taylor.grouped(frame.astype({"site": "category"}), "count", groups=["site", "late"])
    assert list(law.points) == ["site", "late", "coast", "n", "mean", "variance"]
    assert (law.points["coast"] == "west").tolist() == [True] * 30 + [False] * 30


@pytest.mark.parametrize("typed", ["BAY 0", "bay 0.", "bay  0 ", "ｂａｙ 0"])
def test_a_label_typed_in_two_ways_is_pointed_out(populations, typed):
    frame = populations().assign(site=lambda f: "bay " + f["site"].astype(str))
    assert not taylor.temporal(frame, "count").notes
    frame.loc[30, "site"] = typed
    with pytest.warns(DoubtWarning, match="kept apart"):
        law = taylor.temporal(frame, "count")
    assert f"Warning: site 'bay 0' and {typed!r} are kept apart" in str(law)
    assert [note.level for note in law.notes] == ["warning", "note"]


def test_rows_left_out_are_counted(populations):
    frame = populations().astype({"count": "Int64", "site": float})
    frame.loc[:2, "count"], frame.loc[3, "site"], frame.loc[4, ["count", "effort"]] = pd.NA, np.nan, 0
    frame = frame.astype({"count": "Float64"})
    frame.loc[frame["site"] == 9, "count"] = 0.1 * frame["effort"]
    assert taylor.temporal(frame, "count", effort="effort").notes == (
        "Left out 3 rows: no count.",
        "Left out 1 row: no effort.",
        "Left out 1 row: no site.",
        "Left out 1 group: a variance of 0.",
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"count": -1}, {}, r"'count' is negative in rows 0 \(-1\).* and 1,195 more"),
        ({"count": np.nan}, {}, "No row has a usable 'count'"),
        ({"count": pd.Timestamp("2020-01-01")}, {}, "must hold plain numbers"),
        ({"effort": 0}, {"effort": "effort"}, "'effort' is 0, but 'count' is not, in rows 0"),
        ({}, {"site": "plot"}, "no column 'plot'. The columns are 'site', 'year'"),
        ({}, {"site": []}, "No grouping column"),
        ({}, {"site": "count"}, "both the value and"),
        ({"mean": 1}, {"site": "mean"}, "Rename it"),
        ({}, {"min_samples": 41}, "30 groups: fewer than 41 samples"),
    ],
)
def test_bad_samples(populations, change, options, message):
    with pytest.raises(InputError, match=message):
        taylor.temporal(populations().assign(**change), "count", **options)


def test_laws_by_year(kariba, kariba_law):
    levels = taylor.fit_by(kariba_law, "year")
    table, own = levels.table.set_index("level"), kariba.query("year == 1976")
    assert table.loc[1976, "slope"] == approx(np.polyfit(own["log10_mean_number"], own["log10_var_number"], 1)[0])
    assert table["p_bonferroni"].to_numpy() == approx(30 * table["p_value"].to_numpy())
    assert table["holds"].all() and not all(law.holds for law in levels.laws.values())
    tests = taylor.ancova(levels.laws)
    assert tests["f"].tolist() == approx([2.20088, 3.61606], abs=1e-5)
    assert tests["p_value"].tolist() == approx([0.00056237, 7.4406e-09], rel=1e-4)


def test_a_level_with_few_groups_is_counted(kariba_law):
    levels = taylor.fit_by(kariba_law, "species_count")
    assert levels.excluded[["level", "groups"]].to_numpy().tolist() == [[18, 3]]
    assert "Left out 1 level" in str(levels)


@pytest.mark.parametrize(("factor", "message"), [("log10_var_number", "No level"), ("depth", "no single value")])
def test_bad_factors(kariba_law, factor, message):
    with pytest.raises(InputError, match=message):
        taylor.fit_by(kariba_law, factor)


def test_welch_compares_the_levels_at_which_the_law_holds(kariba_law):
    table = taylor.compare_quality(taylor.fit_by(kariba_law, "year"), taylor.fit_by(kariba_law, "mesh_mm"))
    expected = [[7.353889099, 27.53394282, 5.803152381e-08], [-1.855980214, 19.24927777, 0.07883237179]]
    assert table[["t", "df", "p_value"]].to_numpy() == approx(np.array(expected))
    assert table["second_levels"].tolist() == [11, 11]


@pytest.mark.parametrize(
    ("categorical", "model", "expected"),
    [
        ((), "log_mean", (1.930942, 1.884213, 0.949532, -178.348)),
        ((), "log_mean * year * mesh_mm", (1.841485, 1.783547, 0.957717, -234.71815)),
        ((), "log_mean * year + mesh_mm * species_count", (1.797921, 1.735292, 0.956562, -226.21445)),
        ("mesh_mm", "log_mean * mesh_mm + year * species_count", (1.838463, 1.738349, 0.953783, -185.40355)),
        ("mesh_mm", "log_mean * year * mesh_mm * species_count", (1.848729, 1.612053, 0.957228, -158.68038)),
    ],
)
def test_covariate_models(kariba_law, categorical, model, expected):
    table = taylor.covariate_models(kariba_law, ["year", "mesh_mm", "species_count"], categorical=categorical)
    assert table["model"].nunique() == 37 and table["aic"].is_monotonic_increasing
    row = table.set_index("model").loc[model]
    assert tuple(row[["slope", "slope_low", "adjusted_r_squared", "aic"]]) == approx(expected, rel=3e-6)


def test_models_that_the_data_cannot_support_have_no_slope():
    groups = pd.DataFrame({"twin": np.log(MEANS), "name": list("abcdef"), "same": 1, "gap": [1, 2, 3, 4, 5, None]})
    law = taylor.fit(MEANS, VARIANCES, groups=groups)
    table = taylor.covariate_models(law, ["twin", "name"]).set_index("model")
    assert np.isnan(table.loc["log_mean + twin", "slope"]) and table.loc["log_mean + twin", "aic"] == approx(law.aic)
    assert np.isnan(table.loc["log_mean + name", "aic"])
    for name, message in (("same", "explains nothing"), ("gap", "'gap' is missing"), ([], "between 1 and 5")):
        with pytest.raises(InputError, match=message):
            taylor.covariate_models(law, name)


def test_importing_loads_no_heavy_library():
    heavy = "{'jax', 'numpyro', 'statsmodels', 'scipy.stats', 'matplotlib', 'geodelta.model'}"
    code = f"import sys, geodelta.taylor; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"

"""Surveys with categories, from each shape of table."""

import numpy as np
import pandas as pd
import pytest

import geodelta as gd
from geodelta.findings import warnings_in

RNG = np.random.default_rng(0)
TOWS = pd.DataFrame({"year": np.repeat([2020, 2021], 20), "lon": RNG.uniform(2, 4, 40), "lat": RNG.uniform(55, 56, 40)})
TOWS["area_swept_ha"] = RNG.uniform(3, 5, 40).round(2)
COUNTS = pd.DataFrame(RNG.poisson([9, 4, 2, 0.7], (40, 4)) * (np.arange(40) % 8 > 0)[:, None], columns=[1, 2, 3, 4])
WIDE = TOWS.join(COUNTS.add_prefix("age_"))
LONG = TOWS.join(COUNTS.rename_axis(columns="age").stack().rename("count").reset_index("age")).reset_index(drop=True)
EMPTY = TOWS[COUNTS.sum(axis=1) == 0]
CAUGHT = LONG[LONG["count"] > 0]


def assert_has_the_counts(survey, times=1):
    order = survey.frame["lon"].argsort(kind="stable").to_numpy()
    expected = COUNTS.iloc[TOWS["lon"].argsort().repeat(times)]
    assert survey.catches.columns.tolist() == [1, 2, 3, 4]
    np.testing.assert_array_equal(survey.catches.iloc[order], expected)
    np.testing.assert_array_equal(survey.frame["catch"], survey.catches.sum(axis=1))
    assert not warnings_in(survey.notes)


@pytest.mark.parametrize(
    ("table", "category"),
    [
        (LONG, "age"),
        (LONG.sample(frac=1, random_state=0), "AGE"),
        (pd.concat([CAUGHT, EMPTY]), "age"),
        (pd.concat([CAUGHT, EMPTY.assign(age=1, count=0)]), "age"),
        (LONG.assign(sample_id=range(len(LONG))), "age"),
        (LONG.assign(catch_kg=LONG["lon"]), "age"),
        (LONG.astype({"age": str}), "age"),
        (
            pd.concat(
                [LONG.assign(sex="F", count=LONG["count"] // 2), LONG.assign(sex="M", count=-(-LONG["count"] // 2))]
            ),
            "age",
        ),
        (WIDE, "age_*"),
        (TOWS.join(COUNTS.add_prefix("Age ")), "age_*"),
        (WIDE.assign(age_unknown=1), "age_[0-9]*"),
        (WIDE, ["age_4", "age_1", "age_2", "age_3"]),
        (WIDE, "age_1,age_2, age_3,age_4"),
        (WIDE.replace(0, np.nan), "age_*"),
        (TOWS.join(COUNTS), [1, 2, 3, 4]),
    ],
    ids=lambda given: None if isinstance(given, str) else "",
)
def test_every_shape_of_table_gives_the_same_catches(table, category):
    assert_has_the_counts(gd.Survey(table, category=category))


@pytest.mark.parametrize("told_apart", [{}, {"haul_id": np.arange(320) // 4}, {"vessel": np.repeat(["A", "B"], 160)}])
def test_two_visits_to_one_place_are_two_tows(told_apart):
    assert_has_the_counts(gd.Survey(pd.concat([LONG, LONG]).assign(**told_apart), category="age"), times=2)


def test_a_rate_is_converted_in_every_category():
    rates = LONG.drop(columns="area_swept_ha").rename(columns={"count": "number_per_ha"})
    np.testing.assert_allclose(gd.Survey(rates, category="age").catches, 100 * COUNTS)


def test_classes_and_a_plus_group_add_up():
    survey = gd.Survey(LONG, category="age", plus_group=3)
    assert survey.catches.sum().to_dict() == {
        1: COUNTS[1].sum(),
        2: COUNTS[2].sum(),
        "3+": COUNTS[[3, 4]].to_numpy().sum(),
    }
    assert gd.Survey(WIDE, category="age_*", class_width=2).catches[2].tolist() == (COUNTS[2] + COUNTS[3]).tolist()


def test_a_table_that_lost_its_empty_tows_is_doubted():
    thin = CAUGHT[(CAUGHT["age"] == 1) | (CAUGHT["lon"] > 2.4)]
    (doubt,) = warnings_in(gd.Survey(thin, category="age").notes)
    assert "any that caught nothing are missing" in doubt


def changed(name, value, rows=(5,), table=LONG):
    return table.assign(**{name: table[name].mask(table.index.isin(rows), value)})


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (changed("age", np.nan), {}, r"a catch has no 'age' in row 5\b"),
        (changed("count", np.nan), {}, r"'count' is missing in row 5\b"),
        (changed("count", -9), {}, r"negative in row 5\b"),
        (changed("age", -9), {}, "no possible size in row 5"),
        (changed("age", 99), {}, "no possible size in row 5"),
        (LONG.assign(count=LONG.index // 4 + 1), {}, "looks like the tow's total"),
        (LONG.assign(area_swept_ha=LONG["age"] + 2.0), {}, "differs between the values of 'age'"),
        (changed("area_swept_ha", 4.0).assign(haul=LONG.index // 4), {}, "differs within a tow in row 5"),
        (pd.concat([LONG, LONG[5:6]], ignore_index=True), {}, r"several rows.*row 160.*haul_id"),
        (changed("lat", 55.5).assign(haul=LONG.index // 4), {}, r"'lat' differs .* rows 4, 5, 6, 7\b"),
        (changed("lat", np.nan).assign(haul=LONG.index // 4), {"drop_incomplete": True}, "'lat' differs"),
        (LONG[LONG["age"] == 3], {}, "only one 'age'"),
        (WIDE.assign(age_unknown=1), {"category": "age_*"}, "takes in 'age_unknown'"),
        (WIDE.assign(age_1_to_4=COUNTS.sum(axis=1)), {"category": "age_*"}, "'age_1_to_4' is the total"),
        (
            LONG.assign(age=LONG.index + 0.37).pipe(lambda t: pd.concat([t, t.assign(age=t["age"] + 200)])),
            {},
            "320 values",
        ),
        (LONG, {"category": "ages"}, "Did you mean 'age'"),
        (LONG, {"category": None, "plus_group": 3}, "Name those with category"),
        (LONG, {"catch": "age"}, "both 'age'"),
        (WIDE, {"category": "age_*", "catch": "age_1"}, "leave catch"),
        (changed("age_2", np.nan, table=WIDE), {"category": "age_*"}, "'age_2' is missing in row 5"),
        (TOWS.assign(cod_kg=1.0, dab_t=2.0), {"category": ["cod_kg", "dab_t"]}, "not in one unit"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_a_table_that_would_give_wrong_proportions_is_refused(table, options, message):
    with pytest.raises(gd.InputError, match=message):
        gd.Survey(table, **{"category": "age"} | options)


@pytest.mark.parametrize("name", ["age", "count"])
def test_an_incomplete_tow_is_left_out_whole(name):
    survey = gd.Survey(changed(name, np.nan), category="age", drop_incomplete=True)
    np.testing.assert_array_equal(survey.catches, COUNTS.drop(1))
    assert not warnings_in(survey.notes)
    many = gd.Survey(changed(name, np.nan, [4, 8, 12, 16]), category="age", drop_incomplete=True)
    assert "index is too low" in warnings_in(many.notes)[0]


def test_subsets_and_new_catches_keep_the_categories_in_step():
    survey = gd.Survey(LONG, category="age")
    late = survey.subset(survey.frame["year"] == 2021)
    np.testing.assert_array_equal(late.catches, COUNTS[20:])
    assert late.with_catch(late.catches[2]).catches is None
    np.testing.assert_array_equal(late.with_catch(late.catches[[1, 2]]).frame["catch"], (COUNTS[1] + COUNTS[2])[20:])
    survey.frame["catch"] *= 2
    with pytest.raises(gd.InputError, match="no longer the total"):
        survey.subset(survey.frame["year"] == 2021)


def test_the_design_based_index_is_by_category():
    survey = gd.Survey(LONG, category="age")
    domain = gd.Domain(TOWS[["lon", "lat"]], area=10)
    index = gd.design_index(survey, domain).pivot(index="year", columns="category", values="biomass")
    np.testing.assert_allclose(
        index, 400 * COUNTS.div(TOWS["area_swept_ha"] / 100, axis=0).groupby(TOWS["year"]).mean()
    )


def test_rows_of_ages_taken_for_tows_point_to_categories():
    assert "category='age'" in warnings_in(gd.Survey(LONG).notes)[0]

import numpy as np
import pandas as pd
import pytest

import geodelta as gd
from geodelta.tables.time import TimeAxis, instants


def survey(columns, lat=50.0, **options):
    frame = pd.DataFrame(columns)
    places = {"lon": 3 + np.arange(len(frame)) / 100, "lat": lat, "cpue_kg_km2": 1.0}
    return gd.Survey(frame.assign(**places), **options)


def labels(columns, **options):
    return survey(columns, **options).frame["year"].tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"date": ["2004-11-30", "2005-02-01"]},
        {"date": pd.to_datetime(["2004-11-30 23:00", "2005-02-01 04:00"])},
        {"date": ["30/11/2004", "01/02/2005"]},
        {"date": ["11/30/2004 10:15", "2/1/2005 9:00"]},
        {"date": ["30 Nov 2004", "1-Feb-2005"]},
        {"date": [20041130, 20050201]},
        {"year": [2004, 2005], "Month": [11.0, 2.0]},
        {"year": [2004, 2005], "month": ["November", "feb"]},
        {"year": [2004, 2005], "date": ["2004-11-30", "2005-02-01"]},
        {"year": ["2004-M11", "2005-M02"]},
        {"year": ["2004-M11", "2005-M2"]},
    ],
)
def test_months_and_quarters_are_read_however_they_are_written(columns):
    assert labels(columns, step="month") == ["2004-M11", "2005-M02"]
    assert labels(columns, step="quarter") == ["2004-Q4", "2005-Q1"]


@pytest.mark.parametrize("values", [[3, 1], ["Q3", "q1"], ["3", "1"], ["Quarter 3", "Quarter 1"]])
def test_a_column_of_quarters_is_read(values):
    assert labels({"year": 2004, "Quarter": values}, step="quarter") == ["2004-Q3", "2004-Q1"]


def test_random_dates_get_labels_that_sort_as_the_dates_do():
    days = np.sort(np.random.default_rng(0).integers(0, 5000, 300))
    dates = pd.Timestamp("1995-01-01") + pd.to_timedelta(days, "D")
    found = labels({"date": dates.strftime("%d.%m.%Y")}, step="month")
    assert found == sorted(found) == dates.strftime("%Y-M%m").tolist()
    assert len(TimeAxis(np.unique(found)).filled()) == len(pd.period_range(dates[0], dates[-1], freq="M"))
    np.testing.assert_allclose(instants(found), dates.year + (dates.month - 0.5) / 12)


@pytest.mark.parametrize(
    ("columns", "options", "want"),
    [
        ({"season": ["Fall", "spring", "FALL"]}, {}, ["S2 Fall", "S1 spring", "S2 Fall"]),
        ({"season": ["autumn", "spring"]}, {"lat": -40.0}, ["S1 autumn", "S2 spring"]),
        ({"season": ["dry", "wet"]}, {"step_order": "wet, dry"}, ["S2 dry", "S1 wet"]),
        ({"season": pd.Categorical(["dry", "wet"], ["wet", "dry"], ordered=True)}, {}, ["S2 dry", "S1 wet"]),
        ({"season": ["dry", "wet"], "date": ["2004-08-01", "2004-02-01"]}, {"time": "date"}, ["S2 dry", "S1 wet"]),
        ({"leg": [10, 2]}, {"step": "leg"}, ["S2 leg 10", "S1 leg 2"]),
        ({"leg": [10, 2]}, {"step": "leg", "step_order": [10, 2]}, ["S1 leg 10", "S2 leg 2"]),
        ({"quarter": [3, 1]}, {"step": "quarter", "step_order": [1, 3]}, ["S2 Q3", "S1 Q1"]),
        ({"year": ["2004_autumn", "2004_spring"]}, {}, ["S2 autumn", "S1 spring"]),
        ({"ys": ["fall 2004", "spring 2004"]}, {"time": "ys", "step": "ys"}, ["S2 fall", "S1 spring"]),
    ],
)
def test_seasons_keep_their_names_and_their_order(columns, options, want):
    assert labels({"year": 2004} | columns, **{"step": "season"} | options) == [f"2004-{each}" for each in want]


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ({"date": ["01/02/2004", "03/04/2004"]}, {"step": "month"}, "whether day or month is first"),
        ({"date": ["13/02/2004", "03/14/2004"]}, {"step": "month"}, "day first in some"),
        ({"date": ["2004-02-01", "2004-08-01"]}, {"step": "season"}, "holds dates"),
        ({"year": [2004, 2005]}, {"step": "quarter"}, "column of quarters or dates"),
        ({"year": [2004, 2005]}, {"step": "seson"}, "seson"),
        ({"year": 2004, "quarter": [1, 5]}, {"step": "quarter"}, r"not a quarter in row 1 \(5\)"),
        ({"year": 2004, "quarter": [1, None]}, {"step": "quarter"}, "missing in row 1"),
        ({"year": 2004, "season": ["winter", "summer"]}, {"step": "season"}, "in which order.*step_order"),
        ({"year": 2004, "season": ["wet", "dry"]}, {"step": "season", "step_order": ["wet"]}, "not in step_order"),
        ({"year": [2004, 2005]}, {"step_order": ["wet"]}, "Name them with step"),
        ({"date": ["2004-12-20", "2005-01-10"], "season": "winter"}, {"step": "season"}, "spans the new year"),
        ({"year": ["2004-Q1", "2004-Q3"]}, {}, "step='year'"),
    ],
)
def test_steps_that_are_unclear_are_refused(columns, options, cause):
    with pytest.raises(gd.InputError, match=cause):
        survey(columns, **options)


def test_the_advice_for_labels_within_a_year_works():
    assert labels({"year": ["2004-Q1", "2004-Q3"]}, step="year") == ["2004-Q1", "2004-Q3"]
    assert labels({"year": [2004, 2005]}, step="year") == [2004, 2005]


def test_a_surveys_frame_gives_the_same_survey_again():
    first = survey({"year": [2004, 2004, 2005], "season": ["spring", "autumn", "spring"]}, step="season")
    assert first.frame["calendar_year"].tolist() == [2004, 2004, 2005]
    assert first.frame["season"].cat.categories.tolist() == ["spring", "autumn"]
    assert "3 seasons (2004-S1 spring – 2005-S1 spring)" in repr(first)
    assert not any("pool" in note for note in first.notes)
    pd.testing.assert_frame_equal(gd.Survey(first.frame, crs=first.crs, x="x", y="y").frame, first.frame)


def test_a_year_stands_for_all_of_its_steps():
    axis = TimeAxis(np.array(["2004-Q1", "2004-Q3", "2005-Q1"], object))
    assert axis.chosen([2004, "2005-Q1"]) == axis.labels.tolist()
    with pytest.raises(gd.InputError, match="no estimate for 2004-Q2, 2006"):
        axis.chosen([2006, "2004-Q2"])

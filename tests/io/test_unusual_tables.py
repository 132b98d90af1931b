"""Tables whose headings or gaps could lead to a wrong total, and the advice that they get."""

import numpy as np
import pandas as pd
import pytest

import geodelta as gd
from geodelta.findings import warnings_in
from geodelta.tables.gaps import attempt

SETS = pd.DataFrame({"year": 2020, "station": range(20), "lon": np.linspace(3, 4, 20), "lat": 56.0})


def saved(frame, path):
    frame.to_csv(path, index=False)
    return path


def test_empty_catches_in_a_column_with_no_zero_may_be_the_zeros():
    tows = SETS.assign(area_km2=0.02, catch_kg=[np.nan] * 5 + [2.0] * 15)
    with pytest.raises(gd.InputError, match="never 0"):
        gd.Survey(tows)
    (warning,) = warnings_in(gd.Survey(tows, drop_incomplete=True).notes)
    assert "too high, by 33.3%" in warning
    tows.loc[19, "catch_kg"] = 0
    assert not warnings_in(gd.Survey(tows, drop_incomplete=True).notes)


def test_species_under_an_unusual_heading_are_not_quietly_pooled(tmp_path):
    records = pd.concat([SETS.assign(spNameX="dab", count=1), SETS[:5].assign(spNameX="cod", count=3)])
    path = saved(records.assign(hooks=100), tmp_path / "sets.csv")
    (warning,) = warnings_in(gd.read_survey(path).notes)
    assert "--species-column spNameX" in warning
    tried = attempt(lambda **fixes: gd.read_survey(path, species="cod", **fixes))
    assert tried.result.frame["catch"].tolist() == [3] * 5 + [0] * 15


def test_the_choices_offered_for_a_catch_table_work(tmp_path):
    sets = saved(SETS.assign(effSkate=6.0), tmp_path / "sets.csv")
    counts = saved(SETS[["year", "station"]].assign(spNameX="cod", specCount=4), tmp_path / "counts.csv")
    tried = attempt(lambda **fixes: gd.read_survey(sets, catch_table=counts, species="cod", **fixes))
    assert tried.fixes == {"species_column": "spNameX", "catch": "specCount", "effort": "effSkate"}
    assert tried.result.frame["catch"].sum() == 80


def test_a_total_is_offered_before_the_catch_of_one_sex():
    tows = SETS.drop(columns="station").assign(area_km2=0.02, nfem=[0] * 18 + [1, 9], ntot=range(20))
    with pytest.raises(gd.InputError, match="It may be 'ntot', or else 'nfem'"):
        gd.Survey(tows)

"""Tows with an effort of 0."""

import pandas as pd
import pytest

import geodelta as gd

SETS = pd.DataFrame(
    {"year": 2020, "lon": [3, 3.5, 4, 4.5], "lat": 56.0, "hooks": [450, 0, 0, 300], "count": [1, 0, 2, 3]}
)


def test_they_are_refused_with_the_option_that_leaves_them_out():
    with pytest.raises(gd.InputError, match=r"rows 1 \(0\), 2 \(0\).*--drop-incomplete"):
        gd.Survey(SETS)
    survey = gd.Survey(SETS, drop_incomplete=True)
    assert survey.frame["catch"].tolist() == [1, 3]
    assert "Dropped 2 of 4 rows with no effort ('hooks' is 0): rows 1, 2. 1 of them had a catch." in survey.notes


@pytest.mark.parametrize("hooks", [[450, -5, 0, 300], 0])
def test_negative_effort_and_none_at_all_stay_errors(hooks):
    with pytest.raises(gd.InputError, match="Effort must be above zero"):
        gd.Survey(SETS.assign(hooks=hooks), drop_incomplete=True)

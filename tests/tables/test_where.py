"""Conditions: matching, excluding and comparing, as Python and the command write them."""

import shlex

import pandas as pd
import pytest

from geodelta._text import as_flag
from geodelta.cli._reading import conditions
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.tables.where import select

ROWS = pd.DataFrame(
    {
        "gear": ["GOV", "gov", "ABD", None],
        "Depth (m)": [50, 100, 200, None],
        "size": [">10", "<10", "a=b", "*"],
        "length>30": ["yes", "no", "no", "no"],
        "ok!": [1, 0, 0, 0],
        "date": ["2019-07-30", "2019-07-31 20:15", "2019-08-01", "2020-01-01"],
        "hooks": ["450", "lost", "0", "300"],
    }
)


def kept(*typed):
    return ROWS.index[select(ROWS, conditions(list(typed)))].tolist()


@pytest.mark.parametrize(
    ("typed", "rows"),
    [
        (["gear=GOV", "gear=abd"], [0, 1, 2]),
        (["gear!=GOV"], [2, 3]),
        (["gear != GOV", "gear!=ABD"], [3]),
        (["gear!="], [0, 1, 2]),
        (["gear=*v"], [0, 1]),
        (["depth_m>50"], [1, 2]),
        (["depth_m >= 50", "depth_m<200"], [0, 1]),
        (["Depth (m)<=1e2", "gear!=ABD"], [0, 1]),
        (["date<=2019-07-31"], [0, 1]),
        (["hooks>0", "hooks!=lost"], [0, 3]),
    ],
)
def test_matching_excluding_and_comparing(typed, rows):
    assert kept(*typed) == rows


@pytest.mark.parametrize(
    ("typed", "rows"),
    [("size=>10", [0]), ("size=a=b", [2]), ("size=*", [3]), ("length>30=yes", [0]), ("ok!=1", [0]), ("gear=", [3])],
)
def test_signs_in_headings_and_values_are_text(typed, rows):
    assert kept(typed) == rows


def test_advice_on_the_command_line_means_what_it_does_in_python():
    where = {"gear !=": ["ABD", "x y"], "Depth (m) >=": 100}
    assert kept(*shlex.split(as_flag("where", where))[1::2]) == ROWS.index[select(ROWS, where)].tolist() == [1]


def test_notes_count_the_gaps_and_name_a_value_that_excluded_nothing():
    notes = Notes()
    select(ROWS, {"depth_m <": 200, "gear !=": "GVO"}, notes=notes)
    assert notes == [
        "Kept the 4 of 4 hauls with 'gear' other than 'GVO'. None had 'GVO'. Its values are 'GOV', 'gov', 'ABD'.",
        "Kept the 2 of 4 hauls with 'Depth (m)' below 200. It is missing in 1 row, left out too.",
    ]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"depth_m >": 500}, "no haul has .* above 500. Its values run from 50 to 200"),
        ({"depth_m >": "deep"}, "cannot be compared with 'deep'"),
        ({"hooks >": 0}, r"'hooks' is not a number in row 1 \('lost'\).*--where \"hooks!=lost\""),
        ({"depth_m": ">50"}, r"A sign goes with the column.*'Depth \(m\) >': '50'"),
        ({"dept_m >": 1}, "no column 'dept_m'"),
        ("depth_m>50", "must pair columns with values"),
    ],
)
def test_mistakes_are_refused_with_a_cure(where, message):
    with pytest.raises(InputError, match=message):
        select(ROWS, where)

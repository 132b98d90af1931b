"""`where` on haul, catch and long tables: applied first, and never leaving a false zero or losing a true one."""

import pandas as pd
import pytest

from geodelta.errors import InputError
from geodelta.io import read_survey, surveys_from_hauls

HAULS = pd.DataFrame({"haul": [1, 2, 3], "year": 2001, "lon": [3, 4, 5], "lat": 56, "area_km2": 0.05, "kind": "trawl"})
CATCH = pd.DataFrame(
    [(1, "cod", "F", 1.0), (1, "cod", "M", 2.0), (2, "cod", "M", 4.0), (3, "cod", "F", 8.0), (3, "dab", "M", 16.0)],
    columns=["haul", "species", "sex", "catch_kg"],
)


@pytest.fixture(params=["two tables", "long"])
def cod(request, tmp_path):
    def read(hauls, catch, where):
        if request.param == "two tables":
            return surveys_from_hauls(hauls, catch, where=where)["cod"]
        hauls.merge(catch, how="left").to_csv(tmp_path / "long.csv", index=False)
        return read_survey(tmp_path / "long.csv", species="cod", where=where)

    return read


def catches(survey):
    return survey.frame["catch"].tolist()


def plus(table, *rows):
    return pd.concat([table, pd.DataFrame(list(rows))], ignore_index=True)


@pytest.mark.parametrize("where", [{"kind": "trawl"}, {"kind !=": "ctd"}, {"lon <=": 5}])
def test_rows_that_are_left_out_are_not_checked(cod, where):
    junk = [{"haul": 9, "lon": 6, "year": "?!"}, {"haul": 9, "lon": 7}, {"lon": 8}]
    hauls = plus(HAULS, *({**row, "kind": "ctd"} for row in junk))
    catch = plus(CATCH, {"haul": 9, "species": "cod", "catch_kg": -1}, {"haul": 9, "species": "cod", "catch_kg": "x"})
    survey = cod(hauls, catch, where)
    assert catches(survey) == [3, 4, 8]
    assert "not in" not in " ".join(survey.notes)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"sex": "F"}, [1, 0, 8]),
        ({"sex !=": "F"}, [2, 4, 0]),
        ({"sex": "F", "lon >": 3}, [0, 8]),
        ({"catch_kg <": 4}, [3, 0, 0]),
        ({"species": "cod"}, [3, 4, 8]),
    ],
)
def test_a_condition_on_records_leaves_their_hauls_as_zeros(cod, where, expected):
    assert catches(cod(HAULS, CATCH, where)) == expected


def test_a_flag_on_a_few_records_is_of_records(cod):
    catch = CATCH.assign(flag=["ok", "bad", "bad", "ok", "ok"], catch_kg=[1, -2, -4, 8, 16])
    assert catches(cod(HAULS, catch, {"flag !=": "bad"})) == [1, 0, 8]


def test_a_hauls_gear_in_the_catch_table_leaves_no_false_zeros(cod):
    assert catches(cod(HAULS, CATCH.assign(gear=["A", "A", "B", "A", "A"]), {"gear": "A"})) == [3, 8]


def test_an_identifier_that_a_haul_shares_with_one_that_is_left_out():
    hauls = plus(HAULS, {"haul": 2, "kind": "ctd"})
    survey = surveys_from_hauls(hauls, CATCH, where={"kind": "trawl"})["cod"]
    assert catches(survey) == [3, 4, 8]
    assert "1 record with those were taken to be of the hauls that are kept" in " ".join(survey.notes)
    catch = plus(CATCH.assign(kind="trawl"), {"haul": 2, "species": "cod", "catch_kg": 50, "kind": "ctd"})
    assert catches(surveys_from_hauls(hauls, catch, where={"kind": "trawl"})["cod"]) == [3, 4, 8]
    with pytest.raises(InputError, match=r"could be of either.*--haul"):
        surveys_from_hauls(hauls, catch.drop(columns="kind"), where={"kind": "trawl"})


def test_hauls_numbered_afresh_each_quarter_keep_their_own_records():
    hauls = pd.concat([HAULS.assign(quarter=1), HAULS.assign(quarter=3)])
    catch = pd.concat([CATCH.assign(quarter=1), CATCH.assign(quarter=3, catch_kg=CATCH["catch_kg"] * 10)])
    assert catches(surveys_from_hauls(hauls, catch, where={"quarter": 3})["cod"]) == [30, 40, 80]


def test_an_unknown_column_is_refused_with_those_of_both_tables():
    with pytest.raises(InputError, match=r"no column 'sexe'.*'kind'.*Did you mean 'sex'"):
        surveys_from_hauls(HAULS, CATCH, where={"sexe": "F"})


def test_hauls_with_no_records_at_all_are_refused():
    with pytest.raises(InputError, match="no haul has a record"):
        surveys_from_hauls(plus(HAULS, {"haul": 4, "kind": "ctd"}), CATCH, where={"kind": "ctd", "sex": "F"})

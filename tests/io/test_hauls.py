"""Haul and catch tables: implied zeros, catches with no weight, and everything that could double or lose a catch."""

import csv
import gzip
import pickle
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from geodelta.errors import InputError
from geodelta.io import surveys_from_hauls

HAULS = pd.DataFrame({"haul_id": [1, 2, 3, 4], "year": 2001, "lon": [3, 3.5, 4, 4.5], "lat": 56.0, "area_swept_ha": 5})
RECORDS = [(1, "cod", 10.0, 5), (2, "cod", 4.0, 1), (1, "dab", 1.0, 10), (2, "dab", 2.0, 20), (4, "dab", 1.0, 10)]


def catch_table(*extra):
    return pd.DataFrame([*RECORDS, *extra], columns=["haul_id", "species", "catch_kg", "catch_n"])


def cod(*extra, hauls=HAULS, **options):
    survey = surveys_from_hauls(hauls, catch_table(*extra), **options)["cod"]
    return survey.frame["catch"].tolist(), " ".join(survey.notes)


def test_zeros_are_implied_and_units_are_kept():
    surveys = surveys_from_hauls(HAULS, catch_table())
    survey = pickle.loads(pickle.dumps(surveys))["Cod "]
    assert survey.frame[["catch", "effort"]].to_dict("list") == {"catch": [10, 4, 0, 0], "effort": [0.05] * 4}
    assert (survey.catch_unit, survey.effort_unit) == ("kg", "km²")
    assert surveys.ranking().to_numpy().tolist() == [["dab", 3, 0.75, 1], ["cod", 2, 0.5, 1]]
    assert "No species is recorded in 1 haul" in " ".join(survey.notes)


def test_it_behaves_as_a_mapping_and_suggests_near_names():
    surveys = surveys_from_hauls(HAULS, catch_table())
    assert ("cod" in surveys, "ling" in surveys, surveys.get("ling"), len(surveys)) == (True, False, None, 2)
    with pytest.raises(InputError, match=r"^the hauls has no species 'codd'. Did you mean 'cod'"):
        surveys["codd"]


def test_counts_can_be_the_catch():
    assert cod((3, "cod", np.nan, 7), catch="catch_n")[0] == [5, 1, 7, 0]


@pytest.mark.parametrize("count", [2, np.nan])
def test_caught_but_not_weighed_is_never_a_zero(count):
    catches, notes = cod((3, "cod", np.nan, count))
    assert catches == [10, 4, 0]
    assert "Left out 1 haul where it was caught" in notes
    assert "33% of the hauls that caught it" in notes


def test_a_partly_weighed_catch_is_not_taken_for_the_whole():
    assert cod((2, "cod", np.nan, 2))[0] == [10, 0, 0]


def test_weights_can_be_estimated_from_counts():
    catches, notes = cod((3, "cod", np.nan, 2), (4, "cod", np.nan, np.nan), unweighed="estimate")
    assert catches == [10, 4, 2 * 3.0]  # individuals weigh 2 and 4 kg
    assert "Estimated the weight of 1 record" in notes


def test_zero_weight_with_a_count_is_too_light_for_the_scale():
    catches, notes = cod((3, "cod", 0.0, 1), (4, "cod", 0.0, 0))
    assert catches == [10, 4, 0.5, 0]
    assert "too light for the scale in 1 record" in notes
    assert surveys_from_hauls(HAULS, catch_table((3, "dab", 0.0, 2)))["dab"].frame["catch"][2] == pytest.approx(0.2)


def test_zero_weight_with_a_large_count_was_not_weighed():
    catches, notes = cod((3, "cod", 0.0, 500))
    assert catches == [10, 4, 0]
    assert "taken as not weighed in 1 record" in notes


@pytest.mark.parametrize(
    ("extra", "expected", "note"),
    [
        ((1, "cod", 3.0, 1), [13, 4, 0, 0], "Added up several records in each of 1 haul (rows 0, 5)"),
        ((1, "cod", 10.0, 5), [10, 4, 0, 0], "1 exact repeat"),
        ((3, "COD", 3.0, 1), [10, 4, 3, 0], "read 'COD' as 'cod'"),
        ((3, "cod juv.", 3.0, 1), [10, 4, 0, 0], "similar name 'cod juv.'"),
        ((3, None, 3.0, 1), [10, 4, 0, 0], "1 record of the catch table with no species"),
    ],
)
def test_awkward_records_are_handled_and_named(extra, expected, note):
    catches, notes = cod(extra)
    assert catches == expected
    assert note in notes


def test_records_of_hauls_that_were_left_out_are_counted():
    catches, notes = cod(hauls=HAULS[:1])
    assert catches == [10]
    assert "Left out 3 records of hauls that are not in the hauls" in notes


@pytest.mark.parametrize(
    ("hauls", "extra", "message"),
    [
        (HAULS.assign(haul_id=["H1", "H2", "H3", 4]), (), "name hauls that are not in the hauls, such as '1'"),
        (HAULS.assign(haul_id=[1, 2, 2, 4]), (), r"different hauls share their 'haul_id' in rows 1 \('2'\), 2"),
        (HAULS.rename(columns={"haul_id": "nr"}), (), "no column such as 'haul_id' joins it"),
        (HAULS, [(None, "cod", 1.0, 1)], "'haul_id' is missing in row 5"),
        (HAULS, [(3, "cod", -9.0, 1)], r"'catch_kg' is negative in row 5 \(-9\)"),
        (HAULS, [(3, "cod", "trace", 1)], r"row 5 \('trace'\)"),
        (HAULS, [(h, s, kg, n + 1) for h, s, kg, n in RECORDS], "a total repeated for each length or sex"),
    ],
)
def test_faults_are_refused_by_row(hauls, extra, message):
    with pytest.raises(InputError, match=message):
        cod(*extra, hauls=hauls)


def test_species_of_different_genera_stay_apart():
    catch = catch_table().assign(
        genus=["Lophius", "Homarus", "Gadus", "Gadus", "Gadus"], species=["americanus"] * 2 + ["morhua"] * 3
    )
    assert list(surveys_from_hauls(HAULS, catch)) == ["Gadus morhua", "Homarus americanus", "Lophius americanus"]


def test_a_mistyped_option_is_refused_at_once():
    with pytest.raises(InputError, match="no option 'efort'"):
        surveys_from_hauls(HAULS, catch_table(), efort="area")


def test_identifiers_match_however_they_are_typed():
    assert cod(hauls=HAULS.assign(haul_id=["001", "2.0", " 3", "4"]))[0] == [10, 4, 0, 0]


def test_haul_numbers_that_restart_each_year_are_joined_with_the_year():
    catch = pd.concat([catch_table().assign(YEAR=2001), catch_table().assign(YEAR=2002, catch_kg=7.0)])
    both = pd.concat([HAULS, HAULS.assign(year=2002)])
    assert surveys_from_hauls(both, catch)["cod"].frame["catch"].tolist() == [10, 4, 0, 0, 7, 7, 0, 0]
    assert surveys_from_hauls(HAULS, catch)["cod"].frame["catch"].tolist() == [10, 4, 0, 0]


def test_a_hauls_total_weight_is_not_taken_for_the_catch():
    assert cod(hauls=HAULS.assign(total_weight=99.0, catch_kg=99.0))[0] == [10, 4, 0, 0]


def test_seasons_are_pooled_only_with_a_note():
    hauls = HAULS.assign(quarter=[1, 3, 1, 3])
    assert "pool more than one 'quarter'" in cod(hauls=hauls)[1]
    catches, notes = cod(hauls=hauls, where={"Quarter": "3"})
    assert catches == [4, 0]
    assert "pool" not in notes
    with pytest.raises(InputError, match=r"no haul has 'quarter' of '2'. Its values are '1', '3'"):
        cod(hauls=hauls, where={"quarter": 2})


@pytest.mark.parametrize("name", ["scotian_shelf", "north_sea", "barents_sea"])
def test_real_ecosystems_against_a_plain_tally(reference_data, name):
    folder = reference_data / "ecosystems" / name
    weights = defaultdict(dict)
    with gzip.open(folder / "catch.csv.gz", "rt", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            weights[row["species"]][int(row["haul_id"])] = float(row["catch_kg"] or "nan")
    surveys = surveys_from_hauls(folder / "hauls.csv", folder / "catch.csv.gz")
    hauls = set(pd.read_csv(folder / "hauls.csv")["haul_id"])
    assert set(surveys) == set(weights)
    for species, listed in weights.items():
        catch = surveys[species].frame.set_index("haul_id")["catch"]
        weighed = {haul: kg for haul, kg in listed.items() if kg > 0}
        assert set(catch.index[catch == 0]) == hauls - set(listed)
        assert catch[list(weighed)].tolist() == list(weighed.values())
        assert catch[catch > 0].drop(list(weighed)).le(0.5).all()

"""FishGlob and RACE files."""

import csv
from collections import Counter

import pandas as pd
import pytest

from geodelta.errors import InputError
from geodelta.io import read_fishglob, read_race, read_survey

FISHGLOB = pd.DataFrame(
    {
        "survey": "A",
        "haul_id": ["a", "a", "b"],
        "year": 2001,
        "longitude": [3, 3, 4],
        "latitude": 56,
        "area_swept": 0.5,
        "num": [2, 3, 4],
        "wgt": [1.0, 2.0, 3.0],
        "wgt_cpua": [2.0, 4.0, 6.0],
        "verbatim_name": ["torsk", "ising", "ising"],
        "accepted_name": ["Gadus morhua", "Limanda limanda", "Limanda limanda"],
    }
)
RACE = """LATITUDE,LONGITUDE,YEAR,WTCPUE,NUMCPUE,COMMON,SCIENTIFIC,SID,VESSEL,CRUISE,HAUL
55,-166,1984,1.5,2,Pacific cod,Gadus macrocephalus,21720,37,198401,1
56,-166,1984,0.5,-9999,empty shells,,99994,1,198401,1
57,-166,1984,0,-9999,Pacific cod,Gadus macrocephalus,21720,1,198401,2
"""


def density(survey):
    return (survey.frame["catch"] / survey.frame["effort"]).tolist()


@pytest.mark.parametrize("change", [{}, {"wgt": None}, {"area_swept": None}, {"wgt": 9.0}], ids=str)
def test_fishglob_gives_its_standardised_density_whatever_else_it_has(tmp_path, change):
    FISHGLOB.assign(**change).to_csv(tmp_path / "a.csv")
    survey = read_survey(tmp_path / "a.csv", species="Gadus morhua")
    assert (density(survey), survey.catch_unit, survey.effort_unit) == ([2, 0], "kg", "km²")


def test_fishglob_numbers(tmp_path):
    FISHGLOB.to_csv(tmp_path / "a.csv")
    survey = read_fishglob(tmp_path / "a.csv", catch="num")["Limanda limanda"]
    assert (density(survey), survey.catch_unit) == ([6, 8], "individuals")


@pytest.mark.parametrize(("column", "unit"), [("wgt_cpue", "kg"), ("num_cpue", "individuals")])
def test_fishglob_cpue_is_per_hour(tmp_path, column, unit):
    FISHGLOB.assign(**{column: [4, 5, 6]}).to_csv(tmp_path / "a.csv")
    survey = read_survey(tmp_path / "a.csv", species="Gadus morhua", catch=column)
    assert (density(survey), survey.catch_unit, survey.effort_unit) == ([4, 0], unit, "hours")


def test_one_fishglob_survey_gives_no_zeros_to_another(tmp_path):
    FISHGLOB.assign(survey=["A", "A", "B"]).to_csv(tmp_path / "a.csv")
    with pytest.raises(InputError, match=r"holds the surveys 'A', 'B'.*--where"):
        read_fishglob(tmp_path / "a.csv")
    assert density(read_fishglob(tmp_path / "a.csv", where={"survey": "A"})["Gadus morhua"]) == [2]


@pytest.mark.parametrize("species", ["Gadus macrocephalus", "pacific cod", 21720])
def test_race_is_per_hectare_and_lists_only_what_was_caught(tmp_path, species):
    (tmp_path / "a.csv").write_text(RACE)
    assert density(read_survey(tmp_path / "a.csv", species=species)) == [150, 0]


def test_race_numbers_are_missing_where_they_are_minus_9999(tmp_path):
    (tmp_path / "a.csv").write_text(RACE)
    surveys = read_race(tmp_path / "a.csv", catch="NUMCPUE")
    assert density(surveys["Pacific cod"]) == [200, 0]
    with pytest.raises(InputError, match="was caught but has no 'NUMCPUE' in any haul"):
        surveys["empty shells"]


def test_another_format_is_named(tmp_path):
    (tmp_path / "a.csv").write_text(RACE)
    with pytest.raises(InputError, match="not a FishGlob file, as it lacks 'haul_id'"):
        read_fishglob(tmp_path / "a.csv")


def test_the_race_sample_against_a_plain_tally(reference_data):
    path = reference_data / "raw" / "afsc_race_ebs1982_1984.csv"
    with path.open(encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    totals = Counter()
    for row in rows:
        totals[row[9]] += float(row[6]) * 100
    surveys = read_race(path)
    for species in list(surveys)[:8]:
        assert len(surveys[species]) == len({tuple(row[14:]) for row in rows}) == 1042
        assert surveys[species].frame["catch"].sum() == pytest.approx(totals[species], rel=1e-12)


def test_the_fishglob_sample_against_totals_from_r(reference_data):
    """In R, after load(): cod <- subset(data, accepted_name == "Gadus morhua"), and sums of wgt and wgt_cpua."""
    survey = read_survey(reference_data / "raw" / "fishglob_NOR-BTS_std_clean.RData", species="Gadus morhua")
    assert (len(survey), (survey.frame["catch"] > 0).sum()) == (3868 - 3, 3300 - 3)
    assert survey.frame["catch"].sum() == pytest.approx(127982.558766, rel=1e-10)
    assert sum(density(survey)) == pytest.approx(1784185.173589, rel=1e-10)

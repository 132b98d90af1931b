"""Whatever is pooled is said aloud, on every way to a survey, and the advice works."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

from geodelta import InputError, Survey
from geodelta.io import read_survey, surveys_from_hauls

N = 40
TOWS = pd.DataFrame({"haul": range(N), "year": np.repeat([2001, 2002, 2003, 2004], 10), "lon": 3 + np.arange(N) / 50})
TOWS = TOWS.assign(lat=56.0, area_km2=0.05, catch_kg=1.0 + np.arange(N))
HAULS = TOWS.drop(columns="catch_kg")
KG = TOWS["catch_kg"].tolist()


@pytest.fixture
def read(tmp_path):
    def from_file(table, **options):
        table.to_csv(tmp_path / "tows.csv", index=False)
        return read_survey(tmp_path / "tows.csv", **options)

    return from_file


@pytest.fixture(params=["a row a tow", "long", "two tables"])
def any_way(request, read):
    def survey(tows, **options):
        if request.param == "a row a tow":
            return read(tows, **options)
        long = pd.concat([tows.assign(species="cod"), tows.assign(species="dab")])
        if request.param == "long":
            return read(long, species="cod", **options)
        return surveys_from_hauls(tows.drop(columns="catch_kg"), long[["haul", "species", "catch_kg"]], **options)[
            "cod"
        ]

    return survey


def said(survey):
    return " ".join(survey.notes)


def catches(survey):
    return survey.frame["catch"].tolist()


def advised(text, option):
    return ast.literal_eval(re.search(rf"{option}=(.*?) \(--", str(text))[1])


@pytest.mark.parametrize(
    "column",
    [
        {"Season": ["SPRING", "FALL"]},
        {"qtr": [1, 3]},
        {"survey_name": ["A", "B"]},
        {"GEAR_TYPE": ["GOV", "ABD"]},
        {"month": [4, 10]},
        {"MONTH": ["April", "Oct"]},
        {"date": ["2001-01-05", "2001-08-05"]},
    ],
    ids=str,
)
def test_seasons_surveys_and_gears(any_way, column):
    tows = TOWS.assign(**{name: values * (N // 2) for name, values in column.items()})
    (note,) = [note for note in any_way(tows).notes if "pool" in note]
    kept = any_way(tows, where=advised(note, "where"))
    assert (note.level, catches(kept), "pool" in said(kept)) == ("note", KG[::2], False)


def test_each_kind_is_named_and_so_is_a_year_that_lacks_a_season(any_way):
    notes = said(any_way(TOWS.assign(season=["spring", "fall"] * 15 + ["spring"] * 10, gear=["A", "B"] * 20)))
    assert "spring (25 hauls), fall (15 hauls). There is no fall in 2004" in notes
    assert "more than one 'gear'" in notes


def test_a_gear_that_only_the_records_name(read):
    long = pd.concat([TOWS.assign(gear_type="A"), TOWS.assign(gear_type="B", catch_kg=0.5)]).assign(species="cod")
    catch = long[["haul", "species", "gear_type", "catch_kg"]]
    for survey in read(long), surveys_from_hauls(HAULS, catch)["cod"]:
        assert "more than one 'gear_type': A (40 hauls), B (40 hauls)" in said(survey)
    assert catches(surveys_from_hauls(HAULS, catch, where={"gear_type": "A"})["cod"]) == KG


def test_what_is_no_pooling_draws_no_note(any_way):
    tows = TOWS.assign(survey=TOWS["year"] + 5000, season=["Winter", "winter"] * 20, month=[12, 1, 2, 11] * 10)
    assert "pool" not in said(any_way(tows))


def test_a_frame_gets_advice_for_a_frame():
    survey = Survey(TOWS.assign(quarter=[1, 3] * 20))
    assert "survey.subset(survey.frame['quarter'] == 1)" in said(survey)
    assert "pool" not in said(survey.subset(survey.frame["quarter"] == 1))
    assert "pool more than one 'species'" in said(Survey(TOWS.assign(species=["cod", "dab"] * 20)))


@pytest.mark.parametrize("column", [{"species": ["cod", "dab"]}, {"sex": ["F", "M"]}, {"length_cm": [10, 20]}], ids=str)
def test_a_frame_of_parts_of_tows_is_doubtful(column):
    survey = Survey(TOWS.merge(pd.DataFrame(column), how="cross"))
    assert [note.level for note in survey.notes if repr(*column) in note] == ["warning"]


@pytest.mark.parametrize(
    "labels", [("{}_spring", "{}_autumn"), ("{}Q1", "{}Q3"), ("{}-03", "{}-09"), ("1_wet_{}", "2_dry_{}")]
)
def test_time_labels_are_never_merged(any_way, labels):
    tows = TOWS.assign(step=[labels[row % 2].format(year) for row, year in enumerate(TOWS["year"])])
    with pytest.raises(InputError, match=r"several labels in one year.*time='year'") as caught:
        any_way(tows, time="step")
    assert catches(any_way(tows, time="step", where=advised(caught.value, "where"))) == KG[::2]
    with pytest.raises(InputError, match="several labels in one year"):
        Survey(tows, time="step")


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("step", ("Cycle {}", "cycle {}")),
        ("step", ("3 juil. {}", "4 août {}")),
        ("step", ("03JUL{}", "July 4, {}")),
        ("step", ("{}年7月3日", "{}/7/4")),
        ("date", ("{}-07", "Aug {}")),
    ],
)
def test_dates_and_one_label_a_year_give_years(heading, labels):
    tows = TOWS.assign(**{heading: [labels[row % 2].format(year) for row, year in enumerate(TOWS["year"])]})
    assert Survey(tows, time=heading).frame["year"].equals(TOWS["year"])


def test_the_sexes_of_a_file_that_names_no_species_are_added_up(read):
    tows = pd.concat([TOWS.assign(sex="F"), TOWS[1:].assign(sex="M", catch_kg=100.0)])
    assert catches(read(tows)) == [1, *(kg + 100 for kg in KG[1:])]
    assert catches(read(tows, where={"sex": "M"})) == [0] + [100] * (N - 1)
    unnumbered = tows.drop(columns="haul")
    assert [note.level for note in read(unnumbered).notes if "--haul" in note] == ["warning"]
    assert catches(read(unnumbered, haul="year,lon,lat")) == catches(read(tows))


@pytest.mark.parametrize("named", [{}, {"species": "cod"}], ids=str)
def test_a_total_that_is_repeated_for_each_length_counts_once(read, named):
    lengths = TOWS.assign(**named).merge(pd.DataFrame({"length_cm": [10, 20, 30]}), how="cross")
    survey = read(lengths)
    assert catches(survey) == KG
    assert "repeated for each 'length_cm'. It was counted once" in said(survey)
    assert catches(read(pd.concat([lengths.assign(sex="F"), lengths.assign(sex="M")]))) == KG
    sexed = pd.concat([lengths.assign(sex="F"), lengths.assign(sex="M", catch_kg=lengths["catch_kg"] * 2)])
    assert catches(read(sexed)) == [3 * kg for kg in KG]
    assert catches(read(lengths.assign(catch_kg=lengths["length_cm"]))) == [60] * N


def test_one_weight_for_every_row_is_not_taken_for_a_total(read):
    with pytest.raises(InputError, match="repeats for the same haul"):
        read(TOWS.assign(catch_kg=0.1).merge(pd.DataFrame({"length_cm": [10, 20]}), how="cross"))


def renamed():
    catch = TOWS[["haul", "catch_kg"]].assign(species=np.where(TOWS["year"] < 2003, "Theragra", "Gadus"))
    return pd.concat([catch, catch.assign(species="dab")])


def test_a_renamed_species_draws_a_note_and_its_names_can_be_joined(read):
    surveys = surveys_from_hauls(HAULS, renamed())
    (note,) = [note for note in surveys["Gadus"].notes if "no haul" in note]
    assert "in no haul of 2001–2002, but in 100% of those of nearby years. The reverse is true of 'Theragra'" in note
    for joined in (
        surveys[advised(note, "species")],
        read(HAULS.merge(renamed()), species=("theragra", "Gadus", "Gadus")),
    ):
        assert (catches(joined), "joined with" in said(joined), "no haul" in said(joined)) == (KG, True, False)
    assert "no haul" not in said(surveys["dab"])
    with pytest.raises(InputError, match="no species 'ling'"):
        surveys[["Gadus", "ling"]]


def test_an_empty_year_draws_a_note_unless_chance_explains_it(any_way):
    gap = TOWS.assign(catch_kg=TOWS["catch_kg"].mask(TOWS["year"] == 2002, 0))
    assert "in no haul of 2002" in said(any_way(gap))
    assert "in no haul of 2002" in said(Survey(gap))
    assert "no haul" not in said(any_way(gap.assign(catch_kg=gap["catch_kg"].where(gap["haul"] % 5 == 0, 0))))


def test_columns_of_species_can_be_joined(read):
    wide = HAULS.assign(cod_kg=KG, codling_kg=1.0, torsk_t=1.0)
    assert catches(read(wide, species=["cod", "codling"])) == [kg + 1 for kg in KG]
    with pytest.raises(InputError, match="not in one unit"):
        read(wide, species=["cod", "torsk"])


@pytest.mark.parametrize("epithet", ["MED", "americanus", "Americanus", "sp. A"])
def test_species_of_different_genera_that_share_a_name(read, epithet):
    long = pd.concat([TOWS.assign(GENUS="Aa"), TOWS.assign(GENUS="Bb", catch_kg=0.5)]).assign(SPECIES=epithet)
    for table in long, long.drop(columns="haul"):
        with pytest.raises(InputError, match=f"can mean any of 'Aa {epithet}', 'Bb {epithet}'"):
            read(table, species=epithet)
        assert catches(read(table, species=f"aa {epithet}")) == KG


def test_a_name_that_is_not_shared_is_kept_and_can_be_given_with_its_genus():
    surveys = surveys_from_hauls(HAULS, TOWS[["haul", "catch_kg"]].assign(genus="MERL", species="MER"))
    assert (list(surveys), "MERL MER" in surveys, "MERLMER" in surveys) == (["MER"], True, True)


def test_codes_that_share_a_name_are_pooled_aloud(read):
    long = pd.concat([TOWS.assign(species_code=1), TOWS.assign(species_code=2, catch_kg=0.5)]).assign(common_name="ray")
    for asked, level in ("ray", "note"), (1, "warning"):
        (note,) = [note for note in read(long, species=asked).notes if "pools more than one 'species_code'" in note]
        assert note.level == level
        assert catches(read(long, species=asked, where=advised(note, "where"))) == KG


def test_a_rating_of_the_identification_is_no_name(read):
    rated = TOWS.assign(taxon_confidence=["High", "Low"] * 20)
    assert catches(read(rated)) == KG
    assert "Species is '7'." in said(read(rated.assign(species_code=7, species_group="fish")))

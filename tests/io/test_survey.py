"""read_survey and read_domain: recognising what a file holds, and naming its rows."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from geodelta import Domain
from geodelta.errors import InputError
from geodelta.io import read_domain, read_survey

TOWS = "year,lon,lat,catch_kg,area_km2\n2001,3,56,1.5,0.05\n2001,4,56,0,0.05\n2002,3,57,2,0.04\n"
LONG = """tow,year,lon,lat,area_km2,species,common_name,catch_kg
1,2001,3,56,0.05,Gadus morhua,cod,10
1,2001,3,56,0.05,Limanda limanda,dab,1
2,2001,4,56,0.05,Limanda limanda,dab,2
1,2002,3,57,0.04,Gadus morhua,cod,5
2,2002,4,57,0.04,,,
"""
NO_IDS = "\n".join(line.partition(",")[2] for line in LONG.splitlines())


@pytest.fixture
def file(tmp_path):
    def write(text, name="tows.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def catches(path, **options):
    return read_survey(path, **options).frame["catch"].tolist()


def test_a_european_spreadsheet_with_dates_and_units_gives_the_clean_survey(file):
    text = (
        "Survey\n Date ;LON;LAT;Catch;Area swept\n;;;kg;ha\n1.3.2001;3;56;1,5;5\n2.3.2001;4;56;0;5\n1.3.2002;3;57;2;4\n"
    )
    survey, clean = read_survey(file(text)), read_survey(file(TOWS, "clean.csv"))
    pd.testing.assert_frame_equal(survey.frame.iloc[:, :5], clean.frame.iloc[:, :5])
    assert (survey.catch_unit, survey.source) == ("kg", "tows.csv")
    assert "decimal commas" in " ".join(survey.notes)


def test_errors_name_the_file_and_the_row_that_the_user_sees(file):
    with pytest.raises(InputError, match=r"tows.csv: 'catch_kg' is not a finite number in row 6 \('two'\)"):
        read_survey(file("Title\n\n" + TOWS.replace(",2,", ",two,")))


def test_a_missing_catch_is_dropped_only_on_request(file):
    path = file(TOWS.replace(",2,", ",-9999,"))
    with pytest.raises(InputError, match="missing in row 4"):
        read_survey(path)
    assert catches(path, drop_incomplete=True) == [1.5, 0]


@pytest.mark.parametrize("text", [LONG, NO_IDS], ids=["haul numbers", "positions"])
@pytest.mark.parametrize("species", ["Gadus morhua", "gadus_morhua", "Cod"])
def test_a_long_table_has_zeros_implied(file, text, species):
    survey = read_survey(file(text), species=species)
    assert survey.frame["catch"].tolist() == [10, 0, 5, 0]
    assert "common_name" not in survey.frame


def test_a_long_table_of_points(file, tmp_path):
    table = pd.read_csv(file(NO_IDS))
    geopandas.GeoDataFrame(
        table, geometry=geopandas.points_from_xy(table.pop("lon"), table.pop("lat")), crs=4326
    ).to_file(tmp_path / "tows.gpkg")
    assert catches(tmp_path / "tows.gpkg", species="cod") == [10, 0, 5, 0]


def test_species_are_never_pooled(file):
    with pytest.raises(InputError, match=r"holds 2 species.*--species.*'Gadus morhua' \(cod\) in 2 hauls"):
        read_survey(file(LONG))
    with pytest.raises(InputError, match="Did you mean 'Gadus morhua'"):
        read_survey(file(LONG), species="Gadus morrhua")


def test_a_species_column_of_another_name_is_suspected_and_can_be_named(file):
    rows = [f"2001,{lon},56,{kg},{name}" for lon in (3, 4) for kg, name in ((1, "torsk"), (2, "hyse"))]
    path = file("\n".join(["year,lon,lat,cpue,fisk", *rows]))
    assert "--species-column" in read_survey(path).notes[-1]
    assert catches(path, species_column="fisk", species="hyse") == [2, 2]


def test_a_file_of_one_species_needs_no_choice_but_checks_one(file):
    path = file(TOWS.replace("\n2", "\ncod,7,2").replace("year", "species,set,year"))
    assert catches(path) == catches(path, species="cod") == [1.5, 0, 2]
    with pytest.raises(InputError, match="no species 'dab'"):
        read_survey(path, species="dab")


def test_the_sexes_of_one_haul_are_added_up(file):
    assert catches(
        file("haul,year,lon,lat,species,sex,cpue\n1,2001,3,56,cod,F,1\n1,2001,3,56,cod,M,2\n2,2001,4,56,cod,,0")
    ) == [3, 0]


def test_a_column_for_each_species(file):
    path = file(TOWS.replace("catch_kg", "Cod (kg)"))
    assert catches(path, species="cod") == [1.5, 0, 2]
    with pytest.raises(InputError, match="no species column in which to look for 'dab'"):
        read_survey(path, species="dab")


def test_rows_of_one_haul_must_agree_on_its_place(file):
    with pytest.raises(InputError, match=r"'lon' differs within a haul in rows 2 \(3\), 3 \(3.1\)"):
        read_survey(file(LONG.replace("1,2001,3,56,0.05,L", "1,2001,3.1,56,0.05,L")), species="cod")


def test_repeat_visits_are_told_from_parts_of_a_haul_only_when_every_species_has_a_row(file):
    rows = ["year,lon,lat,species,cpue", "2001,3,56,cod,1", "2001,3,56,cod,2", "2001,3,56,dab,0", "2001,3,56,dab,4"]
    assert catches(file("\n".join(rows)), species="cod") == [1, 2]
    with pytest.raises(InputError, match=r"several rows with the same.*row 3.*--haul"):
        read_survey(file("\n".join(rows[:-1])), species="cod")


def test_zero_weight_with_a_count_follows_the_rule_in_a_plain_table_too(file):
    path = file("year,lon,lat,catch_kg,count,area_km2\n2001,3,56,1,2,1\n2001,4,56,0,0,1\n2001,5,56,0,3,1\n")
    assert catches(path) == [1, 0, 0.5]


def test_that_rule_holds_when_where_leaves_out_a_row_of_words(file):
    rows = ["year,lon,lat,catch_kg,count,area_km2", "2001,3,56,1,2,1", "2001,4,56,0,0,1", "2001,5,56,0,3,1"]
    path = file("\n".join([*rows, "2001,6,56,torn,torn,1"]))
    assert catches(path, where={"count !=": "torn"}) == [1, 0, 0.5]


def test_hauls_and_catches_in_two_files_or_two_sheets(file, tmp_path):
    table = pd.read_csv(file(LONG))
    hauls, catch = table.iloc[:, :5].drop_duplicates(), table.iloc[:4, [0, 1, 5, 7]]
    paths = file(hauls.to_csv(index=False), "hauls.csv"), file(catch.to_csv(index=False, sep=";"), "catch.csv")
    assert catches(paths[0], catch_table=paths[1], species="Gadus morhua", where={"year": [2002]}) == [5, 0]
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        hauls.to_excel(book, sheet_name="Hauls", index=False)
        catch.to_excel(book, sheet_name="Catch", index=False)
    assert catches(tmp_path / "book.xlsx", sheet="Hauls", catch_table="Catch", species="Gadus morhua") == [10, 0, 5, 0]


@pytest.mark.parametrize("seed", range(5))
def test_a_shuffled_long_table_gives_back_the_matrix_that_it_came_from(file, seed):
    random = np.random.default_rng(seed)
    matrix = random.lognormal(size=(30, 4)) * (random.random((30, 4)) < [1, 0.5, 0.5, 0.2])
    rows = [f"{h % 10},{2001 + h // 10},{3 + h / 50},56,s{s},{matrix[h, s]}" for h, s in np.argwhere(matrix)]
    path = file("\n".join(["haul,year,lon,lat,species,cpue", *random.permutation(rows)]))
    for species in range(4):
        assert read_survey(path, species=f"s{species}").frame.sort_values("lon")["catch"].tolist() == [
            *matrix[:, species]
        ]


def test_a_grid(file):
    domain = read_domain(file("Lon;Lat;Area (ha)\n3;56;400,5\n3,1;56;200\n", "grid.csv"))
    assert (domain.frame["area"].tolist(), domain.source) == ([pytest.approx(4.005), 2], "grid.csv")
    with pytest.raises(InputError, match=r"grid.csv: .*row 3"):
        read_domain(file("lon,lat,area_km2\n3,56,4\n3,57,-4\n", "grid.csv"))


@pytest.mark.parametrize("columns", [{}, {"area_km2": [1200.0]}])
def test_an_outline_is_cut_into_cells(tmp_path, columns):
    outline = geopandas.GeoDataFrame(columns, geometry=[shapely.box(500e3, 6200e3, 540e3, 6230e3)], crs=32631)
    outline.to_file(tmp_path / "region.gpkg")
    fine, coarse = read_domain(tmp_path / "region.gpkg"), read_domain(tmp_path / "region.gpkg", cell_size=10)
    assert (len(fine) >= 5000, len(coarse)) == (True, 12)
    assert [each.frame["area"].sum() for each in (fine, coarse)] == pytest.approx([1200 / 0.9996**2] * 2, rel=1e-4)
    with pytest.raises(InputError, match=r"gd.Domain.from_polygon\(frame\).*--region"):
        Domain(outline)


def test_a_grid_of_centres_takes_no_cell_size(tmp_path):
    (tmp_path / "grid.csv").write_text("lon,lat,area_km2\n3,56,4\n3.1,56,4\n")
    with pytest.raises(InputError, match="leave cell_size out for a grid"):
        read_domain(tmp_path / "grid.csv", cell_size=5)

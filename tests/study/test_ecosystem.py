import geopandas
import pandas as pd
import pytest
import shapely

import geodelta as gd
from geodelta.study.ecosystem import prepare
from geodelta.study.footprint import footprint_warnings
from geodelta.study.settings import read_settings


@pytest.fixture
def prepared(sea):
    def prepared(groupings=(), **keys):
        keys = {"hauls": sea.hauls, "catch": sea.catch, "domain": sea.domain, "knots": 10} | keys
        keys = {key: value for key, value in keys.items() if value is not None}
        return prepare(read_settings({"ecosystems": {"bank": keys}}).ecosystems[0], groupings)

    return prepared


@pytest.mark.parametrize("years", [[2001, 2006], [2002, 2002], [2005, 2006]])
def test_most_frequent_are_counted_in_the_chosen_years_after_exclusions(prepared, sea, years):
    counts = sea.catch.merge(sea.hauls).query(f"{years[0]} <= year <= {years[1]}")["species"].value_counts()
    ecosystem = prepared(most_frequent=2, exclude=[counts.index[0].upper()], years=years)
    assert counts[ecosystem.table["species"]].tolist() == counts.iloc[1:3].tolist()
    first, second = ecosystem.stocks
    assert first.mesh is second.mesh
    assert first.survey.years.tolist() == list(range(years[0], years[1] + 1))


def test_a_long_table_and_a_file_a_species_give_the_same_survey(prepared, sea, tmp_path):
    cod = sea.hauls.merge(sea.catch.query("species == 'cod'").drop(columns="species"), how="left").fillna(0)
    cod.to_csv(tmp_path / "cod.csv", index=False)
    long = pd.concat([cod.assign(species="cod"), sea.hauls.merge(sea.catch.query("species != 'cod'"))])
    for keys in ({"hauls": long}, {"hauls": None, "surveys": {"cod": tmp_path / "cod.csv"}}):
        survey = prepared(catch=None, species=["cod"], **keys).stocks[0].survey
        assert survey.frame["catch"].to_numpy() == pytest.approx(cod["catch_kg"])


def test_names_in_a_list_are_joined_and_where_can_compare(prepared, sea):
    early = sea.catch["haul"].isin(sea.hauls.query("year < 2004")["haul"]) & (sea.catch["species"] == "cod")
    catch = sea.catch.assign(species=sea.catch["species"].mask(early, "torsk"))
    assert 'species = [["cod", "torsk"]]' in " ".join(prepared(catch=catch, species=["cod"]).notes)
    options = {"where": {"year >=": 2002, "year !=": 2005}}
    joined, dab = prepared(catch=catch, species=[["cod", "torsk"], "dab"], survey_options=options).stocks
    whole = prepared(species=["cod"], survey_options=options).stocks[0]
    assert (joined.species, dab.species, joined.survey.years.tolist()) == ("cod", "dab", [2002, 2003, 2004, 2006])
    pd.testing.assert_frame_equal(joined.survey.frame, whole.survey.frame)


def test_a_domain_may_be_an_outline_or_the_footprint_or_part_of_a_grid(prepared, sea):
    outline = geopandas.GeoDataFrame(geometry=[shapely.box(-30, 44.1, -27.45, 45.9)], crs="EPSG:4326")
    part = {"domain": sea.domain.assign(zone=sea.domain.index // 100), "domain_options": {"where": {"zone": [0, 1]}}}
    for keys, area in [({"domain": outline, "cell_size": 10}, 40_000), ({"domain": None}, 40_000), (part, 20_000)]:
        assert prepared(species=["cod"], **keys).stocks[0].domain.frame["area"].sum() == pytest.approx(area, rel=0.1)


def test_taxa_may_differ_by_ecosystem_and_hold_other_groups(prepared):
    taxa = pd.DataFrame({"Ecosystem": ["bank", "deep"], "Species": "Cod", "Taxon": "cods", "guild": ["big", "small"]})
    table = prepared(["taxon", "guild"], species=["cod"], taxa=taxa).table
    assert table.loc["cod", ["taxon", "guild"]].tolist() == ["cods", "big"]
    with pytest.raises(gd.InputError, match="no taxon for 'dab'"):
        prepared(["taxon"], species=["cod", "dab"], taxa=taxa)


def test_a_year_that_misses_part_of_the_domain_is_named(prepared, sea):
    assert not list(footprint_warnings("bank", prepared(species=["cod"]).footprint))
    hauls = sea.hauls.query("year != 2003 or lat < 45")
    footprint = prepared(species=["cod"], hauls=hauls, catch=sea.catch[sea.catch["haul"].isin(hauls["haul"])]).footprint
    assert footprint["year"][footprint["short"]].tolist() == [2003]
    assert "but less in 2003 (" in next(footprint_warnings("bank", footprint))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_file_saved_on_windows_is_read(write_study, tmp_path, encoding):
    path = write_study(tmp_path, 'title = "Røst"')
    text = path.read_text(encoding="utf-8").replace('"grid.csv"', "'.\\grid.csv'")
    path.write_text(text, encoding=encoding, newline="\r\n")
    settings = read_settings(path)
    assert (settings.title, settings.ecosystems[0].domain) == ("Røst", tmp_path / "grid.csv")


@pytest.mark.parametrize(
    ("top", "end", "message"),
    [
        ("", "knot = 5", "no key 'knot' here. Did you mean 'knots'"),
        ("", 'knots = "many"', "knots is 'many', but must be a whole number"),
        ("", 'species = "cod"', "must be a list of names"),
        ("", 'species = ["cood"]', "no species 'cood'. Did you mean 'cod'"),
        ("", 'mesh = "none.geojson"', "there is no file"),
        ("", "years = [1900, 1901]", "leave none of the tows"),
        ("", 'survey_options.efort = "a"', "Did you mean 'effort'"),
        ('model.family = "gama"', "", "model: family='gama' is not one of"),
        ('model.formula = "0 + C(year) + depth"', "", "depth"),
        ('by = ["guild"]', "", "no column 'guild'"),
        ("title = Banks", "", "not valid TOML.*line 1"),
    ],
)
def test_mistakes_are_named_before_any_work(write_study, tmp_path, top, end, message):
    with pytest.raises(gd.InputError, match=message):
        gd.run_study(write_study(tmp_path, top, end), workers=0, progress=False)
    assert not (tmp_path / "study-results").exists()


def test_results_never_replace_an_input(write_study, tmp_path):
    (tmp_path / "stocks.csv").write_text("species,taxon\ncod,cods\n")
    path = write_study(tmp_path, end='species = ["cod"]\ntaxa = "stocks.csv"')
    with pytest.raises(gd.InputError, match="would overwrite the input"):
        gd.run_study(path, out=tmp_path, workers=0, progress=False)


def test_advice_spells_options_as_a_study_file_does(prepared, sea):
    with pytest.raises(gd.InputError, match=r"^Ecosystem 'bank': .* with survey_options\.time\.$"):
        prepared(hauls=sea.hauls.drop(columns="year"))
    with pytest.raises(gd.InputError, match=r"with domain_options\.x and domain_options\.y\.$"):
        prepared(domain=sea.domain.drop(columns="lon"))
    with pytest.raises(gd.InputError, match=r"time= \(--time\)"):
        gd.Survey(sea.hauls.drop(columns="year"))


def test_a_few_polygons_are_an_outline_to_a_study_and_to_read_domain(prepared, tmp_path):
    halves = [shapely.box(-30, 44.1, -29, 45.9), shapely.box(-29, 44.1, -27.45, 45.9)]
    geopandas.GeoDataFrame(geometry=halves, crs="EPSG:4326").to_file(tmp_path / "halves.gpkg")
    assert len(gd.read_domain(tmp_path / "halves.gpkg")) > 5000
    assert len(prepared(species=["cod"], domain=tmp_path / "halves.gpkg").stocks[0].domain) > 5000


def test_a_gap_in_the_grid_is_named_by_its_row_in_the_file(prepared, sea, tmp_path):
    grid = sea.domain.assign(depth=sea.domain["lat"].mask(sea.domain.index == 3))
    grid.to_csv(tmp_path / "grid.csv", index=False)
    hauls = sea.hauls.assign(depth=sea.hauls["lat"])
    with pytest.raises(gd.InputError, match=r"grid\.csv: .*'depth', which is missing in row 5\."):
        prepared(hauls=hauls, domain=tmp_path / "grid.csv", model={"formula": "depth"})

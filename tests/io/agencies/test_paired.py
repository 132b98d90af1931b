"""MEDITS, survdat, surveyjoin, FOSS and NWFSC files, with invented values in each agency's layout."""

import pandas as pd
import pytest

import geodelta as gd
from geodelta.study.settings import read_settings
from geodelta.study.surveys import read_surveys

TA = pd.DataFrame(
    {
        **{"TYPE_OF_FILE": "TA", "COUNTRY": "XXX", "AREA": 6, "VESSEL": "AAA", "YEAR": 2020, "HAUL_NUMBER": [1, 2, 3]},
        **{"SHOOTING_QUADRANT": [1, 7, 1], "SHOOTING_LATITUDE": [3830.0, 3815.0, 3899.0], "SHOOTING_LONGITUDE": 45.0},
        **{"VALIDITY": ["V", "V", "I"], "RECORDED_SPECIES": 3, "DISTANCE": 2500, "WING_OPENING": 200},
    }
)
TB = pd.DataFrame(
    {
        **{"TYPE_OF_FILE": "TB", "COUNTRY": "XXX", "AREA": 6, "VESSEL": "AAA", "YEAR": 2020, "HAUL_NUMBER": [1, 2, 3]},
        **{"PART_OF_THE_CODEND": "S", "GENUS": ["AAAA", "BBBB", "AAAA"], "SPECIES": "MED"},
        **{"TOTAL_WEIGHT_IN_THE_HAUL": [5000, 700, 900], "TOTAL_NUMBER_IN_THE_HAUL": [10, 2, 3]},
    }
)
SURVDAT = pd.DataFrame(
    {
        **{"CRUISE6": 200004, "STATION": [1, 1, 1, 1, 2], "STRATUM": 1010, "TOW": [1, 1, 1, 1, 2], "SVVESSEL": "AL"},
        **{"YEAR": 2000, "SEASON": "FALL", "LAT": [41, 41, 41, 41, 41.5], "LON": -68.5},
        **{"SVSPP": ["015", "015", "015", "073", "073"], "CATCHSEX": [1, 1, 2, 0, 0]},
        **{"ABUNDANCE": [3, 3, 3, 1, 1], "BIOMASS": [1.92, 1.92, 1.92, 4, 5]},
        **{"LENGTH": [50, 60, 55, 70, 70], "NUMLEN": [1, 2, 3, 1, 1]},
    }
)
EVENTS = pd.DataFrame(
    {
        **{"survey_name": "SYN XX", "event_id": [1, 2, 3], "date": "2020-07-01", "year": [2020, None, 2020]},
        **{"lat_start": [51, 51.5, 52], "lon_start": -129.5, "effort": 5.0, "effort_units": "ha"},
        "performance": [0, 1, -1],
    }
)
ITIS = pd.DataFrame({"event_id": [1, 2, 3], "itis": [164711, 1, 164711], "catch_numbers": 2, "catch_weight": 5.0})
FOSS_HAUL = pd.DataFrame(
    {
        **{"year": 2020, "srvy": "EBS", "hauljoin": [-1, -2, -3], "haul": [7, 8, 9], "vessel_id": 1, "cruise": 202001},
        **{"latitude_dd_start": [57, 57.5, 58], "longitude_dd_start": -165.5, "area_swept_km2": 0.05},
        "performance": [0, 1.1, -2],
    }
)
FOSS_CATCH = pd.DataFrame(
    {
        **{"hauljoin": [-1, -2, -3], "species_code": [11, 22, 11], "cpue_kgkm2": 100, "count": 2, "weight_kg": 5.0},
        "taxon_confidence": "High",
    }
)
ON_THE_WEB = {
    **{"year": "Survey year", "srvy": "Survey abbriviation", "hauljoin": "Haul ID", "haul": "Haul number"},
    "latitude_dd_start": "Start latitude (decimal degrees)",
    "longitude_dd_start": "Start longitude (decimal degrees)",
    **{"area_swept_km2": "Area swept (km)", "performance": "Haul performance code", "species_code": "Taxon code"},
    **{"cpue_kgkm2": "Weight CPUE (kg/km2)", "count": "Taxon count", "weight_kg": "Taxon weight (kg)"},
}
NWFSC = pd.DataFrame(
    {
        **{"Common_name": "lingcod", "Scientific_name": "Ophiodon elongatus", "Year": 2020},
        **{"Trawl_id": [202003001001 + n for n in range(4)], "Latitude_dd": [44, 44.5, 45, 45.5]},
        **{"Longitude_dd": -124.5, "Area_swept_ha": 2.0, "Partition": None},
        **{"Performance": ["Satisfactory"] * 3 + ["Unsatisfactory"], "Legacy_performance_code": [None, None, 8, None]},
        **{"total_catch_numbers": [1, 0, 1, 1], "total_catch_wt_kg": [2.0, 0, 1, 1]},
        "cpue_kg_per_ha_der": [1, 0, 0.5, 0.5],
    }
)
INDEXWC = pd.DataFrame(
    {
        **{"year": 2020, "survey_name": "WCGBTS", "common_name": "lingcod", "catch_numbers": [900, 0]},
        **{"catch_weight": [2.0, 0], "effort": 0.02, "pass_scaled": 0.5, "vessel_year": 1},
        **{"longitude": -124.5, "latitude": [44, 44.5]},
    }
)
WEB_HAUL = FOSS_HAUL.rename(columns=ON_THE_WEB)
WEB_BOTH = FOSS_HAUL.merge(FOSS_CATCH).rename(columns=ON_THE_WEB)
WAREHOUSE = NWFSC[["Trawl_id", "Latitude_dd", "Longitude_dd", "Area_swept_ha", "Performance"]].drop(2)
WAREHOUSE.columns = ["trawl_id", "latitude_hi_prec_dd", "longitude_hi_prec_dd", "area_swept_ha_der", "performance"]
CAUGHT = NWFSC.iloc[[0, 3]].drop(columns="Area_swept_ha").rename(columns=str.lower)

LAYOUTS = {  # in each, the species has 100 a km² in the first haul, and none in the only other valid one
    "medits": ("medits", [TA, TB], "AAAA MED"),
    "medits, the other way round": ("medits", [TB, TA], "aaaamed"),
    "medits, joined": ("medits", [TA.merge(TB.drop(columns="TYPE_OF_FILE"))], "AAAA MED"),
    "medits, short headings": (
        "medits",
        [TA.rename(columns=str.lower), TB.rename(columns={"TOTAL_WEIGHT_IN_THE_HAUL": "ptot"})],
        "AAAA MED",
    ),
    "survdat": ("survdat", [SURVDAT], "15"),
    "surveyjoin": ("surveyjoin", [EVENTS, ITIS], "Pacific cod"),
    "surveyjoin, joined": ("surveyjoin", [EVENTS.merge(ITIS)], "164711"),
    "foss": ("foss", [FOSS_HAUL, FOSS_CATCH], "11"),
    "foss, from the web page": ("foss", [WEB_HAUL, WEB_BOTH], "11"),
    "foss, the first table": (
        "foss",
        [FOSS_HAUL.merge(FOSS_CATCH).drop(columns=["hauljoin", "area_swept_km2"]).assign(area_swept_ha=5)],
        "11",
    ),
    "nwfsc": ("nwfsc", [NWFSC], "lingcod"),
    "nwfsc, from the warehouse": ("nwfsc", [WAREHOUSE, CAUGHT], "lingcod"),
    "indexwc": ("nwfsc", [INDEXWC], "lingcod"),
}


@pytest.fixture
def write(tmp_path):
    def write(*tables):
        for number, table in enumerate(tables):
            table.to_csv(tmp_path / f"{number}.csv", index=False)
        return tmp_path / "0.csv", tmp_path / "1.csv" if tables[1:] else None

    return write


@pytest.fixture
def read(write):
    def read(*tables, **options):
        hauls, catch = write(*tables)
        return gd.read_survey(hauls, catch_table=catch, **options)

    return read


def density(survey):
    return pytest.approx((survey.frame["catch"] / survey.frame["effort"]).tolist())


def warnings(survey):
    return " ".join(note for note in survey.notes if note.level == "warning")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_recognised_and_is_a_format_of_studies(write, layout):
    name, tables, species = LAYOUTS[layout]
    hauls, catch = write(*tables)
    keys = {"hauls": hauls, "format": name} | ({"catch": catch} if catch else {})
    in_study = read_surveys(read_settings({"ecosystems": {"sea": keys}}).ecosystems[0])[species]
    for survey in (gd.read_survey(hauls, catch_table=catch, species=species), in_study):
        assert density(survey) == [100, 0]
        assert (survey.catch_unit, survey.effort_unit) == ("t" if layout == "indexwc" else "kg", "km²")
        assert survey.frame["year"].nunique() == 1


@pytest.mark.parametrize("layout", ["medits", "survdat", "surveyjoin", "foss", "nwfsc", "indexwc"])
def test_sound_files_draw_no_warning(read, layout):
    _, tables, species = LAYOUTS[layout]
    assert not warnings(read(*tables, species=species))


@pytest.mark.parametrize("half", [TA, TB, EVENTS, ITIS, FOSS_HAUL, FOSS_CATCH, WAREHOUSE])
def test_half_of_a_pair_asks_for_the_other(read, half):
    with pytest.raises(gd.InputError, match=r"Give the table of (hauls|catches) as well.*--catch-table"):
        read(half)


def test_hauls_to_which_the_user_has_added_a_catch_are_a_plain_table(read):
    assert density(read(FOSS_HAUL.assign(cod=[5, 0, 1]), species="cod")) == [100, 0, 20]


def test_a_few_hauls_with_no_effort_are_left_out_but_many_are_refused(read):
    hauls = EVENTS.iloc[[0] * 20].assign(event_id=range(1, 21))
    assert len(read(hauls.assign(effort=[5] * 19 + [None]), ITIS, species=1)) == 19
    gappy = hauls.assign(effort=[5] * 15 + [None] * 5)
    with pytest.raises(gd.InputError, match=r"'effort' is missing.*--drop-incomplete"):
        read(gappy, ITIS, species=1)
    assert len(read(gappy, ITIS, species=1, drop_incomplete=True)) == 15


def test_negative_haul_numbers_match_with_or_without_a_point(read):
    assert density(read(FOSS_HAUL.astype({"hauljoin": float}), FOSS_CATCH, species=11)) == [100, 0]


def test_a_format_names_what_another_file_lacks(write):
    keys = {"hauls": write(NWFSC)[0], "format": "survdat"}
    with pytest.raises(gd.InputError, match="does not hold NEFSC survdat data, as it lacks 'CRUISE6'"):
        read_surveys(read_settings({"ecosystems": {"sea": keys}}).ecosystems[0])


@pytest.mark.parametrize(
    ("layout", "options", "expected", "unit"),
    [
        ("medits", {"catch": "TOTAL_WEIGHT_IN_THE_HAUL"}, 100_000, "g"),
        ("medits", {"catch": "total_number_in_the_haul"}, 200, "individuals"),
        ("survdat", {"effort": 0.024, "effort_unit": "km2"}, 160, "kg"),
        ("survdat", {"catch": "ABUNDANCE"}, 156.25, "individuals"),
        ("survdat", {"catch": "NUMLEN", "catch_unit": "n", "where": {"LENGTH >": 52}}, 5 / 0.0384, "individuals"),
        ("survdat", {"where": {"CATCHSEX": 2}}, 50, "kg"),
        ("surveyjoin", {"effort_unit": "ha"}, 100, "kg"),
        ("foss", {"catch": "cpue_kgkm2"}, 100, "kg"),
        ("foss, from the web page", {"catch": "Taxon count"}, 40, "individuals"),
        ("nwfsc", {"catch": "cpue_kg_per_ha_der"}, 100, "kg"),
    ],
)
def test_the_users_choices_overrule_the_formats(read, layout, options, expected, unit):
    _, tables, species = LAYOUTS[layout]
    survey = read(*tables, species=species, **options)
    assert (density(survey), survey.catch_unit) == ([expected, 0], unit)


@pytest.mark.parametrize("change", [{}, {"SHOOTING_LATITUDE": [38.5, 38.25, 38], "SHOOTING_LONGITUDE": 0.75}])
def test_medits_positions_and_invalid_hauls(read, change):
    survey = read(TA.assign(**change), TB, species="AAAA MED")
    assert survey.frame[["lon", "lat"]].to_numpy().tolist() == [[0.75, 38.5], [-0.75, 38.25]]
    assert "Kept 2 of 3 hauls, leaving out 1 whose VALIDITY is not V." in survey.notes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"SHOOTING_LATITUDE": [3830, 3875, 3830]}, r"60 minutes or more in row 3 \(3875\)"),
        ({"SHOOTING_QUADRANT": [1, 2, 1]}, "is no quadrant in row 3"),
        ({"WING_OPENING": [200, 20, 200]}, r"decimetres in row 3 \(20\)"),
        ({"DISTANCE": [2500, 2.5, 2500]}, r"metres in row 3 \(2.5\)"),
    ],
)
def test_medits_values_against_the_protocol_are_refused_unless_left_out(read, change, message):
    with pytest.raises(gd.InputError, match=message):
        read(TA.assign(**change), TB, species="AAAA MED")
    assert density(read(TA.assign(**change), TB, species="AAAA MED", where={"HAUL_NUMBER": 1})) == [100]


def test_medits_positions_that_the_user_names_keep_their_quadrant(read):
    survey = read(TA, TB, species="AAAA MED", x="SHOOTING_LONGITUDE", y="SHOOTING_LATITUDE")
    assert survey.frame["lon"].tolist() == [0.75, -0.75]


def test_medits_lengths_are_not_taken_for_catches(read):
    with pytest.raises(
        gd.InputError, match=r"1\.csv does not hold MEDITS data, as it lacks 'TOTAL_WEIGHT_IN_THE_HAUL'"
    ):
        read(TA, TB.iloc[:, :-2].assign(WEIGHT_OF_THE_FRACTION=5), species="AAAA MED")


def test_a_medits_species_is_its_genus_too(read):
    with pytest.raises(gd.InputError, match="'AAAA MED', 'BBBB MED'"):
        read(TA, TB, species="MED")


@pytest.mark.parametrize(("parts", "grams"), [("AP", [3000, 2000]), ("APS", [3000, 2000, 5000])])
def test_the_parts_of_a_medits_codend_count_once(read, parts, grams):
    split = TB.iloc[[0] * len(parts)].assign(PART_OF_THE_CODEND=list(parts), TOTAL_WEIGHT_IN_THE_HAUL=grams)
    hauls = TA.iloc[[0, 0, 1]].assign(PART_OF_THE_CODEND=list("APS"))
    assert density(read(hauls, pd.concat([split, TB.iloc[[1]]]), species="AAAA MED")) == [100, 0]


def test_medits_areas_number_their_hauls_afresh(read):
    tables = [pd.concat([TA, TA.assign(AREA=7)]), pd.concat([TB, TB.assign(AREA=7, GENUS=["BBBB", "AAAA", "AAAA"])])]
    assert density(read(*tables, species="AAAA MED")) == [100, 0, 0, 14]


def test_survdat_doubts_the_standard_tow_on_the_bigelow(read):
    newer = SURVDAT.assign(SVVESSEL="HB")
    assert "--effort 0.0384 --effort-unit km2" in warnings(read(newer, species=15))
    assert not warnings(read(newer, species=15, effort=0.0384, effort_unit="km2"))


def test_survdat_refuses_a_total_that_changes_between_lengths(read):
    rows = pd.concat([SURVDAT, SURVDAT.iloc[[0]].assign(LENGTH=70, BIOMASS=9)])
    with pytest.raises(gd.InputError, match="differs between the lengths of one catch in row 7"):
        read(rows, species=15)


def test_survdat_of_single_fish_is_doubted(read):
    assert "getBio" in warnings(read(SURVDAT.assign(INDID=range(5)), species=15))


def test_a_weight_shows_that_a_count_of_zero_was_not_counted(read):
    catch = ITIS.assign(itis=164711, catch_numbers=[0, 2, 2])
    assert density(read(EVENTS, catch, catch="catch_numbers")) == [40]


def test_surveyjoin_years_without_identification_are_no_zeros(read):
    joined = EVENTS.assign(performance=0, itis=1, catch_numbers=[1, 0, None], catch_weight=[5, 0, None])
    survey = read(joined)
    assert (density(survey), warnings(survey)) == ([100, 0], "")


@pytest.mark.parametrize("table", [WEB_BOTH.iloc[[0]], CAUGHT, SURVDAT.iloc[:3]])
def test_a_list_of_one_species_catches_lacks_its_zeros(read, table):
    survey = read(table)
    assert density(survey) == [100]
    assert "lists only what was caught" in warnings(survey)


def test_nwfsc_sizes_add_up_but_eggs_do_not(read):
    parts = NWFSC.iloc[[0, 0, 1]].assign(Partition=["Large", "Small", "Eggs"], total_catch_wt_kg=[1.5, 0.5, 3])
    assert density(read(parts)) == [100, 0]


def test_indexwc_headings_over_hectares_are_not_taken_for_tonnes(read):
    survey = read(INDEXWC.assign(effort=2.0), effort_unit="ha")
    assert (density(survey), survey.catch_unit) == ([100, 0], None)

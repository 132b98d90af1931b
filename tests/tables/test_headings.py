import numpy as np
import pandas as pd
import pytest

from geodelta import Domain, InputError, Survey, read_survey

TOWS = pd.DataFrame({"year": [2020, 2021, 2021], "lon": [3.0, 3.1, 3.3], "lat": [56.0, 56.2, 56.1]})
TOWS = TOWS.assign(catch_kg=[0, 2.5, 40], area_km2=0.05)
STANDARD = ["year", "catch", "effort", "x", "y"]


@pytest.mark.parametrize(
    "names",
    [
        {"lon": "BEST_LON_DD", "lat": "BEST_LAT_DD"},
        {"lon": "DECDEG_BEGLON", "lat": "DECDEG_BEGLAT"},
        {"lon": "Longitud", "lat": "Latitud", "year": "Año"},
        {"catch_kg": "HAUL_WT_KG", "year": "EST_YEAR"},
        {"catch_kg": "cod_kg", "area_km2": "swept_km2"},
    ],
)
def test_everyday_headings_need_no_option(names):
    tows = TOWS.rename(columns=names).assign(mean_weight_kg=1.0, year_class=2018, X=1.0, Y=2.0)
    pd.testing.assert_frame_equal(Survey(tows).frame[STANDARD], Survey(TOWS).frame[STANDARD])


def test_a_usual_name_comes_first_and_a_start_before_an_end():
    assert Survey(TOWS.assign(dab_kg=9.0)).frame["catch"].tolist() == [0, 2.5, 40]
    tows = TOWS.assign(lon2=5.0, lat2=57.0).rename(columns={"lon": "lon1", "lat": "lat1"})
    np.testing.assert_allclose(Survey(tows).coordinates(4326), TOWS[["lon", "lat"]])


def test_a_long_table_tells_its_hauls_apart_by_everyday_headings(tmp_path):
    tows = pd.concat([TOWS.assign(species="cod"), TOWS.assign(species="dab")]).iloc[1:]
    tows.rename(columns={"lon": "BEST_LON", "lat": "BEST_LAT"}).to_csv(tmp_path / "long.csv", index=False)
    assert sorted(read_survey(tmp_path / "long.csv", species="cod").frame["catch"]) == [0, 2.5, 40]


def test_a_bare_unit_is_a_cells_area_but_a_stratums_is_not():
    assert Domain(TOWS[["lon", "lat"]].assign(Hectares=400)).frame["area"].tolist() == [4] * 3
    with pytest.raises(InputError, match="no cell area"):
        Domain(TOWS[["lon", "lat"]].assign(stratum_area_km2=400))


def test_one_error_names_all_that_is_missing_and_its_choices_work():
    tows = TOWS.set_axis(["cycle", "x", "y", "HELDAC", "gear_soak_h"], axis=1)
    with pytest.raises(InputError, match=r"(?s)4 things.*'cycle'.*reference system.*'HELDAC'.*'gear_soak_h'") as error:
        Survey(tows)
    assert str(error.value).count("The columns are") == 1
    assert Survey(tows, **error.value.fixes).frame["catch"].tolist() == [0, 2.5, 40]


def test_tows_with_no_effort_get_a_cure_that_works():
    tows = TOWS.assign(area_km2=[0, 0.05, 0.05])
    with pytest.raises(InputError, match="row 0") as error:
        Survey(tows)
    assert len(Survey(tows, **error.value.fixes)) == 2


def test_gaps_in_several_columns_are_named_together():
    with pytest.raises(InputError, match="'lat' is missing in row 0; 'catch_kg' is missing in row 2"):
        Survey(TOWS.assign(lat=[None, 56, 56], catch_kg=[1, 2, None]))

import datetime
import pickle
import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS, Geod, Transformer

from geodelta import Domain, InputError, Survey
from geodelta.data.stored import restore_survey
from geodelta.tables import table as _table

UTM_KM = "+proj=utm +zone=9 +datum=WGS84 +units=km"


def tows(lon=-129.0, lat=51.0, n=20, **columns):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "year": 2001 + np.arange(n) % 2,
            "lon": lon + random.uniform(-1, 1, n),
            "lat": lat + random.uniform(-0.5, 0.5, n),
            "catch_kg": np.arange(n) * 1.5,
            "area_km2": 0.02,
        }
    )
    return frame.assign(**columns).drop(columns=[name for name, values in columns.items() if values is None])


def projected(frame, crs):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(frame["lon"], frame["lat"])
    return frame.drop(columns=["lon", "lat"]).assign(x=x, y=y)


def changed(frame, row, **values):
    frame = frame.astype(dict.fromkeys(values, object))
    frame.loc[row, list(values)] = list(values.values())
    return frame


def assert_true_distances(survey, frame, tolerance):
    lon, lat = frame["lon"].to_numpy(), frame["lat"].to_numpy()
    metres = Geod(ellps="WGS84").inv(lon[1:], lat[1:], lon[:-1], lat[:-1])[2]
    np.testing.assert_allclose(np.hypot(*np.diff(survey.coordinates(), axis=0).T), metres / 1000, rtol=tolerance)


@pytest.mark.parametrize(("lon", "lat"), [(180, 52), (-180, -45), (0, 0), (200, 58), (-185, 52), (359, 60), (20, 89.4)])
def test_degrees_keep_their_distances_anywhere(lon, lat):
    frame = tows(lon, lat)
    assert_true_distances(Survey(frame), frame, 1e-3)
    wrapped = frame.assign(lon=(frame["lon"] + 180) % 360 - 180)
    np.testing.assert_allclose(Survey(wrapped).coordinates(), Survey(frame).coordinates(), atol=1e-6)
    np.testing.assert_allclose(Survey(frame).coordinates(4326), wrapped[["lon", "lat"]], atol=1e-4)


def test_a_survey_may_circle_the_pole():
    frame = tows(lat=87).assign(lon=np.linspace(-180, 170, 20))
    assert_true_distances(Survey(frame), frame, 1e-3)


def test_km_are_kept_exactly():
    frame = projected(tows(), UTM_KM)
    survey = Survey(frame, crs=UTM_KM)
    assert survey.crs == CRS(UTM_KM)
    assert np.array_equal(survey.coordinates(), frame[["x", "y"]])


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "km"),
    [
        ("EPSG:32609", -129, 51, 1e-3),
        ("EPSG:3035", 3, 56, 1e-3),  # lists northing first
        ("EPSG:2263", -73, 40.5, 1.2 / 3937),  # US survey feet
        ("EPSG:7405", 0, 54, 1e-3),  # has a height too
        ("+proj=utm +zone=31 +ellps=intl +towgs84=-87,-98,-121", 3, 56, 1e-3),
    ],
)
def test_metres_and_feet_become_km_of_the_same_projection(crs, lon, lat, km):
    frame = projected(tows(lon, lat), crs)
    survey = Survey(frame, crs=crs)
    np.testing.assert_allclose(survey.coordinates(), frame[["x", "y"]] * km, rtol=1e-12)
    np.testing.assert_allclose(survey.coordinates(4326), tows(lon, lat)[["lon", "lat"]], atol=1e-4)


def test_web_mercator_is_replaced():
    survey = Survey(projected(tows(), 3857), crs=3857)
    assert_true_distances(survey, tows(), 1e-3)
    assert "distorts distances" in " ".join(survey.notes)


def test_points_and_tow_lines_across_180():
    frame = tows(180, 52)
    west, east = (np.column_stack([(frame["lon"] + step + 180) % 360 - 180, frame["lat"]]) for step in (-0.1, 0.1))
    for shapes in shapely.points(frame[["lon", "lat"]]), shapely.linestrings(np.stack([west, east], axis=1)):
        survey = Survey(geopandas.GeoDataFrame(frame.drop(columns=["lon", "lat"]), geometry=shapes, crs=4326))
        assert type(survey.frame) is pd.DataFrame
        np.testing.assert_allclose(survey.coordinates(), Survey(frame).coordinates(survey.crs), atol=0.01)


@pytest.mark.parametrize(
    ("columns", "options", "density", "units"),
    [
        ({"Catch (t)": 3, "Area swept (ha)": 2}, {}, 150, ("t", "km²")),
        ({"weight_kg": 3, "swept_area_m2": 20_000, "count": 9}, {}, 150, ("kg", "km²")),
        ({"catch_kg": 3, "catch_count": 9, "area_nmi2": 1}, {}, 3 / 1.852**2, ("kg", "km²")),
        ({"catch": 3, "effort": 2}, {"catch_unit": "kilograms", "effort_unit": "ha"}, 150, ("kg", "km²")),
        ({"catch": 3, "effort": 2}, {}, 1.5, (None, None)),
        ({"catch_kg": 3}, {"effort": "2", "effort_unit": "ha"}, 150, ("kg", "km²")),
        ({"CPUE_KGHA": 3, "CPUE_NOHA": 9}, {}, 300, ("kg", "km²")),
        ({"cpue_kg_ha": 3, "area_km2": 0.5}, {}, 300, ("kg", "km²")),
        ({"cpue_kg_ha": 3, "catch_kg": 7}, {}, 300, ("kg", "km²")),
        ({"cod": 3, "area_km2": 0.5}, {"catch": "cod", "catch_unit": "kg/ha"}, 300, ("kg", "km²")),
        ({"cpue": 3}, {"effort_unit": "ha"}, 300, (None, "km²")),
        ({"kg_per_hour": 3}, {}, 3, ("kg", "hours")),
        ({"count": 3, "n_hooks": 100}, {}, 0.03, ("individuals", "hooks")),
    ],
)
def test_catch_and_effort_are_found_and_converted(columns, options, density, units):
    survey = Survey(tows(catch_kg=None, area_km2=None).assign(**columns), **options)
    np.testing.assert_allclose(survey.frame["catch"] / survey.frame["effort"], density)
    assert (survey.catch_unit, survey.effort_unit) == units
    assert all((unit or "unstated unit") in " ".join(survey.notes) for unit in units)


@pytest.mark.parametrize(
    "date",
    [
        "2019-07-31",
        "31/07/2019 20:15",
        "7/31/2019",
        "31.7.2019",
        "31 Jul 2019",
        "2019-12-31T23:30:00-08:00",
        20190731,
        2019.0,
        " 2019 ",
        datetime.date(2019, 7, 31),
        pd.Timestamp("2019-12-31 23:30:00.2004", tz="Pacific/Auckland"),
    ],
)
def test_dates_stand_in_for_years(date):
    assert Survey(tows(year=None, Date=date, time="12:30")).years.tolist() == [2019]


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (tows().iloc[:0], {}, "no rows"),
        ("tows.csv", {}, "gd.read_survey"),
        (tows(year=None), {}, "no year column.*--time"),
        (tows().drop(columns="lat"), {}, "no pair of coordinate columns"),
        (tows(catch_kg=None), {}, "no catch column.*--catch"),
        (tows(area_km2=None), {}, "no effort column.*--effort.*kg/km2"),
        (tows(area_km2=None, area=3), {}, "no effort column"),
        (tows(area_km2=None, area_swept=20_000), {}, "too large for a tow.*--effort-unit"),
        (tows(weight_t=1), {}, "any of 'catch_kg', 'weight_t'"),
        (tows(cpue=1), {"catch": "cpue", "effort": "area_km2"}, "already a catch per unit"),
        (tows(), {"catch": tows()["catch_kg"]}, "name of a column"),
        (tows().rename(columns={"area_km2": 4}), {"effort": 4}, "a column or an amount"),
        (tows(), {"effort": 0}, "must be above zero"),
        (pd.concat([tows(), tows()["lat"]], axis=1), {}, "more than one column is called 'lat'"),
        (changed(tows(), 3, catch_kg=-9999), {}, r"negative in row 3 \(-9999\)"),
        (changed(tows(), 3, catch_kg="1,5"), {}, r"not a finite number in row 3 \('1,5'\)"),
        (changed(tows(), 3, catch_kg=np.inf), {}, "not a finite number in row 3"),
        (changed(tows(), 3, catch_kg=None), {}, "missing in row 3.*not a zero.*--drop-incomplete"),
        (changed(tows(), 4, area_km2=0), {}, r"zero or negative in row 4 \(0\)"),
        (changed(tows(), 5, lon=" "), {}, "'lon' is missing in row 5"),
        (changed(tows(), 5, year=2001.5), {}, "neither a year nor a date in row 5"),
        (changed(tows(), 5, year=201), {}, r"not a calendar year in row 5 \(201\)"),
        (tows(year=[99, 0] * 10), {}, "two-digit years"),
        (tows(year="31/07/19"), {}, "four-digit"),
        (tows(year=43677), {}, "neither a year nor a date"),
        (tows().rename(columns={"lon": "lat", "lat": "lon"}), {}, "look swapped"),
        (tows(3, 56), {"x": "lat", "y": "lon"}, "swapped"),
        (changed(tows(3, 56), 6, lon=56, lat=3), {}, "row 6.*swapped"),
        (changed(tows(), 6, lon=129), {}, "row 6.*wrong sign"),
        (changed(tows(), 6, lon=0, lat=0), {}, "row 6.*missing position"),
        (changed(tows(), 6, lon=-9999), {}, "row 6.*missing value"),
        (tows(), {"crs": 32609}, "leave it out for longitude"),
        (tows(), {"crs": "UTM nine"}, "not a coordinate reference system"),
        (projected(tows(), 32609), {}, "no coordinate reference system.*--crs"),
        (projected(tows(), 32609), {"crs": 4326}, "projected coordinates"),
        (projected(tows(), 32609), {"crs": UTM_KM}, "Metres and km are mixed"),
        (projected(tows(), UTM_KM), {"crs": 32609}, "Metres and km are mixed"),
        (projected(tows(), 32609).rename(columns={"x": "x_km"}), {"crs": 32609}, "Metres and km are mixed"),
        (changed(projected(tows(), 32609), 7, x=500, y=5650), {"crs": 32609}, "row 7.*Metres and km are mixed"),
        (projected(tows(), 32609).eval("x = x / 1000"), {"crs": 32609}, "Metres and km are mixed"),
        (projected(tows(), 32609).eval("y = y / 1000"), {"crs": 32609}, "Metres and km are mixed"),
        (geopandas.GeoDataFrame(tows(), geometry=[shapely.Point(1, 2)] * 20), {}, "no coordinate reference system"),
        (geopandas.GeoDataFrame(tows(), geometry=[shapely.Point(1, 2)] * 20, crs=4326), {"crs": 32609}, "to_crs"),
    ],
)
def test_bad_input_is_named(frame, options, message):
    with pytest.raises(InputError, match=message):
        Survey(frame, **options)


def test_errors_name_the_file_and_its_own_row_labels():
    frame = changed(tows(), 3, catch_kg=-1).set_axis(range(102, 122))
    with pytest.raises(InputError, match=r"^cod\.csv: .* row 105 "):
        Survey(frame, source="cod.csv")


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(_table, "MAX_ROWS", 19)
    with pytest.raises(InputError, match="20 rows is over the limit of 19"):
        Survey(tows())


def test_incomplete_rows_are_dropped_only_on_request_and_counted():
    frame = changed(changed(tows(depth=np.nan), 3, catch_kg=None, lat=None), 8, catch_kg=None)
    survey = Survey(frame, drop_incomplete=True)
    assert survey.frame["catch"].tolist() == tows()["catch_kg"].drop([3, 8]).tolist()
    assert survey.notes[:2] == (
        "Dropped 1 of 20 rows with no 'lat': row 3.",
        "Dropped 1 of 19 rows with no 'catch_kg': row 8.",
    )


def test_the_users_table_is_neither_changed_nor_lost():
    frame = tows(effort="high", x=7, x_original=8).set_axis([5] * 20)
    before = frame.copy()
    survey = Survey(frame, effort="area_km2")
    kept = survey.frame.drop(columns=["catch", "effort", "x", "y"])
    kept = kept.rename(columns={"effort_original": "effort", "x_original_": "x"})
    pd.testing.assert_frame_equal(kept, before.reset_index(drop=True))
    survey.frame.loc[0, ["catch", "catch_kg"]] = 99
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("frame", "crs"),
    [(tows(x="a"), None), (tows(catch_kg=None, cpue_t_ha=0.3), None), (projected(tows(), 32609), 32609)],
)
def test_a_survey_is_restored_and_unpickled_exactly(frame, crs):
    survey = Survey(frame, crs=crs, notes=["From the archive."])
    rest = {name: value for name, value in vars(survey).items() if name not in ("frame", "_labels_read")}
    copies = [restore_survey(survey.frame, **rest | {"crs": text}) for text in (survey.crs.srs, survey.crs.to_wkt())]
    for other in [*copies, pickle.loads(pickle.dumps(survey))]:
        pd.testing.assert_frame_equal(vars(other).pop("frame"), survey.frame, check_exact=True)
        assert len(vars(other).pop("_labels_read")) == len(survey)
        assert vars(other) == rest
    pd.testing.assert_frame_equal(Survey(survey.frame, crs=survey.crs).frame, survey.frame)


def test_subsets_and_new_catches_leave_the_original_alone():
    survey = Survey(tows())
    late = survey.subset(survey.frame["year"] == 2002).with_catch(np.ones(10))
    assert (len(late), late.years.tolist(), late.frame["catch"].sum(), late.crs) == (10, [2002], 10, survey.crs)
    assert survey.frame["catch"].tolist() == tows()["catch_kg"].tolist()
    for bad in np.zeros(20, bool), [0, 1]:
        with pytest.raises(InputError, match="subset"):
            survey.subset(bad)
    for bad in np.ones(3), -np.ones(20):
        with pytest.raises(InputError, match="catch"):
            survey.with_catch(bad)


def test_plain_tables_load_no_heavy_library():
    script = """
import sys, geodelta as gd
place = {"lon": [3.0, 3.1], "lat": [56.0, 56.1]}
gd.Survey({"year": 2020, "cpue": 1, **place}), gd.Domain(place, area=1)
gd.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]], crs=4326).interpolation([[30.0, 30.0]])
print({"geopandas", "shapely", "sklearn", "scipy.stats", "matplotlib", "jax"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_real_files_need_no_column_names(reference_data):
    hauls = [pd.read_csv(path).assign(catch_kg=1.0) for path in reference_data.glob("ecosystems/*/hauls.csv")]
    surveys = [pd.read_csv(path) for path in reference_data.glob("surveys/*.csv")]
    assert (len(hauls), len(surveys)) == (6, 9)
    for frame in hauls + surveys:
        survey = Survey(frame)
        assert survey.frame["catch"].equals(frame.filter(regex="^(catch|cpue|count)").iloc[:, 0].astype(float))
        assert survey.effort_unit == ("hooks" if "hooks" in frame else "km²")
    for path in reference_data.glob("grids/*.csv"):
        assert Domain(pd.read_csv(path)).frame["area"].sum() == pd.read_csv(path)["area_km2"].sum()

import numpy as np
import pandas as pd
import pytest

from geodelta import Domain, InputError, Survey, read_survey

RANDOM = np.random.default_rng(0)
LON = RANDOM.uniform(-31, -30, 30)
LAT = RANDOM.uniform(45, 45.7, 30)


def survey(**places):
    return Survey(pd.DataFrame({"year": 2020, "cpue_kg_km2": 1.0, **places}))


def written(values, form, letters):
    return [
        form.format(
            d=int(abs(v)),
            m=abs(v) % 1 * 60,
            w=int(abs(v) % 1 * 60),
            s=abs(v) * 3600 % 60,
            a=abs(v),
            h=letters[int(v < 0)],
        )
        for v in values
    ]


def packed(values):
    return np.sign(values) * (np.abs(values) // 1 * 100 + np.abs(values) % 1 * 60)


def assert_right(read, lon=LON, lat=LAT):
    np.testing.assert_allclose(read.coordinates(4326), np.column_stack([lon, lat]), atol=1e-5)


@pytest.mark.parametrize(
    "form",
    [
        "{d}°{m:.4f}'{h}",
        "{d} {m:.4f} {h}",
        "{h} {d}º {m:.4f}′",
        "{d}°{w}'{s:.2f}\"{h}",
        "{d}-{m:.4f}{h}",
        "{a:.6f}{h}",
        "{d}{m:07.4f}{h}",
    ],
)
def test_text_with_hemispheres(form, tmp_path):
    tows = pd.DataFrame({"lon": written(LON, form, "EW"), "lat": written(-LAT, form, "NS")})
    tows.assign(year=2020, cpue_kg_km2=1).to_csv(tmp_path / "tows.csv", index=False)
    assert_right(read_survey(tmp_path / "tows.csv"), lat=-LAT)
    assert_right(Domain(tows, area=1), lat=-LAT)


def test_a_sign_covers_the_minutes_even_of_degree_zero():
    assert_right(survey(lon=["-0:30:00", "-1:15:36"], lat=["45 30,0", "45"]), [-0.5, -1.26], [45.5, 45])


def test_columns_of_degrees_minutes_and_hemispheres():
    latitude = {"LatDeg": LAT // 1, "LatMin": LAT % 1 * 60}
    assert_right(survey(**latitude, LonDeg=np.trunc(LON), LonMin=-LON % 1 * 60))
    assert_right(survey(**latitude, LonDeg=-np.trunc(LON), LonMin=-LON % 1 * 60, EW="W"))
    assert_right(survey(lon=[0.5, 1.5], lat=55.0, EW=["W", "E"]), [-0.5, 1.5], [55, 55])
    assert_right(survey(**{"Latitude (°N)": LAT, "Longitude (°W)": -LON}))


def test_a_minimum_a_stock_an_edge_and_a_start_are_not_minutes_or_hemispheres():
    assert_right(survey(lon=[3, 4], lat=[45, 46], lat_min=[44.5, 45.5], lat_max=[45.5, 46.5]), [3, 4], [45, 46])
    assert_right(survey(lon_s=-LON, lat_s=LAT), -LON)
    assert_right(survey(lon=[13.0, 18.0], lat=55.0, EW=["W", "E"]), [13, 18], [55, 55])
    edges = {"lon_w": -LON, "lon_e": 1 - LON, "lat_s": LAT, "lat_n": LAT + 1}
    assert_right(Domain(edges, x="lon_w", y="lat_s", area=1), -LON)


def test_packed_degrees_are_read_where_values_or_headings_settle_it():
    assert_right(survey(lon=packed(LON), lat=packed(LAT)))
    assert_right(survey(lon_ddmm=packed(LON[:2]), lat_ddmm=packed(LAT[:2])), LON[:2], LAT[:2])
    with pytest.raises(InputError, match="'lon_ddmm'"):
        survey(lon=packed(LON[:2]), lat=packed(LAT[:2]))
    with pytest.raises(InputError, match="beyond ±90°"):
        survey(lon=100 * LON, lat=100 * LAT)


@pytest.mark.parametrize(
    ("lon", "message"), [("30°75'W", "minutes under 60"), ("30°15'N", "swapped"), ("30°15'", "no hemisphere")]
)
def test_bad_angles_are_named(lon, message):
    with pytest.raises(InputError, match=message) as error:
        survey(lon=["30°10'W", lon], lat=45.0)
    assert "row 1" in str(error.value)

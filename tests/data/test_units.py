"""A total never rests on a unit that was quietly assumed: it is read, or the index is relative, doubted or refused."""

import numpy as np
import pandas as pd
import pytest

import geodelta as gd
from geodelta.data.stored import restore_survey
from geodelta.findings import warnings_in

N = 40
VARIED = np.linspace(0.8, 1.2, N)
HALVES = np.arange(N) % 2 == 0
KM = "+proj=utm +zone=31 +datum=WGS84 +units=km"


def tows(**columns):
    return pd.DataFrame({"year": 2020, "lon": 3 + VARIED, "lat": 56.0, **columns})


def density(survey):
    return (survey.frame["catch"] / survey.frame["effort"]).to_numpy()


def either(first, second):
    return np.where(HALVES, first, second)


@pytest.mark.parametrize(
    ("heading", "factor", "units"),
    [
        ("density_n_100_m2", 1e4, ("individuals", "km²")),
        ("Density per 10m²", 1e5, (None, "km²")),
        ("n/0.1 m2", 1e7, ("individuals", "km²")),
        ("#/m2", 1e6, ("individuals", "km²")),
        ("kg/10³ m²", 1e3, ("kg", "km²")),
        ("t per nmi²", 1 / 1.852**2, ("t", "km²")),
        ("kg.km-2", 1, ("kg", "km²")),
        ("kg km⁻²", 1, ("kg", "km²")),
        ("kg per acre", 247.10538, ("kg", "km²")),
        ("cpue_kg_per_ha_der", 100, ("kg", "km²")),
        ("biomass_ha", 100, (None, "km²")),
        ("density_age_10_km2", 1, (None, "km²")),
        ("1000 t/km2", 1, (None, "km²")),
        ("fish_per_m3", 1, ("individuals", "m³")),
        ("n/1,000 hooks", 1, ("individuals", "1000 hooks")),
        ("kg/30min", 1, ("kg", "30 minutes")),
        ("kg/nm", 1, ("kg", "nmi")),
        ("catch_per_haul_kg", 1, ("kg", "tows")),
        ("Fish per dive", 1, ("individuals", "dive")),
    ],
)
def test_a_density_is_read_however_its_heading_is_spelled(heading, factor, units):
    survey = gd.Survey(tows(**{heading: 3.0}), catch=heading)
    np.testing.assert_allclose(density(survey), 3 * factor, rtol=1e-6)
    assert (survey.catch_unit, survey.effort_unit) == units and not warnings_in(survey.notes)
    assert ("relative" in " ".join(survey.notes)) == (units[1] != "km²")


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"effort": 4, "effort_units": "ha"}, {}),
        ({"Area swept": 4, "Unit of area swept": "Hectares"}, {}),
        ({"effort": 4, "units": "ha"}, {}),
        ({"sampleSizeValue": 4e4, "sampleSizeUnit": "square metre"}, {"effort": "sampleSizeValue"}),
        ({"effort": either(4, 0.04), "effort_unit": either("ha", "km2")}, {}),
        ({"effort": 4, "effort_unit": either("ha", None)}, {}),
        ({"effort": 4, "effort_units": "m2"}, {"effort_unit": "ha"}),
        ({"area_km2": 0.04, "effort": 4, "effort_units": "ha"}, {"effort": "area_km2"}),
        ({"area_swept_1000_m2": 40}, {}),
        ({"area_swept_1000_m2": 7, "area_swept_km2": 0.04}, {}),
        ({"cpue_kg_km": 1, "cpue_kg_km2": 50}, {}),
        ({"area_km2": 0.04, "catch_unit": "kg per tow"}, {}),
        ({"area_swept_ha_der": 4}, {}),
        ({"area_swept_km": 0.04}, {}),
        ({"effort": 0.04, "unit": "A"}, {}),
        ({}, {"effort": 0.04}),
        ({"tow_length_km": 2, "net_width_m": 20}, {}),
        ({"distance_m": 2000, "w": 20}, {"net_width": "w"}),
        ({"d": 2 / 1.852}, {"effort": "d", "effort_unit": "nmi", "net_width": 20}),
        ({"effort_km": 2}, {"net_width": f"{20 / 0.3048} ft"}),
        ({"effort": 2, "effort_unit": "km", "wing spread (dm)": 200}, {}),
    ],
)
def test_a_swept_area_is_settled_and_is_not_converted_twice(columns, options):
    survey = gd.Survey(tows(catch_kg=2.0, **columns), **options)
    again = gd.Survey(survey.frame, crs=survey.crs)
    np.testing.assert_allclose([density(survey), density(again)], 50)
    assert survey.effort_unit in ("km²", None) and not warnings_in(survey.notes)


@pytest.mark.parametrize(
    ("columns", "options", "expected", "unit"),
    [
        ({"catch": either(2, 2000), "catch_unit": either("kg", "g"), "area_km2": 0.04}, {}, 50, "kg"),
        ({"cpue": either(50, 0.5), "cpue_units": either("kg/km2", "kg/ha")}, {}, 50, "kg"),
        ({"value": 0.5, "unit": "t/ha"}, {"catch": "value"}, 50, "t"),
        ({"kg_per_km": 1}, {"net_width": 20}, 50, "kg"),
        ({"count": 2, "weight_unit": "kg", "area_m2": 0.1}, {}, 2e7, "individuals"),
    ],
)
def test_a_catch_takes_its_unit_from_a_column(columns, options, expected, unit):
    survey = gd.Survey(tows(**columns), **options)
    np.testing.assert_allclose([density(survey), density(gd.Survey(survey.frame, crs=survey.crs))], expected)
    assert survey.catch_unit == unit and not warnings_in(survey.notes)


@pytest.mark.parametrize(
    ("columns", "options", "unit", "advice"),
    [
        ({"tow_length_km": 2}, {"effort": "tow_length_km"}, "km", "--net-width"),
        ({"distance_km": 2, "door_spread_m": 70}, {"effort": "distance_km"}, "km", "--net-width"),
        ({"distance_km": 2, "net_width_m": either(20, np.nan)}, {"effort": "distance_km"}, "km", "--net-width"),
        ({"towlength": 0.4}, {"effort": "towlength"}, "units of length", "--effort-unit.*--net-width"),
        ({"duration": 0.1}, {"effort": "duration"}, "units of time", ""),
        ({"volume_m3": 300}, {"effort": "volume_m3"}, "m³", ""),
        ({"effort": 5}, {"effort_unit": "skates"}, "skates", ""),
        ({"effort": 5}, {"effort_unit": "trap-nights"}, "trap nights", ""),
        ({"effort": either(30, 0.5), "effort_units": either("min", "h")}, {}, "minutes", ""),
        ({"effort": 450.0, "hooks": 450}, {"effort": "effort"}, "hooks", ""),
        ({"skates": 5}, {}, "skates", ""),
        ({"effort": 450}, {}, "units of effort", "--effort-unit"),
        ({}, {"effort": 1}, "units of effort", "--effort-unit"),
    ],
)
def test_other_effort_gives_a_relative_index(columns, options, unit, advice):
    survey = gd.Survey(tows(count=2, **columns), **options)
    assert survey.effort_unit == unit and not warnings_in(survey.notes)
    assert pd.Series(survey.notes).str.contains(f"index is relative.*{advice}").any()


@pytest.mark.parametrize(
    ("columns", "cure"),
    [
        ({"density": 3.5}, {"catch_unit": "kg/km2"}),
        ({"cpue_kg": 3.5}, {"effort_unit": "ha"}),
        ({"catch_kg": 2.5, "effort": 4.5 * VARIED}, {"effort_unit": "ha"}),
        ({"catch_kg": 2.5, "effort": 45_000 * VARIED}, {"effort_unit": "m2"}),
        ({"catch_kg": 2.5, "effort": either(0.5, 0.48)}, {"effort_unit": "hours"}),
        ({"catch_kg": 2.5, "effort": 1e-8}, {"effort_unit": "tows"}),
        ({"catch_kg": 2.5, "area_km2": 4.5 * VARIED}, {"effort_unit": "km2"}),
        ({"catch_kg": 2.5, "area_km2": np.where(VARIED > 1.1, 4.5, 0.045)}, {"effort_unit": "km2"}),
        ({"catch_kg": 2.5, "area_m2": 0.04}, {"effort_unit": "km2"}),
        ({"catch_kg": 2.5, "area_swept_sq_mi": 0.01}, {"effort_unit": "nmi2"}),
        ({"catch_kg": 2.5, "effort_km2": 0.5, "effort_unit": "ha"}, {"effort_unit": "ha"}),
        ({"catch_kg": 2.5, "effort": 0.04, "effort_unit": 2}, {"effort_unit": "km2"}),
    ],
)
def test_an_unsettled_unit_is_doubted_until_its_flag_is_given(columns, cure):
    named = {"effort": "area_swept_sq_mi"} if "area_swept_sq_mi" in columns else {}
    frame = tows(**columns)
    domain = gd.Domain(frame[["lon", "lat"]], area=0.4)
    with pytest.warns(gd.DoubtWarning, match="--(catch|effort)-unit"):
        assert gd.design_index(gd.Survey(frame, **named), domain)["flag"].item() == "doubtful"
    assert "flag" not in gd.design_index(gd.Survey(frame, **named, **cure), domain)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"area_km2": either(2610, 3480), "density": 1}, {}, "'area_km2'.*3,045 km².*stratum.*--catch density"),
        ({"effort": 45_000}, {"effort_unit": "km2"}, "45,000 km².*--effort-unit"),
        ({"area_km2": 0.01}, {"effort_unit": "m2"}, "1e-08 km²"),
        ({"area_m2": 0.04 * VARIED}, {}, "4e-08 km²"),
        ({"area_km2": [9999] + [0.04] * (N - 1)}, {}, r"over 100 km² in row 0"),
        ({"cpue_kg_m2": 800}, {}, "800 kg per m².*--catch-unit"),
        ({"effort": 4, "effort_units": either("ha", "hooks")}, {}, "row.*'hooks'.*--where \"effort_units=ha\""),
        ({"effort": 4, "effort_units": [None, "m2"] + ["ha"] * (N - 2)}, {}, "'effort_units' is missing in row 0"),
        ({"distance_km": 2000}, {"net_width": 20}, "2,000 km long.*--effort-unit"),
        ({"distance_km": 2}, {"net_width": 0.02}, "0.02 m, which no gear"),
        ({"distance_km": 2, "w": either(20, 0)}, {"net_width": "w"}, "zero or negative"),
        ({"distance_km": 2, "w": either(20, np.nan)}, {"net_width": "w"}, "'w' is missing.*--drop-incomplete"),
        ({"towlength": 2}, {"effort": "towlength", "net_width": 20}, "units of length.*--effort-unit"),
        ({"area_km2": 0.04}, {"net_width": 20}, "leave the width out"),
    ],
)
def test_values_that_contradict_their_unit_are_refused(columns, options, message):
    with pytest.raises(gd.InputError, match=message):
        gd.Survey(tows(catch_kg=2.0, **columns), **options)


@pytest.mark.parametrize("effort", [1e-9, 4.5, 3000.0])
def test_a_stored_survey_opens_whatever_its_effort(effort):
    frame = gd.Survey(tows(catch_kg=2.0, area_km2=0.04)).frame.assign(effort=effort, effort_units="ha", unit="kg/ha")
    survey = restore_survey(frame, crs=KM, catch_unit="kg", effort_unit="km²", source="old", notes=[])
    pd.testing.assert_frame_equal(survey.frame, frame)
    assert (survey.effort_unit, survey.notes) == ("km²", ())


@pytest.mark.parametrize("long", [False, True])
def test_each_species_of_a_catch_table_has_its_own_unit(long, tmp_path):
    hauls = tows(haul=range(N), effort=4, effort_units="ha").iloc[:3]
    catch = pd.DataFrame(
        [(0, "cod", 2, "kg"), (1, "cod", 1, "kg"), (1, "cod", 500, "g"), (2, "crab", 8, "individuals")],
        columns=["haul", "species", "catch", "catch_unit"],
    )
    (hauls.merge(catch) if long else hauls).to_csv(tmp_path / "hauls.csv", index=False)
    catch.to_csv(tmp_path / "catch.csv", index=False)
    tables = {} if long else {"catch_table": tmp_path / "catch.csv"}
    for species, expected, unit in (("cod", [50, 37.5, 0], "kg"), ("crab", [0, 0, 200], "individuals")):
        survey = gd.read_survey(tmp_path / "hauls.csv", species=species, **tables)
        np.testing.assert_allclose(density(survey), expected)
        assert survey.catch_unit == unit and not warnings_in(survey.notes)


def test_a_catch_table_of_densities_needs_no_effort():
    catch = pd.DataFrame({"haul": [0], "species": "cod", "value": 0.5, "units": "kg/ha"})
    survey = gd.io.surveys_from_hauls(tows(haul=range(N)).iloc[:2], catch, catch="value")["cod"]
    np.testing.assert_allclose(density(survey), [50, 0])


def cells(**columns):
    x, y = np.mgrid[500:516:2, 6200:6210:2].reshape(2, N)
    return pd.DataFrame({"y": y, "x": x, **columns})


@pytest.mark.parametrize(
    "columns",
    [
        {"area": 4},
        {"area": 400, "area_units": "ha"},
        {"area": either(400, 4), "unit": either("ha", "km2")},
        {"Area (1000 m²)": 4000},
    ],
)
def test_cell_areas_are_settled_and_are_not_converted_twice(columns):
    domain = gd.Domain(cells(**columns), crs=KM)
    np.testing.assert_allclose([domain.frame["area"], gd.Domain(domain.frame, crs=KM).frame["area"]], 4)
    assert not warnings_in(domain.notes)


@pytest.mark.parametrize(("columns", "unit"), [({"area": 4 / 1.852**2}, "nmi2"), ({"area_ha": 4}, "km2")])
def test_cell_areas_that_their_spacing_belies_are_doubted(columns, unit):
    (doubt,) = warnings_in(gd.Domain(cells(**columns), crs=KM).notes)
    assert "2 km apart" in doubt and "--area-unit" in doubt
    domain = gd.Domain(cells(**columns), crs=KM, area_unit=unit)
    np.testing.assert_allclose(domain.frame["area"], 4)
    assert not warnings_in(domain.notes)

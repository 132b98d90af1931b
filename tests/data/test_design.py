import numpy as np
import pandas as pd
import pytest
import shapely

from geodelta import Domain, InputError, Survey, design_index
from geodelta.data.shelf import simulated_shelf

KM = "+proj=laea +lat_0=45 +lon_0=-30 +datum=WGS84 +units=km"
DOMAIN = Domain({"x": [5, 15, 25], "y": 5, "area_km2": [100, 100, 50], "stratum": [10, 10, 20]}, crs=KM)


def survey(x, density, **columns):
    frame = {"year": 2020, "x": x, "y": 5, "catch_kg": np.multiply(density, 0.02), "area_km2": 0.02}
    return Survey(frame | columns, crs=KM)


def test_the_stratified_mean_by_hand():
    tows = survey([1, 8, 19, 22, 28], [0, 3, 6, 10, 20])
    boxes = {"a": shapely.box(0, 0, 20, 10), "b": shapely.box(20, 0, 30, 10)}
    for strata in "stratum", boxes:
        row = design_index(tows, DOMAIN, strata=strata).iloc[0]
        assert row["biomass"] == pytest.approx(200 * 3 + 50 * 15)
        assert row["biomass_se"] == pytest.approx(np.sqrt(200**2 * 9 / 3 + 50**2 * 50 / 2))
        assert row["biomass_low"] * row["biomass_high"] == pytest.approx(row["biomass"] ** 2)
    simple = design_index(tows, DOMAIN).iloc[0]
    assert simple["biomass"] == pytest.approx(250 * 7.8)
    assert simple["biomass_se"] == pytest.approx(250 * pd.Series([0, 3, 6, 10, 20]).sem())


def test_the_tows_own_stratum_comes_before_the_nearest_cell():
    tows = survey([1, 8, 19, 22, 28], [0, 3, 6, 10, 20], Stratum=["010", "10", "20.0", None, "20"])
    assert design_index(tows, DOMAIN, strata="stratum")["biomass"][0] == pytest.approx(200 * 1.5 + 50 * 12)
    with pytest.raises(InputError, match="no area in the domain: '30'"):
        design_index(survey([1, 8], [1, 2], stratum=[10, 30]), DOMAIN, strata="stratum")


def test_thin_years_are_counted():
    year = [1, 1, 1, 2, 2, 2, 3, 3, 4, 5]
    index = design_index(
        survey([1, 8, 25, 1, 8, 70, 1, 8, 1, 70], [2, 4, 9, 2, 4, 9, 0, 0, 5, 5], year=year), DOMAIN, strata="stratum"
    )
    np.testing.assert_allclose(index["biomass"], [1050, 600, 0, 1000, np.nan])
    np.testing.assert_allclose(index["biomass_se"], [200, 200, 0, np.nan, np.nan])
    assert index["area_sampled"].tolist() == [250, 200, 200, 200, 0]
    assert index["strata_one_tow"].tolist() == [1, 0, 0, 1, 0]
    assert index["strata_unsampled"].tolist() == [0, 1, 1, 1, 2]
    assert index["tows_left_out"].tolist() == [0, 1, 0, 0, 1]


def test_a_domain_with_longitude_and_latitude_swapped_is_refused():
    place = {"lon": [2.0, 3.0, 4.0], "lat": [55.0, 57.0, 56.0]}
    swapped = Domain({"lon": place["lat"], "lat": place["lon"]}, area=1)
    with pytest.raises(InputError, match="look swapped"):
        design_index(Survey({"year": 2020, "cpue": 1, **place}), swapped)


def test_the_design_recovers_the_simulated_truth():
    tows, domain, truth = simulated_shelf(years=180, cell_size=16)
    index = design_index(tows, domain, strata="stratum")
    errors = index["biomass"] / truth["biomass"] - 1
    assert abs(errors.mean()) < 3 * errors.sem()
    assert 0.9 <= truth["biomass"].between(index["biomass_low"], index["biomass_high"]).mean() <= 0.99


def test_a_domain_with_years_gives_each_year_its_own_area():
    cells = pd.concat(
        [DOMAIN.frame[["x", "y"]].assign(year=year, area_km2=area) for year, area in ((2020, 100), (2021, 50))]
    )
    domain, tows = Domain(cells, crs=KM), survey([1, 8, 1, 8], [2, 4, 2, 4], year=[2020, 2020, 2021, 2021])
    assert design_index(tows, domain)["biomass"].tolist() == pytest.approx([900, 450])
    with pytest.raises(InputError, match="none of those years"):
        design_index(survey([1, 8], [2, 4], year=1999), domain)

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import geodelta as gd
from geodelta.study.settings import read_settings

RANDOM = np.random.default_rng(0)
TOWS = pd.DataFrame({"haul": range(120), "year": np.arange(120) // 20 + 2000, "site": np.arange(120) % 20})
TOWS = TOWS.assign(lon=3 + TOWS["site"] / 10, lat=56.0, catch_kg=RANDOM.gamma(2, 3, 120).round(2), area_km2=0.05)


@pytest.fixture(params=["arrow", "batch", "polars", "lazy"])
def foreign(request):
    if request.param in ("arrow", "batch"):
        return pa.Table.from_pandas if request.param == "arrow" else pa.RecordBatch.from_pandas
    polars = pytest.importorskip("polars")
    return polars.from_pandas if request.param == "polars" else lambda frame: polars.from_pandas(frame).lazy()


def test_surveys_domains_and_studies_take_other_libraries_tables(foreign):
    pd.testing.assert_frame_equal(gd.Survey(foreign(TOWS)).frame, gd.Survey(TOWS).frame)
    pd.testing.assert_frame_equal(gd.Domain(foreign(TOWS[:20])).frame, gd.Domain(TOWS[:20]).frame)
    hauls = foreign(TOWS.drop(columns="catch_kg"))
    catch = foreign(TOWS[["haul", "catch_kg"]].assign(species="cod"))
    assert gd.io.surveys_from_hauls(hauls, catch)["cod"].frame["catch"].tolist() == TOWS["catch_kg"].tolist()
    pd.testing.assert_frame_equal(
        read_settings({"ecosystems": {"a": {"hauls": foreign(TOWS)}}}).ecosystems[0].hauls, TOWS
    )


def test_the_laws_take_them_too(foreign):
    assert str(gd.taylor.spatial(foreign(TOWS), "catch_kg")) == str(gd.taylor.spatial(TOWS, "catch_kg"))
    published = pd.DataFrame({"species": "cod", "a": [0.01, 0.012, 0.008], "b": [3.0, 2.95, 3.06]})
    pd.testing.assert_frame_equal(*(gd.weight_length.screen(each).means for each in (foreign(published), published)))


def test_decimals_are_numbers_and_the_users_table_is_unchanged():
    tows = TOWS.assign(year=[Decimal(f"{year}.00") for year in TOWS["year"]], key=Decimal(10**20 + 1))
    tows["depth"] = [Decimal("10.5"), None, 12] * 40
    frame = gd.Survey(tows).frame
    np.testing.assert_array_equal(frame["depth"][:3], [10.5, np.nan, 12])
    assert frame["year"].tolist() == TOWS["year"].tolist()
    assert frame["key"][0] == 10**20 + 1
    assert isinstance(tows["depth"][0], Decimal)


def test_figures_take_them_too(foreign):
    index = gd.design_index(gd.Survey(TOWS), gd.Domain(TOWS[:20]))
    drawn = [gd.plot.biomass(each, design=each).dataLim.bounds for each in (foreign(index), index)]
    assert drawn[0] == drawn[1]

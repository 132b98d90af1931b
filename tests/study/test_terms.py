"""Forecasts, weights, priors and barriers in a study."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from cases import doubted

import geodelta as gd
from geodelta.study.ecosystem import prepare
from geodelta.study.fingerprint import fingerprint
from geodelta.study.settings import read_settings

ICE = pd.DataFrame({"year": range(2001, 2009), "ice": [0.0, 3, 1, 2, 2, 0, 1, 4]})
TERMS = """
species = ["cod"]
until = 2008
yearly = "ice.csv"
barrier = "land.gpkg"
barrier_range = 0.1
survey_options.weight = "trust"
model = { family = "tweedie", formula = "1 + ice + rw(year)", fixed.range = 200, priors.spatial_sd.below = 2 }
"""


@pytest.fixture
def hauls(sea):
    return sea.hauls.assign(trust=np.resize([0.5, 1.5], len(sea.hauls)), quarter=np.resize([1, 3], len(sea.hauls)))


@pytest.fixture
def land(sea):
    lon, lat = sea.hauls[["lon", "lat"]].median()
    return gpd.GeoSeries([shapely.box(lon, lat, lon + 0.02, lat + 5)], crs="EPSG:4326")


@pytest.fixture
def stock(sea, hauls):
    def stock(**keys):
        keys = {"hauls": hauls, "catch": sea.catch, "domain": sea.domain, "knots": 12, "species": ["cod"]} | keys
        return prepare(read_settings({"ecosystems": {"bank": keys}}).ecosystems[0], ()).stocks[0]

    return stock


@doubted
@pytest.mark.usefixtures("small_pictures")
def test_a_study_file_gives_what_the_same_calls_do(write_study, tmp_path, sea, hauls, land):
    path = write_study(tmp_path, end=TERMS)
    hauls.to_csv(tmp_path / "hauls.csv", index=False)
    ICE.to_csv(tmp_path / "ice.csv", index=False)
    land.to_file(tmp_path / "land.gpkg")
    study = gd.run_study(path, workers=0, progress=False)
    assert "bank: cod: Its years with no survey may be wrong. In 2008, ice is 4" in " ".join(study.warnings)
    found = study.indices
    mesh = prepare(read_settings(path).ecosystems[0], ()).stocks[0].mesh
    assert len(mesh.barrier) and mesh.barrier_range == 0.1
    survey = gd.io.surveys_from_hauls(hauls, sea.catch, weight="trust")["cod"]
    model = gd.Model("tweedie", "1 + ice + rw(year)", fixed={"range": 200}, priors={"spatial_sd": {"below": 2}})
    want = model.fit(survey, mesh, until=2008, yearly=ICE).index(gd.Domain(sea.domain))
    assert found["flag"].tolist()[-2:] == ["forecast"] * 2
    np.testing.assert_allclose(found[["biomass", "log_biomass_se"]], want[["biomass", "log_biomass_se"]], rtol=1e-4)


def test_each_term_has_a_stock_refitted(stock, land):
    walk = {"model": {"formula": "1 + ice + rw(year)"}, "yearly": ICE}
    changes = [
        {},
        {"until": 2007},
        {"until": 2008},
        {"until": 2008, "yearly": ICE.assign(ice=[*ICE["ice"][:-1], 0.0])},
        {"survey_options": {"weight": "trust"}},
        {"survey_options": {"weight": "quarter"}},
        {"barrier": land},
        {"barrier": land, "barrier_range": 0.3},
    ]
    assert len({fingerprint(stock(**walk | each)) for each in changes}) == len(changes)
    assert fingerprint(stock(barrier=False)) == fingerprint(stock())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"survey_options": {"step": "quarter"}}, "make each season an ecosystem"),
        ({"until": 2008}, r'model.formula = "1 \+ rw\(year\)"'),
        ({"barrier": 3}, "a file of polygons"),
    ],
)
def test_what_makes_no_sense_is_refused(stock, keys, cause):
    with pytest.raises(gd.InputError, match=cause):
        stock(**keys)

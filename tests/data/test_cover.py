import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import geodelta as gd
from geodelta.cli._inputs import Region, Tows
from geodelta.data.design import unsampled_ground
from geodelta.findings import warnings_in
from geodelta.study.ecosystem import _domain
from geodelta.study.settings import read_settings

KM = "+proj=laea +lat_0=45 +lon_0=-30 +datum=WGS84 +units=km"
X, Y = 2.0 * np.mgrid[:20, :20].reshape(2, -1) + 1
GRID = pd.DataFrame({"x": X, "y": Y, "area_km2": 4.0, "stratum": (X // 5).astype(int)})


def squares(half=1.0, **columns):
    return geopandas.GeoDataFrame(columns, geometry=shapely.box(X - half, Y - half, X + half, Y + half), crs=KM)


def read(frame, **options):
    domain = gd.Domain(frame, crs=KM, **options)
    return round(domain.frame["area"].sum(), 6), " ".join(warnings_in(domain.notes))


def test_exact_repeats_count_once():
    assert read(pd.concat([GRID, GRID[:50]])) == (1600, "")
    assert read(pd.concat([squares(), squares()])) == (1600, "")


def test_pieces_and_rounded_positions_are_different_ground():
    assert read(pd.concat([GRID.assign(area_km2=2.0)] * 2)) == (1600, "")
    assert read(GRID.assign(x=X // 8 * 8, y=Y // 8 * 8)) == (1600, "")
    split = pd.concat([GRID[50:], GRID[:50].assign(area_km2=1.0), GRID[:50].assign(area_km2=3.0, stratum=99)])
    assert read(split) == (1600, "")


def test_a_grid_for_each_season_is_doubted_and_one_for_each_year_is_not():
    assert "differ in 'season'" in read(pd.concat([GRID.assign(season=name) for name in ("spring", "fall")]))[1]
    assert read(pd.concat([GRID.assign(EST_YEAR=year) for year in (2001, 2002)])) == (3200, "")
    assert read(pd.concat([squares(year=[year] * 400) for year in (2001, 2002)])) == (3200, "")


def test_overlapping_polygons_count_once():
    assert read(squares(1.5)) == (41**2, "")
    assert read(squares(1.5, area_km2=[9.0] * 400)) == (41**2, "")
    assert read(pd.concat([squares(id=range(400)), squares(id=range(400, 800))])) == (1600, "")


def test_stale_areas_give_way_to_the_polygons_unless_they_were_named():
    bands = geopandas.GeoDataFrame(geometry=[shapely.box(0, y, 40, y + 5) for y in range(0, 40, 5)], crs=KM)
    pieces = squares(area_km2=[4.0] * 400).overlay(bands)
    assert read(pieces) == (1600, "")
    total, warning = read(pieces, area="area_km2")
    assert total == 1920 and "polygons cover 1,600 km²" in warning


def test_areas_may_be_of_the_sea_alone_or_of_cells_that_polygons_only_mark():
    assert read(squares(area_km2=[3.0] * 400)) == (1200, "")
    assert read(squares(area_km2=[3.0, 5.0] * 200)) == (1600, "")
    assert read(squares(0.2, area_km2=[4.0] * 400)) == (1600, "")
    assert read(pd.concat([squares(area_km2=[part] * 400) for part in (1.0, 3.0)])) == (1600, "")
    assert "Check its unit" in read(squares(area_km2=[0.04] * 400))[1]
    assert read(squares(area_km2=[0.04] * 400), area="area_km2") == (16, "")


def test_a_stratums_area_on_each_cell_is_named():
    whole = GRID.groupby("stratum")["area_km2"].transform("sum")
    with pytest.raises(gd.InputError, match=r"area of a whole 'stratum'.*--area 4"):
        read(GRID.assign(area_km2=whole))
    assert "a whole 'stratum'" in read(GRID.assign(area_km2=16.0, stratum=X // 4 * 100 + Y // 4))[1]
    assert read(squares(area_km2=whole)) == (1600, "")


def test_a_thinned_grid_may_carry_the_area_of_the_cells_it_stands_for():
    assert read(GRID.sample(80, random_state=0).assign(area_km2=20.0)) == (1600, "")
    assert read(GRID[::7].assign(area_km2=28.0))[1] == ""


def test_a_file_of_a_few_polygons_is_the_same_to_every_reader(tmp_path):
    path = tmp_path / "strata.gpkg"
    boxes = [shapely.box(x, 45, x + 0.3, 45.5) for x in (-31, -30.7, -30.4)]
    geopandas.GeoDataFrame({"area_km2": [900.0] * 3}, geometry=boxes, crs=4326).to_file(path)
    settings = read_settings({"ecosystems": {"a": {"hauls": path, "domain": path}}}).ecosystems[0]
    domain = gd.read_domain(path)
    assert len(domain) > 5000 and any("adds up to 2,700" in note for note in domain.notes)
    for other in _domain(settings, None), Region(grid=path).from_file(None, Tows(path)):
        pd.testing.assert_frame_equal(other.frame, domain.frame)
    assert gd.read_domain(path, area="area_km2").frame["area"].tolist() == [900] * 3


def test_ground_that_the_design_index_leaves_out_is_named():
    survey = gd.Survey(GRID[X > 5][["x", "y"]].assign(year=2020, cpue_kg_km2=1.0), crs=KM)
    domain = gd.Domain(GRID.assign(stratum=GRID["stratum"].where(X < 30)), crs=KM)
    with pytest.warns(gd.DoubtWarning, match="100 cells with no stratum: 400 km², or 25%"):
        gd.design_index(survey, domain, strata="stratum")
    assert "10% of the area, in 2020 ('0.0')" in unsampled_ground(survey, domain, "stratum")[0]

from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

from geodelta import InputError, Mesh
from geodelta.data.shelf import simulated_shelf
from geodelta.mesh import geojson

SAMPLE = Path(__file__).with_name("mesh_v1.geojson")
READY_MADE = Path(__file__).parents[2] / "meshes"
HALVES = [[0, 1, 2], [0, 3, 2]]


@pytest.mark.parametrize(
    ("corners", "crs"),
    [
        ([[179, 51], [-179, 51], [-179, 52], [179, 52]], 4326),
        ([[4e5, 56e5], [5e5, 56e5], [5e5, 57e5], [4e5, 57e5]], 32609),
    ],
)
def test_a_mesh_comes_back_exactly_and_opens_in_place(tmp_path, corners, crs):
    mesh, path = Mesh(corners, HALVES, knots=corners[:2], crs=crs), tmp_path / "å mesh.geojson"
    mesh.save(path)
    loaded = Mesh.load(path)
    assert loaded.crs == mesh.crs
    for part in "vertices", "triangles", "knots":
        assert np.array_equal(getattr(loaded, part), getattr(mesh, part))
    layer = geopandas.read_file(path)
    assert layer["part"].tolist() == ["triangle"] * 2 + ["knot"] * 2
    assert np.ptp(layer.total_bounds[::2]) < 3
    assert shapely.is_ccw(layer.exterior[:2]).all()
    drawn = layer.to_crs(mesh.crs).geometry
    np.testing.assert_allclose(shapely.get_coordinates(drawn[2:]), mesh.knots, atol=1e-3)
    assert shapely.hausdorff_distance(drawn[:2], shapely.polygons(mesh.vertices[mesh.triangles])).max() < 1e-3


def test_saving_again_gives_the_same_text(tmp_path):
    Mesh.load(SAMPLE).save(tmp_path / "again.geojson")
    assert (tmp_path / "again.geojson").read_text() == SAMPLE.read_text()


def test_a_further_attribute_needs_only_an_argument_and_a_place_in_the_record(tmp_path):
    class Walled(Mesh):
        def __init__(self, vertices, triangles, *, knots=None, crs, wall=None, **others):
            super().__init__(vertices, triangles, knots=knots, crs=crs, **others)
            self.wall = wall

        def record(self):
            return super().record() | {"wall": self.wall}

    Walled(**Walled.load(SAMPLE).record() | {"wall": [1]}).save(tmp_path / "walled.geojson")
    assert Walled.load(tmp_path / "walled.geojson").wall == [1]
    assert Mesh.load(tmp_path / "walled.geojson").record() == Mesh.load(SAMPLE).record()


def test_version_1_still_loads():
    mesh = Mesh.load(SAMPLE)
    assert mesh.vertices.tolist() == [[0, 0], [10, 0], [10, 10], [0, 10]]
    assert (mesh.triangles.tolist(), mesh.knots.tolist()) == ([[0, 1, 2], [0, 2, 3]], [[10, 10]])
    assert mesh.crs == "+proj=laea +lat_0=45 +lon_0=-30 +datum=WGS84 +units=km"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-20], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: "[" * 100_000, "not a GeoJSON mesh"),
        (lambda text: "[]", "not a mesh that geodelta saved"),
        (lambda text: text.replace('"version":1', '"version":3'), "format 3.*Upgrade"),
        (lambda text: text.replace('"version":1', '"version":2'), "no valid 'barrier'"),
        (lambda text: text.replace('"version":1', '"version":"one"'), "no valid 'version'"),
        (lambda text: text.replace('"knots"', '"nots"'), "no valid 'knots'"),
        (lambda text: text.replace("[0,2,3]", "[0,2,9]"), "damaged mesh.*does not exist"),
        (lambda text: text.replace("[0,2,3]", "[0,2]"), "damaged mesh.*array of numbers"),
        (lambda text: text.replace("+proj=laea", "+proj=none"), "damaged mesh.*coordinate reference system"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, message):
    path = tmp_path / "mesh.geojson"
    path.write_text(damage(SAMPLE.read_text()))
    with pytest.raises(InputError, match=rf"mesh\.geojson.*{message}"):
        Mesh.load(path)


def test_wrong_paths_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="Cannot read"):
        Mesh.load(tmp_path / "absent.geojson")
    with pytest.raises(InputError, match=r"mesh\.geojson"):
        Mesh.load(SAMPLE).save(tmp_path / "mesh.gpkg")
    monkeypatch.setattr(geojson, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="too large"):
        Mesh.load(SAMPLE)


def test_the_ready_made_meshes_load_and_the_shelfs_covers_it():
    meshes = {path.stem: Mesh.load(path) for path in READY_MADE.glob("*.geojson")}
    assert all(f"`{name}.geojson`" in (READY_MADE / "README.md").read_text(encoding="utf-8") for name in meshes)
    mesh = meshes["simulated_shelf"]
    for part in simulated_shelf(seed=3, years=1)[:2]:
        np.testing.assert_allclose(mesh.interpolation(part.coordinates(mesh.crs)).sum(axis=1), 1)

"""A barrier that is given as triangles: its checks, its file, its map and the nearest knot by water."""

import pickle
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from cases import CRS
from coasts import barrier_of, peninsula, tows_around

import geodelta as gd
from geodelta.mesh import geojson

SAMPLE = Path(__file__).with_name("mesh_v2.geojson")
SQUARE = [[0, 0], [10, 0], [10, 10], [0, 10]], [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize("given", [[1], [1.0, 1], np.array([False, True])])
def test_triangles_may_be_numbers_or_truth_values(given):
    mesh = gd.Mesh(*SQUARE, crs=CRS, barrier=given)
    assert (mesh.barrier.tolist(), mesh.barrier_range) == ([1], 0.02)
    assert gd.Mesh(**mesh.record()).record() == pickle.loads(pickle.dumps(mesh)).record() == mesh.record()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"barrier": [2]}, "triangle 2, which does not exist.*subtract 1"),
        ({"barrier": [-1]}, "triangle -1"),
        ({"barrier": [0.5]}, "triangle 0.5"),
        ({"barrier": [0, 1]}, "leaves no water"),
        ({"barrier": [True]}, "1 truth values for 2 triangles"),
        ({"barrier": True}, "from_kmeans"),
        ({"barrier": shapely.box(0, 0, 1, 1)}, "from_kmeans"),
        ({"barrier": [[0], [0, 1]]}, "from_kmeans"),
        ({"barrier_range": 0.2}, "there is none"),
        *[({"barrier": [0], "barrier_range": each}, "not a distance") for each in (0, 20, np.nan, "0.2", True)],
    ],
)
def test_a_wrong_barrier_is_refused(options, message):
    with pytest.raises(gd.InputError, match=message):
        gd.Mesh(*SQUARE, crs=CRS, **options)


def test_an_empty_barrier_is_said_and_is_none():
    with pytest.warns(gd.DoubtWarning, match="names no triangles"):
        mesh = gd.Mesh(*SQUARE, crs=CRS, barrier=[], barrier_range=0.2)
    assert mesh.record() == gd.Mesh(*SQUARE, crs=CRS).record()
    assert mesh.record()["barrier"] is mesh.record()["barrier_range"] is None


def test_version_2_loads_and_is_written_the_same_again(tmp_path):
    mesh = gd.Mesh.load(SAMPLE)
    assert (mesh.vertices.tolist(), mesh.triangles.tolist()) == SQUARE
    assert (mesh.barrier.tolist(), mesh.barrier_range) == ([1], 0.2)
    mesh.save(tmp_path / "again.geojson")
    assert (tmp_path / "again.geojson").read_text() == SAMPLE.read_text()
    assert geopandas.read_file(SAMPLE)["part"].tolist() == ["triangle", "barrier", "knot"]


def test_a_reader_of_version_1_refuses_a_barrier(monkeypatch):
    monkeypatch.setattr(geojson, "VERSION", 1)
    with pytest.raises(gd.InputError, match=r"format 2.*Upgrade"):
        gd.Mesh.load(SAMPLE)


def test_the_map_shades_the_barrier():
    mesh = gd.Mesh.load(SAMPLE)
    ax = gd.plot.mesh_map(mesh, land=False).axes[0]
    (shaded,) = [patch for patch in ax.patches if patch.get_label() == "Barrier"]
    assert shapely.Polygon(shaded.get_path().vertices).equals(barrier_of(mesh))


def test_the_nearest_knot_is_on_the_same_side_of_the_land():
    land = peninsula()
    mesh = gd.Mesh.from_kmeans(tows_around(land), 30, barrier=land)
    open_water = gd.Mesh(mesh.vertices, mesh.triangles, knots=mesh.knots, crs=CRS)
    places = tows_around(land, 2000, seed=1).coordinates()
    by_water, straight = (each.vertices[each.interpolation(places, "nearest").indices] for each in (mesh, open_water))

    def across(knots):
        return (places[:, 1] < 55) & ((knots[:, 0] < 50) != (places[:, 0] < 50))

    assert across(straight).sum() > 20
    assert not across(by_water).any()
    clear = shapely.distance(shapely.linestrings(np.stack([places, straight], axis=1)), land) > 0.1
    np.testing.assert_array_equal(by_water[clear], straight[clear])

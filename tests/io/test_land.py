"""The built-in land, and the finer land from a stand-in on this machine. No test may try the real address."""

import functools
import hashlib
import http.server
import shutil
import threading
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

from geodelta.cli._drawing import Drawing
from geodelta.errors import GeodeltaError
from geodelta.io import land

ISLAND = shapely.box(3, 56, 3.1, 56.1)
ICE = shapely.box(0, -90, 180, -70)


def test_the_built_in_land_is_small_and_whole():
    coast = land.read_land(True)
    assert land.BUILT_IN.stat().st_size < 4e6
    assert coast.is_valid.all()
    assert coast.to_crs("EPSG:6933").area.sum() / 1e12 == pytest.approx(147, abs=1)  # million km², without the Caspian


@pytest.mark.parametrize(
    ("lon", "lat", "ashore"),
    [(-170.27, 57.18, True), (173.0, 52.9, True), (-1.25, 60.2, True), (3, 56, False), (51, 42, False), (0, 0, False)],
    ids=["St Paul", "Attu", "Shetland", "North Sea", "Caspian", "Null Island"],
)
def test_known_places(lon, lat, ashore):
    assert land.read_land(True).intersects(shapely.Point(lon, lat)).any() == ashore


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """An archive in GSHHG's layout, served from this machine."""
    for layer, shape in zip(land._GSHHG_LAYERS, (ISLAND, ICE), strict=True):
        path = tmp_path / "unpacked" / layer
        path.parent.mkdir(parents=True, exist_ok=True)
        gpd.GeoSeries([shape], crs=4326).to_file(path)
    archive = tmp_path / land._GSHHG
    shutil.make_archive(str(archive.with_suffix("")), "zip", tmp_path / "unpacked")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("GEODELTA_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("GEODELTA_DATA_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.chdir(tmp_path)
        yield archive
        server.shutdown()


def test_fine_land_is_downloaded_once(mirror, monkeypatch):
    monkeypatch.setattr(land, "_GSHHG_SHA256", hashlib.sha256(mirror.read_bytes()).hexdigest())
    assert shapely.equals(land.read_land("fine").to_numpy(), [ISLAND, ICE]).all()
    mirror.unlink()
    assert len(Drawing(land=Path("fine")).coast()) == 2


def test_another_file_in_its_place_is_discarded(mirror):
    with pytest.raises(GeodeltaError, match=r"SHA-256 differs.*built-in coastline"):
        land.read_land("fine")
    assert not list((mirror.parent / "cache").iterdir())

"""The example datasets, downloaded from a server on this machine. No test may try the real address."""

import http.server
import socket
import threading

import pandas as pd
import pytest

from geodelta import datasets
from geodelta.errors import GeodeltaError


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
    monkeypatch.setattr(datasets, "_URL", url)
    monkeypatch.delenv("GEODELTA_DATA_URL", raising=False)
    monkeypatch.setenv("GEODELTA_DATA_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def serve(monkeypatch):
    """Serve a folder, and return the list that gathers the paths asked for."""
    servers, asked = [], []

    def serve(folder):
        class Handler(http.server.SimpleHTTPRequestHandler):
            def __init__(self, *arguments):
                super().__init__(*arguments, directory=folder)

            def log_request(self, *_):
                asked.append(self.path)

        servers.append(server := http.server.HTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("GEODELTA_DATA_URL", f"http://127.0.0.1:{server.server_port}/")
        return asked

    yield serve
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize(
    ("load", "tows", "grid", "credit"),
    [
        (datasets.bering_sea_arrowtooth, "ebs_arrowtooth", "ebs", "NOAA"),
        (datasets.gulf_of_alaska_cod, "goa_pacific_cod", "goa", "NOAA"),
        (datasets.south_africa_jacopever, "wcsa_jacopever", "wcsa", "South Africa"),
    ],
)
def test_each_dataset_matches_an_independent_conversion(reference_data, serve, load, tows, grid, credit):
    serve(reference_data / "raw")
    survey, domain, text = load()
    tows, grid = (
        pd.read_csv(reference_data / "surveys" / f"{tows}.csv"),
        pd.read_csv(reference_data / "grids" / f"{grid}.csv"),
    )
    ours = survey.frame.groupby("year")[["catch", "effort", "lon", "lat"]].sum()
    assert ours.to_numpy() == pytest.approx(
        tows.groupby("year")[["catch_kg", "area_km2", "lon", "lat"]].sum().to_numpy()
    )
    areas = domain.frame.groupby("stratum")["area"].sum().to_dict()
    assert areas == pytest.approx(grid.groupby("stratum")["area_km2"].sum().to_dict())
    assert (len(survey), len(domain), survey.catch_unit) == (len(tows), len(grid), "kg")
    assert credit in text
    assert survey.notes[0] == domain.notes[0] == text


def test_files_are_downloaded_once_and_again_if_damaged(reference_data, serve, tmp_path, monkeypatch):
    asked = serve(reference_data / "raw")
    datasets.south_africa_jacopever()
    (tmp_path / "cache" / "south_africa_grid.rda").write_bytes(b"damaged")
    datasets.south_africa_jacopever()
    assert asked == ["/south_africa_westcoast_jacopever.rda", "/south_africa_grid.rda", "/south_africa_grid.rda"]
    monkeypatch.delenv("GEODELTA_DATA_URL")
    assert len(datasets.south_africa_jacopever().survey) == 1541


def test_offline_is_said_plainly():
    with pytest.raises(GeodeltaError, match=r"seems to be offline.*simulated_shelf"):
        datasets.gulf_of_alaska_cod()


def test_a_wrong_file_is_discarded(serve, tmp_path):
    (tmp_path / "GOA_pacific_cod.rda").write_text("<html>Please log in</html>")
    serve(tmp_path)
    with pytest.raises(GeodeltaError, match="SHA-256 differs"):
        datasets.gulf_of_alaska_cod()
    assert not list((tmp_path / "cache").iterdir())


def test_a_missing_file_is_not_called_offline(serve, tmp_path):
    serve(tmp_path)
    with pytest.raises(GeodeltaError, match=r"Cannot download.*404"):
        datasets.gulf_of_alaska_cod()


def test_the_simulated_survey_needs_no_network():
    assert len(datasets.simulated_shelf().survey) > 0

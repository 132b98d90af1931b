import os
import shlex

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from geodelta.cli import main


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def refuse(tows, grid):
        tows.to_csv("my tows.csv", index=False)
        grid.to_csv("grid.csv", index=False)
        with pytest.raises(SystemExit, match="1"):
            main(["fit", "my tows.csv", "--grid", "grid.csv", "--knots", "8", "--no-report", "--out", "out"])
        return capsys.readouterr().err

    return refuse


def tables():
    random = np.random.default_rng(0)
    x, y = 4.0 * np.mgrid[:15, :15].reshape(2, -1) + [[470], [6200]]
    lon, lat = Transformer.from_crs(32631, 4326, always_xy=True).transform(1000 * x, 1000 * y)
    tows = pd.DataFrame({"cycle": 2020 + np.arange(225) % 2, "lon": lon, "lat": lat, "area_km2": 0.05})
    tows["Cod (raised)"] = random.gamma(4, 1, 225) * (random.random(225) < 0.7)
    return tows, pd.DataFrame({"X": x, "Y": y})


@pytest.mark.skipif(os.name == "nt", reason="shlex splits as a POSIX shell does")
def test_one_message_covers_the_tows_and_the_grid_and_its_command_runs(refusal):
    tows, grid = tables()
    tows.loc[3, "lat"] = None
    message = refusal(tows, grid)
    for part in "'cycle'", "'Cod (raised)'", "'lat' is missing", "+zone=31", "gives each 16 km²":
        assert part in message
    with pytest.raises(SystemExit, match="0"):
        main(shlex.split(message.splitlines()[-1])[1:])
    expected = 225 * 16 * tows["Cod (raised)"].mean() / 0.05
    assert pd.read_csv("out/index.csv")["biomass"].mean() == pytest.approx(expected, rel=0.1)


def test_what_cannot_be_guessed_is_left_to_fill_in(refusal):
    tows, grid = tables()
    message = refusal(tows.drop(columns="area_km2"), grid)
    assert "each word in capitals" in message
    assert "--effort COLUMN_OR_NUMBER" in message and "--grid-crs CRS" in message

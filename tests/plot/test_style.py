import io

import matplotlib
import numpy as np
import pytest
from PIL import Image

from geodelta.plot import style


def test_a_name_with_dollar_signs_is_drawn_as_typed(tmp_path):
    before = dict(matplotlib.rcParams)
    ax = style.axes(style.figure().add_subplot())
    ax.set_title(style.plain(r"$\nonsense{$"))
    style.save(ax, tmp_path / "figure.png", dpi=50)
    with Image.open(tmp_path / "figure.png") as image:
        assert image.size == (320, 200)
    assert dict(matplotlib.rcParams) == before


def test_a_figure_is_drawn_once_with_the_pixels_that_savefig_gives():
    ours, theirs = (style.figure((3, 2)).add_subplot(xlabel="Year", title="Cod") for _ in range(2))
    draws = []
    ours.figure.canvas.mpl_connect("draw_event", draws.append)
    file = io.BytesIO()
    theirs.figure.savefig(file, dpi=80)
    with Image.open(file) as expected:
        np.testing.assert_array_equal(style.rendered(ours, 80), expected.convert("RGB"))
    assert len(draws) == 1


@pytest.mark.parametrize("setting", ["figure.autolayout", "figure.constrained_layout.use"])
def test_a_dropped_layout_stays_so_whatever_the_users_settings(setting):
    figure = style.figure()
    ax = figure.add_subplot()
    before = ax.get_position().bounds
    with matplotlib.rc_context({setting: True}):
        style.drop_layout(figure)
        figure.draw_without_rendering()
    assert ax.get_position().bounds == before

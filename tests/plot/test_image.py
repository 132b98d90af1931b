"""The quick image of cells gives the pixels that matplotlib's own does."""

import io

import numpy as np
import pytest
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from geodelta.plot import style
from geodelta.plot._image import show_cells

EXTENT = (0, 7, 0, 5)
VALUES = np.exp(np.random.default_rng(0).integers(-3, 4, (5, 7)))
VALUES[1, 2:4] = np.nan


def both(change):
    ours, theirs = (Figure((3, 2)).add_axes((0, 0, 1, 1), frame_on=False, xticks=[], yticks=[]) for _ in range(2))
    show_cells(ours, VALUES, "viridis", LogNorm(0.1, 10), EXTENT)
    theirs.imshow(VALUES, "viridis", LogNorm(0.1, 10), extent=EXTENT, interpolation="none", aspect="auto")
    for ax in (ours, theirs):
        ax.set(xlim=(-1, 9), ylim=(-2, 8))
        change(ax)
    return ours, theirs


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda ax: None, id="as drawn"),
        pytest.param(lambda ax: ax.set(xlim=(1.5, 4.5), ylim=(0.5, 2.5)), id="zoomed"),
        pytest.param(lambda ax: ax.set(xlim=(9, -1), ylim=(8, -2)), id="inverted"),
        pytest.param(lambda ax: ax.set(xlim=(20, 30)), id="out of view"),
        pytest.param(lambda ax: ax.set(xscale="symlog"), id="bent"),
        pytest.param(lambda ax: ax.images[0].set(cmap="magma", clim=(1, 3)), id="recoloured"),
        pytest.param(lambda ax: ax.images[0].set(alpha=0.5), id="faded"),
        pytest.param(lambda ax: ax.images[0].set(interpolation="bilinear"), id="smoothed"),
        pytest.param(lambda ax: ax.images[0].set_data(VALUES.T), id="other data"),
    ],
)
def test_the_pixels_are_those_of_imshow(change):
    ours, theirs = (np.asarray(style.rendered(ax, 100)) for ax in both(change))
    np.testing.assert_array_equal(ours, theirs)


def test_a_vector_file_holds_the_cells_themselves():
    file = io.StringIO()
    both(lambda ax: None)[0].figure.savefig(file, format="svg")
    assert 'width="7" height="5"' in file.getvalue()

"""What the figures of the three laws share: points, axes, and telling any number of groups apart."""

from collections.abc import Iterator, Sequence
from itertools import count
from math import ceil, sqrt
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from geodelta.plot import style

_MARKERS = ("o", "^", "s", "D", "v", "P", "X", "*", "<")  # prime to the colours and dashes, so that looks repeat late
_SMALL_TYPE = 7  # points
_KEY_ROWS = 24  # fit beside axes of the usual height
_KEY_SHAPE = 8  # a longer key has about this many rows for each column, and so grows both ways
_NAME_ROW = 0.17  # inches, of a name on an axis
_MARGINS = 1.0  # inches, above and below the axes


class Look(NamedTuple):
    colour: str
    dash: str
    marker: str


def looks() -> Iterator[Look]:
    """A look for each of any number of groups. No two of the first 28 lines, or 63 kinds of point, are alike."""
    for place in count():
        colour = style.PALETTE[place % len(style.PALETTE)]
        yield Look(colour, style.DASHES[place % len(style.DASHES)], _MARKERS[place % len(_MARKERS)])


def dots(ax: Axes, x: ArrayLike, y: ArrayLike, marker: str, **look: Any) -> None:
    """Points, which become pixels if there are very many."""
    ax.plot(x, y, marker, rasterized=np.size(x) > style.MANY_POINTS, **look)


def finish(ax: Axes, x: str, y: str, *, log: str = "", groups: Sequence[Line2D] = (), **legend: Any) -> Axes:
    """Label the axes, make those in ``log`` logarithmic, and add a legend if anything is named.

    ``groups`` are labelled lines, one for each group. If they outnumber the colours, each gets a number at its end,
    and the legend becomes a key beside the axes.
    """
    ax.set(xlabel=x, ylabel=y)
    style.log_scale(ax, log)
    if len(groups) > len(style.PALETTE):
        _number(ax, groups)
        _key(ax)
    elif ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, **legend)
    return ax


def name_rows(ax: Axes, names: Sequence[object]) -> None:
    """Name groups that are drawn at y = 0, 1, 2 and so on, from the top, with room for every name."""
    ax.set_yticks(range(len(names)), [style.plain(name) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    _make_room(ax, 0, _MARGINS + _NAME_ROW * len(names))
    height = ax.get_position().height * style.whole_figure(ax).get_figheight()
    ax.tick_params("y", labelsize=min(10, 72 * height / len(names)))


def _number(ax: Axes, lines: Sequence[Line2D]) -> None:
    halo = [withStroke(linewidth=2, foreground="white")]
    for number, line in enumerate(lines, 1):
        line.set_label(f"{number}. {line.get_label()}")
        end = np.asarray(line.get_xydata())[-1]
        look: dict[str, Any] = {"color": line.get_color(), "fontsize": _SMALL_TYPE, "path_effects": halo, "zorder": 5}
        ax.annotate(str(number), end, (2, 0), textcoords="offset points", va="center", **look)


def _key(ax: Axes) -> None:
    entries = len(ax.get_legend_handles_labels()[0])
    columns = min(ceil(entries / _KEY_ROWS), ceil(sqrt(entries / _KEY_SHAPE)))
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}
    key = ax.legend(frameon=False, fontsize=_SMALL_TYPE, ncols=columns, labelspacing=0.3, **place)
    dpi = style.whole_figure(ax).dpi
    box = key.get_window_extent()
    height = max(box.height / dpi + _MARGINS, style.SIZE[1])
    _make_room(ax, box.width / dpi + height * style.SIZE[0] / style.SIZE[1], height)


def _make_room(ax: Axes, width: float, height: float) -> None:
    """Enlarge the figure to at least this many inches, unless the user has laid it out."""
    figure = style.whole_figure(ax)
    if len(figure.axes) == 1 and figure.get_layout_engine():
        figure.set_size_inches(np.maximum(figure.get_size_inches(), (width, height)))

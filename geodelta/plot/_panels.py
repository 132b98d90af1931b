"""A sheet of equal maps over one colour bar, laid out by arithmetic: a layout engine takes seconds over 40 panels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure

from geodelta.errors import InputError
from geodelta.plot._basemap import Basemap
from geodelta.plot.style import drop_layout, plain, whole_figure

NewFigure = Callable[[tuple[float, float]], Figure]
Where = Axes | Sequence[Axes] | np.ndarray | None

# Inches: the sheet's margins, of which the foot holds the key, and the room between and above panels.
_LEFT = 0.55
_RIGHT = 0.25
_FOOT = 0.85
_GAP = 0.06
_TITLE = 0.21
_FEW = 6  # more panels than this get a whole page, and smaller titles
_EXTENDS = {(False, False): "neither", (True, False): "min", (False, True): "max", (True, True): "both"}


@dataclass(frozen=True)
class Scale:
    """How values become colours, and what the colour bar says."""

    label: str
    colours: str | Colormap
    norm: Normalize
    ticks: dict[float, str]


class Panels:
    """The user's axes, or a new sheet. ``key`` is the axes for a sheet's key, and None with the user's."""

    def __init__(self, count: int, basemap: Basemap, new_figure: NewFigure, ax: Where) -> None:
        self.basemap = basemap
        self.key: Axes | None = None
        if ax is None:
            self._lay_out(count, basemap.aspect, new_figure)
            return
        self.axes: list[Axes] = list(np.ravel(np.array(ax, dtype=object)))
        self._columns = count
        if len(self.axes) != count:
            raise InputError(
                f"There are {count} maps to draw but {len(self.axes)} axes. Give one for each, or choose years=."
            )

    def _lay_out(self, count: int, aspect: float, new_figure: NewFigure) -> None:
        self._columns = max(range(1, count + 1), key=lambda columns: _width(count, columns, aspect))
        width = _width(count, self._columns, aspect)
        step_x = width + _GAP
        step_y = width * aspect + _TITLE
        maps_width = self._columns * step_x - _GAP
        size = (max(maps_width, 3.0) + _LEFT + _RIGHT, ceil(count / self._columns) * step_y + _GAP + _FOOT)
        figure = new_figure(size)
        drop_layout(figure)

        def add(left: float, bottom: float, wide: float, high: float) -> Axes:
            return figure.add_axes((left / size[0], bottom / size[1], wide / size[0], high / size[1]))

        middle = (size[0] + _LEFT - _RIGHT) / 2
        left = middle - maps_width / 2
        top = size[1] - _GAP
        places = [divmod(number, self._columns) for number in range(count)]
        self.axes = [add(left + x * step_x, top - (y + 1) * step_y, width, width * aspect) for y, x in places]
        bar = min(max(maps_width, 3.0), 4.0)
        self.key = add(middle - bar / 2, 0.44, bar, 0.12)

    def finish(self, titles: Sequence[str], scale: Scale, values: np.ndarray) -> Figure:
        """Put the basemap and a title around the data in each panel, and add the colour bar."""
        count = len(self.axes)
        for number, (ax, title) in enumerate(zip(self.axes, titles, strict=True)):
            below = number + self._columns >= count
            beside = self.key is None or number % self._columns == 0
            self.basemap.draw(ax, below=below, beside=beside)
            ax.set_title(plain(title), fontsize=8.5 if count > _FEW else 10, pad=2.5, y=1)
        self._colour_bar(scale, values)
        return whole_figure(self.axes[0])

    def _colour_bar(self, scale: Scale, values: np.ndarray) -> None:
        beyond = bool((values < scale.norm.vmin).any()), bool((values > scale.norm.vmax).any())
        place = {"ax": self.axes, "shrink": 0.8, "aspect": 30, "pad": 0.08} if self.key is None else {"cax": self.key}
        colours = ScalarMappable(scale.norm, scale.colours)
        figure = self.axes[0].figure
        bar = figure.colorbar(colours, extend=_EXTENDS[beyond], extendfrac=0.03, orientation="horizontal", **place)
        bar.set_ticks(list(scale.ticks), labels=list(scale.ticks.values()))
        bar.minorticks_off()
        bar.set_label(scale.label, fontsize=9, labelpad=3)
        bar.ax.tick_params(labelsize=8, length=2, width=0.5, pad=2)
        bar.ax.spines["outline"].set_linewidth(0.4)


def _width(count: int, columns: int, aspect: float) -> float:
    """The widest that panels can be, in this many columns."""
    height = 6.0 if count <= _FEW else 10.5
    room = (6.2, 5.6) if count == 1 else (8.2, height)
    return min((room[0] + _GAP) / columns - _GAP, (room[1] / ceil(count / columns) - _TITLE) / aspect)

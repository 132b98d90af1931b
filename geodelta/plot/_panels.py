"""A sheet of equal maps over one colour bar, laid out by arithmetic: a layout engine takes seconds over 40 panels."""

from __future__ import annotations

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
from geodelta.plot.style import plain, whole_figure

NewFigure = Callable[[tuple[float, float]], Figure]
Where = Axes | Sequence[Axes] | np.ndarray | None

_LEFT, _RIGHT, _TOP, _FOOT, _GAP, _TITLE = 0.55, 0.25, 0.06, 0.85, 0.06, 0.21  # inches


@dataclass(frozen=True)
class Scale:
    """How values become colours, and what the colour bar says."""

    label: str
    colours: str | Colormap
    norm: Normalize
    ticks: dict[float, str]


@dataclass(frozen=True)
class Panels:
    """Axes for maps, the number in a row, and axes for their key (None when the maps' axes are the user's)."""

    basemap: Basemap
    axes: list[Axes]
    columns: int
    key: Axes | None

    def finish(self, titles: Sequence[str], scale: Scale, values: np.ndarray) -> Figure:
        """Put the basemap and a title around the data in each panel, and add the colour bar."""
        count, theirs = len(self.axes), self.key is None
        for number, (ax, title) in enumerate(zip(self.axes, titles, strict=True)):
            below, beside = number + self.columns >= count, number % self.columns == 0
            self.basemap.draw(ax, below=theirs or below, beside=theirs or beside)
            ax.set_title(plain(title), fontsize=8.5 if count > 6 else 10, pad=2.5, y=1)
        self._colour_bar(scale, values)
        return whole_figure(self.axes[0])

    def _colour_bar(self, scale: Scale, values: np.ndarray) -> None:
        under, over = (values < scale.norm.vmin).any(), (values > scale.norm.vmax).any()
        place = {"ax": self.axes, "shrink": 0.8, "aspect": 30, "pad": 0.08} if self.key is None else {"cax": self.key}
        bar = self.axes[0].figure.colorbar(
            ScalarMappable(scale.norm, scale.colours),
            extend="both" if under and over else "min" if under else "max" if over else "neither",
            extendfrac=0.03,
            orientation="horizontal",
            **place,
        )
        bar.set_ticks(list(scale.ticks), labels=list(scale.ticks.values()))
        bar.minorticks_off()
        bar.set_label(scale.label, fontsize=9, labelpad=3)
        bar.ax.tick_params(labelsize=8, length=2, width=0.5, pad=2)
        bar.ax.spines["outline"].set_linewidth(0.4)


def panels(count: int, basemap: Basemap, ax: Where, new_figure: NewFigure) -> Panels:
    """The user's axes, or a new sheet."""
    if ax is None:
        return Panels(basemap, *_sheet(count, basemap.aspect, new_figure))
    axes = list(np.ravel(np.array(ax, dtype=object)))
    if len(axes) != count:
        raise InputError(f"There are {count} maps to draw but {len(axes)} axes. Give one for each, or choose years=.")
    return Panels(basemap, axes, count, None)


def _sheet(count: int, aspect: float, new_figure: NewFigure) -> tuple[list[Axes], int, Axes]:
    room = (6.2, 5.6) if count == 1 else (8.2, 6.0 if count <= 6 else 10.5)
    columns = max(range(1, count + 1), key=lambda columns: _width(count, columns, aspect, room))
    width = _width(count, columns, aspect, room)
    step_x, step_y = width + _GAP, width * aspect + _TITLE
    maps_width = columns * step_x - _GAP
    size = (max(maps_width, 3.0) + _LEFT + _RIGHT, ceil(count / columns) * step_y + _TOP + _FOOT)
    figure = new_figure(size)
    figure.set_layout_engine("none")

    def add(left: float, bottom: float, wide: float, high: float) -> Axes:
        return figure.add_axes((left / size[0], bottom / size[1], wide / size[0], high / size[1]))

    middle = (size[0] + _LEFT - _RIGHT) / 2
    places = [divmod(number, columns) for number in range(count)]
    left, top = middle - maps_width / 2, size[1] - _TOP
    axes = [add(left + column * step_x, top - (row + 1) * step_y, width, width * aspect) for row, column in places]
    bar = min(max(maps_width, 3.0), 4.0)
    return axes, columns, add(middle - bar / 2, 0.44, bar, 0.12)


def _width(count: int, columns: int, aspect: float, room: tuple[float, float]) -> float:
    """The widest that panels can be, in this many columns."""
    return min((room[0] + _GAP) / columns - _GAP, (room[1] / ceil(count / columns) - _TITLE) / aspect)

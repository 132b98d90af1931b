"""What lies around the data on a map: the frame, the land and the graticule."""

from __future__ import annotations

from functools import cache
from math import ceil

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from pyproj import CRS

from geodelta.data.geometry.pixels import Box, rasterise
from geodelta.data.geometry.projection import LONLAT, transformer
from geodelta.data.geometry.seams import continued
from geodelta.data.geometry.windows import window_around
from geodelta.plot._image import Extent
from geodelta.plot.land import Land, land_around
from geodelta.plot.style import GREY, INK

_LAND = "#DEDAD2"
_COAST = "#8A867E"
_GRATICULE = "#D5D9DD"
_SMALL = 3  # inches: a narrower map gets finer lines and type
_KM_A_DEGREE = 111.2
_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 4, 5, 10, 15, 20, 30, 60, 90)  # degrees


class Basemap:
    """A view in a projected CRS. It is worked out once and can be drawn on many axes."""

    def __init__(self, crs: CRS, bounds: Box, land: Land, *, margin: float = 0.04) -> None:
        left, bottom, right, top = bounds
        crs = continued(crs, np.array([left + right, bottom + top]) / 2)  # the margin may lie past the seam
        pad = margin * max(right - left, top - bottom)
        self.box = (left - pad, bottom - pad, right + pad, top + pad)
        self.aspect = (top - bottom + 2 * pad) / (right - left + 2 * pad)
        self._km_wide = (right - left + 2 * pad) * crs.axis_info[0].unit_conversion_factor / 1000
        self._project = transformer(LONLAT, crs).transform
        self._window = window_around(crs, self.box)
        self._land = outline(land_around(land, crs, self.box))
        self._graticule = cache(self._lines)

    def draw(self, ax: Axes, *, below: bool = True, beside: bool = True) -> None:
        """Frame the axes, with land over the data and the graticule under it, labelled below and beside."""
        width = panel_width(ax, self.aspect)
        small = width < _SMALL
        meridians, parallels = self._graticule(round(width, 1))
        lines = LineCollection(meridians.lines + parallels.lines, colors=_GRATICULE, linewidths=0.4, zorder=-1)
        ax.add_collection(lines, autolim=False)
        coast = 0.2 if small else 0.4
        ax.add_artist(PathPatch(self._land, facecolor=_LAND, edgecolor=_COAST, linewidth=coast, zorder=2))
        ax.set(xlim=self.box[::2], ylim=self.box[1::2], aspect="equal")
        ax.grid(False)
        ax.tick_params(labelsize=6.5 if small else 8, length=2, width=0.5, pad=2, color=GREY, labelcolor=INK)
        ax.set_xticks(*(meridians.ticks if below else ([], [])))
        ax.set_yticks(*(parallels.ticks if beside else ([], [])))
        for axis in (ax.xaxis, ax.yaxis):
            axis.label.set_visible(False)  # geopandas would label these degrees as eastings when it adds a layer
            axis.set_label_coords(0, 0)  # or every tick's label would be measured, to find a place for it
        for spine in ax.spines.values():
            spine.set(visible=True, color=GREY, linewidth=0.5)

    def raster(self, polygons: np.ndarray, pixel: float) -> tuple[np.ndarray, Extent]:
        """The polygon under each pixel of the view, or -1, and the ground that the pixels cover."""
        left, bottom, right, top = self.box
        rows, columns = (ceil(round(span / pixel, 6)) for span in (top - bottom, right - left))
        extent = (left, left + columns * pixel, top - rows * pixel, top)
        return rasterise(polygons, left, top, pixel, (rows, columns)), extent

    def _lines(self, width: float) -> tuple[_Lines, _Lines]:
        """The meridians and parallels of a map this many inches wide, spaced so that their labels have room."""
        west, south, east, north = self._window
        height = width * self.aspect
        across = min(east - west, self._km_wide / (_KM_A_DEGREE * np.cos(np.radians((south + north) / 2))))
        meridians = _Lines(self.box, 0, 0.5 / width)
        for lon in _multiples(west, east, across / (1.9 + width / 0.9)):
            meridians.add(self._project(np.full(100, lon), np.linspace(south, north, 100)), degrees(lon, "EW"))
        parallels = _Lines(self.box, 1, 0.15 / height)
        for lat in _multiples(south, north, (north - south) / (2 + height / 0.7)):
            parallels.add(self._project(np.linspace(west, east, 200), np.full(200, lat)), degrees(lat, "NS"))
        return meridians, parallels


class _Lines:
    """Meridians (axis 0) or parallels (axis 1), with a label wherever one meets its side of the frame and has room."""

    def __init__(self, box: Box, axis: int, room: float) -> None:
        left, bottom, right, top = box
        self._side = shapely.LineString([(left, bottom), (left, top) if axis else (right, bottom)])
        self._axis = axis
        self._room = room * self._side.length
        self.lines: list[np.ndarray] = []
        self.ticks: tuple[list[float], list[str]] = ([], [])

    def add(self, xy: tuple[np.ndarray, np.ndarray], label: str) -> None:
        points = np.column_stack(xy)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) < 2:
            return
        self.lines.append(points)
        for place in shapely.get_coordinates(shapely.LineString(points) & self._side)[:, self._axis]:
            if all(abs(place - other) > self._room for other in self.ticks[0]):
                self.ticks[0].append(place)
                self.ticks[1].append(label)


def degrees(angle: float, hemispheres: str) -> str:
    """An angle as a map labels it.

    >>> [degrees(lon, "EW") for lon in (175, 180, 187.5, 0)], degrees(-34, "NS")
    (['175°E', '180°', '172.5°W', '0°'], '34°S')
    """
    angle = round((angle + 180) % 360 - 180, 6)
    return f"{abs(angle):g}°{'' if angle in (0, -180) else hemispheres[int(angle < 0)]}"


def _multiples(low: float, high: float, least_step: float) -> np.ndarray:
    step = next((step for step in _STEPS if step >= least_step), _STEPS[-1])
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def panel_width(ax: Axes, aspect: float) -> float:
    """The width in inches that a map of this height-to-width ratio takes in the axes."""
    room = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return max(min(room.width, room.height / aspect) / ax.figure.dpi, 0.2)


def outline(shape: shapely.Geometry) -> Path:
    """Polygons as one matplotlib path, with their holes."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in rings))

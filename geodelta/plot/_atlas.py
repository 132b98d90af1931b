"""Maps of one density table. Cells are turned into pixels once, so each further year costs only a look-up."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import ceil

import geopandas as gpd
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geodelta._text import density_unit, number
from geodelta.data.density import Surface, checked_shares
from geodelta.data.geometry.pixels import rasterise
from geodelta.errors import InputError
from geodelta.plot import style
from geodelta.plot._basemap import Basemap, panel_width
from geodelta.plot._panels import NewFigure, Scale, Where, panels
from geodelta.plot.land import Land
from geodelta.tables.time import TimeAxis, Years

_PIXELS_AN_INCH = 300
_DECADES = 4  # of density, at most, on the colour scale
_FOLDS = ((1.1, 1.2), (1.2, 1.5), (1.5, 2), (2, 4), (3, 10), (5, 30), (10, 100))  # a middle tick, and the scale's end


class Atlas:
    """Draws the maps of a density table, sharing between them the work on cells, land and graticule."""

    def __init__(self, density: gpd.GeoDataFrame, land: Land, new_figure: NewFigure = style.shown_figure) -> None:
        self.surface = Surface(density)
        self._basemap = Basemap(self.surface.crs, self.surface.bounds, land)
        self._new_figure = new_figure
        self._images: dict[int, np.ndarray] = {}

    def density(
        self, years: Years, unit: str | None, limits: tuple[float, float] | None = None, ax: Where = None
    ) -> Figure:
        values, titles = self._yearly(self.surface.values("density"), years)
        low, high = limits or _density_limits(values)
        if not 0 < low < high < np.inf:
            raise InputError(f"The limits of a log scale must be above 0 and rising, not {limits}.")
        scale = Scale(
            f"Density ({style.plain(density_unit(unit))})", style.SEQUENTIAL, LogNorm(low, high), _ticks(low, high)
        )
        return self._draw(np.maximum(values, low * 1e-30), titles, scale, ax)  # zero takes the lowest colour

    def encounter(self, years: Years, ax: Where = None) -> Figure:
        ticks = {tick: f"{tick:g}" for tick in (0, 0.25, 0.5, 0.75, 1)}
        scale = Scale("Probability of encounter", "cividis", Normalize(0, 1), ticks)
        return self._draw(*self._yearly(self.surface.values("encounter_probability"), years), scale, ax)

    def uncertainty(self, years: Years, ax: Where = None) -> Figure:
        values, titles = self._yearly(self.surface.values("log_density_se"), years)
        known = values[np.isfinite(values)]
        ticks = MaxNLocator(5).tick_values(*(np.quantile(known, [0, 0.99]) if known.size else (0, 1)))
        norm, labels = Normalize(ticks[0], ticks[-1]), {tick: number(tick) for tick in ticks}
        colours = ListedColormap(colormaps["magma_r"](np.linspace(0.06, 0.95, 256)))
        return self._draw(values, titles, Scale("Standard error of log density", colours, norm, labels), ax)

    def change(self, before: Years, after: Years, ax: Where = None) -> Figure:
        density = self.surface.values("density")
        (old, old_years), (new, new_years) = self._yearly(density, before), self._yearly(density, after)
        old, new = old.mean(axis=0), new.mean(axis=0)
        larger = np.nan_to_num(np.maximum(old, new))
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(larger > larger.max() / 10**_DECADES, np.clip(new / old, 1e-30, 1e30), np.nan)
        folds = np.nan_to_num(np.maximum(ratio, 1 / ratio), nan=1)
        usual = np.quantile(folds, 0.9, weights=larger, method="inverted_cdf") if larger.any() else 1
        half, most = next((pair for pair in _FOLDS if pair[1] >= usual), _FOLDS[-1])
        ticks = {1 / most: f"÷{most:g}", 1 / half: f"÷{half:g}", 1: "same", half: f"×{half:g}", most: f"×{most:g}"}
        scale = Scale("Change in density", style.diverging(), LogNorm(1 / most, most), ticks)
        return self._draw(ratio[None], [f"From {_period(old_years)} to {_period(new_years)}"], scale, ax)

    def core_areas(self, years: Years, shares: Iterable[float], ax: Where = None) -> Figure:
        shares = checked_shares(shares)
        above, titles = self._yearly(self.surface.share_above(), years)
        rings = np.where(np.isnan(above), len(shares), np.searchsorted(shares, above, side="right"))
        colours = ListedColormap([*colormaps["Blues_r"](np.linspace(0.03, 0.68, len(shares))), "#ECEFF2"])
        ticks = dict(enumerate([*(f"{100 * share:g}%" for share in shares), "the rest"]))
        norm = BoundaryNorm(np.arange(len(shares) + 2) - 0.5, len(shares) + 1)
        scale = Scale("Smallest area that holds this share of the biomass", colours, norm, ticks)  # type: ignore[arg-type]
        return self._draw(rings, titles, scale, ax)

    def _yearly(self, values: np.ndarray, years: Years) -> tuple[np.ndarray, list[str]]:
        chosen = TimeAxis(np.array(self.surface.years)).chosen(years)
        return values[np.searchsorted(self.surface.years, chosen)], [str(year) for year in chosen]

    def _draw(self, values: np.ndarray, titles: Sequence[str], scale: Scale, ax: Where) -> Figure:
        sheet = panels(len(values), self._basemap, ax, self._new_figure)
        cell_at, extent = self._image(panel_width(sheet.axes[0], self._basemap.aspect))
        for axes, row in zip(sheet.axes, values, strict=True):
            pixels = np.append(row, np.nan).astype(np.float32)[cell_at]
            axes.imshow(pixels, scale.colours, scale.norm, extent=extent, origin="upper", interpolation="none")
        return sheet.finish(titles, scale, values)

    def _image(self, inches: float) -> tuple[np.ndarray, tuple[float, float, float, float]]:
        """The cell under each pixel of a map this wide, and the image's left, right, bottom and top."""
        left, bottom, right, top = self._basemap.box
        columns = min(ceil(inches * _PIXELS_AN_INCH), 2400)
        pixel = (right - left) / columns
        rows = ceil((top - bottom) / pixel)
        if columns not in self._images:
            self._images[columns] = rasterise(self.surface.polygons, left, top, pixel, (rows, columns))
        return self._images[columns], (left, right, top - rows * pixel, top)


def _period(years: list[str]) -> str:
    return years[0] if len(years) == 1 else f"{min(years)}–{max(years)}"


def _density_limits(values: np.ndarray) -> tuple[float, float]:
    """A span that shows where the stock is, rather than how nearly empty the empty places are."""
    present = values[values > 0]
    if not present.size:
        return 0.1, 1.0
    low, high = np.quantile(present, [0.01, 0.999])
    return float(np.clip(low, high / 10**_DECADES, high / 2)), float(high)


def _ticks(low: float, high: float) -> dict[float, str]:
    ticks = style.log_ticks(low, high).tick_values(low, high)
    return {tick: number(tick) for tick in ticks if low <= tick <= high}

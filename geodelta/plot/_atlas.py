"""Maps of one density table. Cells are turned into pixels once, so each further year costs only a look-up."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from math import ceil

import geopandas as gpd
import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geodelta._text import number
from geodelta.data.density import Surface, checked_shares
from geodelta.errors import InputError
from geodelta.findings import DOUBTFUL
from geodelta.plot import style
from geodelta.plot._basemap import Basemap, panel_width
from geodelta.plot._image import show_cells
from geodelta.plot._panels import NewFigure, Panels, Scale, Where
from geodelta.plot.land import Land
from geodelta.tables.time import Label, TimeAxis, Years, span

_PIXELS_AN_INCH = 300
_MOST_PIXELS = 2400  # across one map, however wide the user's axes
_TINY = 1e-30  # stands for zero, which a log scale would leave blank
_DECADES = 4  # of density, at most, on the colour scale
# Quantiles at which scales end, so that a few extreme cells do not flatten the colours of the rest.
_DENSITY_ENDS = (0.01, 0.999)
_ERROR_ENDS = (0, 0.99)
_CHANGE_END = 0.9  # of the biomass
_FOLDS = ((1.1, 1.2), (1.2, 1.5), (1.5, 2), (2, 4), (3, 10), (5, 30), (10, 100))  # a middle tick, and the scale's end


class Atlas:
    """Draws the maps of a density table, sharing between them the work on cells, land and graticule.

    Cells get no finer pixels than ``dpi``, if it is known what the maps will be saved at.
    """

    def __init__(
        self, density: gpd.GeoDataFrame, land: Land, new_figure: NewFigure = style.shown_figure, dpi: float = np.inf
    ) -> None:
        self.surface = Surface(density)
        polygons, crs = self.surface.side_by_side()
        self._basemap = Basemap(crs, shapely.total_bounds(polygons), land)
        self._new_figure = new_figure
        self._dpi = min(dpi, _PIXELS_AN_INCH)
        self._raster = cache(lambda pixel: self._basemap.raster(polygons, pixel))
        self._time = TimeAxis.of(density)

    def density(
        self, years: Years, unit: str | None, limits: tuple[float, float] | None = None, ax: Where = None
    ) -> Figure:
        values, titles = self._yearly(self.surface.values("density"), years)
        low, high = limits or _density_limits(values)
        if not 0 < low < high < np.inf:
            raise InputError(f"The limits of a log scale must be above 0 and rising, not {limits}.")
        steps = style.log_ticks(low, high).tick_values(low, high)
        ticks = {tick: number(tick) for tick in steps if low <= tick <= high}
        relative = ", relative" if self.surface.is_relative(unit) else ""
        label = f"Density ({style.plain(self.surface.unit(unit))}){relative}"
        scale = Scale(label, style.SEQUENTIAL, LogNorm(low, high), ticks)
        return self._draw(np.maximum(values, low * _TINY), titles, scale, ax)

    def encounter(self, years: Years, ax: Where = None) -> Figure:
        ticks = {tick: f"{tick:g}" for tick in (0, 0.25, 0.5, 0.75, 1)}
        scale = Scale("Probability of encounter", "cividis", Normalize(0, 1), ticks)
        return self._draw(*self._yearly(self.surface.values("encounter_probability"), years), scale, ax)

    def uncertainty(self, years: Years, ax: Where = None) -> Figure:
        values, titles = self._yearly(self.surface.values("log_density_se"), years)
        known = values[np.isfinite(values)]
        steps = MaxNLocator(5).tick_values(*(np.quantile(known, _ERROR_ENDS) if known.size else (0, 1)))
        colours = ListedColormap(colormaps["magma_r"](np.linspace(0.06, 0.95, 256)))
        ticks = {tick: number(tick) for tick in steps}
        scale = Scale("Standard error of log density", colours, Normalize(steps[0], steps[-1]), ticks)
        return self._draw(values, titles, scale, ax)

    def change(self, before: Years, after: Years, ax: Where = None) -> Figure:
        old, old_years = self._period(before)
        new, new_years = self._period(after)
        larger = np.nan_to_num(np.maximum(old, new))
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(larger > larger.max() / 10**_DECADES, np.clip(new / old, _TINY, 1 / _TINY), np.nan)
        folds = np.nan_to_num(np.maximum(ratio, 1 / ratio), nan=1)
        usual = np.quantile(folds, _CHANGE_END, weights=larger, method="inverted_cdf") if larger.any() else 1
        half, most = next((pair for pair in _FOLDS if pair[1] >= usual), _FOLDS[-1])
        ticks = {1 / most: f"÷{most:g}", 1 / half: f"÷{half:g}", 1: "same", half: f"×{half:g}", most: f"×{most:g}"}
        scale = Scale("Change in density", style.diverging(), LogNorm(1 / most, most), ticks)
        return self._draw(ratio[None], [f"From {old_years} to {new_years}"], scale, ax)

    def core_areas(self, years: Years, shares: Iterable[float], ax: Where = None) -> Figure:
        shares = checked_shares(shares)
        above, titles = self._yearly(self.surface.share_above(), years)
        rings = np.where(np.isnan(above), len(shares), np.searchsorted(shares, above, side="right"))
        colours = ListedColormap([*colormaps["Blues_r"](np.linspace(0.03, 0.68, len(shares))), "#ECEFF2"])
        ticks = dict(enumerate([*(f"{100 * share:g}%" for share in shares), "the rest"]))
        norm = BoundaryNorm(np.arange(len(shares) + 2) - 0.5, len(shares) + 1)
        scale = Scale("Smallest area that holds this share of the total", colours, norm, ticks)  # type: ignore[arg-type]
        return self._draw(rings, titles, scale, ax)

    def categories(self, tables: Mapping[str, gpd.GeoDataFrame], years: Years, ax: Where = None) -> Figure:
        """A panel for each of some tables of the same cells, by their titles."""
        chosen = self._time.chosen(years)
        steps = self._time.steps(chosen)
        areas = np.nanmean(self.surface.values("area")[steps], axis=0)
        ratios = []
        titles = []
        for title, table in tables.items():
            surface = Surface(table)
            density = surface.values("density")[steps].mean(axis=0)
            mean = np.nansum(density * areas) / areas[np.isfinite(density)].sum()
            ratios.append(np.maximum(density / (mean or 1), _TINY))
            doubted = set(surface.flagged_years.get(DOUBTFUL, ())) & set(chosen)
            titles.append(f"{title} ({DOUBTFUL})" if doubted else title if mean else f"{title} (none)")
        ticks = {tick: number(tick) for tick in (0.01, 0.1, 1, 10)}
        when = str(chosen[0]) if len(chosen) == 1 else span(min(chosen), max(chosen))
        scale = Scale(f"Density over its mean, {style.plain(when)}", style.SEQUENTIAL, LogNorm(0.01, 10), ticks)
        return self._draw(np.array(ratios), titles, scale, ax)

    def _yearly(self, values: np.ndarray, years: Years) -> tuple[np.ndarray, list[str]]:
        chosen = self._time.chosen(years)
        titles = [self._title([year]) for year in chosen]
        return values[self._time.steps(chosen)], titles

    def _period(self, years: Years) -> tuple[np.ndarray, str]:
        """Mean density over some years, and their span."""
        chosen = self._time.chosen(years)
        return self.surface.values("density")[self._time.steps(chosen)].mean(axis=0), self._title(chosen)

    def _title(self, chosen: list[Label]) -> str:
        """The span of some years, with the flags that any of them has."""
        title = str(chosen[0]) if len(chosen) == 1 else span(min(chosen), max(chosen))
        flags = [flag for flag, years in self.surface.flagged_years.items() if set(years) & set(chosen)]
        return style.plain(f"{title} ({', '.join(flags)})" if flags else title)

    def _draw(self, values: np.ndarray, titles: Sequence[str], scale: Scale, ax: Where) -> Figure:
        sheet = Panels(len(values), self._basemap, self._new_figure, ax)
        columns = min(ceil(panel_width(sheet.axes[0], self._basemap.aspect) * self._dpi), _MOST_PIXELS)
        left, _, right, _ = self._basemap.box
        cell_at, extent = self._raster((right - left) / columns)
        kind = np.float64 if (values > np.finfo(np.float32).max).any() else np.float32  # the smaller draws faster
        for axes, row in zip(sheet.axes, values, strict=True):
            show_cells(axes, np.append(row, np.nan).astype(kind)[cell_at], scale.colours, scale.norm, extent)
        return sheet.finish(titles, scale, values)


def _density_limits(values: np.ndarray) -> tuple[float, float]:
    """A span that shows where the stock is, rather than how nearly empty the empty places are."""
    present = values[values > 0]
    if not present.size:
        return 0.1, 1.0
    low, high = np.quantile(present, _DENSITY_ENDS)
    return float(np.clip(low, high / 10**_DECADES, high / 2)), float(high)

"""Figures of the table that ``fit.index(domain)`` returns. Each draws on ``ax``, or on new axes, and returns them."""

from collections.abc import Callable
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from geodelta._text import KM2_OCCUPIED, RELATIVE_UNITS, number
from geodelta.data.relative import unit_of_index
from geodelta.findings import DOUBTFUL, FORECAST, WITHOUT_TOWS
from geodelta.plot import style
from geodelta.stats import Z95
from geodelta.tables.categories import CATEGORY
from geodelta.tables.frames import as_pandas
from geodelta.tables.time import TIME, instants
from geodelta.tables.units import COUNT

_MARKERS = "osD^v"
_BIOMASS = ["biomass", "biomass_low", "biomass_high"]
_AREA = ["effective_area_corrected", "effective_area_low", "effective_area_high"]
_MOST_KG = 1e4  # more reads better in tonnes


def biomass(
    index: pd.DataFrame, *, design: pd.DataFrame | None = None, unit: str | None = None, ax: Axes | None = None
) -> Axes:
    """Biomass by year with 95% intervals, for each stratum or category if there are any.

    Unsurveyed years are hollow, forecasts are on a grey ground, and doubtful years are crossed.
    ``design`` is the result of ``design_index``, to draw beside it. ``unit`` is the catch's unit.
    """
    index = as_pandas(index)
    design = as_pandas(design)
    style.require(index, "fit.index(domain)", TIME, *_BIOMASS)
    series = _by_stratum(index)
    if design is not None:
        style.require(design, "design_index(survey, domain)", TIME, *_BIOMASS)
        own = _by_stratum(design) if CATEGORY in design else [("", design)]
        series += [(f"Design-based {name}".strip(), table) for name, table in own]
    size, label = biomass_unit(index["biomass"], unit_of_index(index, unit))
    return _yearly(ax, series, label, lambda table: table[_BIOMASS].to_numpy().T / size)


def effective_area(index: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Effective area occupied by year with 95% intervals, for each stratum or category if there are any.

    It draws ``effective_area_corrected`` and its limits. For the plug-in ``effective_area``, drop that column first.
    That, and a table without the limits, gets its interval from ``log_effective_area_se``.
    """
    index = as_pandas(index)
    style.require(index, "fit.index(domain)", TIME, "effective_area", "log_effective_area_se")

    def limits(table: pd.DataFrame) -> np.ndarray:
        if set(_AREA) <= set(table):
            return table[_AREA].to_numpy().T
        area = table[_area_column(index)]
        factor = np.exp(Z95 * table["log_effective_area_se"])
        return np.array([area, area / factor, area * factor])

    return _yearly(ax, _by_stratum(index), "Effective area (km²)", limits)


def area_against_biomass(index: pd.DataFrame, *, unit: str | None = None, ax: Axes | None = None) -> Axes:
    """Effective area against biomass on log scales, each year with the ellipse of one standard error.

    The ellipses lean because both numbers come from the same tows, and that alone can suggest a slope.
    """
    index = as_pandas(index)
    errors = ["log_biomass_se", "log_effective_area_se", "log_covariance"]
    style.require(index, "fit.index(domain)", TIME, "biomass", "effective_area", *errors)
    ax = style.axes(ax)
    index = index[(index["biomass"] > 0).to_numpy() & ~_flagged(index, FORECAST)]
    size, label = biomass_unit(index["biomass"], unit_of_index(index, unit))
    points = index[["biomass", _area_column(index)]].to_numpy() / (size, 1)
    for point, (across, up, both) in zip(points, index[errors].to_numpy(), strict=True):
        ring = point * np.exp(style.ellipse(np.nan_to_num([[across**2, both], [both, up**2]])))
        ax.add_patch(Polygon(ring, facecolor="#8888881A", edgecolor="#88888855", linewidth=0.4))
    x, y = points.T
    when = instants(index[TIME])
    dots = ax.scatter(x, y, c=when, cmap=style.SEQUENTIAL, edgecolors="white", linewidths=0.5, zorder=3)
    dots.set_clim(when.min() - 0.5, when.max() + 0.5)
    bar = ax.figure.colorbar(dots, ax=ax, ticks=style.year_ticks(), format="%d", label="Year", aspect=30)
    bar.ax.spines["outline"].set_visible(False)
    if (doubtful := _flagged(index, DOUBTFUL)).any():
        crosses = _cross_out(ax, points[doubtful])
        style.legend_above(ax, [crosses], [str(crosses.get_label())])
    style.log_scale(ax)
    ax.set(xlabel=label, ylabel="Effective area (km²)")
    return ax


def _flagged(table: pd.DataFrame, *flags: str) -> np.ndarray:
    return table["flag"].isin(flags).to_numpy() if "flag" in table else np.zeros(len(table), dtype=bool)


def _cross_out(ax: Axes, points: np.ndarray) -> Line2D:
    return ax.plot(*points.T, "x", color=style.INK, ms=9, mew=1.3, zorder=4, label="May be wrong")[0]


def _area_column(index: pd.DataFrame) -> str:
    return "effective_area_corrected" if "effective_area_corrected" in index else "effective_area"


def _by_stratum(index: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Each stratum's or category's rows, by its name."""
    keys = [name for name in (CATEGORY, "stratum") if name in index]
    if not keys:
        return [("Model", index)]
    return [(", ".join(map(str, names)), table) for names, table in index.groupby(keys, sort=False, observed=True)]


def tonnes(values: pd.Series, unit: str | None) -> tuple[float, str | None]:
    """What to divide biomass by, and its unit then: tonnes in place of many kg."""
    return (1e3, "t") if unit == "kg" and values.max() >= _MOST_KG else (1.0, unit)


def biomass_unit(values: pd.Series, unit: str | None) -> tuple[float, str]:
    """What to divide biomass by for short tick labels, and the axis label that says so."""
    size, unit = tonnes(values, unit)
    what = {RELATIVE_UNITS: "Index", COUNT: "Abundance"}.get(str(unit), "Biomass")
    if unit == KM2_OCCUPIED:
        what = "Area occupied"
        unit = "km²"
    for times, word in ((1e9, "billion"), (1e6, "million"), (1e3, "thousand")):
        if values.max() / size >= 10 * times:
            return size * times, f"{what} ({word} {style.plain(unit)})" if unit else f"{what} ({word}s)"
    return size, f"{what} ({style.plain(unit)})" if unit else what


def _yearly(ax: Axes | None, series: list[tuple[str, pd.DataFrame]], label: str, limits: Callable) -> Axes:
    """Side by side in each year, the estimate, low and high that ``limits`` finds in each named table."""
    ax = style.axes(ax)
    handles = []
    crosses: list[tuple[float, float]] = []
    every = pd.concat([table.filter([TIME, "flag"]) for _, table in series])
    when = instants(every[TIME])
    width = np.diff(np.unique(when)).min(initial=1)
    shifts = (np.arange(len(series)) - (len(series) - 1) / 2) * width * min(0.25, 0.6 / len(series))
    looks = zip(shifts, cycle(style.PALETTE), cycle(_MARKERS), strict=False)
    for (name, table), (shift, colour, marker) in zip(series, looks, strict=True):
        middle, low, high = limits(table)
        years = instants(table[TIME], every[TIME]) + shift
        ax.vlines(years, low, high, color=colour, linewidth=1.1, alpha=0.6)
        handles += ax.plot(years, middle, color=colour, marker=marker, ms=4, lw=0.9, label=style.plain(name))
        hollow = _flagged(table, *WITHOUT_TOWS)
        ax.scatter(years[hollow], middle[hollow], s=18, marker=marker, color="white", edgecolors=colour, zorder=3)
        doubtful = _flagged(table, DOUBTFUL)
        crosses += zip(years[doubtful], middle[doubtful], strict=True)
    if crosses:
        handles.append(_cross_out(ax, np.array(crosses)))
    if len(handles) > 1:
        style.legend_above(ax, handles, [str(line.get_label()) for line in handles])
    style.time_axis(ax, every[TIME])
    ax.yaxis.set_major_formatter(lambda value, _: number(value))
    ax.set_ylabel(label)
    handles[0].sticky_edges.y[:] = [0]
    if (future := _flagged(every, FORECAST)).any():
        _shade_forecast(ax, when[future].min() - width / 2, when.max() + width / 2)
    ax.update_datalim([(when.min() - width / 2, 0), (when.max() + width / 2, 0)])
    ax.margins(x=0.02)
    ax.autoscale()
    return ax


def _shade_forecast(ax: Axes, start: float, end: float) -> None:
    ax.axvspan(start, end, color=style.GREY, alpha=0.15, linewidth=0, zorder=0)
    ax.text(end, 1.01, "Forecast", transform=ax.get_xaxis_transform(), ha="right", va="bottom", size=9, color=style.INK)

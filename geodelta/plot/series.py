"""Figures of the table that ``fit.index(domain)`` returns. Each draws on ``ax``, or on new axes, and returns them."""

from __future__ import annotations

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from matplotlib.ticker import FuncFormatter

from geodelta._text import number
from geodelta.plot import style
from geodelta.stats import Z95

_MARKERS = "osD^v"


def biomass(
    index: pd.DataFrame, *, design: pd.DataFrame | None = None, unit: str | None = None, ax: Axes | None = None
) -> Axes:
    """Biomass by year with 95% intervals, for each stratum if there are strata. Unsurveyed years are hollow.

    ``design`` is the result of ``design_index``, to draw beside it. ``unit`` is the catch's unit.
    """
    style.require(index, "fit.index(domain)", "year", "biomass", "biomass_low", "biomass_high")
    series = _by_stratum(index, "Model")
    if design is not None:
        style.require(design, "design_index(survey, domain)", "year", "biomass", "biomass_low", "biomass_high")
        series.append(("Design-based", design))
    size, label = biomass_unit(index["biomass"], unit)
    return _yearly(
        ax,
        [
            (name, table, table[["biomass", "biomass_low", "biomass_high"]].to_numpy().T / size)
            for name, table in series
        ],
        label,
    )


def effective_area(index: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Effective area occupied by year with 95% intervals, for each stratum if there are strata.

    It draws ``effective_area_corrected``. For the plug-in ``effective_area``, drop that column first.
    """
    style.require(index, "fit.index(domain)", "year", "effective_area", "log_effective_area_se")
    series = []
    for name, table in _by_stratum(index, "Model"):
        area, factor = table[_area_column(index)], np.exp(Z95 * table["log_effective_area_se"])
        series.append((name, table, np.array([area, area / factor, area * factor])))
    return _yearly(ax, series, "Effective area (km²)")


def area_against_biomass(index: pd.DataFrame, *, unit: str | None = None, ax: Axes | None = None) -> Axes:
    """Effective area against biomass on log scales, each year with the ellipse of one standard error.

    The ellipses lean because both numbers come from the same tows, and that alone can suggest a slope.
    """
    errors = ["log_biomass_se", "log_effective_area_se", "log_covariance"]
    style.require(index, "fit.index(domain)", "year", "biomass", "effective_area", *errors)
    ax, index = style.axes(ax), index[index["biomass"] > 0]
    size, label = biomass_unit(index["biomass"], unit)
    points = index[["biomass", _area_column(index)]].to_numpy() / (size, 1)
    for point, (across, up, both) in zip(points, index[errors].to_numpy(), strict=True):
        ring = point * np.exp(style.ellipse(np.nan_to_num([[across**2, both], [both, up**2]])))
        ax.add_patch(Polygon(ring, facecolor="#8888881A", edgecolor="#88888855", linewidth=0.4))
    x, y = points.T
    dots = ax.scatter(x, y, c=index["year"], cmap=style.SEQUENTIAL, edgecolors="white", linewidths=0.5, zorder=3)
    dots.set_clim(index["year"].min() - 0.5, index["year"].max() + 0.5)
    bar = ax.figure.colorbar(dots, ax=ax, ticks=style.year_ticks(), format="%d", label="Year", aspect=30)
    bar.ax.spines["outline"].set_visible(False)
    style.log_scale(ax)
    ax.set(xlabel=label, ylabel="Effective area (km²)")
    return ax


def _area_column(index: pd.DataFrame) -> str:
    return "effective_area_corrected" if "effective_area_corrected" in index else "effective_area"


def _by_stratum(index: pd.DataFrame, whole: str) -> list[tuple[str, pd.DataFrame]]:
    if "stratum" not in index:
        return [(whole, index)]
    return [(str(name), table) for name, table in index.groupby("stratum", sort=False, observed=True)]


def biomass_unit(values: pd.Series, unit: str | None) -> tuple[float, str]:
    """What to divide biomass by for short tick labels, and the axis label that says so."""
    top, size = values.max(), 1.0
    if unit == "kg" and top >= 1e4:
        size, unit = 1e3, "t"
    for times, word in ((1e9, "billion"), (1e6, "million"), (1e3, "thousand")):
        if top / size >= 10 * times:
            return size * times, f"Biomass ({word} {style.plain(unit)})" if unit else f"Biomass ({word}s)"
    return size, f"Biomass ({style.plain(unit)})" if unit else "Biomass"


def _yearly(ax: Axes | None, series: list[tuple[str, pd.DataFrame, np.ndarray]], label: str) -> Axes:
    """Side by side in each year, the estimate, low and high of each series."""
    ax, handles = style.axes(ax), []
    shifts = (np.arange(len(series)) - (len(series) - 1) / 2) * min(0.25, 0.6 / len(series))
    looks = zip(shifts, cycle(style.PALETTE), cycle(_MARKERS), strict=False)
    for (name, table, (middle, low, high)), (shift, colour, marker) in zip(series, looks, strict=True):
        years = table["year"].to_numpy() + shift
        ax.vlines(years, low, high, color=colour, linewidth=1.1, alpha=0.6)
        handles += ax.plot(
            years, middle, color=colour, marker=marker, markersize=4, linewidth=0.9, label=style.plain(name)
        )
        hollow = (table["flag"] == "unsurveyed").to_numpy() if "flag" in table else np.zeros(len(table), dtype=bool)
        ax.scatter(years[hollow], middle[hollow], s=18, marker=marker, color="white", edgecolors=colour, zorder=3)
    if len(series) > 1:
        style.legend_above(ax, handles, [str(line.get_label()) for line in handles])
    ax.xaxis.set(major_locator=style.year_ticks(), major_formatter="{x:.0f}")
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    ax.set(xlabel="Year", ylabel=label)
    handles[0].sticky_edges.y[:] = [0]
    ax.update_datalim([(year + side, 0) for _, table, _ in series for year in table["year"] for side in (-0.5, 0.5)])
    ax.margins(x=0.02)
    ax.autoscale()
    return ax

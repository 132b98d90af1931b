"""Figures of a fit with categories: their proportions, their indices and their maps."""

from collections.abc import Iterator
from math import ceil
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from geodelta._text import number
from geodelta.errors import InputError
from geodelta.findings import DOUBTFUL, WITHOUT_TOWS
from geodelta.plot import series, style
from geodelta.plot._atlas import Atlas
from geodelta.plot._panels import NewFigure, Where
from geodelta.plot.land import Land
from geodelta.tables.categories import CATEGORY, Category, are_ages, lower_bounds, read_labels
from geodelta.tables.frames import as_pandas
from geodelta.tables.time import TIME, Years, instants

SIZE = (8.0, 5.2)
_FOLD = 4  # times a category's mean proportion, at each end of the colours
_WIDEST = 1.35  # the largest bubble, in rows or years: a little overlap leaves the small ones visible
_POINTS_AN_INCH = 72
_MOST_TICKS = 20
_COHORTS_APART = 5  # years between the diagonals of a long series
_PANEL = (1.6, 1.15)  # inches
_COLUMNS = 5


def composition(table: pd.DataFrame, *, cohorts: bool | None = None, ax: Axes | None = None) -> Axes:
    """Bubbles by year and category, from `fit.composition`. Their areas are the proportions.

    Colour compares each with its category's mean over the years, so that a strong cohort stays red as it thins out.
    ``cohorts`` draws diagonals, labelled with the year of birth. By default it does so if the categories are ages.
    """
    table = as_pandas(table)
    style.require(table, "fit.composition(domain)", TIME, CATEGORY, "proportion")
    if table.duplicated([TIME, CATEGORY]).any():
        raise InputError("The table has several rows for one year and category. Keep those of one stratum.")
    ax = style.axes(ax, size=SIZE)
    ax.grid(False)
    rows, labels = read_labels(table[CATEGORY])
    when = instants(table[TIME])
    share = table["proportion"].fillna(0).to_numpy()
    usual = pd.Series(share).groupby(rows).transform("mean").to_numpy()
    step = np.diff(np.unique(when)).min(initial=1)
    ax.set(xlim=(when.min() - step, when.max() + step), ylim=(-1, len(labels)))

    box = np.array(ax.get_window_extent().size) * _POINTS_AN_INCH / style.whole_figure(ax).dpi
    room = min(box[0] * step / (np.ptp(when) + 2 * step), box[1] / (len(labels) + 1))
    scale = (_WIDEST * room) ** 2 / share.max()
    seen = share > 0
    looks: dict[str, Any] = {
        "cmap": style.diverging(),
        "norm": LogNorm(1 / _FOLD, _FOLD),
        "edgecolors": style.INK,
        "linewidths": 0.3,
    }
    dots = ax.scatter(when[seen], rows[seen], scale * share[seen], share[seen] / usual[seen], zorder=3, **looks)
    bar = ax.figure.colorbar(dots, ax=ax, extend="both", aspect=35, pad=0.02, label="Against the category's mean")
    bar.set_ticks([1 / _FOLD, 1 / 2, 1, 2, _FOLD], labels=[f"÷{_FOLD}", "÷2", "same", "×2", f"×{_FOLD}"])
    bar.minorticks_off()
    bar.ax.spines["outline"].set_visible(False)

    name = str(table.attrs.get(CATEGORY, CATEGORY))
    if are_ages(name, labels) if cohorts is None else cohorts:
        _draw_cohorts(ax, labels, when)
    _category_ticks(ax.yaxis, labels, _MOST_TICKS)
    ax.set_ylabel(style.plain(name[0].upper() + name[1:]))
    style.time_axis(ax, table[TIME])
    _key(ax, scale, share.max(), _marks(ax, table, np.column_stack([when, rows])))
    return ax


def category_map(density: gpd.GeoDataFrame, *, years: Years = None, land: Land = True, ax: Where = None) -> Figure:
    """Map each category's density against its own mean, from `fit.density`, averaged over the years.

    The options are those of `density_map`.
    """
    return draw_category_maps(density, years, land, style.shown_figure, ax)


def draw_category_maps(density: gpd.GeoDataFrame, years: Years, land: Land, new: NewFigure, ax: Where = None) -> Figure:
    style.require(density, "fit.density(domain), for a survey with categories,", CATEGORY)
    name = str(density.attrs.get(CATEGORY, ""))
    tables = {f"{name} {label}".strip(): table for label, table in _by_category(density)}
    return Atlas(next(iter(tables.values())), land, new).categories(tables, years, ax)


def index_sheet(index: pd.DataFrame, design: pd.DataFrame | None, unit: str | None, name: str) -> Figure:
    """A panel for each category, on its own scale."""
    size, label = series.biomass_unit(index.groupby(CATEGORY, observed=True)["biomass"].max().nsmallest(1), unit)
    tables = dict(_by_category(index))
    others = {} if design is None else dict(_by_category(design))
    figure, panels = _sheet(len(tables), share_y=False)
    for ax, (category, table) in zip(panels, tables.items(), strict=True):
        when = instants(table[TIME])
        middle, low, high = table[["biomass", "biomass_low", "biomass_high"]].to_numpy().T / size
        _draw_interval(ax, when, middle, low, high, table)
        if category in others:
            own = others[category]
            ax.plot(instants(own[TIME], table[TIME]), own["biomass"] / size, ".", color=style.VERMILION, ms=2.5)
        ax.xaxis.set(major_locator=MaxNLocator(3, integer=True), major_formatter="{x:.0f}")
        ax.set_title(style.plain(f"{name} {category}"), fontsize=8.5, pad=2)
    figure.supylabel(label, fontsize=10)
    return figure


def composition_sheet(table: pd.DataFrame, name: str) -> Figure:
    """A panel for each year, with the proportions and their limits."""
    labels = read_labels(table[CATEGORY])[1]
    years = table.dropna(subset="proportion").groupby(TIME)
    figure, panels = _sheet(len(years), share_y=True)
    for ax, (year, own) in zip(panels, years, strict=True):
        middle, low, high = own[["proportion", "proportion_low", "proportion_high"]].to_numpy().T
        _draw_interval(ax, np.arange(len(own)), middle, low, high, own)
        _category_ticks(ax.xaxis, labels, _COLUMNS)
        ax.tick_params("x", labelrotation=90 if lower_bounds(labels) is None else 0)
        ax.set_title(style.plain(f"{year} (n = {number(own['effective_n'].iloc[0], 2)})"), fontsize=8.5, pad=2)
    panels[0].set_ylim(0, 1.05 * table["proportion_high"].max())
    figure.supxlabel(style.plain(name), fontsize=10)
    figure.supylabel("Proportion", fontsize=10)
    return figure


def _by_category(table: pd.DataFrame) -> Iterator[tuple[object, pd.DataFrame]]:
    places, labels = read_labels(table[CATEGORY])
    return ((label, table[places == place]) for place, label in enumerate(labels))


def _category_ticks(axis: Axis, labels: list[Category], most: int) -> None:
    """Every name is shown, but only some of many numbers."""
    every = 1 if lower_bounds(labels) is None else ceil(len(labels) / most)
    axis.set_ticks(range(0, len(labels), every), [style.plain(each) for each in labels[::every]])


def _draw_cohorts(ax: Axes, labels: list[Category], when: np.ndarray) -> None:
    ages = lower_bounds(labels)
    if ages is None:
        raise InputError("Cohorts need categories that are ages.")
    apart = _COHORTS_APART if np.ptp(when) + np.ptp(ages) > 4 * _COHORTS_APART else 1
    last = ax.get_xlim()[1]
    for born in range(apart * ceil((when.min() - ages[-1]) / apart), int(when.max() - ages[0]) + 1, apart):
        ax.plot(born + ages, range(len(ages)), color=style.GREY, linewidth=0.5, alpha=0.6, zorder=1)
        if born + ages[-1] + 1 < last:
            ax.text(born + ages[-1] + 0.5, len(ages) - 0.45, str(born), size=7, color=style.GREY, ha="center")


def _marks(ax: Axes, table: pd.DataFrame, points: np.ndarray) -> list[Line2D]:
    """Cross the doubtful points, and shade the years with no survey."""
    flags = table["flag"] if "flag" in table else pd.Series("ok", table.index)
    step = np.diff(np.unique(points[:, 0])).min(initial=1)
    for when in np.unique(points[flags.isin(WITHOUT_TOWS).to_numpy(), 0]):
        ax.axvspan(when - step / 2, when + step / 2, color=style.GREY, alpha=0.15, linewidth=0, zorder=0)
    doubtful = points[(flags == DOUBTFUL).to_numpy()]
    return (
        ax.plot(*doubtful.T, "x", color=style.INK, ms=4, mew=0.8, zorder=4, label="May be wrong")
        if len(doubtful)
        else []
    )


def _key(ax: Axes, scale: float, largest: float, others: list[Line2D]) -> None:
    shares = [each for each in (0.01, 0.03, 0.1, 0.3, 1) if each <= largest][-3:]
    looks: dict[str, Any] = {
        "marker": "o",
        "linestyle": "",
        "markerfacecolor": "white",
        "color": style.INK,
        "markeredgewidth": 0.5,
    }
    handles = [Line2D([], [], markersize=np.sqrt(scale * each), label=f"{each:.0%}", **looks) for each in shares]
    if handles or others:
        style.legend_above(ax, [*handles, *others], [str(each.get_label()) for each in [*handles, *others]])


def _sheet(count: int, *, share_y: bool) -> tuple[Figure, list[Axes]]:
    columns = min(count, _COLUMNS)
    rows = ceil(count / columns)
    wide = _PANEL[0] * _COLUMNS
    figure = style.figure((wide, 0.6 + rows * max(_PANEL[1], 0.55 * wide / columns)))
    every = list(figure.subplots(rows, columns, sharey=share_y, squeeze=False).ravel())
    for ax in every[count:]:
        ax.remove()
    for ax in every[:count]:
        style.axes(ax).tick_params(labelsize=7, length=2, pad=1.5)
        ax.yaxis.set(major_locator=MaxNLocator(3), major_formatter=lambda value, _: number(value))
    return figure, every[:count]


def _draw_interval(
    ax: Axes, x: np.ndarray, middle: np.ndarray, low: np.ndarray, high: np.ndarray, table: pd.DataFrame
) -> None:
    ax.vlines(x, low, high, color=style.BLUE, linewidth=1, alpha=0.5)
    ax.plot(x, middle, ".-", color=style.BLUE, linewidth=0.8, ms=2.5)[0].sticky_edges.y[:] = [0]
    doubtful = (table["flag"] == DOUBTFUL).to_numpy()
    ax.plot(x[doubtful], middle[doubtful], "x", color=style.INK, ms=4, mew=0.8)
    ax.update_datalim([(x[0], 0)])
    ax.autoscale()

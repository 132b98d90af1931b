"""Figures of a meta-analysis. Each draws on ``ax``, or on new axes, and returns what it drew on."""

from __future__ import annotations

import textwrap
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from geodelta._text import did_you_mean, listed
from geodelta.errors import InputError
from geodelta.meta.verdict import STRONG
from geodelta.plot import series, style
from geodelta.tables.time import TIME

if TYPE_CHECKING:
    from geodelta.meta import MetaAnalysis

__all__ = ["encounter", "forest", "grid", "slopes", "stock"]

_SLOPE = "Slope of log area on log biomass"
_LEVEL = 0.05  # of the test that colours a slope as significant


def stock(result: MetaAnalysis, name: str, *, unit: str | None = None, ax: Axes | None = None) -> Axes:
    """One stock's area against its biomass, with each year's error ellipse and the line of its predicted slope.

    ``unit`` is that of the biomass.
    """
    slope = result.slopes.set_index("stock")
    if name not in slope.index:
        known = f"Its stocks are {listed(slope.index)}.{did_you_mean(name, slope.index)}"
        raise InputError(f"The meta-analysis has no stock {name!r}. {known}")
    row = slope.loc[name]
    years = result.series.query("stock == @name")
    years = years.assign(biomass=np.exp(years["log_biomass"]), effective_area=np.exp(years["log_effective_area"]))
    years[TIME] = pd.to_numeric(years[TIME], errors="coerce").fillna(years.groupby("stock").cumcount() + 1)
    ax = series.area_against_biomass(years, unit=unit, ax=ax)
    x, y = ax.collections[-1].get_offsets().T  # type: ignore[union-attr]
    centre = np.exp([np.log(x).mean(), np.log(y).mean()])
    ends = np.array([x.min(), x.max()])
    ax.plot(ends, centre[1] * (ends / centre[0]) ** row["slope"], color=style.VERMILION, linewidth=1.6, zorder=4)
    ax.set_title(f"{style.plain(name)}\nslope {row['slope']:.3f} (SE {row['se']:.3f})", loc="left", fontsize="medium")
    return ax


def slopes(result: MetaAnalysis, *, ax: Axes | None = None) -> Axes:
    """The stocks' slopes under the constant design, and the predictive distribution of another stock's slope."""
    ax = style.axes(ax)
    constant = result.design()
    table = constant.slopes
    mean = result.mean.estimate
    edges = _bins(table["slope"], mean + 3 * constant.sigma * np.array([-1, 1]))
    signs = np.sign(table["slope"]) * (table["p_value"] < _LEVEL)
    kinds = {-1: "Significantly negative", 0: "Not significant", 1: "Significantly positive"}
    ax.hist(
        [table["slope"][signs == sign] for sign in kinds],
        edges.tolist(),
        stacked=True,
        color=[style.VERMILION, "#BBBBBB", style.BLUE],
        edgecolor="white",
        label=[f"{kind} ({(signs == sign).mean():.0%})" for sign, kind in kinds.items()],
    )
    _predictive(ax, mean, constant.sigma, edges, len(table))
    ax.axvline(STRONG, ymax=0.82, color=style.GREY, linewidth=0.8, linestyle=":")
    title = "Predicted: {negative:.0%} below 0, {weak:.0%} from 0 to {edge}, {strong:.0%} above {edge}"
    ax.set_title(title.format(edge=STRONG, **result.shares), loc="left", fontsize="medium")
    ax.set(xlabel=_SLOPE, ylabel="Stocks", ylim=(0, 1.35 * ax.get_ylim()[1]))
    ax.legend(frameon=False, fontsize="small", ncols=2, loc="upper left")
    return ax


def grid(result: MetaAnalysis, *, ax: np.ndarray | None = None) -> np.ndarray:
    """Slopes in a panel for each pair of groups, with the design's mean: the first grouping across, the second down.

    ``ax`` is an array of axes of that shape. With one grouping there is one row.
    """
    table = result.slopes
    across, down = _grid_levels(result)
    shape = (len(down), len(across))
    if ax is None:
        ax = style.shown_figure(grid_size(result)).subplots(*shape, sharex=True, sharey=True, squeeze=False)
    if np.size(ax) != shape[0] * shape[1]:
        raise InputError(f"This grid needs {shape[0]} × {shape[1]} axes. Make them with plt.subplots{shape}.")
    panels = np.reshape(ax, shape)
    edges = _bins(table["slope"], table["expected_slope"], 16)
    for (row, column), panel in np.ndenumerate(panels):
        here = (table[list(result.by[:2])] == [across[column], down[row]][: len(result.by)]).all(axis=1)
        _panel(style.axes(panel), table[here], edges)
    for panel, level in zip(panels[0], across, strict=True):
        panel.set_title(_wrapped(level), fontsize="small")
    for panel, level in zip(panels[:, 0], down, strict=True):
        panel.set_ylabel(_wrapped(level), fontsize="small")
    panels[0, 0].figure.supxlabel(_SLOPE, fontsize="medium")
    return panels


def forest(result: MetaAnalysis, *, ax: Axes | None = None) -> Axes:
    """Each stock's slope with its 95% interval, coloured by the first grouping, and the mean of all stocks."""
    table = result.slopes.sort_values([*result.by[:1], "slope"], ascending=False, ignore_index=True)
    ax = style.axes(ax, size=forest_size(result))
    ax.axvspan(result.mean.low, result.mean.high, color=style.FAINT, zorder=0, label="Mean slope, 95% interval")
    ax.axvline(0, color=style.INK, linewidth=0.8)
    groups = table.groupby(result.by[0]) if result.by else [("Stocks", table)]
    for (level, rows), colour in zip(groups, cycle(style.PALETTE)):
        ax.hlines(rows.index, rows["low"], rows["high"], color=colour, linewidth=1.1)
        ax.plot(rows["slope"], rows.index, "o", color=colour, markersize=3.5, label=style.plain(level))
    ax.set_yticks(table.index, table["stock"].map(style.plain), fontsize="x-small")
    ax.grid(axis="y", visible=False)
    ax.set(xlabel=_SLOPE, ylim=(-1, len(table)))
    ax.legend(frameon=False, fontsize="small", ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return ax


def encounter(result: MetaAnalysis, *, ax: Axes | None = None) -> Axes:
    """Slopes against encounter rate, to show whether rarely caught stocks differ from common ones."""
    table = result.slopes
    if "encounter_rate" not in table:
        raise InputError("The indices had no column encounter_rate. Add each stock's share of tows with a catch.")
    ax = style.axes(ax)
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.vlines(table["encounter_rate"], table["low"], table["high"], color=style.BLUE, linewidth=0.8, alpha=0.3)
    ax.plot(table["encounter_rate"], table["slope"], "o", color=style.BLUE, markersize=3.5, clip_on=False)
    if check := result.encounter:
        title = f"Change in slope from 0 to 100%: {check.estimate:.3f} (SE {check.se:.3f}, p = {check.p_value:.2g})"
        ax.set_title(title, loc="left", fontsize="medium")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="Tows with a catch", ylabel=_SLOPE, xlim=(0, 1))
    return ax


def grid_size(result: MetaAnalysis) -> tuple[float, float]:
    across, down = _grid_levels(result)
    return 1.2 + 1.4 * len(across), 1.1 + 1.05 * len(down)


def forest_size(result: MetaAnalysis) -> tuple[float, float]:
    names = result.slopes["stock"]
    return 4.8 + 0.055 * names.str.len().max(), 1.6 + 0.135 * len(names)


def _grid_levels(result: MetaAnalysis) -> tuple[list[str], list[str]]:
    if not result.by:
        raise InputError('A grid needs groups. Run meta_analysis with by=, as in by=["taxon", "ecosystem"].')
    levels = [sorted(set(result.slopes[name])) for name in result.by[:2]]
    return levels[0], levels[1] if len(levels) > 1 else ["Stocks"]


def _panel(ax: Axes, table: pd.DataFrame, edges: np.ndarray) -> None:
    ax.grid(visible=False)
    ax.tick_params(labelsize="x-small")
    ax.set_ymargin(0.3)
    ax.axvline(0, color=style.GREY, linewidth=0.6)
    ax.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    if len(table):
        mean = table["expected_slope"].mean()
        ax.hist(table["slope"], edges.tolist(), color=style.SKY, edgecolor="white", linewidth=0.4)
        ax.axvline(mean, ymax=0.8, color=style.VERMILION, linewidth=1.3)
        text = f"{mean:.2f}"
        ax.text(1, 1, text, color=style.VERMILION, fontsize="small", ha="right", va="top", transform=ax.transAxes)


def _predictive(ax: Axes, mean: float, sigma: float, edges: np.ndarray, count: int) -> None:
    """The normal density in the histogram's units, or a line where it is narrower than a bar."""
    width = edges[1] - edges[0]
    label = "Predictive distribution"
    if sigma < width / 2:
        ax.axvline(mean, ymax=0.82, color=style.INK, label=label)
    else:
        x = np.linspace(edges[0], edges[-1], 300)
        density = np.exp(-0.5 * ((x - mean) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
        ax.plot(x, count * width * density, color=style.INK, label=label)
    ax.axvline(0, ymax=0.82, color=style.GREY, linewidth=0.8)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))


def _bins(values: pd.Series, others: np.ndarray, count: int = 36) -> np.ndarray:
    """Round edges, one of them at zero, that cover both sets of values."""
    every = np.concatenate([values, others, [-0.02, STRONG + 0.02]])
    return np.asarray(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(every.min(), every.max()))


def _wrapped(level: str) -> str:
    return style.plain(textwrap.fill(level.replace("_", " "), 17))

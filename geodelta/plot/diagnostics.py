"""Figures that show how well a model fits. Each draws on ``ax``, or on new axes, and returns them."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import betaincinv, ndtri

from geodelta.errors import InputError
from geodelta.plot import style
from geodelta.tables.frames import as_pandas
from geodelta.tables.time import TIME, instants

if TYPE_CHECKING:
    from geodelta.model import Fit

SIZE = (4.6, 3.8)  # inches


def residual_quantiles(residuals: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Sorted ``fit.residuals()`` against normal quantiles, over the band that holds each with 95% probability."""
    residuals = as_pandas(residuals)
    style.require(residuals, "fit.residuals()", "residual")
    ax = style.axes(ax, size=SIZE)
    observed = np.sort(residuals["residual"].dropna())
    count = len(observed)
    rank = np.arange(1, count + 1)
    expected = ndtri((rank - 0.5) / count)
    some = np.unique(np.searchsorted(expected, np.linspace(expected[0], expected[-1], 200)))
    low, high = (ndtri(betaincinv(rank[some], count + 1 - rank[some], level)) for level in (0.025, 0.975))
    ax.fill_between(expected[some], low, high, color=style.GREY, alpha=0.25, linewidth=0)
    ax.axline((0, 0), slope=1, color=style.INK, linewidth=0.7)
    ax.plot(expected, observed, ".", color=style.BLUE, markersize=3, rasterized=True)
    ax.set(xlabel="Normal quantile", ylabel="Quantile residual")
    return ax


def residuals_by_year(residuals: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The median, middle half and middle 95% of each year's ``fit.residuals()``, against a standard normal's."""
    residuals = as_pandas(residuals)
    style.require(residuals, "fit.residuals()", TIME, "residual")
    ax = _spread(ax, residuals["residual"], instants(residuals[TIME]))
    style.time_axis(ax, residuals[TIME])
    return ax


def residuals_by_fitted(residuals: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The same summary as ``residuals_by_year``, for twenty equal groups of tows in order of fitted catch."""
    residuals = as_pandas(residuals)
    style.require(residuals, "fit.residuals()", "fitted", "residual")
    group = np.floor(20 * (residuals["fitted"].rank(method="first") - 0.5) / len(residuals))
    ax = _spread(ax, residuals["residual"], 5 * group.to_numpy() + 2.5)
    ax.set(xlabel="Percentile of fitted catch", xlim=(0, 100))
    return ax


def _spread(ax: Axes | None, residual: pd.Series, position: np.ndarray) -> Axes:
    ax = style.axes(ax, size=SIZE)
    levels = [0.025, 0.25, 0.5, 0.75, 0.975]
    quantiles = residual.groupby(position).quantile(levels).unstack()
    lowest, low, middle, high, highest = quantiles.to_numpy().T
    ax.grid(False)
    for level in levels:
        ax.axhline(ndtri(level), color=style.GREY, linewidth=0.6, linestyle="-" if level == 0.5 else "--", zorder=1)
    ax.vlines(quantiles.index, lowest, highest, color=style.BLUE, linewidth=0.8)
    ax.vlines(quantiles.index, low, high, color=style.BLUE, linewidth=3.5)
    ax.plot(quantiles.index, middle, "o", color="white", markeredgecolor=style.BLUE, markersize=4)
    ax.set_ylabel("Quantile residual")
    return ax


def calibration(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """From ``fit.calibration()``: the share of tows with a catch against the probability that the model gave them."""
    table = as_pandas(table)
    style.require(table, "fit.calibration()", "predicted", "observed", "low", "high")
    ax = style.axes(ax, size=SIZE)
    ax.axline((0, 0), slope=1, color=style.INK, linewidth=0.7)
    ax.vlines(table["predicted"], table["low"], table["high"], color=style.BLUE, linewidth=1.1)
    ax.plot(table["predicted"], table["observed"], "o", color=style.BLUE, markersize=4)
    ax.set(xlabel="Predicted probability of encounter", ylabel="Share of tows with a catch")
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    return ax


def anisotropy(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Each field's range in every direction: the distance at which correlation has fallen to about 0.14.

    The ellipses are circles if the model has no anisotropy.
    """
    ranges = fit.parameters[fit.parameters["name"].str.endswith("range")].dropna(subset=["estimate"])
    if ranges.empty:
        raise InputError("This fit has no spatial or space-time field, so it has no range to draw.")
    ax = style.axes(ax, size=SIZE)
    shape = style.ellipse(np.eye(2) if fit.anisotropy is None else np.asarray(fit.anisotropy))
    for row, colour, dashes in zip(ranges.itertuples(), cycle(style.PALETTE), cycle(("-", "--")), strict=False):
        label = str(row.part) if row.name == "range" else f"{row.part}, {row.name}"
        ax.plot(*(row.estimate * shape).T, color=colour, linestyle=dashes, label=style.plain(label.replace("_", " ")))
    style.legend_above(ax, *ax.get_legend_handles_labels())
    ax.locator_params(nbins=6)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel="Along the map's x axis (km)", ylabel="Along the map's y axis (km)")
    return ax

"""Figures of size spectra: the two that Edwards et al. (2017) recommend, and b across groups."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from geodelta.errors import InputError
from geodelta.findings import DOUBTFUL
from geodelta.plot import style
from geodelta.plot._laws import dots, finish, name_rows
from geodelta.spectra import PowerLaw, Spectra, Spectrum
from geodelta.spectra.classes import class_totals, columns_of, own_edges
from geodelta.spectra.power_law import ROUNDING
from geodelta.spectra.regression import log_spaced_edges
from geodelta.stats.regression import Floats

__all__ = ["abundance", "biomass", "exponents", "recommended"]

_MOST_EDGES = 30  # finer bins are too noisy to show biomass in
_DOUBLING_SPAN = 16  # a narrower range of sizes has too few doubling classes
_SLIVER = 1.4  # a class whose edges are in a smaller ratio joins its neighbour
_BAR = "0.85"  # opaque, so that bars which overlap do not darken


def recommended(spectrum: Spectrum, *, label: str = "Body mass", ax: tuple[Axes, Axes] | None = None) -> Figure:
    """The biomass spectrum above the abundance spectrum. ``ax`` is a pair. For lengths, use `abundance` alone."""
    top, bottom = style.shown_figure((6.4, 7.0)).subplots(2, sharex=True) if ax is None else ax
    biomass(spectrum, label=label, ax=top)
    return style.whole_figure(abundance(spectrum, label=label, ax=bottom))


def abundance(spectrum: Spectrum, *, label: str = "Body size", ax: Axes | None = None) -> Axes:
    """The number of individuals at or above each size. For bins, a grey bar spans the numbers that they allow."""
    law = spectrum.distribution
    ax = style.axes(ax)
    data = _completed(spectrum)
    low, high, _ = columns_of(spectrum.data)
    starts, ends, count = columns_of(data)
    from_here = _at_or_above(starts, count, low)
    floor = from_here.min() / 3
    if np.array_equal(low, high):
        dots(ax, low, from_here, ".", color=style.BLUE, markersize=4, label="Observed")
    else:
        most = _at_or_above(ends, count, low * (1 + ROUNDING))
        least = np.maximum(_at_or_above(starts, count, high * (1 - ROUNDING)), floor)
        corners = np.array([(low, least), (high, least), (high, most), (low, most)]).transpose(2, 0, 1)
        look: dict[str, Any] = {"color": _BAR, "linewidth": 0.5, "rasterized": len(low) > style.MANY_POINTS}
        ax.add_collection(PolyCollection(list(corners), label="Numbers that they allow", **look))
        ax.hlines(from_here, low, high, color=style.BLUE, linewidth=1.5, capstyle="round", label="Observed bins")
    size = np.geomspace(law.xmin, law.xmax, 600)
    size[-1] = size[-2] + 0.999 * (size[-1] - size[-2])  # none lie above xmax, and 0 has no logarithm
    _draw_fit(ax, spectrum, size, lambda law: count.sum() * law.sf(size))
    ax.set(yscale="log", ylim=(floor, count.sum() * 2))
    return finish(ax, style.plain(label), "Number at or above this size", log="xy", loc="lower left")


def biomass(spectrum: Spectrum, *, label: str = "Body mass", ax: Axes | None = None) -> Axes:
    """Normalised biomass: the mass in each class over the class's width. Each bar spans its class."""
    law = spectrum.distribution
    ax = style.axes(ax)
    data = _completed(spectrum)
    edges = own_edges(spectrum.data)
    edges = _plotting_edges(law) if edges is None or len(edges) > _MOST_EDGES else edges
    density = class_totals(data, law, edges, biomass=True) / np.diff(edges)
    start, end, density = (values[density > 0] for values in (edges[:-1], edges[1:], density))
    ax.hlines(density, start, end, color=style.BLUE, linewidth=0.8)
    ax.plot(np.sqrt(start * end), density, "o", color=style.BLUE, markersize=4, label="Observed")
    size = np.geomspace(law.xmin, law.xmax, 50)
    _draw_fit(ax, spectrum, size, lambda law: law.biomass_density(size, n=data["count"].sum()))
    ax.set(yscale="log", ylim=(density.min() / 3, density.max() * 3))
    return finish(ax, style.plain(label), "Normalised biomass", log="xy", loc="lower left")


def exponents(spectra: Spectra, *, ax: Axes | None = None) -> Axes:
    """Each group's b with its limits and, if the groups are years, the weighted trend."""
    table = spectra.table
    if table["b"].isna().any():
        raise InputError("Llin does not estimate b, so there is none to draw. Use method='MLE'.")
    ax = style.axes(ax)
    groups = style.plain(", ".join(spectra.by))
    exponent = f"Exponent b, with {100 * spectra.first.level:g}% limits"
    trend = spectra.yearly_trend
    if trend is None:
        _draw_exponents(ax, table, table.index.to_numpy(), upright=False)
        name_rows(ax, [spectra.name_of(key) for key in spectra])
        return finish(ax, exponent, groups, loc="lower left", bbox_to_anchor=(0, 1))
    years = np.linspace(table.iloc[0, 0], table.iloc[-1, 0], 50)
    ax.fill_between(years, *trend.line.limits(years), color=style.VERMILION, alpha=0.15, linewidth=0)
    caption = f"Trend {trend.slope:+.2g} a year ({trend.ci[0]:+.2g} to {trend.ci[1]:+.2g})"
    ax.plot(years, trend.line.predict(years), color=style.VERMILION, label=caption)
    _draw_exponents(ax, table, table.iloc[:, 0].to_numpy(), upright=True)
    ax.xaxis.set_major_locator(style.year_ticks())
    return finish(ax, groups, exponent, loc="lower left", bbox_to_anchor=(0, 1))


def _draw_exponents(ax: Axes, table: pd.DataFrame, places: Floats, *, upright: bool) -> None:
    """Each b with its limits, hollow if it is doubtful."""
    doubtful = (table["flag"] == DOUBTFUL).to_numpy()
    for chosen, fill, label in ((~doubtful, style.BLUE, None), (doubtful, "white", "Doubtful: see the warning")):
        if not chosen.any():
            continue
        b, low, high = table.loc[chosen, ["b", "b_low", "b_high"]].to_numpy().T
        look: dict[str, Any] = {"fmt": "o", "color": style.BLUE, "mfc": fill, "markersize": 4, "linewidth": 1}
        if upright:
            ax.errorbar(places[chosen], b, yerr=[b - low, high - b], label=label, **look)
        else:
            ax.errorbar(b, places[chosen], xerr=[b - low, high - b], label=label, **look)


def _completed(spectrum: Spectrum) -> pd.DataFrame:
    """The data, with what the law expects of the classes that a bound cuts, so that both cover the same sizes."""
    return spectrum.data if spectrum._unseen is None else pd.concat([spectrum.data, spectrum._unseen])


def _plotting_edges(law: PowerLaw) -> Floats:
    """Doubling classes within the bounds. A sliver at either end joins its neighbour, or it would plot as a spike."""
    if law.xmax < _DOUBLING_SPAN * law.xmin:
        return log_spaced_edges(law.xmin, law.xmax, 6)
    edges = log_spaced_edges(law.xmin, law.xmax, None)
    return np.array([law.xmin, *edges[(edges > _SLIVER * law.xmin) & (edges < law.xmax / _SLIVER)], law.xmax])


def _at_or_above(size: Floats, count: Floats, threshold: Floats) -> Floats:
    order = np.argsort(size)
    return np.append(np.cumsum(count[order][::-1])[::-1], 0)[np.searchsorted(size[order], threshold)]


def _draw_fit(ax: Axes, spectrum: Spectrum, size: Floats, curve: Callable[[PowerLaw], Floats]) -> None:
    law = spectrum.distribution
    low, high = spectrum.ci
    doubt = f" ({DOUBTFUL})" if spectrum._doubts else ""
    ax.plot(size, curve(law), color=style.VERMILION, label=f"{spectrum.method}, b = {spectrum.b:.2f}{doubt}")
    caption = f"{100 * spectrum.level:g}% limits, {low:.2f} to {high:.2f}"
    for b, label in ((low, caption), (high, None)):
        if np.isfinite(b):
            ax.plot(size, curve(replace(law, b=b)), "--", color=style.VERMILION, linewidth=0.8, label=label)

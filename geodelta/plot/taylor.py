"""Figures of Taylor's law, of fixed-precision sampling, and of Gompertz dynamics."""

from collections.abc import Hashable, Mapping
from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from geodelta._text import number
from geodelta.errors import InputError
from geodelta.plot import style
from geodelta.plot._laws import dots, finish
from geodelta.taylor import Law
from geodelta.taylor.check import LawCheck
from geodelta.taylor.correlation import Correlations
from geodelta.taylor.dynamics import Gompertz
from geodelta.taylor.law import logs
from geodelta.taylor.levels import Levels
from geodelta.taylor.power_law import Stop
from geodelta.taylor.surveys import SamplingPlan
from geodelta.taylor.synchrony import Synchrony

__all__ = ["check", "correlation", "law", "samples_needed", "series", "slopes", "stop_line", "synchrony"]

_MARKERS = ("o", "^", "s", "D", "v", "P", "X")
_finish = partial(finish, fontsize="small")
_finish_above = partial(_finish, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))  # the legend hides no interval


def law(result: Law | Levels | Mapping[Hashable, Law], *, ax: Axes | None = None) -> Axes:
    """Variance against mean, with the fitted line: of one law, of each level of a factor, or of several by name."""
    ax = style.axes(ax)
    if isinstance(result, Law):
        _one_law(ax, result)
    else:
        _many_laws(ax, result.laws if isinstance(result, Levels) else result)
    return _finish(ax, "Mean", "Variance", log="xy")


def slopes(levels: Levels, *, ax: Axes | None = None) -> Axes:
    """The slope at each level, with its interval. A hollow point is a level at which the law does not hold."""
    table = levels.table
    ax = style.axes(ax)
    numeric = table["level"].dtype.kind in "iuf"
    x = table["level"].to_numpy() if numeric else np.arange(len(table))
    ax.vlines(x, table["slope_low"], table["slope_high"], color=style.BLUE, lw=1.2)
    for holds, face, label in ((True, style.BLUE, "Law holds"), (False, "white", "Law does not hold")):
        chosen = (table["holds"] == holds).to_numpy()
        if chosen.any():
            ax.plot(x[chosen], table["slope"][chosen], "o", color=style.BLUE, mfc=face, ms=5, label=label)
    if numeric:
        ax.xaxis.set_major_locator(style.year_ticks())
    else:
        ax.set_xticks(x, table["level"].map(style.plain), rotation=40, ha="right", rotation_mode="anchor")
    return _finish_above(ax, style.plain(levels.factor), "Slope b")


def samples_needed(plan: SamplingPlan, *, ax: Axes | None = None) -> Axes:
    """The samples that a precision takes at each mean: by the law, with prediction limits, and by each group alone."""
    ax = style.axes(ax)
    fitted = plan.law
    points = fitted.points
    mean = _means(fitted)
    low, high = (limit / (plan.precision * mean) ** 2 for limit in fitted.variance_limits(mean, individual=True))
    ax.fill_between(mean, low, high, color=style.BLUE, alpha=0.15, lw=0, label=f"{100 * fitted.level:g}% of groups")
    ax.plot(mean, fitted.samples_needed(mean, precision=plan.precision), color=style.BLUE, label="By the law")
    own = points["variance"] / (plan.precision * points["mean"]) ** 2
    ax.plot(points["mean"], own, "o", color=style.INK, ms=3, alpha=0.7, label="By a group's own variance")
    return _finish(ax, "Mean", f"Samples for a standard error of {100 * plan.precision:g}%", log="xy")


def stop_line(stop: Stop, *, ax: Axes | None = None) -> Axes:
    """The running total of a sequence of samples, Green's stop line, and the point where they meet."""
    path = stop.path[stop.path["total"] > 0]
    if path.empty:
        raise InputError("Every sample is 0, so there is no running total to draw on a log scale. Add samples.")
    ax = style.axes(ax)
    ax.plot(path["samples"], path["total"], ".-", color=style.BLUE, lw=0.8, ms=4, label="Running total")
    means = (path["total"] / path["samples"]).iloc[-1] * np.geomspace(0.1, 10, 100)
    needed = stop.law.samples_needed(means, precision=stop.precision)  # Traced by mean, so a vertical line draws too.
    ax.plot(needed, needed * means, color=style.VERMILION, label=f"Stop line for precision {stop.precision:g}")
    if stop.samples is not None:
        total = stop.path["total"].iloc[stop.samples - 1]
        ax.plot(stop.samples, total, "o", color=style.INK, mfc="none", ms=10, label=f"Stop after {stop.samples}")
    return _finish(ax, "Samples", "Total", log="xy")


def check(result: LawCheck, *, quantity: str = "slope", ax: Axes | None = None) -> Axes:
    """The observed ``"slope"`` or ``"height"`` of each law, against the central 95% of simulated ones."""
    table = result.table[result.table["quantity"] == quantity].sort_values("law", kind="stable")
    if table.empty:
        raise InputError(f"quantity is {quantity!r}. Choose 'slope' or 'height'.")
    ax = style.axes(ax, size=(6.4, 1.6 + 0.4 * len(table)))
    y = np.arange(len(table))
    ax.hlines(y, table["low"], table["high"], color=style.SKY, lw=6, label="95% of simulations")
    ax.plot(table["simulated"], y, "|", color=style.BLUE, ms=12, mew=2, label="Median")
    ax.plot(table["observed"], y, "D", color=style.VERMILION, label="Observed")
    ax.set_yticks(y, table["law"].str.capitalize() + " law, " + table["simulation"])
    ax.set_ylim(len(table) - 0.5, -0.5)
    return _finish_above(ax, "Slope b" if quantity == "slope" else "log$_{10}$ variance at the centre", "")


def correlation(result: Correlations, *, ax: Axes | None = None) -> Axes:
    """The correlation of each pair of sites against the distance between them, with the fitted trend."""
    ax = style.axes(ax)
    pairs = result.pairs[result.pairs["distance"] > 0]
    alpha = float(np.clip(15 / np.sqrt(len(pairs)), 0.05, 0.7))
    dots(ax, pairs["distance"], pairs["correlation"], "o", color=style.BLUE, ms=3, mew=0, alpha=alpha)
    ends = pairs["distance"].agg(["min", "max"])
    label = f"{result.slope:+.3f} for each tenfold distance"
    ax.plot(ends, result.intercept + result.slope * np.log10(ends), color=style.VERMILION, label=label)
    ax.axhline(0, color=style.GREY, lw=0.8)
    return _finish(ax, "Distance", "Correlation over time", log="x")


def synchrony(result: Synchrony, *, ax: Axes | None = None) -> Axes:
    """The posterior of ρ."""
    ax = style.axes(ax)
    ax.hist(result.draws["rho"], bins=40, range=(0, 1), color=style.SKY, edgecolor="white")
    ax.axvline(result.rho, color=style.VERMILION, label=f"Median {result.rho:.3f}")
    return _finish(ax, "Synchrony ρ", "Simulations kept")


def series(fit: Gompertz, *, site: Hashable | None = None, ax: Axes | None = None) -> Axes:
    """The fitted density of every site over time or, for one ``site``, the fitted and the observed."""
    table = fit.density
    if site is not None and site not in set(table["site"]):
        raise InputError(
            f"Site {site!r} was not fitted. See the fit's parameters for those that were, and its excluded."
        )
    ax = style.axes(ax)
    ax.xaxis.set_major_locator(style.year_ticks())
    if site is None:
        wide = table.pivot(index="time", columns="site", values="density")
        ax.plot(wide, color=style.BLUE, lw=0.7, alpha=float(np.clip(2 / np.sqrt(wide.shape[1]), 0.1, 1)))
        ax.plot(wide.mean(axis=1), color=style.VERMILION, lw=2, label=f"Mean of {wide.shape[1]} sites")
        return _finish(ax, "Time", "Density", log="y")
    own = table[table["site"] == site]
    ax.plot(own["time"], own["density"], color=style.BLUE, label=f"Fitted at {style.plain(site)}")
    ax.plot(own["time"], own["observed"], "o", color=style.INK, ms=4, label="Observed")
    return _finish(ax, "Time", "Density")


def _one_law(ax: Axes, fitted: Law) -> None:
    mean = _means(fitted)
    points = fitted.points
    dots(ax, points["mean"], points["variance"], "o", color=style.BLUE, ms=4, mew=0, alpha=0.7)
    ax.fill_between(mean, *fitted.variance_limits(mean), color=style.VERMILION, alpha=0.2, lw=0)
    label = f"variance = {number(fitted.a)} mean$^{{{fitted.slope:.2f}}}$"
    ax.plot(mean, fitted.variance(mean), color=style.VERMILION, label=label)
    if fitted.quadratic_p_value < 1 - fitted.level:
        parabola = np.polynomial.Polynomial.fit(*logs(points), 2)
        ax.plot(mean, 10 ** parabola(np.log10(mean)), "--", color=style.INK, lw=1, label="Quadratic, which fits better")


def _many_laws(ax: Axes, laws: Mapping[Hashable, Law]) -> None:
    few = len(laws) <= len(style.PALETTE)
    looks = zip(cycle(style.PALETTE), cycle(_MARKERS), cycle(style.DASHES))
    for (name, each), (colour, marker, dash) in zip(laws.items(), looks, strict=False):
        mean = _means(each)
        shape = marker if few else "o"
        ink = colour if few else style.GREY
        ax.plot(each.points["mean"], each.points["variance"], shape, color=ink, ms=3.5, mew=0, alpha=0.5)
        [line] = ax.plot(mean, each.variance(mean), color=style.BLUE, lw=0.7, zorder=3)
        if few:
            line.set(color=colour, ls=dash, lw=1.5, label=f"b = {each.slope:.2f}: {style.plain(name)}")


def _means(fitted: Law) -> np.ndarray:
    return np.geomspace(fitted.points["mean"].min(), fitted.points["mean"].max(), 100)

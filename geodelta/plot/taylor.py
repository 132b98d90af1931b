"""Figures of Taylor's law, of fixed-precision sampling, and of Gompertz dynamics."""

from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from geodelta._text import number
from geodelta.errors import InputError
from geodelta.plot import style
from geodelta.plot._laws import dots, finish, looks, name_rows
from geodelta.taylor import Law
from geodelta.taylor.check import LawCheck
from geodelta.taylor.correlation import Correlations
from geodelta.taylor.dynamics import Gompertz
from geodelta.taylor.law import logs
from geodelta.taylor.levels import Levels
from geodelta.taylor.power_law import Stop
from geodelta.taylor.roles import parts_of
from geodelta.taylor.surveys import LevelPlans, SamplingPlan
from geodelta.taylor.synchrony import Synchrony

__all__ = ["check", "correlation", "law", "samples_needed", "series", "slopes", "stop_line", "synchrony"]

_CODES = {"id", "code", "no", "species", "sp", "site", "plot", "station", "stratum", "area", "region", "group"}
_finish = partial(finish, fontsize="small")
_finish_above = partial(_finish, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))  # the legend hides no interval


def law(result: Law | Levels | Mapping[Hashable, Law], *, ax: Axes | None = None) -> Axes:
    """Variance against mean, with the fitted line: of one law, of each level of a factor, or of several by name."""
    ax = style.axes(ax)
    if isinstance(result, Law):
        _one_law(ax, result)
        return _finish(ax, "Mean", "Variance", log="xy")
    lines = _many_laws(ax, result.laws if isinstance(result, Levels) else result)
    return _finish(ax, "Mean", "Variance", log="xy", groups=lines)


def slopes(levels: Levels, *, ax: Axes | None = None) -> Axes:
    """The slope at each level, with its interval. A hollow point is a level at which the law does not hold."""
    table = levels.table
    ax = style.axes(ax)
    factor = style.plain(levels.factor)
    # Years or sizes have their places on an axis. Names and codes are listed down the side, where each has room.
    numeric = table["level"].dtype.kind in "iuf" and not parts_of(levels.factor) & _CODES
    place = table["level"].to_numpy() if numeric else np.arange(len(table))
    (ax.vlines if numeric else ax.hlines)(place, table["slope_low"], table["slope_high"], color=style.BLUE, lw=1.2)
    for holds, face, label in ((True, style.BLUE, "Law holds"), (False, "white", "Law does not hold")):
        chosen = (table["holds"] == holds).to_numpy()
        if chosen.any():
            x, y = (place, table["slope"]) if numeric else (table["slope"], place)
            ax.plot(x[chosen], y[chosen], "o", color=style.BLUE, mfc=face, ms=5, label=label)
    if numeric:
        ax.xaxis.set_major_locator(style.year_ticks())
        return _finish_above(ax, factor, "Slope b")
    name_rows(ax, list(table["level"]))
    return _finish_above(ax, "Slope b", factor)


def samples_needed(plan: SamplingPlan | LevelPlans, *, ax: Axes | None = None) -> Axes:
    """The samples that a precision takes at each mean: by the law, with prediction limits, and by each group alone."""
    ax = style.axes(ax)
    label = f"Samples for a standard error of {100 * plan.precision:g}%"
    if isinstance(plan, LevelPlans):
        return _finish(ax, "Mean", label, log="xy", groups=_many_plans(ax, plan.plans))
    fitted = plan.law
    mean = _means(fitted)
    low, high = (limit / (plan.precision * mean) ** 2 for limit in fitted.variance_limits(mean, individual=True))
    ax.fill_between(mean, low, high, color=style.BLUE, alpha=0.15, lw=0, label=f"{100 * fitted.level:g}% of groups")
    ax.plot(mean, fitted.samples_needed(mean, precision=plan.precision), color=style.BLUE, label="By the law")
    ax.plot(
        fitted.points["mean"],
        _own_needs(plan),
        "o",
        color=style.INK,
        ms=3,
        alpha=0.7,
        label="By a group's own variance",
    )
    return _finish(ax, "Mean", label, log="xy")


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


def _many_laws(ax: Axes, laws: Mapping[Hashable, Law]) -> list[Line2D]:
    lines = []
    for (name, each), look in zip(laws.items(), looks(), strict=False):
        mean = _means(each)
        dots(ax, each.points["mean"], each.points["variance"], look.marker, color=look.colour, ms=3.5, mew=0, alpha=0.4)
        label = f"b = {each.slope:.2f}: {style.plain(name)}"
        lines += ax.plot(mean, each.variance(mean), color=look.colour, ls=look.dash, lw=1.3, zorder=3, label=label)
    return lines


def _many_plans(ax: Axes, plans: Mapping[Hashable, SamplingPlan]) -> list[Line2D]:
    lines = []
    for (name, plan), look in zip(plans.items(), looks(), strict=False):
        mean = _means(plan.law)
        dots(ax, plan.law.points["mean"], _own_needs(plan), look.marker, color=look.colour, ms=3.5, mew=0, alpha=0.4)
        needed = plan.law.samples_needed(mean, precision=plan.precision)
        label = f"median N = {plan.needed:,}: {style.plain(name)}"
        lines += ax.plot(mean, needed, color=look.colour, ls=look.dash, lw=1.3, zorder=3, label=label)
    return lines


def _own_needs(plan: SamplingPlan) -> np.ndarray:
    points = plan.law.points
    return (points["variance"] / (plan.precision * points["mean"]) ** 2).to_numpy()


def _means(fitted: Law) -> np.ndarray:
    return np.geomspace(fitted.points["mean"].min(), fitted.points["mean"].max(), 100)

"""Figures of weight against length, of condition, and of published relationships, after Froese (2006)."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from geodelta.errors import InputError
from geodelta.findings import DOUBTFUL, warnings_in
from geodelta.plot import style
from geodelta.plot._laws import dots, finish, looks
from geodelta.stats.regression import Floats
from geodelta.weight_length import Fit, Relationship, Screen, Stanzas
from geodelta.weight_length.published import select

__all__ = ["condition", "published", "relationship"]

_PALE = "#BBBBBB"  # the specimens of many groups, which must not hide their lines


def relationship(result: Fit | Mapping[Hashable, Fit] | Stanzas, *, log: bool = True, ax: Axes | None = None) -> Axes:
    """Specimens and the fitted curve, of one fit, of groups or of stanzas. Flagged specimens are crosses."""
    fits = _named(result)
    ax = style.axes(ax)
    few = len(fits) <= len(style.PALETTE)
    curves = []
    for (name, fit), look in zip(fits.items(), looks(), strict=False):
        _points(ax, fit.used[fit.used["flag"] == ""], "weight_g", look.colour if few else _PALE)
        length = _lengths(fit, None)
        ink = style.VERMILION if len(fits) == 1 else look.colour
        caption = f"{name}W = {fit.a:.3g} L$^{{{fit.b:.3f}}}${_doubt(fit, result)}"
        curves += ax.plot(length, fit.weight(length), color=ink, ls=look.dash, lw=1.2, label=caption, zorder=3)
        curves[-1].set_path_effects([withStroke(linewidth=2.4, foreground="white")])
    if isinstance(result, Fit):
        limits = result.predict(length)[["individual_low", "individual_high"]].to_numpy()
        caption = f"{100 * result.line.level:g}% of individuals"
        ax.plot(length, limits, "--", color=style.VERMILION, lw=0.7, label=[caption, ""], scaley=not log)
    specimens = pd.concat([fit.specimens for fit in fits.values()])
    small = specimens[~specimens["used"] & (specimens["flag"] == "")]
    if len(small):
        caption = f"Too small for the scale ({len(small):,})"
        dots(ax, small["length_cm"], small["weight_g"], "o", color=style.GREY, mfc="none", ms=3, mew=0.5, label=caption)
    flagged = specimens[specimens["flag"] != ""]
    if len(flagged):
        caption = f"Flagged ({len(flagged):,})"
        ax.plot(flagged["length_cm"], flagged["weight_g"], "x", color=style.INK, ms=4, mew=0.8, label=caption)
    return _finish(ax, "Length (cm)", "Weight (g)", "xy" if log else "", "upper left", curves)


def condition(
    result: Relationship | Mapping[Hashable, Relationship] | Stanzas,
    *,
    length_cm: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Mean condition against length, for one relationship or several by name. A single fit shows its specimens too.

    ``length_cm`` is the range drawn. A fit defaults to its own; published parameters need it.
    """
    relationships = _named(result)
    ax = style.axes(ax)
    if isinstance(result, Fit):
        _points(ax, result.specimens, "condition", style.GREY)
    curves = []
    for (name, each), look in zip(relationships.items(), looks(), strict=False):
        length = _lengths(each, length_cm)
        caption = f"{name}b = {each.b:.3f}{_doubt(each, result)}"
        curves += ax.plot(length, each.mean_condition(length), color=look.colour, ls=look.dash, label=caption)
    ax.set_ylim(ax.dataLim.ymin / 1.05, ax.dataLim.ymax * 1.05)  # at b = 3, K has no range of its own
    return _finish(ax, "Length (cm)", "Fulton's condition factor K", "xy", groups=curves)


def published(
    screen: Screen, species: Hashable | None = None, *, length_type: str | None = None, ax: Axes | None = None
) -> Axes:
    """log a against b: one species' relationships with their robust line and outliers, or else all species' means."""
    if species is None:
        means = screen.means[screen.means["length_type"] == (length_type or "TL").upper()]
        means = screen.means if means.empty and length_type is None else means
        ax = style.axes(ax)
        ax.axvline(3, color=style.GREY, linestyle=":")
        ax.plot(means["b"], means["a"], ".", color=style.BLUE, ms=3, alpha=0.5, label=f"{len(means):,} species means")
        return _finish(ax, "b", "a", "y")
    rows = select(screen.relationships, species, length_type)
    ax = style.axes(ax)
    kept = rows[rows["status"] != "outlier"]
    outliers = rows[rows["status"] == "outlier"]
    ax.plot(kept["b"], kept["a"], "o", color=style.BLUE, ms=4, label="Published")
    if len(outliers):
        ax.plot(outliers["b"], outliers["a"], "X", color=style.VERMILION, label="Outlier")
    if rows["residual"].notna().any():
        ends = rows.sort_values("b").iloc[[0, -1]]
        ax.plot(ends["b"], ends["a"] / 10 ** ends["residual"], color=style.INK, lw=1, label="Robust line")
    ax.set_title(style.plain(species), loc="left", style="italic")
    return _finish(ax, "b", "a", "y")


def _named(result: Relationship | Mapping[Hashable, Relationship] | Stanzas) -> dict[str, Any]:
    """Each relationship under the start of its caption."""
    if isinstance(result, Relationship):
        return {"": result}
    if isinstance(result, Stanzas):
        return {f"Below {result.break_cm:.3g} cm: ": result.small, "Above: ": result.large}
    names = (", ".join(map(str, key)) if isinstance(key, tuple) else key for key in result)
    captions = (f"{style.plain(name)}: " for name in names)
    shown = (f" {caption}" if caption.startswith("_") else caption for caption in captions)  # legends hide "_x"
    return dict(zip(shown, result.values(), strict=True))


def _doubt(relationship: Relationship, result: object) -> str:
    """The end of a caption. A stanza is expected to be narrow or steep, so only the overall fit's doubts count."""
    notes = result.notes if isinstance(result, Stanzas) else getattr(relationship, "notes", ())
    return f" ({DOUBTFUL})" if warnings_in(notes) else ""


def _lengths(relationship: Relationship, span: tuple[float, float] | None) -> Floats:
    if span is not None:
        return np.geomspace(*span, 100)
    if not isinstance(relationship, Fit):
        raise InputError("A published relationship has no range of lengths. Give one, such as length_cm=(10, 30).")
    return np.geomspace(*relationship.length_range, 100)


def _points(ax: Axes, rows: pd.DataFrame, column: str, colour: str) -> None:
    opacity = float(np.clip(20 / np.sqrt(len(rows) + 1), 0.15, 0.7))
    dots(ax, rows["length_cm"], rows[column], ".", color=colour, ms=5, mew=0, alpha=opacity)


def _finish(ax: Axes, x: str, y: str, log: str, corner: str = "upper right", groups: Sequence[Line2D] = ()) -> Axes:
    finish(ax, x, y, log=log, groups=groups, loc=corner)
    low, high = ax.get_ylim()
    if log and high < 3 * low:  # too short an axis to hold round logarithmic ticks
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    return ax

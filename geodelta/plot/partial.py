"""Density against a covariate, with the others at typical values."""

import textwrap
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geodelta._text import counted, number
from geodelta.errors import InputError
from geodelta.findings import DOUBTFUL
from geodelta.model import Fit
from geodelta.model.effects.covariates import plain
from geodelta.model.families import FAMILIES
from geodelta.model.families.base import OCCUPIED
from geodelta.model.prediction.partial import covariates
from geodelta.plot import style
from geodelta.tables.time import CALENDAR_YEAR, TIME
from geodelta.tables.units import rate_label

_SIZE = (4.8, 3.8)  # inches
_HEADROOM = 4.0  # times the highest density, where the axis ends: limits where tows are few would flatten the curve
_MARKS = 600  # places for a tick of the rug: more would not show
_RUG = 0.04  # of the axes' height, for each of the rug's two rows
_UPRIGHT = 6  # levels, beyond which their names are turned
_MOST_NAMED = 40  # levels, beyond which their names would overlap
_LONGEST_NAME = 24  # characters of a level
_TITLE_WIDTH = 56  # characters
_MOST_PANELS = 24  # on one sheet


def partial_effect(fit: Fit, covariate: str, *, ax: Axes | None = None) -> Axes:
    """``fit.partial_effect(covariate)`` with its 95% limits, over a rug of the tows. The title says what is held.

    In the rug, tows with a catch are the upper, dark row. A factor has the number of tows beside each level.
    """
    table = fit.partial_effect(covariate)
    ax = style.axes(ax, size=_SIZE)
    tows = plain(fit.survey.frame[covariate])
    top = min(np.nanmax(table[["density", "density_high"]]), _HEADROOM * table["density"].max()) * 1.04
    if isinstance(table["value"].dtype, pd.CategoricalDtype) or len(table) <= 2:
        _levels(ax, table, tows)
        ax.set_ylim(0, top)
    else:
        ax.fill_between("value", "density_low", "density_high", data=table, color=style.BLUE, alpha=0.2, linewidth=0)
        ax.plot(table["value"], table["density"], color=style.BLUE, linewidth=1.6)
        _rug(ax, tows, fit.survey.frame["catch"].to_numpy() != 0)
        ax.set_ylim(-2.6 * _RUG * top, top)
        ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= top])
        if covariate in (TIME, CALENDAR_YEAR):
            style.time_axis(ax)
    ax.yaxis.set_major_formatter(lambda value, _: number(value))
    of_density = covariates(fit.model)[covariate]
    ax.set_xlabel(style.plain(covariate if of_density else f"{covariate} (catchability)"))
    ax.set_ylabel(style.plain(_measure(fit, of_density)))
    held = table["held"].iloc[0]
    remarks = [f"With {held}"] if held else []
    if "flag" in table:
        remarks.append(f"({DOUBTFUL})")
    _title(ax, " ".join(remarks))
    return ax


def sheet(fit: Fit) -> Figure:
    """A panel for each of the model's first covariates. One that cannot be worked out says why."""
    names = list(covariates(fit.model))
    shown = names[:_MOST_PANELS]
    across = min(len(shown), 2)
    down = ceil(len(shown) / across)
    figure = style.figure((across * _SIZE[0], down * _SIZE[1]) if across > 1 else style.SIZE)
    for place, name in enumerate(shown, 1):
        ax = figure.add_subplot(down, across, place)
        try:
            partial_effect(fit, name, ax=ax)
        except InputError as error:
            ax.set_axis_off()
            ax.text(0, 0.5, style.plain(textwrap.fill(f"{name}: {error}", _TITLE_WIDTH)), fontsize=9, va="center")
    if len(names) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(names)} covariates", fontsize=10)
    return figure


def _measure(fit: Fit, of_density: bool) -> str:
    if FAMILIES[fit.model.family].measures == OCCUPIED:
        return "Chance of presence"
    unit = rate_label(fit.survey.catch_unit, fit.survey.effort_unit)
    return f"{'Density' if of_density else 'Catch rate'} ({unit})"


def _title(ax: Axes, text: str) -> None:
    lines = textwrap.wrap(
        text.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"), _TITLE_WIDTH, max_lines=3, placeholder=" …"
    )
    ax.set_title(style.plain("\n".join(lines)), loc="left", fontsize=9, color=style.GREY)


def _levels(ax: Axes, table: pd.DataFrame, tows: np.ndarray) -> None:
    places = np.arange(len(table))
    ax.vlines(places, table["density_low"], table["density_high"], color=style.BLUE, linewidth=1.1)
    ax.plot(places, table["density"], "o", color=style.BLUE, markersize=5, clip_on=False)
    ax.set_xlim(-0.5, len(table) - 0.5)
    ax.grid(False, axis="x")
    counts = pd.Series(tows).value_counts()
    upright = len(table) <= _UPRIGHT
    names = []
    for level in table["value"]:
        name = level[:_LONGEST_NAME] if isinstance(level, str) else f"{level:.12g}"
        names.append(
            style.plain(f"{name}\n{counted(counts[level], 'tow')}" if upright else f"{name} ({counts[level]:,})")
        )
    stride = ceil(len(table) / _MOST_NAMED)
    ax.set_xticks(places[::stride], names[::stride], rotation=0 if upright else 90, fontsize=9 if upright else 7)


def _rug(ax: Axes, values: np.ndarray, caught: np.ndarray) -> None:
    width = np.ptp(values) / _MARKS
    for row, (chosen, colour) in enumerate([(~caught, style.GREY), (caught, style.INK)]):
        marks = values[chosen][np.unique(values[chosen] // width, return_index=True)[1]]
        ends = (row + 0.15) * _RUG, (row + 1) * _RUG
        ax.vlines(marks, *ends, transform=ax.get_xaxis_transform(), color=colour, linewidth=0.5, alpha=0.6)

"""Signs that a table's values or errors are on the wrong scale, which would otherwise give a slope without complaint.

Each function takes rows with ``stock``, the year, ``biomass``, ``effective_area`` and the standard errors of the logs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtr, chdtrc, xlogy

from geodelta._text import listed, number
from geodelta.findings import Finding, Notes
from geodelta.tables.rows import refuse
from geodelta.tables.time import TIME

_NAMES_SHOWN = 5  # of the stocks in one warning
_HUGE_SE = 3  # its 95% interval spans a factor of 100,000, whereas as a percentage it would be small
_HUGE_SHARE = 0.25  # of a stock's years: a rare species may have a few such errors
_NO_ERROR = 1e-4  # a standard error below this stands for none
_CHANCE = 1e-6  # that honest errors leave a stock as little scatter as is warned of
_COMMON_CHANCE = 1e-4  # the same for the whole table, which is tested only once
_LOGS = (2, 30)  # values that may be logs, and whose scatter would shrink if they were logged again
_LOGS_EXCESS = 2  # of errors over scatter, in such values
_LOGS_CHANCE = 1e-4  # more lenient, as the values are already suspect
_UNIT_JUMP = 50  # between two sets of years, in any order: hectares for km² give 100, and kg for tonnes 1,000
_UNIT_STEP = 8  # between early and late years, which is less often natural
_LEAST_RUN = 3  # years on each side of such a step
_CLEAR = 6  # the least distance between the two sets, in SDs within them and in standard errors


class _Measure(NamedTuple):
    """A value's column, that of its error, and how far the errors may exceed the scatter between years."""

    value: str
    error: str
    one_excess: float  # in one stock
    common_excess: float  # in a typical stock
    least_error: float  # no smaller error is called too large


# A model draws each year's area towards the usual one, so honest areas may scatter far less than their errors
_MEASURES = (
    _Measure("biomass", "log_biomass_se", one_excess=2, common_excess=1.3, least_error=0),
    _Measure("effective_area", "log_effective_area_se", one_excess=8, common_excess=2.5, least_error=0.4),
)


def stocks_with_huge_errors(points: pd.DataFrame, notes: Notes) -> list[str]:
    """The stocks whose errors cannot be those of logs, with a warning. If most stocks' cannot, the table is refused."""
    found: list[str] = []
    for measure in _MEASURES:
        errors = points[measure.error]
        huge = errors > _HUGE_SE
        wrong = huge.groupby(points["stock"], sort=False).mean() > _HUGE_SHARE
        names = wrong.index[wrong].tolist()
        problem = f"is above {_HUGE_SE}, which is too large for the standard error of a log,"
        cure = f"Divide a standard error in the units of {measure.value} by the estimate, and a CV in percent by 100."
        if wrong.mean() > 0.5:
            refuse(errors, huge, problem, cure)
        if names:
            typical = number(errors[huge & points["stock"].isin(names)].median())
            notes.warn(f"{measure.error!r} (typically {typical}) {problem} for {_named(names)}: left out.", cure)
        found += names
    return found


def scale_warnings(points: pd.DataFrame) -> Iterator[Finding]:
    """Errors of zero, errors that the scatter between years belies, and changes of unit."""
    for measure in _MEASURES:
        yield from _no_errors(points, measure)
        yield from _too_still(points, measure)
        yield from _changed_units(points, measure)


def _named(stocks: list[str]) -> str:
    return f"{'stocks' if stocks[1:] else 'stock'} {listed(stocks, _NAMES_SHOWN)}"


def _no_errors(points: pd.DataFrame, measure: _Measure) -> Iterator[Finding]:
    typical = points.groupby("stock", sort=False)[measure.error].median()
    if names := typical.index[typical < _NO_ERROR].tolist():
        cause = f"{measure.error!r} is 0 or next to it for {_named(names)}, so errors are taken for real changes."
        yield Finding(cause, "Give the standard errors, as fit.index() does.", "warning")


def _too_still(points: pd.DataFrame, measure: _Measure) -> Iterator[Finding]:
    """Estimates scatter at least as much as their errors. Much less means that one or the other is wrong."""
    stocks = _scatter(points, measure)
    suspects = stocks[(stocks["least"] > _LOGS[0]) & (stocks["most"] < _LOGS[1])]
    logged = _beyond(suspects, _LOGS_EXCESS, _LOGS_EXCESS, _LOGS_CHANCE)
    if len(logged):
        yield Finding(
            f"The {measure.value} of {_named(logged.index.tolist())} looks like a log already: it is from "
            f"{number(logged['least'].min())} to {number(logged['most'].max())}, and varies less between years than "
            f"{measure.error!r} allows.",
            "Give the values themselves, and only the errors on the log scale.",
            "warning",
        )
    still = _beyond(stocks.drop(logged.index), measure.one_excess, measure.common_excess, _CHANCE)
    still = still[still["error"] > measure.least_error]
    if len(still):
        yield Finding(
            f"The {measure.value} of {_named(still.index.tolist())} varies far less between years than its errors "
            f"allow: {measure.error!r} is typically {number(still['error'].median())}, and the SD of the logs "
            f"{number(still['scatter'].median())}.",
            "Check that the errors are standard errors of natural logs, and that the values are not smoothed or logs.",
            "warning",
        )


def _scatter(points: pd.DataFrame, measure: _Measure) -> pd.DataFrame:
    """For each stock, the χ² of its logs about their weighted mean, and a few summaries."""
    stock = points["stock"]
    values = points[measure.value]
    errors = points[measure.error].clip(lower=_NO_ERROR)
    rows = pd.DataFrame({"value": values, "log": np.log(values), "error": errors, "weight": errors**-2})
    sums = rows.assign(log=rows["log"] * rows["weight"]).groupby(stock).transform("sum")
    rows["square"] = rows["weight"] * (rows["log"] - sums["log"] / sums["weight"]) ** 2
    by_stock = rows.groupby(stock, sort=False)
    summaries = {
        "chi_square": by_stock["square"].sum(),
        "freedom": by_stock.size() - 1,
        "error": by_stock["error"].median(),
        "scatter": by_stock["log"].std(),
        "least": by_stock["value"].min(),
        "most": by_stock["value"].max(),
    }
    return pd.DataFrame(summaries)


def _beyond(stocks: pd.DataFrame, one_excess: float, common_excess: float, chance: float) -> pd.DataFrame:
    """The stocks whose errors exceed their scatter by more than chance explains, alone or as most of these stocks."""
    share = stocks["chi_square"] / stocks["freedom"]
    tails = chdtr(stocks["freedom"], stocks["chi_square"])
    common = share < common_excess**-2
    together = chdtrc(2 * len(stocks), -2 * xlogy(1, tails).sum())  # Fisher's method
    if common.mean() > 0.5 and together < _COMMON_CHANCE:
        return stocks[common]
    return stocks[(share < one_excess**-2) & (tails < chance)]


def _changed_units(points: pd.DataFrame, measure: _Measure) -> Iterator[Finding]:
    years = pd.to_numeric(points[TIME], errors="coerce").to_numpy(float)
    logs = np.log(points[measure.value].to_numpy())
    errors = points[measure.error].to_numpy()
    changes = {}
    for name, rows in points.groupby("stock", sort=False).indices.items():
        rows = rows[np.argsort(years[rows], kind="stable")]
        if change := _change(logs[rows], errors[rows]):
            changes[name] = (points[TIME].iloc[rows[change[0]]], change[1])
    if changes:
        year, factor = next(iter(changes.values()))
        yield Finding(
            f"The {measure.value} of {_named([*changes])} jumps as if its unit had changed: "
            f"{'the first ' if len(changes) > 1 else ''}by a factor of {number(factor, 2)}"
            f"{'' if pd.isna(year) else f' in {year}'}.",
            "Give all of a stock's years in one unit. If the jump is real, the result stands.",
            "warning",
        )


def _change(logs: np.ndarray, errors: np.ndarray) -> tuple[int, float] | None:
    """Where a series first jumps between two levels that are far apart, and by what factor. None if it does not."""
    ordered = np.sort(logs)
    sizes = np.arange(1, len(logs))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (sizes * sizes[::-1])
    high = logs > ordered[between.argmax()]
    if not high.any():
        return None
    sides = (high, ~high)
    distance = logs[high].mean() - logs[~high].mean()
    within = np.sqrt(sum(side.sum() * logs[side].var() for side in sides) / (len(logs) - 2))
    clear = distance > _CLEAR * max(within, *(np.median(errors[side]) for side in sides))
    jumps = np.flatnonzero(np.diff(high)) + 1
    step = len(jumps) == 1 and min(side.sum() for side in sides) >= _LEAST_RUN
    if clear and distance > np.log(_UNIT_STEP if step else _UNIT_JUMP):
        return int(jumps[0]), float(np.exp(distance))
    return None

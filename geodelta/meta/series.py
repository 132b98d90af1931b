"""A table of indices, checked and turned into one series of logs a stock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._text import KM2_OCCUPIED, listed
from geodelta.data.relative import INDEX_UNIT
from geodelta.errors import InputError
from geodelta.findings import DOUBTFUL, WITHOUT_TOWS, Finding, Notes
from geodelta.meta.methods import FROM_A_FIT, METHODS, PAPER, UNSHRUNK, SeriesColumns, faint_changes
from geodelta.meta.scale import scale_warnings, stocks_with_huge_errors
from geodelta.tables.columns import require_columns
from geodelta.tables.rows import refuse, refuse_missing, sort_out
from geodelta.tables.time import TIME, Season, is_label
from geodelta.tables.values import amounts, numbers

_MIN_STOCKS = 3  # fewer cannot give both a mean slope and its spread
_MAX_STOCKS = 2_000  # each stock's lattice takes memory, and a design may have a column for each
_MAX_YEARS = 1_000  # a longer series means that the wrong column names the stocks
_ROUNDING = 0.01  # how far past ±1 a correlation may stray through rounding in a file
_ZERO = 1e-12  # a covariance this small is none, and suits standard errors of 0
_USELESS_SE = 10  # of a log: such a year tells nothing
_ERRORS = ["log_biomass_se", "log_effective_area_se", "log_covariance"]
NAMES_SHOWN = 8  # in a note, which could otherwise list hundreds
COLUMNS = (TIME, "biomass", *METHODS[PAPER], *METHODS[UNSHRUNK], "flag", "encounter_rate")


@dataclass(frozen=True)
class Series:
    """The usable years of the usable stocks.

    ``points`` has a row for each stock and year. ``stocks`` is indexed by stock, in order of first appearance, with
    ``years`` and, if known, ``encounter_rate``. ``groups`` has the same index and a column for each grouping.
    ``doubts`` are the warnings that the table may be wrong, and are not among the ``notes``.
    ``shrunk`` says that the values are those of fitted surfaces.
    """

    points: pd.DataFrame
    stocks: pd.DataFrame
    groups: pd.DataFrame
    notes: tuple[Finding, ...]
    doubts: tuple[Finding, ...]
    shrunk: bool

    def table(self) -> pd.DataFrame:
        """A row for each stock: its name, groups, years and encounter rate."""
        return self.groups.join(self.stocks).reset_index()


def read_series(indices: pd.DataFrame, stock: Sequence[str], by: Sequence[str], min_years: int, method: str) -> Series:
    """Check the table, and leave out empty years, doubtful stocks and short series with a note on each."""
    indices = indices.set_axis(indices.index.to_flat_index().rename(None))  # "stock" may name the index too
    notes = Notes()
    columns = METHODS[method]
    if method == PAPER and columns.biomass not in indices and "biomass" in indices:
        columns = columns._replace(biomass="biomass")
        notes.add("There is no column biomass_plugin, so biomass was used.")
    _require(indices, stock, by, columns)
    points = _points(indices, stock, columns)
    groups = _groups(indices, points["stock"], by)
    left_out = _doubtful_stocks(points, indices.get("flag"), notes)
    if method == UNSHRUNK:
        left_out += _stocks_without_series(points[~points["stock"].isin(left_out)], notes)
    points = _without_empty_years(points, indices.get("flag"), left_out, notes)
    doubts = Notes()
    left_out += stocks_with_huge_errors(points, doubts)
    points = _without_useless_years(points[~points["stock"].isin(left_out)], notes)
    years = points.groupby("stock").size().reindex(groups.index.drop(left_out), fill_value=0)
    if short := ", ".join(f"{name} ({count})" for name, count in years[years < min_years].items()):
        notes.add(f"Stocks left out, with fewer than {min_years} usable years: {short}.")
    stocks = years[years >= min_years].to_frame("years")
    _check_size(stocks["years"], [*notes, *doubts])
    points = points[points["stock"].isin(stocks.index)].reset_index(drop=True)
    # The unshrunk series is only ever computed by geodelta, and its outliers would pass for changes of unit
    doubts += faint_changes(points) if method == UNSHRUNK else scale_warnings(points)
    if "encounter_rate" in points:
        stocks["encounter_rate"] = points.groupby("stock")["encounter_rate"].mean()
    points = points.assign(log_biomass=np.log(points["biomass"]), log_effective_area=np.log(points["effective_area"]))
    logs = points[["stock", TIME, "log_biomass", "log_effective_area", *_ERRORS]]
    shrunk = method == PAPER and FROM_A_FIT in indices
    return Series(logs, stocks, groups.loc[stocks.index], tuple(notes), tuple(doubts), shrunk)


def _require(table: pd.DataFrame, stock: Sequence[str], by: Sequence[str], columns: SeriesColumns) -> None:
    source = "a study or fit.area_slope().index" if columns == METHODS[UNSHRUNK] else "fit.index()"
    advice = {
        **dict.fromkeys(stock, "Name the column that identifies each stock with stock= (or --stock)."),
        **dict.fromkeys(by, "Each name in by= (or --by) must be a column."),
        **dict.fromkeys(columns, f"Use the columns that {source} gives."),
    }
    if "log_covariance" in columns:
        advice["log_covariance"] = (
            "It is the covariance of the errors in log biomass and log area, as fit.index() gives it. "
            "If your errors are independent, add it as a column of zeros."
        )
    require_columns(table, advice, advice)


def _labels(column: pd.Series) -> pd.Series:
    refuse_missing(column, "Every row needs a name there. Fill it in, or remove the row.")
    return column.astype(str).str.strip()


def _points(table: pd.DataFrame, stock: Sequence[str], columns: SeriesColumns) -> pd.DataFrame:
    names = _labels(table[stock[0]])
    for name in stock[1:]:
        names = names + ": " + _labels(table[name])
    points = pd.DataFrame({"stock": names, TIME: table.get(TIME, np.nan)})
    for name in ["biomass", "effective_area", "log_biomass_se", "log_effective_area_se"]:
        points[name] = amounts(table[getattr(columns, name)], keep="infinite")
    covariance = numbers(table[columns.log_covariance], keep="infinite")
    bound = points["log_biomass_se"] * points["log_effective_area_se"]
    beyond = covariance.abs() > bound * (1 + _ROUNDING) + _ZERO
    cure = "Check that it is not a correlation, that it is of the logs, and that the standard errors are not variances."
    refuse(covariance, beyond, "exceeds the product of the standard errors", cure)
    points["log_covariance"] = covariance.clip(-bound, bound)
    repeated = points.duplicated(["stock", TIME]) & points[TIME].notna()
    refuse(table[stock[-1]], repeated, "repeats a stock and year", _several_columns("ecosystem"))
    _refuse_other_series(table, points)
    if "encounter_rate" in table:
        rates = numbers(table["encounter_rate"])
        refuse(rates, (rates < 0) | (rates > 1), "is not from 0 to 1", "Give the share of tows with a catch.")
        points["encounter_rate"] = rates
    return points


def _refuse_other_series(table: pd.DataFrame, points: pd.DataFrame) -> None:
    """Indices of presence, and a stock's several seasons, have slopes that mean something else."""
    if INDEX_UNIT in table:
        cure = "A slope needs biomass, so fit the catches with another family than binomial."
        refuse(table[INDEX_UNIT], table[INDEX_UNIT].isin([KM2_OCCUPIED]), "marks an index of presence", cure)
    seasons = points[TIME].map(lambda label: Season.of(label).name if is_label(label) else "").astype(str)
    cure = "Its seasonal movements would pass for a response to abundance. Keep one season, or make each a stock."
    refuse(
        points[TIME], seasons != seasons.groupby(points["stock"]).transform("first"), "mixes a stock's seasons", cure
    )


def _groups(table: pd.DataFrame, stocks: pd.Series, by: Sequence[str]) -> pd.DataFrame:
    groups = pd.DataFrame(index=pd.Index(stocks.unique(), name="stock"))
    for name in by:
        labels = _labels(table[name])
        groups[name] = labels.groupby(stocks.to_numpy()).first()
        refuse(labels, labels != stocks.map(groups[name]), "puts a stock in another group", _several_columns(name))
    return groups


def _several_columns(first: str) -> str:
    example = f'stock=["{first}", "species"] (or repeat --stock)'
    return f"Correct it or, if two stocks share a name, identify stocks by several columns, as in {example}."


def _doubtful_stocks(points: pd.DataFrame, flag: pd.Series | None, notes: Notes) -> list[str]:
    names = [] if flag is None else points["stock"][flag.isin([DOUBTFUL]).to_numpy()].unique().tolist()
    if names:
        cause = f"Stocks left out, with years flagged {DOUBTFUL} ({len(names)}): {listed(names, NAMES_SHOWN)}."
        notes.warn(cause, "To use their other years, remove the flagged rows.")
    return names


def _stocks_without_series(points: pd.DataFrame, notes: Notes) -> list[str]:
    counts = points.groupby("stock", sort=False)["effective_area"].count()
    names = counts.index[counts == 0].tolist()
    if names:
        notes.warn(
            f"Stocks left out, with no unshrunk series ({len(names)}): {listed(names, NAMES_SHOWN)}.",
            "They were caught too rarely, or their rows are from fit.index(). The paper's method can use them.",
        )
    return names


def _without_empty_years(
    points: pd.DataFrame, flag: pd.Series | None, left_out: list[str], notes: Notes
) -> pd.DataFrame:
    """The stocks that are ``left_out`` have a note already, so their years get none."""
    kept = ~points["stock"].isin(left_out).to_numpy()
    points = points[kept]
    flags = pd.Series("", points.index) if flag is None else flag[kept]
    reasons = {
        "no survey": flags.isin(WITHOUT_TOWS),
        "no catch": flags.isin(["no_catch"]) | (points["biomass"] == 0) | (points["effective_area"] == 0),
        "an estimate or its error missing": ~np.isfinite(points[["biomass", "effective_area", *_ERRORS]]).all(axis=1),
    }
    return _without(points, reasons, notes)


def _without_useless_years(points: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    useless = (points[_ERRORS[:2]] > _USELESS_SE).any(axis=1)
    return _without(points, {f"a standard error above {_USELESS_SE}": useless}, notes)


def _without(points: pd.DataFrame, reasons: Mapping[str, ArrayLike], notes: Notes) -> pd.DataFrame:
    kept, lost = sort_out(points, reasons)
    for reason, rows in lost.items():
        names = [stock if pd.isna(year) else f"{stock} {year}" for stock, year in rows[["stock", TIME]].to_numpy()]
        notes.add(f"Years left out, with {reason} ({len(rows)}): {listed(names, NAMES_SHOWN)}.")
    return kept


def _check_size(years: pd.Series, notes: Sequence[Finding]) -> None:
    if len(years) < _MIN_STOCKS:
        found = f"A meta-analysis needs at least {_MIN_STOCKS} stocks, and there are {len(years)}."
        cure = "Add stocks, or lower min_years (--min-years) if short series were left out."
        raise InputError(" ".join([found, *notes, cure]))
    if len(years) > _MAX_STOCKS or years.max() > _MAX_YEARS:
        raise InputError(
            f"The indices hold {len(years):,} stocks of up to {years.max():,} years, and the limits are "
            f"{_MAX_STOCKS:,} and {_MAX_YEARS:,}. Check that stock= names the right column."
        )

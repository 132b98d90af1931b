"""A table of indices, checked and turned into one series of logs a stock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta.errors import InputError

MIN_STOCKS = 3
MAX_STOCKS = 2_000
MAX_YEARS = 1_000
MAX_GROUPINGS = 4
_ERRORS = ["log_biomass_se", "log_effective_area_se", "log_covariance"]
COLUMNS = ("year", "biomass_plugin", "biomass", "effective_area", *_ERRORS, "flag", "encounter_rate")
_ROUNDING = 0.01  # how far past ±1 a correlation may stray through rounding in a file


@dataclass(frozen=True)
class Series:
    """The usable years of the usable stocks.

    ``points`` has a row for each stock and year. ``stocks`` is indexed by stock, in order of first appearance, with
    ``years`` and, if known, ``encounter_rate``. ``groups`` has the same index and a column for each grouping.
    """

    points: pd.DataFrame
    stocks: pd.DataFrame
    groups: pd.DataFrame
    notes: tuple[str, ...]

    def table(self) -> pd.DataFrame:
        """A row for each stock: its name, groups, years and encounter rate."""
        return self.groups.join(self.stocks).reset_index()


def read_series(indices: pd.DataFrame, stock: Sequence[str], by: Sequence[str], min_years: int) -> Series:
    """Check the table, and leave out empty years and short series with a note on each."""
    table = indices.reset_index(drop=True)
    biomass = "biomass" if "biomass" in table and "biomass_plugin" not in table else "biomass_plugin"
    _require(table, stock, by, biomass)
    points = _points(table, stock, biomass)
    groups = _groups(table, points["stock"], by)
    notes = [] if biomass == "biomass_plugin" else ["There is no column biomass_plugin, so biomass was used."]
    points, empty = _without_empty_years(points, table.get("flag"))
    years = points.groupby("stock").size().reindex(groups.index, fill_value=0)
    short = years[years < min_years]
    notes += empty + _short_note(short, min_years)
    stocks = years.drop(short.index).to_frame("years")
    _check_size(stocks["years"], notes)
    points = points[points["stock"].isin(stocks.index)]
    if "encounter_rate" in table:
        stocks["encounter_rate"] = _encounter_rates(table).groupby(points["stock"]).mean()
    return Series(_logged(points), stocks, groups.loc[stocks.index], tuple(notes))


def column_names(given: str | Sequence[str] | None) -> tuple[str, ...]:
    """One name, several or none, as a tuple."""
    return (given,) if isinstance(given, str) else () if given is None else tuple(given)


def listed(names: Sequence[object], most: int = 8) -> str:
    """The first few names, and how many more there are.

    >>> listed(["cod", "hake", "ling"], most=2)
    'cod, hake and 1 more'
    """
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def _require(table: pd.DataFrame, stock: Sequence[str], by: Sequence[str], biomass: str) -> None:
    advice = {
        **dict.fromkeys(stock, "Name the column that identifies each stock with stock= (or --stock)."),
        **dict.fromkeys(by, "Each name in by= (or --by) must be a column."),
        **dict.fromkeys([biomass, "effective_area", *_ERRORS], "Use the columns that fit.index() gives."),
        "log_covariance": "It is the covariance of the errors in log biomass and log area, as fit.index() gives it. "
        "If your errors are independent, add it as a column of zeros.",
    }
    for name, cure in advice.items():
        if name not in table:
            raise InputError(f"The indices have no column {name!r}, only {listed(list(table), 30)}. {cure}")
        if (table.columns == name).sum() > 1:
            raise InputError(f"The indices have more than one column {name!r}. Keep one.")


def _refuse(bad: pd.Series, values: pd.Series, rule: str) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        others = f" ({bad.sum() - 1} more rows are like it)" if bad.sum() > 1 else ""
        value = "nothing" if pd.isna(values.iloc[row]) else f"'{values.iloc[row]}'"
        raise InputError(f"Row {row + 1} of the indices has {value} in column {values.name!r}{others}. {rule}")


def _numbers(column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    _refuse(numbers.isna() & column.notna(), column, "It must be a number. Correct it, or leave it empty.")
    return numbers


def _labels(column: pd.Series) -> pd.Series:
    labels = column.astype(str).str.strip()
    _refuse(column.isna() | (labels == ""), column, "Every row needs a name there. Fill it in, or remove the row.")
    return labels


def _points(table: pd.DataFrame, stock: Sequence[str], biomass: str) -> pd.DataFrame:
    names = _labels(table[stock[0]])
    for name in stock[1:]:
        names = names + ": " + _labels(table[name])
    points = pd.DataFrame({"stock": names, "year": table.get("year", np.nan)})
    for name in [biomass, "effective_area", *_ERRORS]:
        points[name] = _numbers(table[name])
    for name in [biomass, "effective_area", *_ERRORS[:2]]:
        _refuse(points[name] < 0, points[name], "It cannot be negative. Leave a missing value empty.")
    bound = points["log_biomass_se"] * points["log_effective_area_se"]
    _refuse(
        points["log_covariance"].abs() > bound * (1 + _ROUNDING) + 1e-12,
        points["log_covariance"],
        "A covariance cannot exceed the product of the two standard errors. Check that it is not a correlation.",
    )
    points["log_covariance"] = points["log_covariance"].clip(-bound, bound)
    _refuse(
        points.duplicated(["stock", "year"]) & points["year"].notna(),
        points["stock"].rename(stock[-1]),
        "That stock already has a row for this year. If a name recurs in several ecosystems or strata, identify "
        'stocks by several columns, as in stock=["ecosystem", "species"] (or repeat --stock).',
    )
    return points.rename(columns={biomass: "biomass"})


def _groups(table: pd.DataFrame, stocks: pd.Series, by: Sequence[str]) -> pd.DataFrame:
    groups = pd.DataFrame(index=pd.Index(stocks.unique(), name="stock"))
    for name in by:
        labels = _labels(table[name])
        groups[name] = labels.groupby(stocks).first()
        _refuse(
            labels != stocks.map(groups[name]),
            labels,
            "Earlier rows of that stock name another group, and a stock belongs to one. If these are different "
            f'stocks, identify them by several columns, as in stock=["{name}", "species"] (or repeat --stock).',
        )
    return groups


def _encounter_rates(table: pd.DataFrame) -> pd.Series:
    rates = _numbers(table["encounter_rate"])
    _refuse((rates < 0) | (rates > 1), rates, "It is the share of tows with a catch, from 0 to 1.")
    return rates


def _without_empty_years(points: pd.DataFrame, flag: pd.Series | None) -> tuple[pd.DataFrame, list[str]]:
    reasons = {
        "no survey": points["stock"].isna() if flag is None else flag.eq("unsurveyed").fillna(False).astype(bool),
        "no catch": (points["biomass"] == 0) | (points["effective_area"] == 0),
        "an estimate or its error missing": ~np.isfinite(points[["biomass", "effective_area", *_ERRORS]]).all(axis=1),
    }
    keep, notes = np.ones(len(points), bool), []
    for reason, empty in reasons.items():
        lost = points[keep & empty]
        if len(lost):
            names = [
                stock if pd.isna(year) else f"{stock} {year}"
                for stock, year in zip(lost["stock"], lost["year"], strict=True)
            ]
            notes.append(f"Years left out, with {reason} ({len(lost)}): {listed(names)}.")
        keep = keep & ~empty.to_numpy()
    return points[keep], notes


def _short_note(short: pd.Series, min_years: int) -> list[str]:
    names = ", ".join(f"{stock} ({years})" for stock, years in short.items())
    return [f"Stocks left out, with fewer than {min_years} usable years: {names}."] if len(short) else []


def _check_size(years: pd.Series, notes: list[str]) -> None:
    if len(years) < MIN_STOCKS:
        found = f"A meta-analysis needs at least {MIN_STOCKS} stocks, and there are {len(years)}."
        raise InputError(
            " ".join([found, *notes, "Add stocks, or lower min_years (--min-years) if short series were left out."])
        )
    if len(years) > MAX_STOCKS or years.max() > MAX_YEARS:
        raise InputError(
            f"The indices hold {len(years):,} stocks of up to {years.max():,} years, and the limits are "
            f"{MAX_STOCKS:,} and {MAX_YEARS:,}. Check that stock= names the right column."
        )


def _logged(points: pd.DataFrame) -> pd.DataFrame:
    logs = points.assign(log_biomass=np.log(points["biomass"]), log_effective_area=np.log(points["effective_area"]))
    return logs[["stock", "year", "log_biomass", "log_effective_area", *_ERRORS]].reset_index(drop=True)

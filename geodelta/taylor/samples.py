"""Taylor's law from raw samples: a mean and a variance for each site, each time, or each group of the user's."""

import pandas as pd

from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.tables.columns import column, require_columns
from geodelta.tables.frames import as_pandas
from geodelta.tables.names import OneOrSeveral, as_list, spelling
from geodelta.tables.rows import exclusion_notes, refuse, sift, too_few
from geodelta.tables.values import amounts
from geodelta.taylor.law import RESULT_COLUMNS, Law, fit_pairs

ROUNDING_CV = 1e-13  # equal values can round apart, and their variance would be a wild point on a log scale


def temporal(
    frame: pd.DataFrame,
    value: str,
    *,
    site: OneOrSeveral = "site",
    effort: str | None = None,
    min_samples: int = 15,
    min_groups: int = 5,
    level: float = 0.95,
) -> Law:
    """The temporal law: one point a site, from its samples at different times. See ``grouped`` for the options."""
    pairs, notes = _moments(frame, value, site, effort)
    return fit_pairs(pairs, kind="temporal", notes=notes, min_samples=min_samples, min_groups=min_groups, level=level)


def spatial(
    frame: pd.DataFrame,
    value: str,
    *,
    time: OneOrSeveral = "year",
    effort: str | None = None,
    min_samples: int = 15,
    min_groups: int = 5,
    level: float = 0.95,
) -> Law:
    """The spatial law: one point a time, from its samples at different sites. See ``grouped`` for the options."""
    pairs, notes = _moments(frame, value, time, effort)
    return fit_pairs(pairs, kind="spatial", notes=notes, min_samples=min_samples, min_groups=min_groups, level=level)


def grouped(
    frame: pd.DataFrame,
    value: str,
    *,
    groups: OneOrSeveral,
    effort: str | None = None,
    min_samples: int = 15,
    min_groups: int = 5,
    level: float = 0.95,
) -> Law:
    """The law with one point for each combination of the ``groups`` columns.

    ``frame`` has a row for each sample, zeros included. ``value`` is divided by ``effort``, if that is given. A group
    needs ``min_samples`` samples, and a mean and a variance above 0. Columns that are constant within every group are
    kept in the result's ``points``.

    >>> nets = pd.DataFrame({"mesh": [38, 38, 51, 51, 64, 64], "fish": [0, 2, 2, 6, 12, 20]})
    >>> round(grouped(nets, "fish", groups="mesh", min_samples=2, min_groups=3).slope, 6)
    1.0
    """
    pairs, notes = _moments(frame, value, groups, effort)
    return fit_pairs(pairs, kind="grouped", notes=notes, min_samples=min_samples, min_groups=min_groups, level=level)


def usable_samples(frame: pd.DataFrame, value: str, effort: str | None, keys: list[str]) -> tuple[pd.DataFrame, Notes]:
    """Each usable sample's ``value`` and ``effort``, under its position in ``frame``, and notes on the others."""
    require_columns(frame, [value, *keys])
    values = amounts(frame[value])
    table = pd.DataFrame({"value": values.to_numpy(), "effort": 1.0})
    gaps = {f"no {value}": values.isna()}
    if effort is not None:
        efforts = amounts(column(frame, effort))
        refuse(efforts, (efforts == 0) & (values > 0), f"is 0, but {value!r} is not,", "Correct it, or leave it empty.")
        table["effort"] = efforts.to_numpy()
        gaps[f"no {effort}"] = ~(efforts > 0)
    table, excluded = sift(table, gaps | {f"no {key}": frame[key].isna() for key in keys})
    if table.empty:
        raise too_few(f"No row has a usable {value!r}. Check the table and the column names.", excluded)
    notes = Notes(exclusion_notes(excluded))
    for key in keys:
        _warn_of_lookalikes(frame[key], notes)
    return table, notes


def _warn_of_lookalikes(labels: pd.Series, notes: Notes) -> None:
    """Of the first two labels that may be one, typed in two ways."""
    seen: dict[str, str] = {}
    for label in labels.dropna().unique():
        if isinstance(label, str) and seen.setdefault(spelling(label), label) != label:
            cause = f"{labels.name} {seen[spelling(label)]!r} and {label!r} are kept apart."
            notes.warn(cause, "If they are one, spell them alike.")
            return


def _moments(frame: pd.DataFrame, value: str, groups: OneOrSeveral, effort: str | None) -> tuple[pd.DataFrame, Notes]:
    """Each group's labels, size, mean and variance (with n − 1), and notes on the rows left out."""
    frame = as_pandas(frame)
    keys = as_list(groups)
    table, notes = usable_samples(frame, value, effort, keys)
    _check_keys(keys, value)
    rows = pd.DataFrame(frame).reset_index(drop=True).loc[table.index]
    codes = rows.groupby(keys, observed=True).ngroup()
    pairs = (table["value"] / table["effort"]).groupby(codes).agg(n="size", mean="mean", variance="var")
    pairs.loc[pairs["variance"] < (ROUNDING_CV * pairs["mean"]) ** 2, "variance"] = 0.0
    others = rows.drop(columns=[*keys, value, effort, *RESULT_COLUMNS], errors="ignore")
    kept = [name for name, values in others.loc[:, ~others.columns.duplicated()].items() if _constant(values, codes)]
    labels = rows[keys].join(others[kept]).set_index(codes)
    return pd.concat([labels[~labels.index.duplicated()].sort_index(), pairs], axis=1).reset_index(drop=True), notes


def _check_keys(keys: list[str], value: str) -> None:
    if not keys:
        raise InputError("No grouping column was given. Name those that tell one group from another, such as 'year'.")
    for key in keys:
        if key == value:
            raise InputError(f"{key!r} is both the value and a grouping column. Group by another column.")
        if key in RESULT_COLUMNS:
            raise InputError(f"A grouping column is named {key!r}, as a column of the result is. Rename it.")


def _constant(values: pd.Series, codes: pd.Series) -> bool:
    try:
        return bool((values.groupby(codes).nunique(dropna=False) == 1).all())
    except TypeError:  # Cells that cannot be compared, such as lists, describe no group.
        return False

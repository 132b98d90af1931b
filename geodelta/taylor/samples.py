"""Taylor's law from raw samples: a mean and a variance for each site, each time, or each group of the user's."""

from __future__ import annotations

import pandas as pd

from geodelta.errors import InputError
from geodelta.taylor._input import Names, as_list, samples
from geodelta.taylor.law import MOMENTS, Law, fit_pairs


def temporal(
    frame: pd.DataFrame,
    value: str,
    *,
    site: Names = "site",
    effort: str | None = None,
    min_samples: int = 15,
    min_groups: int = 5,
    level: float = 0.95,
) -> Law:
    """The temporal law: one point a site, from its samples at different times. See ``grouped`` for the options."""
    pairs, notes = moments(frame, value, site, effort)
    return fit_pairs(pairs, kind="temporal", notes=notes, min_samples=min_samples, min_groups=min_groups, level=level)


def spatial(
    frame: pd.DataFrame,
    value: str,
    *,
    time: Names = "year",
    effort: str | None = None,
    min_samples: int = 15,
    min_groups: int = 5,
    level: float = 0.95,
) -> Law:
    """The spatial law: one point a time, from its samples at different sites. See ``grouped`` for the options."""
    pairs, notes = moments(frame, value, time, effort)
    return fit_pairs(pairs, kind="spatial", notes=notes, min_samples=min_samples, min_groups=min_groups, level=level)


def grouped(
    frame: pd.DataFrame,
    value: str,
    *,
    groups: Names,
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
    pairs, notes = moments(frame, value, groups, effort)
    return fit_pairs(pairs, kind="grouped", notes=notes, min_samples=min_samples, min_groups=min_groups, level=level)


def moments(frame: pd.DataFrame, value: str, groups: Names, effort: str | None) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Each group's labels, size, mean and variance (with n − 1), and notes on the rows left out."""
    keys = as_list(groups)
    _check_keys(keys, value)
    table, notes = samples(frame, value, effort, keys)
    rows = pd.DataFrame(frame).iloc[table["row"]].reset_index(drop=True)
    codes = rows.groupby(keys, observed=True).ngroup()
    pairs = (table["value"] / table["effort"]).groupby(codes).agg(n="size", mean="mean", variance="var")
    pairs.loc[pairs["variance"] < (1e-13 * pairs["mean"]) ** 2, "variance"] = 0.0  # Equal ratios may round apart.
    others = rows.drop(columns=[*keys, value, effort, *MOMENTS, "reason"], errors="ignore")
    kept = [name for name, values in others.loc[:, ~others.columns.duplicated()].items() if _constant(values, codes)]
    labels = rows[keys].join(others[kept]).set_index(codes)
    return pd.concat([labels[~labels.index.duplicated()].sort_index(), pairs], axis=1).reset_index(drop=True), notes


def _check_keys(keys: list[str], value: str) -> None:
    if not keys:
        raise InputError("No grouping column was given. Name those that tell one group from another, such as 'year'.")
    for key in keys:
        if key == value:
            raise InputError(f"{key!r} is both the value and a grouping column. Group by another column.")
        if key in (*MOMENTS, "reason"):
            raise InputError(f"A grouping column is named {key!r}, as a column of the result is. Rename it.")


def _constant(values: pd.Series, codes: pd.Series) -> bool:
    try:
        return bool((values.groupby(codes).nunique(dropna=False) == 1).all())
    except TypeError:  # Cells that cannot be compared, such as lists, describe no group.
        return False

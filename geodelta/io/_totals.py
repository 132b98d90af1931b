"""A haul's total that is repeated on each row of a table of lengths or sexes. Adding those up would multiply it."""

import numpy as np
import pandas as pd

from geodelta._text import counted, listed
from geodelta.tables.pooling import part_columns, size_columns
from geodelta.tables.table import Table

# Two parts of a catch may weigh the same by chance. They are a repeated total only in nearly all of several catches.
_FEWEST_REPEATS = 3
_NEARLY_ALL = 0.9
_MOST = 0.5
_CATCH = ["haul", "species"]


def without_repeated_totals(table: Table, records: pd.DataFrame, amount: str, *, is_weight: bool) -> pd.DataFrame:
    """Count a repeated weight once where the table shows what it is repeated for, and refuse any other repeated total.

    `records` are the table's rows, in order.
    """
    parts = part_columns(table.frame)
    sizes = size_columns(table.frame)
    classes = [name for name in parts if name not in sizes]
    codes = {f"part {name}": pd.factorize(table.frame[name])[0] for name in parts}
    rows = records[[*_CATCH, "amount"]].assign(**codes)
    of_catch = _distinct(rows, _CATCH)
    is_total = len(of_catch) >= _FEWEST_REPEATS and (of_catch["nunique"] == 1).mean() > _NEARLY_ALL
    apart = [] if is_total else classes  # each sex or category may have a total of its own
    keys = _CATCH + [f"part {name}" for name in apart]
    found = _distinct(rows, keys) if apart else of_catch
    if not is_total and not (sizes and _mostly_repeated(found)):
        return records
    repeats = rows.duplicated([*keys, "amount"]) & (rows["amount"] != 0) & rows["species"].notna()
    differing = [name for name in parts if (repeats & ~rows.duplicated([*keys, "amount", f"part {name}"])).any()]
    varied = found["first"].value_counts(normalize=True).iloc[0] < _MOST  # one weight for all is that of a single fish
    if differing and varied and is_weight:
        each = f"haul, species and {listed(apart)}" if apart else "haul and species"
        table.notes.add(
            f"{amount!r} is a total that is repeated for each {listed(differing)}. It was counted once for each "
            f"{each}, which leaves out {counted(repeats.sum(), 'repeat')} ({table.name_rows(repeats.to_numpy())})."
        )
        return _with_whole_counts(records, rows.groupby([*keys, "amount"], dropna=False).ngroup())[~repeats]
    if is_total or varied:
        cure = "It looks like a total repeated for each length or sex. Keep one row for each haul and species."
        bad = repeats & (rows["amount"] > 0)
        table.refuse(bad, f"{amount!r} repeats for the same haul and species", cure, records["amount"])
    return records


def _distinct(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """For each catch that has several rows with an amount: how many, how many amounts, and the first."""
    weighed = rows[rows["amount"] > 0]
    return weighed[weighed.duplicated(keys, keep=False)].groupby(keys)["amount"].agg(["size", "nunique", "first"])


def _mostly_repeated(found: pd.DataFrame) -> bool:
    """Whether nearly every further row repeats an amount. Some catches have two, having been sorted by size."""
    if len(found) < _FEWEST_REPEATS or (found["nunique"] == 1).mean() <= _MOST:
        return False
    return bool((found["size"] - found["nunique"]).sum() > _NEARLY_ALL * (found["size"] - 1).sum())


def _with_whole_counts(records: pd.DataFrame, catch: pd.Series) -> pd.DataFrame:
    """With the count that goes with each total: a repeated total too, or else the sum of the numbers at length."""
    counts = records["count"].groupby(catch)
    several = counts.count() > 1
    if not several.any() or np.mean(counts.nunique()[several] == 1) > _NEARLY_ALL:
        return records
    return records.assign(count=counts.transform("sum", min_count=1))

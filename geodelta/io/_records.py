"""The records of a catch table: which columns hold the amounts, and what makes them unfit to add up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geodelta._text import counted, spelled
from geodelta.data.measure import find_measure
from geodelta.data.split import count_beside, find_categories
from geodelta.io._totals import without_repeated_totals
from geodelta.io._units import first_units, record_units
from geodelta.io.request import Request
from geodelta.tables import columns, units
from geodelta.tables.categories import CATEGORY
from geodelta.tables.columns import matching
from geodelta.tables.headings import everyday
from geodelta.tables.species import label_species
from geodelta.tables.table import Table
from geodelta.tables.time import TIME
from geodelta.tables.values import amounts
from geodelta.tables.years import read_years


def find_amounts(catch: Table, hauls: Table | None, request: Request) -> tuple[str, str | None]:
    """The column to add up, which is the one that `Survey` would choose, and the column of counts beside it."""
    given = dict(request.survey)
    split_by = find_categories(catch, given.get("category"), request.classes)
    if len(split_by) == 1 and given.get("catch") is None:
        given["catch"] = count_beside(catch, split_by[0])
    counts = matching(catch.frame, columns.COUNT_BESIDE_WEIGHT)
    weights = set(matching(catch.frame, columns.CATCH + columns.CPUE, any_unit=True)) - set(counts)
    names = list(catch.frame.columns)
    source = catch.source
    if weights and given.get("catch") is None:
        names = [name for name in names if name not in counts]
    if hauls is not None:
        totals = matching(hauls.frame, columns.CATCH + columns.CPUE + columns.COUNT_BESIDE_WEIGHT, any_unit=True)
        names += [name for name in hauls.frame.columns if name not in totals and not matching(catch.frame, [name])]
        source += f" with {hauls.source}"
    probe = Table(pd.DataFrame(1, [0], names).assign(**first_units(hauls, catch)), source)
    amount = find_measure(probe, *map(given.get, ("catch", "effort", "catch_unit", "effort_unit", "net_width"))).catch
    amount = columns.find_column(catch.frame, amount, source=catch.source)
    return amount, counts[0] if counts and not _is_count(catch, amount) else None


def haul_years(hauls: Table, request: Request) -> np.ndarray:
    """Each haul's year, or NaN where it has none, which `Survey` goes on to report."""
    name = hauls.find(
        request.survey.get("time"), columns.YEAR, columns.DATE, everyday(hauls.frame, "time"), option="time"
    )
    years = np.full(len(hauls.frame), np.nan)
    if name is not None and hauls.frame[name].notna().any():
        dated = hauls.frame[name].notna().to_numpy()
        years[dated] = read_years(
            Table(hauls.frame.loc[dated, list({name, *matching(hauls.frame, columns.YEAR)})], hauls.source),
            name,
            divided=request.divides_years,
        )
    return years


def without_repeats(table: Table) -> None:
    """Keep one of each set of rows that agree in every column."""
    try:
        repeats = table.frame.duplicated().to_numpy()
    except TypeError:  # cells that hold lists
        return
    if repeats.any():
        rows = table.name_rows(repeats)
        table.notes.add(
            f"Left out {counted(repeats.sum(), 'exact repeat')} of an earlier row of {table.source} ({rows})."
        )
        table.frame = table.frame[~repeats]


def catch_records(
    table: Table,
    haul: np.ndarray,
    years: np.ndarray,
    names: Sequence[str],
    amount: str,
    count: str | None,
    category: str | None,
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """The records as `Catches` keeps them, under their positions in the table, and the species' other names.

    `category` is the column that splits a species' catch, if that is wanted.
    """
    species, aliases = label_species(table.frame, names, table.notes)
    records = pd.DataFrame(
        {
            "haul": haul,
            "species": species.to_numpy(),
            "amount": amounts(table.frame[amount], source=table.source).to_numpy(),
            "count": np.nan if count is None else amounts(table.frame[count], source=table.source).to_numpy(),
            "row": table.frame.index.to_flat_index(),
            TIME: years[haul],
            **record_units(table, amount),
        }
    )
    unnamed = records["species"].isna() & (records["amount"] > 0)
    if unnamed.any():
        rows = table.name_rows(unnamed)
        table.notes.add(f"Left out {counted(unnamed.sum(), 'record')} of {table.source} with no species ({rows}).")
    if category is not None:
        records[CATEGORY] = table.frame[category].array
    once = without_repeated_totals(table, records, amount, is_weight=not _is_count(table, amount))
    if category is not None and len(once) < len(records):
        raise table.error(
            f"{amount!r} is a total that is repeated on several rows of a haul, so it is not split by {category!r}. "
            f"Name the column with each one's own catch with {spelled('catch')}."
        )
    return once.dropna(subset="species"), aliases


def _is_count(table: Table, name: str) -> bool:
    return name in matching(table.frame, columns.COUNT_BESIDE_WEIGHT) or units.split_unit(name)[1].amount == units.COUNT

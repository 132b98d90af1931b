"""A catch table's column of units. It is applied a species at a time, as one may be weighed and another counted."""

from typing import Any

import pandas as pd

from geodelta.data.measure import find_catch_unit
from geodelta.findings import Notes
from geodelta.tables import units
from geodelta.tables.quantities import CATCH_ROLE, mentions_units, read_quantity, unit_column
from geodelta.tables.table import Table
from geodelta.tables.units import Unit


def first_units(*tables: Table | None) -> dict[str, Any]:
    """The first value of each column that may hold units, for choosing columns without reading the rest."""
    frames = [table.frame for table in tables if table is not None]
    found = [frame[name].dropna() for frame in frames for name in frame.columns if mentions_units(name)]
    return {str(values.name): values.iloc[:1].tolist() for values in found if len(values)}


def record_units(table: Table, amount: str) -> dict[str, Any]:
    """Further columns for the records: each one's `unit`, and the `unit_column` that it is from."""
    beside = _beside(table.frame, amount)
    return {} if beside is None else {"unit": table.frame[beside].to_numpy(), "unit_column": beside}


def _beside(frame: pd.DataFrame, amount: str) -> str | None:
    return unit_column(frame, amount, CATCH_ROLE, units.catch_unit_in(amount))


def in_one_unit(
    records: pd.DataFrame, amount: str, given: str | None, source: str, notes: Notes
) -> tuple[pd.DataFrame, str | None]:
    """One species' records in their commonest unit, and the `catch_unit` for their sums."""
    caught = records["amount"] > 0
    if "unit" not in records or not caught.any():
        return records, given
    own = records[caught].set_index("row").rename_axis(None)
    table = Table({amount: own["amount"], own["unit_column"].iloc[0]: own["unit"]}, source)
    quantity = find_catch_unit(table, amount, units.catch_unit(given) if given else Unit())
    converted = records.copy()
    converted.loc[caught, "amount"] = read_quantity(table, quantity)
    notes += table.notes
    weight, per = quantity.unit
    text = f"{weight or ''}/{per}" if per not in (None, units.TOWS) else weight
    return converted, text if quantity.obeyed else given


def without_record_units(hauls: pd.DataFrame, records: pd.DataFrame, amount: str) -> pd.DataFrame:
    """The hauls of a long table keep any column that is constant within each, but its units are spent."""
    beside = _beside(hauls, amount) if "unit" in records else None
    return hauls if beside is None else hauls.drop(columns=beside)

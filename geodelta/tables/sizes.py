"""Finding the lengths and weights in a user's table, with their units."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta._text import spelled
from geodelta.findings import Notes
from geodelta.tables.columns import matching, optional_column
from geodelta.tables.names import words
from geodelta.tables.rows import refuse, table_error
from geodelta.tables.units import CENTIMETRES, GRAMS, SIZE_SPELLINGS, unit_size
from geodelta.tables.values import measured

_FEW_ROWS = 10  # so few counts may rise from row to row by chance


@dataclass(frozen=True)
class Quantity:
    """A kind of measurement: the names that its columns usually have, and the size of each unit in ``standard``."""

    name: str
    stems: tuple[str, ...]
    units: dict[str, float]
    standard: str

    def names(self, stems: Iterable[str] | None = None) -> Iterator[str]:
        """Each stem, alone and followed by each unit."""
        endings = ["", *self.units, *(word for word, unit in SIZE_SPELLINGS.items() if unit in self.units)]
        return (f"{stem}_{ending}".rstrip("_") for ending in endings for stem in stems or self.stems)

    def edge_names(self, *sides: str) -> Iterator[str]:
        pairs = [(stem, side) for stem in self.stems for side in sides]
        return self.names([f"{first}_{second}" for pair in pairs for first, second in (pair, pair[::-1])])

    def unit_of(self, column: object) -> str | None:
        """The unit that ends a column's name."""
        parts = words(column).split("_")
        last = SIZE_SPELLINGS.get(parts[-1], parts[-1])
        if last in self.units and len(parts) > 1:
            return last
        joined = {f"{stem.replace('_', '')}{unit}": unit for stem in self.stems for unit in self.units}
        return joined.get("".join(parts))

    def row_units(self, table: pd.DataFrame, notes: Notes, *, unless_all_alike: bool = False) -> np.ndarray | None:
        """The size of each row's unit in the standard one, if a column states such units."""
        known = self.units | {word: self.units[unit] for word, unit in SIZE_SPELLINGS.items() if unit in self.units}
        own = [f"{stem}_{word}" for stem in (*self.stems, "size") for word in ("unit", "units")]
        for name in [*matching(table, own), *matching(table, ["unit", "units"])]:
            spelt = table[name].astype(object).map(words, na_action="ignore")
            sizes = spelt.map(known).astype(float)
            if sizes.isna().all() or (unless_all_alike and spelt.nunique() == 1):
                continue
            cure = f"Write one of {', '.join(self.units)}."
            refuse(table[name], sizes.isna() & spelt.notna(), f"is no unit of {self.name}", cure)
            notes.add(f"Converted each {self.name} to {self.standard} from its unit in {name!r}.")
            return sizes.fillna(sizes.max() if sizes.nunique() == 1 else np.nan).to_numpy()
        return None

    def read(self, table: pd.DataFrame, column: str, unit: str | None, notes: Notes) -> pd.Series:
        """A column in the standard unit, noting the unit that it was taken to be in."""
        unit = unit or self.unit_of(column)
        if unit:
            notes.add(f"Read {column!r} as {self.name} in {unit}.")
        else:
            cause = f"Read {column!r} as {self.name} in {self.standard}, as it names no unit."
            notes.add(cause, f"If that is wrong, set {spelled(f'{self.name}_unit')}.")
        return measured(table[column], self.name) * unit_size(unit or self.standard, self.units)


LENGTH_TYPES = {"total_length": "total length", "fork_length": "fork length", "standard_length": "standard length"}
LENGTH_TYPES |= {"tl": "total length", "fl": "fork length", "sl": "standard length"}
LENGTH = Quantity("length", ("length", "len", "lngt", "length_class", "lngt_class", *LENGTH_TYPES), CENTIMETRES, "cm")
WEIGHT = Quantity("weight", ("weight", "mass", "wt", "wgt", "body_mass", "body_weight", "ind_wgt"), GRAMS, "g")
LOWER = ("min", "low", "lower", "from")
UPPER = ("max", "high", "upper", "to")


def row_counts(table: pd.DataFrame, given: str | None, usual_names: Iterable[str], notes: Notes) -> pd.Series | None:
    """The column of individuals on each row of a table of sizes, if there is one."""
    name = optional_column(table, given, usual_names, "count")
    if name is None:
        return None
    if not given and len(table) > _FEW_ROWS and table[name].is_unique and table[name].is_monotonic_increasing:
        cause = f"column {name!r} could count individuals or number them."
        raise table_error(table, cause, f'Give --count "{name}" or --count none.')
    notes.add(f"Read {name!r} as the individuals on each row.", "" if given else "To ignore it, give --count none.")
    return table[name]

"""Finding the lengths, weights, counts and species in a user's table, with their units."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pandas as pd

from geodelta._text import listed, spelled
from geodelta.errors import InputError
from geodelta.tables.columns import find_column, matching
from geodelta.tables.rows import numbers
from geodelta.tables.units import words

CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0, "in": 2.54}
GRAMS = {"mg": 0.001, "g": 1.0, "kg": 1000.0, "oz": 28.349523125, "lb": 453.59237}
SPECIES = (
    *("species", "scientific_name", "species_name", "taxon", "common_name"),
    *("aphia_id", "valid_aphia_id", "species_code", "spec_code"),
)
COUNTS = ("count", "counts", "number", "numbers", "frequency", "freq", "abundance", "n")
_SPELT_OUT = {
    **dict.fromkeys(["gram", "grams", "gr"], "g"),
    **dict.fromkeys(["inch", "inches"], "in"),
    **dict.fromkeys(["lbs", "pounds"], "lb"),
    **dict.fromkeys(["kgs", "kilograms"], "kg"),
    **dict.fromkeys(["millimetres", "millimeters"], "mm"),
    **dict.fromkeys(["centimetres", "centimeters"], "cm"),
}


@dataclass(frozen=True)
class Quantity:
    """A kind of measurement: the names that its columns usually have, and the size of each unit in ``standard``."""

    name: str
    stems: tuple[str, ...]
    units: dict[str, float]
    standard: str

    def names(self, stems: Iterable[str] | None = None) -> Iterator[str]:
        """Each stem, alone and followed by each unit."""
        endings = ["", *self.units, *(word for word, unit in _SPELT_OUT.items() if unit in self.units)]
        return (f"{stem}_{ending}".rstrip("_") for ending in endings for stem in stems or self.stems)

    def edge_names(self, *sides: str) -> Iterator[str]:
        pairs = [(stem, side) for stem in self.stems for side in sides]
        return self.names([f"{first}_{second}" for pair in pairs for first, second in (pair, pair[::-1])])

    def unit_of(self, column: object) -> str | None:
        """The unit that ends a column's name."""
        parts = words(column).split("_")
        last = _SPELT_OUT.get(parts[-1], parts[-1])
        if last in self.units and len(parts) > 1:
            return last
        joined = {f"{stem.replace('_', '')}{unit}": unit for stem in self.stems for unit in self.units}
        return joined.get("".join(parts))

    def read(self, table: pd.DataFrame, column: str, unit: str | None, notes: list[str]) -> pd.Series:
        """A column in the standard unit, noting the unit that it was taken to be in."""
        unit, option = unit or self.unit_of(column), spelled(f"{self.name}_unit")
        assumed = f"{self.standard}, as it names no unit. If that is wrong, set {option}"
        notes.append(f"Read {column!r} as {self.name} in {unit or assumed}.")
        return numbers(table[column], self.name) * unit_size(unit or self.standard, self.units)


LENGTH_TYPES = {"total_length": "total length", "fork_length": "fork length", "standard_length": "standard length"}
LENGTH_TYPES |= dict(zip(("tl", "fl", "sl"), list(LENGTH_TYPES.values()), strict=True))
LENGTH = Quantity("length", ("length", "len", "lngt", "length_class", "lngt_class", *LENGTH_TYPES), CENTIMETRES, "cm")
WEIGHT = Quantity("weight", ("weight", "mass", "wt", "wgt", "body_mass", "body_weight", "ind_wgt"), GRAMS, "g")
LOWER, UPPER = ("min", "low", "lower", "from"), ("max", "high", "upper", "to")


def species_columns(table: pd.DataFrame, given: str | None) -> list[str]:
    """Every column that names the species, the best first."""
    if given is not None:
        return [find_column(table, given, source=table.attrs.get("source"))]
    return [name for usual in SPECIES for name in matching(table, [usual])]


def not_found(table: pd.DataFrame, what: str, cure: str) -> InputError:
    source = table.attrs.get("source", "the table")
    return InputError(f"{source}: found no {what}. The columns are {listed(table.columns)}. {cure}")


def unit_size(unit: str, sizes: dict[str, float]) -> float:
    if unit.lower() not in sizes:
        raise InputError(f"The unit {unit!r} is not known. Choose from {', '.join(sizes)}.")
    return sizes[unit.lower()]

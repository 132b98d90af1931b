"""The columns of a table of specimens, by the names that the field's packages and agencies give them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geodelta._text import listed
from geodelta.findings import Notes
from geodelta.tables import sizes
from geodelta.tables.columns import find_column, first_found, matching
from geodelta.tables.names import as_text, words
from geodelta.tables.rows import missing
from geodelta.tables.species import specimen_species
from geodelta.tables.units import SIZE_SPELLINGS

# These are looked for only in a table that has none of the usual names.
_MORE_LENGTHS = ["l", "lt", "lgth", "lngth", "tot_length", "body_length", "fish_length", "ind_length"]
_MORE_LENGTHS += ["mid_length", "mid_lengths", "mean_length"]
_MORE_WEIGHTS = ["w", "wght", "tw", "bw", "ind_wt", "individual_weight", "fish_weight", "wet_weight", "wet_mass"]
_MORE_WEIGHTS += ["whole_weight", "round_weight", "live_weight", "total_weight", "total_wt", "mean_weight", "mean_wt"]
LENGTH = replace(sizes.LENGTH, stems=(*sizes.LENGTH.stems, *_MORE_LENGTHS))
WEIGHT = replace(sizes.WEIGHT, stems=(*sizes.WEIGHT.stems, *_MORE_WEIGHTS))
_USUAL = {"length": sizes.LENGTH, "weight": sizes.WEIGHT}

COUNTS = ("count", "frequency", "freq")
MORE_COUNTS = ["counts", "n_fish", "num_fish", "number_of_fish", "number_at_length", "CANoAtLngt", "NoAtALK"]
COUNTS_OR_NOT = ("n", "number", "num", "no", "numbers")  # among specimens, as likely to be an identifier
_MORE_SPECIES = ("spname", "sp_name", "spp_name", "spp_code", "sciname", "taxa", "fish_species")
_TAGS = [f"{stem}{end}" for stem in ("tag", "pit", "pit_tag", "floy") for end in ("", "_id", "_no", "_number", "_code")]
_FISH = ("fish_id", "individual", "individual_id", "animal_id", "id")
_UNTAGGED = 0.2  # a mark on a larger share of the rows, such as "none" or 0, is no one fish


def size_column(table: pd.DataFrame, quantity: sizes.Quantity, given: str | None, notes: Notes) -> str:
    """Of total, fork and standard length, the one with most values is taken, and total length among equals."""
    usual = matching(table, _USUAL[quantity.name].names())
    types = [length_type_of(name) for name in usual]
    if not given and len(usual) > 1 and all(types) and len(set(types)) == len(types):
        best = max(usual, key=lambda name: ((~missing(table[name])).sum(), length_type_of(name) == "total length"))
        notes.add(f"Of the lengths {listed(usual)}, used {best!r}.", "Choose another with --length.")
        return best
    choices = (_USUAL[quantity.name].names(), quantity.names(), _bare_units(quantity))
    found = first_found(table, given, *choices, option=quantity.name)
    return found or find_column(table, None, quantity.names(), option=quantity.name)


def unit_in_heading(quantity: sizes.Quantity, name: str) -> str | None:
    alone = words(name)
    return SIZE_SPELLINGS.get(alone, alone) if alone in _bare_units(quantity) else quantity.unit_of(name)


def length_type_of(column: object) -> str | None:
    """The kind of length that starts a column's name."""
    start = f"{words(column)}_"
    return next((name for stem, name in sizes.LENGTH_TYPES.items() if start.startswith(f"{stem}_")), None)


def species_columns(table: pd.DataFrame, given: str | None) -> list[str]:
    found = specimen_species(table, given) or matching(table, _MORE_SPECIES)
    return [name for name in found if given or table[name].notna().any()]


def tagged_fish(table: pd.DataFrame) -> np.ndarray | None:
    """A number for each fish, if a column of tags shows that some were caught again."""
    for name in [*matching(table, _TAGS), *matching(table, _FISH)][:1]:
        tags = as_text(table[name])
        tags = tags.mask(tags.map(tags.value_counts()) > _UNTAGGED * len(tags))
        if tags.dropna().duplicated().any():
            codes = pd.factorize(tags)[0]
            return np.where(codes < 0, -1 - np.arange(len(codes)), codes)
    return None


def _bare_units(quantity: sizes.Quantity) -> list[str]:
    """Headings such as "inches" and "kg". A single letter, or "in", could be anything."""
    spelt = [word for word, unit in SIZE_SPELLINGS.items() if unit in quantity.units]
    return [unit for unit in (*quantity.units, *spelt) if len(unit) > 1 and unit != "in"]

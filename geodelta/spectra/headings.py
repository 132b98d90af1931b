"""The headings under which size spectra's data are kept, those of sizeSpectra, sizeSpectraFit and mizer among them."""

import numpy as np
import pandas as pd

from geodelta._text import listed, spelled
from geodelta.findings import Notes
from geodelta.spectra.rounding import find_grid
from geodelta.tables.columns import CONTEXT, FREQUENCY, HAUL, POSITION, STRATUM, YEAR, first_found, matching
from geodelta.tables.names import normalise
from geodelta.tables.rows import table_error
from geodelta.tables.sizes import LENGTH, LOWER, UPPER, WEIGHT, Quantity
from geodelta.tables.species import specimen_species
from geodelta.tables.units import COUNT, split_unit

RATES = ("number_per_hour", "cpue_number_per_hour", "number_per_km2", "cpue")
MIDDLE = ("mid", "midpoint", "middle", "centre", "center")
PARAMETERS = (("a", "b"), ("lw_a", "lw_b"), ("a_lw", "b_lw"), ("alpha", "beta"))
PER_SIZE = "number_per_g"  # what mizer's numbers are called here, since they are densities in mass
_OF_A_CLASS = ("bin_count", "number_at_length", "numlen", "hl_no_at_lngt")
_OTHER_COUNTS = ("individuals", "n_individuals", "n_fish", "number_of_fish", "number_of_individuals")
_DENSITIES = ("density", "weighted_number", "bin_count_norm", "percent", "proportion", PER_SIZE)
_NO_COUNTS = (*CONTEXT, *HAUL, *POSITION, "id", "age", "sex", "maturity", "depth", "depth_m", "temperature", "site")
_NO_COUNTS += tuple(name for pair in PARAMETERS for name in pair)
_MIZER_WIDTHS = ("dl", "dw")
_LEAST_CLASSES = 6  # fewer individuals may have evenly spaced sizes by chance
_POOLED = {
    "years": YEAR,
    "strata": STRATUM,
    "surveys": ("survey",),
    "gears": ("gear",),
    "quarters": ("quarter",),
    "seasons": ("season",),
    "sites": ("site", "site_id"),
}


def lengths() -> list[str]:
    return [*LENGTH.names(), *LENGTH.names(["lngt_clas", "length_bin", "individual_total_length"])]


def sizes() -> list[list[str]]:
    """The names of a column of sizes, the best first."""
    plain = ["size", "body_size", "size_class"]
    masses = WEIGHT.names(["w", "weight_class", "mass_class", "dry_weight", "dry_mass"])
    return [list(WEIGHT.names()), [*WEIGHT.names(plain), *LENGTH.names(plain)], list(masses), lengths()]


def edges(quantity: Quantity, sides: tuple[str, ...]) -> list[str]:
    """Such as length_min, length_bin_min and Lmin."""
    short = [f"{quantity.name[0]}_{side}" for side in sides]
    return [*quantity.edge_names(*sides, *(f"bin_{side}" for side in sides)), *quantity.names(short)]


def any_edges(sides: tuple[str, ...]) -> list[list[str]]:
    plain = [f"{stem}{side}" for stem in ("", "bin_", "size_") for side in sides]
    return [edges(WEIGHT, sides), list(WEIGHT.names(plain)), edges(LENGTH, sides), list(LENGTH.names(plain))]


def is_length(heading: object) -> bool:
    named = normalise(heading) in map(normalise, [*lengths(), *edges(LENGTH, LOWER)])
    return bool(named or LENGTH.unit_of(heading)) or "length" in str(heading).lower()


def could_count(table: pd.DataFrame) -> list[str]:
    """The columns of numbers whose headings give them no other meaning."""
    known = {*size_columns(table), *specimen_species(table, None), *matching(table, _NO_COUNTS, any_unit=True)}
    return [name for name in table.select_dtypes("number") if name not in known]


def size_columns(table: pd.DataFrame) -> list[str]:
    """Every column that gives a size, an edge or a width."""
    choices = [*sizes(), *any_edges(LOWER), *any_edges(UPPER), *any_edges(MIDDLE), widths(LENGTH), widths(WEIGHT)]
    return matching(table, [name for names in choices for name in names])


def widths(quantity: Quantity) -> list[str]:
    own = ["dl", "width", "length_resolution"] if quantity is LENGTH else ["dw"]
    return list(quantity.names(["class_width", "bin_width", *own]))


def count_column(table: pd.DataFrame) -> str | None:
    """The column that holds the numbers of individuals, by its heading."""
    table = table.head(0).drop(columns=[name for name in table if _counts_effort(name)])
    rates = [name for name in table if split_unit(name)[1].amount == COUNT and split_unit(name)[1].effort]
    choices = [_OF_A_CLASS, *([rate] for rate in RATES), FREQUENCY, _OTHER_COUNTS, rates, _DENSITIES]
    if matching(table, _MIZER_WIDTHS):
        choices.append(["catch"])
    plain = first_found(table, None, _OF_A_CLASS, option="count")
    return plain or first_found(table, None, *choices, option="count", any_unit=True)


def _counts_effort(heading: object) -> bool:
    """Such as n_hauls."""
    stem, unit = split_unit(heading)
    return stem in ("n", "number") and bool(unit.effort) and not unit.amount


def lists_classes(size: pd.Series) -> bool:
    """Whether each size comes once, in order and in even steps, as in a frequency table and in no sample."""
    values = pd.to_numeric(size, errors="coerce").dropna().to_numpy(dtype=float)
    values = values[np.isfinite(values) & (values > 0)]
    if len(values) < _LEAST_CLASSES or not (np.diff(values) > 0).all():
        return False
    return find_grid(values, np.ones(len(values))) is not None


def refuse_uncounted(table: pd.DataFrame, size: str, labels: list[str]) -> None:
    """A frequency table whose counts have no usual heading would be read as one individual of each size."""
    others = [name for name in could_count(table) if name != size]
    parts = [table[size]] if not labels else [part for _, part in table[size].groupby([table[n] for n in labels])]
    if others and sum(len(part) for part in parts if lists_classes(part)) > len(table) / 2:
        cause = f"{size!r} lists each size once, as a frequency table does, but found no column of counts."
        cure = f"It may be {listed(others, 5)}. Name it with {spelled('count')}, or give none for one a row."
        raise table_error(table, cause, cure)


def note_pooled(table: pd.DataFrame, groups: list[str], notes: Notes, *, species: bool) -> None:
    """Say what one spectrum holds several of."""
    found = {kind: matching(table, names) for kind, names in _POOLED.items()}
    if species:
        found["species"] = specimen_species(table, None)
    for kind, names in found.items():
        if not names or set(names) & set(groups):
            continue
        column = table[names[0]]
        within = column.groupby([table[name] for name in groups]).nunique().max() if groups else column.nunique()
        if within > 1:
            notes.add(f"Pooled {column.nunique():,} {kind}.", f'For a spectrum of each, give --by "{names[0]}".')

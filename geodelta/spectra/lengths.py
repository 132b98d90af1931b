"""Spectra of body mass from numbers at length: each species' length class becomes a bin of mass."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geodelta._checks import check_positive_if_given
from geodelta._text import listed, spelled
from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.spectra._parameters import Parameters, row_parameters
from geodelta.spectra.estimator import UNBIASED, SpectrumEstimator
from geodelta.spectra.fitting import check_order
from geodelta.spectra.groups import Spectra
from geodelta.spectra.masses import mass_bins
from geodelta.tables.columns import FREQUENCY, YEAR, find_columns, first_found, matching, not_found
from geodelta.tables.frames import as_pandas
from geodelta.tables.rows import sift, too_few, unusable
from geodelta.tables.sizes import LENGTH, LOWER, UPPER
from geodelta.tables.species import specimen_species
from geodelta.tables.values import measured
from geodelta.weight_length import Relationship

if TYPE_CHECKING:
    from geodelta.io.agencies.datras.reader import DatrasSurveys

RATES = ("number_per_hour", "cpue_number_per_hour", "number_per_km2", "cpue")
_LONGEST_CM = 600  # a longer fish in a column with no unit was measured in mm
_WELL_SAMPLED = 10  # distinct lengths, enough for a species to show its own class width


def from_lengths(
    numbers_at_length: pd.DataFrame | DatrasSurveys,
    parameters: Parameters = None,
    *,
    by: str | Sequence[str] | None = None,
    species: str | None = None,
    length: str | None = None,
    count: str | None = None,
    length_unit: str | None = None,
    width_cm: float | None = None,
    xmin: float | None = None,
    xmax: float | None = None,
    bound_rule: str = UNBIASED,
    level: float = 0.95,
) -> Spectra:
    """Yearly spectra of mass in grams, from a table of numbers at length or from `geodelta.io.read_datras`.

    ``parameters`` gives each species' a and b, in g and cm: a table, a mapping, one relationship for all, or
    the result of `weight_length.fit_groups` or `screen`. Without it, the table's own ``a`` and ``b`` are used.
    ``by``, ``species``, ``length`` (the lower edge of each class) and ``count`` name columns, which are otherwise found
    by their usual names. Rates from several hauls are averaged. The result's ``notes`` say what was used and left out.

    >>> table = pd.DataFrame({"year": 2020, "species": "cod", "length_cm": [10, 20, 30], "number": [875, 88, 22]})
    >>> round(from_lengths(table, {"cod": (0.01, 3)}, width_cm=10)[2020].b, 1)
    -2.0
    """
    check_positive_if_given(width_cm=width_cm)
    estimator = SpectrumEstimator(xmin, xmax, level, bound_rule=bound_rule)
    table, hauls = _tables(numbers_at_length)
    notes = Notes(() if hauls is None else numbers_at_length.notes)
    names = specimen_species(table, species, needed=not isinstance(parameters, Relationship | None))
    groups = _groups(table, by)
    low, high = _classes(table, names, length, length_unit, width_cm, notes)
    counts = _counts(table, count, groups, hauls, notes)
    found = row_parameters(table, parameters, names)
    lacking = found.isna().any(axis=1)
    if lacking.any():
        notes.add(_lacking_note(table[names], counts.where(counts.between(0, np.inf, "left"), 0), lacking))
    rows = found.assign(low=low, high=high, count=counts, position=np.arange(len(table)))
    rows, excluded = sift(rows, unusable(low, "length", zero_allowed=True) | {"no weight–length parameters": lacking})
    if rows.empty:
        raise too_few(" ".join(["No row has both a length and its species' parameters.", *notes[-1:]]), excluded)
    check_order(rows)
    bins = mass_bins(rows["low"], rows["high"], rows["a"], rows["b"], xmin, xmax).assign(count=rows["count"].to_numpy())
    spectra = Spectra(bins, groups.iloc[rows["position"]], estimator.fit_bins)
    spectra.excluded.update(excluded)
    spectra._preparation = tuple(notes)
    return spectra


def _tables(source: pd.DataFrame | DatrasSurveys) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    source = as_pandas(source)
    if isinstance(source, pd.DataFrame):
        return source, None
    if not hasattr(source, "lengths"):
        raise InputError(
            f"Numbers at length must be a DataFrame, not a {type(source).__name__}. "
            "Read a file with gd.io.read_table or gd.io.read_datras."
        )
    extra = source.hauls.set_index("haul").drop(columns=source.lengths.columns, errors="ignore")
    return source.lengths.join(extra, on="haul"), source.hauls


def _groups(table: pd.DataFrame, by: str | Sequence[str] | None) -> pd.DataFrame:
    names = find_columns(table, first_found(table, None, YEAR, option="by") if by is None else by)
    return table[names] if names else pd.DataFrame({"group": "all"}, index=table.index)


def _classes(
    table: pd.DataFrame, species: list[str], length: str | None, unit: str | None, width_cm: float | None, notes: Notes
) -> tuple[pd.Series, pd.Series]:
    """The edges of each length class, in centimetres."""
    name = first_found(table, length, LENGTH.edge_names(*LOWER), LENGTH.names(), option="length")
    if name is None:
        raise not_found(table, "length column, such as 'length_cm'", f"Name it with {spelled('length')}.")
    low = LENGTH.read(table, name, unit, notes)
    unit = unit or LENGTH.unit_of(name)
    if not unit and low.max() > _LONGEST_CM:
        raise InputError(f"Column {name!r} reaches {low.max():g}, too long for cm. Set {spelled('length_unit', 'mm')}.")
    if width_cm is not None:
        return low, low + width_cm
    if upper := first_found(table, None, LENGTH.edge_names(*UPPER), option="width_cm"):
        return low, LENGTH.read(table, upper, LENGTH.unit_of(upper) or unit, Notes())
    if width := first_found(table, None, LENGTH.names(["width", "class_width", "bin_width"]), option="width_cm"):
        return low, low + LENGTH.read(table, width, LENGTH.unit_of(width) or unit, Notes())
    return low, low + _spacing(low, table[species[0]].to_numpy() if species else np.zeros(len(low)), notes)


def _spacing(low: pd.Series, species: np.ndarray, notes: Notes) -> np.ndarray:
    """Each species' smallest step between lengths. A rarely caught species gets the most usual step."""
    lengths = low.where(low >= 0).round(6).groupby(species)
    steps = lengths.agg(lambda values: values.drop_duplicates().sort_values().diff().min()).round(6)
    known = steps[lengths.nunique() >= _WELL_SAMPLED]
    usual = known.mode().max() if len(known) else steps.min()
    if np.isnan(usual):
        raise InputError(f"No species has two lengths to show how wide a class is. Set {spelled('width_cm')}.")
    widths = pd.Series(species).map(known).fillna(usual).to_numpy(dtype=float)
    found = " or ".join(f"{width:g}" for width in np.unique(widths))
    notes.add(
        f"Took each length as the lower edge of a class {found} cm wide, from their spacing.",
        f"If that is wrong, set {spelled('width_cm')}.",
    )
    return widths


def _counts(
    table: pd.DataFrame, count: str | None, groups: pd.DataFrame, hauls: pd.DataFrame | None, notes: Notes
) -> pd.Series:
    name = first_found(table, count, *([rate] for rate in RATES), FREQUENCY, option="count", any_unit=True)
    if name is None:
        notes.add("Found no column of counts, so each row is one fish.", f"If there is one, set {spelled('count')}.")
        return pd.Series(1.0, index=table.index)
    counts = measured(table[name], "count")
    haul = matching(table, ["haul", "haul_id"])
    if not haul or not matching(table[[name]], RATES, any_unit=True):
        notes.add(f"Counted {name!r}.")
        return counts
    notes.add(f"Counted {name!r}, averaged over hauls.")
    return counts / _hauls_in_group(table[haul[0]], groups, hauls)


def _hauls_in_group(haul: pd.Series, groups: pd.DataFrame, hauls: pd.DataFrame | None) -> np.ndarray:
    """For each row, the hauls made in its group. Only a table of hauls knows of those that caught nothing."""
    shared = [name for name in groups if hauls is None or name in hauls]
    if hauls is None:
        keys = [groups[name].to_numpy() for name in shared]
        return haul.groupby(keys).transform("nunique").to_numpy(dtype=float)
    if not shared:
        return np.full(len(haul), len(hauls))
    return groups[shared].merge(hauls.value_counts(shared).reset_index(), how="left").iloc[:, -1].to_numpy(dtype=float)


def _lacking_note(species: pd.DataFrame, counts: pd.Series, lacking: pd.Series) -> str:
    share = f"{counts[lacking].sum() / (counts.sum() or 1):.1%} of the individuals have no weight–length parameters"
    if species.columns.empty:
        return f"{share}."
    largest = counts[lacking].groupby(species.iloc[:, 0][lacking].to_numpy()).sum().sort_values(ascending=False)
    return f"{share}, most of them {listed(largest.index, 5)}."

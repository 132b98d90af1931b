"""Spectra of body mass from numbers at length: each species' length class becomes a bin of mass."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geodelta._text import listed, spelled
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes, warnings_in
from geodelta.spectra import headings
from geodelta.spectra._parameters import Parameters, row_parameters, scale_doubts
from geodelta.spectra.counts import Counted
from geodelta.spectra.estimator import LowerBound, SpectrumEstimator
from geodelta.spectra.fitting import check_order
from geodelta.spectra.groups import Spectra
from geodelta.spectra.layouts import stacked
from geodelta.spectra.length_classes import LengthClasses, unit_doubts
from geodelta.spectra.masses import mass_bins
from geodelta.spectra.spectrum import Spectrum
from geodelta.spectra.within import UNBIASED
from geodelta.tables.columns import YEAR, find_columns, first_found, matching, optional_column
from geodelta.tables.frames import as_pandas
from geodelta.tables.rows import sift, too_few, unusable
from geodelta.tables.species import specimen_species
from geodelta.tables.values import measured
from geodelta.weight_length import Relationship

if TYPE_CHECKING:
    from geodelta.io.agencies.datras.reader import DatrasSurveys

_MUCH_LACKING = 0.25  # of the individuals; without so many, the spectrum is not that of the community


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
    resolution: float | None = None,
    xmin: LowerBound = None,
    xmax: float | None = None,
    bound_rule: str = UNBIASED,
    level: float = 0.95,
) -> Spectra:
    """Yearly spectra of mass in grams, from a table of numbers at length or from `geodelta.io.read_datras`.

    ``parameters`` gives each species' a and b, in g and cm: a table, a mapping, one relationship for all, or
    the result of `weight_length.fit_groups` or `screen`. Without it, the table's own ``a`` and ``b`` are used.
    ``by``, ``species``, ``length`` (the lower edge of each class) and ``count`` name columns, which are otherwise found
    by their usual names. Rates from several hauls are averaged. The result's ``notes`` say what was used and left out.
    With ``resolution``, lengths were rounded to the nearest this, in their own unit. ``xmin`` and ``xmax`` are grams,
    and with ``bound_rule`` are as in `fit_bins`.

    >>> table = pd.DataFrame({"year": 2020, "species": "cod", "length_cm": [10, 20, 30], "number": [875, 88, 22]})
    >>> round(from_lengths(table, {"cod": (0.01, 3)}, width_cm=10)[2020].b, 1)
    -2.0
    """
    classes = LengthClasses(length, length_unit, width_cm, resolution)
    estimator = SpectrumEstimator(xmin, xmax, level, bound_rule=bound_rule)
    table, hauls = _tables(numbers_at_length)
    notes = Notes(() if hauls is None else numbers_at_length.notes)
    columns: list[str] = []
    if hauls is None and length is None:
        table, columns = stacked(table, notes, species=True, counted=count is not None)
    names = specimen_species(table, species, needed=not isinstance(parameters, Relationship | None))
    groups = _groups(table, by, columns)
    headings.note_pooled(table, list(groups), notes, species=False)
    if isinstance(parameters, Relationship) and names and table[names[0]].nunique() > 1:
        notes.add(f"Used one weight–length relationship for all {table[names[0]].nunique():,} species.")
    keys = pd.DataFrame({"_species": pd.factorize(table[names[0]])[0] if names else 0}, index=table.index)
    low, high, unit_known = classes.read(table, pd.concat([keys, groups], axis=1), notes)
    if count is None and headings.count_column(table) is None:
        headings.refuse_uncounted(table, str(classes.column(table)), [*matching(table, YEAR), *names[:1]])
    counts = _counts(table, count, groups, hauls, notes)
    found = row_parameters(table, parameters, names)
    lacking = found.isna().any(axis=1)
    if lacking.any():
        notes.append(_lacking_note(table[names], counts.where(counts.between(0, np.inf, "left"), 0), lacking))
    rows = found.assign(low=low, high=high, count=counts, position=np.arange(len(table)))
    unmeasured = unusable(low if resolution is None else high, "length", zero_allowed=True)
    rows, excluded = sift(rows, unmeasured | {"no weight–length parameters": lacking})
    if rows.empty:
        raise too_few(" ".join(["No row has both a length and its species' parameters.", *notes[-1:]]), excluded)
    check_order(rows)
    rows = rows.reset_index(drop=True)
    notes += scale_doubts(rows) + ([] if unit_known else unit_doubts(_bins(rows, None, None)))
    estimator = replace(estimator, counted=Counted.of(counts), doubts=tuple(warnings_in(notes)))

    def fit(group: pd.DataFrame) -> Spectrum:
        bound = estimator.lower_bound(_bins(group, None, None))
        return estimator.fit_bins(_bins(group, bound, xmax))

    spectra = Spectra(rows, groups.iloc[rows["position"]], fit)
    spectra.excluded.update(excluded)
    spectra._preparation = tuple(note for note in notes if note.level != "warning")
    return spectra._announced()


def _bins(rows: pd.DataFrame, xmin: float | None, xmax: float | None) -> pd.DataFrame:
    bins = mass_bins(rows["low"], rows["high"], rows["a"], rows["b"], xmin, xmax)
    return bins.assign(count=rows["count"].to_numpy())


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


def _groups(table: pd.DataFrame, by: str | Sequence[str] | None, columns: list[str]) -> pd.DataFrame:
    names = find_columns(table, first_found(table, None, YEAR, option="by") if by is None else by)
    if by is None:
        names = list(dict.fromkeys([*names, *columns]))
    return table[names] if names else pd.DataFrame({"group": "all"}, index=table.index)


def _counts(
    table: pd.DataFrame, count: str | None, groups: pd.DataFrame, hauls: pd.DataFrame | None, notes: Notes
) -> pd.Series:
    name = headings.count_column(table) if count is None else optional_column(table, count, (), "count")
    if name is None and count is not None:
        return pd.Series(1.0, index=table.index)
    if name is None:
        notes.add("Found no column of counts, so each row is one fish.", f"If there is one, set {spelled('count')}.")
        return pd.Series(1.0, index=table.index)
    counts = measured(table[name], "count")
    haul = matching(table, ["haul", "haul_id"])
    if not haul or not matching(table[[name]], headings.RATES, any_unit=True):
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


def _lacking_note(species: pd.DataFrame, counts: pd.Series, lacking: pd.Series) -> Finding:
    share = counts[lacking].sum() / (counts.sum() or 1)
    cause = f"{share:.1%} of the individuals have no weight–length parameters"
    if not species.columns.empty:
        largest = counts[lacking].groupby(species.iloc[:, 0][lacking].to_numpy()).sum().sort_values(ascending=False)
        cause += f", most of them {listed(largest.index, 5)}"
    if share > _MUCH_LACKING:
        return Finding(f"{cause}.", "Add theirs, or leave out their rows if you mean to.", "warning")
    return Finding(f"{cause}.")

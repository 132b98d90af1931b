"""Taylor's law from raw samples: a mean and a variance for each site, each time, or each group of the user's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from geodelta._text import listed, spelled
from geodelta.errors import InputError, say_doubts
from geodelta.findings import Finding, Notes, warnings_in
from geodelta.tables.names import OneOrSeveral, as_list, spelling
from geodelta.tables.rows import exclusion_notes, sift, too_few
from geodelta.tables.values import amounts
from geodelta.taylor.law import RESULT_COLUMNS, Law, fit_pairs
from geodelta.taylor.preparing import SampleTable, read_samples
from geodelta.taylor.repeats import find_repeats, mixed_column, pooled_note
from geodelta.taylor.roles import group_codes, is_constant

ROUNDING_CV = 1e-13  # equal values can round apart, and their variance would be a wild point on a log scale
_KEPT_APART = 0.5  # of the samples must stay in groups that are large enough, for visits to be points of their own


def temporal(
    frame: pd.DataFrame,
    value: str | None = None,
    *,
    site: OneOrSeveral = "site",
    effort: str | None = None,
    frequency: str | None = None,
    fill_zeros: bool | None = None,
    min_samples: int = 15,
    min_groups: int = 5,
    level: float = 0.95,
) -> Law:
    """The temporal law: one point a site, from its samples at different times. See ``grouped`` for the options."""
    keys = _keys(site)
    samples = read_samples(frame, value, effort=effort, site=keys, frequency=frequency, fill_zeros=fill_zeros)
    return _said(sample_law(samples, "temporal", keys, min_samples=min_samples, min_groups=min_groups, level=level))


def spatial(
    frame: pd.DataFrame,
    value: str | None = None,
    *,
    time: OneOrSeveral = "year",
    effort: str | None = None,
    frequency: str | None = None,
    fill_zeros: bool | None = None,
    min_samples: int = 15,
    min_groups: int = 5,
    level: float = 0.95,
) -> Law:
    """The spatial law: one point a time, from its samples at different sites. See ``grouped`` for the options.

    If sites are visited again within a time, and a column such as ``month`` says when, each visit is a point.
    """
    keys = _keys(time)
    samples = read_samples(frame, value, effort=effort, time=keys, frequency=frequency, fill_zeros=fill_zeros)
    return _said(sample_law(samples, "spatial", keys, min_samples=min_samples, min_groups=min_groups, level=level))


def grouped(
    frame: pd.DataFrame,
    value: str | None = None,
    *,
    groups: OneOrSeveral,
    effort: str | None = None,
    frequency: str | None = None,
    fill_zeros: bool | None = None,
    min_samples: int = 15,
    min_groups: int = 5,
    level: float = 0.95,
) -> Law:
    """The law with one point for each combination of the ``groups`` columns.

    ``frame`` has a row for each sample. ``value`` is divided by ``effort``, if that is given. With no ``value``, a
    column with a usual name is taken, or else the table is read as wide. A group needs ``min_samples`` samples, and a
    mean and a variance above 0. Columns that are constant within every group are kept in the result's ``points``.

    ``frequency`` names the column that says how many samples a row stands for, or is ``"none"``. By default, that of a
    frequency table is found. A list of several species gets a zero wherever a sample lacks one. ``fill_zeros=False``
    prevents that, and ``True`` also gives one species a zero wherever a site has no row at some time.

    >>> nets = pd.DataFrame({"mesh": [38, 38, 51, 51, 64, 64], "fish": [0, 2, 2, 6, 12, 20]})
    >>> round(grouped(nets, "fish", groups="mesh", min_samples=2, min_groups=3).slope, 6)
    1.0
    """
    keys = _keys(groups)
    samples = read_samples(frame, value, effort=effort, groups=keys, frequency=frequency, fill_zeros=fill_zeros)
    return _said(sample_law(samples, "grouped", keys, min_samples=min_samples, min_groups=min_groups, level=level))


def sample_law(samples: SampleTable, kind: str, keys: list[str], *, min_samples: int, **rules: Any) -> Law:
    """The law with a point for each combination of ``keys``. Its doubts are in its notes, and are not yet raised."""
    pairs, notes = _moments(samples, keys)
    rows = samples.frame[samples.frame[samples.value].notna().to_numpy()]
    if mixed := mixed_column(rows, samples.value, keys):
        found = rows[mixed].dropna().unique()
        cause = f"The {kind} law pools more than one {mixed!r} in a variance: {listed(found, 3)}."
        apart = spelled("by", mixed, python=f"grouped(groups={[*keys, mixed]})")
        notes.warn(cause, f"Keep one, or keep them apart with {apart}.")
    cell = [*samples.site, *samples.time, *keys, *([mixed] if mixed else [])]
    can_repeat = samples.site and samples.time and not samples.frequency
    if can_repeat and (repeats := find_repeats(rows, cell, [samples.value, samples.effort])):
        if kind == "spatial" and repeats.matter and repeats.visits:
            visits, _ = _moments(samples, keys + repeats.visits)
            if _in_large(visits, min_samples) >= _KEPT_APART * _in_large(pairs, min_samples):
                cause = f"As {repeats}, the spatial law has a point for each {listed(keys + repeats.visits)}."
                pooling = spelled("group", ",".join(keys), python=f"grouped(groups={keys})")
                said = (*samples.notes, Finding(cause, f"To pool the visits, use {pooling}."))
                by_visit = replace(samples, notes=said)
                return sample_law(by_visit, kind, keys + repeats.visits, min_samples=min_samples, **rules)
        times = group_codes(rows, samples.time).groupby(group_codes(rows, keys).to_numpy()).nunique()
        notes.append(pooled_note(repeats, kind, times.median() < min_samples))
    return fit_pairs(pairs, kind=kind, notes=notes, min_samples=min_samples, **rules)


def usable_samples(samples: SampleTable, keys: Sequence[str]) -> tuple[pd.DataFrame, Notes]:
    """Each usable row's ``value``, ``effort`` and ``frequency``, under its position, and the notes so far."""
    frame = samples.frame
    table = pd.DataFrame({"value": frame[samples.value].to_numpy(), "effort": 1.0, "frequency": 1.0})
    gaps = {f"no {samples.value}": table["value"].isna()}
    if samples.effort is not None:
        table["effort"] = frame[samples.effort].to_numpy()
        gaps[f"no {samples.effort}"] = ~(table["effort"] > 0)
    if samples.frequency is not None:
        table["frequency"] = amounts(frame[samples.frequency]).to_numpy()
        gaps[f"no {samples.frequency}"] = table["frequency"].isna()
    table, excluded = sift(table, gaps | {f"no {key}": frame[key].isna() for key in keys})
    table = table[table["frequency"] > 0]
    if table.empty:
        raise too_few(f"No row has a usable {samples.value!r}. Check the table and the column names.", excluded)
    notes = Notes([*samples.notes, *exclusion_notes(excluded)])
    for key in keys:
        _warn_of_lookalikes(frame[key], notes)
    return table, notes


def _warn_of_lookalikes(labels: pd.Series, notes: Notes) -> None:
    """Of the first two labels that may be one, typed in two ways."""
    seen: dict[str, str] = {}
    for label in labels.dropna().unique():
        if isinstance(label, str) and seen.setdefault(spelling(label), label) != label:
            cause = f"{labels.name} {seen[spelling(label)]!r} and {label!r} are kept apart."
            notes.warn(cause, "If they are one, spell them alike.")
            return


def _moments(samples: SampleTable, keys: list[str]) -> tuple[pd.DataFrame, Notes]:
    """Each group's labels, size, mean and variance (with n − 1), and notes on the rows left out."""
    table, notes = usable_samples(samples, _keys(keys))
    rows = samples.frame.reset_index(drop=True).loc[table.index]
    codes = rows.groupby(keys, observed=True).ngroup()
    density = table["value"] / table["effort"]
    n = table["frequency"].groupby(codes).sum()
    mean = (density * table["frequency"]).groupby(codes).sum() / n
    squares = ((density - codes.map(mean)) ** 2 * table["frequency"]).groupby(codes).sum()
    pairs = pd.DataFrame({"n": n.astype(int), "mean": mean, "variance": squares / (n - 1).where(n > 1)})
    pairs.loc[pairs["variance"] < (ROUNDING_CV * pairs["mean"]) ** 2, "variance"] = 0.0
    used = [*keys, samples.value, samples.effort, samples.frequency, *RESULT_COLUMNS]
    kept = [name for name, values in rows.items() if name not in used and is_constant(values, codes)]
    labels = rows[keys + kept].set_index(codes)
    return pd.concat([labels[~labels.index.duplicated()].sort_index(), pairs], axis=1).reset_index(drop=True), notes


def _in_large(pairs: pd.DataFrame, min_samples: int) -> int:
    return int(pairs["n"][pairs["n"] >= min_samples].sum())


def _keys(given: OneOrSeveral) -> list[str]:
    keys = as_list(given)
    if not keys:
        raise InputError("No grouping column was given. Name those that tell one group from another, such as 'year'.")
    for key in keys:
        if key in RESULT_COLUMNS:
            raise InputError(f"A grouping column is named {key!r}, as a column of the result is. Rename it.")
    return keys


def _said(law: Law) -> Law:
    say_doubts(warnings_in(law.notes))
    return law

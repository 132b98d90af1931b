"""Taylor's laws from a file's table, whose columns are found by their usual names and reported in the notes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from geodelta._text import listed
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes, warnings_in
from geodelta.stats.summary import marked
from geodelta.tables.columns import YEAR, find_column, find_columns, matching, optional_column
from geodelta.tables.names import as_list
from geodelta.tables.rows import refuse
from geodelta.tables.values import amounts, numbers
from geodelta.tables.where import select
from geodelta.taylor import codes, roles
from geodelta.taylor.law import Law, fit
from geodelta.taylor.preparing import SampleTable, find_values, prepare
from geodelta.taylor.repeats import mixed_column
from geodelta.taylor.samples import sample_law
from geodelta.taylor.tallies import FREQUENCY

_VARIANCE = ("variance", "var")
_SD = ("sd", "stdev", "std", "std_dev", "standard_deviation")
_MEAN = ("mean", "average")
_LARGEST_LOG = 100  # a larger logarithm is a plain number, and 10 to its power would overflow
_SHARED = 0.05  # of the rows: a place at which more share a time is a region, and no site


def holds_moments(table: pd.DataFrame) -> bool:
    variance, sd, mean = (matching(table, names, any_unit=True) for names in (_VARIANCE, _SD, _MEAN))
    return bool(variance or (sd and mean))


def moment_law(
    table: pd.DataFrame, notes: Notes, mean: str | None, variance: str | None, n: str | None, log10: bool, **rules: Any
) -> Law:
    """The law of a table with a row for each group. ``rules`` go to `fit`."""
    mean = find_column(table, mean, _MEAN, option="mean", any_unit=True)
    usual = _VARIANCE if matching(table, _VARIANCE, any_unit=True) else (*_VARIANCE, *_SD)
    variance = find_column(table, variance, usual, option="variance", any_unit=True)
    n = optional_column(table, n, ["n", "samples", "sample_size"], "n", any_unit=True)
    notes.add(f"Used {mean!r} and {variance!r}" + (f", from {n!r} samples each." if n else "."))
    means, variances = (_unlogged(numbers(table[name]), log10) for name in (mean, variance))
    if variance in matching(table, _SD, any_unit=True):
        notes.add(f"The variance is the square of {variance!r}.")
        variances = amounts(variances) ** 2
    return fit(means, variances, n=table[n] if n else None, groups=table, **rules)


def _unlogged(values: pd.Series, log10: bool) -> pd.Series:
    if log10:
        refuse(values, values.abs() > _LARGEST_LOG, "is too large for a logarithm", "Leave out --log10.")
        return 10**values
    if str(values.name).lower().startswith("log10"):
        raise InputError(f"{values.name!r} is named as a logarithm. If it is one, add --log10; if not, rename it.")
    return values


@dataclass(frozen=True)
class Asked:
    """What the command's flags say of a file of samples. A column that is None is found, and "none" is none."""

    value: str | None
    effort: str | None
    time: str | None
    site: str | None
    frequency: str | None
    fill_zeros: bool | None
    group: list[str] | None
    by: list[str] | None
    where: Mapping[str, Any]


def file_samples(table: pd.DataFrame, asked: Asked) -> tuple[SampleTable, list[str], list[str]]:
    """A file's samples, the columns that group them in place of sites and times, and the factors."""
    samples, rows = _with_roles(table, asked)
    was_wide = samples.frame is not table
    notes = Notes(samples.notes)
    factors = find_columns(rows, asked.by)
    groups = find_columns(rows, asked.group)
    either = samples.site + samples.time
    species = [name for name in roles.species_names(rows, samples.value)[:1] if rows[name].nunique() > 1]
    if not groups:
        if species and was_wide and not (set(species) & set(factors)):
            groups = species + (samples.time if samples.site else [])
        elif not (species or either or asked.site or asked.time):
            groups = _only_label(rows, [samples.value, samples.effort, samples.frequency, *factors])
        if groups:
            notes.add(f"The law has a point for each {listed(groups)}.")
    if species:
        _refuse_mixed_species(rows, samples.value, groups + factors, either)
    keys = as_list([*(groups or samples.time or samples.site), *factors])
    samples = replace(samples, notes=tuple(notes))
    return prepare(samples, keys, asked.fill_zeros, asked.where, blank_is_zero=was_wide), groups, factors


def _with_roles(table: pd.DataFrame, asked: Asked) -> tuple[SampleTable, pd.DataFrame]:
    """The table, long if it was wide, with a column in each role, and the rows that were asked for."""
    notes = Notes(table.attrs.get("notes", ()))
    value = find_column(table, asked.value, option="value") if asked.value else None
    site, time = (next(iter(matching(table, [name])), None) if name else None for name in (asked.site, asked.time))
    found = find_values(table, value, site, time, notes)
    frame = found.frame
    rows = frame[select(frame, asked.where, noun="row")]
    if not value and frame is table and rows[found.value].isna().all():  # These rows may have weights alone.
        notes = Notes(table.attrs.get("notes", ()))
        found = find_values(rows, None, site, time, notes)
    rest = frame.drop(columns=found.value)
    time = optional_column(rest, asked.time or found.time, YEAR, "time", any_unit=True)
    if not time and not asked.time:
        time = next(iter(roles.usual_times(rest)), None)
    site = _site(rest, asked.site or found.site, time)
    frequency = asked.frequency if asked.frequency in (None, "none") else find_column(frame, asked.frequency)
    samples = SampleTable(frame, found.value, None, as_list(site), as_list(time), frequency)
    effort = _effort(rows, asked.effort, samples, notes)
    names = {"value": found.value, "effort": effort, "time": time, "site": site}
    notes.add(f"Columns: {', '.join(f'{role} {name!r}' if name else f'no {role}' for role, name in names.items())}.")
    return replace(samples, effort=effort, notes=tuple(notes)), rows


def _site(frame: pd.DataFrame, given: str | None, time: str | None) -> str | None:
    """A place with a less usual name is the site only if it has one sample at each time."""
    site = optional_column(frame, given, roles.SITE, "site", any_unit=True)
    if site or given or not time:
        return site
    visit = [time, *roles.species_names(frame), *roles.in_order(frame, roles.VISIT)]
    places = roles.in_order(frame, roles.PLACE)
    return next((name for name in places if roles.repeated(frame, [name, *visit]) < _SHARED), None)


def _only_label(rows: pd.DataFrame, taken: list[str | None]) -> list[str]:
    """The column that groups the samples of a table with no sites or times, if it has just one that could."""
    labels = roles.labelling(rows, [*taken, *matching(rows, (*FREQUENCY, "n"))])
    labels = [name for name in labels if rows[name].nunique() > 1 and roles.repeated(rows, [name])]
    return labels if len(labels) == 1 else []


def _effort(rows: pd.DataFrame, given: str | None, table: SampleTable, notes: Notes) -> str | None:
    """A column with a usual name is no effort if it names areas, or if the values are divided by it already."""
    value = table.value
    usual = [] if roles.is_rate(value) else roles.EFFORTS
    rest = rows.drop(columns=value)
    if len(matching(rest, usual, any_unit=True)) > 1 and not given:
        rest = rest.drop(columns=matching(rest, ["area"]))
    effort = optional_column(rest, given, usual, "effort", any_unit=True)
    if not effort or given:
        return effort
    values = codes.without_codes(rows[value], Notes())
    if effort in matching(rows, ["area"]) and not codes.is_area_sampled(
        values, rows[effort], *table.codes(rows), notes
    ):
        return None
    if codes.is_divided(values, numbers(rows[effort])):
        notes.add(f"{value!r} is already per {effort!r}, as their product is a whole number.")
        return None
    return effort


def sample_laws(
    samples: SampleTable, notes: Notes, groups: list[str], factors: list[str], **rules: Any
) -> dict[str, Law]:
    """The grouped law if there are ``groups``, and otherwise whichever of the other two the table allows."""
    doubts = tuple(warnings_in(samples.notes))
    if groups or (samples.frequency and not samples.time and samples.site):
        keys = as_list([*(groups or samples.site), *factors])
        return {"law": sample_law(replace(samples, notes=doubts), "grouped", keys, **rules)}
    laws = {}
    failures = {}
    for name, key in (("temporal", samples.site), ("spatial", samples.time)):
        if key:
            try:
                laws[name] = sample_law(replace(samples, notes=doubts), name, as_list(key + factors), **rules)
            except InputError as error:
                failures[name] = error.finding
                for doubt in doubts:  # The last lines have them.
                    failures[name] = Finding(failures[name].replace(f" {marked(doubt)}", ""))
    if not laws:
        advice = "Found no column of sites or of years. Name one with --site, --time or --group."
        raise InputError(" ".join(dict.fromkeys(failures.values())) or advice)
    for name, failure in failures.items():
        notes.append(failure.after(f"There is no {name} law.", "note"))
    return laws


def _refuse_mixed_species(rows: pd.DataFrame, value: str, keys: list[str], either: list[str]) -> None:
    """Unless the ``keys``, perhaps with ``either`` the site or the time, keep the species apart."""
    names = roles.species_names(rows, value)
    name = names[0]
    groupings = [keys, *([*keys, key] for key in either)]
    if not set(names) & {*keys, *either} and all(mixed_column(rows, value, each) == name for each in groupings):
        species = rows[name].dropna()
        raise InputError(
            f"{name!r} has {species.nunique()} values, whose samples should not share a variance. "
            f'Choose one with --where "{name}={species.iloc[0]}", or give --by "{name}".'
        )

"""Taylor's laws from a file's table, whose columns are found by their usual names and reported in the notes."""

from typing import Any

import pandas as pd

from geodelta.errors import InputError
from geodelta.findings import Notes
from geodelta.tables.columns import CATCH, COUNT, CPUE, EFFORT, HOOKS, YEAR, find_column, matching, optional_column
from geodelta.tables.rows import refuse
from geodelta.tables.species import specimen_species
from geodelta.tables.values import numbers
from geodelta.taylor.law import Law, fit
from geodelta.taylor.samples import grouped, spatial, temporal

_SITE = ("site", "site_id", "plot", "plot_id", "station", "station_id")
_VARIANCE = ("variance", "var")
_LARGEST_LOG = 100  # a larger logarithm is a plain number, and 10 to its power would overflow


def holds_moments(table: pd.DataFrame) -> bool:
    return bool(matching(table, _VARIANCE, any_unit=True))


def moment_law(
    table: pd.DataFrame, notes: Notes, mean: str | None, variance: str | None, n: str | None, log10: bool, **rules: Any
) -> Law:
    """The law of a table with a row for each group. ``rules`` go to `fit`."""
    mean = find_column(table, mean, ["mean", "average"], option="mean", any_unit=True)
    variance = find_column(table, variance, _VARIANCE, option="variance", any_unit=True)
    n = optional_column(table, n, ["n", "samples", "sample_size"], "n", any_unit=True)
    notes.add(f"Used {mean!r} and {variance!r}" + (f", from {n!r} samples each." if n else "."))
    means, variances = (_unlogged(numbers(table[name]), log10) for name in (mean, variance))
    return fit(means, variances, n=table[n] if n else None, groups=table, **rules)


def _unlogged(values: pd.Series, log10: bool) -> pd.Series:
    if log10:
        refuse(values, values.abs() > _LARGEST_LOG, "is too large for a logarithm", "Leave out --log10.")
        return 10**values
    if str(values.name).lower().startswith("log10"):
        raise InputError(f"{values.name!r} is named as a logarithm. If it is one, add --log10; if not, rename it.")
    return values


def sample_columns(
    table: pd.DataFrame, notes: Notes, value: str | None, effort: str | None, time: str | None, site: str | None
) -> dict[str, Any]:
    """The column in each role, or None, in a table with a row for each sample."""
    value = find_column(table, value, [*COUNT, *CATCH, *CPUE, "value"], option="value", any_unit=True)
    per_effort_already = value in matching(table, CPUE, any_unit=True)
    efforts = [] if per_effort_already else [*EFFORT, "area", *HOOKS, "trap_nights"]
    found = {
        "value": value,
        "effort": optional_column(table, effort, efforts, "effort", any_unit=True),
        "time": optional_column(table, time, YEAR, "time", any_unit=True),
        "site": optional_column(table, site, _SITE, "site", any_unit=True),
    }
    roles = [f"{role} {name!r}" if name else f"no {role}" for role, name in found.items()]
    notes.add(f"Columns: {', '.join(roles)}.")
    return found


def sample_laws(
    table: pd.DataFrame, notes: Notes, columns: dict[str, Any], groups: list[str], factors: list[str], **rules: Any
) -> dict[str, Law]:
    """The grouped law if there are ``groups``, and otherwise whichever of the other two the table allows."""
    _refuse_mixed_species(table, [*groups, *factors, columns["site"], columns["time"]])
    options = {"value": columns["value"], "effort": columns["effort"], **rules}
    if groups:
        return {"law": grouped(table, groups=groups + factors, **options)}
    laws = {}
    failures = {}
    for name, fit_law, role in (("temporal", temporal, "site"), ("spatial", spatial, "time")):
        if columns[role]:
            try:
                laws[name] = fit_law(table, **options | {role: [columns[role], *factors]})
            except InputError as error:
                failures[name] = error.finding
    if not laws:
        advice = "Found no column of sites or of years. Name one with --site, --time or --group."
        raise InputError(" ".join(dict.fromkeys(failures.values())) or advice)
    for name, failure in failures.items():
        notes.append(failure.after(f"There is no {name} law.", "note"))
    return laws


def _refuse_mixed_species(table: pd.DataFrame, keys: list[str]) -> None:
    names = specimen_species(table, None)
    if names and not set(names) & set(keys) and table[names[0]].nunique() > 1:
        species = table[names[0]].dropna()
        raise InputError(
            f"{species.name!r} has {species.nunique()} values, whose samples should not share a variance. "
            f'Choose one with --where "{species.name}={species.iloc[0]}", or give --by "{species.name}".'
        )

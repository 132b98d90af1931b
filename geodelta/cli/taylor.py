"""``geodelta taylor``: Taylor's law from a file of samples, or of means and variances."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geodelta.cli import _laws
from geodelta.cli._dynamics import GompertzMethod, add_correlation, add_dynamics, settings
from geodelta.cli._groups import in_panel
from geodelta.cli._laws import By, Findings, Level, Out, Where
from geodelta.cli._reading import Decimal, Delimiter, Encoding, Sheet
from geodelta.errors import ConvergenceError, InputError

if TYPE_CHECKING:
    import pandas as pd

    from geodelta.taylor import Law

_SITE = ("site", "site_id", "plot", "plot_id", "station", "station_id")
_SPECIES = ("species", "species_name", "species_code", "scientific_name", "common_name", "taxon")
_SHOWN_MODELS = 5

_samples = in_panel("A file of samples")
_moments = in_panel("A file of means and variances")
_dynamics = in_panel("Dynamics and synchrony")


def command(
    file: Annotated[
        Path, typer.Argument(help="A table with a row for each sample, zeros included, or for each group.")
    ],
    out: Out = None,
    where: Where = None,
    by: By = None,
    covariate: Annotated[list[str] | None, typer.Option(help="Rank models with this column; may be repeated.")] = None,
    categorical: Annotated[list[str] | None, typer.Option(help="A covariate whose numbers are mere labels.")] = None,
    precision: Annotated[
        float | None, typer.Option(help="Give the samples needed for this SE/mean, such as 0.1.")
    ] = None,
    min_samples: Annotated[int, typer.Option(help="The samples that a group needs.")] = 15,
    min_groups: Annotated[int, typer.Option(help="The groups that a law needs.")] = 5,
    level: Level = 0.95,
    value: Annotated[str | None, _samples("The column of counts, catches or densities.")] = None,
    effort: Annotated[str | None, _samples("The column to divide it by, or none.")] = None,
    time: Annotated[str | None, _samples("The column of times, for the spatial law, or none.")] = None,
    site: Annotated[str | None, _samples("The column of sites, for the temporal law, or none.")] = None,
    group: Annotated[list[str] | None, _samples("Group by this column instead; may be repeated.")] = None,
    mean: Annotated[str | None, _moments("The column of means.")] = None,
    variance: Annotated[str | None, _moments("The column of variances.")] = None,
    n: Annotated[str | None, _moments("The column of sample sizes, or none.", "--n")] = None,
    log10: Annotated[bool, _moments("The means and variances are given as logarithms.", "--log10")] = False,
    gompertz: Annotated[GompertzMethod | None, _dynamics("Fit Gompertz dynamics, and test their laws.")] = None,
    add: Annotated[float | None, _dynamics("For yule-walker: a constant added to every value.")] = None,
    draws: Annotated[int | None, _dynamics("For state-space: draws in each chain (1000).")] = None,
    target_accept: Annotated[float | None, _dynamics("For state-space: raise it after divergences (0.9).")] = None,
    x: Annotated[str | None, _dynamics("Eastings or longitudes, for correlation against distance.", "--x")] = None,
    y: Annotated[str | None, _dynamics("Northings or latitudes.", "--y")] = None,
    crs: Annotated[str | None, _dynamics("Their CRS, such as EPSG:4326, or none for a local grid.")] = None,
    seed: Annotated[int, _dynamics("For everything random.")] = 0,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Fit Taylor's law, variance = a × mean^b, and find the samples that a precision needs."""
    from geodelta.io import read_table

    notes: list[str] = []
    table = read_table(file, encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet)
    table, results = _laws.chosen_rows(table, where, notes), Findings("taylor")
    rules = {"min_samples": min_samples, "min_groups": min_groups, "level": level}
    tuning = settings(gompertz, add=add, draws=draws, target_accept=target_accept)
    with _laws.about(file):
        factors, covariates, labels, groups = (_names(table, each) for each in (by, covariate, categorical, group))
        if mean or variance or n or log10 or (not value and _laws.column(table, None, ["variance", "var"], "variance")):
            unused = {"value": value, "effort": effort, "time": time, "site": site, "group": group, "x": x, "y": y}
            _laws.refuse_unused("with means and variances", **unused, crs=crs, gompertz=gompertz)
            laws, columns = {"law": _from_moments(table, mean, variance, n, log10, rules, notes)}, {}
        else:
            columns = _columns(table, value, effort, time, site, notes)
            laws = _from_samples(table, columns, groups, factors, rules, notes)
        print("\n".join(notes))
        _add_laws(results, laws, precision)
        _add_comparisons(results, laws, factors, covariates, labels, min_groups)
        options = {**columns, "min_samples": min_samples}
        if x or y or crs:
            add_correlation(results, table, options, x, y, crs, seed)
        problems = add_dynamics(results, table, options, gompertz, tuning, seed) if gompertz else ()
    if out:
        _laws.write(out, results.tables, results.figures, [file])
    if problems:
        raise ConvergenceError("The Gompertz fit cannot be trusted, as said above. Raise --draws or --target-accept.")


def _names(table: pd.DataFrame, given: list[str] | None) -> list[str]:
    return list(dict.fromkeys(_laws.grouping(table, given or [])))


def _from_moments(
    table: pd.DataFrame,
    mean: str | None,
    variance: str | None,
    n: str | None,
    log10: bool,
    rules: dict[str, Any],
    notes: list[str],
) -> Law:
    from geodelta.taylor import fit
    from geodelta.taylor._input import numbers, refuse

    means = table[_laws.column(table, mean, ["mean", "average"], "mean", required=True)]
    variances = table[_laws.column(table, variance, ["variance", "var"], "variance", required=True)]
    n = _laws.column(table, n, ["n", "samples", "sample_size"], "n")
    notes.append(f"Used {means.name!r} and {variances.name!r}" + (f", from {n!r} samples each." if n else "."))
    for values in (means, variances):
        if log10:
            refuse(numbers(values).abs() > 100, values, "that is too large for a logarithm. Leave out --log10.")
        elif str(values.name).lower().startswith("log10"):
            raise InputError(f"{values.name!r} is named as a logarithm. If it is one, add --log10; if not, rename it.")
    pair = [10 ** numbers(values) if log10 else values for values in (means, variances)]
    return fit(*pair, n=table[n] if n else None, groups=table, **rules)


def _columns(
    table: pd.DataFrame, value: str | None, effort: str | None, time: str | None, site: str | None, notes: list[str]
) -> dict[str, Any]:
    from geodelta.tables import columns as usual

    value = _laws.column(table, value, [*usual.COUNT, *usual.CATCH, *usual.CPUE, "value"], "value", required=True)
    per_effort_already = value in usual.matching(table, usual.CPUE, any_unit=True)
    efforts = [] if per_effort_already else [*usual.EFFORT, "area", *usual.HOOKS, "trap_nights"]
    found = {
        "value": value,
        "effort": _laws.column(table, effort, efforts, "effort"),
        "time": _laws.column(table, time, usual.YEAR, "time"),
        "site": _laws.column(table, site, _SITE, "site"),
    }
    notes.append(
        "Columns: " + ", ".join(f"{role} {name!r}" if name else f"no {role}" for role, name in found.items()) + "."
    )
    return found


def _from_samples(
    table: pd.DataFrame,
    columns: dict[str, Any],
    groups: list[str],
    factors: list[str],
    rules: dict[str, Any],
    notes: list[str],
) -> dict[str, Law]:
    """The grouped law if that was asked for, and otherwise whichever of the other two the table allows."""
    from geodelta import taylor

    _refuse_mixed_species(table, [*groups, *factors, columns["site"], columns["time"]])
    if groups:
        return {
            "law": taylor.grouped(table, columns["value"], groups=groups + factors, effort=columns["effort"], **rules)
        }
    laws, failures = {}, {}
    for name, role in (("temporal", "site"), ("spatial", "time")):
        if columns[role]:
            options = {role: [columns[role], *factors], "effort": columns["effort"], **rules}
            try:
                laws[name] = getattr(taylor, name)(table, columns["value"], **options)
            except InputError as error:
                failures[name] = str(error)
    if not laws:
        advice = "Found no column of sites or of years. Name one with --site, --time or --group."
        raise InputError(" ".join(dict.fromkeys(failures.values())) or advice)
    notes.extend(f"There is no {name} law. {reason}" for name, reason in failures.items())
    return laws


def _refuse_mixed_species(table: pd.DataFrame, keys: list[str]) -> None:
    from geodelta.tables.columns import matching

    names = matching(table, _SPECIES)
    if names and not set(names) & set(keys) and table[names[0]].nunique() > 1:
        name, first = names[0], table[names[0]].dropna().iloc[0]
        raise InputError(
            f"{name!r} has {table[name].nunique()} values, whose samples should not share a variance. "
            f'Choose one with --where "{name}={first}", or give --by "{name}".'
        )


def _add_laws(results: Findings, laws: dict[str, Law], precision: float | None) -> None:
    from geodelta.taylor.surveys import SamplingPlan

    if precision is not None and list(laws) == ["temporal"]:
        raise InputError("--precision needs a spatial or a grouped law. Name a column with --time or --group.")
    for name, law in laws.items():
        if precision is None or name == "temporal":
            results.add(name, law, law.coefficients)
        else:
            plan = SamplingPlan(law, precision)
            results.add("samples_needed", plan, plan.table, "samples_needed")
        results.tables |= {name: law.coefficients, f"{name}_points": law.points, f"{name}_excluded": law.excluded}
        results.figures[name] = _laws.drawing("taylor", "law", law)


def _add_comparisons(
    results: Findings, laws: dict[str, Law], factors: list[str], covariates: list[str], labels: list[str], least: int
) -> None:
    from geodelta import taylor
    from geodelta._files import file_stem
    from geodelta.taylor._text import tabulate

    def by_level(name: str, factor: str) -> None:
        levels = taylor.fit_by(laws[name], factor, min_groups=least)
        results.add(f"{name}_by_{file_stem(factor)}", levels, levels.table, "slopes")

    def with_covariates(name: str) -> None:
        models = taylor.covariate_models(laws[name], covariates, categorical=labels)
        best = models.head(_SHOWN_MODELS)
        title = f"The best {len(best)} of {len(models)} models for the {laws[name].kind} law".replace("  ", " ")
        results.add(f"{name}_models", f"{title}\n{tabulate(best)}", models)

    for factor in factors:
        _for_some(laws, partial(by_level, factor=factor))
    if covariates or labels:
        _for_some(laws, with_covariates)


def _for_some(laws: Iterable[str], analyse: Callable[[str], None]) -> None:
    """Analyse each law. A column may suit only one of them, so this fails only if all do."""
    failures = {}
    for name in laws:
        try:
            analyse(name)
        except InputError as error:
            failures[name] = error
    if list(failures) == list(laws):
        raise next(iter(failures.values()))
    for name, failure in failures.items():
        print(f"\nNot done for the {name} law. {failure}")

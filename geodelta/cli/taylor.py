"""``geodelta taylor``: Taylor's law from a file of samples, or of means and variances."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geodelta._files import file_stem
from geodelta.cli._dynamics import DynamicsOptions
from geodelta.cli._groups import grouped, in_panel
from geodelta.cli._laws import FileOptions, LawOptions, LawOutput, about, doubts_last, refuse_unused, show
from geodelta.cli._reading import conditions
from geodelta.errors import ConvergenceError, InputError
from geodelta.findings import Finding, Notes

if TYPE_CHECKING:
    from geodelta.taylor import Law

_SHOWN_MODELS = 5  # of up to 674, which are all in the file

_samples = in_panel("A file of samples")
_moments = in_panel("A file of means and variances")


@grouped
@doubts_last()
def command(
    file: Annotated[Path, typer.Argument(help="A table of samples, long or wide, or with a row for each group.")],
    *,
    common: LawOptions,
    covariate: Annotated[list[str] | None, typer.Option(help="Rank models with this column; may be repeated.")] = None,
    categorical: Annotated[list[str] | None, typer.Option(help="A covariate whose numbers are mere labels.")] = None,
    precision: Annotated[
        float | None, typer.Option(help="Give the samples needed for this SE/mean, such as 0.1.")
    ] = None,
    min_samples: Annotated[int, typer.Option(help="The samples that a group needs.")] = 15,
    min_groups: Annotated[int, typer.Option(help="The groups that a law needs.")] = 5,
    value: Annotated[str | None, _samples("The column of counts, catches or densities.")] = None,
    effort: Annotated[str | None, _samples("The column to divide it by, or none.")] = None,
    time: Annotated[str | None, _samples("The column of times, for the spatial law, or none.")] = None,
    site: Annotated[str | None, _samples("The column of sites, for the temporal law, or none.")] = None,
    group: Annotated[list[str] | None, _samples("Group by this column instead; may be repeated.")] = None,
    frequency: Annotated[str | None, _samples("The column of how many samples a row stands for, or none.")] = None,
    fill_zeros: Annotated[
        bool | None, _samples("Whether a sample with no row is a zero. By default it is in a list of several species.")
    ] = None,
    mean: Annotated[str | None, _moments("The column of means.")] = None,
    variance: Annotated[str | None, _moments("The column of variances.")] = None,
    n: Annotated[str | None, _moments("The column of sample sizes, or none.", "--n")] = None,
    log10: Annotated[bool, _moments("The means and variances are given as logarithms.", "--log10")] = False,
    dynamics: DynamicsOptions,
    reading: FileOptions,
) -> None:
    """Fit Taylor's law, variance = a × mean^b, and find the samples that a precision needs."""
    from geodelta.tables.columns import find_columns
    from geodelta.taylor.reading import Asked, file_samples, holds_moments, moment_law, sample_laws

    table = reading.read(file)
    output = LawOutput("taylor")
    rules = {"min_samples": min_samples, "min_groups": min_groups, "level": common.level}
    with about(file, table):
        if mean or variance or n or log10 or (not value and holds_moments(table)):
            unused: dict[str, object] = {"value": value, "effort": effort, "time": time, "site": site, "group": group}
            unused |= {"frequency": frequency, "fill_zeros": fill_zeros}
            unused |= {name: getattr(dynamics, name) for name in ("x", "y", "crs", "gompertz")}
            refuse_unused("with means and variances", **unused)
            samples = None
            table, notes = common.rows(table)
            factors = find_columns(table, common.by)
            laws = {"law": moment_law(table, notes, mean, variance, n, log10, **rules)}
        else:
            asked = Asked(value, effort, time, site, frequency, fill_zeros, group, common.by, conditions(common.where))
            samples, groups, factors = file_samples(table, asked)
            table = samples.frame
            show(notes=samples.notes)
            notes = Notes()
            laws = sample_laws(samples, notes, groups, factors, **rules)
        covariates, labels = (find_columns(table, names) for names in (covariate, categorical))
        if notes:
            show(notes=notes)
        _add_laws(output, laws, None if factors else precision)
        for factor in factors:
            _for_some(laws, partial(_add_levels, output, factor, min_groups))
        if factors and precision is not None:
            _add_plans(output, laws, factors, precision, min_groups)
        if covariates or labels:
            _for_some(laws, partial(_add_models, output, covariates, labels))
        converged = samples is None or dynamics.run(output, samples, factors, min_samples)
    if common.out:
        output.write(common.out, file)
    if not converged:
        raise ConvergenceError("The Gompertz fit cannot be trusted, as said above. Raise --draws or --target-accept.")


def _add_laws(output: LawOutput, laws: dict[str, "Law"], precision: float | None) -> None:
    from geodelta.taylor.surveys import SamplingPlan

    planned = None if precision is None else _planned(laws)
    for name, law in laws.items():
        if precision is None or name != planned:
            output.add(name, law, law.coefficients)
        else:
            plan = SamplingPlan(law, precision)
            output.add("samples_needed", plan, plan.table, "samples_needed")
        output.tables |= {name: law.coefficients, f"{name}_points": law.points, f"{name}_excluded": law.excluded}
        output.draw(name, "law", law)


def _planned(laws: dict[str, "Law"]) -> str:
    """The law from which sample sizes follow."""
    if list(laws) == ["temporal"]:
        raise InputError("--precision needs a spatial or a grouped law. Name a column with --time or --group.")
    return list(laws)[-1]


def _add_plans(
    output: LawOutput, laws: dict[str, "Law"], factors: list[str], precision: float, min_groups: int
) -> None:
    """Sample sizes from the law of each combination of the factors."""
    from geodelta.taylor import fit_by
    from geodelta.taylor.surveys import LevelPlans, SamplingPlan

    law = laws[_planned(laws)]
    joint = ", ".join(factors)
    if len(factors) > 1:
        names = law.points[factors].astype(str).agg(", ".join, axis=1)
        law = replace(law, points=law.points.assign(**{joint: names}), excluded=law.excluded.assign(**{joint: None}))
    try:
        plan: LevelPlans | SamplingPlan = LevelPlans(law, fit_by(law, joint, min_groups=min_groups), precision)
    except InputError as error:
        cause = f"The sample sizes are from one law for every {joint}. {error.finding.cause}"
        plan = SamplingPlan(
            replace(law, notes=(*law.notes, Finding(cause, error.finding.advice, "warning"))), precision
        )
    output.add("samples_needed", plan, plan.table, "samples_needed")


def _add_levels(output: LawOutput, factor: str, min_groups: int, name: str, law: "Law") -> None:
    from geodelta.taylor import fit_by

    levels = fit_by(law, factor, min_groups=min_groups)
    output.add(f"{name}_by_{file_stem(factor)}", levels, levels.table, "slopes")
    output.draw(name, "law", levels)


def _add_models(output: LawOutput, covariates: list[str], labels: list[str], name: str, law: "Law") -> None:
    from geodelta.stats.summary import tabulate
    from geodelta.taylor import covariate_models

    models = covariate_models(law, covariates, categorical=labels)
    best = models.head(_SHOWN_MODELS)
    title = f"The best {len(best)} of {len(models)} models for the " + f"{law.kind} law".lstrip()
    output.add(f"{name}_models", f"{title}\n{tabulate(best)}", models)


def _for_some(laws: dict[str, "Law"], analyse: Callable[[str, "Law"], None]) -> None:
    """Analyse each law. A column may suit only one of them, so this fails only if all do."""
    failures = {}
    for name, law in laws.items():
        try:
            analyse(name, law)
        except InputError as error:
            failures[name] = error
    if len(failures) == len(laws):
        raise next(iter(failures.values()))
    for name, failure in failures.items():
        print(f"\nNot done for the {name} law. {failure}")

"""``geodelta taylor``: Taylor's law from a file of samples, or of means and variances."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from geodelta._files import file_stem
from geodelta.cli._dynamics import DynamicsOptions
from geodelta.cli._groups import grouped, in_panel
from geodelta.cli._laws import FileOptions, LawOptions, LawOutput, about, refuse_unused
from geodelta.errors import ConvergenceError, InputError

if TYPE_CHECKING:
    from geodelta.taylor import Law

_SHOWN_MODELS = 5  # of up to 674, which are all in the file

_samples = in_panel("A file of samples")
_moments = in_panel("A file of means and variances")


@grouped
def command(
    file: Annotated[
        Path, typer.Argument(help="A table with a row for each sample, zeros included, or for each group.")
    ],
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
    mean: Annotated[str | None, _moments("The column of means.")] = None,
    variance: Annotated[str | None, _moments("The column of variances.")] = None,
    n: Annotated[str | None, _moments("The column of sample sizes, or none.", "--n")] = None,
    log10: Annotated[bool, _moments("The means and variances are given as logarithms.", "--log10")] = False,
    dynamics: DynamicsOptions,
    reading: FileOptions,
) -> None:
    """Fit Taylor's law, variance = a × mean^b, and find the samples that a precision needs."""
    from geodelta.stats.summary import with_notes
    from geodelta.tables.columns import find_columns
    from geodelta.taylor.reading import holds_moments, moment_law, sample_columns, sample_laws

    table, notes = common.rows(reading.read(file))
    output = LawOutput("taylor")
    rules = {"min_samples": min_samples, "min_groups": min_groups, "level": common.level}
    with about(file, table):
        factors, covariates, labels = (find_columns(table, names) for names in (common.by, covariate, categorical))
        if mean or variance or n or log10 or (not value and holds_moments(table)):
            unused = {"value": value, "effort": effort, "time": time, "site": site, "group": group}
            unused |= {name: getattr(dynamics, name) for name in ("x", "y", "crs", "gompertz")}
            refuse_unused("with means and variances", **unused)
            columns = {}
            laws = {"law": moment_law(table, notes, mean, variance, n, log10, **rules)}
        else:
            columns = sample_columns(table, notes, value, effort, time, site)
            laws = sample_laws(table, notes, columns, find_columns(table, group), factors, **rules)
        print(with_notes([], notes))
        _add_laws(output, laws, precision)
        for factor in factors:
            _for_some(laws, partial(_add_levels, output, factor, min_groups))
        if covariates or labels:
            _for_some(laws, partial(_add_models, output, covariates, labels))
        converged = dynamics.run(output, table, columns | {"min_samples": min_samples})
    if common.out:
        output.write(common.out, file)
    if not converged:
        raise ConvergenceError("The Gompertz fit cannot be trusted, as said above. Raise --draws or --target-accept.")


def _add_laws(output: LawOutput, laws: dict[str, "Law"], precision: float | None) -> None:
    from geodelta.taylor.surveys import SamplingPlan

    if precision is not None and list(laws) == ["temporal"]:
        raise InputError("--precision needs a spatial or a grouped law. Name a column with --time or --group.")
    for name, law in laws.items():
        if precision is None or name == "temporal":
            output.add(name, law, law.coefficients)
        else:
            plan = SamplingPlan(law, precision)
            output.add("samples_needed", plan, plan.table, "samples_needed")
        output.tables |= {name: law.coefficients, f"{name}_points": law.points, f"{name}_excluded": law.excluded}
        output.draw(name, "law", law)


def _add_levels(output: LawOutput, factor: str, min_groups: int, name: str, law: "Law") -> None:
    from geodelta.taylor import fit_by

    levels = fit_by(law, factor, min_groups=min_groups)
    output.add(f"{name}_by_{file_stem(factor)}", levels, levels.table, "slopes")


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

"""Fitting every category of a survey, with a simpler model for any that has too few catches for the one asked for."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from geodelta._processes import crew
from geodelta._text import did_you_mean, listed, spelled
from geodelta.data import Domain, Survey
from geodelta.data.survey import split_catches
from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.laplace.optimise import Report
from geodelta.laplace.parameters import Values
from geodelta.laplace.posterior import Posterior
from geodelta.laplace.tied import minimise_tied
from geodelta.mesh import Mesh
from geodelta.model.categories.remote import RemoteFits
from geodelta.model.diagnostics import notes
from geodelta.model.diagnostics.parameters import natural
from geodelta.model.diagnostics.refinement import refined
from geodelta.model.fitting.assembly import check_catches
from geodelta.model.fitting.carrying import carried_values
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.limits import check_memory
from geodelta.model.fitting.outlook import AS_SURVEYED, Outlook
from geodelta.model.fitting.progress import ManyFits
from geodelta.model.fitting.solution import Posed, Solution, one_blas_thread, posed
from geodelta.model.fitting.split import SplitSolution, worker_count
from geodelta.model.spec import Spec
from geodelta.tables.categories import Category
from geodelta.tables.time import TIME


def solve_split(
    spec: Spec,
    survey: Survey,
    mesh: Mesh,
    *,
    outlook: Outlook = AS_SURVEYED,
    start: SplitSolution | None = None,
    progress: bool | None = False,
    threads: int | None = None,
) -> SplitSolution:
    survey = survey.subset(np.ones(len(survey), bool))  # a copy, which later edits of the user's cannot reach
    whole = Layout(spec, total_of(survey), mesh, outlook=outlook)
    _check_shared(whole)
    catches = split_catches(survey)
    caught = [label for label in catches.columns.tolist() if catches[label][whole.counting].any()]
    if not caught:
        check_catches(whole, np.ones(len(survey), bool))
    workers = worker_count(whole, len(caught), threads)
    at_once = len(caught) if whole.shared or workers == 1 else workers
    check_memory(whole.family, whole.parts, len(survey), whole.space, len(whole.time), at_once)

    def laid_out(label: Category, own: Spec) -> Layout:
        with _about(catches.columns.name, label):
            return Layout(own, survey.with_catch(catches[label]), mesh, outlook=outlook)

    layouts = {label: laid_out(label, spec) for label in caught}
    rare = [label for label in caught if is_rare(layouts[label]) and _has_own_variances(whole)]
    if len(rare) < len(caught):
        layouts |= {label: laid_out(label, _yearly_means(whole)) for label in rare}
    earlier = start.solutions if start else {}
    starts: dict[Category, Values] = {
        label: carried_values(each.layout, each.posterior, whole) for label, each in earlier.items()
    }
    solutions: dict[Category, Solution] = {}
    with one_blas_thread(), ManyFits(progress, len(caught)) as report:
        while layouts:
            if whole.shared:  # a change in one category moves all the others
                layouts = {label: each.layout for label, each in solutions.items()} | layouts
            found, failure = _solved(catches.columns.name, layouts, starts, workers, report)
            solutions |= found
            layouts = {label: laid_out(label, own) for label, own in _simpler(whole, solutions).items()}
            starts = {label: each.values for label, each in solutions.items() if label not in layouts}
    split = SplitSolution(spec, survey, solutions, failure)
    for label in solutions:
        split.spare_memory(label)
    return split


def refined_split(
    spec: Spec, survey: Survey, domain: Domain, *, start: SplitSolution | None = None, **options: Any
) -> SplitSolution:
    """On the mesh that `refined` chooses for the total catch. ``options`` are as for that."""
    total = refined(spec, total_of(survey), domain, **options).layout
    solving = {name: options[name] for name in ("progress", "threads") if name in options}
    split = solve_split(spec, survey, total.mesh, outlook=total.outlook, start=start, **solving)
    if notes.REFINEMENT not in total.memory:
        return split
    return replace(split, notes=(Finding.of(total.memory[notes.REFINEMENT]).after("For the total catch:"),))


def check_shared_has_categories(spec: Spec, survey: Survey) -> None:
    if spec.shared and survey.catches is None:
        raise InputError(
            f"{spelled('shared')} ties parameters across categories, but {survey.source} has none. Name them with "
            f"{spelled('category')} for the survey, or share nothing."
        )


def total_of(survey: Survey) -> Survey:
    return survey.with_catch(survey.frame["catch"])


def is_rare(layout: Layout) -> bool:
    return notes.too_few_catches(layout, int(np.count_nonzero(layout.catch[layout.counting])))


def _check_shared(layout: Layout) -> None:
    for name in layout.spec.shared:
        if name not in layout.sharing:
            others = dict.fromkeys(each.name for each in layout.parameters if each.role != "coefficient")
            raise InputError(
                f"shared names {name!r}, but the model has no such parameter.{did_you_mean(name, layout.sharing)} "
                f"Beside coefficients and their terms, it has {listed(others)}."
            )


def _has_own_variances(layout: Layout) -> bool:
    """Whether a category's own catches must determine the size of some term. With none, the model is safe for any."""
    scales = [each for each in layout.parameters if each.role == "scale"]
    return any(each not in layout.shared and each.fixed is None and not each.prior for each in scales)


def _solved(
    name: Any, layouts: Mapping[Category, Layout], starts: Mapping[Category, Values], workers: int, report: Report
) -> tuple[dict[Category, Solution], str]:
    tasks: dict[Category, Posed] = {}
    for label, layout in layouts.items():
        with _about(name, label):
            tasks[label] = posed(layout, np.ones(len(layout.survey), bool))
    problems = [list(map(replace, task.problems)) for task in tasks.values()]  # copies, whose plans can be freed
    values = [{**task.start, **starts.get(label, {})} for label, task in tasks.items()]
    shared = set().union(*(layout.shared for layout in layouts.values()))
    if workers == 1:
        found, failure = minimise_tied(problems, values, shared, report=report)
    else:
        with crew(workers) as hands:
            remote = RemoteFits(hands, list(layouts.values()), problems)
            found, failure = minimise_tied(problems, values, shared, report=report, elsewhere=remote.begin)
            remote.finish()
    solutions = {
        label: Solution(layouts[label], task.known, task.problems, Posterior(*fitted))
        for (label, task), fitted in zip(tasks.items(), found, strict=True)
    }
    return solutions, failure


def _simpler(whole: Layout, solutions: Mapping[Category, Solution]) -> dict[Category, Spec]:
    """The next spec for each category that failed, so long as the one asked for suits some other.

    First come yearly means alone, and then those with the dispersion of the nearest category that has one.
    """
    labels = list(solutions)
    sound = [label for label in labels if not notes.failure(solutions[label])]
    lenders = [label for label in sound if solutions[label].layout.spec == whole.spec]
    means = _yearly_means(whole)
    simpler = {}
    for label in [label for label in labels if label not in sound and lenders]:
        tried = solutions[label].layout.spec
        if tried == whole.spec != means:
            simpler[label] = means
        elif tried == means and whole.family.dispersion:
            lender = solutions[min(lenders, key=lambda other: abs(labels.index(other) - labels.index(label)))]
            simpler[label] = _with_dispersion_of(lender, means)
    return simpler


def _yearly_means(whole: Layout) -> Spec:
    """No fields and no covariates. Its years are linked only if some must be estimated that have no tows."""
    spec = whole.spec
    every_year_towed = np.array_equal(whole.reported.labels, whole.survey.years)
    dispersions = [each.name for each in whole.family.dispersion]
    return type(spec)(
        spec.family,
        f"0 + C({TIME})" if every_year_towed else f"1 + rw({TIME})",
        spatial=False,
        spatiotemporal="off",
        fixed={
            each.name: each.fixed for each in whole.parameters if each.role == "dispersion" and each.fixed is not None
        },
        shared=[name for name in spec.shared if name in dispersions],
    )


def _with_dispersion_of(lender: Solution, spec: Spec) -> Spec:
    held = {each.name: natural(lender, each) for each in lender.layout.parameters if each.role == "dispersion"}
    return replace(spec, fixed=held, shared=list(held))


@contextmanager
def _about(name: Any, label: Category) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.finding.after(f"For {name} {label}:")) from error

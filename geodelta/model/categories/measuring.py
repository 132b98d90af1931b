"""All that a domain's results need of each category, in one visit to it, here or on a worker."""

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta._processes import crew
from geodelta._threads import check_wanted, side_by_side, team_of
from geodelta.data import Domain
from geodelta.errors import InputError
from geodelta.laplace.parameters import Parameter
from geodelta.model.categories.errors import Sensitivity, scaled_pulls, shared_covariance, shared_loadings
from geodelta.model.diagnostics.audit import Audit
from geodelta.model.fitting.solution import Solution, one_blas_thread
from geodelta.model.fitting.split import SplitSolution, worker_count
from geodelta.model.prediction.places import served
from geodelta.model.spec import Spec
from geodelta.model.storage import fits
from geodelta.tables.categories import Category

Measured = tuple[Audit, Sensitivity] | InputError


class _Asked(NamedTuple):
    domain: Domain
    strata: pd.Categorical | None
    years: np.ndarray
    shared: list[Parameter]
    covariance: np.ndarray


def measure(
    split: SplitSolution, labels: Sequence[Category], domain: Domain, strata: pd.Categorical | None, threads: int | None
) -> dict[Category, Measured]:
    layout = split.lead.layout
    asked = _Asked(domain, strata, served(layout, domain, None), *shared_covariance(split))
    count = worker_count(layout, len(labels), threads)
    if count == 1:
        return {label: _here(split, label, asked) for label in labels}
    with crew(count) as hands, team_of(count):

        def elsewhere(label: Category) -> Measured:
            stored = fits.encode(split.solutions[label], None)
            with hands.free_worker() as worker:
                return worker.call(_of_stored, stored, type(split.spec), asked, waiting=check_wanted)

        return dict(zip(labels, side_by_side(elsewhere, labels), strict=True))


def _here(split: SplitSolution, label: Category, asked: _Asked) -> Measured:
    found = _measured(split.solutions[label], asked)
    split.spare_memory(label)
    return found


def _of_stored(stored: bytes, model_type: type[Spec], asked: _Asked) -> Measured:
    solution = fits.decode(io.BytesIO(stored), model_type)[0]
    assert isinstance(solution, Solution)
    return _measured(solution, asked)


def _measured(solution: Solution, asked: _Asked) -> Measured:
    domain, strata, years, shared, covariance = asked
    try:
        with one_blas_thread():
            audit = Audit(solution, domain, strata)
            loadings = shared_loadings(solution, shared, covariance, domain, strata, years)
            return audit, Sensitivity(scaled_pulls(solution, domain, years), loadings)
    except InputError as error:
        return error

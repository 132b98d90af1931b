"""One spec solved for each category of a survey."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd
import psutil

from geodelta.data import Survey
from geodelta.findings import Finding
from geodelta.model.fitting.solution import Solution, one_blas_thread
from geodelta.model.spec import Spec
from geodelta.tables.categories import Category

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class SplitSolution:
    """``solutions`` lacks any category that was never caught, and that of a rare one may have a simpler spec.

    ``failure`` says why the shared parameters have no estimate, as a clause, or is empty.
    """

    spec: Spec
    survey: Survey
    solutions: Mapping[Category, Solution]
    failure: str = ""
    notes: tuple[Finding, ...] = ()

    @property
    def labels(self) -> pd.Index:
        """Those of all the categories, under the name of what they are."""
        assert self.survey.catches is not None
        return self.survey.catches.columns

    @property
    def simplified(self) -> list[Category]:
        """The categories that have only a mean for each year, and so lie evenly over any domain."""
        return [label for label, each in self.solutions.items() if each.layout.spec != self.spec]

    @property
    def lead(self) -> Solution:
        """One that has the spec as it was asked for, and so the years that all report."""
        return next(each for each in self.solutions.values() if each.layout.spec == self.spec)


def usable_cores() -> int:
    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count() or 1


def on_threads(work: Callable[[Item], Result], items: Iterable[Item], threads: int | None) -> list[Result]:
    """`map` on so many threads, or on one for each core. Messages there spell options as the caller's do."""
    pool = ThreadPoolExecutor(threads or usable_cores())
    with one_blas_thread():
        try:
            pending = [pool.submit(copy_context().run, work, each) for each in items]
            return [each.result() for each in pending]
        finally:
            pool.shutdown(cancel_futures=True)

"""One spec solved for each category of a survey."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from geodelta._checks import check_whole
from geodelta._processes import is_a_worker, usable_cores
from geodelta.data import Survey
from geodelta.findings import Finding
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import Solution
from geodelta.model.spec import Spec
from geodelta.tables.categories import Category

_LARGE = 60_000  # tows and unknowns in all: some 15 seconds of work, where a process takes 5 to start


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

    def spare_memory(self, label: Category) -> None:
        """Call after work on a category, so that memory does not grow with their number."""
        if is_large(self.lead.layout, len(self.solutions)):
            self.solutions[label].posterior.release()

    @property
    def lead(self) -> Solution:
        """One that has the spec as it was asked for, and so the years that all report."""
        return next(each for each in self.solutions.values() if each.layout.spec == self.spec)


def is_large(layout: Layout, count: int) -> bool:
    """Whether so many fits like this one are worth starting processes for, and too much to keep factorised."""
    return count * (len(layout.survey) + len(layout.time) * len(layout.mesh.vertices)) > _LARGE


def worker_count(layout: Layout, count: int, threads: int | None) -> int:
    """The processes for so many fits: by default one for each core. It is 1 if this one is to do all the work."""
    if threads is not None:
        check_whole("threads", threads, 1)
    if not is_large(layout, count) or is_a_worker():
        return 1
    return min(threads or usable_cores(), count)

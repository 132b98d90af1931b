"""What a refit costs from what is known, beside the same fit from a cold start.

    python benchmarks/refits.py [CASE ...]

GEODELTA_REFERENCE_DATA names the folder that holds reference/. Each job runs twice on one thread, once compiled: as it
is, and with every start withheld. Only the refits are timed, and the first fit of a job, which is cold, is left out.
"""

import os
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from speed import load

import geodelta as gd
from geodelta.model.diagnostics import cross_validation, refinement
from geodelta.model.fitting.solution import Solution, solve

CALLERS = [cross_validation, refinement, sys.modules[gd.Model.__module__]]


class Refit(NamedTuple):
    warm: float
    cold: float
    gap: float  # between their likelihoods


def refits(job: Callable[[], Any]) -> list[Refit]:
    """Each fit that the job gives a start is made again without it."""
    found = []

    def both_ways(layout: Any, *, start: Solution | None = None, **options: Any) -> Solution:
        if start is None:
            return solve(layout, **options)
        options["threads"] = 1
        solve(layout, start=start, **options)  # so that all is compiled
        warm, solution = timed(lambda: solve(layout, start=start, **options))
        cold, other = timed(lambda: solve(layout, **options))
        found.append(Refit(warm, cold, solution.posterior.estimate.value - other.posterior.estimate.value))
        return solution

    with ExitStack() as patches:
        for module in CALLERS:
            patches.enter_context(mock.patch.object(module, "solve", both_ways))
        job()
    return found


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def measure(name: str) -> None:
    model, survey, mesh, domain, _ = load(Path(os.environ["GEODELTA_REFERENCE_DATA"]) / "reference" / name)
    before = model.fit(survey.subset(survey.frame["year"] < survey.frame["year"].max()), mesh)
    jobs = {
        "a year added": lambda: model.fit(survey, mesh, start=before),
        "cross-validation": lambda: gd.cross_validate(model, survey, mesh),
        "knots='auto'": lambda: model.fit(survey, knots="auto", domain=domain),
        "families": lambda: gd.compare_families(model, survey, mesh, domain),
    }
    print(name)
    for label, job in jobs.items():
        warm, cold, gaps = np.array(refits(job)).reshape(-1, 3).T
        share = f"{warm.sum():.1f} of {cold.sum():.1f} CPU s, {warm.sum() / cold.sum():.0%}"
        print(f"  {label}: {len(warm)} refits, {share}; likelihoods within {np.abs(gaps).max():.0e}", flush=True)
    cold, fit = timed(lambda: model.fit(survey, mesh, threads=1))
    fit.index(domain)
    fit.area_slope(domain)
    seconds = timed(lambda: fit.area_slope(domain))[0]
    print(f"  basin estimate: no refit, {seconds:.1f} of {cold:.1f} CPU s, {seconds / cold:.0%}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gd.DoubtWarning)
    for case in sys.argv[1:] or ["qcs_cod_gamma", "goa_cod_poisson_link"]:
        measure(case)

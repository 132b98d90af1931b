"""Where a fit's time goes, and how near its factorisations come to the machine's matrix-multiply rate.

    python benchmarks/profile_fit.py [CASE ...]

GEODELTA_REFERENCE_DATA names the folder that holds reference/. Each case is fitted twice on one thread, and the second
fit, which compiles nothing, is profiled.
"""

import os
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from speed import load

from geodelta.laplace.cholesky import Factor
from geodelta.laplace.plan import Plan
from geodelta.model.fitting.solution import one_blas_thread

STAGES = {"__init__": "factorising", "selected_inverse": "selected inverse", "solve": "solves", "quadratic": "solves"}
seconds: Counter[str] = Counter()
operations: Counter[str] = Counter()


def count_operations(plan: Plan, method: str) -> float:
    """Floating-point operations as they are carried out, with p pivots, r later unknowns and e of the border."""
    p, r, e = np.array([(each.width, each.inside, len(each.in_border)) for each in plan.fronts], float).reshape(-1, 3).T
    if method == "__init__":
        return plan.copies * (2 * p**3 / 3 + 2 * p * (p + r) * (r + e) + p * e**2).sum() + 2 * plan.border**3 / 3
    return plan.copies * (2 * p**3 + 4 * p**2 * (r + e) + 2 * p * (r + e) ** 2).sum() + plan.border**3


def timed(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
    def call(factor: Factor, *arguments: Any) -> Any:
        start = time.process_time()
        result = method(factor, *arguments)
        seconds[STAGES[name]] += time.process_time() - start
        if STAGES[name] != "solves":
            operations[STAGES[name]] += count_operations(factor.plan, name)
        return result

    return call


def multiply_rate(size: int = 1500) -> float:
    matrix, times = np.random.default_rng(0).random((size, size)), []
    with one_blas_thread():
        for _ in range(5):
            start = time.process_time()
            matrix @ matrix
            times.append(time.process_time() - start)
    return 2 * size**3 / min(times)


def main(names: list[str]) -> None:
    peak = multiply_rate()
    print(f"Matrix multiplication: {peak / 1e9:.0f} GFLOP/s on one core")
    for name in STAGES:
        setattr(Factor, name, timed(name, getattr(Factor, name)))
    for name in names or ["qcs_cod_gamma", "ebs_arrowtooth_250", "goa_cod_500", "ebs_pollock_cold_pool"]:
        model, survey, mesh, *_ = load(Path(os.environ["GEODELTA_REFERENCE_DATA"]) / "reference" / name)
        for _ in range(2):
            seconds.clear()
            operations.clear()
            start = time.process_time()
            model.fit(survey, mesh, threads=1)
        total = time.process_time() - start
        shares = ", ".join(f"{stage} {spent / total:.0%}" for stage, spent in seconds.items())
        rate = operations.total() / sum(seconds[stage] for stage in operations)
        print(f"{name}: {total:.1f} CPU s; {shares}; {rate / peak:.0%} of the multiply rate", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

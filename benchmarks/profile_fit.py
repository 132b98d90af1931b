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
from speed import CASES, load

from geodelta.laplace.cholesky import Factor
from geodelta.model.fitting.solution import one_blas_thread

STAGES = {
    "__init__": "factorising",
    "selected_inverse": "selected inverse",
    "solve": "solves",
    "quadratic": "solves",
    "whiten": "solves",
    "sample": "solves",
}
seconds: Counter[str] = Counter()
operations: Counter[str] = Counter()


def count_operations(factor: Factor, method: str) -> float:
    """Those that are needed, in double precision's worth: the machine does single precision at twice the rate."""
    return factor.plan.operations * (1 if method == "__init__" else 2) * factor.dtype.itemsize / 8


def timed(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
    def call(factor: Factor, *arguments: Any) -> Any:
        start = time.process_time()
        result = method(factor, *arguments)
        seconds[STAGES[name]] += time.process_time() - start
        if STAGES[name] != "solves":
            operations[STAGES[name]] += count_operations(factor, name)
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
    for name in names or CASES:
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

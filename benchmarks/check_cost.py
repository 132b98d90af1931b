"""The share of `geodelta fit --no-report` that its checks take, in CPU time.

    python benchmarks/check_cost.py

It reads the folder in GEODELTA_REFERENCE_DATA. The checks' time is that of a judged index less that of a bare one.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from _measure import measure

import geodelta as gd
from geodelta.model.diagnostics.audit import Audit
from geodelta.model.fitting.solution import one_blas_thread
from geodelta.model.prediction.index import index

CASES = [
    ("qcs_pacific_cod", "qcs", ["--knots", "100"]),
    ("qcs_pacific_cod", "qcs", ["--knots", "100", "--formula", "0 + C(year) + poly(log(depth_m), 2)"]),
    ("goa_pacific_cod", "goa", []),
    ("ebs_arrowtooth", "ebs", []),
]


def seconds(work: Callable[[], object]) -> float:
    """The least of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        with one_blas_thread():
            work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    data = Path(os.environ["GEODELTA_REFERENCE_DATA"])
    for survey, grid, options in CASES:
        with tempfile.TemporaryDirectory() as out:
            files = [str(data / f"surveys/{survey}.csv"), "--grid", str(data / f"grids/{grid}.csv"), "--out", out]
            whole = measure([sys.executable, "-m", "geodelta", "fit", *files, *options, "--no-report"]).cpu
            fit = gd.load(Path(out, "fit.zip"))
        bare = seconds(partial(index, fit._solution, fit.domain, None, None, lambda prediction, area: {}))
        checks = seconds(partial(Audit, fit._solution, fit.domain)) - bare
        print(f"{survey} {' '.join(options)}: {checks:.2f} of {whole:.1f} s, adding {checks / (whole - checks):.1%}")


if __name__ == "__main__":
    main()

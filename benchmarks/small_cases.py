"""The CPU time of the small reference cases once compiled, beside that recorded for sdmTMB.

    python benchmarks/small_cases.py [CASE ...]

GEODELTA_REFERENCE_DATA names the folder that holds reference/. A run is the fit and the checked, bias-corrected index
with effective area. The first run compiles, and the time is the median of the next three.
"""

import json
import os
import statistics
import sys
import time
import warnings
from pathlib import Path

from speed import load

import geodelta as gd

CASES = [
    "wcvi_dogfish_smooth",
    "wcvi_dogfish_forecast",
    "wcvi_dogfish_barrier",
    "wcvi_dogfish_gengamma",
    "qcs_cod_poisson_link_gengamma",
    "qcs_cod_presence",
    "qcs_cod_weighted_fixed_range",
    "bc_yelloweye_nb1_priors",
]


def seconds(folder: Path) -> float:
    model, survey, mesh, domain, options = load(folder)
    start = time.process_time()
    model.fit(survey, mesh, **options).index(domain)
    return time.process_time() - start


def main() -> None:
    warnings.simplefilter("ignore", gd.DoubtWarning)  # the cases are numerical checks, on coarse grids
    data = Path(os.environ.get("GEODELTA_REFERENCE_DATA") or sys.exit("Set GEODELTA_REFERENCE_DATA."))
    for name in sys.argv[1:] or CASES:
        folder = data / "reference" / name
        seconds(folder)
        ours = statistics.median(seconds(folder) for _ in range(3))
        theirs = sum(json.loads((folder / "expected.json").read_text())["cpu_seconds"].values())
        print(f"{name}: {ours:.2f} CPU s, against {theirs:.1f}; {theirs / ours:.1f} times less", flush=True)


if __name__ == "__main__":
    main()

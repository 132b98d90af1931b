"""Time the whole job on reference cases, beside sdmTMB: start, fit, bias-corrected index and effective area.

    python benchmarks/speed.py [CASE ...] [--sdmtmb SCRIPT] [--repeats N]

GEODELTA_REFERENCE_DATA names the folder that holds reference/. SCRIPT is an R script that does the same job on a
case's folder, and defaults to time_sdmtmb.R beside that folder. It runs wherever R has sdmTMB, unless --recorded is
given; the times recorded with each case are always shown. Every run is checked against the case's answers.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from _measure import Usage, measure

CASES = [
    "qcs_cod_gamma",
    "ebs_arrowtooth_250",
    "goa_cod_poisson_link",
    "goa_cod_500",
    "ebs_pollock_cold_pool",
    "ebs_pollock_ar1",
]


def load(folder: Path) -> tuple[Any, ...]:
    """A case's model, survey, mesh and domain, and any further arguments of its fit."""
    import pandas as pd

    import geodelta as gd

    case = json.loads((folder / "model.json").read_text())
    table = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    place = {"x": "x_km", "y": "y_km", "crs": case["crs"]}
    survey = gd.Survey(table["tows"], catch="catch", effort="effort", time="year", **place, **case.get("survey", {}))
    mesh = gd.Mesh(table["vertices"], table["triangles"], knots=table["knots"], crs=case["crs"], **case.get("mesh", {}))
    domain = gd.Domain(table["grid"], area="area_km2", **place)
    return gd.Model(**case["model"]), survey, mesh, domain, case.get("fit", {})


def job(folder: Path) -> None:
    """The process that is timed. It prints the CPU seconds of the fit and of the index."""
    import numpy as np
    import pandas as pd

    (model, survey, mesh, domain, options), start = load(folder), time.process_time()
    fit, fitted = model.fit(survey, mesh, **options), time.process_time()
    index, want = fit.index(domain), pd.read_csv(folder / "expected_index.csv")
    print(fitted - start, time.process_time() - fitted)
    for name in ("biomass", "effective_area"):
        np.testing.assert_allclose(np.log(index[name]), want[f"log_{name}"], atol=2e-3)
        np.testing.assert_allclose(index[f"log_{name}_se"], want[f"log_{name}_se"], rtol=0.03)


def ours(folder: Path, repeats: int) -> tuple[Usage, Usage]:
    """The median runs with an empty and with a filled cache of compiled code."""
    pairs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as cache:
            settings = {"JAX_COMPILATION_CACHE_DIR": cache, "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
            pairs.append([measure([sys.executable, __file__, "--job", str(folder)], **settings) for _ in range(2)])
    cold, warm = (sorted(runs)[repeats // 2] for runs in zip(*pairs, strict=True))
    return cold, warm


def has_sdmtmb() -> bool:
    command = ["Rscript", "-e", "library(sdmTMB)"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True).returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--sdmtmb", type=Path)
    parser.add_argument("--recorded", action="store_true")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--job", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.job:
        return job(options.job)
    data = Path(os.environ.get("GEODELTA_REFERENCE_DATA") or sys.exit("Set GEODELTA_REFERENCE_DATA."))
    script = options.sdmtmb or data.parent / "time_sdmtmb.R"
    beside = not options.recorded and script.exists() and has_sdmtmb()
    for name in options.cases:
        folder = data / "reference" / name
        recorded = json.loads((folder / "expected.json").read_text())
        others = {"recorded": (sum(recorded["cpu_seconds"].values()), (recorded["peak_memory_mb"] or 0) * 2**20 / 1e9)}
        if beside:
            run = measure(["Rscript", str(script), str(folder)], OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
            others["this run"] = run.cpu, run.gigabytes
        cold, warm = ours(folder, options.repeats)
        print(name)
        for label, run in (("cold", cold), ("warm", warm)):
            fit, index = map(float, run.output.split())
            cpu = f"{run.cpu:.1f} CPU s (fit {fit:.1f}, index {index:.1f})"
            print(f"  {label}: {cpu}, {run.wall:.1f} s wall, {run.gigabytes:.2f} GB")
        for label, (seconds, peak) in others.items():
            ratios = f"{seconds / cold.cpu:.0f} times ours cold, {seconds / warm.cpu:.0f} warm"
            print(f"  sdmTMB, {label}: {seconds:.0f} CPU s, {peak:.1f} GB; {ratios}", flush=True)
    return None


if __name__ == "__main__":
    main()

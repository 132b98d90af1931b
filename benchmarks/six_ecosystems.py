"""The 105 demersal stocks of six ecosystems at 100 knots, with no settings for any one stock.

    python benchmarks/six_ecosystems.py OUT [--family delta_gamma] [--bayesian]

It reads the folder in GEODELTA_REFERENCE_DATA. Give a new OUT for a timing, since a study resumes.
"""

import argparse
import os
import time
from pathlib import Path

import pandas as pd

import geodelta as gd

GRIDS = {"eastern_bering_sea": "ebs", "gulf_of_alaska": "goa", "northeast_us": "nwa"}
SURVEYED = ["Gulf_of_Maine", "Georges_Bank", "Mid_Atlantic_Bight", "Scotian_Shelf"]  # the grid runs far past the tows


def study(data: Path, most_frequent: int, family: str | None) -> dict:
    folder = data / "ecosystems"
    species = pd.read_csv(folder / "species.csv")
    ecosystems = {
        name: {
            "hauls": folder / name / "hauls.csv",
            "catch": folder / name / "catch.csv.gz",
            "exclude": rows["species"][rows["pelagic"]].tolist(),
            **({"domain": data / "grids" / f"{GRIDS[name]}.csv"} if name in GRIDS else {}),
        }
        for name, rows in species.groupby("ecosystem", sort=False)
    }
    ecosystems["northeast_us"]["domain_options"] = {"where": {"region": SURVEYED}}
    return {
        "title": "Area and abundance in six ecosystems",
        "knots": 100,
        "model": {"family": family} if family else {},
        "most_frequent": most_frequent,
        "taxa": folder / "species.csv",
        "ecosystems": ecosystems,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--most-frequent", type=int, default=20)
    parser.add_argument("--family", help="delta_gamma is the paper's")
    parser.add_argument("--bayesian", action="store_true", help="add the NumPyro fit, after the timing")
    options = parser.parse_args()
    start = time.perf_counter()
    settings = study(Path(os.environ["GEODELTA_REFERENCE_DATA"]), options.most_frequent, options.family)
    result = gd.run_study(settings, out=options.out, workers=options.workers)
    wall, cpu = time.perf_counter() - start, sum(os.times()[:4])  # Windows leaves the workers out of this
    print(result, result.stocks.groupby("ecosystem")["cpu_seconds"].agg(["count", "median", "max", "sum"]), sep="\n\n")
    print(f"\nWall {wall:.0f} s; CPU {cpu:.0f} s, of which fits {result.stocks['cpu_seconds'].sum():.0f} s")
    print(gd.meta_analysis(result.indices, by=result.meta.by, method="paper"))
    print(f"Mean slope by plain regression: {result.meta.slopes['plain_slope'].mean():.3f}")
    if options.bayesian:
        print(result.meta.design().bayesian(), result.meta.bayesian(), sep="\n\n")


if __name__ == "__main__":
    main()

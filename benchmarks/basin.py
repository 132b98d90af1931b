"""Does a study find the true slope of area on biomass, whatever the mechanism and however many tows there are?

    python benchmarks/basin.py recovery [CASE ...]   # known slopes, from simulated tows
    python benchmarks/basin.py false_basins          # how often a basin is declared where there is none
    python benchmarks/basin.py thinning              # the Bering Sea, from all tows and from quarters of them

The last reads the folder in GEODELTA_REFERENCE_DATA.
"""

import argparse
import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

import _seas
import numpy as np
import pandas as pd
from _seas import Sea
from scipy.special import stdtrit

import geodelta as gd

CASES = {
    "none": Sea(_seas.none),
    "none_patchy": Sea(_seas.none, patches=1.0, shape=0.7),
    "none_rare": Sea(_seas.none, density=3.0),
    "none_delta_gamma": Sea(_seas.none),
    "move": Sea(_seas.move),
    "steepen": Sea(_seas.steepen),
    "flatten": Sea(_seas.flatten),
    "flatten_400_tows": Sea(_seas.flatten, tows=400),
    "flatten_stations": Sea(_seas.flatten, stations=True),
    "saturate": Sea(_seas.saturate),
    "overflow": Sea(_seas.overflow),
    "overflow_uneven": Sea(_seas.overflow, uneven=10),
    "scatter": Sea(_seas.scatter),
}


def study(ecosystem: dict[str, Any], workers: int, **settings: Any) -> Any:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", gd.DoubtWarning)  # such stocks are left out, and the tables count the rest
        return gd.run_study({**settings, "ecosystems": {"sea": ecosystem}}, out=folder, workers=workers, progress=False)


def means(meta: gd.meta.MetaAnalysis) -> dict[str, Any]:
    methods = meta.methods.set_index("method")
    unshrunk = methods.loc["unshrunk", ["stocks", "estimate", "se"]].to_dict()
    return {**unshrunk, "paper": methods.loc["paper", "estimate"]}


def recovery(options: argparse.Namespace) -> pd.DataFrame:
    """``covered`` is the share of stocks whose own 95% interval holds their true slope."""
    rows = []
    for name in options.cases or CASES:
        tables, slopes = CASES[name].survey(options.stocks, options.seed + list(CASES).index(name))
        model = {"family": "delta_gamma"} if name.endswith("delta_gamma") else {}
        result = study(tables, options.workers, knots=50, most_frequent=options.stocks, model=model)
        own = result.stocks.set_index("species").dropna(subset="unshrunk_slope")
        misses = (own["unshrunk_slope"] - slopes[own.index]).abs() / own["unshrunk_slope_se"]
        covered = (misses < stdtrit(CASES[name].years - 2, 0.975)).mean()
        rows.append({"case": name, "true": slopes[own.index].mean(), **means(result.meta), "covered": covered})
        print(rows[-1], flush=True)
    return pd.DataFrame(rows)


def false_basins(options: argparse.Namespace) -> pd.DataFrame:
    """Each replicate is a study of 8 stocks over 12 years."""
    verdicts = []
    for replicate in range(options.replicates):
        tables, _ = Sea(_seas.none, years=12, tows=100).survey(8, options.seed + 100 + replicate)
        verdicts.append(study(tables, 0, knots=30, most_frequent=8).meta.methods)
    return pd.concat(verdicts).value_counts(["method", "supports"]).reset_index()


def thinning(options: argparse.Namespace) -> pd.DataFrame:
    """The demersal stocks. The tows are dealt at random into four quarters, six times, and each is a study.

    Some stocks are doubtful in a quarter, and drop out. So all the tows are also analysed for just the stocks that it
    kept. Each study's indices since 2000 are analysed by themselves too, as biomass has varied less since then.
    """
    data = Path(os.environ["GEODELTA_REFERENCE_DATA"])
    folder = data / "ecosystems" / "eastern_bering_sea"
    hauls = pd.read_csv(folder / "hauls.csv")
    catch = pd.read_csv(folder / "catch.csv.gz")
    species = pd.read_csv(folder.parent / "species.csv").query("ecosystem == 'eastern_bering_sea' and not pelagic")
    rng = np.random.default_rng(options.seed)
    deals = [rng.permutation(len(hauls)) % 4 for _ in range(6)]

    def indices(tows: pd.DataFrame) -> pd.DataFrame:
        tables = {"hauls": tows, "catch": catch[catch["haul_id"].isin(tows["haul_id"])]}
        ecosystem = {**tables, "domain": data / "grids" / "ebs.csv", "species": species["species"].tolist()}
        return study(ecosystem, options.workers).indices

    whole = indices(hauls)
    quarters = [indices(hauls[deal == quarter]) for deal in deals for quarter in range(4)]
    rows = []
    for first in (0, 2000):
        rows.append({"since": first, "tows": "all", **means(since(first, whole))})
        for quarter in quarters:
            meta = since(first, quarter)
            same = since(first, whole[whole["stock"].isin(meta.slopes["stock"])])
            rows.append({"since": first, "tows": "a quarter", **means(meta)})
            rows.append({"since": first, "tows": "all, of the same stocks", **means(same)})
    table = pd.DataFrame(rows).groupby(["since", "tows"])[["stocks", "estimate", "paper"]]
    return table.agg(["mean", "sem"]).reset_index()


def since(first: int, indices: pd.DataFrame) -> gd.meta.MetaAnalysis:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gd.DoubtWarning)  # that errors rival the changes in biomass
        return gd.meta_analysis(indices[indices["year"] >= first])


def main() -> None:
    parts = {part.__name__: part for part in (recovery, false_basins, thinning)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    parser.add_argument("--stocks", type=int, default=40)
    parser.add_argument("--replicates", type=int, default=40)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--workers", type=int, default=0)
    options = parser.parse_args()
    print(parts[options.part](options).round(3).to_string(index=False))


if __name__ == "__main__":
    main()

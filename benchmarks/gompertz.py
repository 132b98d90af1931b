"""Gompertz fits: recovery of known parameters from simulation, and the two real count sets.

    python benchmarks/gompertz.py [recovery] [synchrony] [real]

The real counts are read from the folder that GEODELTA_REFERENCE_DATA names.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import geodelta as gd

TRUTH = {"a1": -0.7, "a2": -0.25, "sd": 0.8}
KINDS = ("fundamental", "adjusted", "synchronised", "synchronised only")


def simulate(sites, years, count, rho, seed):
    """Counts from dynamics that differ between sites, after a burn-in. It shares no code with the package."""
    random = np.random.default_rng(seed)
    truth = pd.DataFrame(
        {
            "a1": random.normal(TRUTH["a1"], 0.2, sites),
            "a2": random.normal(TRUTH["a2"], 0.1, sites),
            "sd": TRUTH["sd"] * random.lognormal(0, 0.25, sites),
        }
    )
    a1, a2, sd = truth.to_numpy().T
    y = np.zeros((years + 100, sites))
    for t in range(2, len(y)):
        shock = rho * random.normal() + np.sqrt(1 - rho**2) * random.normal(size=sites)
        y[t] = (1 + a1) * y[t - 1] + a2 * y[t - 2] + sd * shock
    effort = random.uniform(0.5, 1.5, (years, sites))
    counts = random.poisson(count * effort * np.exp(random.normal(0, 0.4, sites) + y[100:]))
    year, site = np.indices(counts.shape).reshape(2, -1)
    return pd.DataFrame({"site": site, "year": year, "count": counts.ravel(), "effort": effort.ravel()}), truth


def timed(function, *arguments, **options):
    start = time.process_time()
    fit = function(*arguments, **options)
    row = {"sites": len(fit.parameters), "cpu_s": round(time.process_time() - start)}
    if posterior := fit.posterior:
        row |= {"r_hat": posterior.r_hat, "ess": round(posterior.ess), "divergences": posterior.divergences}
    print(row, file=sys.stderr, flush=True)
    return fit, row


def recovery():
    """The voles' dimensions: 85 sites and 31 years. Bias and coverage are over the sites."""
    methods = {
        "pooled": (gd.taylor.gompertz, {}),
        "unpooled": (gd.taylor.gompertz, {"pool": False}),
        "Yule-Walker": (gd.taylor.yule_walker, {"add": 0.5}),
    }
    for count in (30, 2):
        counts, truth = simulate(85, 31, count, rho=0, seed=count)
        for method, (function, options) in methods.items():
            fit, row = timed(function, counts, "count", effort="effort", **options)
            found = fit.parameters.set_index("site")
            for name, true in truth.loc[found.index].items():
                row[f"{name}_bias"] = (found[name] - true).mean()
                row[f"{name}_rmse"] = np.sqrt(((found[name] - true) ** 2).mean())
                if fit.posterior:
                    row[f"{name}_coverage"] = true.between(found[f"{name}_low"], found[f"{name}_high"]).mean()
            yield {"typical_count": count, "method": method, **row}


def synchrony():
    """ABC after a Yule-Walker fit, on 40 data sets for each true rho."""
    for rho in (0.3, 0.617, 0.9):
        found = []
        for seed in range(40):
            counts, _ = simulate(85, 31, 30, rho, seed)
            result = gd.taylor.yule_walker(counts, "count", effort="effort", add=0.5).synchrony(seed=seed)
            found.append((result.rho, result.rho_ci[0] <= rho <= result.rho_ci[1]))
        estimates, covered = np.transpose(found)
        yield {"rho": rho, "mean": estimates.mean(), "sd": estimates.std(ddof=1), "coverage": covered.mean()}


def real():
    """Every Portal species, and the Swiss crested tit, with default settings."""
    if not os.environ.get("GEODELTA_REFERENCE_DATA"):
        sys.exit("Set GEODELTA_REFERENCE_DATA to the folder that holds taylor/.")
    folder = Path(os.environ["GEODELTA_REFERENCE_DATA"], "taylor")
    portal = pd.read_csv(folder / "portal_rodents.csv").rename(columns={"plot": "site", "trap_nights": "effort"})
    tits = pd.read_csv(folder / "swiss_crested_tit.csv").rename(columns={"n_surveys": "effort"})
    for name, counts in [("Crested tit", tits), *portal.groupby("species")]:
        fit, row = timed(gd.taylor.gompertz, counts, "count", effort="effort")
        row |= dict(zip(fit.typical["parameter"], fit.typical["estimate"], strict=True))
        if fit.converged:
            rho = fit.synchrony().rho
            table = fit.check(rho=rho).table.query("quantity == 'slope'").set_index(["law", "simulation"])
            row |= {"k": fit.k, "rho": rho}
            for law in ("temporal", "spatial"):
                row[law] = table.loc[(law, "fundamental"), "observed"]
                row |= {f"{law}_{kind}": table.loc[(law, kind), "simulated"] for kind in KINDS}
        yield {"data": name, **row}


if __name__ == "__main__":
    parts = {part.__name__: part for part in (recovery, synchrony, real)}
    for name in sys.argv[1:] or parts:
        if name not in parts:
            sys.exit(__doc__)
        table = pd.DataFrame(parts[name]()).to_string(index=False, float_format="{:.3f}".format, na_rep="")
        print(f"{parts[name].__doc__}\n{table}\n", flush=True)

"""Does the meta-analysis recover a known mean slope, and how often does its 95% interval cover it?

python benchmarks/meta_recovery.py indices    # maximum likelihood against plain regression
python benchmarks/meta_recovery.py bayesian   # NumPyro against maximum likelihood
python benchmarks/meta_recovery.py surveys    # the whole way, from simulated tows
"""

import argparse
import tempfile
import time

import numpy as np
import pandas as pd

import geodelta as gd
from geodelta.meta.simulate import simulate_indices
from geodelta.study.simulate import simulate_sea

MEAN, SIGMA = 0.06, 0.1


def from_indices(repeats: int = 200) -> pd.DataFrame:
    rows = []
    for stocks, years, correlation in [
        (120, 20, -0.5),
        (120, 20, 0.5),
        (120, 10, -0.5),
        (30, 20, -0.5),
        (10, 20, -0.5),
    ]:
        trials = pd.DataFrame([_trial(stocks, years, correlation, seed) for seed in range(repeats)])
        rows.append({"stocks": stocks, "years": years, "correlation": correlation, **trials.mean()})
    return pd.DataFrame(rows)


def _trial(stocks: int, years: int, correlation: float, seed: int) -> dict:
    indices = simulate_indices(stocks, years, mean=MEAN, sigma=SIGMA, correlation=correlation, seed=seed)
    result = gd.meta_analysis(indices)
    slopes, truth = result.slopes, indices["true_slope"].to_numpy()[::years]
    plain = slopes["plain_slope"]
    return {
        "bias": result.mean.estimate - MEAN,
        "coverage": result.mean.low < MEAN < result.mean.high,
        "sigma": result.sigma,
        "stock_coverage": ((slopes["low"] < truth) & (truth < slopes["high"])).mean(),
        "plain_bias": plain.mean() - MEAN,
        "plain_coverage": abs(plain.mean() - MEAN) < 1.96 * plain.sem(),
    }


def bayesian(repeats: int = 2) -> pd.DataFrame:
    rows = []
    for stocks, years, seed in [(120, years, seed) for years in (20, 10) for seed in range(repeats)]:
        result = gd.meta_analysis(simulate_indices(stocks, years, mean=MEAN, sigma=SIGMA, seed=seed))
        posterior = result.bayesian(chains=2)
        mean, se = posterior.coefficients.loc[0, ["estimate", "se"]]
        rows.append(
            {"years": years, "mean": result.mean.estimate, "se": result.mean.se, "sigma": result.sigma}
            | {"bayes_mean": mean, "bayes_se": se, "bayes_sigma": posterior.sigma}
            | {name: getattr(posterior, name) for name in ("r_hat", "ess", "divergences")}
        )
    return pd.DataFrame(rows)


def from_surveys(repeats: int = 20) -> pd.DataFrame:
    """``repeats`` species a study. The realised slope is that of the true log areas on the true log biomasses."""
    rows = []
    for tows, slope in [(100, 0.0), (100, 0.3), (400, 0.0), (400, 0.3)]:
        sea = simulate_sea({f"species {number}": slope for number in range(repeats)}, tows=tows)
        logs = np.log(sea.truth.set_index("species")[["biomass", "effective_area"]])
        realised = np.mean([np.polyfit(*years.to_numpy().T, 1)[0] for _, years in logs.groupby("species")])
        for family in ("poisson_link_gamma", "delta_gamma"):
            tables = {"hauls": sea.hauls, "catch": sea.catch, "domain": sea.domain}
            study = {"knots": 50, "most_frequent": repeats, "model": {"family": family}, "ecosystems": {"sea": tables}}
            with tempfile.TemporaryDirectory() as folder:
                meta = gd.run_study(study, out=folder, workers=0, progress=False).meta
            found = {"estimate": meta.mean.estimate, "se": meta.mean.se, "supports": meta.supports}
            rows.append({"tows": tows, "slope": slope, "realised": realised, "family": family, **found})
    return pd.DataFrame(rows)


def main() -> None:
    parts = {"indices": from_indices, "bayesian": bayesian, "surveys": from_surveys}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--repeats", type=int)
    options = parser.parse_args()
    table = parts[options.part](*([options.repeats] if options.repeats else []))
    print(table.round(3).to_string(index=False), f"CPU {time.process_time():.0f} s", sep="\n")


if __name__ == "__main__":
    main()

"""Does the meta-analysis recover a known mean slope, and how often does its 95% interval cover it?

python benchmarks/meta_recovery.py indices    # bias and coverage, beside plain regression
python benchmarks/meta_recovery.py unshrunk   # the same for a study's series, whose means allow for precision
python benchmarks/meta_recovery.py bayesian   # NumPyro against the restricted likelihood
"""

import argparse
import sys
import time
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import geodelta as gd
from geodelta.errors import gathered_doubts
from geodelta.meta.methods import METHODS, PAPER, UNSHRUNK
from geodelta.meta.simulate import Kind, simulate_indices

MEAN, SIGMA = 0.06, 0.1


class Case(NamedTuple):
    """What is simulated. With several groups, their means are 0.1 apart, and their coefficients are judged."""

    kind: Kind
    stocks: int
    years: int
    mean: float = MEAN
    sigma: float = SIGMA
    correlation: float = -0.5
    groups: int = 1
    method: str = PAPER


CASES = [
    *(Case("even", stocks, years) for stocks in (120, 30, 10) for years in (20, 10)),
    *(Case("even", 10, 20, sigma=sigma, correlation=0.5) for sigma in (0, 0.3)),
    Case("even", 3, 20),
    Case("even", 15, 20, groups=3),
    *(Case("uneven", stocks, 20) for stocks in (30, 5)),
    Case("noisy", 30, 12, mean=0.6),
    Case("noisy", 10, 40, mean=0.3, correlation=0.5),
    *(Case("noisy", stocks, 15, mean=0.3, method=UNSHRUNK) for stocks in (30, 120)),
]


def from_indices(repeats: int = 200, method: str = PAPER) -> pd.DataFrame:
    rows = []
    for number, case in enumerate(CASES, 1):
        if case.method != method:
            continue
        trials = pd.DataFrame([trial(case, 100_000 * number + repeat) for repeat in range(repeats)])
        rows.append({**case._asdict(), **trials.mean(), "bias_se": trials["bias"].sem()})
        print(pd.Series(rows[-1]).to_json(double_precision=4), file=sys.stderr, flush=True)  # a row takes minutes
    return pd.DataFrame(rows)


def trial(case: Case, seed: int) -> dict:
    means = case.mean + 0.1 * np.arange(case.groups)
    group = np.arange(case.stocks) % case.groups
    settings = {"sigma": case.sigma, "correlation": case.correlation, "kind": case.kind}
    indices = simulate_indices(case.stocks, case.years, mean=means[group], seed=seed, **settings)
    indices = indices.rename(columns=dict(zip(METHODS[PAPER], METHODS[case.method], strict=True)))
    with gathered_doubts() as doubts:
        result = gd.meta_analysis(indices.assign(group=np.repeat(group, case.years)), by="group")
    slopes = result.slopes
    truth = indices.groupby("stock")["true_slope"].first()[slopes["stock"]].to_numpy()  # an alarm may leave one out
    return {
        "bias": (result.coefficients["estimate"] - means).mean(),
        "coverage": _covered(result.coefficients, means),
        "fitted_sigma": result.sigma,
        "stock_coverage": _covered(slopes, truth),
        "plain_bias": slopes["plain_slope"].mean() - means.mean(),
        "alarms": bool(doubts),
    }


def _covered(table: pd.DataFrame, truth: np.ndarray) -> float:
    return ((table["low"] < truth) & (truth < table["high"])).mean()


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


def main() -> None:
    parts = {"indices": from_indices, "unshrunk": partial(from_indices, method=UNSHRUNK), "bayesian": bayesian}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--repeats", type=int)
    options = parser.parse_args()
    table = parts[options.part](*([options.repeats] if options.repeats else []))
    print(table.round(3).to_string(index=False), f"CPU {time.process_time():.0f} s", sep="\n")


if __name__ == "__main__":
    main()

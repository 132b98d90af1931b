"""Repeat the simulation study of Edwards et al. (2017): Table 2, and the coverages of Figures 4 and 5.

python benchmarks/size_spectra.py [--samples 10000] [--xmax 1000] [--seed 42]
"""

import argparse
import time

import numpy as np
import pandas as pd

import geodelta as gd
from geodelta.spectra.regression import METHODS, log_spaced_edges

TRUE_B, INDIVIDUALS = -2.0, 1000
COLUMNS = ["5%", "median", "mean", "95%", "% below -2", "coverage %"]
PAPER = {  # for xmax = 1000; None where the paper's text gives no number
    "Llin": (-0.02, -0.01, -0.01, -0.01, 0, 0),
    "LT": (-2.88, -2.42, -2.44, -2.09, 99, None),
    "LTplus1": (-2.66, -2.20, -2.23, -1.90, 82, None),
    "LBmiz": (-2.11, -2.00, -2.00, -1.89, 47, 90),
    "LBbiom": (-2.11, -1.99, -1.99, -1.89, 45, 90),
    "LBNbiom": (-2.11, -1.99, -1.99, -1.89, 45, 90),
    "LCD": (-2.08, -2.01, -2.01, -1.95, 59, 6),
    "MLE": (-2.05, -1.99, -2.00, -1.94, 44, 95),
    "MLEbin": (-2.05, -2.00, -2.00, -1.94, 46, None),
}
PAPER_WIDE_COVERAGE = {"LBmiz": 84, "LBbiom": 74, "LBNbiom": 74, "LCD": 6, "MLE": 95}  # for xmax = 10,000


def r_uniforms(seed):
    """A function that draws as R's runif does after set.seed. Seed 42 starts with the paper's Figure 2 sample."""
    words = []
    for _ in range(50 + 625):
        seed = (69069 * seed + 1) % 2**32
        words.append(seed)
    twister = np.random.MT19937()
    twister.state = {"bit_generator": "MT19937", "state": {"key": np.array(words[-624:], np.uint32), "pos": 624}}
    return lambda n: twister.random_raw(n) / 2**32


def fit_every_way(sizes):
    """A row for each method that can be used on this sample. For Llin the estimate is the slope."""
    edges = log_spaced_edges(sizes.min(), sizes.max(), None)
    fits = [gd.spectra.fit(sizes), gd.spectra.fit_bins(edges[:-1], edges[1:], np.histogram(sizes, edges)[0])]
    rows = [(fit.method, fit.b, *fit.ci, fit.goodness_of_fit().p_value) for fit in fits]
    for method in METHODS:
        try:
            fit = gd.spectra.fit(sizes, method)
        except gd.InputError:
            continue
        rows.append(
            (method, fit.slope, *fit.slope_ci, np.nan) if method == "Llin" else (method, fit.b, *fit.ci, np.nan)
        )
    return rows


def summarise(fits):
    b = fits["b"]
    covered = (fits["low"] <= TRUE_B) & (fits["high"] >= TRUE_B)
    return b.quantile(0.05), b.median(), b.mean(), b.quantile(0.95), 100 * (b < TRUE_B).mean(), 100 * covered.mean()


def beside(ours, papers):
    """Our figures, each with the paper's in brackets."""
    digits = [2, 2, 2, 2, 1, 1]
    return [
        f"{our:.{places}f}" + ("" if paper is None else f" ({paper:.2f})" if places == 2 else f" ({paper})")
        for our, paper, places in zip(ours, papers, digits, strict=True)
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10_000)
    parser.add_argument("--xmax", type=float, default=1000)
    parser.add_argument("--seed", type=int, default=42)
    options = parser.parse_args()
    law, uniforms = gd.spectra.PowerLaw(TRUE_B, 1, options.xmax), r_uniforms(options.seed)
    start = time.process_time()
    rows = [row for _ in range(options.samples) for row in fit_every_way(law.quantile(uniforms(INDIVIDUALS)))]
    fits = pd.DataFrame(rows, columns=["method", "b", "low", "high", "fit_p_value"]).groupby("method")

    print("| Method | " + " | ".join(COLUMNS) + " | samples |\n" + "|---" * (len(COLUMNS) + 2) + "|")
    for method, papers in PAPER.items():
        if options.xmax != 1000:
            papers = (*[None] * 5, PAPER_WIDE_COVERAGE.get(method) if options.xmax == 10_000 else None)
        own = fits.get_group(method)
        print(f"| {method} | " + " | ".join(beside(summarise(own), papers)) + f" | {len(own):,} |")
    for method in ("MLE", "MLEbin"):
        rejected = (fits.get_group(method)["fit_p_value"] < 0.05).mean()
        print(f"\nAt the 5% level, the test of fit after {method} rejects {rejected:.1%} of these true power laws.")
    print(f"\n{time.process_time() - start:.0f} CPU seconds")


if __name__ == "__main__":
    main()

"""Bias and coverage of b when xmin cuts through the length classes of twelve species.

python benchmarks/cut_classes.py [--samples 100]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import geodelta as gd

TRUE_B = -2.0
A = np.geomspace(0.003, 0.02, 12)


def catch(rng, width, own_sizes):
    """Fish from 2 g up. With `own_sizes`, each species takes over from the last as mass rises by half."""
    mass = gd.spectra.PowerLaw(TRUE_B, 2, 20_000).sample(2000, seed=rng)
    species = rng.integers(0, len(A), len(mass))
    if own_sizes:
        rank = np.clip((2.5 * np.log(mass / 2) + rng.normal(0, 1.5, len(mass))).astype(int), 0, len(A) - 1)
        species = 5 * rank % len(A)  # so that shape is unrelated to size
    length = width * np.floor((mass / A[species]) ** (1 / 3) / width)
    return pd.DataFrame({"species": species, "length_cm": length, "a": A[species], "b": 3.0})


def summary(tables, width, rule):
    fits = [gd.spectra.from_lengths(table, xmin=4, width_cm=width, bound_rule=rule)["all"] for table in tables]
    covered = np.mean([fit.ci[0] < TRUE_B < fit.ci[1] for fit in fits])
    return f"{np.mean([fit.b for fit in fits]):.2f} ({covered:.0%})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    samples = parser.parse_args().samples
    warnings.simplefilter("ignore", gd.DoubtWarning)
    rng = np.random.default_rng(0)
    print("| Species | Classes | Mean b (coverage of 95% limits) | By sizeSpectra's rule |\n|---|---|---|---|")
    for own_sizes, name in ((False, "Of all sizes"), (True, "Each of its own sizes")):
        for width in (1, 5):
            tables = [catch(rng, width, own_sizes) for _ in range(samples)]
            rules = " | ".join(summary(tables, width, rule) for rule in ("unbiased", "sizeSpectra"))
            print(f"| {name} | {width} cm | {rules} |")


if __name__ == "__main__":
    main()

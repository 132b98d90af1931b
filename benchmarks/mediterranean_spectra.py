"""Repeat Table B.1 of Quevedo et al. (2026), from the data folder of github.com/andrew-edwards/sizeSpectraFit.

python benchmarks/mediterranean_spectra.py sizeSpectraFit/data
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import geodelta as gd

# The authors' choices, in grams, from report/mediterranean/mediterranean-analysis-4 in that repository.
HEAVIEST = 1500
STRAY_IN_RESERVE = 0.35
LARGE_CEPHALOPOD = 20.89


def read_catch(folder):
    """Each row with the edges of its length class, and the mass at the lower one."""
    catch = gd.io.read_table(folder / "mediterranean_data.rda")
    catch = catch.merge(gd.io.read_table(folder / "mediterranean_length_weight_coefficients.rda"), on="species")
    calipers_mm = np.where(catch["strata"] == "baseline", 0.01, 0.1)
    half = np.where(catch["group"] == "Crustacea", calipers_mm, 1) / 2
    catch = catch.assign(length_min_mm=catch["length"] - half, length_max_mm=catch["length"] + half)
    catch["least_g"] = catch["alpha"] * (catch["length_min_mm"] / 10) ** catch["beta"]
    stray = (catch["strata"] == "ntr") & (catch["least_g"] <= STRAY_IN_RESERVE)
    return catch[(catch["least_g"] <= HEAVIEST) & ~stray]


def in_published_groups(catch):
    size = np.where(catch["least_g"] < LARGE_CEPHALOPOD, " small", " large")
    group = catch["group"].astype(str) + np.where(catch["group"] == "Cephalopoda", size, "")
    return pd.concat([catch.assign(group="Full community"), catch.assign(group=group)], ignore_index=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    catch = in_published_groups(read_catch(folder))
    published = gd.io.read_table(folder / "quevedo_table_b1.rda")
    published = published.assign(group=published["Group"].astype(str), strata=published["Strata"].str.lower())
    warnings.simplefilter("ignore", gd.DoubtWarning)  # the numbers are densities, so the limits are too narrow
    keys = ["group", "strata"]
    ours, unbiased = (
        published[keys].merge(gd.spectra.from_lengths(catch, by=keys, xmin="mode", bound_rule=rule).table, how="left")
        for rule in ("sizeSpectra", "unbiased")
    )
    published = published.reset_index(drop=True)
    shown = ours[[*keys, "xmin", "xmax", "b"]].assign(published=published["MLE b"], unbiased=unbiased["b"])
    print(shown.to_string(index=False, float_format="{:.4f}".format))
    pairs = {"b": "MLE b", "b_low": "Low b", "b_high": "High b", "xmin": "x_min", "xmax": "x_max"}
    for name, theirs in pairs.items():
        print(f"Largest difference in {name}: {(ours[name] - published[theirs]).abs().max(skipna=False):.1e}")


if __name__ == "__main__":
    main()

"""Bias and 95% coverage of biomass and effective area, over simulated surveys.

    python benchmarks/interval_coverage.py [SURVEYS]

Each survey has new fields and new catches at the simulated shelf's tows, drawn from the model that is then fitted.
The standard errors printed are those of the Monte Carlo means, with each survey as one unit.
"""

import sys

import numpy as np
import pandas as pd

import geodelta as gd

TRUTH = {
    "encounter": {"C(year)": 0.5, "range": 120, "spatial_sd": 1.5, "spatiotemporal_sd": 0.7},
    "positive": {"C(year)": 5.0, "range": 90, "spatial_sd": 0.8, "spatiotemporal_sd": 0.5, "dispersion": 1.3},
}


def scores(index: pd.DataFrame, truth: pd.DataFrame) -> dict[str, float]:
    """One survey's means over its years, in per cent."""
    by_year = {}
    for name in ("biomass", "biomass_plugin", "effective_area_corrected", "effective_area"):
        quantity = name.removesuffix("_plugin").removesuffix("_corrected")
        ratio = index[name] / truth[quantity]
        by_year[f"{name}: bias"] = ratio - 1
        by_year[f"{name}: coverage"] = np.log(ratio).abs() < 1.96 * index[f"log_{quantity}_se"]
    return {name: 100 * values.mean() for name, values in by_year.items()}


def main(count: int) -> None:
    design, domain, _ = gd.datasets.simulated_shelf(years=8, tows=200)
    model, mesh, rows = gd.Model(), gd.Mesh.from_kmeans(design, 60, domain=domain), []
    for seed in range(count):
        survey, truth = gd.simulate(model, design, mesh, TRUTH, domain=domain, seed=seed)
        if (fit := model.fit(survey, mesh)).converged:
            rows.append(scores(fit.index(domain), truth))
    print(f"{len(rows)} of {count} fits converged")
    print(pd.DataFrame(rows).agg(["mean", "sem"]).T.round(1))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)

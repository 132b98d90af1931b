"""Bias and 95% coverage of biomass and effective area, over simulated surveys.

    python benchmarks/interval_coverage.py [SURVEYS] [TOWS_A_YEAR]

Each survey has new fields and new catches at the simulated shelf's tows, drawn from the model that is then fitted.
To show where any shortfall comes from, the same intervals are also made with the parameters known, and from the
quantiles of draws. Figures are in per cent, with their Monte Carlo errors; each survey counts as one unit.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

import geodelta as gd
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.optimise import Estimate
from geodelta.laplace.parameters import pick
from geodelta.laplace.posterior import Posterior

TRUTH = {
    "encounter": {"C(year)": 0.5, "range": 120, "spatial_sd": 1.5, "spatiotemporal_sd": 0.7},
    "positive": {"C(year)": 5.0, "range": 90, "spatial_sd": 0.8, "spatiotemporal_sd": 0.5, "dispersion": 1.3},
}


def scores(index: pd.DataFrame, truth: pd.DataFrame, label: str) -> dict[tuple[str, str], float]:
    """One survey's means over its years."""
    found = {}
    for name in ("biomass", "biomass_plugin", "effective_area_corrected", "effective_area"):
        quantity = name.removesuffix("_plugin").removesuffix("_corrected")
        ratio = index[name] / truth[quantity]
        found[f"{name}{label}", "bias"] = (ratio - 1).mean()
        found[f"{name}{label}", "coverage"] = (np.log(ratio).abs() < 1.96 * index[f"log_{quantity}_se"]).mean()
    return found


def scores_of_draws(fit: gd.Fit, domain: gd.Domain, truth: pd.DataFrame) -> dict[tuple[str, str], float]:
    density, area = fit.draws(domain, 199).to_numpy(), domain.frame["area"].to_numpy()
    found = {}
    biomass = density @ area
    for name, drawn in {"biomass": biomass, "effective_area": biomass**2 / (density**2 @ area)}.items():
        limits = np.quantile(drawn, [0.025, 0.975], axis=0, method="weibull")
        found[f"{name}, from draws", "coverage"] = truth[name].between(*limits).mean()
    return found


def with_known_parameters(fit: gd.Fit) -> gd.Fit:
    solution = fit._solution
    every = solution.layout.parameters
    true = {each: float(each.link.working(TRUTH[each.owner][each.name.partition("[")[0]])) for each in every}
    known = Estimate(list(every), pick(true, every), np.zeros((len(every),) * 2), np.zeros(len(every)), 0, 0, "")
    marginals = [Marginal(problem) for problem in solution.problems]
    for marginal in marginals:
        marginal.move(true)
    return gd.Fit(replace(solution, posterior=Posterior(known, marginals)))


def main(count: int = 200, tows: int = 200) -> None:
    design, domain, _ = gd.datasets.simulated_shelf(years=6, tows=tows, cell_size=10)
    model, mesh, rows = gd.Model(), gd.Mesh.from_kmeans(design, 60, domain=domain), []
    for seed in range(count):
        survey, truth = gd.simulate(model, design, mesh, TRUTH, domain=domain, seed=seed)
        if (fit := model.fit(survey, mesh, threads=1)).converged:
            known = scores(with_known_parameters(fit).index(domain), truth, ", parameters known")
            rows.append(scores(fit.index(domain), truth, "") | known | scores_of_draws(fit, domain, truth))
    print(f"{len(rows)} of {count} fits converged, with {tows} tows a year")
    print((100 * pd.DataFrame(rows)).agg(["mean", "sem"]).T.round(1).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

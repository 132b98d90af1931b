"""One survey region: choose a model, check it, and write the tables for an assessment."""

from dataclasses import replace
from pathlib import Path

import geodelta as gd

survey, domain, truth = gd.datasets.simulated_shelf(years=6)
mesh = gd.Mesh.load(Path(__file__).parents[1] / "meshes" / "simulated_shelf.geojson")

plain = gd.Model()
models = {"years only": plain, "with depth": replace(plain, formula="0 + C(year) + cr(log(depth_m), df=3)")}
fits = {name: model.fit(survey, mesh) for name, model in models.items()}
ranking = gd.compare(fits)
fit = fits[ranking["model"][0]]
print(ranking, fit, fit.check(domain), sep="\n\n")

side_by_side = fit.index(domain)[["year", "biomass", "biomass_low", "biomass_high"]].assign(
    design_based=gd.design_index(survey, domain, strata="stratum")["biomass"], truth=truth["biomass"]
)
print(side_by_side.round())
print(fit.range_edges(domain, axes="depth_m", quantiles=[0.05, 0.95]).round(2))

fit.assessment_table(domain, strata="stratum").to_csv("index_by_stratum.csv", index=False)
fit.save("shelf.zip", domain=domain)
print(gd.load("shelf.zip").assessment_table())

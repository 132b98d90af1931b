"""Maps, a figure of your own, and files for a GIS, from one fit of a simulated survey."""

from matplotlib import pyplot

import geodelta as gd

survey, domain, _ = gd.datasets.simulated_shelf(years=4)
fit = gd.Model().fit(survey, gd.Mesh.from_kmeans(survey, knots=60, domain=domain))
density = fit.density(domain)

gd.plot.density_map(density, unit=survey.catch_unit).savefig("density.png", dpi=200)

figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 4.5), layout="constrained")
gd.plot.biomass(fit.index(domain), design=gd.design_index(survey, domain, strata="stratum"), unit="kg", ax=left)
gd.plot.change_map(density, 2012, 2015, ax=right)
figure.savefig("trend.pdf")

gd.export.write_density(density, "density.gpkg", unit=survey.catch_unit)
print(gd.export.core_areas(density, shares=[0.5]).drop(columns="geometry"))

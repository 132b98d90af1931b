"""Taylor's law on simulated data: the tows that a survey needs, and the dynamics behind a law."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import geodelta as gd

# How many tows give a year's mean density a standard error of 15%?
survey = gd.datasets.simulated_shelf().survey
plan = gd.taylor.tows_needed(survey, precision=0.15)
print(plan, end="\n\n")

# At sea: take last year's tows in random order, and stop when the running total meets Green's line.
tows = survey.frame[survey.frame["year"] == survey.frame["year"].max()].sample(frac=1, random_state=0)
stop = plan.law.stopping_point(tows["catch"] / tows["effort"], precision=0.15, min_samples=10)
print(stop, end="\n\n")

# Forty vole populations that cycle, and share part of each year's luck.
random = np.random.default_rng(1)
y = np.zeros((60, 40))
for year in range(2, 60):
    y[year] = 0.3 * y[year - 1] - 0.3 * y[year - 2] + 0.4 * random.normal() + 0.5 * random.normal(size=40)
counts = random.poisson(np.geomspace(20, 120, 40) * np.exp(y[-31:]))
voles = pd.DataFrame(counts).rename_axis(index="year", columns="site").stack().reset_index(name="count")

# gd.taylor.gompertz takes the same table, and allows for counting error at the cost of a slower fit.
dynamics = gd.taylor.yule_walker(voles, "count", add=0.5)
synchrony = dynamics.synchrony(n=2000)
check = dynamics.check(rho=synchrony.rho)
print(dynamics, synchrony, check, sep="\n\n")

figure = Figure(figsize=(11, 8), layout="constrained")
axes = figure.subplots(2, 2).ravel()
gd.plot.taylor.samples_needed(plan, ax=axes[0])
gd.plot.taylor.stop_line(stop, ax=axes[1])
gd.plot.taylor.law({"temporal": dynamics.temporal, "spatial": dynamics.spatial}, ax=axes[2])
gd.plot.taylor.check(check, ax=axes[3])
figure.savefig("taylor.png", dpi=150)

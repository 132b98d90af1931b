"""Size spectra of a simulated fish community: from body masses, and year by year from numbers at length."""

import numpy as np
import pandas as pd

import geodelta as gd

rng = np.random.default_rng(0)

# Individual body masses, with a true exponent of -2.
masses = gd.spectra.PowerLaw(b=-2, xmin=1, xmax=1000).sample(1000, seed=rng)
spectrum = gd.spectra.fit(masses)
print(spectrum)
print(gd.spectra.compare_methods(masses)[["method", "slope", "slope_estimates", "b", "b_low", "b_high"]])
gd.plot.spectra.recommended(spectrum, label="Body mass (g)").savefig("spectrum.png")

# A survey that measures fish to the centimetre below, while the true exponent falls by 0.01 a year.
parameters = {"cod": gd.weight_length.Relationship(0.0079, 3.05), "ling": gd.weight_length.Relationship(0.004, 3.07)}
fish = []
for year in range(2010, 2025):
    community = gd.spectra.PowerLaw(b=-1.6 - 0.01 * (year - 2010), xmin=5, xmax=20_000)
    for species, relationship in parameters.items():
        lengths = np.floor(relationship.length(community.sample(2000, seed=rng)))
        fish.append(pd.DataFrame({"year": year, "species": species, "length_cm": lengths}))
numbers_at_length = pd.concat(fish).value_counts().reset_index(name="number")

yearly = gd.spectra.from_lengths(numbers_at_length, parameters, xmin=5)
print(yearly)
gd.plot.spectra.exponents(yearly).figure.savefig("exponents.png")

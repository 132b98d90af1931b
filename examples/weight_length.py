"""Weight against length for simulated cod: a fit, an entry error, the two sexes, and predictions."""

import numpy as np
import pandas as pd

import geodelta as gd

rng = np.random.default_rng(0)
fish = pd.DataFrame({"sex": ["female", "male"] * 150, "length_cm": rng.integers(15, 100, 300)})
true_a = fish["sex"].map({"female": 0.0076, "male": 0.0070})
fish["weight_g"] = (true_a * fish["length_cm"] ** 3.07 * rng.lognormal(0, 0.08, 300)).round()
fish.loc[17, "weight_g"] *= 10  # a slipped decimal point

cod = gd.weight_length.fit(fish["length_cm"], fish["weight_g"], drop_flagged=True, length_type="total length")
print(cod)
print(cod.flagged[["length_cm", "weight_g", "fitted_g", "flag"]])
print(cod.predict([30, 60, 90]).round().to_string())
gd.plot.weight_length.relationship(cod).figure.savefig("relationship.png")

by_sex = gd.weight_length.fit_groups(fish["length_cm"], fish["weight_g"], fish["sex"], drop_flagged=True)
print(by_sex)
gd.plot.weight_length.condition(by_sex).figure.savefig("condition.png")

# A published relationship, given for millimetres and fork length, as the standard for relative weight.
published = gd.weight_length.Relationship.from_units(6.6e-6, 3.07, length_unit="mm").to_total_length(ratio=1.02)
print(f"Median relative weight: {np.median(published.relative_weight(fish['length_cm'], fish['weight_g'])):.0f}%")

"""A small study from Python: four simulated stocks, fitted in parallel, and their meta-analysis."""

import geodelta as gd

taxa = {"grey cod": "cods", "pale cod": "cods", "sand sole": "soles", "rock sole": "soles"}
shelves = {name: gd.datasets.simulated_shelf(seed=seed, tows=120, cell_size=8) for seed, name in enumerate(taxa)}

# With real data, give files: {"hauls": "hauls.csv", "catch": "catch.csv", "domain": "grid.csv"}.
shelf = {"surveys": {name: each.survey for name, each in shelves.items()}, "domain": shelves["grey cod"].domain}

study = gd.run_study({"knots": 40, "taxa": taxa, "ecosystems": {"shelf": shelf}}, out="shelf-study")
print(study)
print(study.meta.slopes[["stock", "slope", "se", "plain_slope"]])

"""Make the ready-made meshes in this folder.

The real regions need GEODELTA_REFERENCE_DATA. Their knots are spread over the official grid, not over the tows,
so they suit any species and years of that survey.
"""

import os
from pathlib import Path

import pandas as pd

import geodelta as gd
from geodelta.data.shelf import simulated_shelf

HERE = Path(__file__).parent
REGIONS = {  # name: survey, grid, knots
    "aleutian_islands": ("aleutian_ocean_perch", "aleutian", 250),
    "eastern_bering_sea": ("ebs_arrowtooth", "ebs", 250),
    "gulf_of_alaska": ("goa_pacific_cod", "goa", 250),
    "queen_charlotte_sound": ("qcs_pacific_cod", "qcs", 100),
    "south_africa_west_coast": ("wcsa_jacopever", "wcsa", 100),
    "vancouver_island_west_coast": ("wcvi_dogfish", "wcvi", 100),
}


def make(name: str, survey: gd.Survey, domain: gd.Domain, knots: int) -> None:
    mesh = gd.Mesh.from_kmeans(survey, knots, domain=domain, on="domain")
    mesh.save(HERE / f"{name}.geojson")
    print(name, mesh)


if __name__ == "__main__":
    shelf = simulated_shelf()
    make("simulated_shelf", shelf.survey, shelf.domain, 100)
    if folder := os.environ.get("GEODELTA_REFERENCE_DATA"):
        for name, (tows, grid, knots) in REGIONS.items():
            survey = gd.Survey(pd.read_csv(Path(folder, "surveys", f"{tows}.csv")))
            make(name, survey, gd.Domain(pd.read_csv(Path(folder, "grids", f"{grid}.csv"))), knots)
    else:
        print("GEODELTA_REFERENCE_DATA is not set, so the real regions were left as they are.")

"""Whether the priors and held values that advice offers cure the fits of sparse stocks.

    python benchmarks/priors.py [--family delta_gamma] [--tows 15] [--seed 1]

It thins the last four years of each stock of six ecosystems, from the folder in GEODELTA_REFERENCE_DATA, to a few tows
a year. Wherever a failure or a check offers a rule, it pastes that into the model and fits again.
"""

import argparse
import ast
import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd

import geodelta as gd

YEARS = 4
KNOTS = 30
CELL = 25  # km


def stocks(data: Path, tows: int, seed: int) -> Iterator[tuple[gd.Survey, gd.Mesh, gd.Domain]]:
    for path in sorted(data.glob("ecosystems/*/hauls.csv")):
        hauls = pd.read_csv(path).dropna(subset="area_km2")
        recent = hauls[hauls["year"].isin(sorted(hauls["year"].unique())[-YEARS:])]
        chosen = recent.groupby("year").sample(tows, random_state=seed).assign(catch=0.0)
        design = gd.Survey(chosen, catch="catch", effort="area_km2", time="year", x="lon", y="lat", crs=4326)
        domain = gd.Domain.from_survey(design, cell_size=CELL)
        mesh = gd.Mesh.from_kmeans(design, KNOTS, domain=domain)
        for _, own in pd.read_csv(path.with_name("catch.csv.gz")).groupby("species"):
            catch = design.frame["haul_id"].map(own.groupby("haul_id")["catch_kg"].sum()).fillna(0)
            if catch.any():
                yield design.with_catch(catch), mesh, domain


def followed(model: gd.Model, survey: gd.Survey, mesh: gd.Mesh, domain: gd.Domain) -> Iterator[dict]:
    """A row for each finding that offers a rule, and for any failure."""
    checked = cache(lambda each: each.fit(survey, mesh, threads=1, progress=False).check(domain))
    for name, finding in checked(model).findings.items():
        offer = dict(re.findall(r"(priors|fixed)=([({].*?[})]) \(--", finding.advice))
        if offer or finding.level == "failed":
            after = checked(replace(model, **{setting: ast.literal_eval(text) for setting, text in offer.items()}))
            remains = [after.findings[each].level != "ok" for each in (name, "convergence") if each in after.findings]
            yield {"check": name, "found": 1, "cured": not any(remains), "no warning after": after.ok}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--family", default="delta_gamma")
    parser.add_argument("--tows", type=int, default=15)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", gd.DoubtWarning)
    every = list(stocks(Path(os.environ["GEODELTA_REFERENCE_DATA"]), options.tows, options.seed))
    rows = [row for stock in every for row in followed(gd.Model(options.family), *stock)]
    print(f"{len(every)} stocks")
    print(pd.DataFrame(rows).groupby("check").sum().to_string())


if __name__ == "__main__":
    main()

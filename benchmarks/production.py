"""The model of Alaska's assessments on 38 Bering Sea years: Poisson link, AR1 and anisotropy, with the index.

    python benchmarks/production.py [KNOTS ...]

GEODELTA_REFERENCE_DATA names the folder that holds surveys/ and grids/. Each size is a process of its own. The tows
lie at some 500 places, so more knots than that are spread over the domain.
"""

import os
import sys
from pathlib import Path

from _measure import measure

MOST_ON_TOWS = 500


def job(data: Path, knots: int) -> None:
    import pandas as pd

    import geodelta as gd

    survey = gd.read_survey(data / "surveys/ebs_arrowtooth.csv")
    grid = pd.read_csv(data / "grids/ebs.csv").iloc[::16]
    domain = gd.Domain(grid.assign(area_km2=16 * grid["area_km2"]))
    mesh = gd.Mesh.from_kmeans(survey, knots, domain=domain, on="tows" if knots <= MOST_ON_TOWS else "domain")
    model = gd.Model("poisson_link_gamma", spatiotemporal="ar1", anisotropy=True)
    fit = model.fit(survey, mesh, progress=True)
    fit.index(domain)
    print(f"{len(mesh.vertices):,} vertices, negative log-likelihood {fit.nll:,.3f}", end="")


def main(arguments: list[str]) -> None:
    data = Path(os.environ.get("GEODELTA_REFERENCE_DATA") or sys.exit("Set GEODELTA_REFERENCE_DATA."))
    if arguments[:1] == ["--job"]:
        job(data, int(arguments[1]))
        return
    for knots in arguments or ["250", "750"]:
        run = measure([sys.executable, __file__, "--job", knots])
        print(f"{knots} knots, {run.output}: {run.cpu:.0f} CPU s, {run.wall:.0f} s, {run.gigabytes:.2f} GB", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

"""Checks of the observation model.

Both use one draw of the random effects, and not their mode. The mode hugs the data, so residuals from it are not
uniform even when the model is right (Waagepetersen 2006).
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from geodelta._checks import check_whole
from geodelta.model.arguments import generator
from geodelta.model.solution import Solution
from geodelta.model.tows import Tows
from geodelta.stats import Z95


def quantile_residuals(solution: Solution, seed: int | None) -> pd.DataFrame:
    layout, rng = solution.layout, generator(seed)
    catch, tows = layout.survey.frame["catch"].to_numpy(float), Tows(solution.draws(rng, 1, parameters=False)[0])
    high = tows.cdf(catch)
    low = np.where(catch > 0, tows.cdf((catch - 1).clip(0)) if layout.family.counts else high, 0)
    quantile = (low + rng.random(len(catch)) * (high - low)).clip(1e-16, 1 - 1e-16)
    return pd.DataFrame(
        {
            "year": layout.survey.frame["year"],
            "x": layout.points[:, 0],
            "y": layout.points[:, 1],
            "catch": catch,
            "fitted": tows.mean * ~solution.known.empty[layout.periods],
            "quantile": quantile,
            "residual": ndtri(quantile),
        }
    )


def calibration(solution: Solution, bins: int, seed: int | None) -> pd.DataFrame:
    check_whole("bins", bins, 1)
    chance = Tows(solution.draws(generator(seed), 1, parameters=False)[0]).encounter
    tows = pd.DataFrame({"predicted": chance, "observed": solution.layout.survey.frame["catch"] > 0})
    groups = tows.groupby(np.minimum(np.floor(chance * bins), bins - 1))
    table, count = groups.mean().reset_index(drop=True), groups.size().to_numpy()
    share, padding = table["observed"], Z95**2 / count
    centre = (share + padding / 2) / (1 + padding)  # Wilson's interval
    reach = np.sqrt(padding * (share * (1 - share) + padding / 4)) / (1 + padding)
    return table.assign(low=(centre - reach).clip(0, share), high=(centre + reach).clip(share, 1), tows=count)

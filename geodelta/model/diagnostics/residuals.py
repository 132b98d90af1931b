"""Checks of the observation model.

Both use one draw of the random effects, and not their mode. The mode hugs the data, so residuals from it are not
uniform even when the model is right (Waagepetersen 2006). A weight does not change the distribution of a tow's catch,
so both take every tow that counts alike.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from geodelta._checks import check_whole, generator
from geodelta.model.fitting.solution import Solution
from geodelta.model.prediction.catches import ExpectedCatches
from geodelta.stats import Z95
from geodelta.tables.time import TIME

_EXTREME = 1e-16  # keeps a quantile off 0 and 1, where the residual is infinite


def quantile_residuals(solution: Solution, seed: int | None) -> pd.DataFrame:
    layout = solution.layout
    rng = generator(seed)
    expected = ExpectedCatches(solution.draw(rng))
    low, high = expected.quantiles()
    quantile = (low + rng.random(len(low)) * (high - low)).clip(_EXTREME, 1 - _EXTREME)
    quantile[~layout.counting] = np.nan
    x, y = layout.tows.points.positions.T
    tows = layout.survey.frame[[TIME]].assign(x=x, y=y, catch=layout.catch)
    fitted = np.where(solution.empty_tows, 0, expected.mean)
    return tows.assign(fitted=fitted, quantile=quantile, residual=ndtri(quantile))


def calibration(solution: Solution, bins: int, seed: int | None) -> pd.DataFrame:
    check_whole("bins", bins, 1)
    layout = solution.layout
    chance = ExpectedCatches(solution.draw(generator(seed))).encounter
    tows = pd.DataFrame({"predicted": chance, "observed": layout.family.support.caught(layout.catch)})
    tows = tows[layout.counting]
    groups = tows.groupby(np.minimum(np.floor(tows["predicted"].to_numpy() * bins), bins - 1))
    table = groups.mean().reset_index(drop=True)
    count = groups.size().to_numpy()
    share = table["observed"]
    padding = Z95**2 / count
    centre = (share + padding / 2) / (1 + padding)  # Wilson's interval
    reach = np.sqrt(padding * (share * (1 - share) + padding / 4)) / (1 + padding)
    return table.assign(low=(centre - reach).clip(0, share), high=(centre + reach).clip(share, 1), tows=count)

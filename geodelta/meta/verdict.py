"""What the mean slope says of the basin and proportional-density models, in plain words."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from geodelta.stats import Z95

STRONG = 0.1  # the paper's line between a weak and a strong slope: 1% more area for 10% more biomass

_FINDINGS = {
    "basin": "The basin model is supported: on average, stocks spread out as their biomass grows.",
    "proportional_density": "The proportional-density model is supported: on average, area changes little or not at "
    "all with biomass.",
    "neither": "Neither model is supported: on average, stocks concentrate as their biomass grows.",
    "undecided": "The data cannot decide between the basin and proportional-density models.",
}


class WaldEstimate(NamedTuple):
    """An estimate with its standard error, 95% interval and two-sided Wald test against zero."""

    estimate: float
    se: float
    low: float
    high: float
    p_value: float


def wald(estimate: ArrayLike, se: ArrayLike) -> pd.DataFrame:
    """The fields of ``WaldEstimate`` for each estimate.

    >>> wald([0.196], [0.1]).round(2).to_dict("records")
    [{'estimate': 0.2, 'se': 0.1, 'low': 0.0, 'high': 0.39, 'p_value': 0.05}]
    """
    table = pd.DataFrame({"estimate": estimate, "se": se}, dtype=float)
    table["low"] = table["estimate"] - Z95 * table["se"]
    table["high"] = table["estimate"] + Z95 * table["se"]
    return table.assign(p_value=2 * ndtr(-(table["estimate"] / table["se"]).abs()))


def to_text(table: pd.DataFrame) -> str:
    """A table of estimates as the summaries print it."""
    return str(table.to_string(index=False, float_format="{:.3f}".format, na_rep="-"))


def predictive_shares(mean: ArrayLike, sigma: ArrayLike) -> dict[str, float]:
    """The shares of N(mean, sigma²) below 0, from 0 to 0.1 and above, averaged over any draws of the two.

    >>> {name: round(share, 2) for name, share in predictive_shares(0.061, 0.099).items()}
    {'negative': 0.27, 'weak': 0.38, 'strong': 0.35}
    """
    scale = np.maximum(sigma, 1e-100)  # a sigma of 0 puts every stock at the mean
    negative, below = (float(np.mean(ndtr((edge - np.asarray(mean)) / scale))) for edge in (0.0, STRONG))
    return {"negative": negative, "weak": below - negative, "strong": 1 - below}


def supported(mean: WaldEstimate) -> str:
    """Which model the interval supports. Failing to reject zero is not enough: a strong slope must be ruled out."""
    if mean.low > 0:
        return "basin"
    if mean.high < 0:
        return "neither"
    return "proportional_density" if mean.low > -STRONG and mean.high < STRONG else "undecided"


def verdict(mean: WaldEstimate, sigma: float) -> str:
    """The finding, its size, and how far it holds from stock to stock."""
    change = 1.1**mean.estimate - 1
    shares = predictive_shares(mean.estimate, sigma)
    spread = (
        f"Of stocks like these, {shares['negative']:.0%} are predicted to have a slope below 0, {shares['weak']:.0%} "
        f"from 0 to {STRONG}, and {shares['strong']:.0%} above {STRONG}."
    )
    return (
        f"{_FINDINGS[supported(mean)]} The mean slope is {mean.estimate:.3f} (95% interval {mean.low:.3f} to "
        f"{mean.high:.3f}), so 10% more biomass goes with {abs(change):.1%} {'less' if change < 0 else 'more'} area. "
        + (spread if sigma else "No difference between the stocks' slopes can be detected.")
    )

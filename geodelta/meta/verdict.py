"""What a slope and its interval say of the basin and proportional-density models, in plain words."""

import textwrap
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from geodelta._text import number
from geodelta.findings import Finding
from geodelta.stats import Z95

STRONG = 0.1  # the paper's line between a weak and a strong slope: 1% more area for 10% more biomass
_POWER = 0.8  # the chance of detecting a slope at which the data are said to be able to see it
_MANY = 0.1  # a share of stocks with a strong slope that a mean near 0 must not hide
_WIDTH = 110  # characters in a line of a summary

_FINDINGS = {
    "basin": "The basin model is supported: {}area grows with biomass.",
    "proportional_density": "The proportional-density model is supported: {}area changes little or not at all with "
    "biomass.",
    "neither": "Neither model is supported: {}area shrinks as biomass grows.",
    "undecided": "The data cannot decide between the basin and proportional-density models.",
}


class WaldEstimate(NamedTuple):
    """An estimate with its standard error, 95% interval and two-sided Wald test against zero."""

    estimate: float
    se: float
    low: float
    high: float
    p_value: float


def wald(estimate: ArrayLike, se: ArrayLike, freedom: ArrayLike = np.inf, dispersion: float = 1.0) -> pd.DataFrame:
    """The fields of ``WaldEstimate`` for each estimate, from Student's t with these degrees of freedom.

    ``dispersion`` multiplies the variance (Hartung and Knapp), but no interval is narrower than the normal one.

    >>> wald([0.196], [0.1]).round(2).to_dict("records")
    [{'estimate': 0.2, 'se': 0.1, 'low': 0.0, 'high': 0.39, 'p_value': 0.05}]
    """
    table = pd.DataFrame({"estimate": estimate, "se": se}, dtype=float)
    scale = np.sqrt(dispersion)
    reach = table["se"] * np.maximum(scale * stdtrit(freedom, ndtr(Z95)), Z95)
    table["low"] = table["estimate"] - reach
    table["high"] = table["estimate"] + reach
    distance = (table["estimate"] / table["se"]).abs()
    return table.assign(p_value=2 * np.maximum(stdtr(freedom, -distance / scale), ndtr(-distance)))


def to_text(table: pd.DataFrame) -> str:
    """A table of estimates as the summaries print it."""
    return str(table.to_string(index=False, float_format="{:.3f}".format, na_rep="-"))


def paragraphs(*texts: str, notes: Iterable[Finding] = ()) -> str:
    """Texts and then notes, as the summaries print them."""
    labelled = [f"{note.level.capitalize()}: {note}" for note in notes]
    return "\n\n".join(textwrap.fill(text, _WIDTH) for text in [*texts, *labelled])


def predictive_shares(mean: ArrayLike, sigma: ArrayLike) -> dict[str, float]:
    """The shares of N(mean, sigma²) below 0, from 0 to 0.1 and above, averaged over any draws of the two.

    >>> {name: round(share, 2) for name, share in predictive_shares(0.061, 0.099).items()}
    {'negative': 0.27, 'weak': 0.38, 'strong': 0.35}
    """
    scale = np.maximum(sigma, 1e-100)  # a sigma of 0 puts every stock at the mean
    negative, below = (float(np.mean(ndtr((edge - np.asarray(mean)) / scale))) for edge in (0.0, STRONG))
    return {"negative": negative, "weak": below - negative, "strong": 1 - below}


def detectable_slope(slope: WaldEstimate) -> float:
    """The smallest true slope that an interval of this width would tell from 0 with 80% power.

    >>> round(detectable_slope(WaldEstimate(0.0, 0.1, -0.196, 0.196, 1.0)), 2)
    0.28
    """
    return float((slope.high - slope.low) / 2 * (1 + ndtri(_POWER) / Z95))


def supported(slope: WaldEstimate, *, shrunk: bool = False) -> str:
    """Which model the interval supports.

    Failing to reject zero is not enough for proportional density. The interval must rule out a strong slope of either
    sign, and be narrow enough that a strong slope would have been seen. A ``shrunk`` series can hide any slope.
    """
    if slope.low > 0:
        return "basin"
    if slope.high < 0:
        return "neither"
    ruled_out = not shrunk and slope.low > -STRONG and slope.high < STRONG
    return "proportional_density" if ruled_out and detectable_slope(slope) <= STRONG else "undecided"


def sensitivity(slope: WaldEstimate, noun: str = "slope") -> str:
    """A sentence on the slope that the data could have seen.

    >>> sensitivity(WaldEstimate(0.0, 0.1, -0.196, 0.196, 1.0))
    'These data could have detected a slope of 0.28 or more (with 80% power), and could miss a weaker basin.'
    """
    seen = f"These data could have detected a {noun} of {number(detectable_slope(slope), 2)} or more"
    missed = "" if slope.low > 0 or slope.high < 0 else ", and could miss a weaker basin"
    return f"{seen} (with {_POWER:.0%} power){missed}."


def verdict(mean: WaldEstimate, sigma: float, *, shrunk: bool = False) -> str:
    """The finding, its size, what could have been seen, and how far it holds from stock to stock."""
    finding = supported(mean, shrunk=shrunk)
    sentences = [_FINDINGS[finding].format("on average, "), _size(mean, "mean slope"), sensitivity(mean, "mean slope")]
    if shrunk:
        sentences.append("True slopes may be several times those that the paper's method shows.")
    return " ".join([*sentences, _spread(mean, sigma, finding)])


def stock_verdict(slope: WaldEstimate) -> str:
    """The same for one stock."""
    finding = _FINDINGS[supported(slope)].format("")
    if np.isnan(slope.estimate):
        return f"{finding} They could not have detected a slope of any size."
    return " ".join([finding, _size(slope, "slope"), sensitivity(slope)])


def _size(slope: WaldEstimate, noun: str) -> str:
    change = 1.1**slope.estimate - 1
    return (
        f"The {noun} is {slope.estimate:.3f} (95% interval {slope.low:.3f} to {slope.high:.3f}), so 10% more biomass "
        f"goes with {abs(change):.1%} {'less' if change < 0 else 'more'} area."
    )


def _spread(mean: WaldEstimate, sigma: float, finding: str) -> str:
    if not sigma:
        return "No difference between the stocks' slopes can be detected."
    shares = predictive_shares(mean.estimate, sigma)
    unlike = finding == "proportional_density" and shares["strong"] > _MANY
    return ("That holds for the mean only, and not for each stock. " if unlike else "") + (
        f"Of stocks like these, {shares['negative']:.0%} are predicted to have a slope below 0, {shares['weak']:.0%} "
        f"from 0 to {STRONG}, and {shares['strong']:.0%} above {STRONG}."
    )

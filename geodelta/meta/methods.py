"""The two yearly series that a slope can be measured on, and their columns in a table of indices."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta._text import did_you_mean, spelled
from geodelta.errors import InputError
from geodelta.findings import Finding

UNSHRUNK = "unshrunk"
PAPER = "paper"
FROM_A_FIT = "mean_density"  # a column by which the index of a fit is told from other estimates
WHY_THEY_DIFFER = (
    "The paper's method draws each year's surface towards the usual pattern, so it finds only part of a slope of "
    "either sign, and less with fewer tows. The unshrunk method corrects each year by its own tows, at the price of "
    "wider errors."
)
_FAINT = 0.3  # of the variance of log biomass: where errors are more, thinned real surveys gave too high a slope


class SeriesColumns(NamedTuple):
    """The names of a series' columns. The fields are their names once the table has been read."""

    biomass: str
    effective_area: str
    log_biomass_se: str
    log_effective_area_se: str
    log_covariance: str


METHODS = {
    UNSHRUNK: SeriesColumns(*(f"{UNSHRUNK}_{name}" for name in SeriesColumns._fields)),
    PAPER: SeriesColumns("biomass_plugin", *SeriesColumns._fields[1:]),
}


def check_method(method: object) -> None:
    if not isinstance(method, str) or method not in METHODS:
        hint = did_you_mean(method, METHODS)
        raise InputError(f"There is no method {method!r}.{hint} Choose {' or '.join(map(repr, METHODS))}.")


def methods_in(indices: pd.DataFrame) -> list[str]:
    """Those whose area the table has, the better first."""
    return [name for name, columns in METHODS.items() if columns.effective_area in indices]


def shrinkage_doubt() -> Finding:
    """The warning for indices that came from fits, and have only the paper's series."""
    return Finding(
        "These indices are of fitted surfaces, which are drawn towards the usual pattern, so the slopes are likely to "
        "be too near 0.",
        "Use the indices of a study, or fit.area_slope(domain).index in place of fit.index(domain). To accept the "
        f"paper's method, give {spelled('method', PAPER)}.",
        "warning",
    )


def faint_changes(points: pd.DataFrame) -> list[Finding]:
    """A warning if biomass changed so little that the unshrunk slopes lean on the model's account of the errors."""
    stock = points["stock"]
    errors = (points["log_biomass_se"] ** 2).groupby(stock).median()
    share = (errors / np.log(points["biomass"]).groupby(stock).var()).median()
    if not share > _FAINT:
        return []
    cause = (
        f"In a typical stock, errors are {min(share, 1):.0%} of the variance of log biomass between years. The slopes "
        "then depend on how well the model describes those errors, and may be too high."
    )
    return [Finding(cause, "Use more years or more tows.", "warning")]

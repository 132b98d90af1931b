"""How much of its domain a survey reached in each year."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geodelta.data import Domain, Survey
from geodelta.findings import Finding
from geodelta.tables.time import TIME

_REACH = 1.5  # in tow spacings: tows placed at random leave 0.1% of a wide region farther than this from them
_SHORTFALL = 0.025  # a year may lack this share of the domain without a warning
_CHANCE_TOWS = 3  # and this many tows' worth more, which a small survey misses by chance
_WELL_COVERED = 0.9  # below this share, much of every year's index is extrapolated


def coverage(survey: Survey, domain: Domain) -> pd.DataFrame:
    """Each year's sites towed, the share of the domain near them, and whether that is short of the best year's."""
    cells = domain.coordinates(survey.crs)
    areas = domain.frame["area"].to_numpy()
    tows = survey.coordinates()
    years = survey.frame.groupby(TIME).indices
    counts = [len(rows) for rows in years.values()]
    reach = _REACH * np.sqrt(areas.sum() / np.median(counts))
    near = (KDTree(tows[rows]).query(cells)[0] <= reach for rows in years.values())
    shares = np.array([np.average(covered, weights=areas) for covered in near])
    short = shares < shares.max() - _SHORTFALL - _CHANCE_TOWS / np.median(counts)
    return pd.DataFrame({TIME: list(years), "sites": counts, "coverage": shares, "short": short})


def footprint_warnings(ecosystem: str, table: pd.DataFrame) -> Iterator[Finding]:
    """Name the short years, and a domain that no year covers."""
    short = table[table["short"]].set_index(TIME)["coverage"]
    best = table["coverage"].max()
    if len(short):
        years = ", ".join(f"{year} ({share:.0%})" for year, share in short.items())
        cause = (
            f"{ecosystem}: the survey's footprint changes, which can pass for a change in area occupied. Tows cover "
            f"{best:.0%} of the domain at best, but less in {years}."
        )
        yield Finding(cause, "Consider exclude_years, or a smaller domain.", "warning")
    if best < _WELL_COVERED:
        cause = f"{ecosystem}: no year's tows cover more than {best:.0%} of the domain, so the rest is extrapolated."
        yield Finding(cause, level="warning")

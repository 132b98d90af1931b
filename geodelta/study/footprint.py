"""How much of its domain a survey reached in each year."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geodelta.data import Domain, Survey

_REACH = 1.5  # in tow spacings: tows placed at random leave 0.1% of a wide region farther than this from them
_SHORTFALL, _CHANCE_TOWS = 0.025, 3  # a year may lack this share, and this many tows' worth more by chance
_WELL_COVERED = 0.9


def coverage(survey: Survey, domain: Domain) -> pd.DataFrame:
    """Each year's sites towed, the share of the domain near them, and whether that is short of the best year's."""
    cells, areas, tows = domain.coordinates(survey.crs), domain.frame["area"].to_numpy(), survey.coordinates()
    years = survey.frame.groupby("year").indices
    counts = [len(rows) for rows in years.values()]
    reach = _REACH * np.sqrt(areas.sum() / np.median(counts))
    shares = np.array(
        [np.average(KDTree(tows[rows]).query(cells)[0] <= reach, weights=areas) for rows in years.values()]
    )
    short = shares < shares.max() - _SHORTFALL - _CHANCE_TOWS / np.median(counts)
    return pd.DataFrame({"year": list(years), "sites": counts, "coverage": shares, "short": short})


def footprint_warnings(ecosystem: str, table: pd.DataFrame) -> Iterator[str]:
    """Name the short years, and a domain that no year covers."""
    short, best = table[table["short"]], table["coverage"].max()
    if len(short):
        years = ", ".join(f"{row.year} ({row.coverage:.0%})" for row in short.itertuples())
        yield (
            f"{ecosystem}: the survey's footprint changes, which can pass for a change in area occupied. Tows cover "
            f"{best:.0%} of the domain at best, but less in {years}. Consider exclude_years, or a smaller domain."
        )
    if best < _WELL_COVERED:
        yield f"{ecosystem}: no year's tows cover more than {best:.0%} of the domain, so the rest is extrapolated."

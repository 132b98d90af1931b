"""Proportions by category, from the categories' totals B and their covariance V.

With T = ΣB, the proportions p = B/T have the covariance J V Jᵀ, where J = (I − p1ᵀ)/T. A year's effective sample size
is Σp(1 − p)/Σvar(p): a multinomial sample of that many has the same squared error (McAllister and Ianelli 1997).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from geodelta.data.relative import INDEX_UNIT
from geodelta.findings import DOUBTFUL, WITHOUT_TOWS
from geodelta.stats import Z95
from geodelta.tables import categories
from geodelta.tables.categories import CATEGORY

_SPOILING = 0.1  # of a year's total: with more than this in doubt, every proportion moves by as much as its error


@dataclass(frozen=True)
class Amounts:
    """Arrays have a row for each of ``rows``, which holds its year, any stratum and its flag, and a column a category.

    ``doubted`` is the share of the row's total that a category may have wrong, by the model or by the tows. It is 0
    where there is no doubt that matters.
    """

    rows: pd.DataFrame
    labels: pd.Index
    totals: np.ndarray
    covariance: np.ndarray
    doubted: np.ndarray

    def with_plus_group(self, start: float | None) -> "Amounts":
        if start is None:
            return self
        labels, places = categories.pooled(self.labels, None, start)
        adding = np.eye(len(labels))[places]
        summed = {"totals": self.totals @ adding, "doubted": self.doubted @ adding}
        return replace(self, labels=labels, covariance=adding.T @ self.covariance @ adding, **summed)

    @cached_property
    def total(self) -> np.ndarray:
        """It is NaN where nothing was caught, so that such a row has no proportions."""
        total = self.totals.sum(axis=1)
        return np.where(total > 0, total, np.nan)

    @cached_property
    def proportions(self) -> np.ndarray:
        return self.totals / self.total[:, None]

    @cached_property
    def errors(self) -> np.ndarray:
        slopes = (np.eye(len(self.labels)) - self.proportions[:, :, None]) / self.total[:, None, None]
        return np.sqrt(np.einsum("rab,rab->ra", slopes @ self.covariance, slopes).clip(0))

    @cached_property
    def effective_sizes(self) -> np.ndarray:
        spread = (self.proportions * (1 - self.proportions)).sum(axis=1)
        return np.divide(spread, (self.errors**2).sum(axis=1), out=np.full(len(spread), np.nan), where=spread > 0)

    @property
    def spoilt(self) -> np.ndarray:
        """The rows in which every proportion may be wrong."""
        return self.doubted.sum(axis=1) > _SPOILING


def composition_table(amounts: Amounts) -> pd.DataFrame:
    """The limits are from the logit, so they stay between 0 and 1."""
    count = len(amounts.labels)
    rows = amounts.rows.loc[amounts.rows.index.repeat(count)].reset_index(drop=True)
    proportion = amounts.proportions.ravel()
    se = amounts.errors.ravel()
    spread = proportion * (1 - proportion)
    reach = np.divide(Z95 * se, spread, out=np.zeros(len(se)), where=spread > 0)
    towed = ~rows["flag"].isin(WITHOUT_TOWS).to_numpy()
    doubtful = ((amounts.doubted > 0) | amounts.spoilt[:, None]).ravel()
    flags = rows["flag"].mask(towed & doubtful, DOUBTFUL).mask(towed & ~(proportion > 0), "no_catch")
    found = {
        CATEGORY: categories.as_column(amounts.labels, np.tile(np.arange(count), len(amounts.rows))),
        "proportion": proportion,
        "se": se,
        "effective_n": amounts.effective_sizes.repeat(count),
        "proportion_low": expit(logit(proportion) - reach),
        "proportion_high": expit(logit(proportion) + reach),
        "flag": flags,
    }
    table = rows.drop(columns=["flag", INDEX_UNIT], errors="ignore").assign(**found)
    table.attrs[CATEGORY] = amounts.labels.name
    return table


def assessment_table(amounts: Amounts) -> pd.DataFrame:
    """A row for each surveyed year that has a catch: the total, its error, and a column for each proportion."""
    rows = amounts.rows
    table = rows.drop(columns=["flag", INDEX_UNIT], errors="ignore").assign(
        index=amounts.total,
        log_se=np.sqrt(amounts.covariance.sum(axis=(1, 2))) / amounts.total,
        effective_n=amounts.effective_sizes,
    )
    kept = ~rows["flag"].isin(WITHOUT_TOWS).to_numpy() & (amounts.total > 0)
    doubtful = amounts.doubted.sum(axis=1) > 0
    marks = pd.DataFrame({"flag": np.where(doubtful, DOUBTFUL, "ok")} if doubtful[kept].any() else {}, rows.index)
    shares = pd.DataFrame(amounts.proportions, rows.index, [f"p_{label}" for label in amounts.labels])
    return pd.concat([table, shares, marks, rows.filter([INDEX_UNIT])], axis=1)[kept].reset_index(drop=True)

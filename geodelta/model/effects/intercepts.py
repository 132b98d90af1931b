"""Random intercepts, written ``(1 | vessel)`` or ``(1 | vessel:year)``."""

import numpy as np
import pandas as pd
from scipy import sparse

from geodelta.findings import Finding
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.terms import Term
from geodelta.model.effects.base import Context, Effect
from geodelta.model.effects.rows import Rows, indicators
from geodelta.model.effects.structures import independent, scale, standard
from geodelta.tables.time import TIME


def group_sd(part: str, columns: tuple[str, ...]) -> Parameter:
    return scale(part, f"group_sd[{':'.join(columns)}]", start=0.3)


class RandomIntercepts(Effect):
    """An independent normal intercept for each combination of some columns that the tows have."""

    term: Term
    predicts = False

    def __init__(self, context: Context, *columns: str) -> None:
        self._columns = list(columns)
        self._groups = pd.MultiIndex.from_frame(context.tows.covariates.frame[self._columns]).unique()
        sd = group_sd(context.part, columns)
        self.term = Term(sd, independent(sd), standard(len(self._groups)))
        if columns == (TIME,):
            cause = f"Random intercepts are left out of predictions, so the index does not follow (1 | {TIME})."
            self.notes = (Finding(cause),)

    def design(self, rows: Rows) -> sparse.csr_array:
        return indicators(rows.evaluate(self._group_numbers), len(self._groups))

    def _group_numbers(self, frame: pd.DataFrame, source: str) -> np.ndarray:
        return self._groups.get_indexer(pd.MultiIndex.from_frame(frame[self._columns]))

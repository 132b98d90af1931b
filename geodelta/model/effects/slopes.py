"""Random slopes, written ``(0 + depth | vessel)``. Only those by year enter predictions: no place has a vessel."""

import numpy as np
from scipy import sparse

from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.terms import Term
from geodelta.model.effects.base import Context, Effect
from geodelta.model.effects.expressions import unalias
from geodelta.model.effects.intercepts import RandomIntercepts, group_sd
from geodelta.model.effects.rows import Rows, indicators
from geodelta.model.effects.structures import independent, scale, standard
from geodelta.model.effects.variable import Variable
from geodelta.tables.time import TIME, calendar_years


class _Slope:
    """The covariate of some slopes, and their standard deviation."""

    def __init__(self, context: Context, expression: str, grouping: str) -> None:
        covariate = unalias(expression)
        self.written = f"(0 + {covariate} | {grouping})"
        if_factor = (
            f"Write (1 | {grouping}:factor), with the factor's column, for an effect of each level in each group."
        )
        self._variable = Variable(expression, context.tows, context.memory, self.written, if_factor)
        size = np.sqrt(np.mean(context.tows.evaluate(self._variable.of) ** 2))
        if not size:
            source = context.tows.covariates.source
            raise InputError(f"{source}: {covariate} is zero in all the tows, so take out {self.written}.")
        self.sd: Parameter = scale(context.part, f"slope_sd[{covariate}|{grouping}]", start=0.3, unit=size)

    def times(self, groups: sparse.csr_array, rows: Rows) -> sparse.csr_array:
        """Each row's covariate, in the column of its group."""
        groups.data *= rows.evaluate(self._variable.of).repeat(np.diff(groups.indptr))
        return groups


class RandomSlopes(RandomIntercepts):
    """An independent normal slope, of mean zero, for each combination of some columns that the tows have."""

    def __init__(self, context: Context, *columns: str, _of: str, _by: tuple[str, ...]) -> None:
        super().__init__(context, *_by)
        self._slope = _Slope(context, _of, ":".join(_by))
        self.term = Term(self._slope.sd, independent(self._slope.sd), self.term.within)
        cause = f"Predictions leave out {self._slope.written}, so the index has the slope of the average group."
        self.notes = (Finding(cause),)

    def design(self, rows: Rows) -> sparse.csr_array:
        return self._slope.times(super().design(rows), rows)


class YearlySlopes(Effect):
    """The same for each step of time, surveyed or not, or among seasons for each calendar year.

    With no covariate, these are the intercepts that go with such slopes.
    """

    def __init__(self, context: Context, *columns: str, _by: str, _of: str = "") -> None:
        if _by != TIME and not context.time.seasons:
            raise InputError(f"The survey's steps are whole years, so write slopes by {TIME} and not by {_by}.")
        labels = context.time.labels if _by == TIME else calendar_years(context.time.labels)
        distinct, self._elements = np.unique(labels, return_inverse=True)
        self._count = len(distinct)
        self._slope = _Slope(context, _of, _by) if _of else None
        sd = self._slope.sd if self._slope else group_sd(context.part, (_by,))
        self.term = Term(sd, independent(sd), standard(self._count))

    def design(self, rows: Rows) -> sparse.csr_array:
        years = indicators(self._elements[rows.steps], self._count)
        return self._slope.times(years, rows) if self._slope else years

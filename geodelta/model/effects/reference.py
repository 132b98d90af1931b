"""The values of the catchability covariates that predictions are for.

A covariate is held where its columns are zero, if that is within the tows: at a factor's reference level, at 0 for a
switch, at the mean for scale(day), or at an average for poly(day, 2). Any other is held at an observed value.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from formulaic.parser.types import Factor
from scipy import sparse

from geodelta._text import listed
from geodelta.errors import InputError
from geodelta.model.effects.columns import FormulaColumns
from geodelta.model.effects.covariates import levels_of, numbers, plain
from geodelta.model.effects.formula import Formula, factor_columns, sum_of

_ZERO = 1e-7  # of a column's typical size: anything smaller is rounding, or the last step of the search for a zero
_ALL_BUT_ZERO = 0.01  # of a covariate's median size: the square of a centred one comes this near to zero, and no nearer
_POINTS = 101  # at which each pass of the search for a zero evaluates the columns
_PASSES = 6  # each narrows the search fiftyfold


class Reference(NamedTuple):
    """Where some covariates are held: at the average of the rows of ``values``, of which there is usually one."""

    values: pd.DataFrame
    weights: np.ndarray
    zeroed: list[Factor]  # the numeric factors that are zero there, as is every term that has one
    text: str


def references(formula: Formula, tows: pd.DataFrame, source: str) -> list[Reference]:
    """One for each covariate, or for each set of them that is joined by expressions such as I(a - b)."""
    found = []
    for names in _joined(formula.factors):
        own = [each for each in formula.factors if set(factor_columns(each)) <= names]
        group = _Group(sum_of(own, formula.text), tows, source)
        found.append(group.at_zero() or _observed(group))
    return found


def over_tows(names: Iterable[str]) -> str:
    """The text of the reference of terms that average zero."""
    return f"an average over the tows' values of {listed(names)}"


def _joined(factors: list[Factor]) -> list[set[str]]:
    groups: list[set[str]] = []
    for factor in factors:
        names = set(factor_columns(factor))
        touching = [group for group in groups if group & names]
        groups = [group for group in groups if group not in touching] + [names.union(*touching)]
    return groups


class _Group:
    """Some covariates at the tows, and the columns that their factors make."""

    def __init__(self, formula: Formula, tows: pd.DataFrame, source: str) -> None:
        self.formula = formula
        self.source = source
        self.tows = tows[list(formula.columns)].reset_index(drop=True)
        self._columns = FormulaColumns(formula, self.tows, source, {})
        self._numeric = [each for each in formula.factors if each not in self._columns.categorical]
        at_tows = abs(self._columns.matrix(self.tows, source)[:, 1:]).T.tocsr()
        self._sizes = np.array([np.median(row.data[row.data > 0]) if row.data.any() else 1.0 for row in at_tows])

    def at_zero(self) -> Reference | None:
        """Where all the columns are zero, if that is within the tows."""
        for frame in self._candidates():
            zero = frame[self._distance(frame) < _ZERO]
            if len(zero):
                return _point(_median_row(zero))._replace(zeroed=self._numeric)
        return self._average()

    def observed(self, name: str) -> Reference:
        """One value of a covariate: a factor's first level, or else zero if that is within it, or the median."""
        column = self.tows[[name]]
        levels = levels_of(self.tows, name, self.source)
        if levels is not None:
            return _point(column[plain(column[name]) == levels[0]].head(1))
        if self._reaches_zero(name):
            with suppress(InputError):
                self._columns.matrix(self.tows.head(1).assign(**{name: 0.0}), self.source)
                return _point(pd.DataFrame({name: [0.0]}))
        return _point(_median_row(column), " (the median tow's)")

    def _candidates(self) -> Iterator[pd.DataFrame]:
        name, *others = self.formula.columns
        quantity = not others and not self._columns.categorical and levels_of(self.tows, name, self.source) is None
        if quantity and self._reaches_zero(name):
            yield pd.DataFrame({name: [0.0]})
        yield self.tows
        if quantity:
            yield self._nearest_to_zero(name)

    def _reaches_zero(self, name: str) -> bool:
        values = numbers(self.tows, name, self.source)
        slack = _ALL_BUT_ZERO * np.median(np.abs(values))
        return bool(values.min() - slack <= 0 <= values.max() + slack)

    def _nearest_to_zero(self, name: str) -> pd.DataFrame:
        """The value within the tows' range that brings the columns nearest to zero."""
        grid = np.unique(np.quantile(numbers(self.tows, name, self.source), np.linspace(0, 1, _POINTS)))
        for _ in range(_PASSES):
            best = int(self._distance(pd.DataFrame({name: grid})).argmin())
            grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], _POINTS)
        return pd.DataFrame({name: [grid[_POINTS // 2]]})

    def _average(self) -> Reference | None:
        """Tows whose columns have a weighted mean of zero, if there are any."""
        from scipy.optimize import nnls

        distinct = self.tows.drop_duplicates()
        system = np.vstack([np.ones(len(distinct)), self._scaled(distinct).toarray().T])
        weights, miss = nnls(system, np.eye(len(system))[0])
        if miss > _ZERO:
            return None
        names = self.formula.columns
        text = over_tows(names) if self._numeric else f"the average of the levels of {listed(names)}"
        if not self._columns.categorical:  # every term is zeroed, so any one row serves
            return Reference(distinct.head(1), np.ones(1), self._numeric, text)
        return Reference(distinct[weights > 0], weights[weights > 0], self._numeric, text)

    def _distance(self, frame: pd.DataFrame) -> np.ndarray:
        """How far each row's columns are from zero. Between the tows' values, they may not be defined."""
        try:
            return abs(self._scaled(frame)).sum(axis=1)
        except InputError:
            return np.full(len(frame), np.inf)

    def _scaled(self, frame: pd.DataFrame) -> sparse.csr_array:
        return self._columns.matrix(frame, self.source)[:, 1:].multiply(1 / self._sizes).tocsr()


def _observed(group: _Group) -> Reference:
    """An observed value of each covariate. In a set of several, each keeps any zero that its own factors have."""
    point = {}
    texts = []
    for name in group.formula.columns:
        own = [each for each in group.formula.factors if set(factor_columns(each)) == {name}]
        alone = None
        if own and len(group.formula.columns) > 1:
            alone = _Group(sum_of(own, group.formula.text), group.tows, group.source).at_zero()
        chosen = alone if alone and len(alone.values) == 1 else group.observed(name)
        point[name] = chosen.values[name].array
        texts.append(chosen.text)
    return Reference(pd.DataFrame(point), np.ones(1), [], ", ".join(texts))


def _median_row(frame: pd.DataFrame) -> pd.DataFrame:
    """The row with the median of the first column, or with the lower of two."""
    order = np.argsort(plain(frame.iloc[:, 0]), kind="stable")
    return frame.iloc[[order[(len(frame) - 1) // 2]]]


def _point(row: pd.DataFrame, remark: str = "") -> Reference:
    values = [plain(row[name])[0] for name in row]
    shown = [repr(value) if isinstance(value, str) else f"{value:.7g}" for value in values]
    text = ", ".join(f"{name} = {value}" for name, value in zip(row, shown, strict=True))
    return Reference(row, np.ones(1), [], text + remark)

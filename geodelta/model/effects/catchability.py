"""Fixed effects that explain catches only. Predictions hold their covariates at a reference.

A term may cross such a covariate with one of the formula's, as in gear:log(depth). If the formula can express what is
left of it at the reference gear, that remainder is density, and follows each place's own depth. So the columns' values
in predictions are ``constant + F × through``, where F has the formula's columns.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from formulaic.parser.types import Term
from scipy import sparse

from geodelta._text import listed
from geodelta.errors import InputError
from geodelta.laplace.parameters import Parameter
from geodelta.model.effects.base import Context, Effect
from geodelta.model.effects.calls import INTERCEPTS, SLOPES, SMOOTHER
from geodelta.model.effects.columns import FormulaColumns
from geodelta.model.effects.expressions import unalias
from geodelta.model.effects.formula import factor_columns
from geodelta.model.effects.reference import Reference, over_tows, references
from geodelta.model.effects.rows import Rows
from geodelta.model.linear import combination, independent_columns, largest, null_space, unfounded
from geodelta.tables.time import TIME

_ROUNDING = 1e-12  # of a column's largest value: what is left of an average that is zero


class Catchability(Effect):
    """A coefficient for each column, but for the intercept and for what a crossed term repeats of the formula.

    ``held`` describes each reference, and ``crossed`` names the terms that follow a covariate of the formula.
    ``zero`` is whether no column is left out, and all are zero in predictions.
    """

    predicts = False

    def __init__(self, context: Context, columns: FormulaColumns, density: FormulaColumns) -> None:
        for call in columns.formula.calls:
            if call in density.formula.calls and call.name not in (INTERCEPTS, SLOPES):  # which never predict
                raise InputError(
                    f"The formula {density.formula.text!r} and catchability={columns.formula.text!r} have the same "
                    f"term of {listed(call.columns or [TIME])}. Keep it in the formula alone if it affects density."
                )
        key = f"catchability {columns.formula.text} beside {density.formula.text}"
        if key not in context.memory:
            tows = context.tows.covariates
            context.memory[key] = _Standard(columns, density, tows.frame, tows.source).record()
        learnt = context.memory[key]
        # A smoother is left out of predictions, and sums to zero over the tows.
        smoothed = [over_tows(call.columns) for call in columns.formula.calls if call.name == SMOOTHER]
        self.held: list[str] = [*learnt["held"], *smoothed]
        self.crossed: list[str] = learnt["crossed"]
        terms = {term: [each for each in numbers if each in learnt["kept"]] for term, numbers in columns.terms.items()}
        self.coefficients = {
            term: [Parameter(context.part, columns.names[number], "coefficient") for number in numbers]
            for term, numbers in terms.items()
            if numbers
        }
        self._columns = columns
        self._density = density
        self._kept = [number for numbers in terms.values() for number in numbers]
        self._constant = sparse.csr_array(learnt["constant"][None, self._kept])
        self._through = sparse.csr_array(learnt["through"][:, self._kept])
        whole = len(self._kept) == len(columns.names) - len(columns.terms.get("1", []))
        self.zero = whole and not self._constant.nnz and not self._through.nnz

    def design(self, rows: Rows) -> sparse.csr_array:
        return rows.evaluate(self._columns.matrix)[:, self._kept]

    def at_reference(self, rows: Rows) -> sparse.csr_array:
        design = self._constant[np.zeros(len(rows), int)]
        return design + rows.evaluate(self._density.matrix) @ self._through if self._through.nnz else design


class _Standard:
    """Works out, term by term, what the catchability columns are in predictions."""

    def __init__(self, columns: FormulaColumns, density: FormulaColumns, tows: pd.DataFrame, source: str) -> None:
        self._columns = columns
        self._tows = tows
        self._source = source
        self._shared = set(density.formula.columns)
        self._references = references(columns.formula, tows, source)
        self._of_density = density.matrix(tows, source)
        self._at_tows = columns.matrix(tows, source)
        self._constant = np.zeros(len(columns.names))
        self._through = np.zeros((len(density.names), len(columns.names)))

    def record(self) -> dict[str, Any]:
        terms = [term for term in self._columns.formula.fixed if _names(term) and self._numbers(term)]
        crossing = [term for term in terms if _names(term) & self._shared and self._own(term)]
        crossed = []
        held = []
        for term in terms:
            within = any(set(term.factors) <= set(each.factors) for each in crossing)
            if within and _names(term) & self._shared and self._follow_density(term):
                crossed.append(term)
                held += self._own(term)
            else:
                self._constant[self._numbers(term)] = self._held(term, self._of(term), self._tows.head(1)).toarray()[0]
                held += self._of(term)
        used = [each for each in self._references if any(each is other for other in held)]
        return {
            "constant": self._constant,
            "through": self._through,
            "kept": self._kept(terms, crossed),
            "held": [each.text for each in used],
            "crossed": [unalias(str(term)) for term in crossed],
        }

    def _numbers(self, *terms: Term) -> list[int]:
        return [number for term in terms for number in self._columns.terms[unalias(str(term))]]

    def _of(self, term: Term) -> list[Reference]:
        return [each for each in self._references if _names(term) & set(each.values)]

    def _own(self, term: Term) -> list[Reference]:
        """Those of a term's references that the formula does not share."""
        return [each for each in self._of(term) if not set(each.values) <= self._shared]

    def _follow_density(self, term: Term) -> bool:
        """Express a term at its own references by the formula's columns, if that can be done."""
        weights = combination(self._of_density, self._held(term, self._own(term), self._tows))
        if weights is not None:
            self._through[:, self._numbers(term)] = weights
        return weights is not None

    def _held(self, term: Term, held: Sequence[Reference], frame: pd.DataFrame) -> sparse.csr_array:
        """A term's columns at some tows, with these covariates at their references."""
        numbers = self._numbers(term)
        total = sparse.csr_array((len(frame), len(numbers)))
        if any(factor in each.zeroed for each in held for factor in term.factors):
            return total
        for rows in product(*(range(len(each.weights)) for each in held)):
            chosen = list(zip(held, rows, strict=True))
            values = {
                name: each.values[name].iloc[[row] * len(frame)].array for each, row in chosen for name in each.values
            }
            weight = np.prod([each.weights[row] for each, row in chosen])
            total += weight * self._columns.matrix(frame.assign(**values), self._source)[:, numbers]
        if any(len(each.weights) > 1 for each in held):
            total.data[abs(total.data) < _ROUNDING * largest(self._at_tows[:, numbers])[total.indices]] = 0
        return total

    def _kept(self, terms: list[Term], crossed: list[Term]) -> list[int]:
        """All columns but those of crossed terms that the others can replace without changing any density."""
        spare = self._numbers(*crossed)
        if not spare:
            return self._numbers(*terms)
        spare.sort(key=lambda number: self._through[:, number].any())  # so that the reference level's are left out
        order = [number for number in self._numbers(*terms) if number not in spare] + spare
        first = self._of_density.shape[1]
        catches = sparse.hstack([self._of_density, self._at_tows[:, order]], "csr")
        constant = sparse.csr_array(self._constant[None])[np.zeros(len(self._tows), int)]
        standard = constant + self._of_density @ sparse.csr_array(self._through)
        densities = sparse.hstack([self._of_density, standard[:, order]], "csr")
        independent = independent_columns(catches)
        aliased = np.setdiff1d(np.arange(catches.shape[1]), independent)
        directions = null_space(catches, np.ones(len(self._tows), bool), independent)
        idle = [
            order[column - first]
            for column, direction in zip(aliased, directions.T, strict=True)
            if column >= catches.shape[1] - len(spare) and not unfounded(densities, direction[:, None]).any()
        ]
        return sorted(set(order) - set(idle))


def _names(term: Term) -> set[str]:
    return {name for factor in term.factors for name in factor_columns(factor)}

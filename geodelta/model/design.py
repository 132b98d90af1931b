"""A formula fitted to the tows, so that it gives the same columns, levels and spline knots anywhere else."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelMatrix, ModelSpec, SimpleFormula
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.transforms import TRANSFORMS, stateful_transform
from scipy import sparse

from geodelta.errors import InputError
from geodelta.model.covariates import among, levels_of, numbers, plain, require
from geodelta.model.formula import Formula, alias, factor_columns, unalias


def _centred(spline: Callable[..., Any]) -> Callable[..., Any]:
    """A cubic spline that sums to zero over the tows, so that it can stand beside year effects."""

    @stateful_transform
    def centred(*arguments: Any, _state: Any = None, **options: Any) -> Any:
        return spline(*arguments, _state=_state, **({"constraints": "center"} | options))

    return centred


_CONTEXT = {name: getattr(np, name) for name in ("sqrt", "abs", "log1p", "sin", "cos")}
_CONTEXT |= {name: _centred(TRANSFORMS[name]) for name in ("cr", "cc")}
_CONTEXT["c"] = lambda *values: np.array(values)  # as in R


class Design:
    """The fixed effects of a formula. ``names`` label its columns, and ``terms`` says which each term has."""

    def __init__(self, formula: Formula, tows: pd.DataFrame, source: str) -> None:
        require(tows, formula.columns, source)
        self.formula, self._factors = formula, {name: levels_of(tows, name, source) for name in formula.columns}
        fitted = self._evaluate(formula.fixed, tows, source)
        self._spec = fitted.model_spec
        self.tows = sparse.csr_array(fitted.__wrapped__, dtype=float)
        self.names = [_label(name) for name in self._spec.column_names]
        self.terms = {unalias(str(term)): list(columns) for term, columns in self._spec.term_indices.items()}
        self._levels = self._seen_levels(tows)

    def matrix(self, frame: pd.DataFrame, source: str) -> sparse.csr_array:
        """The same columns for other rows."""
        require(frame, self.formula.columns, source)
        for column, levels in self._levels.items():
            among(frame, column, levels, source)
        return sparse.csr_array(self._evaluate(self._spec, frame, source).__wrapped__, dtype=float)

    def _evaluate(self, spec: SimpleFormula | ModelSpec, frame: pd.DataFrame, source: str) -> ModelMatrix:
        data = pd.DataFrame(index=range(len(frame)))
        for name, levels in self._factors.items():
            data[alias(name)] = numbers(frame, name, source) if levels is None else among(frame, name, levels, source)
        options = {} if isinstance(spec, ModelSpec) else {"output": "sparse", "na_action": "ignore"}
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)
                matrix = spec.get_model_matrix(data, context=_CONTEXT, **options)
        except (FormulaicError, DataMismatchWarning, ValueError, TypeError) as error:
            raise InputError(f"{source}: cannot evaluate {self.formula.text!r}. {_explained(error)}") from None
        entries = sparse.coo_array(matrix.__wrapped__)
        if (bad := ~np.isfinite(entries.data)).any():
            name, row = unalias(matrix.model_spec.column_names[entries.col[bad][0]]), entries.row[bad][0]
            raise InputError(
                f"{source}: {name} is not a finite number where {frame[list(self._factors)].iloc[row].to_dict()}. "
                "Correct those rows, or use a transformation that is defined there."
            )
        return matrix

    def _seen_levels(self, tows: pd.DataFrame) -> dict[str, np.ndarray]:
        """The values of each column that C() turns into a factor as it stands."""
        levels = {}
        for factor in (factor for term in self.formula.fixed for factor in term.factors):
            for column in factor_columns(factor)[:1]:
                if factor.expr.startswith((f"C({alias(column)})", f"C({alias(column)},")):
                    levels[column] = np.unique(plain(tows[column]))
        return levels


def _explained(error: Exception) -> str:
    if "bound" in str(error):
        return (
            "A spline is asked for a value beyond those of the tows. Clip the covariate to the tows' range, "
            "or use cr(), which continues as a straight line."
        )
    return unalias(str(error)).splitlines()[0]


def _label(name: str) -> str:
    """A column's name for people: whole-numbered levels lose the .0 that they gained as floats."""
    return re.sub(r"(?<=\d)\.0\]", "]", unalias(name))

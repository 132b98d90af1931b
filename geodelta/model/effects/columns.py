"""A formula fitted to the tows, so that it gives the same columns, levels and spline knots anywhere else.

A saved fit keeps the transforms' state and the columns at the tows. Should another release of formulaic name, order
or scale the columns differently, they are converted to the saved ones, which the coefficients belong to.
"""

import copy
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic import ModelMatrix, ModelSpec
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser.types import Factor
from formulaic.transforms import TRANSFORMS, stateful_transform
from scipy import sparse

from geodelta._text import spelled
from geodelta.errors import InputError
from geodelta.model.effects.covariates import among, levels_of, numbers, plain, require
from geodelta.model.effects.expressions import alias, unalias
from geodelta.model.effects.formula import Formula
from geodelta.model.effects.size import check_size
from geodelta.model.linear import least_squares

_ROUNDING = 1e-8  # of a column's largest value: columns that differ by less are the same


def _spline(name: str, **defaults: str) -> Callable[..., Any]:
    @stateful_transform
    def spline(values: Any, *arguments: Any, _state: Any = None, **options: Any) -> Any:
        try:
            return TRANSFORMS[name](values, *arguments, _state=_state, **(defaults | options))
        except ValueError:
            if _state.get("lower_bound", -np.inf) <= min(values) and max(values) <= _state.get("upper_bound", np.inf):
                raise
            raise InputError(
                "A spline is asked for a value beyond those of the tows. Hold covariates within the tows' range with "
                f"the model's {spelled('clamp', True)}, or use cr(), which continues as a straight line."
            ) from None

    return spline


_FUNCTIONS = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "log1p", "sin", "cos")},
    "bs": _spline("bs"),
    "cr": _spline("cr", constraints="center"),  # summing to zero over the tows, it can stand beside year effects
    "cc": _spline("cc", constraints="center"),
    "c": lambda *values: np.array(values),  # as in R
}


class FormulaColumns:
    """``names`` label the columns, and ``terms`` says which each term has. ``memory`` is as in `Context`."""

    def __init__(self, formula: Formula, tows: pd.DataFrame, source: str, memory: dict[str, Any]) -> None:
        require(tows, formula.columns, source)
        self.formula = formula
        self._tows = tows
        self._factors = {name: levels_of(tows, name, source) for name in formula.columns}
        self._levels = {name: np.unique(plain(tows[name])) for name in formula.coded}
        self._conversion: sparse.csr_array | None = None
        key = f"formula {formula.text}"
        if key in memory:
            self._restore(memory[key], source)
        else:
            memory[key] = self._learn({}, source)
        self.names: list[str] = memory[key]["names"]
        self.terms: dict[str, list[int]] = memory[key]["terms"]
        self._at_tows: sparse.csr_array = memory[key]["at_tows"]

    @property
    def categorical(self) -> list[Factor]:
        """Those of the formula's factors that are coded by contrasts."""
        return list(self._spec.factor_contrasts)

    def matrix(self, frame: pd.DataFrame, source: str) -> sparse.csr_array:
        """The columns for any rows."""
        if frame is self._tows:
            return self._at_tows
        require(frame, self.formula.columns, source)
        for column, levels in self._levels.items():
            among(frame, column, levels, source)
        matrix = sparse.csr_array(self._evaluate(frame, source).__wrapped__, dtype=float)
        return matrix if self._conversion is None else matrix @ self._conversion

    def _learn(self, transforms: dict[str, Any], source: str) -> dict[str, Any]:
        """Fit the formula to the tows, with what is already known of its transforms."""
        self._spec = ModelSpec(self.formula.fixed, output="sparse", na_action="ignore", transform_state=transforms)
        if not transforms:
            self._check_size({}, source)
        fitted = self._evaluate(self._tows, source)
        self._spec = fitted.model_spec
        return {
            "formulaic": formulaic.__version__,
            "transforms": self._spec.transform_state,
            "names": [_label(name) for name in self._spec.column_names],
            "terms": {unalias(str(term)): list(columns) for term, columns in self._spec.term_indices.items()},
            "at_tows": sparse.csr_array(fitted.__wrapped__, dtype=float),
        }

    def _check_size(self, transforms: dict[str, Any], source: str) -> None:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            check_size(self.formula, self._data(self._tows, source), _FUNCTIONS, transforms, source)

    def _restore(self, saved: dict[str, Any], source: str) -> None:
        self._check_size(saved["transforms"], source)
        for transforms in (copy.deepcopy(saved["transforms"]), dict[str, Any]()):  # should formulaic reject the first
            with suppress(InputError):
                today = self._learn(transforms, source)["at_tows"]
                if _same(today, saved["at_tows"]):
                    return
                if today.shape[1] > 2 * saved["at_tows"].shape[1]:  # no other coding of the same terms is so much wider
                    continue
                conversion = [least_squares(today, column.toarray()) for column in saved["at_tows"].T.tocsr()]
                self._conversion = sparse.csr_array(np.transpose(conversion))
                if _same(today @ self._conversion, saved["at_tows"]):
                    return
                self._conversion = None
        raise InputError(
            f"formulaic {formulaic.__version__} cannot reproduce the columns that formulaic {saved['formulaic']} made "
            f"of {self.formula.text!r}. Install that release to open this fit, or refit."
        )

    def _data(self, frame: pd.DataFrame, source: str) -> pd.DataFrame:
        data = pd.DataFrame(index=range(len(frame)))
        for name, levels in self._factors.items():
            data[alias(name)] = numbers(frame, name, source) if levels is None else among(frame, name, levels, source)
        return data

    def _evaluate(self, frame: pd.DataFrame, source: str) -> ModelMatrix:
        data = self._data(frame, source)
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)
                matrix = self._spec.get_model_matrix(data, context=_FUNCTIONS)
        except (FormulaicError, DataMismatchWarning, ValueError, TypeError) as error:
            reason = error.__cause__ if isinstance(error.__cause__, InputError) else unalias(str(error)).splitlines()[0]
            raise InputError(f"{source}: cannot evaluate {self.formula.text!r}. {reason}") from None
        entries = sparse.coo_array(matrix.__wrapped__)
        for bad in np.flatnonzero(~np.isfinite(entries.data))[:1]:
            name = unalias(matrix.model_spec.column_names[entries.col[bad]])
            row = frame[list(self._factors)].iloc[entries.row[bad]]
            raise InputError(
                f"{source}: {name} is not a finite number where {row.to_dict()}. "
                "Correct those rows, or use a transformation that is defined there."
            )
        return matrix


def _same(one: sparse.csr_array, other: sparse.csr_array) -> bool:
    if one.shape != other.shape:
        return False
    return bool((abs(one - other).max(axis=0).toarray() <= _ROUNDING * abs(other).max(axis=0).toarray()).all())


def _label(name: str) -> str:
    """A column's name for people: whole-numbered levels lose the .0 that they gained as floats."""
    return re.sub(r"(?<=\d)\.0\]", "]", unalias(name))

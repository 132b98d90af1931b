"""A formula fitted to the tows, so that it gives the same columns, levels and spline knots anywhere else."""

import warnings
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelMatrix, ModelSpec, SimpleFormula
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.transforms import TRANSFORMS, stateful_transform
from scipy import sparse

from geodelta.errors import InputError
from geodelta.model.formula import Formula, alias, factor_columns, unalias


def _centred(spline: Callable[..., Any]) -> Callable[..., Any]:
    """A cubic spline that sums to zero over the tows, so that it can stand beside year effects."""

    @stateful_transform
    def centred(*arguments: Any, _state: Any = None, **options: Any) -> Any:
        return spline(*arguments, _state=_state, **({"constraints": "center"} | options))

    return centred


_CONTEXT = {name: getattr(np, name) for name in ("sqrt", "abs", "log1p", "sin", "cos")}
_CONTEXT |= {name: _centred(TRANSFORMS[name]) for name in ("cr", "cc")}


class Design:
    """The fixed effects of a formula. ``names`` label its columns, and ``terms`` says which each term has."""

    def __init__(self, formula: Formula, tows: pd.DataFrame, source: str) -> None:
        self.formula = formula
        fitted = self._evaluate(formula.fixed, tows, source)
        self._spec = fitted.model_spec
        self.tows = sparse.csr_array(fitted.__wrapped__, dtype=float)
        self.names = [unalias(name) for name in self._spec.column_names]
        self.terms = {unalias(str(term)): list(columns) for term, columns in self._spec.term_indices.items()}
        self._levels = self._seen_levels(tows)

    def matrix(self, frame: pd.DataFrame, source: str) -> sparse.csr_array:
        """The same columns for other rows."""
        require(frame, self.formula.columns, source)
        for column, levels in self._levels.items():
            if len(unseen := pd.unique(frame[column][~frame[column].isin(levels)])):
                raise InputError(
                    f"{source}: {column!r} has {_listed(unseen)}, which no tow has, so it has no estimate. "
                    f"The tows have {_listed(levels)}. Leave those rows out, or merge the level with a surveyed one."
                )
        return sparse.csr_array(self._evaluate(self._spec, frame, source).__wrapped__, dtype=float)

    def _evaluate(self, spec: SimpleFormula | ModelSpec, frame: pd.DataFrame, source: str) -> ModelMatrix:
        columns = list(self.formula.columns)
        require(frame, columns, source)
        data = pd.DataFrame({alias(name): _plain(frame[name]) for name in columns}, index=frame.index)
        options = {} if isinstance(spec, ModelSpec) else {"output": "sparse", "na_action": "ignore"}
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)
                matrix = spec.get_model_matrix(data.reset_index(drop=True), context=_CONTEXT, **options)
        except (FormulaicError, DataMismatchWarning, ValueError, TypeError) as error:
            raise InputError(f"{source}: cannot evaluate {self.formula.text!r}. {_explained(error)}") from None
        entries = sparse.coo_array(matrix.__wrapped__)
        if (bad := ~np.isfinite(entries.data)).any():
            name, row = unalias(matrix.model_spec.column_names[entries.col[bad][0]]), entries.row[bad][0]
            raise InputError(
                f"{source}: {name} is not a finite number where {frame[columns].iloc[row].to_dict()}. "
                "Correct those rows, or use a transformation that is defined there."
            )
        return matrix

    def _seen_levels(self, tows: pd.DataFrame) -> dict[str, np.ndarray]:
        """The values of each column that is used, as it stands, as a factor."""
        levels = {}
        for factor in (factor for term in self.formula.fixed for factor in term.factors):
            kind = self._spec.encoder_state.get(factor.expr, (None,))[0]
            for column in factor_columns(factor)[:1] if kind is factor.Kind.CATEGORICAL else ():
                if factor.expr == alias(column) or factor.expr.startswith(
                    (f"C({alias(column)})", f"C({alias(column)},")
                ):
                    levels[column] = np.asarray(tows[column].drop_duplicates().sort_values())
        return levels


def require(frame: pd.DataFrame, columns: Iterable[str], source: str) -> None:
    """Refuse a table that lacks a covariate, or any of its values."""
    for column in columns:
        if column not in frame:
            close = get_close_matches(column, [str(name) for name in frame.columns], n=1, cutoff=0.5)
            raise InputError(
                f"{source}: the model needs the column {column!r}, which is not among {_listed(frame.columns, 20)}. "
                + (f"Did you mean {close[0]!r}?" if close else "Add it, or take it out of the model.")
            )
        if (missing := frame[column].isna().to_numpy()).any():
            raise InputError(
                f"{source}: the model needs {column!r}, which is missing in {missing.sum():,} of {len(frame):,} rows "
                f"(the first is row {frame.index[missing][0]}). Fill those values in, or leave the rows out."
            )


def numbers(frame: pd.DataFrame, column: str, source: str) -> np.ndarray:
    """A covariate that must be finite numbers."""
    require(frame, [column], source)
    if (
        not pd.api.types.is_numeric_dtype(frame[column])
        or not np.isfinite(values := frame[column].to_numpy(float)).all()
    ):
        raise InputError(f"{source}: {column!r} must hold finite numbers only. Recode it, or take it out of the model.")
    return values


def _plain(column: pd.Series) -> pd.Series:
    """A column in a type that formulaic reads the same way in every version of pandas."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    if pd.api.types.is_bool_dtype(column):
        return column.astype(float)
    if pd.api.types.is_integer_dtype(column):
        return column.astype(np.int64)
    return column.astype(float) if pd.api.types.is_numeric_dtype(column) else column.astype(object).astype("category")


def _explained(error: Exception) -> str:
    if "bound" in str(error):
        return (
            "A spline is asked for a value beyond those of the tows. Clip the covariate to the tows' range, "
            "or use cr(), which continues as a straight line."
        )
    return unalias(str(error)).splitlines()[0]


def _listed(values: Iterable[object], most: int = 8) -> str:
    shown = [repr(value) for value in np.asarray(values, object).tolist()]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")

"""One number for each row, from an expression such as log(depth): what a smoother or a random slope is of."""

from typing import Any

import numpy as np
import pandas as pd
from formulaic.parser.types import Factor

from geodelta.errors import InputError
from geodelta.model.effects.columns import FormulaColumns
from geodelta.model.effects.covariates import levels_of, numbers, refuse_no_data
from geodelta.model.effects.expressions import unalias
from geodelta.model.effects.formula import sum_of
from geodelta.model.effects.rows import Rows
from geodelta.tables.time import CALENDAR_YEAR, TIME


class Variable:
    """``written`` is the term that needs it, and ``if_factor`` says what to write for a factor in its place."""

    def __init__(self, expression: str, tows: Rows, memory: dict[str, Any], written: str, if_factor: str) -> None:
        frame = tows.covariates.frame
        source = tows.covariates.source
        name = unalias(expression)
        formula = sum_of([Factor(expression, eval_method="python")], written)
        factors = [column for column in formula.columns if levels_of(frame, column, source) is not None]
        if TIME in factors:
            raise InputError(
                f"{source}: {written} needs numbers, but {TIME!r} holds labels such as {frame[TIME].iloc[0]}. Write "
                f"{CALENDAR_YEAR} in its place, or rw({TIME}) for an effect that changes with each step."
            )
        key = f"variable {expression}"
        if key not in memory:  # a saved fit must open, whatever its tows hold
            for column in [each for each in formula.columns if each not in factors]:
                refuse_no_data(pd.Series(numbers(frame, column, source), frame.index, name=column), source)
        self._columns = FormulaColumns(formula, frame, source, memory.setdefault(key, {}))
        if self._columns.categorical:
            raise InputError(f"{source}: {written} needs numbers, but {name} is a factor. {if_factor}")
        if len(self._columns.names) != 2:
            raise InputError(f"{source}: {written} needs one number for each tow. Take the spline out of it.")

    def of(self, frame: pd.DataFrame, source: str) -> np.ndarray:
        """Its value in each row of a table."""
        return self._columns.matrix(frame, source)[:, [1]].toarray().ravel()

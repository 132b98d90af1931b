"""Penalised smoothers, written ``s(depth)`` or ``s(log(depth), k=6)``."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from geodelta._text import counted, number
from geodelta.errors import InputError
from geodelta.laplace.parameters import Parameter, Values
from geodelta.laplace.terms import Term
from geodelta.model.effects import thin_plate
from geodelta.model.effects.base import Context, Effect
from geodelta.model.effects.calls import FEWEST_FUNCTIONS
from geodelta.model.effects.expressions import unalias
from geodelta.model.effects.rows import Rows
from geodelta.model.effects.structures import independent, scale, standard
from geodelta.model.effects.variable import Variable

_DIGITS = 12  # of the largest value: values that differ only after so many are one, as 0.1 + 0.2 and 0.3 are


class Smoother(Effect):
    """A thin-plate regression spline of rank k in mixed-model form: a line with a coefficient, and random bends.

    Every column sums to zero over the tows. The bends are scaled so that their standard deviation is the root mean
    square over the tows of what they add to the predictor, whatever the covariate's unit. ``name`` is as in s(depth).
    """

    term: Term

    def __init__(self, context: Context, *columns: str, k: int = 10, _of: str) -> None:
        covariate = unalias(_of)
        self.columns = columns
        self.name = f"s({covariate})"
        if_factor = f"Write {covariate} for an effect of each level, or (1 | {columns[0]}) for random ones."
        self._variable = Variable(_of, context.tows, context.memory, self.name, if_factor)
        key = f"smoother {_of} of rank {k}"
        if key not in context.memory:
            values = context.tows.evaluate(self._variable.of)
            context.memory[key] = _basis(values, int(k), covariate, context.tows.covariates.source)
        self._basis = context.memory[key]
        self.coefficients = {self.name: [Parameter(context.part, self.name, "coefficient")]}
        sd = scale(context.part, f"smooth_sd[{covariate}]", start=1.0)
        self.term = Term(sd, independent(sd), standard(int(k) - 2))

    def design(self, rows: Rows) -> sparse.csr_array:
        return rows.evaluate(self._matrix)

    def spread(self, values: Values) -> float:
        """Its variance measures how freely one curve bends, and no scatter between tows, which the checks judge."""
        return 0.0

    def _matrix(self, frame: pd.DataFrame, source: str) -> sparse.csr_array:
        basis = self._basis
        centred = self._variable.of(frame, source) - basis["centre"]
        bends = thin_plate.radial(centred / basis["width"], basis["knots"], basis["weights"]) - basis["means"]
        return sparse.csr_array(np.column_stack([centred, bends]))


def _basis(values: np.ndarray, k: int, covariate: str, source: str) -> dict[str, Any]:
    """What defines the columns. The knots are the covariate's values less ``centre``, over ``width``."""
    firsts = np.unique(np.round(values / (np.abs(values).max() or 1.0), _DIGITS), return_index=True)[1]
    if len(firsts) < k:
        cure = f"Write s({covariate}, k={len(firsts)}), or a smaller k."
        if len(firsts) < FEWEST_FUNCTIONS:
            cure = f"Write {covariate} without s()." if len(firsts) > 1 else "Take it out."
        raise InputError(
            f"{source}: s({covariate}) with k={k} needs {k} distinct values, and the tows have "
            f"{counted(len(firsts), 'value')} of {covariate}. {cure}"
        )
    centre = values.mean()
    width = values.std()
    knots = thin_plate.knots_of((values[firsts] - centre) / width)
    weights = thin_plate.bends(knots, k)
    if weights.shape[1] < k - 2:
        low, middle, high = map(number, np.quantile(values, [0, 0.5, 1]))
        raise InputError(
            f"{source}: {covariate} runs from {low} to {high} with a median of {middle}, and its values are too "
            f"crowded for s({covariate}) with k={k}. Check the extremes for codes that mean no data. If they are "
            "right, smooth a transformation such as log(), or use a smaller k."
        )
    at_tows = thin_plate.radial((values - centre) / width, knots, weights)
    size = np.sqrt(at_tows.var(axis=0).sum())
    means = at_tows.mean(axis=0)
    return {"centre": centre, "width": width, "knots": knots, "weights": weights / size, "means": means / size}

"""The fixed effects of a formula."""

from scipy import sparse

from geodelta.laplace.parameters import Parameter
from geodelta.model.effects.base import Effect
from geodelta.model.effects.columns import FormulaColumns
from geodelta.model.effects.rows import Rows


class FixedEffects(Effect):
    """A coefficient for each of a formula's columns. Catchability goes without the intercept, which density has."""

    def __init__(self, part: str, columns: FormulaColumns, *, predicts: bool = True) -> None:
        self.predicts = predicts
        terms = {term: numbers for term, numbers in columns.terms.items() if predicts or term != "1"}
        self._columns = columns
        self._kept = [number for numbers in terms.values() for number in numbers]
        self.coefficients = {
            term: [Parameter(part, columns.names[number], "coefficient") for number in numbers]
            for term, numbers in terms.items()
        }

    def design(self, rows: Rows) -> sparse.csr_array:
        matrix = rows.evaluate(self._columns.matrix)
        return matrix if len(self._kept) == matrix.shape[1] else matrix[:, self._kept]

"""The fixed effects of a formula."""

from scipy import sparse

from geodelta.laplace.parameters import Parameter
from geodelta.model.effects.base import Effect
from geodelta.model.effects.columns import FormulaColumns
from geodelta.model.effects.rows import Rows


class FixedEffects(Effect):
    """A coefficient for each of a formula's columns."""

    def __init__(self, part: str, columns: FormulaColumns) -> None:
        self._columns = columns
        self.coefficients = {
            term: [Parameter(part, columns.names[number], "coefficient") for number in numbers]
            for term, numbers in columns.terms.items()
        }

    def design(self, rows: Rows) -> sparse.csr_array:
        return rows.evaluate(self._columns.matrix)

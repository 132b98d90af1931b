"""What every effect provides: its unknowns for the engine, and its design for any rows."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from scipy import sparse

from geodelta.findings import Finding
from geodelta.laplace.parameters import Parameter, Values
from geodelta.laplace.terms import Term
from geodelta.model.effects.rows import Rows
from geodelta.model.effects.space import Space
from geodelta.model.effects.structures import effect_size
from geodelta.tables.time import TimeAxis


class Context(NamedTuple):
    """What an effect is built from. ``part`` owns its parameters.

    What an effect learns from the tows, such as a basis, belongs in ``memory`` under a name of its own, as plain
    values and arrays. A saved fit keeps it, so an effect that finds its entry there must use that.
    """

    part: str
    tows: Rows
    time: TimeAxis
    space: Space
    memory: dict[str, Any]


class Effect(ABC):
    """A summand of a predictor: ``design(rows)`` times its coefficients and then the elements of its term.

    The term has one row that all steps of time share, or a row for each step. A small effect, even one of time,
    should take the first form: the engine then solves it last, and still treats the steps together.
    An effect in ``EFFECTS`` is built as ``Effect(context, *columns, **options)``, from its call in a formula.
    """

    coefficients: Mapping[str, Sequence[Parameter]] = {}  # by the name of the formula's term that they belong to
    term: Term | None = None
    predicts = True  # whether it enters densities and the index, or explains catches only
    links_steps = False  # whether it runs through unsurveyed steps, so that the time axis must have them
    notes: tuple[Finding, ...] = ()  # for the fit, unless the term vanishes

    @abstractmethod
    def design(self, rows: Rows) -> sparse.csr_array:
        """A row for each of these tows or places, and a column for each coefficient and then each element."""

    def at_reference(self, rows: Rows) -> sparse.csr_array:
        """Unless it ``predicts``: the columns of its coefficients in the predictor of density."""
        return sparse.csr_array((len(rows), sum(map(len, self.coefficients.values()))))

    def spread(self, values: Values) -> float:
        """The standard deviation that the term adds to the predictor."""
        return effect_size(self.term.scale, values) if self.term else 0.0

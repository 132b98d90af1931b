"""Random fields on the mesh: one that all years share, one for each year, and coefficients that vary in space."""

import numpy as np
from scipy import sparse

from geodelta.laplace.parameters import Values
from geodelta.laplace.terms import Structure, Term
from geodelta.model.effects.base import Context, Effect
from geodelta.model.effects.rows import Rows
from geodelta.model.effects.structures import IN_TIME, independent, scale


class _Field(Effect):
    """A Matérn field, interpolated from the vertices. The first parameter of ``across`` is its standard deviation."""

    def __init__(self, context: Context, across: Structure, range_name: str = "range") -> None:
        within = context.space.matern(context.part, range_name)
        self.term = Term(across.parameters[0], across, within, context.space.neighbours)
        self._range = within.parameters[0]
        self._spacing = context.space.spacing
        self.notes = context.space.notes(context.tows.points)

    def design(self, rows: Rows) -> sparse.csr_array:
        return rows.points.interpolation

    def spread(self, values: Values) -> float:
        """Where the range is below the mesh's spacing, the field's real variance is less than its parameter says."""
        return min(1.0, np.exp(values[self._range]) / self._spacing) * super().spread(values)


class SpatialField(_Field):
    """ω(s)."""

    def __init__(self, context: Context) -> None:
        super().__init__(context, independent(scale(context.part, "spatial_sd", start=1.2)))


class SpatiotemporalField(_Field):
    """ε(s, t), whose steps are related as ``kind`` says."""

    def __init__(self, context: Context, kind: str, *, share_range: bool) -> None:
        sd = scale(context.part, "spatiotemporal_sd", start=0.6)
        across = IN_TIME[kind](sd, len(context.time)) if len(context.time) > 1 else independent(sd)
        super().__init__(context, across, "range" if share_range else "spatiotemporal_range")


class VaryingCoefficient(_Field):
    """x ζ(s), for a covariate x."""

    def __init__(self, context: Context, column: str) -> None:
        self._column = column
        size = np.sqrt(np.mean(context.tows.numbers(column) ** 2))
        sd = scale(context.part, f"varying_sd[{column}]", start=0.3, unit=size or 1.0)
        super().__init__(context, independent(sd))

    def design(self, rows: Rows) -> sparse.csr_array:
        design = rows.points.interpolation.copy()
        design.data *= rows.numbers(self._column).repeat(np.diff(design.indptr))
        return design

"""Year effects that are linked through time, written ``rw(year)`` and ``ar1(year)``."""

from abc import abstractmethod

import numpy as np
from scipy import sparse

from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.laplace.parameters import Parameter
from geodelta.laplace.terms import Structure, Term
from geodelta.model.effects.base import Context, Effect
from geodelta.model.effects.rows import Rows, indicators
from geodelta.model.effects.structures import autoregressive, random_walk, scale, standard
from geodelta.tables.time import CALENDAR_YEAR, TIME, calendar_years

_FEWEST = 3  # surveyed steps: two give one change, which cannot show how much the years vary


class _YearEffect(Effect):
    """An element for each step of time, surveyed or not. Among seasons, ``calendar_year`` gives one for each year."""

    links_steps = True

    def __init__(self, context: Context, column: str) -> None:
        if column != TIME and not (column == CALENDAR_YEAR and context.time.seasons):
            raise InputError(
                f"rw() and ar1() follow the steps of time, so they take {TIME} and not {column!r}, whatever the "
                f"survey's own column is called. For a curve in {column!r}, write s({column})."
            )
        years = calendar_years(context.time.labels)
        self._elements = np.arange(len(years)) if column == TIME else years - years[0]
        surveyed = len(np.unique(self._elements[context.tows.steps]))
        if surveyed < _FEWEST:
            raise InputError(f"rw() and ar1() need tows in {_FEWEST} years, and there are {surveyed}. Use C({column}).")
        self._count = int(self._elements[-1]) + 1
        sd = scale(context.part, f"{column}_sd", start=0.3)
        self.term = Term(sd, standard(), self._sequence(sd, column))
        cause = (
            "The year effects are linked, so each year's estimate leans on its neighbours', and shares their errors."
        )
        self.notes = (Finding(cause, "An assessment that takes the years as independent needs fit.index_covariance."),)

    @abstractmethod
    def _sequence(self, sd: Parameter, column: str) -> Structure: ...

    def design(self, rows: Rows) -> sparse.csr_array:
        return indicators(self._elements[rows.steps], self._count)


class RandomWalkYears(_YearEffect):
    """b₁ ~ N(0, σ²), and bₜ ~ N(bₜ₋₁, σ²)."""

    def _sequence(self, sd: Parameter, column: str) -> Structure:
        return random_walk(sd, self._count)


class AutoregressiveYears(_YearEffect):
    """A stationary AR1 sequence, whose every element has the standard deviation σ."""

    def _sequence(self, sd: Parameter, column: str) -> Structure:
        return autoregressive(sd, self._count, f"{column}_rho")

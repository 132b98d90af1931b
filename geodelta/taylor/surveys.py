"""The spatial law of a survey: the tows that a precision takes, and a check of a fitted model."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from geodelta._checks import check_whole
from geodelta._text import Readable, listed, p_text
from geodelta.errors import InputError, say_doubts
from geodelta.findings import Finding, warnings_in
from geodelta.stats.summary import tabulate, with_notes
from geodelta.tables.time import TIME
from geodelta.taylor.check import MIN_SIMULATIONS, LawCheck, draws
from geodelta.taylor.law import Law, flagged, logs
from geodelta.taylor.levels import Levels
from geodelta.taylor.power_law import ROUNDING, check_precision
from geodelta.taylor.preparing import read_samples
from geodelta.taylor.samples import sample_law

if TYPE_CHECKING:
    from geodelta.data import Survey
    from geodelta.model import Fit

_MOST_ROWS_SHOWN = 60  # a longer table would push the summary off the screen
_MISJUDGED = 2.0  # the factor between a curve and the line, from which the line misleads about a sample size
_CURVED = 0.001  # the p-value below which that curve is believed


@dataclass(frozen=True, eq=False, repr=False)
class SamplingPlan(Readable):
    """The samples that each group of a ``law`` needs for a ``precision``."""

    law: Law
    precision: float

    def __post_init__(self) -> None:
        check_precision(self.precision)

    @property
    def notes(self) -> tuple[Finding, ...]:
        """The doubts about the law, and about sample sizes from a line where the relation is curved."""
        return (*warnings_in(self.law.notes), *_curved(self.law))

    @property
    def table(self) -> pd.DataFrame:
        """The law's points, the ``precision`` that each had, and the samples ``needed`` at its mean, rounded up.

        ``needed_low`` and ``needed_high`` are prediction limits for a new group with that mean.
        """
        points = self.law.points
        mean = points["mean"].to_numpy()
        variances = (self.law.variance(mean), *self.law.variance_limits(mean, individual=True))
        needed, low, high = (np.ceil(variance / (self.precision * mean) ** 2 - ROUNDING) for variance in variances)
        had = np.sqrt(points["variance"] / points.get("n", np.nan)) / mean
        return flagged(points.assign(precision=had, needed=needed, needed_low=low, needed_high=high), self.notes)

    @property
    def needed(self) -> int:
        """The samples needed at the median of the groups' means."""
        median = self.law.points["mean"].median()
        return int(np.ceil(self.law.samples_needed(median, precision=self.precision) - ROUNDING))

    def __str__(self) -> str:
        table = self.table
        lines = [
            str(self.law),
            "",
            f"A standard error of {100 * self.precision:g}% of the mean takes {self.needed:,} random samples at the "
            f"median mean ({table['mean'].median():.4g}), and {table['needed'].min():,.0f} to "
            f"{table['needed'].max():,.0f} over the means observed.",
        ]
        return with_notes([*lines, tabulate(table)] if len(table) <= _MOST_ROWS_SHOWN else lines, _curved(self.law))


@dataclass(frozen=True, eq=False, repr=False)
class LevelPlans(Readable):
    """The samples that each group of a ``law`` needs, by the law of its own level."""

    law: Law
    levels: Levels
    precision: float

    @cached_property
    def plans(self) -> dict[Hashable, SamplingPlan]:
        return {name: SamplingPlan(law, self.precision) for name, law in self.levels.laws.items()}

    @property
    def notes(self) -> tuple[Finding, ...]:
        factor = self.levels.factor
        notes = [each.after(f"For {factor} {name}:") for name, law in self.levels.laws.items() for each in _curved(law)]
        if len(self.levels.excluded):
            notes.append(Finding(f"With no law, {listed(self.levels.excluded['level'], 10)} have no sample sizes."))
        return tuple(notes)

    @property
    def table(self) -> pd.DataFrame:
        """As that of one plan. The groups of a level with no law have no sample sizes."""
        points = self.law.points
        lawless = points[~points[self.levels.factor].isin(list(self.plans))]
        return pd.concat([*(plan.table for plan in self.plans.values()), lawless], ignore_index=True)

    def __str__(self) -> str:
        rows = [
            (name, plan.law.points["mean"].median(), plan.needed, *plan.table["needed"].agg(["min", "max"]))
            for name, plan in self.plans.items()
        ]
        table = pd.DataFrame(rows, columns=["level", "median_mean", "needed", "fewest", "most"])
        title = f"Random samples for a standard error of {100 * self.precision:g}% of the mean, by each one's own law"
        return with_notes([title, tabulate(table.rename(columns={"level": self.levels.factor}))], self.notes)


def _curved(law: Law) -> list[Finding]:
    if not law.quadratic_p_value < _CURVED:
        return []
    x, y = logs(law.points)
    off = 10 ** np.abs(np.polynomial.Polynomial.fit(x, y, 2)(x) - law.intercept - law.slope * x).max()
    if off < _MISJUDGED:
        return []
    cause = (
        f"The law is curved ({p_text(law.quadratic_p_value)}), so at some means its sample sizes are wrong by a "
        f"factor of {off:.1f}."
    )
    return [Finding(cause, "Fit it to the range of means that you plan for.", "warning")]


def tows_needed(survey: Survey, *, precision: float = 0.1, min_samples: int = 15, min_groups: int = 5) -> SamplingPlan:
    """A survey's spatial law of catch per effort, and the tows that give its yearly mean this relative standard error.

    The numbers are for simple random sampling. A well-stratified design needs fewer.
    """
    plan = SamplingPlan(_survey_law(survey, min_samples, min_groups), precision)
    say_doubts(list(plan.notes))
    return plan


def check_model(
    fit: Fit, *, n: int = 200, fields: str = "fitted", seed: int = 0, min_samples: int = 15, min_groups: int = 5
) -> LawCheck:
    """Simulate ``n`` surveys from a fitted model, and test whether they reproduce the observed spatial law.

    With the ``"fitted"`` fields this tests mainly the family's variance; with ``"new"`` ones, the fields' too.
    """
    check_whole("n", n, MIN_SIMULATIONS)
    if not hasattr(fit, "simulate") or not hasattr(fit, "survey"):
        raise InputError(f"Expected the result of Model.fit, not a {type(fit).__name__}.")
    observed = _survey_law(fit.survey, min_samples, min_groups)
    tows = fit.survey.frame
    catches = np.column_stack([survey.frame["catch"] for survey in fit.simulate(n, fields=fields, seed=seed)])
    if np.isin(catches, (0, 1)).all():
        raise InputError("Taylor's law is about the size of catches, and this model simulates only their presence.")
    years = pd.DataFrame(catches / tows[["effort"]].to_numpy()).groupby(tows[TIME].to_numpy())
    enough = years.size() >= min_samples
    mean, variance = (moment[enough].to_numpy().T for moment in (years.mean(), years.var()))
    say_doubts(warnings_in(observed.notes))
    return LawCheck(draws("model", observed, mean, variance), observed.notes)


def _survey_law(survey: Survey, min_samples: int, min_groups: int) -> Law:
    if not isinstance(getattr(survey, "frame", None), pd.DataFrame):
        raise InputError(
            f"Expected a Survey, not a {type(survey).__name__}. Make one with gd.Survey or gd.read_survey."
        )
    tows = survey.frame[[TIME, "catch", "effort"]]
    samples = read_samples(tows, "catch", effort="effort", time=[TIME])
    return sample_law(samples, "spatial", [TIME], min_samples=min_samples, min_groups=min_groups)

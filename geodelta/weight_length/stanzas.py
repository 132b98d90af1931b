"""Growth stanzas: a length at which the relationship changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from geodelta._checks import check_positive_if_given
from geodelta._text import Readable, counted, p_text
from geodelta.errors import InputError, say_doubts
from geodelta.findings import Finding, Notes, warnings_in
from geodelta.stats.regression import Floats, Line
from geodelta.stats.summary import with_notes
from geodelta.tables.rows import TooFewError
from geodelta.weight_length.estimator import specimen_rows
from geodelta.weight_length.fitting import Fit, Fitter

_CANDIDATES = 50  # breaks to try; each one more weakens the test
_FEWEST_SPECIMENS = 10  # in each stanza, so that a few odd fish at one end make none
_FEWEST_LENGTHS = 3  # in each stanza: a line fits any two
_LEAST_SE = 1e-9  # keeps the test of two exact lines from 0/0


@dataclass(frozen=True, repr=False, eq=False)
class Stanzas(Readable):
    """Fits below ``break_cm`` (``small``), from it upwards (``large``) and to all specimens (``overall``).

    ``p_value`` tests for the same b on both sides, allowing for the search if there was one.
    """

    break_cm: float
    small: Fit
    large: Fit
    overall: Fit
    p_value: float

    @property
    def table(self) -> pd.DataFrame:
        fits = {"small": self.small, "large": self.large, "overall": self.overall}
        return pd.DataFrame([{"stanza": name} | fit.row() for name, fit in fits.items()])

    @property
    def notes(self) -> tuple[Finding, ...]:
        """Those of the overall fit."""
        return self.overall.notes

    def __str__(self) -> str:
        distinct = self.p_value < 1 - self.overall.line.level
        verdict = "Two growth stanzas, with a break at" if distinct else "No evidence of a change in b at"
        parts = {"below": self.small, "above": self.large, "overall": self.overall}
        lines = [
            f"  {name:<8} W = {fit.a:.4g} L^{fit.b:.3f}  (b {fit.b_ci[0]:.3f} to {fit.b_ci[1]:.3f}; "
            f"{counted(fit.n, 'specimen')})"
            for name, fit in parts.items()
        ]
        title = f"{verdict} {self.break_cm:.3g} cm (test of one b: {p_text(self.p_value)})"
        return with_notes([title, *lines], self.notes)


def fit_stanzas(
    length_cm: ArrayLike,
    weight_g: ArrayLike,
    *,
    break_cm: float | None = None,
    counts: ArrayLike | None = None,
    drop_flagged: bool = False,
    length_type: str | None = None,
    level: float = 0.95,
) -> Stanzas:
    """Fit small and large fish separately. Unless given, the break is where a bent line fits the logarithms best.

    Each stanza needs 10 specimens and 3 distinct lengths. Fish too small for the scale are left out, as their
    weights would make a stanza of their own. The other options are those of `fit`.
    """
    check_positive_if_given(break_cm=break_cm)
    notes = Notes()
    rows = specimen_rows(length_cm, weight_g, counts, None, notes)
    result = find_stanzas(rows, Fitter(drop_flagged, length_type, level, tuple(notes)), break_cm)
    say_doubts(warnings_in(result.notes))
    return result


def find_stanzas(rows: pd.DataFrame, fitter: Fitter, break_cm: float | None = None) -> Stanzas:
    """Of rows from `specimen_rows`. A break that leaves a side with no line gives way to the next best."""
    overall = fitter.fit(rows, above_floor=True)
    length, weight, count = (overall.used[name].to_numpy() for name in ("length_cm", "weight_g", "count"))
    breaks = _candidates(length, count, break_cm)
    breaks.sort(key=lambda bend: _bent_line_squares(np.log(length / bend), np.log(weight), count))
    specimens = overall.specimens
    specimens = specimens[specimens["used"] | (specimens["flag"] != "")].assign(slim=True, among_fish=False)
    if "fish" in rows:
        specimens = specimens.join(rows["fish"])
    for bend in breaks:
        below = specimens["length_cm"].to_numpy() < bend
        try:  # each stanza flags its own specimens: ordinary larvae can be far from the adults' line
            small = fitter.fit(specimens[below])
            large = fitter.fit(specimens[~below])
        except TooFewError as error:
            failure = error
            continue
        return Stanzas(bend, small, large, overall, min(1.0, len(breaks) * _welch_p_value(small.line, large.line)))
    raise InputError(f"With a break at {breaks[-1]:.3g} cm, one stanza cannot be fitted. {failure}")


def _candidates(length: Floats, count: Floats, given: float | None) -> list[float]:
    def leaves_enough(bend: float) -> bool:
        sides = (length < bend, length >= bend)
        return all(count[s].sum() >= _FEWEST_SPECIMENS and len(np.unique(length[s])) >= _FEWEST_LENGTHS for s in sides)

    tried = np.geomspace(length.min(), length.max(), _CANDIDATES + 2)[1:-1].tolist() if given is None else [given]
    breaks = [bend for bend in tried if leaves_enough(bend)]
    if not breaks:
        fails = "No break leaves" if given is None else f"A break at {given:g} cm does not leave"
        raise InputError(
            f"{fails} {_FEWEST_SPECIMENS} specimens and {_FEWEST_LENGTHS} distinct lengths on each side: there are "
            f"{count.sum():g} specimens from {length.min():g} to {length.max():g} cm. Fit one relationship or add more."
        )
    return breaks


def _bent_line_squares(x: Floats, y: Floats, count: Floats) -> float:
    """The residual sum of squares of a line that bends at x = 0."""
    root = np.sqrt(count)
    design = np.column_stack([root, root * x, root * np.maximum(x, 0)])
    return float(np.sum((root * y - design @ np.linalg.lstsq(design, root * y)[0]) ** 2))


def _welch_p_value(first: Line, second: Line) -> float:
    """Small fish scatter more than large ones, so the two slopes share no variance."""
    variances = np.maximum([first.slope_se, second.slope_se], _LEAST_SE) ** 2
    df = variances.sum() ** 2 / np.sum(variances**2 / [first.n - 2, second.n - 2])
    return float(2 * special.stdtr(df, -abs(first.slope - second.slope) / np.sqrt(variances.sum())))

"""Cross-validation: each fold's tows, scored by a fit that has not seen them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from geodelta._checks import generator
from geodelta.data import Survey
from geodelta.errors import ConvergenceError, InputError
from geodelta.mesh import Mesh
from geodelta.model.diagnostics import notes
from geodelta.model.diagnostics.folds import in_space, in_time
from geodelta.model.fitting.estimable import Estimable, estimable
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import Solution, one_blas_thread, solve
from geodelta.model.linear import unfounded
from geodelta.model.spec import Spec
from geodelta.tables.time import TIME

_DRAWS = 200  # of the random effects: with few, a tow's score rests on one lucky draw


@dataclass(frozen=True)
class CrossValidation:
    """`tows` has each tow's fold, and its expected catch and log predictive density from the other folds.

    A fold's tows of one year are not scored if they hold all that year's catches, or all its zeros: year effects
    cannot predict them. The rule is the same for every model, so their sums can be compared. A weight multiplies its
    tow's score.
    """

    tows: pd.DataFrame

    @property
    def log_likelihood(self) -> float:
        """The sum over the scored tows. Higher is better."""
        return float(self.tows["log_likelihood"].sum())

    @property
    def table(self) -> pd.DataFrame:
        """A row a fold."""
        return (
            self.tows.groupby("fold")["log_likelihood"]
            .agg(tows="size", scored="count", log_likelihood="sum")
            .reset_index()
        )

    def __repr__(self) -> str:
        folds = self.table.to_string(index=False, float_format="{:,.2f}".format)
        return f"Held-out log-likelihood {self.log_likelihood:,.2f} (higher is better)\n{folds}"


def cross_validate(
    model: Spec,
    survey: Survey,
    mesh: Mesh,
    *,
    folds: int | str = 5,
    block_size: float | None = None,
    ahead: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> CrossValidation:
    """Refit without each fold in turn, and score its tows, averaging over draws of the random effects.

    `folds` is a number, or a column that holds each tow's fold. With a number, square blocks `block_size` km wide are
    dealt out at random; the default size gives each fold about ten. The same seed gives every model the same folds.

    With `ahead`, the folds are the last surveyed years, and each is forecast from the tows that are at least so many
    steps of time earlier. Only their tows are in the result. `threads` is as in `Model.fit`.
    """
    layout = Layout(model, survey, mesh)
    rng = generator(seed)
    if ahead is None:
        labels, training = in_space(survey, folds, block_size, rng)
    else:
        labels, training = in_time(model, survey, folds, block_size, ahead)
    x, y = layout.tows.points.positions.T
    tows = survey.frame[[TIME, "catch"]].assign(x=x, y=y, fold=labels)
    whole = estimable(layout, np.ones(len(survey), bool))
    results = np.full((len(survey), 2), np.nan)
    first = None
    for number, (fold, used) in enumerate(training.items(), 1):
        task = f"Fitting without fold {number} of {len(training)}"
        solution = solve(layout, used=used, start=first, errors=False, progress=None, task=task, threads=threads)
        first = first or solution
        if failure := notes.failure(solution):
            raise ConvergenceError(failure.after(f"Without fold {fold}:"))
        rows = _scored(solution, whole, np.asarray(labels == fold) & layout.counting, fold)
        if rows.any():
            results[rows] = _scores(solution, rows, rng)
        solution.posterior.release()
    scored = tows.assign(predicted=results[:, 0], log_likelihood=results[:, 1] * layout.weights)
    return CrossValidation(scored[scored["fold"].isin(training)])


def _scored(solution: Solution, whole: Estimable, held: np.ndarray, fold: object) -> np.ndarray:
    layout = solution.layout
    known = solution.known
    lopsided = (known.flags != whole.flags) & np.isin(known.flags, ["no_catch", "no_zeros"])
    rows = held & ~lopsided[layout.tows.steps]
    for number, part in enumerate(layout.parts):
        blind = unfounded(layout.at_tows[number].fixed, known.blind[number])
        if count := np.count_nonzero(rows & whole.informative[number] & blind):
            raise InputError(
                f"No other fold can predict {count:,} tows of fold {fold}: it holds all that is known of a year or "
                f"a level in the {part.name} part. Use smaller blocks or another seed, or merge rare levels."
            )
    return rows


def _scores(solution: Solution, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each tow's expected catch and log density, averaged over draws that all have the estimated parameters."""
    layout = solution.layout
    dispersion = solution.mode.dispersion
    predictors = [each.at(rows) for each in layout.at_tows]
    data = layout.data[rows]
    with one_blas_thread():
        states = solution.draws(rng, _DRAWS, parameters=False)
    eta = np.array([state.eta(predictors) for state in states])
    means, scores = layout.family.predictive(dispersion, eta, data)
    return np.column_stack([means.mean(axis=0), logsumexp(scores, axis=0) - np.log(_DRAWS)])

"""Cross-validation in blocks of space, since tows near each other are alike, or with the future left out."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from geodelta._checks import check_whole, generator, is_positive
from geodelta._text import counted
from geodelta.data import Survey
from geodelta.data.located import labelled
from geodelta.errors import ConvergenceError, InputError
from geodelta.mesh import Mesh
from geodelta.model.diagnostics import notes
from geodelta.model.effects.covariates import require
from geodelta.model.fitting.estimable import Estimable, estimable
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import Solution, one_blas_thread, solve
from geodelta.model.fitting.timeline import linked_years, yearly_factor
from geodelta.model.linear import unfounded
from geodelta.model.prediction.catches import ExpectedCatches
from geodelta.model.spec import Spec, parts_of
from geodelta.tables.time import TIME

_DRAWS = 200  # of the random effects: with few, a tow's score rests on one lucky draw
_BLOCKS_A_FOLD = 10  # with fewer, a fold is one corner of the region
_FEWEST_BEFORE = 3  # surveyed steps that a forecast is made from: two cannot show how much the steps vary


class _Folds(NamedTuple):
    """Each tow's fold, and for each fold that is scored, the tows that it is predicted from."""

    labels: Any
    training: dict[Any, np.ndarray]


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
) -> CrossValidation:
    """Refit without each fold in turn, and score its tows, averaging over draws of the random effects.

    `folds` is a number, or a column that holds each tow's fold. With a number, square blocks `block_size` km wide are
    dealt out at random; the default size gives each fold about ten. The same seed gives every model the same folds.

    With `ahead`, the folds are the last surveyed years, and each is forecast from the tows that are at least so many
    steps of time earlier. Only their tows are in the result.
    """
    layout = Layout(model, survey, mesh)
    rng = generator(seed)
    if ahead is None:
        labels, training = _in_space(survey, folds, block_size, rng)
    else:
        labels, training = _in_time(layout, folds, block_size, ahead)
    x, y = layout.tows.points.positions.T
    tows = survey.frame[[TIME, "catch"]].assign(x=x, y=y, fold=labels)
    whole = estimable(layout, np.ones(len(survey), bool))
    results = np.full((len(survey), 2), np.nan)
    for fold, used in training.items():
        solution = solve(layout, used=used)
        if failure := notes.failure(solution):
            raise ConvergenceError(failure.after(f"Without fold {fold}:"))
        rows = _scored(solution, whole, np.asarray(labels == fold) & (layout.weights > 0), fold)
        if rows.any():
            results[rows] = _scores(solution, rows, rng)
    scored = tows.assign(predicted=results[:, 0], log_likelihood=results[:, 1] * layout.weights)
    return CrossValidation(scored[scored["fold"].isin(training)])


def _in_space(survey: Survey, folds: int | str, size: float | None, rng: np.random.Generator) -> _Folds:
    if isinstance(folds, str):
        require(labelled(survey), [folds], survey.source)
    labels = (
        survey.frame[folds] if isinstance(folds, str) else pd.Series(_blocked(survey.coordinates(), folds, size, rng))
    )
    if labels.nunique() < 2:
        raise InputError(f"{survey.source}: {folds!r} has one value, and cross-validation needs at least two folds.")
    return _Folds(labels.array, {fold: (labels != fold).to_numpy() for fold in labels.unique()})


def _in_time(layout: Layout, folds: int | str, size: float | None, ahead: int) -> _Folds:
    if isinstance(folds, str) or size is not None:
        raise InputError("With ahead=, the folds are the last years. Give their number as folds, and no block_size.")
    check_whole("folds", folds, 1)
    check_whole("ahead", ahead, 1)
    if term := yearly_factor(layout.time, parts_of(layout.spec)):
        raise InputError(f"The future cannot be left out with {term}, which only tows determine. {linked_years()}")
    labels = layout.survey.frame[TIME].to_numpy()
    every = layout.time.filled()
    steps = every.steps(labels)
    training = {label: steps <= every.steps(label) - ahead for label in layout.survey.years[-folds:].tolist()}
    first = next(iter(training))
    if (left := len(np.unique(steps[training[first]]))) < _FEWEST_BEFORE:
        raise InputError(
            f"That leaves {counted(left, f'surveyed {every.noun}')} to forecast {first} from, and {_FEWEST_BEFORE} are "
            "needed. Use fewer folds, or look less far ahead."
        )
    return _Folds(labels, training)


def _blocked(points: np.ndarray, folds: int, size: float | None, rng: np.random.Generator) -> np.ndarray:
    def blocks(width: float) -> np.ndarray:
        return np.unique((points - points.min(axis=0)) // width, axis=0, return_inverse=True)[1].ravel()

    check_whole("folds", folds, 2)
    if size is None:
        widths = np.ptp(points, axis=0).max() * 0.9 ** np.arange(1, 60)
        size = next((width for width in widths if blocks(width).max() >= _BLOCKS_A_FOLD * folds), widths[-1])
    if not is_positive(size) or blocks(size).max() + 1 < folds:
        raise InputError(f"Blocks {size} km wide are too few for {folds} folds. Give a smaller, positive block_size.")
    block = blocks(size)
    return (rng.permutation(block.max() + 1) % folds + 1)[block]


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
    with one_blas_thread():
        draws = [ExpectedCatches(state, rows) for state in solution.draws(rng, _DRAWS, parameters=False)]
    scores = logsumexp([each.log_likelihood() for each in draws], axis=0) - np.log(_DRAWS)
    return np.column_stack([np.mean([each.mean for each in draws], axis=0), scores])

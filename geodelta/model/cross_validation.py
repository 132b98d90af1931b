"""Spatially blocked cross-validation. Tows near each other are alike, so they are held out together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from geodelta.data import Survey
from geodelta.errors import ConvergenceError, InputError
from geodelta.mesh import Mesh
from geodelta.model import findings
from geodelta.model.design import require
from geodelta.model.estimable import Estimable, estimable
from geodelta.model.layout import Layout
from geodelta.model.limits import positive_count
from geodelta.model.model import Model
from geodelta.model.solution import Solution, one_blas_thread, solve
from geodelta.model.tows import Tows

_DRAWS = 200
_BLOCKS_A_FOLD = 10


@dataclass(frozen=True)
class CrossValidation:
    """`tows` has each tow's fold, and its expected catch and log predictive density from the other folds.

    A tow is not scored if the other folds cannot predict it at all, as when it had its year's only catch.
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
    model: Model, survey: Survey, mesh: Mesh, *, folds: int | str = 5, block_size: float | None = None, seed: int = 0
) -> CrossValidation:
    """Refit without each fold in turn, and score its tows, averaging over draws of the random effects.

    `folds` is a number, or a column that holds each tow's fold. With a number, square blocks `block_size` km wide are
    dealt out at random; the default size gives each fold about ten. The same seed gives every model the same folds.
    """
    layout, rng = Layout(model, survey, mesh), np.random.default_rng(seed)
    if isinstance(folds, str):
        require(survey.frame, [folds], survey.source)
    labels = survey.frame[folds] if isinstance(folds, str) else _blocked(survey.coordinates(), folds, block_size, rng)
    tows = survey.frame[["year", "catch"]].assign(x=layout.points[:, 0], y=layout.points[:, 1], fold=labels)
    if tows["fold"].nunique() < 2:
        raise InputError(f"{survey.source}: {folds!r} has one value, and cross-validation needs at least two folds.")
    whole, results = estimable(layout, np.ones(len(survey), bool)), np.full((len(survey), 2), np.nan)
    for fold in tows["fold"].unique():
        held = (tows["fold"] == fold).to_numpy()
        solution = solve(layout, used=~held)
        if failure := findings.failure(solution):
            raise ConvergenceError(f"Without fold {fold}: {failure}")
        rows = held & _predictable(layout, whole, solution.known)
        if rows.any():
            results[rows] = _scores(solution, rows, rng)
    if np.isnan(results).all():
        raise InputError(
            "No fold can predict another's tows, as when whole years are held out from a formula with year effects. "
            "Use spatial blocks, with folds=5."
        )
    return CrossValidation(tows.assign(predicted=results[:, 0], log_likelihood=results[:, 1]))


def _blocked(points: np.ndarray, folds: int, size: float | None, rng: np.random.Generator) -> np.ndarray:
    def blocks(width: float) -> np.ndarray:
        return np.unique((points - points.min(axis=0)) // width, axis=0, return_inverse=True)[1].ravel()

    positive_count("folds", folds, least=2)
    if size is None:
        widths = np.ptp(points, axis=0).max() * 0.9 ** np.arange(1, 60)
        size = next((width for width in widths if blocks(width).max() >= _BLOCKS_A_FOLD * folds), widths[-1])
    if not size > 0 or (block := blocks(size)).max() + 1 < folds:
        raise InputError(f"Blocks {size:g} km wide are too few for {folds} folds. Give a smaller, positive block_size.")
    return (rng.permutation(block.max() + 1) % folds + 1)[block]


def _predictable(layout: Layout, whole: Estimable, training: Estimable) -> np.ndarray:
    """The tows that rest on no coefficient that the training tows leave without an estimate."""
    predictable = (training.offsets == whole.offsets).all(axis=1)[layout.periods]
    for part, every, kept in zip(layout.parts, whole.columns, training.columns, strict=True):
        predictable &= abs(part.fixed[:, np.setdiff1d(every, kept)]).sum(axis=1) == 0
    return predictable


def _scores(solution: Solution, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    with one_blas_thread():
        draws = [Tows(state, rows) for state in solution.draws(rng, _DRAWS, parameters=False)]
    scores = logsumexp([each.log_likelihood() for each in draws], axis=0) - np.log(_DRAWS)
    return np.column_stack([np.mean([each.mean for each in draws], axis=0), scores])

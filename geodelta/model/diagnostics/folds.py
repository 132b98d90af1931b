"""The folds of cross-validation: blocks of space, since tows near each other are alike, or the last years."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelta._checks import check_whole, is_positive
from geodelta._text import counted
from geodelta.data import Survey
from geodelta.data.located import labelled
from geodelta.errors import InputError
from geodelta.model.effects.covariates import require
from geodelta.model.fitting.timeline import linked_years, yearly_factor
from geodelta.model.spec import Spec, parts_of
from geodelta.tables.time import TIME, TimeAxis

_BLOCKS_A_FOLD = 10  # with fewer, a fold is one corner of the region
_FEWEST_BEFORE = 3  # surveyed steps that a forecast is made from: two cannot show how much the steps vary


class Folds(NamedTuple):
    """Each tow's fold, and for each fold that is scored, the tows that it is predicted from."""

    labels: Any
    training: dict[Any, np.ndarray]


def in_space(survey: Survey, folds: int | str, size: float | None, rng: np.random.Generator) -> Folds:
    if isinstance(folds, str):
        require(labelled(survey), [folds], survey.source)
    labels = (
        survey.frame[folds] if isinstance(folds, str) else pd.Series(_blocked(survey.coordinates(), folds, size, rng))
    )
    if labels.nunique() < 2:
        raise InputError(f"{survey.source}: {folds!r} has one value, and cross-validation needs at least two folds.")
    return Folds(labels.array, {fold: (labels != fold).to_numpy() for fold in labels.unique()})


def in_time(model: Spec, survey: Survey, folds: int | str, size: float | None, ahead: int) -> Folds:
    if isinstance(folds, str) or size is not None:
        raise InputError("With ahead=, the folds are the last years. Give their number as folds, and no block_size.")
    check_whole("folds", folds, 1)
    check_whole("ahead", ahead, 1)
    every = TimeAxis.of(survey.frame).filled()
    if term := yearly_factor(every, parts_of(model)):
        raise InputError(f"The future cannot be left out with {term}, which only tows determine. {linked_years()}")
    labels = survey.frame[TIME].to_numpy()
    steps = every.steps(labels)
    training = {label: steps <= every.steps(label) - ahead for label in survey.years[-folds:].tolist()}
    first = next(iter(training))
    if (left := len(np.unique(steps[training[first]]))) < _FEWEST_BEFORE:
        raise InputError(
            f"That leaves {counted(left, f'surveyed {every.noun}')} to forecast {first} from, and {_FEWEST_BEFORE} are "
            "needed. Use fewer folds, or look less far ahead."
        )
    return Folds(labels, training)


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

"""What to say of weights on tows. They multiply log likelihoods as they are given, and are never rescaled."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geodelta._text import counted, number
from geodelta.findings import Finding
from geodelta.model.fitting.layout import Layout

_ABOUT_ONE = 1.1  # a mean weight within this ratio of 1 moves standard errors by under 5%
_FAR_FROM_ONE = 1.5  # and one beyond this by about a fifth or more
_LIKE_THE_CATCH = 0.8  # a rank correlation that no weighting by design or by effort reaches


def weight_notes(layout: Layout) -> Iterator[Finding]:
    if layout.survey.weights is None:
        return
    weights = layout.weights
    if idle := int(np.count_nonzero(weights == 0)):
        yield Finding(f"A weight of 0 leaves {counted(idle, 'tow')} out of the fit.")
    yield from _of_scale(weights[weights > 0])
    ranks = pd.DataFrame({"weight": weights, "catch": layout.survey.frame["catch"].to_numpy()}).corr("spearman")
    if (likeness := ranks.to_numpy()[0, 1]) > _LIKE_THE_CATCH:
        yield Finding(
            f"The tows' weights rise with their catches (rank correlation {likeness:.2f}), which inflates the index.",
            "A weight says how much a tow counts, and not what its catch weighed. Leave the weights out.",
            "warning",
        )


def _of_scale(weights: np.ndarray) -> Iterator[Finding]:
    """Whole numbers from 1 up may well count identical tows, for which the errors are right."""
    mean = weights.mean()
    ratio = max(mean, 1 / mean)
    if ratio <= _ABOUT_ONE:
        return
    cause = (
        f"The weights average {number(mean, 3)}, so {len(weights):,} tows count as {number(weights.sum())}. That "
        f"multiplies standard errors by about {number(mean**-0.5, 2)}, and makes fields "
        f"{'rougher' if mean > 1 else 'smoother'}."
    )
    advice = "Unless each weight is a number of identical tows, divide the weights by that average."
    copies = weights.min() == 1 and np.array_equal(weights, weights.round())
    yield Finding(cause, advice, "warning" if ratio > _FAR_FROM_ONE and not copies else "note")

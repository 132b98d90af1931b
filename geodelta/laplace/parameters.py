"""The parameters that the outer optimiser estimates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class Parameter:
    """One number on the optimiser's scale, known by its owner and name.

    A ``coefficient`` enters a predictor linearly, and a ``dispersion`` the likelihood. A ``scale`` is the log
    standard deviation of a term, which counts as zero at its lower bound. A ``shape`` is any other parameter of
    a term. All but coefficients must be on a scale where a step of 1 is large.
    """

    owner: str
    name: str
    role: Literal["coefficient", "dispersion", "scale", "shape"]
    start: float = field(default=0.0, compare=False)
    lower: float = field(default=-inf, compare=False)
    upper: float = field(default=inf, compare=False)


Values = Mapping[Parameter, float]


def pick(values: Values, parameters: Iterable[Parameter]) -> np.ndarray:
    """The values of some parameters, as a vector."""
    return np.array([values[parameter] for parameter in parameters], float)

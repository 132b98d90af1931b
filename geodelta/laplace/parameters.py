"""The parameters that the outer optimiser estimates."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any, Literal, NamedTuple

import numpy as np


class Link(NamedTuple):
    """A transformation to the optimiser's scale, and back."""

    working: Callable[[Any], Any]
    natural: Callable[[Any], Any]


IDENTITY = Link(np.asarray, np.asarray)
LOG = Link(np.log, np.exp)
CORRELATION = Link(np.arctanh, np.tanh)
ONE_TO_TWO = Link(lambda power: np.log((power - 1) / (2 - power)), lambda logit: 1 + 1 / (1 + np.exp(-logit)))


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
    link: Link = field(default=IDENTITY, compare=False)


def bounded(owner: str, name: str, role: Any, link: Link, *, start: float, lower: float, upper: float) -> Parameter:
    """A parameter from its start and bounds on the natural scale."""
    start, lower, upper = (float(link.working(value)) for value in (start, lower, upper))
    return Parameter(owner, name, role, start, lower, upper, link)


Values = Mapping[Parameter, float]


def pick(values: Values, parameters: Iterable[Parameter]) -> np.ndarray:
    """The values of some parameters, as a vector."""
    return np.array([values[parameter] for parameter in parameters], float)

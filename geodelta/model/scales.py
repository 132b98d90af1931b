"""Parameters on the optimiser's scale and on the user's."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from geodelta.laplace.parameters import Parameter


class Link(NamedTuple):
    """A transformation to the optimiser's scale, and back."""

    working: Callable[[Any], Any]
    natural: Callable[[Any], Any]


IDENTITY = Link(np.asarray, np.asarray)
LOG = Link(np.log, np.exp)
CORRELATION = Link(np.arctanh, np.tanh)
ONE_TO_TWO = Link(lambda power: np.log((power - 1) / (2 - power)), lambda logit: 1 + 1 / (1 + np.exp(-logit)))


@dataclass(frozen=True)
class Linked(Parameter):
    """A parameter that knows its natural scale."""

    link: Link = field(default=IDENTITY, compare=False)


def bounded(owner: str, name: str, role: Any, link: Link, *, start: float, lower: float, upper: float) -> Linked:
    """A parameter from its start and bounds on the natural scale."""
    start, lower, upper = (float(link.working(value)) for value in (start, lower, upper))
    return Linked(owner, name, role, start, lower, upper, link)

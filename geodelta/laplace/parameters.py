"""The parameters of the outer optimiser, each with a link, an optional prior and an optional fixed value."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from math import inf
from typing import Any, Literal, NamedTuple

import jax
import numpy as np

Role = Literal["coefficient", "dispersion", "scale", "shape"]


class Link(NamedTuple):
    """A transformation to the optimiser's scale, and back. To carry a prior, ``natural`` must take JAX arrays too."""

    working: Callable[[Any], Any]
    natural: Callable[[Any], Any]


def _apply(function: str, value: Any) -> Any:
    """NumPy's function of this name, or JAX's for a JAX array."""
    return getattr(jax.numpy if isinstance(value, jax.Array) else np, function)(value)


IDENTITY = Link(np.asarray, partial(_apply, "asarray"))
LOG = Link(np.log, partial(_apply, "exp"))
CORRELATION = Link(np.arctanh, partial(_apply, "tanh"))
ONE_TO_TWO = Link(lambda power: np.log((power - 1) / (2 - power)), lambda logit: 1 + 1 / (1 + LOG.natural(-logit)))


@dataclass(frozen=True)
class Parameter:
    """One number on the optimiser's scale, known by its owner and name.

    A ``coefficient`` enters a predictor linearly, and a ``dispersion`` the likelihood. A ``scale`` is the log
    standard deviation of a term, which counts as zero at its lower bound. A ``shape`` is any other parameter of
    a term. All but coefficients must be on a scale where a step of 1 is large.

    ``prior`` is a JAX function for the log density of the natural value; no Jacobian is added. As a
    ``jax.tree_util.Partial``, it is compiled once for any numbers. ``fixed`` is a natural value to hold, whatever the
    start and bounds.
    """

    owner: str
    name: str
    role: Role
    start: float = field(default=0.0, compare=False)
    lower: float = field(default=-inf, compare=False)
    upper: float = field(default=inf, compare=False)
    link: Link = field(default=IDENTITY, compare=False)
    prior: Callable[[jax.Array], jax.Array] | None = field(default=None, compare=False)
    fixed: float | None = field(default=None, compare=False)

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest value that the optimiser may give it."""
        if self.fixed is None:
            return self.lower, self.upper
        value = float(self.link.working(self.fixed))
        return value, value

    def at_limit(self, value: float) -> bool:
        """Whether an estimate has run to a bound. A fixed value never has."""
        return self.fixed is None and not self.lower < value < self.upper

    def vanishes(self, value: float) -> bool:
        """Whether this is a scale whose estimate has reached zero. A fixed one keeps its term, however small."""
        return self.role == "scale" and self.fixed is None and value <= self.lower


def bounded(owner: str, name: str, role: Role, link: Link, *, start: float, lower: float, upper: float) -> Parameter:
    """A parameter from its start and bounds on the natural scale."""
    start, lower, upper = (float(link.working(value)) for value in (start, lower, upper))
    return Parameter(owner, name, role, start, lower, upper, link)


Values = Mapping[Parameter, float]


def pick(values: Values, parameters: Iterable[Parameter]) -> np.ndarray:
    """The values of some parameters, as a vector."""
    return np.array([values[parameter] for parameter in parameters], float)

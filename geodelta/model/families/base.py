"""What every family provides. A family alone knows how its predictors become a catch and a density."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import logit

from geodelta._jax import rowwise
from geodelta.laplace.likelihood import LogBase, LogDensity, base
from geodelta.laplace.parameters import Parameter

_BLOCK = 10  # densities to a row of a compiled call: each is so cheap that the calls would cost more


class PartLink(NamedTuple):
    """How one part's predictor becomes its factor of the density."""

    predictor: Callable[[float], Any]  # from the factor
    factor: Callable[[jax.Array], jax.Array]
    log_factor: Callable[[jax.Array], jax.Array]
    vanishes: bool  # whether the factor tends to zero as the predictor falls


LINKS = {
    "log": PartLink(np.log, jnp.exp, jnp.asarray, vanishes=True),
    "logit": PartLink(logit, jax.nn.sigmoid, jax.nn.log_sigmoid, vanishes=True),
    "identity": PartLink(float, jnp.asarray, jnp.log, vanishes=False),
}


class Support(NamedTuple):
    """The values that a catch can take. ``holds`` marks those that it can, and ``name`` describes them."""

    name: str
    holds: Callable[[np.ndarray], np.ndarray]
    discrete: bool = False
    zeros: bool = True  # whether a tow may catch nothing

    @property
    def kind(self) -> str:
        """Likelihoods are comparable only within a kind: densities, chances of counts, or chances of presence."""
        if not self.discrete:
            return "continuous"
        return "counts" if self.holds(np.array([2.0])).all() else "presence"

    def caught(self, catch: np.ndarray) -> np.ndarray:
        """Which tows caught something."""
        return catch != 0 if self.zeros else np.ones(len(catch), bool)


AMOUNTS = Support("zero or more", lambda catch: catch >= 0)
COUNTS = Support("whole numbers", lambda catch: (catch >= 0) & (catch == np.round(catch)), discrete=True)
PRESENCE = Support("0 or 1", lambda catch: np.isin(catch, [0, 1]), discrete=True)

BIOMASS = "biomass"
OCCUPIED = "area occupied"


class Component(NamedTuple):
    """A factor of the likelihood that can be fitted by itself. Its log is ``log_likelihood`` plus any ``log_base``."""

    parts: tuple[int, ...]
    log_likelihood: LogDensity
    dispersion: tuple[Parameter, ...] = ()
    log_base: LogBase | None = None


class Expectation(NamedTuple):
    """For each row: the density with its derivatives in the predictors, the expected catch and the chance of one."""

    density: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray
    log_gradient: np.ndarray  # that of log density, which survives where the density underflows
    mean: np.ndarray
    encounter: np.ndarray


class Family(ABC):
    """An observation model. ``parts`` names its predictors, and ``links`` gives each one's key in ``LINKS``.

    The JAX methods take one row: the dispersion on its working scale, the predictors, and (catch, log effort).
    The NumPy methods take all rows, through each one's expected catch and its chance of being above zero.
    """

    name: str
    parts: tuple[str, ...]
    links: tuple[str, ...]
    support: Support
    dispersion: tuple[Parameter, ...] = ()
    certain: tuple[int, ...] = ()
    """The direction in which the predictors run off in a year that has no zeros, if they do."""
    fails_at_bounds = False
    """Whether a dispersion at its bound means that the catches are fitted exactly, and is no simpler family."""
    overdispersed: str | None = None
    """The family that adds a dispersion to this one, if it has none."""
    measures = BIOMASS
    """What the index is: ``BIOMASS`` in the catch's unit, or the area ``OCCUPIED`` in km², which takes no effort."""

    @abstractmethod
    def log_likelihood(self, dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> jax.Array: ...

    @abstractmethod
    def encounter(self, dispersion: jax.Array, eta: jax.Array, log_effort: jax.Array) -> jax.Array: ...

    @abstractmethod
    def cdf(self, catch: np.ndarray, mean: np.ndarray, encounter: np.ndarray, *dispersion: float) -> np.ndarray: ...

    @abstractmethod
    def sample(
        self, rng: np.random.Generator, mean: np.ndarray, encounter: np.ndarray, *dispersion: float
    ) -> np.ndarray: ...

    def observed(self, catch: np.ndarray) -> np.ndarray:
        """A survey's catches as this family models them."""
        return catch

    def density(self, eta: jax.Array) -> Any:
        """The expected catch per unit of effort: the product of the parts' factors."""
        return prod(LINKS[link].factor(each) for link, each in zip(self.links, eta, strict=True))

    def log_density(self, eta: jax.Array) -> Any:
        return sum(LINKS[link].log_factor(each) for link, each in zip(self.links, eta, strict=True))

    def mean(self, eta: jax.Array, log_effort: jax.Array) -> Any:
        """The expected catch."""
        return self.density(eta) * jnp.exp(log_effort)

    def cdf_below(self, catch: np.ndarray, mean: np.ndarray, encounter: np.ndarray, *dispersion: float) -> np.ndarray:
        """The chance of a smaller catch than each of these."""
        below = (catch - 1).clip(0) if self.support.discrete else catch
        return np.where(self.support.caught(catch), self.cdf(below, mean, encounter, *dispersion), 0)

    def informing(self, catch: np.ndarray) -> list[np.ndarray]:
        """For each part, the tows whose likelihood depends on it."""
        return [np.ones(len(catch), bool) for _ in self.parts]

    def start(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        """A level for each predictor, on the data's own scale."""
        return [LINKS[self.links[0]].predictor(catch.sum() / effort.sum())]

    def start_dispersion(self, catch: np.ndarray, held: Mapping[str, float]) -> dict[Parameter, float]:
        """On the working scale. ``held`` has, by name, the natural values of those that are not estimated."""
        return {}

    @cached_property
    def components(self) -> tuple[Component, ...]:
        return (Component(tuple(range(len(self.parts))), self.log_likelihood, self.dispersion),)

    @cached_property
    def expect(self) -> Callable[[np.ndarray, np.ndarray, np.ndarray], Expectation]:
        """A compiled function of the dispersion, and the rows of predictors and of log effort."""

        def row(dispersion: jax.Array, eta: jax.Array, log_effort: jax.Array) -> Expectation:
            gradient = jax.jacfwd(self.density)
            encounter: Any = self.encounter(dispersion, eta, log_effort)
            derivatives = gradient(eta), jax.jacfwd(gradient)(eta), jax.jacfwd(self.log_density)(eta)
            return Expectation(self.density(eta), *derivatives, self.mean(eta, log_effort), encounter)

        return rowwise(row)

    def densities(self, eta: np.ndarray) -> np.ndarray:
        """``density``, for an array of any shape whose last axis is the parts."""
        rows = eta.reshape(-1, len(self.parts))
        blocks = np.pad(rows, ((0, -len(rows) % _BLOCK), (0, 0))).reshape(-1, _BLOCK, len(self.parts))
        return self._of_blocks(None, blocks).ravel()[: len(rows)].reshape(eta.shape[:-1])

    @cached_property
    def _of_blocks(self) -> Callable[[None, np.ndarray], np.ndarray]:
        return rowwise(lambda _, block: jax.vmap(self.density)(block))

    def predictive(self, dispersion: np.ndarray, eta: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The expected catches and the log likelihoods, for predictors that are indexed by draw, tow and part."""
        draws, tows, parts = eta.shape
        means, scores = self._without_bases(dispersion, eta.reshape(-1, parts), np.tile(data, (draws, 1)))
        bases = sum(base(each.log_base)(dispersion, data[:, 0])[0] for each in self.components if each.log_base)
        return means.reshape(draws, tows), scores.reshape(draws, tows) + bases

    @cached_property
    def _without_bases(self) -> Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]:
        def row(dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> tuple[Any, Any]:
            kernels = [each.log_likelihood(dispersion, eta[np.array(each.parts)], datum) for each in self.components]
            return self.mean(eta, datum[1]), sum(kernels)

        return rowwise(row)


def bernoulli(dispersion: jax.Array, eta: jax.Array, datum: jax.Array) -> jax.Array:
    """The log chance that a tow caught something, or nothing, under a logit link."""
    return jax.nn.log_sigmoid(jnp.where(datum[0] > 0, eta[0], -eta[0]))


def share_caught(catch: np.ndarray) -> float:
    """The share of tows with a catch, kept off 0 and 1."""
    return (np.count_nonzero(catch) + 0.5) / (len(catch) + 1)

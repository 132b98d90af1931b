"""What every family provides. A family alone knows how its predictors become a catch and a density."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from geodelta._jax import rowwise
from geodelta.laplace.likelihood import LogDensity
from geodelta.laplace.parameters import Parameter


class Component(NamedTuple):
    """A factor of the likelihood that can be fitted by itself."""

    parts: tuple[int, ...]
    log_likelihood: LogDensity
    dispersion: tuple[Parameter, ...] = ()
    positives_only: bool = False


class Expectation(NamedTuple):
    """For each row: the log density, its gradient and Hessian in the predictors, and the chance of a catch."""

    log_density: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray
    encounter: np.ndarray


class Family(ABC):
    """The JAX methods take one row: the dispersion on its working scale, the predictors, and (catch, log effort).

    The NumPy methods take all rows, through each one's expected catch and its chance of being above zero.
    """

    name: str
    parts: tuple[str, ...]
    dispersion: tuple[Parameter, ...] = ()
    counts = False
    certain: tuple[int, ...] = ()
    """The direction in which the predictors run off in a year that has no zeros, if they do."""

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

    def log_density(self, eta: jax.Array) -> jax.Array:
        """The log of the expected catch per unit of effort."""
        return eta.sum()

    def start(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        """A level for each predictor, on the data's own scale."""
        return [np.log(catch.sum() / effort.sum())]

    def start_dispersion(self, catch: np.ndarray) -> dict[Parameter, float]:
        return {}

    @cached_property
    def components(self) -> tuple[Component, ...]:
        return (Component(tuple(range(len(self.parts))), self.log_likelihood, self.dispersion),)

    @cached_property
    def expect(self) -> Callable[[np.ndarray, np.ndarray, np.ndarray], Expectation]:
        """A compiled function of the dispersion, and the rows of predictors and of log effort."""

        def row(dispersion: jax.Array, eta: jax.Array, log_effort: jax.Array) -> Any:
            gradient = jax.jacfwd(self.log_density)
            encounter = self.encounter(dispersion, eta, log_effort)
            return Expectation(self.log_density(eta), gradient(eta), jax.jacfwd(gradient)(eta), encounter)  # type: ignore[arg-type]

        return rowwise(row)

    @cached_property
    def score(self) -> Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]:
        """``log_likelihood``, compiled to run over rows."""
        return rowwise(self.log_likelihood)

"""What a model expects of the survey's own tows, with effort, catchability and random intercepts."""

import numpy as np

from geodelta.model.assembly import observations
from geodelta.model.solution import State


class Tows:
    """``mean`` is each tow's expected catch, and ``encounter`` its chance of catching anything."""

    def __init__(self, state: State, rows: np.ndarray | slice = slice(None)) -> None:
        self._state, self._family = state, state.layout.family
        self._data, self._eta = observations(state.layout)[rows], _predictors(state)[rows]
        expected = self._family.expect(state.dispersion, self._eta, self._data[:, 1])
        self.mean, self.encounter = np.exp(expected.log_density + self._data[:, 1]), expected.encounter
        self._dispersion = [each.link.natural(state.values[each]) for each in self._family.dispersion]

    def log_likelihood(self) -> np.ndarray:
        return self._family.score(self._state.dispersion, self._eta, self._data)

    def cdf(self, catch: np.ndarray) -> np.ndarray:
        return self._family.cdf(catch, self.mean, self.encounter, *self._dispersion)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        return self._family.sample(rng, self.mean, self.encounter, *self._dispersion)


def _predictors(state: State) -> np.ndarray:
    layout = state.layout
    eta = state.offsets[layout.periods]
    for column, part, coefficients in zip(eta.T, layout.parts, state.coefficients, strict=True):
        column += part.fixed @ coefficients
        for each in part.loadings:
            if (values := state.effects.get(each.term)) is not None:
                periods = np.minimum(layout.periods, len(values) - 1)
                column += (values[periods[:, None], each.elements] * each.weights).sum(axis=1)
    return eta

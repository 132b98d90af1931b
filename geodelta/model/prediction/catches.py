"""What a model expects of the survey's own tows, with effort and every effect."""

import numpy as np

from geodelta.model.fitting.solution import State


class ExpectedCatches:
    """``mean`` is each tow's expected catch, and ``encounter`` its chance of catching anything."""

    def __init__(self, state: State) -> None:
        self._family = state.layout.family
        self._data = state.layout.data
        self._dispersion = [each.link.natural(state.values[each]) for each in self._family.dispersion]
        expected = self._family.expect(state.dispersion, state.eta(state.layout.at_tows), self._data[:, 1])
        self.mean = expected.mean
        self.encounter = expected.encounter

    def quantiles(self) -> tuple[np.ndarray, np.ndarray]:
        """The chance of a smaller catch than each tow's, and of one that is no larger."""
        arguments = self._data[:, 0], self.mean, self.encounter, *self._dispersion
        return self._family.cdf_below(*arguments), self._family.cdf(*arguments)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        return self._family.sample(rng, self.mean, self.encounter, *self._dispersion)

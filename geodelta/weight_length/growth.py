"""Asymptotic and optimum length. Equation numbers are those of Froese (2006)."""

import numpy as np
from numpy.typing import ArrayLike

from geodelta.errors import InputError
from geodelta.stats.regression import Floats
from geodelta.tables.values import positive


def asymptotic_length(max_length_cm: ArrayLike) -> Floats:
    """Von Bertalanffy's L∞ in centimetres, from the maximum length, by an empirical rule (equation 21).

    >>> print(asymptotic_length(28).round(1))
    29.4
    """
    return 10 ** (0.044 + 0.9841 * np.log10(positive(max_length_cm, "max_length_cm")))


def optimum_length(
    asymptotic_length_cm: ArrayLike, *, mortality: ArrayLike | None = None, k: ArrayLike | None = None
) -> Floats:
    """The length in centimetres at which a cohort's biomass peaks.

    Given natural ``mortality`` and von Bertalanffy's ``k``, it is equation 19; without them, the empirical equation 20.

    >>> print(optimum_length(asymptotic_length(28)).round(1), optimum_length(120, mortality=0.3, k=0.2))
    18.0 80.0
    """
    length = positive(asymptotic_length_cm, "asymptotic_length_cm")
    if mortality is None and k is None:
        return 10 ** (1.0421 * np.log10(length) - 0.2742)
    if mortality is None or k is None:
        raise InputError("Give both mortality and k, or neither for the empirical rule.")
    return length * 3 / (3 + positive(mortality, "mortality") / positive(k, "k"))

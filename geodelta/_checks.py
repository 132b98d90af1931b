"""Checks on the arguments that the user gives. An error about a number calls it by its argument's name."""

import math
from numbers import Integral
from typing import Any

import numpy as np

from geodelta.errors import InputError

_EXPECTED = {
    "Spec": ("a Model", "gd.Model(), or a fit's .model"),
    "Survey": ("a Survey", "gd.Survey(frame) or gd.read_survey(path)"),
    "Domain": ("a Domain", "gd.Domain(grid), gd.read_domain(path) or gd.Domain.from_survey(survey)"),
    "Fit": ("a Fit", "model.fit(survey, mesh) or gd.load(path)"),
    "Mesh": ("a Mesh", "gd.Mesh.from_kmeans(survey, domain=domain)"),
}


def expect(value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        wanted, how = _EXPECTED[kind.__name__]
        raise InputError(f"Expected {wanted}, not {type(value).__name__}. Use {how}.")


def check_whole(name: str, value: Any, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} is {_shown(value)}, but must be a whole number of at least {least}.")


def generator(seed: int | None) -> np.random.Generator:
    if seed is not None:
        check_whole("seed", seed, 0)
    return np.random.default_rng(seed)


def check_positive(**values: Any) -> None:
    for name, value in values.items():
        if not is_positive(value):
            raise InputError(f"{name} is {_shown(value)}, but must be a finite number above zero.")


def check_positive_if_given(**values: Any) -> None:
    check_positive(**{name: value for name, value in values.items() if value is not None})


def is_positive(value: Any) -> bool:
    """Whether this is one finite number above zero.

    >>> [is_positive(value) for value in (0.5, 0, math.inf, math.nan, "1", None)]
    [True, False, False, False, False, False]
    """
    try:
        return bool(0 < value < math.inf)
    except (TypeError, ValueError):
        return False


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level is {level}, but a confidence level lies between 0 and 1. For 95%, give 0.95.")


def _shown(value: object) -> str:
    return repr(value) if isinstance(value, str) else str(value)

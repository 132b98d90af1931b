"""Checks of the plain arguments that several results take."""

from typing import Any

import numpy as np

from geodelta._checks import check_whole
from geodelta.errors import InputError

_HOW_TO_MAKE = {
    "Model": "gd.Model(), or a fit's .model",
    "Survey": "gd.Survey(frame) or gd.read_survey(path)",
    "Domain": "gd.Domain(grid), gd.read_domain(path) or gd.Domain.from_survey(survey)",
    "Mesh": "gd.Mesh.from_kmeans(survey, domain=domain)",
}


def expect(value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"Expected a {kind.__name__}, not {type(value).__name__}. Use {_HOW_TO_MAKE[kind.__name__]}.")


def generator(seed: int | None) -> np.random.Generator:
    if seed is not None:
        check_whole("seed", seed, 0)
    return np.random.default_rng(seed)

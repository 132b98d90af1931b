"""Checks of the plain arguments that several results take."""

from typing import Any

import numpy as np

from geodelta._checks import check_whole
from geodelta.errors import InputError

_EXPECTED = {
    "Spec": ("a Model", "gd.Model(), or a fit's .model"),
    "Survey": ("a Survey", "gd.Survey(frame) or gd.read_survey(path)"),
    "Domain": ("a Domain", "gd.Domain(grid), gd.read_domain(path) or gd.Domain.from_survey(survey)"),
    "Mesh": ("a Mesh", "gd.Mesh.from_kmeans(survey, domain=domain)"),
}


def expect(value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        wanted, how = _EXPECTED[kind.__name__]
        raise InputError(f"Expected {wanted}, not {type(value).__name__}. Use {how}.")


def generator(seed: int | None) -> np.random.Generator:
    if seed is not None:
        check_whole("seed", seed, 0)
    return np.random.default_rng(seed)

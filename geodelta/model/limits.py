"""Refusing a model that is too large for this machine, before anything is allocated."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import psutil

from geodelta.data import Survey
from geodelta.errors import InputError
from geodelta.model.covariates import require
from geodelta.model.families import Family
from geodelta.model.settings import PartSettings

_BASE = 0.5e9  # the libraries
_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


def machine_memory() -> float:
    """The machine's memory in bytes, or that of the container, if it has less."""
    written = [path.read_text().strip() for path in _CONTAINER_LIMITS if path.exists()]
    return min([psutil.virtual_memory().total, *(int(text) for text in written if text.isdigit())])


def check_memory(family: Family, parts: Sequence[PartSettings], survey: Survey, vertices: int, years: int) -> None:
    groups = [sum(_count(survey, columns) for columns in _groups(part)) for part in parts]
    sizes = np.arange(vertices + 1.0)
    needs = np.full(len(sizes), _BASE)
    for own in (component.parts for component in family.components):
        needs += _bytes([parts[each] for each in own], sizes, years, len(survey), sum(groups[each] for each in own))
    have = machine_memory()
    if needs[-1] <= have:
        return
    fitting = np.count_nonzero(needs < 0.8 * have)
    cure = "Use random intercepts with fewer groups, fewer tows, or a larger machine."
    if fitting > 30:
        cure = f"A mesh of up to {fitting:,} vertices (about {fitting * 2 // 3:,} knots) would fit."
    if any(part.spatiotemporal in ("ar1", "rw") for part in parts):
        cure += " Independent years (spatiotemporal='iid') need less."
    raise InputError(
        f"This model needs about {needs[-1] / 1e9:,.1f} GB for {vertices:,} vertices and {years} years, and the "
        f"machine has {have / 1e9:.1f} GB. {cure}"
    )


def _bytes(parts: Sequence[PartSettings], vertices: np.ndarray, years: int, tows: int, groups: int) -> np.ndarray:
    """The peak memory of one problem. The factors are measured by benchmarks/scaling.py."""
    yearly = sum(part.spatiotemporal != "off" for part in parts)
    shared = sum(part.spatial + len(part.spatial_varying) for part in parts)
    block, border = yearly * vertices, shared * vertices + groups
    linked = any(part.spatiotemporal in ("ar1", "rw") for part in parts)
    factor = years * block * (yearly + shared) * np.sqrt(vertices) * (9 * np.cbrt(years) if linked else 6)
    return 8 * (factor + 5 * border**2 + 300 * years * block + 50 * tows * (yearly + shared) ** 2)


def _groups(part: PartSettings) -> tuple[tuple[str, ...], ...]:
    return part.formula.groups + (part.catchability.groups if part.catchability else ())


def _count(survey: Survey, columns: tuple[str, ...]) -> int:
    require(survey.frame, columns, survey.source)
    return len(survey.frame[list(columns)].drop_duplicates())


def check_result(size: float, cure: str) -> None:
    """Refuse a result of so many bytes if it would not fit."""
    if size > (have := machine_memory()) / 2:
        raise InputError(f"The result would take {size / 1e9:,.1f} GB of the machine's {have / 1e9:.1f} GB. {cure}")

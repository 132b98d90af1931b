"""Refusing a model that is too large for this machine, before anything is allocated."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import psutil

from geodelta.errors import InputError
from geodelta.laplace.terms import Term
from geodelta.model.effects.space import Space
from geodelta.model.families import Family
from geodelta.model.fitting.part import Part

_BASE = 0.5e9  # bytes, for the libraries
_A_BEND = 100  # bytes, for each tow and each element of a smoother
_HEADROOM = 0.8  # the share of memory that a suggested mesh may need, since the need is only estimated
_FEWEST_VERTICES = 30  # a smaller mesh is no cure
_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


def machine_memory() -> float:
    """The machine's memory in bytes, or that of the container, if it has less."""
    written = [path.read_text().strip() for path in _CONTAINER_LIMITS if path.exists()]
    return min([psutil.virtual_memory().total, *(int(text) for text in written if text.isdigit())])


def check_memory(family: Family, parts: Sequence[Part], tows: int, space: Space, years: int, fits: int = 1) -> None:
    """``fits`` is the number of categories that hold such a model at once."""
    vertices = len(space.mesh.vertices)
    sizes = np.arange(vertices + 1.0)
    problems = [[term for number in each.parts for term in parts[number].terms] for each in family.components]
    needs = _BASE + fits * np.sum([_bytes(terms, space, sizes, years, tows) for terms in problems], axis=0)
    bends = sum(term.shape[1] for part in parts for term in part.smoothers)
    needs += fits * _A_BEND * bends * tows
    have = machine_memory()
    if needs[-1] <= have:
        return
    fitting = np.count_nonzero(needs < _HEADROOM * have)
    cure = "Use random intercepts with fewer groups, smaller smoothers, fewer tows, or a larger machine."
    if fitting > _FEWEST_VERTICES:
        cure = f"A mesh of up to {fitting:,} vertices (about {fitting * 2 // 3:,} knots) would fit."
    if any(map(_linked, problems)):
        cure += " Independent years (spatiotemporal='iid') need less."
    if fits > 1:
        cure += f" So do fewer than these {fits} categories: give the survey a plus_group or a class_width."
    raise InputError(
        f"This model needs about {needs[-1] / 1e9:,.1f} GB for {vertices:,} vertices and {years} years, and the "
        f"machine has {have / 1e9:.1f} GB. {cure}"
    )


def _bytes(terms: Sequence[Term], space: Space, vertices: np.ndarray, years: int, tows: int) -> np.ndarray:
    """One problem's peak memory on meshes of several sizes, as benchmarks/scaling.py and production.py measure it."""
    fields = sum(term.neighbours is space.neighbours for term in terms)
    block = np.zeros(len(vertices))
    border = np.zeros(len(vertices))
    for term in terms:
        unknowns = block if term.shape[0] > 1 else border
        unknowns += vertices if term.neighbours is space.neighbours else term.shape[1]
    factor = years * block * fields * np.sqrt(vertices) * (22 * np.cbrt(years) if _linked(terms) else 6)
    return 8 * (factor + 5 * border**2 + 300 * years * block + 50 * tows * fields**2)


def _linked(terms: Sequence[Term]) -> bool:
    return any((term.across.basis.rows != term.across.basis.columns).any() for term in terms)


def check_result(size: float, cure: str) -> None:
    """Refuse a result of so many bytes if it would not fit."""
    if size > (have := machine_memory()) / 2:
        raise InputError(f"The result would take {size / 1e9:,.1f} GB of the machine's {have / 1e9:.1f} GB. {cure}")

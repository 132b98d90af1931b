"""The shape of a sparse Cholesky factorisation, worked out once for every matrix with the same pattern.

The unknowns are ``periods`` blocks of one size, followed by a border that all periods share. Periods that do not
touch each other are *copies* of one pattern: it is ordered by nested dissection, and all copies are eliminated
together in batched matrix products. Linked periods form a single copy, dissected in space and time at once.
"""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geodelta.laplace.fronts import Front, Update, fronts_of, touched
from geodelta.laplace.ordering import dissect, in_runs

_LEAF = 40  # groups this small are not cut further: each front costs several calls to NumPy, however small it is
_LONE_LEAF = 120  # the same with no copies to batch, and so to share the cost of each call
_LINKED_LEAF = 240  # the same for linked periods, whose leaves have many neighbours to update
_WIDEST = 192  # a wider group is several fronts, lest products spend their time on half of a symmetric block


class Level(NamedTuple):
    """Fronts that do not depend on each other, and their updates, in a list for each target."""

    fronts: list[Front]
    updates: list[list[Update]]


class Plan:
    """Where each entry of a symmetric matrix is stored, and the fronts that factorise it.

    ``rows`` and ``columns`` list the entries that may be non-zero; ``positions`` places one period's unknowns
    in the plane.
    """

    def __init__(self, rows: np.ndarray, columns: np.ndarray, size: int, periods: int, positions: np.ndarray) -> None:
        block = len(positions)
        self.size = size
        self.border = size - periods * block
        off_border = np.maximum(rows, columns) < periods * block
        linked = np.any(off_border & (rows // (block or 1) != columns // (block or 1)))
        self.copies = 1 if linked else periods
        self.interior = periods * block if linked else block

        pattern = self._folded_pattern(rows, columns)
        if linked:
            positions = np.column_stack([np.tile(positions, (periods, 1)), np.arange(periods).repeat(block)])
        leaf = _LINKED_LEAF if linked else _LEAF if self.copies > 1 else _LONE_LEAF
        groups = dissect(pattern[: self.interior, : self.interior], positions, leaf)
        groups.append(np.arange(self.interior, pattern.shape[0]))
        bounds = np.cumsum([0, *map(len, groups)])
        self.order = np.concatenate(groups)
        if linked:
            self.order = self.order[in_runs(bounds, touched(_upper(pattern, self.order), np.unique(bounds)))]
        self.rank = np.argsort(self.order)

        upper = _upper(pattern, self.order)
        stored_rows = np.repeat(np.arange(len(self.order)), np.diff(upper.indptr))
        self._keys = stored_rows * len(self.order) + upper.indices
        self.per_copy = int(upper.indptr[self.interior])
        self.fronts = fronts_of(upper, _narrowed(bounds), self.interior, self.copies)
        self.inner = [front for front in self.fronts if front.pivots.start < self.interior]
        self.outer = self.fronts[len(self.inner) :]
        self.operations = sum(front.operations for front in self.fronts)
        self.factor_size = sum(int(np.prod(front.shape)) for front in self.fronts)

        mirrored = 2.0 - (stored_rows == upper.indices)
        self.multiplicity = np.concatenate([np.tile(mirrored[: self.per_copy], self.copies), mirrored[self.per_copy :]])

    def locate(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each unknown's copy, and its place in the order of elimination."""
        copy, local = self._fold(unknowns)
        return copy, self.rank[local]

    def slots(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where entries are stored. An entry and its mirror image share a slot."""
        row_copy, row = self.locate(rows)
        column_copy, column = self.locate(columns)
        keys = np.minimum(row, column) * len(self.order) + np.maximum(row, column)
        found = np.searchsorted(self._keys, keys)
        assert np.array_equal(self._keys[found], keys), "an entry lies outside the planned pattern"
        copy = np.where(found < self.per_copy, np.maximum(row_copy, column_copy), self.copies - 1)
        return found + copy * self.per_copy

    def stored(self, values: np.ndarray, front: Front) -> np.ndarray:
        """A view of a front's stored values, with a row for each of its copies."""
        if front.pivots.start < self.interior:
            return values[: self.copies * self.per_copy].reshape(self.copies, self.per_copy)[:, front.entries]
        return values[None, (self.copies - 1) * self.per_copy :][:, front.entries]

    def matrix(self, values: np.ndarray) -> sparse.csr_array:
        """The whole symmetric matrix, from its stored values."""
        slots = self._all_slots
        return sparse.csr_array((values.take(slots.data), slots.indices, slots.indptr), shape=slots.shape)

    @property
    def density(self) -> float:
        """The operations that a factorisation spends on each entry of the factor. A solve spends four."""
        return self.operations / max(self.factor_size, 1)

    @cached_property
    def _all_slots(self) -> sparse.csr_array:
        local = self.order[np.array(np.divmod(self._keys, len(self.order)))]
        shifts = np.arange(self.copies)[:, None, None] * self.interior
        unknowns = np.where(local < self.interior, local + shifts, local + (self.copies - 1) * self.interior)
        rows, columns = np.hstack([*unknowns[:, :, : self.per_copy], unknowns[0, :, self.per_copy :]]).astype(np.int32)
        slots = np.arange(len(rows))
        mirrored = rows != columns
        places = np.append(rows, columns[mirrored]), np.append(columns, rows[mirrored])
        return sparse.csr_array((np.append(slots, slots[mirrored]), places), shape=(self.size, self.size))

    @cached_property
    def levels(self) -> list[Level]:
        """From the leaves up."""
        heights: dict[Front, int] = {}
        by_height = defaultdict(list)
        for front in self.fronts:
            heights[front] = max((heights[child] + 1 for child in front.children), default=0)
            by_height[heights[front]].append(front)
        return [Level(fronts, _by_target(fronts)) for fronts in by_height.values()]

    def _fold(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        on_border = unknowns >= self.copies * self.interior
        copy = np.where(on_border, 0, unknowns // (self.interior or 1))
        return copy, unknowns - np.where(on_border, self.copies - 1, copy) * self.interior

    def _folded_pattern(self, rows: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
        size = self.interior + self.border
        local = self._fold(np.arange(self.size))[1].astype(np.int32)
        pattern = sparse.csr_array((np.ones(len(rows), bool), (local[rows], local[columns])), shape=(size, size))
        return (pattern + pattern.T + sparse.diags_array(np.ones(size, bool), dtype=bool)).tocsr()


def _upper(pattern: sparse.csr_array, order: np.ndarray) -> sparse.csr_array:
    return sparse.triu(pattern[order][:, order], format="csr").sorted_indices()


def _narrowed(bounds: np.ndarray) -> np.ndarray:
    """The bounds of groups, with each wide one cut into equal parts, and without any that are empty."""
    cuts = [np.linspace(start, stop, 2 + (stop - start) // _WIDEST).astype(int) for start, stop in pairwise(bounds)]
    return np.unique(np.concatenate(cuts))


def _by_target(fronts: list[Front]) -> list[list[Update]]:
    updates = defaultdict(list)
    for front in fronts:
        for update in front.updates:
            updates[update.target].append(update)
    return list(updates.values())

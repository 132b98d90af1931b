"""The shape of a sparse Cholesky factorisation, worked out once for every matrix with the same pattern.

The unknowns are ``periods`` blocks of one size, followed by a border that all periods share. Periods that do not
touch each other are *copies* of one pattern: it is ordered by nested dissection, and all copies are eliminated
together in batched matrix products. Linked periods form a single copy, dissected in space and time at once.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import sparse

from geodelta.laplace.ordering import dissect

_LEAF = 40  # groups this small are not cut further: each front costs several calls to NumPy, however small it is
_LONE_LEAF = 120  # the same with no copies to batch, and so to share the cost of each call


@dataclass
class Front:
    """A group of unknowns eliminated together, with the later unknowns that it touches.

    Its dense matrix has a row for each pivot and each later unknown of the same copy, and further columns for the
    border. What falls on the border alone goes straight there, summed over the copies.
    """

    pivots: slice
    rest: np.ndarray
    inside: int  # how many of ``rest`` come before the border
    entries: slice  # the stored entries that belong here ...
    places: np.ndarray  # ... and where each lies in the flattened front
    in_border: np.ndarray
    children: list[int]
    in_parent: np.ndarray = field(init=False)  # the parent's column for each of ``rest``

    @property
    def width(self) -> int:
        return self.pivots.stop - self.pivots.start

    @property
    def shape(self) -> tuple[int, int]:
        return self.width + self.inside, self.width + len(self.rest)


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
        groups = dissect(pattern[: self.interior, : self.interior], positions, _LEAF if self.copies > 1 else _LONE_LEAF)
        self.order = np.concatenate([*groups, np.arange(self.interior, pattern.shape[0])])
        self._rank = np.argsort(self.order)

        upper = sparse.triu(pattern[self.order][:, self.order], format="csr").sorted_indices()
        self._rows = np.repeat(np.arange(len(self.order)), np.diff(upper.indptr))
        self._columns = upper.indices
        self._keys = self._rows * len(self.order) + self._columns
        self.per_copy = int(upper.indptr[self.interior])
        self.border_entries = tuple(side[self.per_copy :] - self.interior for side in (self._rows, self._columns))
        self.fronts = self._fronts(np.cumsum([0, *map(len, groups)]), upper.indptr)

        mirrored = 2.0 - (self._rows == self._columns)
        self.multiplicity = np.concatenate([np.tile(mirrored[: self.per_copy], self.copies), mirrored[self.per_copy :]])

    def locate(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each unknown's copy, and its place in the order of elimination."""
        copy, local = self._fold(unknowns)
        return copy, self._rank[local]

    def slots(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where entries are stored. An entry and its mirror image share a slot."""
        row_copy, row = self.locate(rows)
        column_copy, column = self.locate(columns)
        keys = np.minimum(row, column) * len(self.order) + np.maximum(row, column)
        found = np.searchsorted(self._keys, keys)
        assert np.array_equal(self._keys[found], keys), "an entry lies outside the planned pattern"
        copy = np.where(found < self.per_copy, np.maximum(row_copy, column_copy), self.copies - 1)
        return found + copy * self.per_copy

    def split(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views of stored values: a row for each copy, and the border's."""
        edge = self.copies * self.per_copy
        return values[:edge].reshape(self.copies, self.per_copy), values[edge:]

    def _fold(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        on_border = unknowns >= self.copies * self.interior
        copy = np.where(on_border, 0, unknowns // (self.interior or 1))
        return copy, unknowns - np.where(on_border, self.copies - 1, copy) * self.interior

    def _folded_pattern(self, rows: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
        size = self.interior + self.border
        local = self._fold(np.arange(self.size))[1].astype(np.int32)
        pattern = sparse.csr_array((np.ones(len(rows), bool), (local[rows], local[columns])), shape=(size, size))
        return (pattern + pattern.T + sparse.diags_array(np.ones(size, bool), dtype=bool)).tocsr()

    def _fronts(self, bounds: np.ndarray, row_starts: np.ndarray) -> list[Front]:
        fronts: list[Front] = []
        children: list[list[int]] = [[] for _ in bounds[1:]]
        for number, (start, stop) in enumerate(pairwise(bounds)):
            entries = slice(row_starts[start], row_starts[stop])
            touched = [self._columns[entries], *(fronts[child].rest for child in children[number])]
            members = np.unique(np.concatenate(touched))
            rest = members[stop - start :]
            inside = int(np.searchsorted(rest, self.interior))
            places = (self._rows[entries] - start) * len(members) + np.searchsorted(members, self._columns[entries])
            edge = rest[inside:] - self.interior
            fronts.append(Front(slice(start, stop), rest, inside, entries, places, edge, children[number]))
            for child in children[number]:
                fronts[child].in_parent = np.searchsorted(members, fronts[child].rest)
            if inside:
                children[np.searchsorted(bounds, rest[0], side="right") - 1].append(number)
        return fronts

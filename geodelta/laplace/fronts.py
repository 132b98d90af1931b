"""The dense blocks of a sparse Cholesky factor, and which entries of one meet which of another."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import sparse

_SLICE = 300  # entries that a list of places moves in the time that it takes to set up one slice


class Overlap:
    """Where a block lies in a front: in some of its columns, of which the first ``count`` are also its rows.

    Below its diagonal the block may be passed over. It moves as a few slices if its columns come in long runs.
    """

    def __init__(self, columns: np.ndarray, count: int, copies: int) -> None:
        self._columns = columns
        self._count = count
        starts = np.union1d(np.flatnonzero(np.diff(columns) != 1) + 1, [0, count, len(columns)]).tolist()
        runs = [(slice(a, b), slice(int(columns[a]), int(columns[a]) + b - a)) for a, b in pairwise(starts)]
        self._runs = runs
        self._row_runs = starts.index(count)
        pieces = sum(len(runs) - number for number in range(self._row_runs))
        self._sliced = pieces * _SLICE < copies * count * len(columns)

    def subtract(self, block: np.ndarray, fronts: np.ndarray) -> None:
        if self._sliced:
            for number, (own_rows, rows) in enumerate(self._runs[: self._row_runs]):
                source = block[:, own_rows]
                target = fronts[:, rows]
                for own_columns, columns in self._runs[number:]:
                    piece = target[:, :, columns]
                    piece -= source[:, :, own_columns]
        else:
            places = self._places(fronts).ravel()
            for front, own in zip(flat(fronts), flat(block), strict=True):
                np.subtract.at(front, places, own)

    def take(self, fronts: np.ndarray) -> np.ndarray:
        """The whole block."""
        if not self._sliced:
            return flat(fronts).take(self._places(fronts), axis=1)
        block = np.empty((len(fronts), self._count, len(self._columns)), fronts.dtype)
        for own_rows, rows in self._runs[: self._row_runs]:
            source = fronts[:, rows]
            target = block[:, own_rows]
            for own_columns, columns in self._runs:
                target[:, :, own_columns] = source[:, :, columns]
        return block

    def _places(self, fronts: np.ndarray) -> np.ndarray:
        """Flat indices gather and scatter several times faster than pairs."""
        return self._columns[: self._count, None] * fronts.shape[-1] + self._columns


@dataclass(eq=False)
class Front:
    """A group of unknowns eliminated together, with the later unknowns that it touches.

    Its dense matrix has a row for each pivot, and a column for each pivot and then for each of the ``rest``.
    """

    pivots: slice
    rest: np.ndarray
    copies: int  # 1 in the border
    entries: slice  # the stored entries that belong here ...
    places: np.ndarray  # ... and where each lies in the flattened matrix
    updates: list["Update"] = field(default_factory=list, repr=False)
    children: list["Front"] = field(default_factory=list, repr=False)  # those whose first update is to this

    @property
    def width(self) -> int:
        return self.pivots.stop - self.pivots.start

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.copies, self.width, self.width + len(self.rest)

    @property
    def members(self) -> np.ndarray:
        return np.concatenate([np.arange(self.pivots.start, self.pivots.stop), self.rest])

    @property
    def operations(self) -> float:
        """The floating-point operations that it must take to eliminate. Its part of the inverse takes twice as many."""
        return self.copies * self.width * (self.width**2 / 3 + len(self.rest) * (self.width + len(self.rest)))


@dataclass(frozen=True)
class Update:
    """The source's ``rest[start:stop]`` are pivots of the target, which has all of ``rest[start:]`` as columns."""

    source: Front
    target: Front
    start: int
    stop: int
    overlap: Overlap


def flat(matrices: np.ndarray) -> np.ndarray:
    return matrices.reshape(len(matrices), -1)


def touched(upper: sparse.csr_array, bounds: np.ndarray) -> list[np.ndarray]:
    """For each group of rows of a matrix's upper triangle, the later columns that its Cholesky factor fills."""
    rests = []
    inherited: list[list[np.ndarray]] = [[] for _ in bounds[1:]]
    for (start, stop), of_children in zip(pairwise(bounds), inherited, strict=True):
        members = np.unique(np.concatenate([upper.indices[upper.indptr[start] : upper.indptr[stop]], *of_children]))
        rest = members[stop - start :]
        rests.append(rest)
        if len(rest):
            inherited[np.searchsorted(bounds, rest[0], side="right") - 1].append(rest)
    return rests


def fronts_of(upper: sparse.csr_array, bounds: np.ndarray, interior: int, copies: int) -> list[Front]:
    """A front for each group of rows. The first ``interior`` rows stand for several copies."""
    rows = np.repeat(np.arange(upper.shape[0]), np.diff(upper.indptr))
    fronts = []
    for (start, stop), rest in zip(pairwise(bounds.tolist()), touched(upper, bounds), strict=True):
        entries = slice(upper.indptr[start], upper.indptr[stop])
        members = np.concatenate([np.arange(start, stop), rest])
        places = (rows[entries] - start) * len(members) + np.searchsorted(members, upper.indices[entries])
        fronts.append(Front(slice(start, stop), rest, copies if start < interior else 1, entries, places))
    for front in fronts:
        homes, starts = np.unique(np.searchsorted(bounds, front.rest, side="right") - 1, return_index=True)
        for home, (start, stop) in zip(homes, pairwise([*starts.tolist(), len(front.rest)]), strict=True):
            target = fronts[home]
            overlap = Overlap(np.searchsorted(target.members, front.rest[start:]), stop - start, target.copies)
            front.updates.append(Update(front, target, start, stop, overlap))
        if front.updates:
            front.updates[0].target.children.append(front)
    return fronts

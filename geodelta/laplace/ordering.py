"""Nested dissection: an order of elimination that keeps the Cholesky factor of a mesh's matrix sparse."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from geodelta._threads import check_wanted

_CUTS = 16  # directions tried; with only north and east, a slanting mesh would be cut the long way across
_ANGLES = np.linspace(0, 2 * np.pi, _CUTS, endpoint=False)
_IN_PLANE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_DIRECTIONS = {2: _IN_PLANE, 3: np.vstack([np.pad(_IN_PLANE, [(0, 0), (0, 1)]), [0, 0, 1]])}
_ONE_SIDED = 1e-9  # stands for the size of an empty half, so that such a cut costs most and nothing divides by zero


def dissect(graph: sparse.csr_array, positions: np.ndarray, leaf: int) -> list[np.ndarray]:
    """Group a graph's nodes for elimination: two halves that do not touch, then the nodes between them.

    The graph must be symmetric and hold its diagonal. Its nodes have positions in the plane, or in the plane and time.
    Up to ``leaf`` nodes are not cut further.
    """

    def groups(nodes: np.ndarray) -> list[np.ndarray]:
        check_wanted()
        if len(nodes) <= leaf:
            return [nodes]
        left, right, between = (nodes[side] for side in _bisect(graph[nodes][:, nodes], positions[nodes]))
        if not len(left):
            return [nodes]
        return [*groups(left), *groups(right), between]

    return [group for group in groups(np.arange(len(positions))) if len(group)]


def in_runs(bounds: np.ndarray, rests: list[np.ndarray]) -> np.ndarray:
    """An order within each group in which the nodes that an earlier group touches, its rest, come in few runs.

    Nodes are sorted by which groups touch them, the largest first, as in a Gray code: each class is reversed in
    turn, so that its touched half lies beside that of the next.
    """
    order = np.arange(bounds[-1])
    largest_first = sorted(rests, key=len, reverse=True)
    cuts = [np.searchsorted(rest, bounds) for rest in largest_first]
    for number, (start, stop) in enumerate(pairwise(bounds)):
        touches = [rest[cut[number] : cut[number + 1]] for rest, cut in zip(largest_first, cuts, strict=True)]
        touches = [each for each in touches if 0 < len(each) < stop - start]
        if touches:
            bits = np.zeros((len(touches), stop - start), bool)
            for row, nodes in zip(bits, touches, strict=True):
                row[nodes - start] = True
            order[start:stop] = start + np.lexsort(np.logical_xor.accumulate(bits)[::-1])
    return order


def _bisect(graph: sparse.csr_array, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The straight cut that best trades a thin separator against even halves."""
    size = len(positions)
    ranks = np.argsort(np.argsort(_DIRECTIONS[positions.shape[1]] @ positions.T, kind="stable"))
    reach = np.array([np.maximum.reduceat(row[graph.indices], graph.indptr[:-1]) for row in ranks])
    # With the first k + 1 nodes on one side, those that reach past rank k form the separator.
    left = np.array([np.bincount(row, minlength=size).cumsum() for row in reach])
    right = np.arange(size)[::-1]
    cost = (size - left - right + 1) / np.maximum(left * right, _ONE_SIDED)
    direction, cut = np.unravel_index(cost.argmin(), cost.shape)
    is_left = reach[direction] <= cut
    is_right = ranks[direction] > cut
    return is_left & is_right.any(), is_right, ~is_left & ~is_right

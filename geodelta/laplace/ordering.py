"""Nested dissection: an order of elimination that keeps the Cholesky factor of a mesh's matrix sparse."""

import numpy as np
from scipy import sparse

_LEAF = 40
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def dissect(graph: sparse.csr_array, positions: np.ndarray) -> list[np.ndarray]:
    """Group a graph's nodes for elimination: two halves that do not touch, then the nodes between them.

    The graph must be symmetric and hold its diagonal.
    """

    def groups(nodes: np.ndarray) -> list[np.ndarray]:
        if len(nodes) <= _LEAF:
            return [nodes]
        left, right, between = (nodes[side] for side in _bisect(graph[nodes][:, nodes], positions[nodes]))
        if not len(left):
            return [nodes]
        return [*groups(left), *groups(right), between]

    return [group for group in groups(np.arange(len(positions))) if len(group)]


def _bisect(graph: sparse.csr_array, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The straight cut that best trades a thin separator against even halves."""
    size = len(positions)
    ranks = np.argsort(np.argsort(_DIRECTIONS @ positions.T, kind="stable"))
    reach = np.maximum.reduceat(ranks[:, graph.indices], graph.indptr[:-1], axis=1)
    # With the first k + 1 nodes on one side, those that reach past rank k form the separator.
    left = np.array([np.bincount(row, minlength=size).cumsum() for row in reach])
    right = np.arange(size)[::-1]
    cost = (size - left - right + 1) / np.maximum(left * right, 1e-9)
    direction, cut = np.unravel_index(cost.argmin(), cost.shape)
    is_left, is_right = reach[direction] <= cut, ranks[direction] > cut
    return is_left & is_right.any(), is_right, ~is_left & ~is_right

"""The constrained Delaunay triangulation: the Delaunay one, but with given segments among its sides.

Each segment that is missing is put in by removing the triangles that it crosses, and filling the gap on either side
of it anew (Anglada 1997). So a shore needs no more vertices however near the opposite shore is. Shapely's own
constrained triangulation takes no inner vertices, such as knots.
"""

import numpy as np
from scipy.spatial import Delaunay

from geodelta.mesh.validate import anticlockwise

_FRAME = 3 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])  # far corners, so that no segment is on the convex hull


def constrained_triangles(vertices: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """Anticlockwise triangles that fill at least all that the segments enclose. Segments may meet only at ends."""
    centred = vertices - vertices.mean(axis=0)
    points = np.vstack([centred, _FRAME * np.abs(centred).max()])
    sides = _Sides(points, anticlockwise(Delaunay(points).simplices, points))
    for start, end in segments.tolist():
        if end not in sides.apex[start]:
            sides.insert(start, end)
    triangles = np.array(sides.triangles())
    return triangles[(triangles < len(vertices)).all(axis=1)]


class _Sides:
    """``apex[a][b]`` is the third corner of the triangle on the left of the side from a to b."""

    def __init__(self, points: np.ndarray, triangles: np.ndarray) -> None:
        self._points = points[:, 0] + 1j * points[:, 1]
        self.apex: list[dict[int, int]] = [{} for _ in points]
        for corners in triangles.tolist():
            self._add(*corners)

    def triangles(self) -> list[tuple[int, int, int]]:
        return sorted((a, b, c) for a, around in enumerate(self.apex) for b, c in around.items() if a < min(b, c))

    def insert(self, start: int, end: int) -> None:
        leftness = ((self._points - self._points[start]) / (self._points[end] - self._points[start])).imag
        right, left = next((b, c) for b, c in self.apex[start].items() if leftness[b] < 0 < leftness[c])
        self._remove(start, right, left)
        on_right = [right]
        on_left = [left]
        while True:
            beyond = self.apex[on_left[-1]][on_right[-1]]
            self._remove(on_left[-1], on_right[-1], beyond)
            if beyond == end:
                break
            (on_left if leftness[beyond] > 0 else on_right).append(beyond)
        self._fill(start, end, on_left)
        self._fill(end, start, on_right[::-1])

    def _fill(self, start: int, end: int, chain: list[int]) -> None:
        """Triangulate the gap between a side and the chain of vertices on its left, widest angle first."""
        gaps = [(start, end, chain)]
        while gaps:
            start, end, chain = gaps.pop()
            if chain:
                corners = self._points[chain]
                widest = int(np.angle((self._points[end] - corners) / (self._points[start] - corners)).argmax())
                self._add(start, end, chain[widest])
                gaps += [(start, chain[widest], chain[:widest]), (chain[widest], end, chain[widest + 1 :])]

    def _add(self, a: int, b: int, c: int) -> None:
        self.apex[a][b] = c
        self.apex[b][c] = a
        self.apex[c][a] = b

    def _remove(self, a: int, b: int, c: int) -> None:
        del self.apex[a][b], self.apex[b][c], self.apex[c][a]

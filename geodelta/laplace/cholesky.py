"""The multifrontal Cholesky factor H = L Lᵀ of a planned matrix: log determinant, solve, selected inverse, sample."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from geodelta.laplace.plan import Front, Plan


class Factor:
    """Factorise the matrix whose entries stand in the plan's slots. Raises LinAlgError unless positive definite."""

    def __init__(self, plan: Plan, values: np.ndarray) -> None:
        self.plan = plan
        self.log_determinant = 0.0
        self._roots: list[np.ndarray] = []  # the inverse of each diagonal block of L
        self._panels: list[np.ndarray] = []  # the transposed block of L beneath it
        copies, on_border = plan.split(values)
        border = np.zeros((plan.border, plan.border))
        border[plan.border_entries] = on_border
        leftovers: dict[int, np.ndarray] = {}
        for number, front in enumerate(plan.fronts):
            matrix = np.zeros((plan.copies, *front.shape))
            _flat(matrix)[:, front.places] = copies[:, front.entries]
            for child in front.children:
                _add_block(matrix, plan.fronts[child], leftovers.pop(child))
            leftovers[number] = self._eliminate(front, matrix, border)
        self._border_root = self._inverse_roots(border[None])[0]

    def solve(self, right: np.ndarray) -> np.ndarray:
        """H⁻¹ times a vector, or times the columns of a matrix."""
        work, border = self._arranged(right)
        self._forward(work)
        border = self._border_root @ (border + work[:, self.plan.interior :].sum(axis=0))
        return self._backward(work, border).reshape(right.shape)

    def sample(self, normals: np.ndarray) -> np.ndarray:
        """Turn columns of independent standard normals into draws with covariance H⁻¹."""
        return self._backward(*self._arranged(normals)).reshape(normals.shape)

    def quadratic(self, columns: sparse.sparray) -> np.ndarray:
        """Cᵀ H⁻¹ C. A copy works only on the columns that touch it, so a column a period costs little."""
        plan = self.plan
        entries = sparse.coo_array(columns)
        count = entries.shape[1]
        copy, place = plan.locate(entries.row)
        touches = np.zeros((plan.copies, count), bool)
        inside = place < plan.interior
        touches[copy[inside], entries.col[inside]] = True
        chosen = np.argsort(~touches, axis=1, kind="stable")[:, : touches.sum(axis=1).max()]
        packed = touches.cumsum(axis=1) - 1

        work = np.zeros((plan.copies, plan.interior + plan.border, chosen.shape[1]))
        work[copy[inside], place[inside], packed[copy[inside], entries.col[inside]]] = entries.data[inside]
        self._forward(work)
        result = np.zeros((count, count))
        border = np.zeros((plan.border, count))
        border[place[~inside] - plan.interior, entries.col[~inside]] = entries.data[~inside]
        for own, whitened in zip(chosen, work, strict=True):
            result[np.ix_(own, own)] += whitened[: plan.interior].T @ whitened[: plan.interior]
            border[:, own] += whitened[plan.interior :]
        border = self._border_root @ border
        return result + border.T @ border

    def selected_inverse(self) -> np.ndarray:
        """The entries of H⁻¹ in the plan's slots, by Takahashi's recursion from the border down."""
        plan = self.plan
        values = np.empty(len(plan.multiplicity))
        copies, on_border = plan.split(values)
        border = self._border_root.T @ self._border_root
        on_border[:] = border[plan.border_entries]
        handed: dict[int, np.ndarray] = {}
        for number, front in reversed(list(enumerate(plan.fronts))):
            known = handed.pop(number, np.empty((plan.copies, 0, len(front.rest))))
            inverse = self._invert_front(number, known, border.take(_places(front.in_border, front.in_border, border)))
            copies[:, front.entries] = _flat(inverse).take(front.places, axis=1)
            handed |= {child: _block(inverse, plan.fronts[child]) for child in front.children}
        return values

    def _eliminate(self, front: Front, matrix: np.ndarray, border: np.ndarray) -> np.ndarray:
        width = front.width
        root = self._inverse_roots(matrix[:, :width, :width])
        panel = root @ matrix[:, :width, width:]
        self._roots.append(root)
        self._panels.append(panel)
        edge = _stacked(panel)[:, front.inside :]
        places = _places(front.in_border, front.in_border, border)
        np.subtract.at(border.ravel(), places.ravel(), (edge.T @ edge).ravel())
        leftover = panel[:, :, : front.inside].mT @ panel
        return np.subtract(matrix[:, width:, width:], leftover, out=leftover)

    def _inverse_roots(self, blocks: np.ndarray) -> np.ndarray:
        """L⁻¹ for each block, read from its upper triangle."""
        roots = np.linalg.cholesky(blocks.mT)
        self.log_determinant += 2 * np.log(np.diagonal(roots, axis1=1, axis2=2)).sum()
        if not np.isfinite(self.log_determinant):
            raise np.linalg.LinAlgError("Matrix is not finite")
        for root in roots if roots.size else ():
            lapack.dtrtri(root.T, overwrite_c=True)
        return roots

    def _invert_front(self, number: int, known: np.ndarray, border: np.ndarray) -> np.ndarray:
        """H⁻¹ on a front, given it on the later unknowns of the copy and on the border."""
        front = self.plan.fronts[number]
        root = self._roots[number]
        panel = self._panels[number]
        width = front.width
        inside = front.inside
        product = panel[:, :, :inside] @ known
        product[:, :, :inside] += panel[:, :, inside:] @ known[:, :, inside:].mT
        _stacked(product)[:, inside:] += _stacked(panel)[:, inside:] @ border
        inverse = np.empty((self.plan.copies, *front.shape))
        beside = np.matmul(-root.mT, product, out=inverse[:, :width, width:])
        inverse[:, :width, :width] = root.mT @ (root - panel @ beside.mT)
        if front.children:
            inverse[:, width:, :width] = beside[:, :, :inside].mT
            inverse[:, width:, width:] = known
        return inverse

    def _arranged(self, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Columns laid out a copy at a time in the order of elimination, with room for the border; and the border."""
        plan = self.plan
        count = int(np.prod(right.shape[1:]))
        edge = plan.copies * plan.interior
        work = np.zeros((plan.copies, plan.interior + plan.border, count))
        inside = right[:edge].reshape(plan.copies, plan.interior, count)
        work[:, : plan.interior] = inside.take(plan.order[: plan.interior], axis=1)
        return work, right[edge:].reshape(plan.border, count)

    def _forward(self, work: np.ndarray) -> None:
        for front, root, panel in zip(self.plan.fronts, self._roots, self._panels, strict=True):
            work[:, front.pivots] = solved = root @ work[:, front.pivots]
            work[:, front.rest] -= panel.mT @ solved

    def _backward(self, work: np.ndarray, border: np.ndarray) -> np.ndarray:
        plan = self.plan
        work[:, plan.interior :] = border = self._border_root.T @ border
        for front, root, panel in zip(plan.fronts[::-1], self._roots[::-1], self._panels[::-1], strict=True):
            work[:, front.pivots] = root.mT @ (work[:, front.pivots] - panel @ work.take(front.rest, axis=1))
        inside = work.take(np.argsort(plan.order[: plan.interior]), axis=1)
        return np.concatenate([_stacked(inside), border])


def _flat(matrices: np.ndarray) -> np.ndarray:
    return matrices.reshape(len(matrices), -1)


def _stacked(matrices: np.ndarray) -> np.ndarray:
    return matrices.reshape(matrices.shape[0] * matrices.shape[1], matrices.shape[2])


def _places(rows: np.ndarray, columns: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Where a block lies in a flattened matrix. Flat indices gather and scatter several times faster than pairs."""
    return rows[:, None] * matrix.shape[-1] + columns


def _block(matrices: np.ndarray, child: Front) -> np.ndarray:
    return _flat(matrices).take(_places(child.in_parent[: child.inside], child.in_parent, matrices), axis=1)


def _add_block(matrices: np.ndarray, child: Front, blocks: np.ndarray) -> None:
    places = _places(child.in_parent[: child.inside], child.in_parent, matrices).ravel()
    for matrix, block in zip(_flat(matrices), _flat(blocks), strict=True):
        np.add.at(matrix, places, block)

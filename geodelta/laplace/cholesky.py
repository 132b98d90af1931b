"""The supernodal Cholesky factor H = L Lᵀ of a planned matrix: log determinant, solve, selected inverse, sample."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from geodelta._threads import check_wanted, in_turn, side_by_side
from geodelta.laplace.fronts import Front, Update, flat
from geodelta.laplace.plan import Plan

_THREADED = 2e7  # operations in the mean front, below which threads would spend their time waiting for Python's lock
_SPECK = 1e-15  # added in single precision, where entries would decay to subnormal numbers, which slow some processors


class Factor:
    """Factorise the matrix whose entries stand in the plan's slots. Raises LinAlgError unless positive definite.

    The work is done in the entries' precision. Each front keeps the inverse of its diagonal block of L, its *root*,
    beside the transpose of the block beneath that, its *panel*.
    """

    def __init__(self, plan: Plan, values: np.ndarray) -> None:
        self.plan = plan
        self.dtype = values.dtype
        self._map = side_by_side if plan.operations > _THREADED * len(plan.fronts) else in_turn
        self._blocks: dict[Front, np.ndarray] = {}
        self._roots: dict[Front, np.ndarray] = {}
        self._panels: dict[Front, np.ndarray] = {}
        self._map(partial(self._fill, values), plan.fronts)
        self.log_determinant = 0.0
        for level in plan.levels:
            self.log_determinant += sum(self._map(self._eliminate, level.fronts))
            self._map(self._apply, level.updates)

    def solve(self, right: np.ndarray) -> np.ndarray:
        """H⁻¹ times a vector, or times the columns of a matrix."""
        return self._backward(self._forward(self._arranged(right))).reshape(right.shape)

    def sample(self, normals: np.ndarray) -> np.ndarray:
        """Turn columns of independent standard normals into draws with covariance H⁻¹."""
        return self._backward(self._arranged(normals)).reshape(normals.shape)

    def whiten(self, right: np.ndarray) -> np.ndarray:
        """L⁻¹ times the columns of a matrix, with its rows in no particular order."""
        work = self._forward(self._arranged(right))
        return np.concatenate([_stacked(work[:, : self.plan.interior]), work[0, self.plan.interior :]])

    def in_single(self) -> "Factor":
        """This factor, rounded in place to single precision, which loses far less than factorising in it would."""
        if self.dtype != np.float32:
            self.dtype = np.dtype(np.float32)
            for front in self.plan.fronts:
                self._hold(front, np.add(self._blocks[front], _SPECK, dtype=self.dtype))
        return self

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

        work = np.zeros((plan.copies, plan.interior + plan.border, chosen.shape[1]), self.dtype)
        work[copy[inside], place[inside], packed[copy[inside], entries.col[inside]]] = entries.data[inside]
        self._substitute(plan.inner, work)
        result = np.zeros((count, count))
        shared = np.zeros((1, work.shape[1], count), self.dtype)
        shared[0, place[~inside], entries.col[~inside]] = entries.data[~inside]
        border = shared[0, plan.interior :]
        for own, whitened in zip(chosen, work, strict=True):
            result[np.ix_(own, own)] += whitened[: plan.interior].T @ whitened[: plan.interior]
            border[:, own] += whitened[plan.interior :]
        self._substitute(plan.outer, shared)
        return result + border.T @ border

    def selected_inverse(self) -> np.ndarray:
        """The entries of H⁻¹ in the plan's slots, by Takahashi's recursion from the last front down."""
        values = np.empty(len(self.plan.multiplicity))
        self._map(partial(self._invert_down, values, {}), [front for front in self.plan.fronts if not front.updates])
        return values

    def _fill(self, values: np.ndarray, front: Front) -> None:
        block = np.zeros(front.shape, self.dtype)
        flat(block)[:, front.places] = self.plan.stored(values, front)
        self._hold(front, block)

    def _hold(self, front: Front, block: np.ndarray) -> None:
        self._blocks[front] = block
        self._roots[front] = block[:, :, : front.width]
        self._panels[front] = block[:, :, front.width :]

    def _eliminate(self, front: Front) -> float:
        """Turn a front's matrix, read from its upper triangle, into its root and panel. Gives its log determinant."""
        roots = np.linalg.cholesky(self._roots[front].mT.astype(float, copy=False))
        log_determinant = 2 * np.log(np.diagonal(roots, axis1=1, axis2=2)).sum()
        if not np.isfinite(log_determinant):
            raise np.linalg.LinAlgError("Matrix is not finite")
        for root in roots:
            lapack.dtrtri(root.T, overwrite_c=True)
        self._keep(roots, self._roots[front])
        self._keep(self._roots[front] @ self._panels[front], self._panels[front])
        return log_determinant

    def _keep(self, result: np.ndarray, place: np.ndarray) -> None:
        np.add(result, _SPECK if self.dtype == np.float32 else 0, out=place)

    def _apply(self, updates: list[Update]) -> None:
        """Take from a later front what some eliminated ones explain of it."""
        for update in updates:
            panel = _for_target(self._panels[update.source], update)
            block = panel[:, :, update.start : update.stop].mT @ panel[:, :, update.start :]
            update.overlap.subtract(block, self._blocks[update.target])

    def _invert_down(self, values: np.ndarray, known: dict[Front, np.ndarray], front: Front) -> None:
        """Store H⁻¹ on a front and all beneath it. It is ``known`` on those above, and held no longer than needed."""
        known = dict(known)
        below = [front]
        while len(below) == 1:
            (front,) = below
            known[front] = self._inverse_on(front, known)
            self.plan.stored(values, front)[:] = flat(known[front]).take(front.places, axis=1)
            below = front.children
        self._map(partial(self._invert_down, values, known), below)

    def _inverse_on(self, front: Front, known: dict[Front, np.ndarray]) -> np.ndarray:
        root = self._roots[front]
        panel = self._panels[front]

        def products(update: Update) -> tuple[np.ndarray, np.ndarray]:
            """The panel times the target's rows of H⁻¹, and times their mirror image."""
            own = _for_target(panel, update)
            block = update.overlap.take(known[update.target])
            mirrored = own[:, :, update.stop :] @ block[:, :, update.stop - update.start :].mT
            return own[:, :, update.start : update.stop] @ block, mirrored

        product = np.zeros(panel.shape, self.dtype)
        for update, (direct, mirrored) in zip(front.updates, self._map(products, front.updates), strict=True):
            _for_target(product, update)[:, :, update.start :] += direct
            _for_target(product, update)[:, :, update.start : update.stop] += mirrored
        inverse = np.empty(front.shape, self.dtype)
        beside = np.matmul(-root.mT, product, out=inverse[:, :, front.width :])
        inverse[:, :, : front.width] = root.mT @ (root - panel @ beside.mT)
        return inverse

    def _arranged(self, right: np.ndarray) -> np.ndarray:
        """Columns laid out a copy at a time, in the order of elimination. The border's rows go with the first copy."""
        plan = self.plan
        count = int(np.prod(right.shape[1:]))
        edge = plan.copies * plan.interior
        work = np.zeros((plan.copies, plan.interior + plan.border, count), self.dtype)
        inside = right[:edge].reshape(plan.copies, plan.interior, count)
        work[:, : plan.interior] = inside.take(plan.order[: plan.interior], axis=1)
        work[0, plan.interior :] = right[edge:].reshape(plan.border, count)[plan.order[plan.interior :] - plan.interior]
        return work

    def _forward(self, work: np.ndarray) -> np.ndarray:
        plan = self.plan
        self._substitute(plan.inner, work)
        work[0, plan.interior :] = work[:, plan.interior :].sum(axis=0)
        self._substitute(plan.outer, work[:1])
        return work

    def _substitute(self, fronts: list[Front], work: np.ndarray) -> None:
        for front in fronts:
            check_wanted()
            work[:, front.pivots] = solved = self._roots[front] @ work[:, front.pivots]
            work[:, front.rest] = work.take(front.rest, axis=1) - self._panels[front].mT @ solved

    def _backward(self, work: np.ndarray) -> np.ndarray:
        plan = self.plan
        self._substitute_back(plan.outer, work[:1])
        work[1:, plan.interior :] = work[0, plan.interior :]
        self._substitute_back(plan.inner, work)
        inside = work.take(plan.rank[: plan.interior], axis=1)
        return np.concatenate([_stacked(inside), work[0, plan.rank[plan.interior :]]], dtype=float)

    def _substitute_back(self, fronts: list[Front], work: np.ndarray) -> None:
        for front in reversed(fronts):
            check_wanted()
            later = self._panels[front] @ work.take(front.rest, axis=1)
            work[:, front.pivots] = self._roots[front].mT @ (work[:, front.pivots] - later)


def _stacked(matrices: np.ndarray) -> np.ndarray:
    return matrices.reshape(matrices.shape[0] * matrices.shape[1], matrices.shape[2])


def _for_target(matrices: np.ndarray, update: Update) -> np.ndarray:
    """A view of a source's matrices. Where its copies all meet in the border, their rows are stacked as one."""
    return matrices if update.target.copies == len(matrices) else _stacked(matrices)[None]

"""The sparse solver against dense linear algebra, on random matrices of every layout."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from geodelta.laplace import fronts
from geodelta.laplace.cholesky import Factor
from geodelta.laplace.plan import Plan

LAYOUTS = [  # nodes a period, periods, border, linked
    (130, 3, 25, False),
    (130, 1, 0, False),
    (90, 2, 0, False),
    (70, 6, 12, True),
    (70, 4, 0, True),
    (0, 1, 20, False),
    (1, 5, 1, True),
    (0, 1, 0, False),
]


def random_matrix(rng, nodes, periods, border, linked):
    positions = rng.random((nodes, 2))
    near = cdist(positions, positions) < 0.16
    inside, size = nodes * periods, nodes * periods + border
    pattern = rng.random((size, size)) < 0.03
    pattern[:inside, :inside] = np.kron(np.eye(periods) + linked * np.eye(periods, k=1), near)
    matrix = pattern * rng.normal(size=(size, size))
    matrix += matrix.T
    matrix += np.diag(np.abs(matrix).sum(axis=1) + 0.1)
    rows, columns = np.nonzero(matrix)
    plan = Plan(rows, columns, size, periods, positions)
    values = np.zeros(len(plan.multiplicity))
    values[plan.slots(rows, columns)] = matrix[rows, columns]
    return matrix, plan, values


@pytest.mark.parametrize(("seed", "widest", "a_slice"), [(0, 192, 300), (1, 10, 0), (2, 10, np.inf)])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_operation_equals_the_dense_one(layout, seed, widest, a_slice, monkeypatch):
    monkeypatch.setattr("geodelta.laplace.plan._WIDEST", widest)
    monkeypatch.setattr(fronts, "_SLICE", a_slice)
    rng = np.random.default_rng(seed)
    matrix, plan, values = random_matrix(rng, *layout)
    factor, inverse = Factor(plan, values), np.linalg.inv(matrix)
    right = rng.normal(size=(len(matrix), 4)) * (rng.random((len(matrix), 4)) < 0.02)
    root = factor.sample(np.eye(len(matrix)))
    entries = np.nonzero(matrix)

    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
    np.testing.assert_allclose(factor.solve(right), inverse @ right, atol=1e-12)
    np.testing.assert_allclose(factor.solve(right[:, 0]), inverse @ right[:, 0], atol=1e-12)
    np.testing.assert_allclose(factor.quadratic(sparse.csr_array(right)), right.T @ inverse @ right, atol=1e-12)
    np.testing.assert_allclose(factor.selected_inverse()[plan.slots(*entries)], inverse[entries], atol=1e-12)
    np.testing.assert_allclose(root @ root.T, inverse, atol=1e-12)
    np.testing.assert_allclose(factor.whiten(right).T @ factor.whiten(right), right.T @ inverse @ right, atol=1e-12)
    np.testing.assert_array_equal(plan.matrix(values).toarray(), matrix)
    for single in Factor(plan, values.astype(np.float32)), factor.in_single():
        np.testing.assert_allclose(single.solve(right), inverse @ right, atol=1e-5)
        np.testing.assert_allclose(single.selected_inverse()[plan.slots(*entries)], inverse[entries], atol=1e-5)


@pytest.mark.parametrize("spoil", [-1.0, np.nan])
def test_a_matrix_that_is_not_positive_definite_is_refused(spoil):
    _, plan, values = random_matrix(np.random.default_rng(0), *LAYOUTS[0])
    with pytest.raises(np.linalg.LinAlgError):
        Factor(plan, values * spoil)

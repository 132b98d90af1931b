import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from geodelta.laplace import ordering
from geodelta.laplace.ordering import dissect


def test_a_square_grid_is_cut_last_along_one_line():
    positions = np.argwhere(np.ones((15, 15))).astype(float)
    groups = dissect(sparse.csr_array(cdist(positions, positions) < 1.5), positions, 40)
    assert sorted(np.concatenate(groups)) == list(range(225))
    assert len(groups[-1]) == 15


def test_a_graph_that_cannot_be_cut_is_one_group():
    groups = dissect(sparse.csr_array(np.ones((60, 60))), np.random.default_rng(0).random((60, 2)), 40)
    assert [len(group) for group in groups] == [60]


def test_a_slanting_strip_is_cut_straight_across(monkeypatch):
    upright = np.argwhere(np.ones((30, 8))).astype(float)
    graph = sparse.csr_array(cdist(upright, upright) < 1.5)
    slanting = upright @ [[1, 1], [-1, 1]]
    assert len(dissect(graph, slanting, 40)[-1]) == 8
    monkeypatch.setitem(ordering._DIRECTIONS, 2, np.eye(2))
    assert len(dissect(graph, slanting, 40)[-1]) > 12


def test_a_cut_with_an_empty_side_divides_nothing_by_zero(monkeypatch):
    positions = np.eye(2)
    with np.errstate(all="raise"):
        dissect(sparse.csr_array(np.eye(2)), positions, 1)
        monkeypatch.setattr(ordering, "_ONE_SIDED", 0)
        with pytest.raises(FloatingPointError):
            dissect(sparse.csr_array(np.eye(2)), positions, 1)

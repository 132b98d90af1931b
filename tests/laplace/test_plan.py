import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from geodelta.laplace import plan

GRID = np.argwhere(np.ones((20, 20))).astype(float)


def fronts(periods):
    rows, columns = sparse.kron(sparse.eye_array(periods), sparse.coo_array(cdist(GRID, GRID) < 1.5), "coo").coords
    return plan.Plan(rows, columns, periods * len(GRID), periods, GRID).fronts


@pytest.mark.parametrize(("name", "periods"), [("_LEAF", 3), ("_LONE_LEAF", 1)])
def test_leaves_keep_the_fronts_both_few_and_small(monkeypatch, name, periods):
    usual = fronts(periods)
    monkeypatch.setattr(plan, name, 4)
    assert len(fronts(periods)) > 4 * len(usual)
    monkeypatch.setattr(plan, name, len(GRID))
    monkeypatch.setattr(plan, "_WIDEST", len(GRID) + 1)
    assert fronts(periods)[0].width ** 2 > 2 * sum(front.width * front.shape[2] for front in usual)


def test_linked_periods_are_ordered_so_that_fronts_meet_in_few_runs(monkeypatch):
    def runs():
        in_time = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(8, 8))
        rows, columns = sparse.kron(in_time, sparse.coo_array(cdist(GRID, GRID) < 1.5), "coo").coords
        linked = plan.Plan(rows, columns, 8 * len(GRID), 8, GRID)
        return sum(np.count_nonzero(np.diff(front.rest) > 1) for front in linked.fronts)

    usual = runs()
    monkeypatch.setattr(plan, "in_runs", lambda bounds, rests: np.arange(bounds[-1]))
    assert runs() > 2 * usual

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
    assert fronts(periods)[0].width ** 2 > 2 * sum(front.width * front.shape[1] for front in usual)

import numpy as np
import pandas as pd
import pytest
import shapely
from cases import CRS, as_survey, empty_tows, square_domain

import geodelta as gd
from geodelta.data.ground import Neighbourhood, usual_reach


def test_the_reach_of_a_square_grid_is_its_diagonal_however_often_stations_are_repeated():
    x, y = (each.ravel() for each in np.meshgrid(np.arange(10.0) * 8, np.arange(10.0) * 8))
    stations = pd.DataFrame({"year": 2001, "x": x, "y": y, "catch": 1.0, "effort": 1.0})
    repeats = pd.concat([stations] * 4)
    repeats[["x", "y"]] += np.random.default_rng(0).normal(0, 0.05, (400, 2))
    assert usual_reach(as_survey(stations)) == pytest.approx(8 * np.sqrt(2))
    assert 7.9 < usual_reach(as_survey(repeats)) < 12


@pytest.mark.parametrize("seed", range(3))
def test_random_tows_reach_nearly_all_their_region(seed):
    survey = empty_tows(years=(2001,), seed=seed)
    nearest = Neighbourhood(square_domain(100).coordinates(), usual_reach(survey)).nearest(survey.coordinates())
    assert (nearest >= 0).mean() > 0.97


def test_trimming_keeps_the_cells_within_reach_with_their_polygons_and_columns():
    whole = gd.Domain.from_polygon(shapely.box(0, 0, 100, 100), crs=CRS, cell_size=10)
    survey = as_survey(empty_tows().frame.query("x < 30"))
    near = np.hypot(*(whole.coordinates()[:, None] - survey.coordinates()).T).min(axis=0) < 12
    trimmed = whole.trimmed(survey, reach=12)
    pd.testing.assert_frame_equal(trimmed.frame, whole.frame[near].reset_index(drop=True))
    assert shapely.equals(trimmed.polygons(), whole.polygons()[near]).all()
    assert f"leaves out {(~near).sum()} cells" in trimmed.notes[-1]


@pytest.mark.parametrize(("reach", "said"), [(1e-6, "No cell of domain is within"), (-1, "reach is -1")])
def test_a_reach_that_leaves_nothing_is_refused(reach, said):
    with pytest.raises(gd.InputError, match=said):
        square_domain().trimmed(empty_tows(), reach=reach)

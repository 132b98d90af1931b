from itertools import combinations

import numpy as np
import pytest
import shapely
from surfaces import density_table

import geodelta as gd


@pytest.mark.parametrize("seed", range(3))
def test_no_fewer_equal_cells_hold_the_share(seed):
    density = density_table(years=[2001], seed=seed).head(9).assign(area=100.0)
    shares = density["density"] / density["density"].sum()
    for row in gd.export.core_areas(density, shares=(0.3, 0.6, 0.9)).itertuples():
        fewest = next(n for n in range(1, 10) if max(map(sum, combinations(shares, n))) >= row.share)
        assert row.area == 100 * fewest == pytest.approx(row.geometry.area)


def test_each_polygon_holds_its_share_in_the_densest_cells():
    density = density_table(turn=0.3)
    areas = gd.export.core_areas(density)
    assert len(areas) == 9
    assert areas.crs == density.crs
    for row in areas.itertuples():
        cells = density[density["year"] == row.year]
        inside = shapely.contains_xy(row.geometry, cells["x"], cells["y"])
        mass = cells["density"] * cells["area"] / (cells["density"] @ cells["area"])
        assert mass[inside].sum() >= row.share > mass[inside].sum() - mass[cells["density"][inside].idxmin()]
        assert cells["density"][inside].min() > cells["density"][~inside].max()
        assert row.area == pytest.approx(cells["area"][inside].sum())


def test_an_empty_year_has_no_core():
    density = density_table()
    density["density"] = np.where(density["year"] == 2002, 0, density["density"])
    assert set(gd.export.core_areas(density)["year"]) == {2001, 2004}


def test_percentages_are_refused():
    with pytest.raises(gd.InputError, match="at most 1"):
        gd.export.core_areas(density_table(), shares=[50, 95])

import numpy as np
import pytest
from matplotlib import pyplot

import geodelta as gd
from geodelta.meta.simulate import simulate_indices


@pytest.fixture(scope="module")
def result():
    indices = simulate_indices(12, sigma=0.2)
    number = indices.index // 20
    groups = {"taxon": np.array(["a", "b", "$c^"])[number % 3], "ecosystem": np.where(number < 6, "x", "y")}
    return gd.meta_analysis(indices.assign(**groups, encounter_rate=0.1 + number / 20), by=[*groups])


@pytest.fixture(autouse=True)
def _close():
    yield
    pyplot.close("all")


def test_a_stocks_line_has_its_slope_and_passes_through_its_years(result):
    ax = gd.plot.meta.stock(result, "stock 3")
    line, points = np.log(ax.lines[-1].get_xydata()), np.log(np.asarray(ax.collections[-1].get_offsets()))
    slope, intercept = np.polyfit(*line.T, 1)
    assert slope == pytest.approx(result.slopes["slope"][2])
    assert intercept + slope * points[:, 0].mean() == pytest.approx(points[:, 1].mean())
    with pytest.raises(gd.InputError, match="no stock 'cod'"):
        gd.plot.meta.stock(result, "cod")


def test_the_histogram_and_its_curve_each_hold_every_stock(result):
    ax = gd.plot.meta.slopes(result)
    x, y = ax.lines[0].get_data()
    assert sum(bar.get_height() for bar in ax.patches) == 12
    assert np.trapezoid(y, x) / ax.patches[0].get_width() == pytest.approx(12, rel=0.01)


def test_the_grid_has_a_panel_for_each_pair_of_groups(result):
    panels = gd.plot.meta.grid(result)
    assert [[sum(bar.get_height() for bar in panel.patches) for panel in row] for row in panels] == [[2] * 3] * 2
    effects = result.coefficients.set_index("level")["estimate"]
    assert panels[1, 1].lines[-1].get_xdata()[0] == pytest.approx(effects["a"] + effects["y"])
    assert gd.plot.meta.grid(result.design("taxon")).shape == (1, 3)


def test_the_forest_puts_each_slope_by_its_name(result):
    ax = gd.plot.meta.forest(result)
    names = [label.get_text() for label in ax.get_yticklabels()]
    drawn = {names[int(row)]: slope for line in ax.lines[1:] for slope, row in line.get_xydata()}
    assert drawn == result.slopes.set_index("stock")["slope"].to_dict()


def test_slopes_are_drawn_against_encounter_rate(result):
    drawn = gd.plot.meta.encounter(result).lines[-1].get_xydata()
    assert drawn == pytest.approx(result.slopes[["encounter_rate", "slope"]].to_numpy())

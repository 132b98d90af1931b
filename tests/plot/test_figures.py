import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import geodelta as gd

INDEX = pd.DataFrame(
    {
        "year": [2001, 2002, 2003],
        "biomass": [2e7, 0, 4e7],
        "biomass_low": [1e7, np.nan, 3e7],
        "biomass_high": [3e7, np.nan, 6e7],
        "log_biomass_se": [0.2, np.nan, 0.1],
        "effective_area": [100, np.nan, 200],
        "log_effective_area_se": [0.1, np.nan, 0.3],
        "log_covariance": [-0.01, np.nan, 0],
        "flag": ["ok", "no_catch", "unsurveyed"],
    }
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def fitted():
    survey, domain, _ = gd.datasets.simulated_shelf(years=2, tows=120, cell_size=20)
    return gd.Model(spatiotemporal="off").fit(survey, gd.Mesh.from_kmeans(survey, 20, domain=domain)), domain


def test_biomass_is_drawn_in_the_unit_that_its_label_states():
    ax = gd.plot.biomass(INDEX, design=INDEX.assign(biomass=1e7), unit="kg")
    assert ax.get_ylabel() == "Biomass (thousand t)"
    assert [line.get_ydata().tolist() for line in ax.lines] == [[20, 0, 40], [10, 10, 10]]
    assert ax.collections[0].get_segments()[2][:, 1].tolist() == [30, 60]
    assert ax.collections[1].get_offsets()[:, 1].tolist() == [40]  # the hollow mark
    assert ax.get_ylim()[0] == 0 < 60 < ax.get_ylim()[1]
    assert gd.plot.biomass(INDEX).get_ylabel() == "Biomass (millions)"


def test_names_of_strata_stay_as_typed():
    index = pd.concat([INDEX.assign(stratum=r"$\oops{$"), INDEX.assign(stratum="_deep")])
    ax = gd.plot.biomass(index, unit="$x^$")
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.get_legend().texts] == [r"\$\oops{\$", "_deep"]


def test_the_interval_of_area_is_lognormal():
    low, high = gd.plot.effective_area(INDEX).collections[0].get_segments()[0][:, 1]
    assert (low, high) == pytest.approx(stats.lognorm(0.1, scale=100).interval(0.95))


def test_the_corrected_area_is_drawn_where_there_is_one():
    index = INDEX.assign(effective_area_corrected=[80, np.nan, 170])
    np.testing.assert_array_equal(gd.plot.effective_area(index).lines[0].get_ydata(), [80, np.nan, 170])
    assert gd.plot.area_against_biomass(index).collections[0].get_offsets()[:, 1].tolist() == [80, 170]


def test_the_corrected_area_has_its_own_limits_and_the_plugin_does_not_borrow_them():
    index = INDEX.assign(effective_area_corrected=80, effective_area_low=50, effective_area_high=90)
    assert gd.plot.effective_area(index).collections[0].get_segments()[0][:, 1].tolist() == [50, 90]
    plugin = gd.plot.effective_area(index.drop(columns="effective_area_corrected"))
    assert plugin.collections[0].get_segments()[0][:, 1] == pytest.approx(stats.lognorm(0.1, scale=100).interval(0.95))


def test_an_ellipse_is_one_standard_error_of_biomass_and_area():
    ax = gd.plot.area_against_biomass(INDEX)
    assert (len(ax.patches), ax.get_xscale(), ax.get_yscale()) == (2, "log", "log")
    ring = np.log(ax.patches[0].get_xy() / (20, 100))
    np.testing.assert_allclose((ring @ np.linalg.inv([[0.04, -0.01], [-0.01, 0.01]]) * ring).sum(axis=1), 1)


def test_the_range_in_each_direction_follows_the_matrix():
    matrix = np.array([[2, 0.6], [0.6, 0.68]])
    parameters = pd.DataFrame({"part": ["positive"] * 2, "name": ["range", "spatial_sd"], "estimate": [50, 1]})
    (line,) = gd.plot.anisotropy(SimpleNamespace(parameters=parameters, anisotropy=matrix)).lines
    reach = np.hypot(*line.get_data())
    way = line.get_xydata() / reach[:, None]
    np.testing.assert_allclose(reach, 50 / np.sqrt((way @ np.linalg.inv(matrix) * way).sum(axis=1)))


def test_the_band_holds_normal_residuals_95_times_in_100():
    samples = np.sort(np.random.default_rng(0).normal(size=(2000, 50)))
    ax = gd.plot.residual_quantiles(pd.DataFrame({"residual": samples[0, ::-1]}))
    expected, observed = ax.lines[-1].get_data()
    np.testing.assert_array_equal(observed, samples[0])
    band = pd.DataFrame(ax.collections[0].get_paths()[0].vertices).groupby(0)[1].agg(["min", "max"]).loc[expected]
    assert ((samples > band["min"].to_numpy()) & (samples < band["max"].to_numpy())).mean() == pytest.approx(
        0.95, abs=0.005
    )


def test_residuals_are_summarised_by_year_and_by_fitted_catch():
    residuals = pd.DataFrame(
        {"year": np.repeat([2001, 2002], 20), "fitted": np.arange(40), "residual": np.arange(40.0)}
    )
    assert gd.plot.residuals_by_year(residuals).lines[-1].get_xydata().tolist() == [[2001, 9.5], [2002, 29.5]]
    assert gd.plot.residuals_by_fitted(residuals).lines[-1].get_xydata()[[0, -1]].tolist() == [[2.5, 0.5], [97.5, 38.5]]


@pytest.mark.parametrize(
    "draw", ["biomass", "effective_area", "area_against_biomass", "calibration", "residual_quantiles"]
)
def test_the_wrong_table_is_explained(draw):
    with pytest.raises(gd.InputError, match=r"Expected the table that fit\."):
        getattr(gd.plot, draw)(INDEX[["year"]])


def test_the_maps_of_points_put_them_in_place(fitted):
    fit, domain = fitted
    track = gd.plot.centre_map(fit, domain, land=False).axes[0].lines[0]
    np.testing.assert_allclose(track.get_xydata(), fit.index(domain)[["centre_x", "centre_y"]])
    caught = gd.plot.mesh_map(fit.mesh, fit.survey, land=False).axes[0].lines[-1]
    np.testing.assert_allclose(caught.get_xydata(), fit.survey.frame.query("catch > 0")[["x", "y"]])
    dots = gd.plot.residual_map(fit, years=2013, land=False).axes[0].collections[0]
    residuals = fit.residuals().query("year == 2013")
    np.testing.assert_allclose(
        np.column_stack([dots.get_offsets(), dots.get_array()]), residuals[["x", "y", "residual"]]
    )


@pytest.mark.usefixtures("small_pictures")
def test_the_report_stands_alone_and_escapes_names(tmp_path, fitted):
    fit, domain = fitted
    names = np.where(domain.frame["y"] > 0, "<script>alert(1)</script>", "a & b")
    gd.plot.write_report(fit, domain, tmp_path / "r.html", strata=names, title="<b>cod</b>", land=False)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "<b>" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.{5})', page))
    order = ['class="verdict', 'id="index"', 'id="maps"', 'id="diagnostics"', 'id="settings"']
    assert sorted(order, key=page.index) == order
    assert f">{fit.index(domain)['biomass'][1] / 1000:,.0f}<" in page
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("draw", [gd.plot.biomass, gd.plot.effective_area, gd.plot.area_against_biomass])
def test_a_doubtful_year_is_crossed_and_named_in_the_legend(draw):
    index = INDEX.assign(flag=["ok", "no_catch", "doubtful"])
    (crosses,) = [line for line in draw(index).lines if line.get_label() == "May be wrong"]
    assert len(crosses.get_xdata()) == 1
    assert "May be wrong" not in [line.get_label() for line in draw(index.assign(flag="ok")).lines]

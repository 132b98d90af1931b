"""Fits on a mesh with a barrier."""

import pickle

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import shapely
from cases import CRS, as_survey, doubted, simulated, square_domain, square_mesh
from coasts import barrier_precision, cells_around, peninsula, tows_around
from dense import Oracle
from jax.scipy import stats

import geodelta as gd
from geodelta.model.diagnostics import refinement

MODEL = gd.Model("poisson", spatiotemporal="off")
BOUNDLESS = shapely.Polygon()


def stock(places):
    """Rich east of the straight peninsula and poor west of it, and even beyond its tip."""
    turn = np.arctan2(places["x"] - 50, places["y"] - 75)
    return np.exp(2 + turn / 2 * np.tanh(np.hypot(places["x"] - 50, places["y"] - 75) / 25))


def surveyed(land, density=stock):
    tows = tows_around(land).frame
    return as_survey(tows.assign(catch=np.random.default_rng(0).poisson(density(tows))))


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(surveyed(peninsula()), knots=30, domain=cells_around(peninsula()), barrier=peninsula())


@doubted
def test_an_anisotropic_barrier_equals_the_dense_oracle():
    plain = square_mesh(4)
    mesh = gd.Mesh(plain.vertices, plain.triangles, crs=CRS, barrier=[2, 3, 8], barrier_range=0.3)
    survey = simulated("poisson").survey
    fit = gd.Model("poisson", spatiotemporal="off", anisotropy=True).fit(survey, mesh)

    def density(u, value, frame):
        level = jnp.array([value["catch", f"C(year)[{year}]"] for year in fit.years])
        return jnp.exp(level[frame["year"].to_numpy() - 2001] + mesh.interpolation(frame[["x", "y"]]).toarray() @ u)

    def log_joint(u, value):
        shape = jnp.exp(value["catch", "range"]), value["shared", "h0"], value["shared", "h1"]
        covariance = jnp.exp(2 * value["catch", "spatial_sd"]) * jnp.linalg.inv(barrier_precision(mesh, *shape))
        catch, effort = survey.frame[["catch", "effort"]].to_numpy().T
        catches = stats.poisson.logpmf(catch, effort * density(u, value, survey.frame)).sum()
        return catches + stats.multivariate_normal.logpdf(u, np.zeros(len(u)), covariance)

    Oracle(fit, square_domain(3), len(mesh.vertices), log_joint, density).assert_agrees()


@doubted
def test_a_barrier_recovers_the_step_across_a_peninsula_that_an_open_mesh_smears(fit):
    without = MODEL.fit(fit.survey, knots=30, domain=fit.domain)
    shores = pd.DataFrame({"x": np.repeat([48.0, 52.0], 5), "y": np.tile(np.linspace(10, 50, 5), 2), "area": 1.0})
    errors = [
        np.log(each.density(gd.Domain(shores, crs=CRS), years=2001)["density"].to_numpy() / stock(shores)).abs().mean()
        for each in (fit, without)
    ]
    assert errors[0] < 0.25
    assert errors[1] > 0.9
    assert fit.aic < without.aic - 50


def test_the_index_is_true_and_every_check_passes(fit):
    np.testing.assert_allclose(fit.index()["biomass"], fit.domain.frame["area"] @ stock(fit.domain.frame), rtol=0.07)
    table = fit.check().table.set_index("check")
    assert table["status"][["cells on the barrier", "enclosed water", "range against mesh"]].eq("ok").all()


def test_a_saved_or_pickled_fit_keeps_its_barrier(fit, tmp_path):
    fit.save(tmp_path / "fit.zip")
    for again in gd.load(tmp_path / "fit.zip"), pickle.loads(pickle.dumps(fit)):
        assert again.mesh.record() == fit.mesh.record()
        pd.testing.assert_frame_equal(again.index(), fit.index(), rtol=1e-6)


def test_refining_keeps_the_barrier(fit, monkeypatch):
    monkeypatch.setattr(refinement, "_FIRST", 15)
    chosen = MODEL.fit(fit.survey, knots="auto", domain=fit.domain, barrier=peninsula())
    assert chosen.mesh.record() == fit.mesh.record()
    with pytest.raises(gd.InputError, match="has its own barrier"):
        MODEL.fit(fit.survey, fit.mesh, barrier=peninsula())


def test_tows_and_cells_far_onto_the_barrier_are_warned_of():
    land = shapely.box(70, -200, 300, 300)
    fit = MODEL.fit(surveyed(BOUNDLESS), knots=30, barrier=land)
    (note,) = [each for each in fit.notes if "barrier" in each]
    assert note.level == "warning"
    assert f"covers {(fit.survey.frame['x'] > 70).sum()} of 300 tows" in note
    assert fit.check(cells_around(BOUNDLESS)).findings["cells on the barrier"].level == "warning"
    assert fit.check(cells_around(land)).findings["cells on the barrier"].level == "ok"
    with pytest.warns(gd.DoubtWarning, match="held near zero"):
        fit.index(cells_around(land))


def test_much_of_the_index_on_a_thin_spit_is_warned_of(fit):
    levels = []
    for area in 150, 600:
        spit = pd.DataFrame({"x": 50.4, "y": [30, 35, 40], "area": area})
        domain = gd.Domain(pd.concat([fit.domain.frame[["x", "y", "area"]], spit], ignore_index=True), crs=CRS)
        levels.append(fit.check(domain).findings["cells on the barrier"].level)
    assert levels == ["note", "warning"]


def test_a_tow_just_ashore_is_only_noted(fit):
    tows = fit.survey.frame.copy()
    tows.loc[0, ["x", "y"]] = 50.4, 70
    notes = MODEL.fit(as_survey(tows), fit.mesh).notes
    assert [each.level for each in notes if "The barrier covers 1 of 300 tows" in each] == ["note"]


def test_given_triangles_that_hold_most_tows_are_warned_of(fit):
    water = np.setdiff1d(np.arange(len(fit.mesh.triangles)), fit.mesh.barrier)
    mesh = gd.Mesh(fit.mesh.vertices, fit.mesh.triangles, crs=CRS, barrier=water, barrier_range=0.5)
    notes = MODEL.fit(fit.survey, mesh).notes
    assert [each.level for each in notes if "and not the water" in each] == ["warning"]


def test_untowed_inlets_that_swell_the_bias_correction_are_warned_of():
    mainland = shapely.box(70, -200, 300, 300)
    land = mainland - shapely.union_all([shapely.box(60, y - 0.5, 100, y + 0.5) for y in range(2, 100, 4)])
    survey = surveyed(mainland, lambda tows: np.exp(2 + 1.5 * np.sin(tows["x"] / 15) * np.cos(tows["y"] / 20)))
    fit = MODEL.fit(survey, knots=30, domain=cells_around(land), barrier=land)
    assert fit.check().findings["enclosed water"].level == "warning"
    assert fit.check(cells_around(mainland)).findings["enclosed water"].level == "ok"

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import as_survey, fitted, simulated, square_domain, square_mesh
from formulaic.transforms import TRANSFORMS, stateful_transform

import geodelta as gd
from geodelta.findings import Finding
from geodelta.model.diagnostics.evidence import Evidence
from geodelta.model.effects import columns
from geodelta.model.fitting.layout import Layout
from geodelta.model.storage import archive

SAMPLES = Path(__file__).parent / "samples"
DOMAIN = square_domain()


@pytest.fixture
def saved(tmp_path):
    fitted().save(tmp_path / "cod.fit", domain=DOMAIN)
    return tmp_path / "cod.fit"


def rewritten(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {each: archive.read(each) for each in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for each, content in members.items():
            archive.writestr(each, change(content) if each == name else content)
    return path


def with_header(path, change):
    return rewritten(path, "fit.json", lambda text: json.dumps(change(json.loads(text))))


def test_a_loaded_fit_gives_the_same_results_in_a_new_process(saved, tmp_path):
    code = (
        "import sys, geodelta as gd, geodelta.model.fitting.solution as s\n"
        "s.minimise = None; fit = gd.load(sys.argv[1])\n"
        "fit.index().to_csv('index.csv', index=False); fit.simulate()[0].frame.to_csv('tows.csv')\n"
        "fit.predict(fit.domain).to_csv('cells.csv')"
    )
    subprocess.run([sys.executable, "-c", code, saved], cwd=tmp_path, check=True)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "index.csv"), fitted().index(DOMAIN))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "cells.csv", index_col=0), fitted().predict(DOMAIN))
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "tows.csv")["catch"], fitted().simulate()[0].frame["catch"], rtol=1e-5
    )


def test_odd_columns_and_the_order_of_levels_survive(tmp_path):
    tows = simulated().survey.frame
    tows = tows.assign(vessel=pd.Categorical(tows["vessel"], ["Cy", "Bo", "Ada"]), remark=[1, "two", None] * 150)
    tows = tows.assign(trip=pd.Categorical([3, 1, 2] * 150, [2, 3, 1]), band=pd.cut(tows["x"], 3), mixed=[1, "a"] * 225)
    fit = gd.Model(formula="0 + C(year) + cr(depth, df=3)", catchability="vessel + trip + band + mixed").fit(
        as_survey(tows), square_mesh()
    )
    fit.save(tmp_path / "fit")
    loaded = gd.load(tmp_path / "fit")
    assert str(loaded) == str(fit) and loaded.model == fit.model and loaded.domain is None
    pd.testing.assert_frame_equal(loaded.index(DOMAIN), fit.index(DOMAIN))


def test_notes_keep_their_level_and_advice(tmp_path):
    note = Finding("The net tore.", "Mend it.", "warning")
    survey = gd.Survey(simulated().survey.frame, crs=DOMAIN.crs, notes=[note])
    gd.Model(spatial=False, spatiotemporal="off").fit(survey, square_mesh()).save(tmp_path / "fit")
    assert gd.load(tmp_path / "fit").survey.notes[0].record() == note.record()


def test_the_order_of_parameters_and_effects_in_the_file_is_free(saved):
    with zipfile.ZipFile(saved) as file:
        document = archive.unpacked(archive.header(file), file)
    for name in ("parameters", "effects", "theta", "gradient"):
        document[name] = document[name][::-1]
    document["covariance"] = document["covariance"][::-1, ::-1]
    saved.write_bytes(archive.zipped(document))
    pd.testing.assert_frame_equal(gd.load(saved).index(), fitted().index(DOMAIN))
    pd.testing.assert_frame_equal(gd.load(saved).parameters, fitted().parameters)


@pytest.fixture(scope="module")
def transformed(tmp_path_factory):
    """A saved fit with an empty year, whose formula has transforms with state."""
    tows = simulated("poisson").survey.frame
    survey = as_survey(tows.assign(catch=tows["catch"].where(tows["year"] != 2002, 0)))
    fit = gd.Model("poisson", "C(year) + scale(x) + poly(y, 2) + cr(depth, df=3)").fit(survey, square_mesh())
    path = tmp_path_factory.mktemp("transformed") / "fit.zip"
    fit.save(path, domain=DOMAIN)
    return fit, path


def other_knots(values, df, _state=None):
    knots = {"df": df} if _state else {"knots": [0.2, 0.4]}
    return TRANSFORMS["cr"](values, _state=_state, constraints="center", **knots)


def other_state(values, _state=None):
    if "center" in _state:
        raise KeyError("centre")
    return (values - _state.setdefault("centre", values.median())) / 1000


def other_order_and_names(values, degree, _state=None):
    linear, quadratic = np.asarray(TRANSFORMS["poly"](values, degree, _state=_state)).T
    return {"quadratic": -quadratic, "linear": linear + 3}


def other_contrasts(values):
    return TRANSFORMS["C"](values, TRANSFORMS["contr"].sum)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("cr", stateful_transform(other_knots)),
        ("scale", stateful_transform(other_state)),
        ("poly", stateful_transform(other_order_and_names)),
        ("C", other_contrasts),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_another_release_of_formulaic_changes_no_result(transformed, name, function, monkeypatch, tmp_path):
    fit, path = transformed
    index = fit.index(DOMAIN)
    monkeypatch.setitem(columns._FUNCTIONS, name, function)
    afresh = Layout(fit.model, fit.survey, fit.mesh)
    assert (afresh.at_tows[0].fixed != fit._solution.layout.at_tows[0].fixed).nnz, "the change must be one"
    gd.load(path).save(tmp_path / "again.zip")
    loaded = gd.load(tmp_path / "again.zip")
    pd.testing.assert_frame_equal(loaded.index(), index, rtol=1e-7)
    assert str(loaded) == str(fit)


def test_a_transform_that_now_means_something_else_is_named_and_not_called_damage(transformed, monkeypatch):
    monkeypatch.setitem(columns._FUNCTIONS, "scale", np.sqrt)
    with pytest.raises(gd.InputError, match=r"cannot reproduce the columns .* Install that release") as error:
        gd.load(transformed[1])
    assert "damaged" not in str(error.value)


def test_a_failed_fit_stays_failed(tmp_path):
    survey = fitted().survey.with_catch(np.arange(450) % 150 == 0)
    gd.Model().fit(survey, square_mesh()).save(tmp_path / "fit")
    with pytest.raises(gd.ConvergenceError):
        gd.load(tmp_path / "fit").index(DOMAIN)


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.fit")), ids=lambda path: path.stem)
def test_files_of_every_format_version_open_whole(sample):
    fit = gd.load(sample)
    index = fit.index()
    stored = pd.read_csv(sample.with_suffix(".csv"))
    if "effective_area_low" not in stored:  # those areas have no allowance for patches
        stored["effective_area_corrected"] *= Evidence(fit._solution, fit.domain, None, None).rows["patches"]
    pd.testing.assert_frame_equal(index[stored.columns], stored, rtol=1e-5)
    assert len(fit.density()) == len(fit.domain) * len(fit.years) * max(len(fit.categories), 1)
    assert len(fit.simulate()[0]) == len(fit.survey)


def test_the_sample_with_categories_gives_its_proportions():
    fit = gd.load(SAMPLES / "version_4.fit")
    stored = pd.read_csv(SAMPLES / "version_4_composition.csv")
    pd.testing.assert_frame_equal(fit.composition()[stored.columns], stored, rtol=1e-5)


def test_every_format_version_has_a_sample(saved):
    with zipfile.ZipFile(saved) as file:
        newest = archive.header(file)["version"]
    assert {path.stem for path in SAMPLES.glob("*.fit")} == {f"version_{each + 1}" for each in range(newest)}


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.999])
def test_a_truncated_file_is_refused(saved, share):
    saved.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(gd.InputError, match="truncated"):
        gd.load(saved)


def test_a_newer_format_is_refused(saved):
    with pytest.raises(gd.InputError, match=r"version 99.*Upgrade"):
        gd.load(with_header(saved, lambda header: header | {"version": 99}))


def test_a_formula_that_tries_to_run_code_is_refused(saved, tmp_path):
    formula = f"I(open('{(tmp_path / 'made').as_posix()}', 'w'))"
    with pytest.raises(gd.InputError, match="may call only"):
        gd.load(with_header(saved, lambda header: header | {"model": header["model"] | {"formula": formula}}))
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    "change", [lambda theta: theta + 0.1, lambda theta: theta.astype(object)], ids=["altered", "pickled"]
)
def test_altered_or_pickled_estimates_are_refused(saved, change):
    def replaced(content):
        np.save(buffer := io.BytesIO(), change(np.load(io.BytesIO(content))))
        return buffer.getvalue()

    with pytest.raises(gd.InputError, match="damaged"):
        gd.load(rewritten(saved, "theta.npy", replaced))

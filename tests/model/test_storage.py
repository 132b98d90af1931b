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

import geodelta as gd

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


def test_a_failed_fit_stays_failed(tmp_path):
    survey = fitted().survey.with_catch(np.arange(450) % 150 == 0)
    gd.Model().fit(survey, square_mesh()).save(tmp_path / "fit")
    with pytest.raises(gd.ConvergenceError):
        gd.load(tmp_path / "fit").index(DOMAIN)


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.fit")), ids=lambda path: path.stem)
def test_files_of_every_format_version_open_whole(sample):
    fit = gd.load(sample)
    pd.testing.assert_frame_equal(fit.index(), pd.read_csv(sample.with_suffix(".csv")), rtol=1e-5)
    assert len(fit.density()) == len(fit.domain) * len(fit.years)
    assert len(fit.simulate()[0]) == len(fit.survey)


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

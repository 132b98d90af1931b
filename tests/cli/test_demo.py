"""The demo, and the README's commands and code, which start with it."""

import io
import re
import shlex
from contextlib import chdir, redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from geodelta.cli import main

README = Path(__file__).parents[2] / "README.md"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The folder in which ``geodelta demo`` was run, and what it printed."""
    folder = tmp_path_factory.mktemp("demo")
    with chdir(folder), redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit) as stop:
        main(["demo"])
    assert stop.value.code == 0, printed.getvalue()
    return folder, printed.getvalue()


@pytest.mark.usefixtures("small_pictures")
def test_the_readmes_commands_and_code_run(demo, run, monkeypatch):
    monkeypatch.chdir(demo[0])
    readme = README.read_text(encoding="utf-8")
    first, *others = (shlex.split(line, comments=True) for line in re.findall(r"^geodelta (.*)$", readme, re.MULTILINE))
    assert first == ["demo"]
    for arguments in others:
        code, printed = run(*arguments)
        assert code == 0, printed
    for block in re.findall(r"```python\n(.*?)```", readme, re.DOTALL):
        exec(block, {})
    assert all(Path(name).exists() for name in ("geodelta-demo/report.html", "results/index.csv", "density.png"))


def test_the_demo_finds_the_truth_and_its_files_refit(demo, run, monkeypatch):
    folder, printed = demo
    monkeypatch.chdir(folder)
    out = folder / "geodelta-demo"
    index, truth = pd.read_csv(out / "index.csv"), pd.read_csv(out / "truth.csv")
    assert (np.log(index["biomass"] / truth["biomass"]).abs() < 3 * index["log_biomass_se"]).all()
    assert f"{truth['biomass'][0]:,.0f}" in printed
    assert f"{index['effective_area_corrected'][0]:,.0f}" in printed
    assert f"{index['effective_area_corrected'][0]:,.0f}" in (out / "report.html").read_text(encoding="utf-8")
    corrected, plugin = (
        index[name] / truth["effective_area"] - 1 for name in ("effective_area_corrected", "effective_area")
    )
    assert f"{corrected.mean():+.0%} from the truth ({plugin.mean():+.0%} before" in " ".join(printed.split())
    held = truth["effective_area"].between(index["effective_area_low"], index["effective_area_high"]).sum()
    assert f"the true area in {held}." in " ".join(printed.split())
    for text in (printed, (out / "report.html").read_text(encoding="utf-8")):
        assert f"{index['effective_area_low'][0]:,.0f}" in text
    assert (out / "figures/density.png").stat().st_size > 50_000
    assert "holds the true biomass" in (out / "report.html").read_text(encoding="utf-8")

    suggested = shlex.split(printed.splitlines()[-1].replace("\\", "/"))
    assert run(*suggested[1:], "--no-report")[0] == 0
    np.testing.assert_allclose(pd.read_csv(out / "mine/index.csv")["biomass"], index["biomass"], rtol=1e-9)


def test_the_demo_spares_a_users_tows(run, tmp_path):
    (tmp_path / "tows.csv").write_text("my,own\n")
    code, printed = run("demo", "--out", tmp_path)
    assert (code, (tmp_path / "tows.csv").read_text()) == (1, "my,own\n")
    assert "would replace" in printed

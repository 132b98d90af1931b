import time

import pytest
from cases import simulated, square_mesh

import geodelta as gd
from geodelta.laplace.marginal import Marginal
from geodelta.model.fitting import progress


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(progress, "_LOG_INTERVAL", 0.001)


def await_line(capsys, text):
    for _ in range(1000):
        if text in capsys.readouterr().err:
            return
        time.sleep(0.01)
    raise AssertionError(f"no line had {text!r}")


@pytest.mark.parametrize("show", [None, False])
def test_nothing_shows_unless_asked_or_on_a_terminal(show, capsys):
    gd.Model("poisson").fit(simulated("poisson").survey, square_mesh(), progress=show)
    assert not capsys.readouterr().err


def test_the_line_runs_on_through_a_long_stage_and_names_it(monkeypatch, capsys):
    measure = Marginal.hessian

    def slowly(*arguments):
        await_line(capsys, "Fitting: standard errors after step")
        await_line(capsys, "Fitting: standard errors after step")
        return measure(*arguments)

    monkeypatch.setattr(Marginal, "hessian", slowly)
    assert gd.Model("poisson").fit(simulated("poisson").survey, square_mesh(), progress=True).converged


def test_the_line_adds_up_the_parts(capsys):
    with progress.Progress(True, "Fitting on 50 knots") as report:
        await_line(capsys, "Fitting on 50 knots: starting")
        for part, value in (0, 900.0), (1, 400.25), (0, 800.0), (1, None):
            report(part, value)
        await_line(capsys, "Fitting on 50 knots: step 2, negative log-likelihood 1,200.250")

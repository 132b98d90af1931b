"""JAX hangs in a process that was forked after it had started. Each case has a parent process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="fork is unsafe or absent elsewhere")

_WORKER = """
import multiprocessing

def in_worker(task, *arguments):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(task, arguments).get(timeout=60)
        except Exception as error:
            return f"{type(error).__name__}: {error}"

def nll():
    import geodelta as gd
    from cases import empty_tows, square_mesh

    model = gd.Model("poisson", spatial=False, spatiotemporal="off")
    return model.fit(empty_tows().with_catch([0, 1, 5] * 150), square_mesh()).nll
"""


def printed(code, folder):
    paths = os.pathsep.join(map(str, Path(__file__).parents[:2]))
    command = [sys.executable, "-c", _WORKER + code]
    done = subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_a_fork_works_until_jax_has_started_and_then_says_to_use_spawn(tmp_path):
    code = """
import geodelta as gd
import geodelta.model
from cases import empty_tows, square_domain, square_mesh
from geodelta.stats.mcmc import sample

print(in_worker(nll) == nll())
fit = gd.Model("poisson", spatiotemporal="off").fit(empty_tows().with_catch([0, 1, 5] * 150), square_mesh())
fit.save("fit.zip")

def index():
    return fit.index(square_domain())

print(in_worker(nll), in_worker(index), in_worker(gd.load, "fit.zip"), in_worker(sample, print), sep="\\n")
print(in_worker(gd.Fit.index, fit, square_domain()))
print(in_worker(tuple, [fit])[0].nll == fit.nll)
"""
    same, *refusals, returned = printed(code, tmp_path)
    assert same == returned == "True"
    assert ["get_context('spawn')" in line for line in refusals] == [True] * 5


@pytest.mark.parametrize("imported", ["import geodelta", ""])
def test_the_parents_own_use_of_jax_counts(imported, tmp_path):
    (line,) = printed(f"{imported}\nimport jax\njax.numpy.ones(3).sum()\nprint(in_worker(nll))", tmp_path)
    assert line.startswith("GeodeltaError") and "spawn" in line

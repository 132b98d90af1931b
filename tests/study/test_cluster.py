"""Real processes on loopback. Each is started here, and killed by its id."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import geodelta as gd
from geodelta.study.cluster import ONE_THREAD

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}


def until(condition, seconds=600):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def saved(folder):
    return {path: path.stat().st_mtime_ns for path in (folder / "study-results").glob("stocks/*.json")}


def assert_same(study, undisturbed):
    assert (study.stocks["status"] == "converged").all()
    pd.testing.assert_frame_equal(study.indices, undisturbed.indices, rtol=1e-9)
    pd.testing.assert_frame_equal(study.meta.slopes, undisturbed.meta.slopes, rtol=1e-6)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def start():
    """Start Python processes that end with the test."""
    started = []

    def start(*arguments, cwd):
        started.append(subprocess.Popen([sys.executable, *map(str, arguments)], cwd=cwd, env=os.environ | ONE_THREAD))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.mark.usefixtures("no_report")
def test_killing_a_clusters_worker_changes_nothing(write_study, undisturbed, tmp_path, start):
    path, elsewhere = write_study(tmp_path), tmp_path / "elsewhere"
    elsewhere.mkdir()
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster, Client(cluster, set_as_default=False) as client:
        address = cluster.scheduler_address
        command = ["-m", "distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny", "--no-dashboard"]
        command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        workers = [start(*command, cwd=elsewhere) for _ in range(2)]
        until(lambda: len(client.nthreads()) == 2)
        pids = client.run(os.getpid)
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(gd.run_study, path, scheduler=address, progress=False)
            until(lambda: saved(tmp_path) or running.done())
            for name in ("hauls.csv", "catch.csv", "grid.csv"):
                (tmp_path / name).unlink()  # the workers have no need of the files
            busy = until(lambda: [worker for worker, tasks in client.processing().items() if tasks], 60)
            psutil.Process(pids[busy[0]]).kill()
            assert len(saved(tmp_path)) < 6
            assert_same(running.result(), undisturbed)
        assert sum(worker.poll() is None for worker in workers) == 1


@pytest.mark.usefixtures("no_report")
def test_a_plain_script_listens_on_loopback_and_resumes_after_a_kill(write_study, undisturbed, tmp_path, start):
    path = write_study(tmp_path)
    (tmp_path / "script.py").write_text("import geodelta as gd\ngd.run_study('study.toml', workers=2)\n")
    study = psutil.Process(start("script.py", cwd=tmp_path).pid)
    until(lambda: saved(tmp_path) or has_ended(study))
    study.suspend()
    processes = [study, *study.children(recursive=True)]
    listening = {
        each.laddr.ip for process in processes for each in process.net_connections() if each.status == "LISTEN"
    }
    study.kill()
    assert listening == {"127.0.0.1"}
    until(lambda: all(map(has_ended, processes)), 60)
    before = saved(tmp_path)
    assert 0 < len(before) < 6
    assert_same(gd.run_study(path, workers=0, progress=False), undisturbed)
    assert before.items() < saved(tmp_path).items()


def test_workers_and_a_scheduler_together_are_refused(write_study, tmp_path):
    with pytest.raises(gd.InputError, match="one or the other"):
        gd.run_study(write_study(tmp_path), workers=2, scheduler="tcp://127.0.0.1:0")

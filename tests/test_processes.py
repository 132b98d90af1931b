import os
import time

import psutil
import pytest

import geodelta as gd
from geodelta._processes import crew


def call(worker, function, *arguments):
    return worker.call(function, *arguments, waiting=lambda: None)


def test_a_worker_serves_the_next_crew_and_passes_on_its_errors():
    with crew(2):
        pass
    with crew(1) as hands:
        first = call(hands.workers[0], os.getpid)
    with crew(1) as hands, hands.free_worker() as worker:
        assert call(worker, os.getpid) == first != os.getpid()
        with pytest.raises(ValueError, match="invalid literal"):
            call(worker, int, "one")


def test_an_interrupt_stops_a_busy_worker():
    def interrupt():
        raise KeyboardInterrupt

    def wait_for_long():
        with crew(1) as hands:
            started.append(call(hands.workers[0], os.getpid))
            hands.workers[0].call(time.sleep, 600, waiting=interrupt)

    started = []
    with pytest.raises(KeyboardInterrupt):
        wait_for_long()
    assert not psutil.pid_exists(started[0])


def test_a_worker_that_dies_gives_an_error_with_the_cure():
    with pytest.raises(gd.GeodeltaError, match=r"out of memory.*threads"), crew(1) as hands:
        call(hands.workers[0], os._exit, 1)

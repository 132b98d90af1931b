import time
from concurrent.futures import CancelledError
from threading import Barrier, Event, Lock, get_ident

import pytest

from geodelta import _processes
from geodelta._threads import check_wanted, side_by_side, team_of, unlocked_property
from geodelta.errors import InputError


def test_without_a_team_the_caller_does_all():
    assert set(side_by_side(lambda _: get_ident(), range(5))) == {get_ident()}


@pytest.mark.parametrize("size", [1, 2, 3])
def test_nested_work_keeps_its_order_and_the_limit(size):
    lock = Lock()
    busy = most = 0

    def leaf(value):
        nonlocal busy, most
        with lock:
            busy += 1
            most = max(most, busy)
        time.sleep(0.001)
        with lock:
            busy -= 1
        return value

    with team_of(size):
        found = side_by_side(lambda row: side_by_side(leaf, range(row)), range(8))
        together = Barrier(size, timeout=10)
        side_by_side(lambda _: together.wait(), range(size))  # no place in the team has been lost
    assert found == [list(range(row)) for row in range(8)]
    assert most <= size


def test_the_first_error_is_raised_once_the_others_have_stopped():
    begun = Event()
    finished = []

    def work(number):
        if number == 0:
            assert begun.wait(10)
            time.sleep(0.02)
            finished.append(number)
        begun.set()
        raise ValueError(number)

    with team_of(2), pytest.raises(ValueError, match="0"):
        side_by_side(work, range(5))
    assert finished == [0]


def test_an_interrupt_stops_the_other_threads():
    begun = Event()
    ends = []

    def work(number):
        if number == 0:
            assert begun.wait(10)
            raise KeyboardInterrupt
        begun.set()
        try:
            for _ in range(10_000):
                check_wanted()
                time.sleep(0.001)
        except CancelledError:
            ends.append("cancelled")

    with pytest.raises(KeyboardInterrupt), team_of(2):
        side_by_side(work, range(2))
    assert ends == ["cancelled"]


def test_the_default_is_every_core_but_one_in_a_worker(monkeypatch):
    monkeypatch.setattr(_processes, "usable_cores", lambda: 6)
    monkeypatch.setattr(_processes, "is_a_worker", lambda: False)
    assert _processes.thread_limit(None) == 6
    monkeypatch.setattr(_processes, "is_a_worker", lambda: True)
    assert (_processes.thread_limit(None), _processes.thread_limit(3)) == (1, 3)
    with pytest.raises(InputError, match="threads"):
        _processes.thread_limit(0)


def test_two_instances_work_out_an_unlocked_property_at_once_and_keep_it():
    together = Barrier(2, timeout=10)

    class Slow:
        @unlocked_property
        def turn(self):
            return together.wait()

    both = Slow(), Slow()
    with team_of(2):
        turns = side_by_side(lambda each: each.turn, both)
    assert sorted(turns) == [0, 1]
    assert [each.turn for each in both] == turns

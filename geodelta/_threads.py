"""Threads that share a limit, however their work is nested, and that all stop when their caller leaves.

Which thread does an item never changes its result, so neither does the number of threads.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cached_property
from threading import Event, Lock, Semaphore
from typing import Any, TypeVar

Result = TypeVar("Result")

_GLANCE = 0.2  # seconds for which a thread waits at a time: on Windows, Ctrl-C does not end a wait
_UNLIMITED = 10_000  # the pool's own limit, as threads that wait for others do not count against the team's


class _Team:
    def __init__(self, size: int) -> None:
        self.spare = Semaphore(size - 1)  # the caller is at work already
        self.pool = ThreadPoolExecutor(_UNLIMITED)
        self.abandoned = Event()


_team: ContextVar[_Team | None] = ContextVar("team", default=None)


@contextmanager
def team_of(size: int) -> Iterator[None]:
    """Within this, `side_by_side` keeps up to so many threads at work. Outside, it uses only the caller's."""
    team = _Team(size)
    token = _team.set(team)
    try:
        yield
    finally:
        _team.reset(token)
        team.abandoned.set()
        team.pool.shutdown()


def check_wanted() -> None:
    """End this thread's work if the caller has left, as by Ctrl-C. Long work calls this every moment."""
    if (team := _team.get()) and team.abandoned.is_set():
        raise CancelledError


def in_turn(work: Callable[..., Result], *columns: Iterable[Any]) -> list[Result]:
    """``map``, for items too small to gain from threads."""
    check_wanted()
    return list(map(work, *columns))


def side_by_side(work: Callable[..., Result], *columns: Iterable[Any]) -> list[Result]:
    """``map``, on this thread and any that are free. After an error, it is raised once the others have stopped."""
    team = _team.get()
    if team is None:
        return in_turn(work, *columns)
    return _Job(team, work, list(zip(*columns, strict=True))).results()


class _Job:
    """Items that threads take in turn. The last to finish hands its place in the team back to the caller."""

    def __init__(self, team: _Team, work: Callable[..., Any], items: list[tuple[Any, ...]]) -> None:
        self._team = team
        self._work = work
        self._waiting = deque(enumerate(items))
        self._results: list[Any] = [None] * len(items)
        self._errors: dict[int, Exception] = {}
        self._working = 1
        self._lock = Lock()
        self._done = Event()

    def results(self) -> list[Any]:
        self._take_part()
        while not self._done.wait(_GLANCE):
            check_wanted()
        if self._errors:
            raise self._errors[min(self._errors)]
        return self._results

    def _take_part(self) -> None:
        while taken := self._next():
            number, item = taken
            try:
                check_wanted()
                self._results[number] = self._work(*item)
            except Exception as error:
                self._errors[number] = error

    def _next(self) -> tuple[int, tuple[Any, ...]] | None:
        """An item, with a helper called in if there are more. With none left, this thread leaves the job."""
        with self._lock:
            if self._waiting and not self._errors:
                if len(self._waiting) > 1 and self._team.spare.acquire(blocking=False):
                    self._call_in_helper()
                return self._waiting.popleft()
            self._working -= 1
            if self._working:
                self._team.spare.release()
            else:
                self._done.set()
            return None

    def _call_in_helper(self) -> None:
        with suppress(RuntimeError):  # the pool has shut down, or the system allows no more threads
            self._team.pool.submit(copy_context().run, self._help)

    def _help(self) -> None:
        with self._lock:
            if self._done.is_set():
                self._team.spare.release()
                return
            self._working += 1
        self._take_part()


class _Unlocked(cached_property[Result]):
    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        value = vars(instance)[self.attrname] = self.func(instance)
        return value


def unlocked_property(method: Callable[[Any], Result]) -> cached_property[Result]:
    """A ``cached_property`` for long work. Python 3.11's has one lock for all instances, so threads take turns."""
    return _Unlocked(method)

"""A line of progress for long fits."""

import sys
import time
from collections import Counter
from threading import Event, Thread

_PATIENCE = 2.0  # seconds before the first line
_LIVE_INTERVAL = 0.2  # between lines that overwrite each other, so that they can be read
_LOG_INTERVAL = 10.0  # between lines, where they cannot overwrite each other


class Progress:
    """``show=None`` shows progress only on a terminal or in a notebook.

    A thread of its own writes the line, so that the clock runs on through a step that takes a minute.
    """

    def __init__(self, show: bool | None, task: str = "Fitting") -> None:
        self._live = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._show = self._live if show is None else show
        self._ended = Event()
        self._writer = Thread(target=self._write, daemon=True)
        self._task = task
        self._steps: Counter[int] = Counter()
        self._values: dict[int, float] = {}
        self._descending: set[int] = set()

    def __call__(self, part: int, value: float | None) -> None:
        """A part has stepped to a value or, with None, is measuring its curvature."""
        if value is None:
            self._descending.discard(part)
        else:
            self._steps[part] += 1
            self._values[part] = value
            self._descending.add(part)

    def _state(self) -> str:
        steps = list(self._steps.values())
        if not steps:
            return f"{self._task}: starting"
        stage = f"step {max(steps)}" if self._descending else f"standard errors after step {max(steps)}"
        return f"{self._task}: {stage}, negative log-likelihood {sum(list(self._values.values())):,.3f}"

    def _write(self) -> None:
        start = time.monotonic()
        width = 0
        wait = _PATIENCE
        while not self._ended.wait(wait):
            line = f"{self._state()}, {time.monotonic() - start:.0f} s"
            print(line.ljust(width), end="\r" if self._live else "\n", file=sys.stderr, flush=True)
            wait = _LIVE_INTERVAL if self._live else _LOG_INTERVAL
            width = len(line) if self._live else 0
        if width:
            print(" " * width, end="\r", file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        if self._show:
            self._writer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._show:
            self._writer.join()


class ManyFits(Progress):
    """For fits that take turns, so that the sum of their likelihoods says nothing until all have begun."""

    def __init__(self, show: bool | None, count: int) -> None:
        super().__init__(show)
        self._count = count

    def _state(self) -> str:
        return f"Fitting {self._count} categories: {len(self._steps)} begun"

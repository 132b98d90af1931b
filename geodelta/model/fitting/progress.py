"""A line of progress for long fits."""

import sys
import time
from collections import Counter

_PATIENCE = 2.0  # seconds before the first line
_LIVE_INTERVAL = 0.2  # between lines that overwrite each other, so that they can be read
_LOG_INTERVAL = 10.0  # between lines, where they cannot overwrite each other


class Progress:
    """``show=None`` shows progress only on a terminal or in a notebook."""

    def __init__(self, show: bool | None) -> None:
        self._live = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._show = self._live if show is None else show
        self._start = time.monotonic()
        self._due = self._start + _PATIENCE
        self._width = 0
        self._steps: Counter[int] = Counter()
        self._values: dict[int, float] = {}

    def __call__(self, part: int, value: float) -> None:
        self._steps[part] += 1
        self._values[part] = value
        now = time.monotonic()
        if not self._show or now < self._due:
            return
        line = f"{self._state()}, {now - self._start:.0f} s"
        print(line.ljust(self._width), end="\r" if self._live else "\n", file=sys.stderr, flush=True)
        self._due = now + (_LIVE_INTERVAL if self._live else _LOG_INTERVAL)
        self._width = len(line) if self._live else 0

    def _state(self) -> str:
        return f"Fitting: step {max(self._steps.values())}, negative log-likelihood {sum(self._values.values()):,.3f}"

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print(" " * self._width, end="\r", file=sys.stderr, flush=True)


class ManyFits(Progress):
    """For fits that take turns, so that the sum of their likelihoods says nothing until all have begun."""

    def __init__(self, show: bool | None, count: int) -> None:
        super().__init__(show)
        self._count = count

    def _state(self) -> str:
        return f"Fitting {self._count} categories: {len(self._steps)} begun"

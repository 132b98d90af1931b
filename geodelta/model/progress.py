"""A line of progress for long fits."""

import sys
import time
from collections import Counter

_PATIENCE = 2.0  # seconds before the first line
_LOG_INTERVAL = 10.0  # between lines, where they cannot overwrite each other


class Progress:
    """``show=None`` shows progress only on a terminal or in a notebook."""

    def __init__(self, show: bool | None) -> None:
        self._live = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._show = self._live if show is None else show
        self._start = time.monotonic()
        self._due, self._width = self._start + _PATIENCE, 0
        self._steps: Counter[int] = Counter()
        self._values: dict[int, float] = {}

    def __call__(self, part: int, value: float) -> None:
        self._steps[part] += 1
        self._values[part] = value
        if not self._show or (now := time.monotonic()) < self._due:
            return
        line = (
            f"Fitting: step {max(self._steps.values())}, negative log-likelihood {sum(self._values.values()):,.3f}, "
            f"{now - self._start:.0f} s"
        )
        print(line.ljust(self._width), end="\r" if self._live else "\n", file=sys.stderr, flush=True)
        self._due, self._width = now + (0.2 if self._live else _LOG_INTERVAL), len(line) * self._live

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print(" " * self._width, end="\r", file=sys.stderr, flush=True)

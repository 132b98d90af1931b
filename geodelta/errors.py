"""The errors and the warning that geodelta raises on purpose. The command line prints these without a traceback."""

import inspect
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType
from typing import Self

from geodelta.findings import Finding, Notes, joined

_DOUBTS: ContextVar[Notes | None] = ContextVar("doubts", default=None)


class GeodeltaError(Exception):
    """Base of every error that names its own cause and cure. Raise it with a `Finding` to keep the two apart."""

    @property
    def finding(self) -> Finding:
        given = self.args[0] if len(self.args) == 1 else None
        if isinstance(given, Finding):
            return Finding(given.cause, given.advice, "failed")
        return Finding(str(self), level="failed")


class InputError(GeodeltaError, ValueError):
    """A file, table or setting cannot be used as given."""

    fixes: Mapping[str, object] = MappingProxyType({})

    def suggesting(self, **fixes: object) -> Self:
        """The same error, with the options that would probably cure it. None stands for a value that is not known."""
        self.fixes = fixes
        return self


class ConvergenceError(GeodeltaError, RuntimeError):
    """A fit did not converge, so it has no results to give."""


class DoubtWarning(UserWarning):
    """A result was handed out that may be wrong. The message says why, and what to do."""


def warn(finding: Finding) -> None:
    """Raise a DoubtWarning at the line of the user's code that asked for the result."""
    if (doubts := _DOUBTS.get()) is not None:
        doubts.append(finding)
        return
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("geodelta."):
        level += 1
        frame = frame.f_back
    warnings.warn(DoubtWarning(finding), stacklevel=level)


def say_doubts(findings: list[Finding]) -> None:
    """One warning for all of them, if there are any."""
    if findings:
        warn(joined(findings).after("The result may be wrong."))


@contextmanager
def gathered_doubts() -> Iterator[Notes]:
    """Gather what would be warned of on this thread, for a caller that says it in its own way."""
    doubts = Notes()
    before = _DOUBTS.set(doubts)
    try:
        yield doubts
    finally:
        _DOUBTS.reset(before)

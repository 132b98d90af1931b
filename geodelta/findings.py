"""What geodelta has to say about a file, a fit or a result: notes, checks and failures, as values."""

from collections.abc import Iterable
from typing import Any, Literal

Level = Literal["ok", "note", "warning", "failed"]
"""A check that passed; something done or assumed; a result that may be wrong; no result at all."""

UNSURVEYED = "unsurveyed"
FORECAST = "forecast"
WITHOUT_TOWS = (UNSURVEYED, FORECAST)
"""The flags of a step that has no tows: one between surveys, and one after the last."""
DOUBTFUL = "doubtful"
"""The flag of a row that may be wrong."""


class Finding(str):
    """A level, a cause and advice. It is also the text of both, so users can print, join and search it.

    Logic reads ``level``, and never the text.

    >>> finding = Finding("Two tows have no effort.", "Leave them out.", "warning")
    >>> finding, finding.level
    ('Two tows have no effort. Leave them out.', 'warning')
    """

    cause: str
    advice: str
    level: Level

    def __new__(cls, cause: str, advice: str = "", level: Level = "note") -> "Finding":
        finding = super().__new__(cls, f"{cause} {advice}" if advice else cause)
        finding.cause = str(cause)
        finding.advice = advice
        finding.level = level
        return finding

    @classmethod
    def of(cls, given: Any, level: Level = "note") -> "Finding":
        """A finding as it is, or one from plain text or from what ``record`` gave."""
        if isinstance(given, dict):
            return cls(given["cause"], given["advice"], given["level"])
        return given if isinstance(given, Finding) else cls(str(given), level=level)

    def after(self, context: str, level: Level | None = None) -> "Finding":
        """The same finding with some words before its cause."""
        return Finding(f"{context} {self.cause}", self.advice, level or self.level)

    def record(self) -> dict[str, str]:
        """The form in which files keep it."""
        return {"level": self.level, "cause": self.cause, "advice": self.advice}


class Notes(list[Finding]):
    """The findings gathered while something is read or fitted. Results hand them out as a tuple."""

    def __init__(self, given: str | Iterable[Any] = ()) -> None:
        super().__init__(map(Finding.of, [given] if isinstance(given, str) else given))

    def add(self, cause: str, advice: str = "") -> None:
        self.append(Finding(cause, advice))

    def warn(self, cause: str, advice: str = "") -> None:
        self.append(Finding(cause, advice, "warning"))


def warnings_in(notes: Iterable[Any]) -> list[Finding]:
    """The notes that say that a result may be wrong. Users may have added plain text to them."""
    return [note for note in Notes(notes) if note.level == "warning"]


def joined(findings: Iterable[Finding]) -> Finding:
    """Several warnings as one. Advice that they share is given once."""
    every = list(findings)
    advice = dict.fromkeys(each.advice for each in every if each.advice)
    return Finding(" ".join(each.cause for each in every), " ".join(advice), "warning")

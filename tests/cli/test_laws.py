from types import SimpleNamespace

import pytest

from geodelta.cli._laws import doubts_last, show
from geodelta.errors import InputError, say_doubts
from geodelta.findings import Finding
from geodelta.stats.summary import with_notes

ODD = Finding("b is odd.", "Look again.", "warning")


class Result(SimpleNamespace):
    def __str__(self):
        return with_notes(["b = 9"], self.notes)


def test_warnings_come_last_and_once(capsys):
    with doubts_last():
        say_doubts([ODD])
        show(Result(notes=[ODD, Finding("Left out 1 row.")]), notes=[Finding("Two species.", level="warning")])
        print("Wrote it.")
    assert capsys.readouterr().out.splitlines() == [
        "b = 9",
        "Left out 1 row.",
        "Wrote it.",
        "",
        "Warning: The result may be wrong. b is odd. Look again.",
        "Warning: Two species.",
    ]


def test_a_later_failure_does_not_lose_them(capsys):
    with pytest.raises(InputError), doubts_last():
        show(Result(notes=[ODD]))
        raise InputError("No folder.")
    assert capsys.readouterr().out.endswith("Warning: b is odd. Look again.\n")

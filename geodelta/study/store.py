"""Finished stocks on disk: a JSON file each, written whole or not at all."""

import json
from pathlib import Path

import pandas as pd

from geodelta import __version__
from geodelta._files import file_stem, write_text
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes
from geodelta.study.stock import Outcome

_FORMAT = "geodelta-study-stock"
_VERSION = 4
_CHECKED_SINCE = 3  # the version from which a doubtful index has its flags


def save(folder: Path, name: str, fingerprint: str, outcome: Outcome) -> None:
    """Record a stock's outcome, unless it is one to try again."""
    if outcome.final:
        head = {"format": _FORMAT, "version": _VERSION, "written_by": __version__}
        body = {
            "stock": name,
            "fingerprint": fingerprint,
            "model": outcome.model,
            "index": outcome.index,
            "failures": {model: failure.record() for model, failure in outcome.failures.items()},
            "notes": [note.record() for note in Notes(outcome.notes)],
            "cpu_seconds": outcome.cpu_seconds,
        }
        write_text(json.dumps(head | body, allow_nan=False), _path(folder, name))


def load(folder: Path, name: str, fingerprint: str) -> Outcome | None:
    """The stored outcome for these inputs. None if there is none, or it is out of date or damaged."""
    path = _path(folder, name)
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["format"] != _FORMAT or record["version"] <= _VERSION:
            return _outcome(record) if record["fingerprint"] == fingerprint else None
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    raise InputError(
        f"{path} has format version {record['version']}, and this geodelta reads up to {_VERSION}. "
        "Upgrade geodelta, or write the study to another folder."
    )


def _outcome(record: dict) -> Outcome | None:
    """Version 1 has plain text where later ones have the record of a finding."""
    match record:
        case {
            "model": str() | None as model,
            "index": dict(index),
            "failures": dict(failures),
            "notes": list(notes),
            "cpu_seconds": int() | float() as seconds,
        } if pd.DataFrame(index).empty == (model is None):
            failures = {name: Finding.of(failure, "failed") for name, failure in failures.items()}
            return Outcome(model, index, failures, Notes(notes), seconds, checked=record["version"] >= _CHECKED_SINCE)
    return None


def _path(folder: Path, name: str) -> Path:
    return folder / "stocks" / f"{file_stem(name)}.json"

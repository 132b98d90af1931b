"""Finished stocks on disk: a JSON file each, written whole or not at all."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from geodelta._files import file_stem, write_text
from geodelta.errors import InputError
from geodelta.study.stock import Outcome

_FORMAT, _VERSION = "geodelta-study-stock", 1
_FIELDS: dict[str, Any] = {
    "model": str | None,
    "index": dict,
    "failures": dict,
    "notes": list,
    "cpu_seconds": int | float,
}


def save(folder: Path, name: str, fingerprint: str, outcome: Outcome) -> None:
    """Record a stock's outcome, unless it is one to try again."""
    if outcome.final:
        head = {"format": _FORMAT, "version": _VERSION, "stock": name, "fingerprint": fingerprint}
        body = {key: value for key, value in asdict(outcome).items() if key in _FIELDS}
        write_text(json.dumps(head | body, allow_nan=False), _path(folder, name))


def load(folder: Path, name: str, fingerprint: str) -> Outcome | None:
    """The stored outcome for these inputs. None if there is none, or it is out of date or damaged."""
    path = _path(folder, name)
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        newer = record["format"] == _FORMAT and record["version"] > _VERSION
        outcome = None if newer or record["fingerprint"] != fingerprint else _outcome(record)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    if newer:
        raise InputError(
            f"{path} has format version {record['version']}, and this geodelta reads up to {_VERSION}. "
            "Upgrade geodelta, or write the study to another folder."
        )
    return outcome


def _outcome(record: dict) -> Outcome | None:
    whole = all(isinstance(record[key], kind) for key, kind in _FIELDS.items())
    if not whole or pd.DataFrame(record["index"]).empty != (record["model"] is None):
        return None
    return Outcome(**{key: record[key] for key in _FIELDS})


def _path(folder: Path, name: str) -> Path:
    return folder / "stocks" / f"{file_stem(name)}.json"

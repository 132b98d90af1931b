"""Which stored stocks a study can use as they are, and why it fits the others again."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from geodelta.findings import DOUBTFUL, Finding
from geodelta.meta.methods import METHODS
from geodelta.study import store
from geodelta.study.fingerprint import fingerprint, version_1_fingerprint
from geodelta.study.stock import Outcome, Stock
from geodelta.study.unchecked import plausible

Say = Callable[[str], None]


def reusable(stock: Stock, folder: Path, method: str, *, given_mesh: bool, say: Say) -> Outcome | None:
    """The stock's outcome in the folder, if it is up to date, has what the method needs, and can be trusted."""
    outcome = _stored(stock, folder, given_mesh, say)
    if outcome is None or not outcome.index:
        return outcome
    if outcome.status != DOUBTFUL and not set(METHODS[method]) <= set(outcome.index):
        say(f"{stock.name}: The stored fit has no {method} series, so it is fitted again.")
        return None
    return outcome if outcome.checked else _vouched_for(stock, outcome, say)


def _stored(stock: Stock, folder: Path, given_mesh: bool, say: Say) -> Outcome | None:
    """The outcome with the stock's fingerprint.

    A version 1 file says nothing of the knots, which only nearest-knot interpolation uses. Those that the study makes
    are the first vertices, so the file vouches for them. A mesh that was given may have had any.
    """
    if outcome := store.load(folder, stock.name, fingerprint(stock)):
        return outcome
    outcome = store.load(folder, stock.name, version_1_fingerprint(stock))
    if outcome is None or stock.model.interpolation != "nearest":
        return outcome
    cause = "The stored fit does not record its knots"
    if given_mesh:
        say(f"{stock.name}: {cause}, and those of a given mesh may have changed, so it is fitted again.")
        return None
    note = Finding(f"{cause}, which are taken to be the study's own.", "If its run had a mesh key, delete its file.")
    return replace(outcome, notes=[*outcome.notes, note])


def _vouched_for(stock: Stock, outcome: Outcome, say: Say) -> Outcome | None:
    """An outcome whose index was never checked, unless it looks wrong."""
    if not plausible(stock, outcome):
        say(f"{stock.name}: The stored index was never checked, and may be wrong, so it is fitted again.")
        return None
    cause = "The stored index was checked only against the design-based one and the surveyed ground."
    return replace(outcome, notes=[*outcome.notes, Finding(cause, "For every check, delete its file.")])

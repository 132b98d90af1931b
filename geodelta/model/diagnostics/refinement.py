"""``knots="auto"``: doubling the knots until the index settles.

Finer is not always better. On a patchy stock, fields with many knots follow single tows, and the index sinks below the
design-based one. So the choice is the finest mesh tried whose index passes the checks.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelta._checks import expect
from geodelta._text import number
from geodelta.data import Domain, Survey
from geodelta.errors import InputError, gathered_doubts, warn
from geodelta.findings import WITHOUT_TOWS, Finding, Notes
from geodelta.mesh import Mesh
from geodelta.mesh.knots import TOWS_A_KNOT, most_useful
from geodelta.model.diagnostics import notes
from geodelta.model.diagnostics.audit import Audit
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.outlook import AS_SURVEYED, Outlook
from geodelta.model.fitting.solution import Solution, one_blas_thread, solve
from geodelta.model.spec import Spec

_FIRST = 100  # knots: two coarser meshes can agree by both missing the stock's patches
_MOST = 1600  # knots: beyond this, a fit takes many minutes
_STEPS = (2, 1.6, 1.3)  # times the last mesh's knots: a smaller step would say nothing of the next
_TYPICAL = 1.0  # standard errors by which the years of a settled index move, in root mean square
_LARGEST = 2.0  # standard errors by which any one of them moves
_UNSETTLED = 2.0  # as _TYPICAL: a mesh that moves the index more is a larger error than the index admits
_LEAST_SE = 0.03  # of log biomass, so that a very precise index need not settle to the last per cent
_PATIENCE = 2  # meshes in a row that may fail the checks, after one that passed


class _Trial(NamedTuple):
    """A mesh whose fit converged. ``shifts`` are each year's move from the trial before, in standard errors."""

    knots: int
    index: pd.DataFrame
    sound: bool
    shifts: pd.Series | None

    @property
    def typical_shift(self) -> float:
        return np.inf if self.shifts is None else float(np.sqrt((self.shifts**2).mean()))

    @property
    def settled(self) -> bool:
        return self.shifts is not None and self.typical_shift <= _TYPICAL and self.shifts.max() <= _LARGEST


def refined(
    spec: Spec,
    survey: Survey,
    domain: Domain,
    *,
    seed: int = 0,
    on: str = "tows",
    barrier: Any = None,
    barrier_range: float | None = None,
    outlook: Outlook = AS_SURVEYED,
    start: Solution | None = None,
    **options: Any,
) -> Solution:
    """The chosen fit, whose memory says why, or the last if none converged. ``options`` are for `solve`."""
    expect(survey, Survey)
    doubts: dict[int, Notes] = {}  # only the chosen mesh's matter: it may keep an island that a coarser one drops

    def mesh_of(knots: int) -> Mesh:
        with gathered_doubts() as doubts[knots]:
            return Mesh.from_kmeans(
                survey, knots, domain=domain, seed=seed, on=on, barrier=barrier, barrier_range=barrier_range
            )

    layout = Layout(spec, survey, mesh_of(first_knots(survey)), outlook=outlook)
    trials: list[_Trial] = []
    chosen = None
    limit = ""
    while not limit:
        solution = solve(layout, start=start, task=f"Fitting on {len(layout.mesh.knots):,} knots", **options)
        if not notes.failure(solution):
            start = solution
            trials.append(_trial(solution, domain, trials[-1] if trials else None))
            if _best(trials) is trials[-1]:
                chosen = solution
            if _done(trials):
                break
        elif trials:
            limit = f"the fit on {len(layout.mesh.knots):,} did not converge"
            break
        try:
            layout = _finer(layout, mesh_of)
        except InputError as error:
            limit = f"no finer mesh is possible ({error.finding.cause.rstrip('.')})"
    if chosen is None:
        return solution
    for doubt in doubts[len(chosen.layout.mesh.knots)]:
        warn(doubt)
    chosen.layout.memory[notes.REFINEMENT] = _finding(trials, limit).record()
    return chosen


def first_knots(survey: Survey) -> int:
    """Few enough, in a small survey, to leave room for a second mesh."""
    return max(3, most_useful(survey, 2 * _FIRST) // 2)


def _trial(solution: Solution, domain: Domain, before: _Trial | None) -> _Trial:
    with one_blas_thread():
        audit = Audit(solution, domain)
    index = audit.index[(audit.index["biomass"] > 0) & ~audit.index["flag"].isin(WITHOUT_TOWS)]
    shifts = None
    if before:
        errors = np.minimum(index["log_biomass_se"], before.index["log_biomass_se"]).clip(_LEAST_SE)
        shifts = np.log(index["biomass"] / before.index["biomass"]).abs() / errors
    return _Trial(len(solution.layout.mesh.knots), index, audit.checks.ok, shifts)


def _best(trials: list[_Trial]) -> _Trial:
    return next((each for each in reversed(trials) if each.sound), trials[-1])


def _done(trials: list[_Trial]) -> bool:
    """Whether the index has settled, or finer meshes have only spoilt it."""
    spoilt = sum(each.knots > _best(trials).knots for each in trials)
    return trials[-1].settled or spoilt >= _PATIENCE


def _finer(layout: Layout, mesh_of: Callable[[int], Mesh]) -> Layout:
    """On twice the knots, or as many more as the stations and the machine's memory allow."""
    most = min(_MOST, len(layout.survey) // TOWS_A_KNOT)
    refusal = InputError(f"the limit for these tows is {most:,} knots")
    for step in _STEPS:
        count = round(step * len(layout.mesh.knots))
        try:
            if count <= most:
                return Layout(layout.spec, layout.survey, mesh_of(count), outlook=layout.outlook)
        except InputError as error:
            refusal = error
    raise refusal


def _finding(trials: list[_Trial], limit: str) -> Finding:
    best = _best(trials)
    chose = f"Of meshes with {', '.join(str(each.knots) for each in trials)} knots, that with {best.knots} was chosen"
    if len(trials) == 1:
        return Finding(f"The mesh has {best.knots} knots, and was compared with no other, as {limit}.")
    if best is not trials[-1]:
        return Finding(f"{chose}, as the index on any finer one failed a check.")
    moved = f"the last step moved a typical year by {number(best.typical_shift, 2)} standard errors"
    if best.settled:
        return Finding(f"{chose}. The index has settled: {moved}.")
    if best.typical_shift <= _UNSETTLED:
        return Finding(f"{chose}, as {limit}. The index has nearly settled: {moved}.")
    advice = "Add a covariate such as depth, so that the fields have less to explain."
    return Finding(f"{chose}, as {limit}. The index has not settled: {moved}.", advice, "warning")

"""One stock: what a worker is sent, and what it sends back. Neither refers to a file."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import geodelta
from geodelta._fork import check_not_forked
from geodelta._text import options_spelled
from geodelta.data import Domain, Survey
from geodelta.data.relative import INDEX_UNIT
from geodelta.errors import ConvergenceError, GeodeltaError, gathered_doubts
from geodelta.findings import DOUBTFUL, Finding, Notes, joined
from geodelta.mesh import Mesh
from geodelta.meta.methods import METHODS, PAPER
from geodelta.model import Fit, Model
from geodelta.model.diagnostics.audit import OF_THE_INPUT
from geodelta.model.diagnostics.domain_checks import OF_THE_DOMAIN
from geodelta.model.diagnostics.refinement import refined
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.outlook import AS_SURVEYED, Outlook
from geodelta.model.fitting.solution import solve
from geodelta.study.ladder import AS_ASKED, ladder
from geodelta.study.settings import as_key
from geodelta.tables.time import TIME


def stock_name(ecosystem: str, species: str) -> str:
    return f"{ecosystem}: {species}"


@dataclass(frozen=True, eq=False)
class Stock:
    """A species in an ecosystem, with all that its fit depends on.

    With a ``refining_seed``, its knots are chosen as it is fitted, and ``mesh`` only stands for them. ``shore`` then
    has the arguments that give each mesh its barrier.
    """

    ecosystem: str
    species: str
    survey: Survey
    domain: Domain
    mesh: Mesh
    model: Model
    version: str = geodelta.__version__
    refining_seed: int | None = None
    shore: dict[str, Any] = field(default_factory=dict)
    outlook: Outlook = AS_SURVEYED

    @property
    def name(self) -> str:
        return stock_name(self.ecosystem, self.species)


@dataclass(frozen=True)
class Outcome:
    """A stock's index by column, from the first ``model`` on the ladder that worked. ``failures`` has the others.

    If every model that worked was in doubt, the index is the first one's, with its flags. ``checked`` is False if the
    outcome was stored without such checks. ``final`` is False if the cause lay outside the data and settings, so
    that the next run tries again.
    """

    model: str | None = None
    index: dict[str, list[Any]] = field(default_factory=dict)
    failures: dict[str, Finding] = field(default_factory=dict)
    notes: Sequence[Finding] = ()
    cpu_seconds: float = 0.0
    final: bool = True
    checked: bool = True

    @property
    def status(self) -> str:
        if DOUBTFUL in self.index.get("flag", ()):
            return DOUBTFUL
        return {None: "failed", AS_ASKED: "converged"}.get(self.model, "simplified")

    @property
    def message(self) -> Finding:
        """Why each model failed, and what to try. A cause or advice that several share is given once."""
        named: dict[str, list[str]] = {}
        for name, failure in self.failures.items():
            named.setdefault(failure.cause, []).append(name)
        causes = [f"[{'; '.join(names)}] {cause}" for cause, names in named.items()]
        advice = joined(self.failures.values()).advice
        return Finding(" ".join(causes), advice, "warning" if self.status == DOUBTFUL else "failed")


def lost(cause: str, advice: str = "") -> Outcome:
    """The outcome of a stock whose fit was cut short."""
    failure = Finding(cause, f"{advice} Run the study again to retry it.".lstrip(), "failed")
    return Outcome(failures={"not finished": failure}, final=False)


def fit_stock(stock: Stock) -> Outcome:
    """Go down the ladder, on one thread, until a model gives an index that is not in doubt."""
    if stock.version != geodelta.__version__:
        cause = f"The worker has geodelta {geodelta.__version__}, not {stock.version}."
        return lost(cause, "Install the same on both.")
    check_not_forked()  # or this would be stored as the stock's own failure
    start = time.process_time()
    failures: dict[str, Finding] = {}
    best = Outcome()
    for name, model in ladder(stock.model).items():
        try:
            with threadpool_limits(1), gathered_doubts(), options_spelled(_model_key):
                outcome, doubts = _attempt(stock, name, model)
        except GeodeltaError as error:
            failures[name] = error.finding
        except MemoryError:
            return lost("The fit ran out of memory.", "Use fewer workers or knots.")
        except Exception as error:  # one stock must not end the study
            failures[name] = Finding(f"{type(error).__name__}: {error}", level="failed")
            best = replace(best, final=False)
        else:
            if outcome.status != DOUBTFUL:
                best = outcome
                break
            failures[name] = joined(doubts.values())
            best = best if best.index else replace(outcome, final=best.final)
            if doubts.keys() & {*OF_THE_INPUT, *OF_THE_DOMAIN}:  # no simpler model cures those
                break
    return replace(best, failures=failures, cpu_seconds=time.process_time() - start)


def _attempt(stock: Stock, name: str, model: Model) -> tuple[Outcome, dict[str, Finding]]:
    """One model's outcome, and why its index may be wrong."""
    if stock.refining_seed is None:
        solution = solve(Layout(model, stock.survey, stock.mesh, outlook=stock.outlook), threads=1)
    else:
        solution = refined(
            model, stock.survey, stock.domain, seed=stock.refining_seed, **stock.shore, outlook=stock.outlook, threads=1
        )
    fit: Fit = Fit(solution)
    if not fit.converged:
        raise ConvergenceError(fit.message)
    index = fit.index(stock.domain)
    broken = (index["flag"] != "no_catch") & ~np.isfinite(index[list(METHODS[PAPER])]).all(axis=1)
    if broken.any():
        raise ConvergenceError(f"The index for {index[TIME][broken].iloc[0]} has no finite standard error.")
    index = fit.area_slope(stock.domain).index.drop(columns=INDEX_UNIT, errors="ignore")  # the table of stocks has it
    doubts = fit.check(stock.domain).doubts
    notes = Notes(fit.notes)
    if doubts and not (index["flag"] == DOUBTFUL).any():
        notes.append(joined(doubts.values()).after("Its years with no survey may be wrong."))
    return Outcome(name, _columns(index), notes=notes), doubts


def _model_key(option: str, value: object) -> str:
    return as_key("model", option, value)


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    plain = table.replace([np.inf, -np.inf], np.nan).astype(object)
    return dict(plain.where(plain.notna(), None).to_dict("list"))

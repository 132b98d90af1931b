"""One stock: what a worker is sent, and what it sends back. Neither refers to a file."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import geodelta
from geodelta._fork import check_not_forked
from geodelta.data import Domain, Survey
from geodelta.errors import ConvergenceError, GeodeltaError
from geodelta.findings import Finding, Notes
from geodelta.mesh import Mesh
from geodelta.model import Model
from geodelta.study.ladder import AS_ASKED, ladder
from geodelta.tables.time import TIME

_NEEDED = ["biomass_plugin", "effective_area", "log_biomass_se", "log_effective_area_se", "log_covariance"]


def stock_name(ecosystem: str, species: str) -> str:
    return f"{ecosystem}: {species}"


@dataclass(frozen=True, eq=False)
class Stock:
    """A species in an ecosystem, with all that its fit depends on."""

    ecosystem: str
    species: str
    survey: Survey
    domain: Domain
    mesh: Mesh
    model: Model
    version: str = geodelta.__version__

    @property
    def name(self) -> str:
        return stock_name(self.ecosystem, self.species)


@dataclass(frozen=True)
class Outcome:
    """A stock's index by column, from the first ``model`` on the ladder that worked. ``failures`` has the others.

    ``final`` is False if the cause lay outside the data and settings, so that the next run tries again.
    """

    model: str | None = None
    index: dict[str, list[Any]] = field(default_factory=dict)
    failures: dict[str, Finding] = field(default_factory=dict)
    notes: Sequence[Finding] = ()
    cpu_seconds: float = 0.0
    final: bool = True

    @property
    def status(self) -> str:
        return {None: "failed", AS_ASKED: "converged"}.get(self.model, "simplified")

    @property
    def message(self) -> Finding:
        """Why each model failed, and what to try. A cause or advice that several share is given once."""
        named: dict[str, list[str]] = {}
        for name, failure in self.failures.items():
            named.setdefault(failure.cause, []).append(name)
        causes = [f"[{'; '.join(names)}] {cause}" for cause, names in named.items()]
        advice = dict.fromkeys(failure.advice for failure in self.failures.values() if failure.advice)
        return Finding(" ".join(causes), " ".join(advice), "failed")


def lost(cause: str, advice: str = "") -> Outcome:
    """The outcome of a stock whose fit was cut short."""
    failure = Finding(cause, f"{advice} Run the study again to retry it.".lstrip(), "failed")
    return Outcome(failures={"not finished": failure}, final=False)


def fit_stock(stock: Stock) -> Outcome:
    """Go down the ladder, on one thread, until a model gives an index."""
    if stock.version != geodelta.__version__:
        cause = f"The worker has geodelta {geodelta.__version__}, not {stock.version}."
        return lost(cause, "Install the same on both.")
    check_not_forked()  # or this would be stored as the stock's own failure
    start = time.process_time()
    failures = {}
    final = True
    for name, model in ladder(stock.model).items():
        try:
            with threadpool_limits(1):
                index, notes = _index(stock, model)
        except GeodeltaError as error:
            failures[name] = error.finding
        except MemoryError:
            return lost("The fit ran out of memory.", "Use fewer workers or knots.")
        except Exception as error:  # one stock must not end the study
            failures[name] = Finding(f"{type(error).__name__}: {error}", level="failed")
            final = False
        else:
            return Outcome(name, _columns(index), failures, notes, time.process_time() - start)
    return Outcome(failures=failures, cpu_seconds=time.process_time() - start, final=final)


def _index(stock: Stock, model: Model) -> tuple[pd.DataFrame, Notes]:
    fit = model.fit(stock.survey, stock.mesh, progress=False, threads=1)
    if not fit.converged:
        raise ConvergenceError(fit.message)
    index = fit.index(stock.domain)
    broken = (index["flag"] != "no_catch") & ~np.isfinite(index[_NEEDED]).all(axis=1)
    if broken.any():
        raise ConvergenceError(f"The index for {index[TIME][broken].iloc[0]} has no finite standard error.")
    return index, Notes(fit.notes)


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    plain = table.replace([np.inf, -np.inf], np.nan).astype(object)
    return dict(plain.where(plain.notna(), None).to_dict("list"))

"""One stock: what a worker is sent, and what it sends back. Neither refers to a file."""

from __future__ import annotations

import hashlib
import json
import time
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import geodelta
from geodelta.errors import ConvergenceError, GeodeltaError
from geodelta.study.ladder import AS_ASKED, ladder

if TYPE_CHECKING:
    from geodelta.data import Domain, Survey
    from geodelta.mesh import Mesh
    from geodelta.model import Model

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

    def fingerprint(self) -> str:
        """A digest that changes when the fit's inputs do. Columns that the model ignores do not count."""
        settings = json.dumps([self.version, asdict(self.model), self.survey.crs.srs, self.domain.crs.srs])
        digest = hashlib.sha256(settings.encode())
        tables = {
            ("year", "catch", "effort", "x", "y"): self.survey.frame,
            ("x", "y", "area"): self.domain.frame,
        }
        terms = _text([self.model.formula, self.model.catchability, self.model.spatial_varying])
        for always, frame in tables.items():
            used = [*always, *(name for name in frame if name not in always and str(name) in terms)]
            digest.update(pd.util.hash_pandas_object(frame[used], index=False).to_numpy().tobytes())
        digest.update(self.mesh.vertices.round(4).tobytes() + self.mesh.triangles.astype("<i8").tobytes())
        return digest.hexdigest()


@dataclass(frozen=True)
class Outcome:
    """A stock's index by column, from the first ``model`` on the ladder that worked. ``failures`` has the others.

    ``final`` is False if the cause lay outside the data and settings, so that the next run tries again.
    """

    model: str | None = None
    index: dict[str, list[Any]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cpu_seconds: float = 0.0
    final: bool = True

    @property
    def status(self) -> str:
        return "failed" if self.model is None else "converged" if self.model == AS_ASKED else "simplified"

    @property
    def message(self) -> str:
        """Why each model failed. A reason that several share is given once."""
        reasons = dict.fromkeys(self.failures.values())
        named = {reason: [name for name, why in self.failures.items() if why == reason] for reason in reasons}
        return " ".join(f"[{'; '.join(names)}] {reason}" for reason, names in named.items())


def lost(reason: str) -> Outcome:
    """The outcome of a stock whose fit was cut short."""
    return Outcome(failures={"not finished": f"{reason} Run the study again to retry it."}, final=False)


def fit_stock(stock: Stock) -> Outcome:
    """Go down the ladder, on one thread, until a model gives an index."""
    from threadpoolctl import threadpool_limits

    if stock.version != geodelta.__version__:
        return lost(f"The worker has geodelta {geodelta.__version__}, not {stock.version}. Install the same on both.")
    start, failures, final = time.process_time(), {}, True
    for name, model in ladder(stock.model).items():
        try:
            with threadpool_limits(1):
                index, notes = _index(stock, model)
        except GeodeltaError as error:
            failures[name] = str(error)
        except MemoryError:
            return lost("The fit ran out of memory: use fewer workers or knots.")
        except Exception as error:  # one stock must not end the study
            failures[name], final = f"{type(error).__name__}: {error}", False
        else:
            return Outcome(name, _columns(index), failures, notes, time.process_time() - start)
    return Outcome(failures=failures, cpu_seconds=time.process_time() - start, final=final)


def _index(stock: Stock, model: Model) -> tuple[pd.DataFrame, list[str]]:
    fit = model.fit(stock.survey, stock.mesh, progress=False, threads=1)
    if not fit.converged:
        raise ConvergenceError(fit.message)
    index = fit.index(stock.domain)
    broken = (index["flag"] != "no_catch") & ~np.isfinite(index[_NEEDED]).all(axis=1)
    if broken.any():
        raise ConvergenceError(f"The index for {index['year'][broken].iloc[0]} has no finite standard error.")
    return index, list(fit.notes)


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    plain = table.replace([np.inf, -np.inf], np.nan).astype(object)
    return dict(plain.where(plain.notna(), None).to_dict("list"))


def _text(setting: Any) -> str:
    return setting if isinstance(setting, str) else " ".join(map(_text, setting))

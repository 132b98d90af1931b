"""The whole study: read, fit what is not yet stored, analyse, write."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geodelta._files import PathLike, check_folder
from geodelta.errors import GeodeltaError, InputError
from geodelta.study import output, store
from geodelta.study.ecosystem import Ecosystem, prepare
from geodelta.study.footprint import footprint_warnings
from geodelta.study.result import Study
from geodelta.study.settings import EcosystemSettings, Settings, read_settings
from geodelta.study.stock import Outcome, Stock, fit_stock
from geodelta.tables.names import spelling

if TYPE_CHECKING:
    from geodelta.meta import MetaAnalysis

Say = Callable[[str], None]


def run_study(
    study: PathLike | Mapping[str, Any],
    *,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Study:
    """Fit every stock of a study, run the meta-analysis, and write the tables and ``report.html`` to ``out``.

    ``study`` is a TOML file, or a dictionary with the same keys. ``out`` defaults to ``<name>-results`` beside the
    file. Each stock is saved there as it finishes, and a later run refits only those whose data or settings changed.
    ``workers`` is the number of local processes: by default one a core, and 0 fits in this process. ``scheduler`` is
    the address of a Dask scheduler to use instead. ``progress`` prints a line for each stock.
    """
    _check_arguments(study, workers, scheduler)
    settings, folder, say = read_settings(study), _folder(study, out), _say if progress else lambda line: None
    taxon = ["taxon"] if any(each.taxa is not None for each in settings.ecosystems) else []
    by = [*taxon, "ecosystem"] if settings.by is None else list(dict.fromkeys(settings.by))
    ecosystems = [_prepared(each, by, say) for each in settings.ecosystems]
    check_folder(folder, (*output.STUDY_TABLES, *output.META_TABLES), settings.files)
    outcomes = _outcomes([stock for each in ecosystems for stock in each.stocks], folder, workers, scheduler, say)
    for each in ecosystems:
        outcomes |= {name: Outcome(failures={"reading": reason}) for name, reason in each.unread.items()}
    say("Running the meta-analysis and writing the report.")
    result = _analysed(settings, by, ecosystems, outcomes, folder)
    output.write_study(result, settings.title, {each.name: each.notes for each in ecosystems})
    return result


def _say(line: str) -> None:
    encoding = getattr(sys.stderr, "encoding", None) or "utf-8"
    print(line.encode(encoding, "replace").decode(encoding), file=sys.stderr, flush=True)


def _check_arguments(study: object, workers: int | None, scheduler: str | None) -> None:
    if not isinstance(study, str | Path | Mapping) and not hasattr(study, "__fspath__"):
        raise InputError(f"A study is a TOML file's name or a dictionary, not {type(study).__name__}.")
    if workers is not None and (not isinstance(workers, int) or workers < 0):
        raise InputError(f"workers is {workers!r}, but must be a whole number, or 0 to fit in this process.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler is {scheduler!r}, but must be an address, such as client.scheduler.address.")
    if workers is not None and scheduler is not None:
        raise InputError(
            "workers starts local processes, and a scheduler has workers of its own. Give one or the other."
        )


def _folder(study: PathLike | Mapping[str, Any], out: PathLike | None) -> Path:
    if out is not None:
        return Path(out)
    return Path("study-results") if isinstance(study, Mapping) else Path(study).with_name(f"{Path(study).stem}-results")


def _prepared(settings: EcosystemSettings, by: Sequence[str], say: Say) -> Ecosystem:
    ecosystem = prepare(settings, [name for name in by if name not in ("ecosystem", "species")])
    tows, years = ecosystem.table["tows"].max(), len(ecosystem.footprint)
    say(f"{ecosystem.name}: {len(ecosystem.table)} species, {tows:,} tows in {years} years")
    return ecosystem


def _outcomes(
    stocks: list[Stock], folder: Path, workers: int | None, scheduler: str | None, say: Say
) -> dict[str, Outcome]:
    """Every stock's outcome: from the folder where that is up to date, and otherwise fitted and saved."""
    fingerprints = {stock.name: stock.fingerprint() for stock in stocks}
    outcomes = {name: found for name, mark in fingerprints.items() if (found := store.load(folder, name, mark))}
    waiting = [stock for stock in stocks if stock.name not in outcomes]
    say(f"Stocks to fit: {len(waiting)}. Already in {folder}: {len(outcomes)}.")

    def finished(stock: Stock, outcome: Outcome) -> None:
        store.save(folder, stock.name, fingerprints[stock.name], outcome)
        outcomes[stock.name] = outcome
        say(f"[{len(outcomes)}/{len(stocks)}] {stock.name}: {outcome.status} ({outcome.cpu_seconds:.0f} s)")

    if workers == 0 or not waiting:
        for stock in waiting:
            finished(stock, fit_stock(stock))
        return outcomes
    from geodelta.study import cluster

    if scheduler:
        cluster.fit_remotely(waiting, scheduler, finished, say)
    else:
        cluster.fit_locally(waiting, workers, finished)
    return outcomes


def _analysed(
    settings: Settings, by: list[str], ecosystems: list[Ecosystem], outcomes: dict[str, Outcome], folder: Path
) -> Study:
    stocks, indices = _tables(pd.concat([each.table for each in ecosystems], ignore_index=True), outcomes)
    footprint = pd.concat({each.name: each.footprint for each in ecosystems}, names=["ecosystem"]).reset_index(level=0)
    meta, refusal = _meta(indices, by, settings)
    warnings = (
        refusal + _logit_warning(settings, meta) + _stock_warnings(stocks) + _idle_exclusions(settings, ecosystems)
    )
    warnings += [warning for each in ecosystems for warning in footprint_warnings(each.name, each.footprint)]
    bayesian = meta.bayesian() if meta and settings.bayesian else None
    return Study(stocks, indices, footprint.reset_index(drop=True), meta, bayesian, tuple(warnings), folder)


def _tables(chosen: pd.DataFrame, outcomes: dict[str, Outcome]) -> tuple[pd.DataFrame, pd.DataFrame]:
    ordered = {name: outcomes[name] for name in chosen["stock"]}
    fits = {
        key: [getattr(each, key) for each in ordered.values()] for key in ("status", "model", "cpu_seconds", "message")
    }
    notes = [
        " ".join([read, *each.notes]).strip() for read, each in zip(chosen["notes"], ordered.values(), strict=True)
    ]
    stocks = chosen.drop(columns="notes").assign(**fits, notes=notes)
    fitted = [pd.DataFrame(each.index).assign(stock=name) for name, each in ordered.items() if each.index]
    years = pd.concat(fitted) if fitted else chosen[["stock"]][:0]
    return stocks, chosen.drop(columns=["tows", "notes"]).merge(years.infer_objects(), on="stock")


def _meta(indices: pd.DataFrame, by: list[str], settings: Settings) -> tuple[MetaAnalysis | None, list[str]]:
    from geodelta.meta import meta_analysis

    if indices.empty:
        return None, ["No stock could be fitted, so there is no meta-analysis."]
    if settings.by is None:
        by = [name for name in by if indices[name].nunique() > 1]
    try:
        return meta_analysis(indices, by=by, min_years=settings.min_years), []
    except GeodeltaError as error:
        return None, [f"There is no meta-analysis. {error}"]


def _logit_warning(settings: Settings, meta: MetaAnalysis | None) -> list[str]:
    logit = any(each.model.family.startswith("delta_") for each in settings.ecosystems)
    warning = (
        "A delta family's logit ties area to abundance, and can give a positive slope where there is none. "
        'Check the verdict with family = "poisson_link_gamma".'
    )
    return [warning] if logit and meta and meta.supports == "basin" else []


def _stock_warnings(stocks: pd.DataFrame) -> list[str]:
    failed, simplified = (stocks[stocks["status"] == status] for status in ("failed", "simplified"))
    warnings = [f"{row.stock} failed, and is left out. {row.message}" for row in failed.itertuples()]
    return warnings + [f"{row.stock} needed a simpler model: {row.model}." for row in simplified.itertuples()]


def _idle_exclusions(settings: Settings, ecosystems: list[Ecosystem]) -> list[str]:
    known = set().union(*(each.known for each in ecosystems))
    idle = dict.fromkeys(
        str(name) for each in settings.ecosystems for name in each.exclude if spelling(name) not in known
    )
    return [f"exclude lists {name!r}, but no species has that name. Check its spelling." for name in idle]

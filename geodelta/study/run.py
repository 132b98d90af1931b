"""The whole study: read, fit what is not yet stored, analyse, write."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from geodelta._files import PathLike, check_folder
from geodelta._text import listed
from geodelta.errors import GeodeltaError, InputError, warn
from geodelta.findings import DOUBTFUL, Finding, Notes, warnings_in
from geodelta.meta import MetaAnalysis, meta_analysis
from geodelta.meta.methods import METHODS, PAPER, UNSHRUNK
from geodelta.meta.series import NAMES_SHOWN
from geodelta.meta.single import own_slope
from geodelta.meta.verdict import detectable_slope, supported
from geodelta.model.families import FAMILIES
from geodelta.study import output, store
from geodelta.study.ecosystem import Ecosystem, prepare
from geodelta.study.fingerprint import fingerprint
from geodelta.study.footprint import footprint_warnings
from geodelta.study.result import Study
from geodelta.study.reuse import Say, reusable
from geodelta.study.settings import DEFAULT_MODEL, EcosystemSettings, Settings, read_settings
from geodelta.study.stock import Outcome, Stock, fit_stock
from geodelta.tables.names import spelling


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
    settings = read_settings(study)
    folder = _folder(study, out)
    say = _say if progress else lambda line: None
    taxon = ["taxon"] if any(each.taxa is not None for each in settings.ecosystems) else []
    by = [*taxon, "ecosystem"] if settings.by is None else list(dict.fromkeys(settings.by))
    ecosystems = [_prepared(each, by, say) for each in settings.ecosystems]
    check_folder(folder, (*output.STUDY_TABLES, *output.META_TABLES), settings.files)
    stocks = [stock for each in ecosystems for stock in each.stocks]
    outcomes = _outcomes(settings, stocks, folder, workers, scheduler, say)
    for each in ecosystems:
        for name, reason in each.unread.items():
            outcomes[name] = Outcome(failures={"reading": Finding.of(reason, "failed")})
    say("Running the meta-analysis and writing the report.")
    result = _analysed(settings, by, ecosystems, outcomes, folder)
    output.write_study(result, settings.title, {each.name: each.notes for each in ecosystems})
    doubtful = result.stocks["stock"][result.stocks["status"] == DOUBTFUL]
    if len(doubtful):
        cause = f"The indices of {listed(doubtful, NAMES_SHOWN)} may be wrong, and are left out of the meta-analysis."
        warn(Finding(cause, "The study's warnings say why.", "warning"))
    return result


def _say(line: str) -> None:
    encoding = getattr(sys.stderr, "encoding", None) or "utf-8"
    print(line.encode(encoding, "replace").decode(encoding), file=sys.stderr, flush=True)


def _check_arguments(study: object, workers: int | None, scheduler: str | None) -> None:
    if not isinstance(study, str | os.PathLike | Mapping):
        raise InputError(f"A study is a TOML file's name or a dictionary, not {type(study).__name__}.")
    if workers is not None and (not isinstance(workers, int) or workers < 0):
        raise InputError(f"workers is {workers!r}, but must be a whole number, or 0 to fit in this process.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler is {scheduler!r}, but must be an address, such as client.scheduler.address.")
    if workers is not None and scheduler is not None:
        raise InputError("workers starts local processes, and a scheduler has its own. Give one or the other.")


def _folder(study: PathLike | Mapping[str, Any], out: PathLike | None) -> Path:
    if out is not None:
        return Path(out)
    return Path("study-results") if isinstance(study, Mapping) else Path(study).with_name(f"{Path(study).stem}-results")


def _prepared(settings: EcosystemSettings, by: Sequence[str], say: Say) -> Ecosystem:
    ecosystem = prepare(settings, [name for name in by if name not in ("ecosystem", "species")])
    tows = ecosystem.table["tows"].max()
    say(f"{ecosystem.name}: {len(ecosystem.table)} species, {tows:,} tows in {len(ecosystem.footprint)} years")
    return ecosystem


def _outcomes(
    settings: Settings, stocks: list[Stock], folder: Path, workers: int | None, scheduler: str | None, say: Say
) -> dict[str, Outcome]:
    """Every stock's outcome: from the folder where that is up to date, and otherwise fitted and saved."""
    given_meshes = {each.name for each in settings.ecosystems if each.mesh is not None}
    outcomes = {}
    for stock in stocks:
        if outcome := reusable(stock, folder, settings.method, given_mesh=stock.ecosystem in given_meshes, say=say):
            outcomes[stock.name] = outcome
    waiting = [stock for stock in stocks if stock.name not in outcomes]
    say(f"Stocks to fit: {len(waiting)}. Already in {folder}: {len(outcomes)}.")

    def finished(stock: Stock, outcome: Outcome) -> None:
        store.save(folder, stock.name, fingerprint(stock), outcome)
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
    chosen = pd.concat([each.table for each in ecosystems], ignore_index=True)
    stocks, indices = _tables(chosen, outcomes, settings.method)
    footprint = pd.concat({each.name: each.footprint for each in ecosystems}, names=["ecosystem"]).reset_index(level=0)
    warnings = Notes()
    meta = _meta(indices, by, settings, warnings)
    warnings += _stock_warnings({name: outcomes[name] for name in stocks["stock"]})
    warnings += _idle_exclusions(settings, ecosystems)
    for each in ecosystems:
        warnings += footprint_warnings(each.name, each.footprint)
    bayesian = meta.bayesian() if meta and settings.bayesian else None
    return Study(stocks, indices, footprint.reset_index(drop=True), meta, bayesian, tuple(warnings), folder)


def _tables(chosen: pd.DataFrame, outcomes: dict[str, Outcome], method: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    ordered = [outcomes[name] for name in chosen["stock"]]
    fits = {key: [getattr(each, key) for each in ordered] for key in ("status", "model", "cpu_seconds")}
    notes = [" ".join([read, *each.notes]).strip() for read, each in zip(chosen["notes"], ordered, strict=True)]
    stocks = chosen.drop(columns="notes").assign(**fits, message=[str(each.message) for each in ordered], notes=notes)
    stocks = stocks.join(pd.DataFrame([_own_slopes(each, method) for each in ordered]))
    fitted = [pd.DataFrame(outcomes[name].index).assign(stock=name) for name in chosen["stock"] if outcomes[name].index]
    years = pd.concat(fitted) if fitted else chosen[["stock"]][:0]
    return stocks, chosen.drop(columns=["tows", "notes"]).merge(years.infer_objects(), on="stock")


def _own_slopes(outcome: Outcome, method: str) -> dict[str, Any]:
    """A stock's slope from its own series alone, by both methods. One that failed or is in doubt has none."""
    index = pd.DataFrame(outcome.index if outcome.index and outcome.status != DOUBTFUL else {"flag": []})
    slopes = {name: own_slope(index, name) for name in METHODS}
    row: dict[str, Any] = {}
    for name, slope in slopes.items():
        row |= {f"{name}_slope": slope.estimate, f"{name}_slope_se": slope.se}
    supports = supported(slopes[method], shrunk=method == PAPER)
    return row | {"supports": supports, "detectable_slope": detectable_slope(slopes[method])}


def _meta(indices: pd.DataFrame, by: list[str], settings: Settings, warnings: Notes) -> MetaAnalysis | None:
    """The meta-analysis. The warnings gain the reason why there is none, or why its verdict may be wrong."""
    if indices.empty:
        warnings.append(Finding("No stock could be fitted, so there is no meta-analysis.", level="failed"))
        return None
    if settings.by is None:
        by = [name for name in by if indices[name].nunique() > 1]
    try:
        meta = meta_analysis(indices, by=by, min_years=settings.min_years, method=settings.method)
    except GeodeltaError as error:
        warnings.append(error.finding.after("There is no meta-analysis."))
        return None
    logit = any("logit" in FAMILIES[each.model.family].links for each in settings.ecosystems)
    if logit and meta.method == PAPER and meta.supports == "basin":
        cause = "A delta family's logit ties area to abundance, and can give a positive slope where there is none."
        warnings.warn(cause, f'Check the verdict with method = "{UNSHRUNK}" or family = "{DEFAULT_MODEL.family}".')
    return meta


def _stock_warnings(outcomes: dict[str, Outcome]) -> Iterator[Finding]:
    for name, outcome in outcomes.items():
        if outcome.status == "failed":
            yield outcome.message.after(f"{name} failed, and is left out.")
    for name, outcome in outcomes.items():
        if outcome.status == DOUBTFUL:
            yield outcome.message.after(f"{name} may be wrong, and is left out of the meta-analysis.")
    for name, outcome in outcomes.items():
        if outcome.status == "simplified":
            yield Finding(f"{name} needed a simpler model: {outcome.model}.", level="warning")
    for name, outcome in outcomes.items():
        if outcome.status != DOUBTFUL:
            yield from (note.after(f"{name}:") for note in warnings_in(outcome.notes))


def _idle_exclusions(settings: Settings, ecosystems: list[Ecosystem]) -> Iterator[Finding]:
    known = set().union(*(each.known for each in ecosystems))
    for name in dict.fromkeys(str(name) for each in settings.ecosystems for name in each.exclude):
        if spelling(name) not in known:
            yield Finding(f"exclude lists {name!r}, but no species has that name.", "Check its spelling.", "warning")

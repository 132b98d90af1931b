"""How often `fit.check(domain)` raises an alarm on real stocks, and whether it misses an index that is far out.

    python benchmarks/alarms.py OUT [--families delta_gamma tweedie] [--knots 50 250] [--cures]

It fits the 120 stocks of six ecosystems, from the folder in GEODELTA_REFERENCE_DATA. OUT keeps the fits, so a second
run only judges them, and gains alarms.csv. With --cures, it also follows the advice on each alarm.
"""

import argparse
import os
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product, repeat
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from six_ecosystems import study

import geodelta as gd
from geodelta._files import file_stem
from geodelta.data.design import usual_strata
from geodelta.model.diagnostics.cures import STEADY
from geodelta.study.ecosystem import prepare
from geodelta.study.settings import read_settings
from geodelta.study.stock import Stock

FAR = 3  # times the design-based index, either way


def stocks(data: Path, families: list[str], counts: list[int]) -> Iterator[Stock]:
    settings = study(data, 20, None)
    for ecosystem in settings["ecosystems"].values():
        del ecosystem["exclude"]  # the pelagic stocks are the patchiest
    for ecosystem, knots in product(read_settings(settings).ecosystems, counts):
        for stock, family in product(prepare(replace(ecosystem, knots=knots), []).stocks, families):
            yield replace(stock, model=gd.Model(family))


def kept(stock: Stock, folder: Path, label: str = "", **changes: object) -> gd.Fit:
    """The stock's fit, with any changes to its model. The label "auto" has the knots chosen."""
    path = folder / f"{file_stem(stock.name)}_{stock.model.family}_{label or len(stock.mesh.knots)}.zip"
    if path.exists():
        return gd.load(path)
    mesh = {"knots": "auto"} if label == "auto" else {"mesh": stock.mesh}
    fit = replace(stock.model, **changes).fit(stock.survey, domain=stock.domain, threads=1, progress=False, **mesh)
    fit.save(path)
    return fit


def judged(stock: Stock, folder: Path) -> dict:
    warnings.simplefilter("ignore", gd.DoubtWarning)
    fit = kept(stock, folder)
    row = {"stock": stock.name, "family": stock.model.family, "knots": len(stock.mesh.knots)}
    if not fit.converged:
        return row | {"converged": False, "alarm": True, "checks": "convergence"}
    index = fit.index().set_index("year")
    doubts = fit.check().table.query("status == 'warning'")["check"]
    row |= {"converged": True, "alarm": len(doubts) > 0, "checks": "; ".join(doubts)}
    row |= {"years": len(index), "flagged": (index["flag"] == "doubtful").sum()}
    unlabelled = stock.survey.subset(np.ones(len(stock.survey), bool))
    unlabelled.frame = unlabelled.frame.drop(columns="stratum", errors="ignore")  # some are not the grid's
    for name, strata in (("stratified", usual_strata(stock.domain)), ("plain", None)):
        design = gd.design_index(unlabelled, stock.domain, strata=strata).set_index("year")["biomass"]
        row[name] = np.exp(np.log(index["biomass"] / design[design > 0]).abs().max())
    return row


def cured(stock: Stock, folder: Path) -> str:
    """The alarms that are left after following the advice on each in turn."""
    changes, label = {}, str(len(stock.mesh.knots))
    doubts = kept(stock, folder).check().doubts
    if "range against mesh" in doubts:
        doubts = kept(stock, folder, "auto").check().doubts
    if doubts.keys() - {"each year's ground"}:
        changes, label = STEADY, f"{label}_steady"
        doubts = kept(stock, folder, label, **changes).check().doubts
    if "each year's ground" in doubts:
        linked = ("rw", "off") if changes else "rw"
        doubts = kept(stock, folder, f"{label}_linked", **changes | {"spatiotemporal": linked}).check().doubts
    return "; ".join(doubts)


def rates(table: pd.DataFrame) -> pd.Series:
    counts = {"stocks": len(table), "not converged": (~table["converged"]).sum(), "alarms": table["alarm"].sum()}
    counts["% of years flagged"] = round(100 * table["flagged"].sum() / table["years"].sum())
    for name in ("stratified", "plain"):
        far = table[name] > FAR
        counts |= {f"far from {name}": far.sum(), f"missed ({name})": (far & ~table["alarm"]).sum()}
    if "left" in table:
        counts["cured"] = (table["left"] == "").sum()
    return pd.Series(counts)


def report(table: pd.DataFrame, folder: Path) -> None:
    table.to_csv(folder / "alarms.csv", index=False)
    print(table.groupby(["family", "knots"]).apply(rates, include_groups=False).to_string(), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--families", nargs="+", default=["delta_gamma", "poisson_link_lognormal", "tweedie"])
    parser.add_argument("--knots", nargs="+", type=int, default=[50, 250])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--cures", action="store_true")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    every = list(stocks(Path(os.environ["GEODELTA_REFERENCE_DATA"]), options.families, options.knots))
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        table = pd.DataFrame(pool.map(judged, every, repeat(options.out)))
        report(table, options.out)
        if options.cures:
            alarmed = np.flatnonzero(table["alarm"] & table["converged"])
            table.loc[alarmed, "left"] = list(pool.map(cured, [every[row] for row in alarmed], repeat(options.out)))
            report(table, options.out)


if __name__ == "__main__":
    main()

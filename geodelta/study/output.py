"""The tables and report that a study or a meta-analysis leaves in its folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from geodelta._files import write_csv
from geodelta.meta import BayesianMetaAnalysis, MetaAnalysis
from geodelta.study.result import Study

REPORT = "report.html"
META_TABLES = ("summary", "designs", "coefficients", "slopes", "bayesian_coefficients", "bayesian_slopes")
STUDY_TABLES = ("indices", "stocks", "footprint")


def write_meta_tables(folder: Path, result: MetaAnalysis | None, bayesian: BayesianMetaAnalysis | None) -> None:
    """Write the tables, and remove those that an earlier run left and this one does not replace."""
    tables: dict[str, pd.DataFrame] = {}
    if result is not None:
        tables |= {name: getattr(result, name) for name in ("designs", "coefficients", "slopes")}
        tables["summary"] = _summary(result)
    if bayesian is not None:
        tables |= {"bayesian_coefficients": bayesian.coefficients, "bayesian_slopes": bayesian.slopes}
    for name in META_TABLES:
        if name in tables:
            write_csv(tables[name], folder / f"{name}.csv")
        else:
            (folder / f"{name}.csv").unlink(missing_ok=True)


def write_study(study: Study, title: str, notes: Mapping[str, Sequence[str]]) -> None:
    """Write every table and the report."""
    from geodelta.plot.report.meta import write_study_report

    for name in STUDY_TABLES:
        write_csv(getattr(study, name), study.folder / f"{name}.csv")
    write_meta_tables(study.folder, study.meta, study.bayesian)
    write_study_report(study, study.folder / REPORT, title=title, notes=notes)


def _summary(result: MetaAnalysis) -> pd.DataFrame:
    shares = {f"share_{name}": share for name, share in result.shares.items()}
    row: dict[str, Any] = {"stocks": len(result.slopes), **result.mean._asdict()}
    row |= {"sigma": result.design().sigma, **shares}
    if result.encounter:
        row |= {f"encounter_{name}": getattr(result.encounter, name) for name in ("estimate", "se", "p_value")}
    row |= {"supports": result.supports, "detectable_slope": result.detectable_slope, "method": result.method}
    for other in result.methods[1:].to_dict("records"):
        method = other.pop("method")
        row |= {f"{method}_{name}": value for name, value in other.items()}
    return pd.DataFrame([row])

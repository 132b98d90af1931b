"""The result of a study."""

import textwrap
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from geodelta._text import Readable
from geodelta.findings import Finding
from geodelta.meta import BayesianMetaAnalysis, MetaAnalysis


@dataclass(frozen=True, eq=False, repr=False)
class Study(Readable):
    """What ``run_study`` returns, and has written to ``folder``.

    ``stocks`` has a row for every stock, with its ``status``: converged, simplified, doubtful or failed. ``indices``
    has a row for each year of those that did not fail, and ``footprint`` for each year of each ecosystem. ``meta``
    leaves out doubtful stocks. It is None if no meta-analysis was possible, and ``warnings`` then says why.
    """

    stocks: pd.DataFrame
    indices: pd.DataFrame
    footprint: pd.DataFrame
    meta: MetaAnalysis | None
    bayesian: BayesianMetaAnalysis | None
    warnings: tuple[Finding, ...]
    folder: Path

    def __str__(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self.stocks["status"].value_counts().items())
        results = [str(part) for part in (self.meta, self.bayesian) if part is not None]
        warnings = [textwrap.fill(f"Warning: {warning}", 110) for warning in self.warnings]
        return "\n\n".join([f"Stocks: {counts}", *results, *warnings, f"The tables and report are in {self.folder}"])

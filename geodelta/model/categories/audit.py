"""The categories' indices over one domain, side by side, with the doubts that matter.

An age or a length class is part of one stock. As with a stratum, no error in it is worth an alarm if it holds a
negligible share of its year by both the model and the tows. Other categories, such as species, each matter.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from geodelta.data.relative import INDEX_UNIT, marked_index
from geodelta.findings import DOUBTFUL, WITHOUT_TOWS, Finding, joined, warnings_in
from geodelta.model.categories import findings
from geodelta.model.diagnostics.audit import Audit
from geodelta.model.diagnostics.checks import Checks
from geodelta.model.diagnostics.judgement import NEGLIGIBLE
from geodelta.model.fitting.split import SplitSolution
from geodelta.tables.categories import CATEGORY, Category, as_column, lower_bounds
from geodelta.tables.time import TIME

_ZERO_IF_ABSENT = ["biomass", "biomass_low", "biomass_high", "biomass_plugin"]
_OF_THE_CATEGORIES = "notes of the categories"


class SplitAudit:
    """``rows`` has the year, any stratum and the flag of each row that every category's index has.

    Arrays have a row for each of those, and a column a category.
    """

    def __init__(self, split: SplitSolution, audits: Mapping[Category, Audit]) -> None:
        self._split = split
        self.audits = audits
        lead = next(audits[label].index for label, each in split.solutions.items() if each is split.lead)
        lead = marked_index(lead, split.survey)
        self.rows = lead.filter(["stratum", TIME, "flag", INDEX_UNIT])
        self.rows["flag"] = lead["flag"].where(lead["flag"].isin(WITHOUT_TOWS), "ok")
        absent = self.rows.assign(
            flag=self.rows["flag"].replace("ok", "no_catch"), **dict.fromkeys(_ZERO_IF_ABSENT, 0.0)
        )
        self._kept = {label: each.index[TIME].isin(lead[TIME]).to_numpy() for label, each in audits.items()}
        own = {label: marked_index(each.index[self._kept[label]], split.survey) for label, each in audits.items()}
        self._indices = [own.get(label, absent.reindex(columns=lead.columns)) for label in split.labels.tolist()]
        self._warnings = warnings_in(findings.own_notes(split))

    def column(self, name: str) -> np.ndarray:
        """One of the index's, with 0 where it has no value."""
        return np.nan_to_num(np.column_stack([each[name] for each in self._indices]))

    @cached_property
    def index(self) -> pd.DataFrame:
        table = pd.concat(self._indices, ignore_index=True)
        table.insert(0, CATEGORY, as_column(self._split.labels, np.arange(len(self._indices)).repeat(len(self.rows))))
        if self._warnings:
            table["flag"] = table["flag"].mask(~table["flag"].isin(WITHOUT_TOWS) & (table["biomass"] > 0), DOUBTFUL)
        return table

    @cached_property
    def checks(self) -> Checks:
        """A warning that touches only rows that do not matter becomes a note."""
        found = {}
        for label, audit in self.audits.items():
            own = dict(audit.checks.findings)
            for name, rows in audit.doubted.items():
                if not (rows[self._kept[label]] & self._matters[:, self._split.labels.get_loc(label)]).any():
                    cause = f"{own[name].cause} That is under {NEGLIGIBLE:.0%} of the total."
                    own[name] = Finding(cause, "Its rows of the index are flagged, and the proportions stand.")
            found[label] = own
        merged = findings.merged_checks(self._split, found).findings
        return Checks({**merged, **({_OF_THE_CATEGORIES: joined(self._warnings)} if self._warnings else {})})

    @property
    def doubted(self) -> np.ndarray:
        """As in `Amounts`."""
        doubtful = np.full(self._shares.shape, bool(self._warnings))
        for label, audit in self.audits.items():
            for rows in audit.doubted.values():
                doubtful[:, self._split.labels.get_loc(label)] |= rows[self._kept[label]]
        return np.where(doubtful & self._matters, self._shares, 0)

    @cached_property
    def _shares(self) -> np.ndarray:
        biomass = self.column("biomass")
        totals = biomass.sum(axis=1, keepdims=True)
        by_model = np.divide(biomass, totals, out=np.zeros_like(biomass), where=totals > 0)
        return np.maximum(by_model, findings.shares_by_tows(self._split, self.rows[TIME]))

    @cached_property
    def _matters(self) -> np.ndarray:
        return self._shares > (0 if lower_bounds(self._split.labels) is None else NEGLIGIBLE)

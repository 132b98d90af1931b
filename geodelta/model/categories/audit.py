"""The categories' indices over one domain, side by side, with the doubts that matter.

An age or a length class is part of one stock. As with a stratum, no error in it is worth an alarm if it holds a
negligible share of its year by both the model and the tows. Other categories, such as species, each matter.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from geodelta.data.relative import INDEX_UNIT, marked_index
from geodelta.findings import DOUBTFUL, WITHOUT_TOWS, Finding
from geodelta.model.categories import findings
from geodelta.model.categories.solving import is_rare
from geodelta.model.diagnostics.audit import Audit
from geodelta.model.diagnostics.checks import Checks
from geodelta.model.diagnostics.judgement import NEGLIGIBLE, Judgement
from geodelta.model.fitting.split import SplitSolution
from geodelta.tables.categories import CATEGORY, Category, as_column, lower_bounds
from geodelta.tables.time import TIME

_ZERO_IF_ABSENT = ["biomass", "biomass_low", "biomass_high", "biomass_plugin"]
_WITHOUT_FIELDS = [*_ZERO_IF_ABSENT, "log_biomass_se"]  # the figures that do not depend on where a category is
_OF_THE_CATEGORIES = "notes of the categories"
_IN_STRATA = "rare categories in strata"
_ERRORS = "errors by category"


class SplitAudit:
    """``rows`` has the year, any stratum and the flag of each row that every category's index has.

    Arrays have a row for each of those, and a column a category. ``scatters`` are as in `findings.understated`.
    """

    def __init__(
        self, split: SplitSolution, audits: Mapping[Category, Audit], scatters: Mapping[Category, float] | None = None
    ) -> None:
        self.audits = audits
        self._split = split
        self._scatters = scatters
        lead = next(audits[label].index for label, each in split.solutions.items() if each is split.lead)
        lead = marked_index(lead, split.survey)
        self.rows = lead.filter(["stratum", TIME, "flag", INDEX_UNIT])
        self.rows["flag"] = lead["flag"].where(lead["flag"].isin(WITHOUT_TOWS), "ok")
        self._judged = {label: self._judgements(label) for label in audits}
        self._indices = [self._index_of(label).reindex(columns=lead.columns) for label in split.labels.tolist()]

    def column(self, name: str) -> np.ndarray:
        """One of the index's, with 0 where it has no value."""
        return np.nan_to_num(np.column_stack([each[name] for each in self._indices]))

    @cached_property
    def index(self) -> pd.DataFrame:
        table = pd.concat(self._indices, ignore_index=True)
        table.insert(0, CATEGORY, as_column(self._split.labels, np.arange(len(self._indices)).repeat(len(self.rows))))
        return table

    @cached_property
    def checks(self) -> Checks:
        """A warning that touches only rows that do not matter becomes a note."""
        found: dict[Category, dict[str, Finding]] = {label: {} for label in self._judged}
        for label, judgements in self._judged.items():
            matters = self._matters[:, self._split.labels.get_loc(label)]
            for name, (finding, rows) in judgements.items():
                found[label][name] = finding
                if np.any(rows) and not np.any(rows & matters):
                    cause = f"{finding.cause} That is under {NEGLIGIBLE:.0%} of the total."
                    found[label][name] = Finding(cause, "Its rows of the index are flagged, and the proportions stand.")
        checks = findings.merged_checks(self._split, found)
        if self._scatters is None:
            return checks
        return Checks({**checks.findings, _ERRORS: findings.understated(self._split, self._scatters)})

    @property
    def doubted(self) -> np.ndarray:
        """As in `Amounts`."""
        doubtful = np.column_stack([self._doubtful(label) for label in self._split.labels.tolist()])
        return np.where(doubtful & self._matters, self._shares, 0)

    def _judgements(self, label: Category) -> dict[str, Judgement]:
        """Those of a category's own audit, for these rows, and any that come from its having a simpler model."""
        audit = self.audits[label]
        kept = audit.index[TIME].isin(self.rows[TIME]).to_numpy()
        found = {name: Judgement(each) for name, each in audit.checks.findings.items()}
        found |= {name: Judgement(found[name].finding, rows[kept]) for name, rows in audit.doubted.items()}
        if label in self._split.simplified:
            stocked = audit.index["biomass"].to_numpy()[kept] > 0
            if not is_rare(self._split.solutions[label].layout):
                found[_OF_THE_CATEGORIES] = Judgement(findings.UNCONVERGED, stocked)
            if "stratum" in self.rows:
                found[_IN_STRATA] = Judgement(findings.EVENLY_SPREAD, stocked)
        return found

    def _doubtful(self, label: Category) -> np.ndarray:
        doubtful = np.zeros(len(self.rows), bool)
        for _, rows in self._judged.get(label, {}).values():
            doubtful |= rows
        return doubtful

    def _index_of(self, label: Category) -> pd.DataFrame:
        if label not in self.audits:
            return self.rows.assign(
                flag=self.rows["flag"].replace("ok", "no_catch"), **dict.fromkeys(_ZERO_IF_ABSENT, 0.0)
            )
        index = marked_index(self.audits[label].index, self._split.survey)
        index = index[index[TIME].isin(self.rows[TIME])]
        if label in self._split.simplified:
            index = index[[*self.rows, *_WITHOUT_FIELDS]]
        return index.assign(
            flag=index["flag"].mask(self._doubtful(label) & ~index["flag"].isin(WITHOUT_TOWS), DOUBTFUL)
        )

    @cached_property
    def _shares(self) -> np.ndarray:
        biomass = self.column("biomass")
        totals = biomass.sum(axis=1, keepdims=True)
        by_model = np.divide(biomass, totals, out=np.zeros_like(biomass), where=totals > 0)
        return np.maximum(by_model, findings.shares_by_tows(self._split, self.rows[TIME]))

    @cached_property
    def _matters(self) -> np.ndarray:
        return self._shares > (0 if lower_bounds(self._split.labels) is None else NEGLIGIBLE)

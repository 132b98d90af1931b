"""The index against the design-based one, over the ground that both cover."""

import numpy as np
import pandas as pd

from geodelta.data.located import labelled
from geodelta.model.diagnostics.cures import steadier
from geodelta.model.diagnostics.evidence import Evidence
from geodelta.model.diagnostics.judgement import NEGLIGIBLE, Judgement, between, doubted, passed, share_of_year
from geodelta.model.families.base import BIOMASS
from geodelta.model.prediction.index import LEAST_CORRECTION
from geodelta.tables.rows import name_rows
from geodelta.tables.time import TIME

FAR = np.log(3)  # whatever their errors, two totals this far apart cannot both be used
_APART = np.log(2)  # for one year, if that is also beyond their errors
OFF_SCALE = np.log(1.5)  # for all years together, if that is also beyond their errors
_ERRORS = 3.5  # standard errors: chance gives this in under one of 50 series of 40 years
_MAIN = 0.2  # of a year's total: a smaller stratum has too few catches to be judged without its errors
_ENOUGH_TOWS = 30  # and so has a year with fewer tows than this
_UNEVEN = np.log(1.5)  # between the plain mean and that of nearest tows: beyond it, the tows favour some ground
_ONE_TOW = 0.5  # of the design-based estimate


class Agreement:
    """Some row of the evidence must have tows. A gap is the log of the model's biomass over the tows'."""

    def __init__(self, evidence: Evidence) -> None:
        rows = evidence.rows
        even = abs(np.log(rows["plain"] / rows["nearest"]).median()) < _UNEVEN
        self._evidence = evidence
        self._kind = "stratified" if evidence.design.strata or even else "nearest"
        sound = rows["shared_corrected"] >= LEAST_CORRECTION * rows["shared_plugin"]
        self._model = rows["shared_corrected"].where(sound, rows["shared_plugin"])
        yearly = rows[self._kind].groupby(rows[TIME]).transform("sum")
        self._design = rows[self._kind].where(yearly > 0)
        floor = NEGLIGIBLE * yearly
        self._gap = np.log(np.maximum(self._model, floor) / np.maximum(self._design, floor))
        few_catches = 1 / rows["catches"].clip(1)  # which understate their own variance
        self._variance = rows["log_biomass_se"] ** 2 + rows[f"{self._kind}_se"].fillna(1) ** 2 + few_catches

    def judgement(self) -> Judgement | None:
        compared = self._gap.notna()
        if not compared.any():
            return None
        off = self.off_scale()
        stray = self._stray()
        seemingly = self._seemingly_far() & ~off & ~stray
        bad = off | stray | seemingly
        against = f"times the design-based one{self._method()}, on the ground that both cover"
        if not bad.any():
            return passed(f"The index is {self._ratios(compared)} {against}.")
        cause = f"In {self._evidence.where(bad)}, the index is {self._ratios(bad)} {against}."
        if seemingly.any():
            cause += f" In {self._evidence.where(seemingly)}, design_index over the whole domain is over 3 times off."
        return doubted(bad, cause, self._advice(bad & ~off))

    def off_scale(self, limit: float = OFF_SCALE) -> pd.Series:
        """The rows of any stratum whose whole series is off, both in a typical year and in its total."""
        rows = self._evidence.rows
        columns = {"gap": self._gap, "variance": self._variance, "model": self._model, "design": self._design}
        off = pd.Series(False, rows.index)
        for _, own in pd.DataFrame(columns).groupby(rows.get("stratum", np.zeros(len(rows))), observed=True):
            both = own.dropna()
            typical = both["gap"].mean()
            total = np.log(both["model"].sum() / both["design"].sum())
            beyond_errors = both["gap"].sum() ** 2 > _ERRORS**2 * both["variance"].sum()
            off[own.index] = abs(typical) > limit and total * np.sign(typical) > limit and beyond_errors
        return off

    def _stray(self) -> pd.Series:
        """Single years that are too far from the tows, for their errors or for any errors."""
        apart = (self._gap.abs() > _APART) & (self._gap**2 > _ERRORS**2 * self._variance)
        return apart | ((self._gap.abs() > FAR) & self._well_towed())

    def _seemingly_far(self) -> pd.Series:
        """Years that are far from what `design_index` gives, if the closer comparison does not clear them."""
        rows = self._evidence.rows
        layout = self._evidence.solution.layout
        if layout.survey.weights is not None or layout.family.measures != BIOMASS:  # design_index is another quantity
            return pd.Series(False, rows.index)
        gaps = np.log(rows[["whole_stratified", "whole_plain"]].div(rows["biomass"], axis=0)).abs().max(axis=1)
        return (gaps > FAR) & (self._gap.abs() > OFF_SCALE) & self._well_towed() & (self._kind == "stratified")

    def _well_towed(self) -> pd.Series:
        rows = self._evidence.rows
        main = np.maximum(share_of_year(rows, self._model), share_of_year(rows, self._design)) > _MAIN
        return main & (rows["tows"] >= _ENOUGH_TOWS)

    def _method(self) -> str:
        if self._kind == "nearest":
            return " (from each cell's nearest tow, as the tows are uneven)"
        strata = self._evidence.design.strata
        ways = [f"stratified by {strata!r}"] if strata else []
        if self._evidence.solution.layout.survey.weights is not None:
            ways.append("with the tows' weights")
        return f" ({', '.join(ways)})" if ways else ""

    def _ratios(self, marked: pd.Series) -> str:
        ratios = (self._model / self._design)[marked]
        return between(ratios.where(np.isfinite(ratios), np.exp(self._gap[marked])))

    def _advice(self, single_years: pd.Series) -> str:
        evidence = self._evidence
        rows = evidence.rows
        refit = steadier(evidence.solution.layout)
        lone = rows[single_years & (self._gap < 0) & (rows["top_tow_share"] > _ONE_TOW)]
        if lone.empty or evidence.solution.layout.family.measures != BIOMASS:
            return refit
        tows = labelled(evidence.solution.layout.survey)["catch"].iloc[lone["top_tow"].astype(int)]
        return f"One catch is most of the design-based figure: check {name_rows(tows.index, tows)}. {refit}"

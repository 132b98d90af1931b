"""One model under several families: which the catches support, and how far the index depends on the choice."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from geodelta._checks import expect
from geodelta.data import Domain, Survey
from geodelta.errors import ConvergenceError, GeodeltaError, InputError, gathered_doubts, warn
from geodelta.findings import Finding, joined
from geodelta.mesh import Mesh
from geodelta.model.comparison.aic import compare
from geodelta.model.comparison.shifts import shifts, stacked
from geodelta.model.comparison.verdict import verdict
from geodelta.model.families import FAMILIES
from geodelta.model.families.base import AMOUNTS, COUNTS, PRESENCE
from geodelta.model.fit import Fit
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.outlook import read_outlook
from geodelta.model.model import Model
from geodelta.model.prediction.places import over_domain
from geodelta.model.spec import Spec, by_part
from geodelta.tables.units import COUNT

_SHIFTS = ["scale", "largest_shift", "largest_trend_shift"]
_COLUMNS = ["family", "kind", "status", "nll", "parameters", "aic", "delta_aic", "weight", *_SHIFTS, "finding"]
_PRINTED = ["family", "kind", "status", "delta_aic", "weight", *_SHIFTS]


@dataclass(frozen=True)
class FamilyComparison:
    """`table` has a row a family, `indices` their indices, and `fits` their fits by name. `verdict` sums them up.

    AIC ranks each `kind` of likelihood by itself: "continuous", "counts" or "presence". The first row is the best
    family of the kind that suits the catches. `scale` is the mean ratio of the biomass to that family's.
    `largest_shift` is the largest difference in any year, in that family's standard errors, and `largest_trend_shift`
    is the same once the scale is taken out.

    `status` is "ok", "warning" if the family's index may be wrong, or "failed" if it has none. `finding` says why.
    """

    table: pd.DataFrame
    indices: pd.DataFrame
    fits: dict[str, Fit]
    verdict: Finding

    def __repr__(self) -> str:
        table = self.table[_PRINTED]
        if table["kind"].nunique() == 1:
            table = table.drop(columns="kind")
        lines = [table.to_string(index=False, float_format="{:,.2f}".format, na_rep="–")]
        for finding, rows in self.table[self.table["status"] != "ok"].groupby("finding", sort=False):
            text = f"{', '.join(rows['family'])}: {finding}"
            lines.append(textwrap.fill(text, 100, initial_indent="- ", subsequent_indent="  "))
        heading = "WARNING: " if self.verdict.level == "warning" else ""
        return "\n".join([*lines, "", textwrap.fill(heading + self.verdict, 100)])


def compare_families(
    model: Model,
    survey: Survey,
    mesh: Mesh,
    domain: Domain,
    *,
    families: Sequence[str] | None = None,
    until: int | str | None = None,
    yearly: pd.DataFrame | None = None,
    threads: int | None = None,
) -> FamilyComparison:
    """Fit the model under several families, rank them by AIC, and measure how far the index moves. Print the result.

    `families` defaults to the model's own and those that suit the catches: the families for counts if they are whole
    numbers and not in a unit of weight, and otherwise the continuous ones. A family that fails, or that the model's
    settings do not suit, has a row that says why. `until`, `yearly` and `threads` are as in `Model.fit`.

    A `DoubtWarning` says if families that AIC can hardly tell apart give different indices, or if the best one's
    index may be wrong.
    """
    expect(model, Spec)
    expect(domain, Domain)
    tows, outlook = read_outlook(model, survey, until, yearly)
    next(over_domain(Layout(model, tows, mesh, outlook=outlook), domain))  # faults that no other family would cure
    if any("dispersion" in held for held in by_part(model, "fixed")):
        raise InputError("The dispersion means something else in each family, so take it out of fixed to compare them.")
    suited = _suited_kind(survey)
    names = _usual(model, suited) if families is None else _named(families)
    fits: dict[str, Fit] = {}
    indices = {}
    findings = {}
    errors: list[GeodeltaError] = []
    for name in names:
        try:
            with gathered_doubts():  # the table has them
                own = _with_family(model, name)
                start = _nearest(fits, name)
                fits[name] = own.fit(
                    survey, mesh, domain=domain, until=until, yearly=yearly, start=start, threads=threads
                )
                indices[name] = fits[name].index()
            doubts = fits[name].check().doubts
            findings[name] = joined(doubts.values()) if doubts else Finding("", level="ok")
        except (InputError, ConvergenceError) as error:
            findings[name] = error.finding
            errors.append(error)
    if not indices:
        raise type(errors[0])(errors[0].finding.after(f"No family gave a result. For {names[0]}:"))
    table = _table(findings, fits, indices, suited)
    result = verdict(table, findings)
    if result.level == "warning":
        warn(result)
    ranked = {name: indices[name] for name in table["family"] if name in indices}
    return FamilyComparison(table, stacked(ranked, "family"), fits, result)


def _nearest(fits: dict[str, Fit], name: str) -> Fit | None:
    """The best fit so far whose predictors mean what this family's do."""
    own = FAMILIES[name]
    alike = [
        fit for other, fit in fits.items() if (FAMILIES[other].parts, FAMILIES[other].links) == (own.parts, own.links)
    ]
    return min((fit for fit in alike if fit.converged), key=lambda fit: fit.aic, default=None)


def _suited_kind(survey: Survey) -> str:
    whole = COUNTS.holds(survey.frame["catch"].to_numpy()).all()
    return COUNTS.kind if whole and survey.catch_unit in (None, COUNT) else AMOUNTS.kind


def _usual(model: Model, suited: str) -> list[str]:
    if FAMILIES[model.family].support == PRESENCE:
        raise InputError(
            f"{model.family} is the only family for presence, so there is none to compare it with. To compare those "
            "for the size of catches, give a model with one of them, or list the families."
        )
    others = [name for name, family in FAMILIES.items() if family.support.kind == suited]
    return list(dict.fromkeys([model.family, *others]))


def _named(families: Sequence[str]) -> list[str]:
    given = families if isinstance(families, Iterable) and not isinstance(families, str) else []
    names = list(dict.fromkeys(Spec(name).family for name in given))
    if len(names) < 2:
        raise InputError(f"families={families!r} must list at least two families, such as ['delta_gamma', 'tweedie'].")
    return names


def _with_family(model: Model, name: str) -> Model:
    try:
        return replace(model, family=name)
    except InputError as error:
        raise InputError(Finding(str(error), "To compare it too, give both parts the same settings.")) from error


def _table(
    findings: dict[str, Finding], fits: dict[str, Fit], indices: dict[str, pd.DataFrame], suited: str
) -> pd.DataFrame:
    kinds = {name: FAMILIES[name].support.kind for name in findings}
    rows = []
    for kind in dict.fromkeys([suited, COUNTS.kind, AMOUNTS.kind, PRESENCE.kind]):
        if own := {name: fits[name] for name in indices if kinds[name] == kind}:
            rows += compare(own).rename(columns={"model": "family"}).to_dict("records")
    best = rows[0]["family"]
    for row in rows:
        if FAMILIES[row["family"]].measures == FAMILIES[best].measures:
            row |= shifts(indices[row["family"]], indices[best])
    rows += [{"family": name} for name in findings if name not in indices]
    for row in rows:
        finding = findings[row["family"]]
        row |= {"kind": kinds[row["family"]], "status": finding.level, "finding": str(finding)}
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"parameters": "Int64"})

"""The options that ask for more than the index: strata, range edges, and diagnostics that need further fits."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import geodelta as gd
from geodelta._files import write_csv
from geodelta._text import as_flag, counted
from geodelta.cli._folder import File
from geodelta.cli._groups import in_panel, items, numbers
from geodelta.errors import GeodeltaError, InputError
from geodelta.findings import Finding, Notes
from geodelta.plot.report.results import Results

if TYPE_CHECKING:
    import pandas as pd

_more = in_panel("More results")


@dataclass
class Extras:
    strata: Annotated[
        str | None, _more("An index for each: a column of the grid, or polygons.", metavar="COLUMN|FILE")
    ] = None
    design_strata: Annotated[
        str | None,
        _more("For the design-based index. Default: the grid's 'stratum'; 'none' for none.", metavar="COLUMN|FILE"),
    ] = None
    range_edges: Annotated[str | None, _more("Along x, y, lon, lat or columns of the grid.", metavar="AXES")] = None
    covariance: Annotated[bool, _more("The covariance of log biomass between years.", "--covariance")] = False
    cross_validate: Annotated[int | None, _more("Refit with blocks of tows held out.", metavar="FOLDS", min=1)] = None
    ahead: Annotated[
        int | None, _more("Cross-validate by forecasting the last years, from so many before.", metavar="STEPS", min=1)
    ] = None
    knot_sensitivity: Annotated[str | None, _more("Refit with other numbers of knots.", metavar="N,N,…")] = None
    compare_families: Annotated[
        str | None, _more("Refit with these families, or 'all' that suit, and rank them.", metavar="NAMES|all")
    ] = None

    def prepare(self, model: "gd.Model", survey: "gd.Survey", domain: "gd.Domain") -> dict[str, Any]:
        """Check these options, and work out the parts of the results that need no fit."""
        from geodelta.data.relative import presences
        from geodelta.model.categories.solving import total_of
        from geodelta.model.families import FAMILIES
        from geodelta.model.families.base import OCCUPIED
        from geodelta.tables.columns import find_column

        if survey.catches is not None:
            self._check_for_categories(FAMILIES[model.family].measures == OCCUPIED)
        self._check_folds(model, survey)
        for axis in set(items(self.range_edges)) - {"x", "y", "lon", "lat"}:
            find_column(domain.frame, axis, source=domain.source)
        for name in self._families() or ():
            gd.Model(name)
        for count in self._knots():
            gd.Mesh.from_kmeans(survey, count, domain=domain)
        modelled = presences(survey) if FAMILIES[model.family].measures == OCCUPIED else survey
        design, note = self._design(modelled, domain)
        if design is not None and survey.weights is not None:
            note = Finding(f"{note} It does not use the tows' weights.")
        prepared = {"strata": _strata(self.strata, domain), "design": design, "notes": Notes([note])}
        if survey.catches is not None:
            prepared["design_total"] = self._design(total_of(survey), domain)[0]
        return prepared

    def _check_for_categories(self, of_presence: bool) -> None:
        if of_presence:
            raise InputError("A model of presence has no amounts to take proportions of. Use another --family.")
        for name in ("cross_validate", "knot_sensitivity", "compare_families"):
            if getattr(self, name):
                raise InputError(
                    f"{as_flag(name)} is for one category at a time. Leave it out, or choose one with --where in "
                    "place of --category."
                )

    def _check_folds(self, model: "gd.Model", survey: "gd.Survey") -> None:
        from geodelta.model.diagnostics.folds import in_time

        if self.ahead and not self.cross_validate:
            raise InputError("--ahead is a way to cross-validate. Add --cross-validate with the number of last years.")
        if self.ahead and self.cross_validate:
            in_time(model, survey, self.cross_validate, None, self.ahead)
        elif self.cross_validate == 1:
            raise typer.BadParameter("blocks of tows need at least 2 folds.", param_hint="--cross-validate")

    def _knots(self) -> list[int]:
        return numbers(self.knot_sensitivity, int, "--knot-sensitivity", "100,200,400")

    def _families(self) -> list[str] | None:
        names = items(self.compare_families)
        return None if names in ([], ["all"]) else names

    def _design(self, survey: "gd.Survey", domain: "gd.Domain") -> tuple["pd.DataFrame | None", Finding]:
        """The design-based index, and a note on how it was made. Unless it was asked for, it may be left out."""
        from geodelta.data.design import ground_in_no_stratum, unsampled_ground, usual_strata
        from geodelta.tables.time import TIME

        name = self.design_strata or usual_strata(domain) or "none"
        try:
            strata = None if name == "none" else _strata(name, domain)
            design = gd.design_index(survey, domain, strata=strata)
        except InputError as error:
            if self.design_strata:
                raise
            return None, error.finding.after("There is no design-based index.", "note")
        if name == "none":
            cause = "The design-based index has no strata, so it takes the tows for a simple random sample."
            return design, Finding(cause)
        left_out = [*unsampled_ground(survey, domain, strata), *ground_in_no_stratum(domain, strata)]
        if tows := design.drop_duplicates(TIME)["tows_left_out"].sum():
            left_out.append(Finding(f"It leaves out {counted(tows, 'tow')} outside the strata."))
        return design, Finding(" ".join([f"The design-based index is stratified by {name!r}.", *left_out]))

    def write(self, results: Results, out: Path, placing: dict[str, Any], threads: int | None) -> Notes:
        """Add what was asked for to the results and the folder. Returns why any of it could not be done.

        ``placing`` has the options that the mesh was made with.
        """
        steps = [
            (self.strata, File.BY_STRATUM, lambda: results.by_stratum),
            (self.strata and results.is_split, File.COMPOSITION_BY_STRATUM, lambda: self._shares_by_stratum(results)),
            (self.covariance, File.COVARIANCE, lambda: results.fit.index_covariance(results.domain).reset_index()),
            (self.range_edges, File.RANGE_EDGES, lambda: self._edges(results)),
            (self.cross_validate, File.CROSS_VALIDATION, lambda: self._held_out(results, placing["seed"], threads)),
            (self.knot_sensitivity, File.KNOT_SENSITIVITY, lambda: self._other_meshes(results, placing, threads)),
            (self.compare_families, File.FAMILIES, lambda: self._other_families(results, threads)),
        ]
        failures = Notes()
        for asked, name, table in steps:
            try:
                if asked:
                    write_csv(table(), out / name)
            except GeodeltaError as error:
                failures.append(error.finding.after(f"There is no {name}."))
        if results.families is not None:
            write_csv(results.families.indices, out / File.BY_FAMILY)
        results.notes += failures
        return failures

    def _shares_by_stratum(self, results: Results) -> "pd.DataFrame":
        return results.fit.composition(results.domain, strata=results.strata)

    def _edges(self, results: Results) -> "pd.DataFrame":
        results.range_edges = results.fit.range_edges(results.domain, axes=items(self.range_edges))
        return results.range_edges

    def _held_out(self, results: Results, seed: int, threads: int | None) -> "pd.DataFrame":
        fit = results.fit
        folds = self.cross_validate or 0
        scores = gd.cross_validate(
            fit.model, fit.survey, fit.mesh, folds=folds, ahead=self.ahead, seed=seed, threads=threads
        )
        print(f"\n{scores}")
        results.cross_validation = scores.table
        results.ahead = self.ahead
        return scores.tows

    def _other_meshes(self, results: Results, placing: dict[str, Any], threads: int | None) -> "pd.DataFrame":
        fit = results.fit
        if fit.mesh.barrier is not None and placing["barrier"] is None:
            raise InputError(
                "Other meshes need the land of the saved one's barrier. Give --barrier in place of --mesh."
            )
        options = {name: placing[name] for name in ("seed", "barrier", "barrier_range")}
        knots = self._knots()
        if len(set(knots)) < 2:
            knots.append(len(fit.mesh.knots))
        shifts = gd.knot_sensitivity(fit.model, fit.survey, results.domain, knots=knots, threads=threads, **options)
        print(f"\nThe index on each mesh, against the finest\n{shifts}")
        results.knot_sensitivity = shifts.table
        return shifts.indices

    def _other_families(self, results: Results, threads: int | None) -> "pd.DataFrame":
        fit = results.fit
        named = self._families()
        families = named and [fit.model.family, *named]
        results.families = gd.compare_families(
            fit.model, fit.survey, fit.mesh, results.domain, families=families, threads=threads
        )
        print(f"\nThe same model in other families\n{results.families}")
        return results.families.table


def _strata(given: str | None, domain: "gd.Domain") -> Any:
    """A column's name as it is, or a file's polygons, once the domain has accepted them."""
    if given is None:
        return None
    strata: Any = given
    if given not in domain.frame and (Path(given).suffix or Path(given).is_file()):
        strata = gd.io.read_table(given)
        if not hasattr(strata, "geom_type"):
            raise InputError(f"{given} holds no polygons. Strata are a column of the grid, or a GIS file of polygons.")
    domain.strata(strata)
    return strata

"""The steps of the main job, which ``geodelta fit`` and ``geodelta demo`` share. Import it only when one runs."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import geodelta as gd
from geodelta._files import write_csv
from geodelta._text import KM2_OCCUPIED, number
from geodelta.cli._folder import FIGURES, File, set_aside
from geodelta.cli._process import free_garbage, importing
from geodelta.data.relative import INDEX_UNIT
from geodelta.model.categories.fit import as_fit, as_start
from geodelta.model.categories.solving import check_shared_has_categories, refined_split, solve_split, total_of
from geodelta.model.diagnostics.refinement import refined
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.outlook import AS_SURVEYED, Outlook
from geodelta.model.fitting.solution import solve
from geodelta.model.prediction.places import over_domain
from geodelta.plot.report.results import MapChoices, Results
from geodelta.tables.time import TIME

_MOST_COLUMNS = 20  # of a printed table: the file has the rest


def say(heading: str, notes: Iterable[str] = ()) -> None:
    """Print a line, and notes under it."""
    lines = [textwrap.fill(note, 100, initial_indent="  ", subsequent_indent="    ") for note in notes]
    print("\n".join([heading, *lines]), flush=True)


def describe(read: gd.Survey | gd.Domain) -> None:
    """Print what was read, and how."""
    say(str(read).strip("<>"), read.notes)


def earlier_fit(path: Path, survey: gd.Survey) -> Any:
    """A saved fit, or that in a folder of results, as the start of a fit to the survey."""
    return as_start(gd.load(path / File.FIT if path.is_dir() else path), survey)


def fitted(
    model: gd.Model,
    survey: gd.Survey,
    mesh: gd.Mesh,
    domain: gd.Domain,
    outlook: Outlook = AS_SURVEYED,
    threads: int | None = None,
    start: Any = None,
) -> gd.Fit:
    """Fit, but only once it is sure that the domain has the covariates and lies on the mesh."""
    check_shared_has_categories(model, survey)
    layout = Layout(model, total_of(survey), mesh, outlook=outlook)
    next(over_domain(layout, domain))
    say(f"Fitting {model.family} on {len(mesh.knots):,} knots ({len(mesh.vertices):,} vertices)…")
    if survey.catches is None:
        return gd.Fit(solve(layout, start=start, progress=None, threads=threads))
    split = solve_split(model, survey, mesh, outlook=outlook, start=start, progress=None, threads=threads)
    return as_fit(split, threads=threads)


def fitted_on_enough_knots(model: gd.Model, survey: gd.Survey, domain: gd.Domain, **options: Any) -> gd.Fit:
    check_shared_has_categories(model, survey)
    say(f"Fitting {model.family} on more and more knots, until the index settles…")
    refine = refined if survey.catches is None else refined_split
    return as_fit(refine(model, survey, domain, progress=None, **options), threads=options.get("threads"))


def write_tables(results: Results, out: Path) -> None:
    """Start the folder afresh with the mesh. If the fit converged, write its index, then the rest, and a summary."""
    fit = results.fit
    set_aside(out)
    fit.mesh.save(out / File.MESH)
    if not fit.converged:
        return
    write_csv(results.index, out / File.INDEX)
    fit.save(out / File.FIT, domain=results.domain)
    write_csv(results.assessment, out / File.ASSESSMENT)
    if results.is_split:
        write_csv(results.composition, out / File.COMPOSITION)
    write_csv(fit.parameters, out / File.PARAMETERS)
    write_csv(results.checks, out / File.CHECKS)
    if results.design is not None:
        write_csv(results.design, out / File.DESIGN)
    say(f"\n{fit}\n\n{_composition_text(results) if results.is_split else _index_text(results)}")
    notes = results.checks[results.checks["status"] == "note"]
    if len(notes):
        say("\nFor information:", [f"{row.finding} {row.advice}" for row in notes.itertuples()])


def say_verdict(results: Results) -> None:
    """A command's last lines: each reason why the results may be wrong, or else that there is none."""
    if not results.doubts:
        say("\nAll checks passed.")
        return
    say("\nChecks that need attention:", [f"{name.capitalize()}: {each}" for name, each in results.doubts.items()])
    say(f"WARNING: {results.warning}")


def _index_text(results: Results) -> str:
    index = results.index
    total = f"biomass ({results.unit})" if results.unit else "biomass"
    total = "area occupied (km²)" if results.unit == KM2_OCCUPIED else total
    names = {"biomass": "relative index" if results.relative else total, "biomass_low": "95% low"}
    names |= {"biomass_high": "95% high", "effective_area_corrected": "effective area (km²)"}
    names |= {"effective_area_low": "area low", "effective_area_high": "area high"}
    table = index[[TIME, *names]].rename(columns=names)
    if results.truth is not None:
        table.insert(1, "true biomass", results.truth["biomass"])
        table.insert(5, "true area", results.truth["effective_area"])
    if (index["flag"] != "ok").any():
        table["flag"] = index["flag"].replace("ok", "")
    return table.to_string(index=False, float_format=number, na_rep="–", col_space=dict.fromkeys(table.columns[1:], 11))


def _composition_text(results: Results) -> str:
    table = results.assessment.drop(columns=INDEX_UNIT, errors="ignore").rename(columns={"effective_n": "n"})
    shares = [name for name in table if name.startswith("p_")]
    table[shares] = table[shares].map(lambda share: f"{100 * share:.1f}")
    if "flag" in table:
        table["flag"] = table["flag"].replace("ok", "")
    headings = {name: name.removeprefix("p_") for name in shares}
    text = table.rename(columns=headings).to_string(index=False, float_format=number, max_cols=_MOST_COLUMNS)
    return f"The total, its effective sample size, and the per cent of each {results.category_name}\n{text}"


def write_report(
    results: Results, out: Path, choices: MapChoices, command: str, files: Sequence[Path] = (), title: str | None = None
) -> None:
    """Draw every picture once, for its own file and for the report."""
    free_garbage()  # the fit's, which would otherwise be kept for good along with the libraries
    with importing():
        from geodelta.plot import style
        from geodelta.plot.report.fit import render
        from geodelta.plot.report.gallery import pictures
        from geodelta.plot.report.html import embedded

    gallery = pictures(results, choices)
    drawn = {}
    for name, draw in gallery.items():
        image = style.rendered(draw())
        style.write_png(image, out / FIGURES / f"{name}.png")
        drawn[name] = embedded(image)
        free_garbage()
    render(results, gallery, out / File.REPORT, title=title, drawn=drawn, command=command, files=files)

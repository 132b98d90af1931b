"""The steps of the main job, which ``geodelta fit`` and ``geodelta demo`` share."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from geodelta._files import write_csv
from geodelta.cli import _folder
from geodelta.cli._drawing import save_pictures

if TYPE_CHECKING:
    from geodelta.data import Domain, Survey
    from geodelta.mesh import Mesh
    from geodelta.model import Fit, Model
    from geodelta.plot.land import Land
    from geodelta.plot.report.results import Results


def say(heading: str, notes: Iterable[str] = ()) -> None:
    """Print a line, and notes under it."""
    lines = [textwrap.fill(note, 100, initial_indent="  ", subsequent_indent="    ") for note in notes]
    print("\n".join([heading, *lines]), flush=True)


def fitted(model: "Model", survey: "Survey", mesh: "Mesh", domain: "Domain", threads: int | None = None) -> "Fit":
    """Fit, but only once it is sure that the domain has the covariates and lies on the mesh."""
    from geodelta.model.fitting.layout import Layout
    from geodelta.model.prediction.places import over_domain

    next(over_domain(Layout(model, survey, mesh), domain))
    say(f"Fitting {model.family} on {len(mesh.knots):,} knots ({len(mesh.vertices):,} vertices)…")
    return model.fit(survey, mesh, threads=threads)


def write_tables(results: "Results", out: Path) -> None:
    """Write the index first, then the rest of what every converged fit leaves, and print a summary."""
    from geodelta.model.prediction.index import for_assessment

    fit = results.fit
    write_csv(results.index, out / _folder.INDEX)
    fit.save(out / _folder.FIT, domain=results.domain)
    write_csv(for_assessment(results.index), out / "assessment.csv")
    write_csv(fit.parameters, out / "parameters.csv")
    if results.design is not None:
        write_csv(results.design, out / "design_index.csv")
    say(f"\n{fit}\n\n{_index_text(results)}\n")
    checks = fit.check().table
    concerns = checks[checks["status"] != "ok"]
    verdict = (
        f"Checks that need attention ({len(concerns)} of {len(checks)}):" if len(concerns) else "All checks passed."
    )
    say(verdict, (f"{row.check.capitalize()}: {row.finding} {row.advice}" for row in concerns.itertuples()))


def _index_text(results: "Results") -> str:
    from geodelta._text import number

    index = results.index
    names = {"biomass": f"biomass ({results.unit})" if results.unit else "biomass", "biomass_low": "95% low"}
    names |= {"biomass_high": "95% high", "effective_area_corrected": "effective area (km²)"}
    table = index[["year", *names]].rename(columns=names)
    if results.truth is not None:
        table.insert(1, "true biomass", results.truth["biomass"])
        table.insert(5, "true area", results.truth["effective_area"])
    if (index["flag"] != "ok").any():
        table["flag"] = index["flag"].replace("ok", "")
    return table.to_string(index=False, float_format=number, na_rep="–", col_space=dict.fromkeys(table.columns[1:], 13))


def write_report(
    results: "Results", out: Path, land: "Land", command: str, files: Sequence[Path] = (), title: str | None = None
) -> None:
    """Draw every picture once, for its own file and for the report."""
    from geodelta.plot.report.fit import render
    from geodelta.plot.report.gallery import MapChoices, pictures

    gallery = pictures(results, MapChoices(land))
    drawn = save_pictures(gallery, out / _folder.FIGURES)
    render(results, gallery, out / _folder.REPORT, title=title, drawn=drawn, command=command, files=files)

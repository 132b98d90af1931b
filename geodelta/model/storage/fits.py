"""A fit as a document: its inputs, what its effects learnt from them, and its estimates by name.

All else is rebuilt from those, and checked against the stored likelihood.
"""

import io
import zipfile
import zlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geodelta import __version__
from geodelta._files import PathLike
from geodelta.data import Domain, Survey
from geodelta.data.stored import cell_outlines, crs_as_written, restore_domain, restore_survey
from geodelta.data.survey import split_catches
from geodelta.errors import GeodeltaError, InputError
from geodelta.findings import Notes
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.optimise import Estimate
from geodelta.laplace.posterior import Posterior
from geodelta.mesh import Mesh
from geodelta.model.fitting import assembly
from geodelta.model.fitting.estimable import estimable
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.outlook import Outlook
from geodelta.model.fitting.solution import Solution, one_blas_thread
from geodelta.model.fitting.split import SplitSolution, is_large
from geodelta.model.spec import Spec
from geodelta.model.storage.archive import header, unpacked, zipped
from geodelta.tables.categories import as_index

_FORMAT = "geodelta-fit"
_VERSION = 4
_DRIFT = 1e-3  # in the negative log-likelihood: more than another machine's rounding, so the file was altered
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, OSError)
_INCONSISTENT = (LookupError, ValueError, TypeError, ArithmeticError, RuntimeError)


Solved = Solution | SplitSolution


def encode(solved: Solved, domain: Domain | None) -> bytes:
    layout = solved.layout if isinstance(solved, Solution) else solved.lead.layout
    survey = layout.survey if isinstance(solved, Solution) else solved.survey
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "written_by": f"geodelta {__version__}",
        "survey": _described(survey) | {"catch_unit": survey.catch_unit, "effort_unit": survey.effort_unit},
        "tows": survey.frame,
        "mesh": {name: value for name, value in layout.mesh.record().items() if value is not None},
        "outlook": layout.outlook._asdict(),
        **(_estimates(solved) if isinstance(solved, Solution) else _of_categories(solved)),
    }
    if domain is not None:
        document["domain"] = _described(domain) | {"written_crs": crs_as_written(domain).srs}
        document["cells"] = domain.frame
        if (outlines := cell_outlines(domain)) is not None:
            document["outlines"] = pd.DataFrame({"wkb": [each.wkb for each in outlines]})
    return zipped(document)


def _estimates(solution: Solution) -> dict[str, Any]:
    estimate = solution.posterior.estimate
    return {
        "model": asdict(solution.layout.spec),
        "memory": solution.layout.memory,
        "parameters": [[each.owner, each.name, each.role] for each in estimate.parameters],
        **{name: np.asarray(getattr(estimate, name)) for name in ("theta", "covariance", "gradient", "value")},
        "steps": estimate.steps,
        "failure": estimate.failure,
        "effects": [[term.scale.owner, term.scale.name, mode] for term, mode in solution.posterior.modes.items()],
    }


def _of_categories(split: SplitSolution) -> dict[str, Any]:
    labels = split.labels.tolist()
    return {
        "model": asdict(split.spec),
        "failure": split.failure,
        "categories": {"name": split.labels.name, "labels": labels, "notes": split.notes},
        "catches": split_catches(split.survey).to_numpy(),
        "fits": [_estimates(split.solutions[label]) if label in split.solutions else None for label in labels],
    }


def decode(file: PathLike | io.BytesIO, model_type: type[Spec]) -> tuple[Solved, Domain | None]:
    with zipfile.ZipFile(file) as archive:
        written = header(archive)
        if written["format"] != _FORMAT:
            raise ValueError(f"its format is {written['format']!r}")
        if written["version"] > _VERSION:
            raise InputError(
                f"it is in format version {written['version']}, which is newer than geodelta {__version__} reads "
                f"(up to {_VERSION}). Upgrade geodelta."
            )
        if written["version"] == 1:
            written = _from_version_1(written, archive.namelist())
        document = unpacked(written, archive)
    survey = restore_survey(document["tows"], **document["survey"])
    mesh = Mesh(**document["mesh"])
    outlook = Outlook(**document.get("outlook", {}))  # versions before 3 have none

    def solution(own: dict[str, Any], tows: Survey) -> Solution:
        return _solution(own, Layout(model_type(**own["model"]), tows, mesh, own["memory"], outlook))

    if "categories" not in document:
        return solution(document, survey), _domain(document)
    about = document["categories"]
    catches = pd.DataFrame(document["catches"], columns=as_index(about["labels"], about["name"]))
    each = zip(about["labels"], document["fits"], strict=True)
    solutions = {}
    for label, own in each:
        if own:
            solutions[label] = solution(own, survey.with_catch(catches[label]))
            if is_large(solutions[label].layout, len(catches.columns)):
                solutions[label].posterior.release()
    spec = model_type(**document["model"])
    notes = tuple(Notes(about["notes"]))
    return SplitSolution(spec, survey.with_catch(catches), solutions, document["failure"], notes), _domain(document)


def read(path: PathLike, model_type: type[Spec]) -> tuple[Solved, Domain | None]:
    if not Path(str(path)).is_file():
        raise InputError(f"There is no file {path}. Give the file that fit.save or geodelta fit wrote.")
    try:
        return decode(path, model_type)
    except GeodeltaError as error:
        raise InputError(f"{path}: {error}") from None
    except _UNREADABLE + _INCONSISTENT as error:
        raise InputError(
            f"{path} is not a saved fit, or it is truncated or damaged ({error}). Copy it again, or refit."
        ) from None


def _from_version_1(written: dict[str, Any], members: list[str]) -> dict[str, Any]:
    """Version 1 gave its members fixed names, numbered its effects by their scales, and kept no memory."""
    stored = {name.partition(".")[0]: {"$member": name} for name in members}
    written["mesh"] |= {name: stored[name] for name in ("vertices", "triangles", "knots")}
    same = ("theta", "covariance", "gradient", "value", "tows", "cells", "outlines")
    named = {name: stored[name] for name in same if name in stored}
    effects = [
        [owner, name, stored[f"effects_{number}"]]
        for number, (owner, name, role) in enumerate(written["parameters"])
        if role == "scale"
    ]
    return written | named | {"effects": effects, "memory": {}}


def _solution(document: dict[str, Any], layout: Layout) -> Solution:
    used = np.ones(len(layout.survey), bool)
    known = estimable(layout, used)
    problems = assembly.problems(layout, known, used)
    estimate = _estimate(document, layout)
    saved = {(owner, name): mode for owner, name, mode in document["effects"]}
    vanished = [term.scale for term in layout.effects if term.scale not in estimate.parameters]
    modes = {term: saved[term.scale.owner, term.scale.name] for term in layout.effects if term.scale not in vanished}
    copies = map(replace, problems)  # whose plans can be freed
    marginals = [Marginal(problem.without(vanished), modes) for problem in copies]
    if not estimate.failure:
        with one_blas_thread():
            value = sum(marginal.move(estimate.values).value for marginal in marginals)
        if not abs(value - estimate.value) < _DRIFT:
            raise ValueError(f"its estimates give a negative log-likelihood of {value:.3f}, not {estimate.value:.3f}")
    return Solution(layout, known, problems, Posterior(estimate, marginals))


def _estimate(document: dict[str, Any], layout: Layout) -> Estimate:
    named = {(each.owner, each.name, each.role): each for each in layout.parameters}
    parameters = [named[owner, name, role] for owner, name, role in document["parameters"]]
    covariance = document["covariance"].reshape(len(parameters), len(parameters))
    ending = float(document["value"]), document["steps"], document["failure"]
    return Estimate(parameters, document["theta"], covariance, document["gradient"], *ending)


def _domain(document: dict[str, Any]) -> Domain | None:
    if "domain" not in document:
        return None
    outlines = document.get("outlines")
    if outlines is not None:
        import shapely

        outlines = shapely.from_wkb(outlines["wkb"].to_numpy())
    return restore_domain(document["cells"], outlines, **document["domain"])


def _described(table: Survey | Domain) -> dict[str, Any]:
    return {"crs": table.crs.srs, "source": table.source, "notes": table.notes}

"""The saved fit: a zip archive of plain data. docs/formats.md describes it.

It holds the inputs and the estimates. All else is rebuilt from them, and checked against the stored likelihood.
"""

import io
import json
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geodelta import __version__
from geodelta._files import PathLike, atomic
from geodelta.data import Domain, Survey
from geodelta.data.stored import cell_outlines, crs_as_written, restore_domain, restore_survey
from geodelta.errors import GeodeltaError, InputError
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.optimise import Estimate
from geodelta.laplace.posterior import Posterior
from geodelta.mesh import Mesh
from geodelta.model import assembly
from geodelta.model.estimable import estimable
from geodelta.model.layout import Layout
from geodelta.model.solution import Solution, one_blas_thread

_FORMAT, _VERSION = "geodelta-fit", 1
_LARGEST = 4e9  # bytes, unzipped
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    IndexError,
    ValueError,
    TypeError,
    OSError,
    ArithmeticError,
)


def write(solution: Solution, domain: Domain | None, path: PathLike) -> None:
    layout, estimate = solution.layout, solution.posterior.estimate
    survey, mesh, place = layout.survey, layout.mesh, solution.posterior.place
    header: dict[str, Any] = {
        "format": _FORMAT,
        "version": _VERSION,
        "written_by": f"geodelta {__version__}",
        "model": asdict(layout.model),
        "survey": {"catch_unit": survey.catch_unit, "effort_unit": survey.effort_unit, **_described(survey)},
        "mesh": {"crs": mesh.crs.srs},
        "parameters": [[each.owner, each.name, each.role] for each in estimate.parameters],
        "steps": estimate.steps,
        "failure": estimate.failure,
    }
    arrays = {"vertices": mesh.vertices, "triangles": mesh.triangles, "knots": mesh.knots}
    arrays |= {name: np.asarray(getattr(estimate, name)) for name in ("theta", "covariance", "gradient", "value")}
    arrays |= {f"effects_{place[term.scale]}": mode for term, mode in solution.posterior.modes.items()}
    members = {f"{name}.npy": _npy(array) for name, array in arrays.items()} | {"tows.parquet": _parquet(survey.frame)}
    if domain is not None:
        header["domain"] = {"written_crs": crs_as_written(domain).srs, **_described(domain)}
        members["cells.parquet"] = _parquet(domain.frame)
        if (outlines := cell_outlines(domain)) is not None:
            members["outlines.parquet"] = _parquet(pd.DataFrame({"wkb": [each.wkb for each in outlines]}))
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in ({"fit.json": json.dumps(header, indent=1).encode()} | members).items():
            archive.writestr(name, content)


def read(path: PathLike, model_type: type) -> tuple[Solution, Domain | None]:
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Give the file that fit.save or geodelta fit wrote.")
    try:
        with zipfile.ZipFile(path) as archive:
            header = _header(archive)
            return _solution(archive, header, model_type(**header["model"])), _domain(archive, header)
    except GeodeltaError as error:
        raise InputError(f"{path}: {error}") from None
    except _DAMAGE as error:
        raise InputError(
            f"{path} is not a saved fit, or it is truncated or damaged ({error}). Copy it again, or refit."
        ) from None


def _header(archive: zipfile.ZipFile) -> dict[str, Any]:
    if (size := sum(member.file_size for member in archive.infolist())) > _LARGEST:
        raise InputError(f"it unzips to {size / 1e9:.1f} GB, and a saved fit may have at most {_LARGEST / 1e9:.0f} GB.")
    header = json.loads(archive.read("fit.json"))
    if header["format"] != _FORMAT:
        raise ValueError(f"its format is {header['format']!r}")
    if header["version"] > _VERSION:
        raise InputError(
            f"it is in format version {header['version']}, which is newer than geodelta {__version__} reads "
            f"(up to {_VERSION}). Upgrade geodelta."
        )
    return header


def _solution(archive: zipfile.ZipFile, header: dict[str, Any], model: Any) -> Solution:
    def array(name: str) -> np.ndarray:
        return np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)

    survey = restore_survey(_table(archive, "tows"), **header["survey"])
    layout = Layout(model, survey, Mesh(array("vertices"), array("triangles"), knots=array("knots"), **header["mesh"]))
    used = np.ones(len(survey), bool)
    known = estimable(layout, used)
    problems = assembly.problems(layout, known, used)
    named = {(each.owner, each.name, each.role): each for each in layout.parameters}
    parameters: list[Any] = [named[tuple(key)] for key in header["parameters"]]
    numbers = array("theta"), array("covariance").reshape((len(parameters),) * 2), array("gradient")
    estimate = Estimate(parameters, *numbers, float(array("value")), header["steps"], header["failure"])
    terms = [term for problem in problems for term in problem.terms]
    modes = {term: array(f"effects_{parameters.index(term.scale)}") for term in terms if term.scale in parameters}
    marginals = [
        Marginal(problem.without([term.scale for term in terms if term not in modes]), modes) for problem in problems
    ]
    if not estimate.failure:
        with one_blas_thread():
            value = sum(marginal.move(estimate.values).value for marginal in marginals)
        if not abs(value - estimate.value) < 1e-3:
            raise ValueError(f"its estimates give a negative log-likelihood of {value:.3f}, not {estimate.value:.3f}")
    return Solution(layout, known, problems, Posterior(estimate, marginals))


def _domain(archive: zipfile.ZipFile, header: dict[str, Any]) -> Domain | None:
    if (own := header.get("domain")) is None:
        return None
    polygons = None
    if "outlines.parquet" in archive.namelist():
        import shapely

        polygons = shapely.from_wkb(_table(archive, "outlines")["wkb"].to_numpy())
    return restore_domain(_table(archive, "cells"), polygons, **own)


def _described(table: Survey | Domain) -> dict[str, Any]:
    return {"crs": table.crs.srs, "source": table.source, "notes": table.notes}


def _npy(array: np.ndarray) -> bytes:
    np.save(buffer := io.BytesIO(), array, allow_pickle=False)
    return buffer.getvalue()


def _parquet(frame: pd.DataFrame) -> bytes:
    """Columns of mixed or unusual objects are stored as their text."""
    odd = [
        name
        for name in frame
        if frame[name].dtype == "geometry" or pd.api.types.infer_dtype(frame[name]).startswith(("mixed", "unknown"))
    ]
    plain = pd.DataFrame(frame).assign(
        **{name: frame[name].astype(object).map(str, na_action="ignore") for name in odd}
    )
    plain.attrs = {}
    return plain.to_parquet(index=False)


def _table(archive: zipfile.ZipFile, name: str) -> pd.DataFrame:
    return pd.read_parquet(io.BytesIO(archive.read(f"{name}.parquet")))

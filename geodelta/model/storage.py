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
from pandas.api.types import infer_dtype, is_numeric_dtype

from geodelta import __version__
from geodelta._files import PathLike
from geodelta.data import Domain, Survey
from geodelta.data.stored import cell_outlines, crs_as_written, restore_domain, restore_survey
from geodelta.errors import GeodeltaError, InputError
from geodelta.laplace.marginal import Marginal
from geodelta.laplace.optimise import Estimate
from geodelta.laplace.posterior import Posterior
from geodelta.mesh import Mesh
from geodelta.model import assembly
from geodelta.model.covariates import plain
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
    RuntimeError,
)


def encode(solution: Solution, domain: Domain | None) -> bytes:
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
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in ({"fit.json": json.dumps(header, indent=1).encode()} | members).items():
            archive.writestr(name, content)
    return buffer.getvalue()


def decode(file: PathLike | io.BytesIO, model_type: type) -> tuple[Solution, Domain | None]:
    with zipfile.ZipFile(file) as archive:
        header = _header(archive)
        return _solution(archive, header, model_type(**header["model"])), _domain(archive, header)


def read(path: PathLike, model_type: type) -> tuple[Solution, Domain | None]:
    if not Path(str(path)).is_file():
        raise InputError(f"There is no file {path}. Give the file that fit.save or geodelta fit wrote.")
    try:
        return decode(path, model_type)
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
    """Parquet keeps the order of levels only if they are text, so that of numbers goes in the table's attributes."""
    table = pd.DataFrame({name: _storable(frame[name]) for name in frame})
    factors = {name: table[name].cat.categories for name in table if table[name].dtype == "category"}
    table.attrs = {"levels": {name: each.tolist() for name, each in factors.items() if is_numeric_dtype(each)}}
    return table.to_parquet(index=False)


def _storable(column: pd.Series) -> pd.Series:
    """Mixed or unusual objects become their text, which is also how a formula reads them."""
    if column.dtype == "category":
        return (
            column
            if is_numeric_dtype(column.cat.categories)
            else column.cat.rename_categories(plain(column.cat.categories))
        )
    if column.dtype == "geometry" or infer_dtype(column := column.infer_objects()).startswith(
        ("mixed", "unknown", "interval")
    ):
        return pd.Series(np.asarray(column, object), column.index).map(str, na_action="ignore")
    return column


def _table(archive: zipfile.ZipFile, name: str) -> pd.DataFrame:
    table = pd.read_parquet(io.BytesIO(archive.read(f"{name}.parquet")))
    levels = table.attrs.pop("levels", {})
    return table.astype({column: pd.CategoricalDtype(each) for column, each in levels.items()})

"""The folder that a fit's results go in. It never holds the results of two runs side by side."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from enum import StrEnum
from itertools import count
from pathlib import Path

from geodelta.cli._drawing import EXPORTS
from geodelta.errors import InputError
from geodelta.plot.report.captions import CAPTIONS


class File(StrEnum):
    """Each file that a run may write, beside its pictures and exports."""

    INDEX = "index.csv"
    FIT = "fit.zip"
    MESH = "mesh.geojson"
    REPORT = "report.html"
    ASSESSMENT = "assessment.csv"
    COMPOSITION = "composition.csv"
    COMPOSITION_BY_STRATUM = "composition_by_stratum.csv"
    PARAMETERS = "parameters.csv"
    CHECKS = "checks.csv"
    DESIGN = "design_index.csv"
    BY_STRATUM = "index_by_stratum.csv"
    COVARIANCE = "index_covariance.csv"
    RANGE_EDGES = "range_edges.csv"
    CROSS_VALIDATION = "cross_validation.csv"
    KNOT_SENSITIVITY = "knot_sensitivity.csv"
    FAMILIES = "family_comparison.csv"
    BY_FAMILY = "index_by_family.csv"
    TRUTH = "truth.csv"


FIGURES = "figures"
# The index moves last, so that a move which was cut short is taken up again.
_OURS = (*EXPORTS.values(), *(f"{FIGURES}/{name}.png" for name in CAPTIONS), *reversed(File))
_BESIDE_REPORT = (File.MESH, f"{FIGURES}/mesh.png")  # all else that a fit leaves if it does not converge


def saved_fit(path: Path) -> Path | None:
    """The fit that a file is, or that a folder of results holds, if any."""
    file = path / File.FIT if path.is_dir() else path
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
        return file if "fit.json" in archive.namelist() else None
    return None


def check_writable(out: Path) -> None:
    """Refuse a folder that cannot be written, without making it."""
    try:
        nearest = next(folder for folder in (out, *out.resolve().parents) if folder.exists())
        if not nearest.is_dir():
            raise InputError(f"Cannot write to {out}: {nearest} is a file. Name a folder with --out.")
        with tempfile.TemporaryFile(dir=nearest):
            pass
        for name in _OURS:  # Windows locks a file that a spreadsheet or a GIS has open
            if (out / name).exists():
                (out / name).open("rb+").close()
    except OSError as error:
        raise InputError(
            f"Cannot write to {out}: {error.strerror} ({error.filename}). Close its files if another program has them "
            "open, or name another folder with --out."
        ) from error


def check_apart(out: Path, inputs: Iterable[Path]) -> None:
    """Refuse to put a result where an input is. A mesh is written back as it was read."""
    ours = {(out / name).resolve() for name in _OURS if name != File.MESH}
    for path in inputs:
        if path.resolve() in ours:
            raise InputError(f"A result would replace the input {path}. Rename it, or name another folder with --out.")


def set_aside(out: Path) -> None:
    """Move an earlier run's files to a subfolder. Other files stay where they are.

    Results take the place of those before them. A run that has only a report and a mesh did not converge, and must
    not displace results. Nor can its files be told from a user's own, so they go to a folder that is never reused.
    """
    if (out / File.INDEX).exists():
        _move(_OURS, out, out / "previous")
    elif (out / File.REPORT).is_file() and any((out / name).exists() for name in _BESIDE_REPORT):
        folders = (out / "unfinished" / str(number) for number in count(1))
        _move([File.REPORT, *_BESIDE_REPORT], out, next(folder for folder in folders if not folder.exists()))


def _move(names: Iterable[str], out: Path, aside: Path) -> None:
    try:
        for name in names:
            kept = aside / name
            kept.unlink(missing_ok=True)
            if (out / name).exists():
                kept.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(out / name, kept)
    except OSError as error:
        raise InputError(f"Cannot move the earlier run in {out} aside: {error}. Close its files and retry.") from error
    print(f"The earlier results in {out} are now in {aside}.")

"""The folder that a fit's results go in. It never holds the results of two runs side by side."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from geodelta.cli._drawing import EXPORTS
from geodelta.errors import InputError

INDEX, FIT, MESH, REPORT = "index.csv", "fit.zip", "mesh.geojson", "report.html"
FIGURES, PREVIOUS = "figures", "previous"
_TABLES = """assessment design_index index_by_stratum index_covariance parameters range_edges cross_validation
    knot_sensitivity truth"""
_RESULTS = (FIT, MESH, REPORT, *(f"{name}.csv" for name in _TABLES.split()), *EXPORTS.values())
_PICTURES = """index index_by_stratum effective_area area_against_biomass density change centre core_areas encounter
    uncertainty residual_quantiles calibration residuals_by_year residuals_by_fitted anisotropy residual_map mesh"""
_OURS = (*_RESULTS, *(f"{FIGURES}/{name}.png" for name in _PICTURES.split()), INDEX)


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
    ours = {(out / name).resolve() for name in _OURS if name != MESH}
    for path in inputs:
        if path.resolve() in ours:
            raise InputError(f"A result would replace the input {path}. Rename it, or name another folder with --out.")


def set_aside(out: Path) -> None:
    """Move an earlier run's results to a subfolder, in place of those before them. Other files stay where they are."""
    try:
        if not (out / INDEX).exists():
            if (out / REPORT).is_file() and b'"verdict failed"' in (out / REPORT).read_bytes():
                (out / REPORT).unlink()  # of a fit that did not converge
            return
        for name in _OURS:
            kept = out / PREVIOUS / name
            kept.unlink(missing_ok=True)
            if (out / name).exists():
                kept.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(out / name, kept)
    except OSError as error:
        raise InputError(
            f"Cannot move the earlier results in {out} aside: {error}. Close them and run again."
        ) from error
    print(f"The earlier results in {out} are now in {out / PREVIOUS}.")

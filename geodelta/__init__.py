"""Spatio-temporal geostatistics for ecological surveys.

Each name is imported on first use, so that ``import geodelta`` loads no numerical library.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "ConvergenceError": "errors",
    "GeodeltaError": "errors",
    "InputError": "errors",
    "Domain": "data",
    "Survey": "data",
    "design_index": "data",
    "Mesh": "mesh",
    "Fit": "model",
    "Model": "model",
    "compare": "model",
    "cross_validate": "model",
    "knot_sensitivity": "model",
    "load": "model",
    "simulate": "model",
    "read_domain": "io",
    "read_survey": "io",
    "meta_analysis": "meta",
    "run_study": "study",
}
_MODULES = ("datasets", "export", "io", "meta", "plot", "spectra", "taylor", "weight_length")

__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

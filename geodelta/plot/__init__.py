"""Maps, figures and reports. Each function takes and returns matplotlib objects."""

from importlib import import_module
from typing import Any

_HOMES = {
    "density_map": "maps",
    "encounter_map": "maps",
    "uncertainty_map": "maps",
    "change_map": "maps",
    "core_area_map": "maps",
    "centre_map": "places",
    "mesh_map": "places",
    "residual_map": "places",
    "biomass": "series",
    "effective_area": "series",
    "area_against_biomass": "series",
    "anisotropy": "diagnostics",
    "calibration": "diagnostics",
    "residual_quantiles": "diagnostics",
    "residuals_by_fitted": "diagnostics",
    "residuals_by_year": "diagnostics",
    "write_report": "report",
}
_MODULES = ("meta", "spectra", "taylor", "weight_length")

__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

"""Maps, figures and reports. Each function takes and returns matplotlib objects."""

from typing import TYPE_CHECKING

from geodelta._lazy import lazy

if TYPE_CHECKING:  # editors and type checkers read these imports, and so does `lazy`
    from geodelta.plot import meta as meta
    from geodelta.plot import spectra as spectra
    from geodelta.plot import taylor as taylor
    from geodelta.plot import weight_length as weight_length
    from geodelta.plot.categories import category_map as category_map
    from geodelta.plot.categories import composition as composition
    from geodelta.plot.diagnostics import anisotropy as anisotropy
    from geodelta.plot.diagnostics import calibration as calibration
    from geodelta.plot.diagnostics import residual_quantiles as residual_quantiles
    from geodelta.plot.diagnostics import residuals_by_fitted as residuals_by_fitted
    from geodelta.plot.diagnostics import residuals_by_year as residuals_by_year
    from geodelta.plot.families import index_by_family as index_by_family
    from geodelta.plot.maps import change_map as change_map
    from geodelta.plot.maps import core_area_map as core_area_map
    from geodelta.plot.maps import density_map as density_map
    from geodelta.plot.maps import encounter_map as encounter_map
    from geodelta.plot.maps import uncertainty_map as uncertainty_map
    from geodelta.plot.partial import partial_effect as partial_effect
    from geodelta.plot.places import centre_map as centre_map
    from geodelta.plot.places import mesh_map as mesh_map
    from geodelta.plot.places import residual_map as residual_map
    from geodelta.plot.report.fit import write_report as write_report
    from geodelta.plot.series import area_against_biomass as area_against_biomass
    from geodelta.plot.series import biomass as biomass
    from geodelta.plot.series import effective_area as effective_area
else:
    __all__, __getattr__, __dir__ = lazy(__name__)

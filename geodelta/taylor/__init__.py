"""Taylor's power law, the sampling designs that follow from it, and the Gompertz dynamics that can produce it.

The methods are those of Xu, Kolding and Cohen (2017) and Cohen and Saitoh (2016).
"""

from geodelta.taylor.correlation import correlation_by_distance
from geodelta.taylor.covariates import covariate_models
from geodelta.taylor.designs import compare_designs, stopping_points
from geodelta.taylor.estimation import gompertz, yule_walker
from geodelta.taylor.law import Law, fit
from geodelta.taylor.levels import ancova, compare_quality, fit_by
from geodelta.taylor.power_law import PowerLaw, allometry
from geodelta.taylor.samples import grouped, spatial, temporal
from geodelta.taylor.surveys import check_model, tows_needed

__all__ = [
    "Law",
    "PowerLaw",
    "allometry",
    "ancova",
    "check_model",
    "compare_designs",
    "compare_quality",
    "correlation_by_distance",
    "covariate_models",
    "fit",
    "fit_by",
    "gompertz",
    "grouped",
    "spatial",
    "stopping_points",
    "temporal",
    "tows_needed",
    "yule_walker",
]

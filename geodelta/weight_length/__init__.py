"""Weight–length relationships and condition, after Froese (2006). Lengths are in centimetres and weights in grams."""

from geodelta.weight_length.fitting import Fit, fit
from geodelta.weight_length.groups import Fits, fit_groups
from geodelta.weight_length.growth import asymptotic_length, optimum_length
from geodelta.weight_length.published import Screen, screen
from geodelta.weight_length.relationship import Relationship, fulton_condition, total_length_condition
from geodelta.weight_length.stanzas import Stanzas, fit_stanzas

__all__ = [
    "Fit",
    "Fits",
    "Relationship",
    "Screen",
    "Stanzas",
    "asymptotic_length",
    "fit",
    "fit_groups",
    "fit_stanzas",
    "fulton_condition",
    "optimum_length",
    "screen",
    "total_length_condition",
]

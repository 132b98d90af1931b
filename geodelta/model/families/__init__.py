"""Observation models, by name."""

from geodelta.model.families.amounts import Gamma, Lognormal
from geodelta.model.families.base import Family
from geodelta.model.families.counts import NegativeBinomial, Poisson
from geodelta.model.families.delta import Delta, PoissonLink
from geodelta.model.families.tweedie import Tweedie

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Delta(Gamma()),
        Delta(Lognormal()),
        PoissonLink(Gamma()),
        PoissonLink(Lognormal()),
        Tweedie(),
        Poisson(),
        NegativeBinomial(),
    )
}

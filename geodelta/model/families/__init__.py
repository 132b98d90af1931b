"""Observation models, by name."""

from geodelta.model.families.amounts import Gamma, Lognormal
from geodelta.model.families.base import Family
from geodelta.model.families.binomial import Binomial
from geodelta.model.families.counts import NegativeBinomial, NegativeBinomial1, Poisson
from geodelta.model.families.delta import Delta, PoissonLink
from geodelta.model.families.gengamma import GeneralisedGamma
from geodelta.model.families.tweedie import Tweedie

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Delta(Gamma()),
        Delta(Lognormal()),
        Delta(GeneralisedGamma()),
        PoissonLink(Gamma()),
        PoissonLink(Lognormal()),
        PoissonLink(GeneralisedGamma()),
        Tweedie(),
        Poisson(),
        NegativeBinomial(),
        NegativeBinomial1(),
        Binomial(),
    )
}

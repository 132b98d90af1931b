"""Does the area that a stock occupies grow with its biomass? The meta-analysis of Thorson et al. (2016)."""

from geodelta.meta.analysis import meta_analysis
from geodelta.meta.bayesian import BayesianMetaAnalysis
from geodelta.meta.result import MetaAnalysis

__all__ = ["BayesianMetaAnalysis", "MetaAnalysis", "meta_analysis"]

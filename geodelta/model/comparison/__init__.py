"""Choosing between models, meshes and families: AIC, and how far the index depends on the choice."""

from geodelta.model.comparison.aic import compare
from geodelta.model.comparison.families import FamilyComparison, compare_families
from geodelta.model.comparison.knots import KnotSensitivity, knot_sensitivity

__all__ = ["FamilyComparison", "KnotSensitivity", "compare", "compare_families", "knot_sensitivity"]

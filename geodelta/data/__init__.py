"""Surveys and the domains they sample, as validated tables in km and km²."""

from geodelta.data.design import design_index
from geodelta.data.domain import Domain
from geodelta.data.survey import Survey

__all__ = ["Domain", "Survey", "design_index"]

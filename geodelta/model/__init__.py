"""Spatio-temporal models of survey catches, their fits and their results."""

from geodelta.model.fit import Fit
from geodelta.model.model import Model

__all__ = ["Fit", "Model"]

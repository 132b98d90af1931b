"""Spatio-temporal models of survey catches, their fits and their results.

A ``model`` is laid out on tows and a mesh (``layout``), posed to the engine (``assembly``) and solved (``solution``).
Every prediction then comes from ``surface``, and every statement about the tows from ``tows``. ``fit`` is the front.
"""

from geodelta.model.comparison import compare, knot_sensitivity
from geodelta.model.cross_validation import cross_validate
from geodelta.model.fit import Fit
from geodelta.model.model import Model, load
from geodelta.model.simulation import simulate

__all__ = ["Fit", "Model", "compare", "cross_validate", "knot_sensitivity", "load", "simulate"]

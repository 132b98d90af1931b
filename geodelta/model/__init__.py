"""Spatio-temporal models of survey catches, their fits and their results.

From the bottom up: ``families`` and ``effects`` are what a model is made of, and a ``spec`` chooses among them.
``fitting`` lays it out and solves it. ``prediction``, ``diagnostics`` and ``storage`` work from the solution, and
``fit`` and ``model`` are the front. ``categories`` joins the fits of several ages, length classes or species.
"""

from geodelta.model.comparison import compare, compare_families, knot_sensitivity
from geodelta.model.diagnostics.cross_validation import cross_validate
from geodelta.model.fit import Fit
from geodelta.model.model import Model, load
from geodelta.model.prediction.simulation import simulate

__all__ = ["Fit", "Model", "compare", "compare_families", "cross_validate", "knot_sensitivity", "load", "simulate"]

"""The advice that several checks share."""

from dataclasses import replace
from typing import Any

from geodelta._text import spelled, spelled_together
from geodelta.model.families.base import OCCUPIED
from geodelta.model.fitting.layout import Layout

STEADY: dict[str, Any] = {"family": "delta_gamma", "spatial": ("on", "off"), "spatiotemporal": ("iid", "off")}
"""Fields in the size of catches can take a huge one for noise, or spread it over empty ground. This model has none."""


def steadier(layout: Layout) -> str:
    """What to fit when an index strays from the tows."""
    if other := layout.family.overdispersed:
        return f"Let catches vary more from tow to tow, with {spelled('family', other)}."
    if layout.family.measures == OCCUPIED:
        return "Simplify the formula or the fields."
    if layout.spec == replace(layout.spec, **STEADY):
        return "Simplify the formula, or use the design-based index there."
    return f"Keep fields to the chance of a catch, with {spelled_together(STEADY)}."


def auto_knots() -> str:
    call = "model.fit(survey, knots='auto', domain=domain)"
    return f"Let the index choose the mesh, with {spelled('knots', 'auto', call)}."

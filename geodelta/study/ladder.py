"""The simpler models to try, in order, when a stock's fit fails."""

from typing import Any

from geodelta.model import Model
from geodelta.model.families import FAMILIES, Tweedie
from geodelta.model.fitting.rules import simplified

AS_ASKED = "as asked"


def ladder(model: Model) -> dict[str, Model]:
    """The model and its simplifications, by name. Each keeps the earlier ones; one that changes nothing is skipped.

    No step removes the last space-time field: without one, area hardly changes between years, and the stock would
    count as precise evidence for a slope of zero.
    """
    rungs = {AS_ASKED: model}
    for name, simplify in _STEPS.items():
        model = simplified(model, **simplify(model))
        if model not in rungs.values():
            rungs[name] = model
    return rungs


def _parts(setting: Any) -> tuple[Any, ...]:
    return tuple(setting) if isinstance(setting, tuple | list) else (setting, setting)


def _has_two_parts(model: Model) -> bool:
    return len(FAMILIES[model.family].parts) == 2


def _independent_years(model: Model) -> dict[str, Any]:
    simpler = tuple("off" if part == "off" else "iid" for part in _parts(model.spatiotemporal))
    return {"spatiotemporal": simpler if len(set(simpler)) > 1 else simpler[0]}


def _one_yearly_field(model: Model) -> dict[str, Any]:
    both = _has_two_parts(model) and "off" not in _parts(model.spatiotemporal)
    return {"spatiotemporal": ("off", "iid")} if both else {}


def _tweedie(model: Model) -> dict[str, Any]:
    if not _has_two_parts(model) or FAMILIES[model.family].support != Tweedie.support:
        return {}
    return {
        "family": Tweedie.name,
        "formula": _parts(model.formula)[1],
        "catchability": _parts(model.catchability)[1],
        "spatial": any(_parts(model.spatial)),
        "spatiotemporal": "off" if set(_parts(model.spatiotemporal)) == {"off"} else "iid",
        "spatial_varying": (),
        "share_range": True,
    }


_STEPS = {
    "one range in all directions": lambda model: {"anisotropy": False, "share_range": True},
    "independent years": _independent_years,
    "one space-time field": _one_yearly_field,
    "one Tweedie predictor": _tweedie,
}

"""The effects that a predictor is a sum of, behind the one protocol of ``base.Effect``.

``EFFECTS`` holds those that a formula may call by name. Fixed effects and fields come from a model's other settings.
"""

import inspect

from geodelta.errors import InputError
from geodelta.model.effects.base import Effect
from geodelta.model.effects.calls import INTERCEPTS, SLOPES, SMOOTHER, YEARLY_SLOPES
from geodelta.model.effects.formula import Formula, parse
from geodelta.model.effects.intercepts import RandomIntercepts
from geodelta.model.effects.slopes import RandomSlopes, YearlySlopes
from geodelta.model.effects.smoother import Smoother
from geodelta.model.effects.years import AutoregressiveYears, RandomWalkYears

EFFECTS: dict[str, type[Effect]] = {
    INTERCEPTS: RandomIntercepts,
    SLOPES: RandomSlopes,
    YEARLY_SLOPES: YearlySlopes,
    SMOOTHER: Smoother,
    "rw": RandomWalkYears,
    "ar1": AutoregressiveYears,
}


def read_formula(text: str) -> Formula:
    """Parse a formula, and check that each effect in it takes the arguments that it is given."""
    formula = parse(text, tuple(EFFECTS))
    for name, columns, options in formula.calls:
        try:
            inspect.signature(EFFECTS[name]).bind("context", *columns, **dict(options))
        except TypeError as error:
            raise InputError(f"Cannot use {name}() in the formula {text[:200]!r}: {error}.") from None
    return formula

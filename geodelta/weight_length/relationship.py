"""The relationship W = a·L^b, in grams and centimetres. Equation numbers are those of Froese (2006)."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geodelta._checks import check_positive, check_positive_if_given
from geodelta.errors import InputError
from geodelta.stats.regression import Floats
from geodelta.tables.units import CENTIMETRES, GRAMS, unit_size
from geodelta.tables.values import measurements, positive

ACROSS_SPECIES_SLOPE = -1.358  # of log10 a against b (equation 17)

_FORM_FACTORS = {"eel_like": 0.00131, "elongated": 0.00838, "fusiform": 0.0137, "short_deep": 0.0187}  # Table 1
_SHAPE_INTERCEPTS = {"eel_like": -1.137, "elongated": -0.3377, "fusiform": -0.1331, "short_deep": 0.0}  # equation 17
_SHAPE_SPELLINGS = {
    "elongate": "elongated",
    "fusiform_normal": "fusiform",
    "short_and_deep": "short_deep",
    "short_and_or_deep": "short_deep",
}


def fulton_condition(length_cm: ArrayLike, weight_g: ArrayLike) -> Floats:
    """Fulton's K = 100·W/L³ (equation 1). It compares fish of similar length, or of any length if b is 3.

    >>> print(fulton_condition(10, 17))
    1.7
    """
    return 100 * positive(weight_g, "weight_g") / positive(length_cm, "length_cm") ** 3


def total_length_condition(condition: ArrayLike, *, ratio: float) -> Floats:
    """Fulton's K for total length, from K for another length (equation 8). ``ratio`` is total over that length."""
    check_positive(ratio=ratio)
    return positive(condition, "condition") / ratio**3


@dataclass(frozen=True)
class Relationship:
    """Weight in grams = ``a`` × (length in centimetres) ** ``b``.

    >>> cod = Relationship(a=0.00728, b=3.07)
    >>> round(cod.weight(60)), [round(limit) for limit in cod.weight_limits(60, cv=0.0068)]
    (2094, [1891, 2319])
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        check_positive(a=self.a, b=self.b)

    @staticmethod
    def from_units(a: float, b: float, *, length_unit: str = "cm", weight_unit: str = "g") -> Relationship:
        """From parameters published for other units (equations 10–13): mm, cm, m or in; mg, g, kg, oz or lb."""
        return Relationship(a * unit_size(weight_unit, GRAMS) / unit_size(length_unit, CENTIMETRES) ** b, b)

    @staticmethod
    def from_shape(shape: str, *, b: float | None = None) -> Relationship:
        """A first guess for an unstudied species: eel_like, elongated, fusiform or short_deep.

        It is the shape's median form factor with b = 3 (Table 1) or, given ``b``, equation 17.
        """
        name = re.sub(r"[^a-z]+", "_", shape.strip().lower())
        name = _SHAPE_SPELLINGS.get(name, name)
        if name not in _FORM_FACTORS:
            raise InputError(
                f"There is no default for the body shape {shape!r}. Choose from {', '.join(_FORM_FACTORS)}."
            )
        if b is None:
            return Relationship(_FORM_FACTORS[name], 3.0)
        return Relationship(10 ** (2.322 + _SHAPE_INTERCEPTS[name] + ACROSS_SPECIES_SLOPE * b), b)

    @staticmethod
    def from_specimens(length_cm: ArrayLike, weight_g: ArrayLike) -> Relationship:
        """For one specimen, or a few of similar size: b = 3, and a is the geometric mean of W/L³."""
        rows = measurements(None, length_cm=length_cm, weight_g=weight_g)
        condition = fulton_condition(rows["length_cm"], rows["weight_g"])
        if not len(rows) or np.isnan(condition).any():
            raise InputError("Give at least one specimen, each with both a length and a weight.")
        return Relationship(float(np.exp(np.log(condition / 100).mean())), 3.0)

    def weight(self, length_cm: ArrayLike) -> Floats:
        """The geometric mean weight at a length (equation 2)."""
        return self.a * positive(length_cm, "length_cm") ** self.b

    def length(self, weight_g: ArrayLike) -> Floats:
        """The length at which the relationship gives this weight."""
        return (positive(weight_g, "weight_g") / self.a) ** (1 / self.b)

    def weight_limits(self, length_cm: ArrayLike, *, cv: float) -> tuple[Floats, Floats]:
        """Rough 95% limits from a published regression's coefficient of variation (equation 16)."""
        weight = self.weight(length_cm)
        factor = 10 ** np.abs(1.96 * cv * np.log10(weight))
        return weight / factor, weight * factor

    def mean_condition(self, length_cm: ArrayLike) -> Floats:
        """Fulton's K of an average fish of this length (equation 4)."""
        return fulton_condition(length_cm, self.weight(length_cm))

    def relative_condition(self, length_cm: ArrayLike, weight_g: ArrayLike) -> Floats:
        """Le Cren's observed over expected weight (equation 5), for comparing fish within one sample."""
        return positive(weight_g, "weight_g") / self.weight(length_cm)

    def relative_weight(self, length_cm: ArrayLike, weight_g: ArrayLike) -> Floats:
        """Weight as a percentage of this standard (equation 9) or species-mean (equation 22) relationship."""
        return 100 * self.relative_condition(length_cm, weight_g)

    def form_factor(self, *, slope: float = ACROSS_SPECIES_SLOPE) -> float:
        """What a would be if b were 3 (equation 18). ``slope`` is that of log10 a against b."""
        return self.a * 10 ** (-slope * (self.b - 3))

    def to_total_length(
        self, *, ratio: float, intercept: float = 0.0, max_length_cm: float | None = None
    ) -> Relationship:
        """From fork or standard length L, where total length = ``intercept`` + ``ratio``·L (equations 14 and 15)."""
        check_positive(ratio=ratio)
        check_positive_if_given(max_length_cm=max_length_cm)
        if intercept:
            if max_length_cm is None:
                raise InputError(
                    "A conversion with an intercept needs the species' maximum length. Give max_length_cm."
                )
            ratio += 2 * intercept / max_length_cm
            check_positive(**{"ratio + 2·intercept/max_length_cm": ratio})
        return Relationship(self.a * ratio**-self.b, self.b)

    def weight_at_age(self, age: ArrayLike, *, asymptotic_length_cm: float, k: float, t0: float = 0.0) -> Floats:
        """Von Bertalanffy growth in weight, with this b as its exponent (equation 6). It is 0 before ``t0``."""
        check_positive(k=k)
        grown = -np.expm1(-k * np.maximum(np.asarray(age, dtype=float) - t0, 0))
        return self.weight(asymptotic_length_cm) * grown**self.b

    def growth_rate(self, start_cm: ArrayLike, end_cm: ArrayLike) -> Floats:
        """The instantaneous rate of growth in weight between two lengths (equation 7, with natural logarithms)."""
        return self.b * np.log(positive(end_cm, "end_cm") / positive(start_cm, "start_cm"))

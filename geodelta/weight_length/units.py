"""Which units make these numbers the size and shape of a fish."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelta.tables.units import CENTIMETRES, GRAMS
from geodelta.weight_length.rounding import step_of

FISH_CONDITION = (0.01, 10.0)  # Fulton's K; Froese's thinnest and plumpest shapes have 0.03 and 3.6
STANDARD = ("cm", "g")

# How common each pair is, roughly, against cm and g. Any other pair has _RARE.
_USE = {STANDARD: 1.0, ("mm", "g"): 1.0, ("cm", "kg"): 0.5, ("mm", "kg"): 0.1, ("in", "lb"): 0.1, ("in", "g"): 0.03}
_USE |= {("mm", "lb"): 0.01, ("cm", "lb"): 0.01, ("in", "oz"): 0.01, ("m", "kg"): 0.01}
_RARE = 0.001
# Each kind of body: its share of samples, its usual K and the spread of log10 K, and its usual length in cm.
# Ordinary fish have the K of FishBase's relationships.
# Crabs and scallops are here so that they never pass for fish in inches.
_LONG = (0.05, 0.13, 0.35, 45.0)
_FRY = (0.08, 1.0, 0.24, 4.0)
_SHELLFISH = (0.02, 30.0, 0.35, 10.0)
_BODIES = ((0.85, 1.2, 0.24, 25.0), _LONG, _FRY, _SHELLFISH)
_LENGTH_SPREAD = 0.35  # of log10 of a sample's median length
_FINER_THAN_MM = 0.25  # how much less often boards are read so finely in mm than in other units
_QUARTERS = 300.0  # how much more often inches are read to quarters or eighths than other units
_DISTINCT = 10  # fewer lengths may fall on quarters by chance
# Families and common names of fish whose K may be below 0.15.
_LONG_FISH = re.compile(
    r"(?<![a-z])(?:sand)?eels?\b|elver|pipefish|needlefish|garfish|cornetfish|trumpetfish|ribbonfish|cutlassfish|"
    r"scabbard|hairtail|bandfish|oarfish|lamprey|hagfish|moray|conger|snakeblenny|gunnel|anguill|syngnath|nerophis|"
    r"entelurus|trichiur|lepturacanthus|lepidopus|aphanopus|benthodesmus|fistularia|belon|strongylura|tylosurus|"
    r"nemichth|ophichth|ophisurus|muraen|gymnothorax|nettastom|myxin|eptatretus|petromyz|lampetra|lumpenus|cepola",
    re.IGNORECASE,
)


class Guess(NamedTuple):
    length: str
    weight: str
    chance: float
    condition: float

    @property
    def words(self) -> str:
        return f"{in_words(self.length)} and {in_words(self.weight)}"

    @property
    def flags(self) -> str:
        return f"--length-unit {self.length} --weight-unit {self.weight}"


def in_words(unit: str) -> str:
    return {"in": "inches", "lb": "pounds", "oz": "ounces"}.get(unit, unit)


def unlike_a_fish(condition: float) -> bool:
    return condition < FISH_CONDITION[0] or condition > FISH_CONDITION[1]


def named_long(labels: pd.DataFrame) -> np.ndarray:
    """The rows with a label that names an eel, a pipefish or the like."""
    found = np.zeros(len(labels), dtype=bool)
    for _, column in labels.items():
        names = [name for name in column.unique() if _LONG_FISH.search(str(name).replace("_", " "))]
        found |= column.isin(names).to_numpy(bool)
    return found


def guesses(
    length: pd.Series,
    weight: pd.Series,
    length_unit: str | None = None,
    weight_unit: str | None = None,
    *,
    long: bool = False,
) -> list[Guess]:
    """Each pair of units that these positive numbers may be in, the likeliest first. ``long`` is for eel-like fish.

    >>> guesses(pd.Series([300, 420, 510]), pd.Series([280, 750, 1400]))[0].words
    'mm and g'
    """
    ratio = float(np.quantile(100 * weight / length**3, 0.5, method="lower"))  # never between two units
    median = float(length.median())
    step = step_of(length.to_numpy(), (1.0, 0.5, 0.25, 0.125))
    hints = {"mm": 1.0 if step == 1 else _FINER_THAN_MM}
    hints["in"] = _QUARTERS if 0 < step < 0.5 and length.nunique() >= _DISTINCT else 1.0
    found = []
    for of_length in [length_unit] if length_unit else CENTIMETRES:
        for of_weight in [weight_unit] if weight_unit else GRAMS:
            condition = ratio * GRAMS[of_weight] / CENTIMETRES[of_length] ** 3
            use = _USE.get((of_length, of_weight), _RARE) * hints.get(of_length, 1.0)
            chance = use * _likelihood(condition, median * CENTIMETRES[of_length], long)
            found.append(Guess(of_length, of_weight, chance, condition))
    total = sum(guess.chance for guess in found) or 1.0
    return sorted((guess._replace(chance=guess.chance / total) for guess in found), key=lambda guess: -guess.chance)


def _likelihood(condition: float, length_cm: float, long: bool) -> float:
    total = 0.0
    for share, usual, spread, size in [_LONG] if long else _BODIES:
        shape = np.log10(condition / usual) / spread
        length = np.log10(length_cm / size) / _LENGTH_SPREAD
        total += share / spread * np.exp(-(shape**2 + length**2) / 2)
    return float(total)

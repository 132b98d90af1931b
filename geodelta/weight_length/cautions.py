"""What may be wrong with a fit. Each caution has its own advice, by which those of many groups are gathered."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from geodelta._text import counted, number
from geodelta.findings import Finding
from geodelta.stats.regression import Line, fit_line
from geodelta.tables.rows import name_rows
from geodelta.weight_length import mixture
from geodelta.weight_length.rounding import coarse_limit, measures
from geodelta.weight_length.units import FISH_CONDITION, STANDARD, guesses, unlike_a_fish

MATERIAL_B = 0.02  # a smaller change in b is within what one population shows from month to month
NARROW_RANGE = 1.5  # longest over shortest
SEPARATE = "Fit each species, or each part with its own units, separately (--by)."

_MATERIAL_WEIGHT = 0.02  # likewise for the weight at the mean length, as a share
_USUAL_B = (2.5, 3.5)  # Froese's range for nearly all fish
_ADVISED_SPECIMENS = 30  # Froese's ten each of small, medium and large
_THIN = 0.15  # Fulton's K that fish in inches and pounds stay below
_SHELLFISH = 100.0  # and that animals measured across a shell stay below
_CHECK_UNITS = "Check that the units are cm and g."


def cautions(used: pd.DataFrame, line: Line) -> Iterator[Finding]:
    """Of the rows that were fitted, and their line."""
    yield from _units(used)
    yield from _flags(used, line)
    yield from _mixture(used)
    if (n := used["count"].sum()) < _ADVISED_SPECIMENS:
        yield Finding(f"Only {counted(n, 'specimen')}.", "About 10 each of small, medium and large are advised.")
    if used["length_cm"].max() < NARROW_RANGE * used["length_cm"].min():
        advice = "Add specimens of other sizes, or use the fit only within its range."
        yield Finding("The lengths span a narrow range, which makes b unreliable.", advice, "warning")
    if not _USUAL_B[0] <= line.slope <= _USUAL_B[1]:
        advice = "Look for a narrow size range, entry errors or growth stanzas."
        yield Finding(f"b is outside the usual {_USUAL_B[0]} to {_USUAL_B[1]}.", advice, "warning")


def other_units(rows: pd.DataFrame) -> Finding:
    """Of rows that were left out for their shape."""
    cause = (
        f"Left out {name_rows(rows.index)}, which seem to be in other units or of another species: "
        f"their Fulton's K is about {_condition(rows):.2g}."
    )
    return Finding(cause, "Convert those rows, or fit them separately.", "warning")


def ordinary(rows: pd.DataFrame) -> bool:
    """Whether these have the shape of most fish."""
    return not rows.empty and _THIN < _condition(rows) < FISH_CONDITION[1]


def _condition(rows: pd.DataFrame) -> float:
    length, weight, _ = measures(rows)
    return float(np.median(100 * weight / length**3))


def _units(used: pd.DataFrame) -> Iterator[Finding]:
    if ordinary(used):
        return
    condition = _condition(used)
    best = guesses(used["length_cm"], used["weight_g"])[0]
    standard = best[:2] == STANDARD
    hint = "" if standard or unlike_a_fish(best.condition) else f" In {best.words} it would be {best.condition:.2g}."
    if used["among_fish"].all() and FISH_CONDITION[1] < condition < _SHELLFISH:
        yield Finding(f"Fulton's K is over {FISH_CONDITION[1]:g}, as for a crab or a scallop.")
    elif unlike_a_fish(condition):
        yield Finding(f"Fulton's K is about {condition:.2g}, unlike any fish.{hint}", _CHECK_UNITS, "warning")
    elif not standard and not (used["slim"] | used["among_fish"]).all():
        advice = f"{_CHECK_UNITS} If they are, fit these alone, from columns named length_cm and weight_g."
        yield Finding(f"Fulton's K is about {condition:.2g}, as for a pipefish.{hint}", advice, "warning")


def _flags(used: pd.DataFrame, line: Line) -> Iterator[Finding]:
    """Flagged rows are a warning only if they move the line."""
    if not used["flag"].any():
        return
    rest = used[used["flag"] == ""]
    cause = f"The fit includes {counted(len(used) - len(rest), 'row')} flagged as likely entry errors"
    advice = "Correct them, or leave them out with drop_flagged=True (--drop-flagged)."
    if rest["length_cm"].nunique() < 2 or rest["count"].sum() < 3:
        yield Finding(f"{cause}.", advice, "warning")
        return
    clean = fit_line(np.log10(rest["length_cm"]), np.log10(rest["weight_g"]), frequencies=rest["count"])
    change = float(10 ** (clean.predict(clean.x_mean) - line.predict(clean.x_mean))) - 1
    if abs(clean.slope - line.slope) > max(MATERIAL_B, clean.slope_se) or abs(change) > _MATERIAL_WEIGHT:
        without = f"Without them, W = {10**clean.intercept:.4g} L^{clean.slope:.3f}."
        yield Finding(f"{cause}. {without}", advice, "warning")
    else:
        yield Finding(f"{cause}, which hardly move it.", "They are listed under flagged.")


def _mixture(rows: pd.DataFrame) -> Iterator[Finding]:
    """Readings of 1 g and of 2 g are two bands too, so the coarse ones have no say."""
    length, weight, count = measures(rows)
    fine = weight > coarse_limit(length, weight, count)
    x = np.log10(length[fine])
    y = np.log10(weight[fine])
    if ratio := mixture.two_bands(x, y):
        cause = f"The specimens lie in two bands, one {number(ratio, 2)} times as heavy as the other at each length."
        yield Finding(cause, SEPARATE, "warning")
    elif factor := mixture.wide_scatter(x, y):
        cause = f"Weights scatter about the line by a factor of {number(factor, 2)}, which is a lot for one species."
        yield Finding(cause, SEPARATE, "warning")

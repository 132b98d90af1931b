"""Numbers that are not what their column says: codes for a gap or for an area, and densities among counts."""

import numpy as np
import pandas as pd

from geodelta._text import counted, listed, spelled
from geodelta.findings import Notes
from geodelta.tables.rows import name_rows
from geodelta.tables.values import amounts, numbers
from geodelta.taylor.roles import is_constant, is_rate, is_weight, is_whole

_NEGATIVE_CODES = (-1, -9, -99, -999, -9999, -99999, -9.9, -99.9, -999.9)
_NINES = (99, 999, 9999, 99999, 999999, 999.9, 9999.9)
_FAR_ABOVE = 3  # times the largest other value, at which a run of nines stands out
_RECURS = 3  # rows: so many with one such value are no chance
_NEAR = 0.1  # the relative distance within which other values show how common a value should be
_SPIKE = 5  # rows at a run of nines, and no fewer than all those near it, that mark it as a code

_FEW_EFFORTS = 12  # distinct whole numbers, which may as well be the classes of a code
_LEAST_RISE = 0.5  # of the value with effort, on log scales, where proportion is 1 and a code gives 0
_SURE = 3.0  # standard errors
_ENOUGH = 20  # positive values, below which they may be whole, or share a factor, by chance
_WHOLE = 0.02  # the distance from a whole number that rounding a density leaves in density × effort


def without_codes(column: pd.Series, notes: Notes) -> pd.Series:
    """A column of amounts, in which a code for a missing value, such as −1 or 9999, is missing."""
    values = numbers(column)
    negative = values[values < 0].unique()
    if len(negative) == 1 and negative[0] in _NEGATIVE_CODES and (values >= 0).any():
        values = _emptied(values, negative[0], notes)
    values = amounts(values)
    for code in values[values.isin(_NINES)].unique():
        coded = values == code
        others = values[~coded]
        apart = code > _FAR_ABOVE * others.max() > 0
        near = others.between((1 - _NEAR) * code, (1 + _NEAR) * code).sum()
        if apart and coded.sum() >= _RECURS:
            values = _emptied(values, code, notes)
        elif apart or (coded.sum() >= max(_SPIKE, near) and others.nunique() > _FEW_EFFORTS):
            cause = f"{column.name!r} is {code:g} in {name_rows(values.index[coded])}, unlike its other values."
            notes.warn(cause, "If that stands for a missing value, leave those cells empty.")
    return values


def _emptied(values: pd.Series, code: float, notes: Notes) -> pd.Series:
    notes.add(f"Took {code:g} in {values.name!r} for a missing value, in {counted((values == code).sum(), 'row')}.")
    return values.mask(values == code)


def is_divided(values: pd.Series, efforts: pd.Series) -> bool:
    """Whether values are counts that were already divided by this effort, as multiplying them back shows."""
    counts = (values * efforts)[(values % 1 > 0) & (efforts > 0)]
    fractions = (values % 1)[(values % 1 > 0) & (efforts > 0)]
    if len(counts) < _ENOUGH or ((counts - counts.round()).abs() > _WHOLE).any():
        return False
    # Weights to a tenth, times efforts in tens, are whole too. Those of a division are not all on one such grid.
    step = float(np.gcd.reduce(efforts.dropna().to_numpy(np.int64))) if is_whole(efforts) else 1.0
    return bool(((fractions * step - (fractions * step).round()).abs() > _WHOLE).any())


def is_area_sampled(values: pd.Series, areas: pd.Series, times: pd.Series, sites: pd.Series, notes: Notes) -> bool:
    """Whether to divide by a column that is called just 'area', which may as well name or number regions."""
    given = areas.dropna()
    if pd.to_numeric(given.astype(object), errors="coerce").isna().mean() > 1 / 2:
        return False
    if not is_whole(given) or given.nunique() < 2:
        return True
    slope, se = _rise(values, areas.where(areas > 0), times, sites)
    in_proportion = slope > _SURE * se and abs(slope - 1) < _LEAST_RISE
    cure = f"If it is the area sampled, give --effort {areas.name}, and if not, --effort none."
    is_run = given.nunique() > (given.max() - given.min() + 1) / 2
    if is_run and (given.nunique() <= _FEW_EFFORTS or given.min() <= 1):
        # Regions may be numbered from poor to rich, so only an area that changes at a site shows itself by the values.
        if in_proportion and not is_constant(areas, sites):
            return True
        cause = f"Did not divide by {areas.name!r}, which runs from {given.min():g} to {given.max():g} like a code."
        notes.warn(cause, cure)
        return False
    if _is_flat(slope, se):
        notes.warn(f"Did not divide by {areas.name!r}, as {values.name!r} does not rise with it.", cure)
        return False
    if given.nunique() <= _FEW_EFFORTS and not slope > _SURE * se:
        notes.warn(f"Divided by {areas.name!r}, though its {given.nunique()} whole numbers may be codes.", cure)
    return True


def check_effort(values: pd.Series, efforts: pd.Series, times: pd.Series, sites: pd.Series, notes: Notes) -> None:
    """Warn if the values should not have been divided by this effort. ``times`` and ``sites`` are group codes."""
    if efforts.nunique() < 2:
        return
    cure = f"leave it out with {spelled('effort', flags='--effort none', python='effort=None')}."
    if is_rate(str(values.name)) or is_divided(values, efforts):
        cause = f"{values.name!r} seems to be a density already, but was divided by {efforts.name!r}."
        notes.warn(cause, f"If it is, {cure}")
    elif is_whole(efforts) and efforts.nunique() <= _FEW_EFFORTS and _is_flat(*_rise(values, efforts, times, sites)):
        shown = listed((f"{each:g}" for each in np.unique(efforts.dropna())), _FEW_EFFORTS)
        cause = f"{values.name!r} was divided by {efforts.name!r} ({shown}), but does not rise in proportion to it."
        notes.warn(cause, f"If that is a code and no amount of sampling, {cure}")


def _rise(values: pd.Series, efforts: pd.Series, times: pd.Series, sites: pd.Series) -> tuple[float, float]:
    """The slope on log effort of value over its time's mean, and a standard error that is robust within sites."""
    rows = pd.DataFrame({"value": values, "effort": efforts, "time": times, "site": sites}).reset_index(drop=True)
    rows = rows[rows["value"].notna() & (rows["effort"] > 0)]
    y = (rows["value"] / rows.groupby("time")["value"].transform("mean") - 1).dropna()
    x = np.log(rows["effort"])[y.index]
    x -= x.groupby(rows["time"]).transform("mean")
    spread = (x**2).sum()
    if len(y) < _ENOUGH or np.isclose(spread, 0):
        return np.nan, np.nan
    slope = (x * y).sum() / spread
    se = np.sqrt(((x * (y - slope * x)).groupby(rows["site"]).sum() ** 2).sum()) / spread
    return slope, se


def _is_flat(slope: float, se: float) -> bool:
    return bool(slope < _LEAST_RISE and slope + _SURE * se < 1)


def check_presence(values: pd.Series, notes: Notes) -> None:
    if set(values.dropna().unique()) == {0, 1}:
        cause = f"{values.name!r} is only ever 0 or 1, so its variance follows from its mean whatever the animals do."
        notes.warn(cause, "Give counts or weights, and not presence.")


def check_counts(values: pd.Series, notes: Notes) -> None:
    """Warn if whole numbers, which are to be taken as Poisson, are no raw counts."""
    positive = values[values > 0]
    factor = np.gcd.reduce(np.minimum(positive, 2**53).to_numpy(np.int64)) if len(positive) >= _ENOUGH else 1
    name = str(values.name)
    if factor > 1 and positive.nunique() > 2:
        sign = f"Every {name!r} is a multiple of {factor}, as if scaled from a smaller count"
    elif is_rate(name) or is_weight(name):
        sign = f"{name!r} is named as a {'density' if is_rate(name) else 'weight'}"
    else:
        return
    notes.warn(
        f"{sign}, but the model takes it for a Poisson count.", "Give raw counts and effort, or use Yule-Walker."
    )

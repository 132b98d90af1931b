"""Taylor's law as a test of a model: do its simulations give the law that was observed?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geodelta._text import Readable
from geodelta.errors import InputError
from geodelta.findings import Finding
from geodelta.stats.regression import Floats
from geodelta.stats.summary import tabulate, with_notes
from geodelta.taylor.law import Law, logs

MIN_SIMULATIONS = 20  # fewer cannot show a central 95%
_KEYS = ["simulation", "law", "quantity"]


@dataclass(frozen=True, eq=False, repr=False)
class LawCheck(Readable):
    """Observed laws set against simulated ones, by ``slope`` and by ``height``.

    The height is the line's log₁₀ variance at the centre of the observed means; unlike the intercept, it does not
    merely mirror the slope. ``draws`` has a row for each simulated ``value``, which is NaN if no law could be fitted.
    """

    draws: pd.DataFrame
    notes: tuple[Finding, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """Each observed value, the median and central 95% of the simulated ones, and a two-sided p-value."""
        parts = self.draws.groupby(_KEYS, sort=False)
        return pd.DataFrame([dict(zip(_KEYS, key, strict=True)) | _compare(part) for key, part in parts])

    @property
    def ok(self) -> bool:
        """Whether some kind of simulation reproduces every observed value."""
        return bool(self.table.groupby("simulation")["reproduced"].all().any())

    def __str__(self) -> str:
        table = self.table
        lines = ["Observed Taylor's law against the central 95% of simulated ones", tabulate(table)]
        for name, part in table.groupby("simulation", sort=False):
            missed = " or ".join(f"the {row.law} {row.quantity}" for row in part[~part["reproduced"]].itertuples())
            verdict = f"do not reproduce {missed}" if missed else "reproduce every observed value"
            lines.append(f"{str(name).capitalize()}: the simulations {verdict}.")
        if lost := int(self.draws.query("quantity == 'slope'")["value"].isna().sum()):
            lines.append(f"Left out {lost} of the simulated laws, with too few usable groups.")
        return with_notes(lines, self.notes)


def draws(simulation: str, observed: Law, mean: Floats, variance: Floats) -> pd.DataFrame:
    """Rows for a ``LawCheck``, from means and variances shaped (replicate, group)."""
    centre = logs(observed.points)[0].mean()
    slope, height = lines(mean, variance, centre)
    if np.isfinite(slope).sum() < MIN_SIMULATIONS:
        raise InputError(
            f"Only {np.isfinite(slope).sum()} of {len(slope)} {simulation} simulations have enough groups with a "
            f"positive variance for a law, but a check needs {MIN_SIMULATIONS}. Raise n."
        )
    rows = pd.DataFrame({"simulation": simulation, "law": observed.kind}, index=range(len(slope)))
    slopes = rows.assign(quantity="slope", observed=observed.slope, value=slope)
    heights = rows.assign(quantity="height", observed=observed.intercept + observed.slope * centre, value=height)
    return pd.concat([slopes, heights], ignore_index=True)


def lines(mean: Floats, variance: Floats, centre: float) -> tuple[Floats, Floats]:
    """The slope of each row's law, and its height at log₁₀ mean ``centre``. All rows are fitted at once."""
    usable = (mean > 0) & (variance > 0) & np.isfinite(variance)
    groups = np.where(usable.sum(axis=1) >= 3, usable.sum(axis=1), np.nan)
    x, y = (np.log10(np.where(usable, values, 1.0)) for values in (mean, variance))
    x_mean = x.sum(axis=1) / groups
    centred = usable * (x - x_mean[:, None])
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (centred * y).sum(axis=1) / (centred**2).sum(axis=1)
    return slope, y.sum(axis=1) / groups + slope * (centre - x_mean)


def _compare(part: pd.DataFrame) -> dict[str, object]:
    observed = part["observed"].iloc[0]
    values = part["value"].dropna()
    low, median, high = values.quantile([0.025, 0.5, 0.975])
    tail = min((values <= observed).sum(), (values >= observed).sum())
    return {
        "observed": observed,
        "simulated": median,
        "low": low,
        "high": high,
        "p_value": min(2 * (tail + 1) / (len(values) + 1), 1.0),
        "reproduced": bool(low <= observed <= high),
    }

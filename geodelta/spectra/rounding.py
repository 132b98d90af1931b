"""What the sizes themselves show of how they were recorded: in steps, in classes, or up to the limits of a scale."""

from typing import NamedTuple

import numpy as np

from geodelta.spectra.power_law import ROUNDING
from geodelta.stats.regression import Floats

_LEAST_SIZES = 5  # distinct ones; fewer may fall on a grid by chance
_TELLING = 10  # so many of the commonest or smallest sizes show the step
_LEAST_TIES = 3  # individuals of one size, which unrounded sizes do not have
_DIGITS = 3  # after the first of the least size, in which a step is looked for
_OFF_GRID = 0.05  # of a step: whole ounces are still whole after rounding to grams
_OFF_RATIO = 0.1  # of a step: classes in a constant ratio are often written to three digits
_MOST = 0.9  # of the individuals must lie on the grid; a few may have met a finer scale
_FILLED = 0.8  # of the steps in a constant ratio must be single, as in a table of classes and in few samples
_COARSE = 0.02  # a step that is a smaller share of the least size moves b by under about 0.01
_LEAST_BESIDE_HEAP = 20  # distinct sizes, among which one that is much the commonest stands out
_HEAP = 5  # times as many individuals as at any of the sizes next to it


class Grid(NamedTuple):
    """Sizes at ``origin`` and whole steps from it. If ``logarithmic``, both are those of the logarithms."""

    origin: float
    step: float
    logarithmic: bool = False

    def matters(self, smallest: float) -> bool:
        return self.step >= _COARSE * (1 if self.logarithmic else smallest)

    def edges(self, sizes: Floats, below: float = 0.5) -> tuple[Floats, Floats]:
        """The bin that each size stands for, which starts ``below`` it by that share of a step."""
        with np.errstate(divide="ignore", invalid="ignore"):
            place = np.round(((np.log(sizes) if self.logarithmic else sizes) - self.origin) / self.step) - below
        low = self.origin + self.step * place
        high = self.origin + self.step * (place + 1)
        if self.logarithmic:
            return np.exp(low), np.exp(high)
        return np.where(low > ROUNDING * self.step, low, 0), high

    def __str__(self) -> str:
        return f"in a constant ratio of {np.exp(self.step):.3g}" if self.logarithmic else f"in steps of {self.step:.4g}"


def find_grid(sizes: Floats, counts: Floats) -> Grid | None:
    """The grid on which these distinct, rising sizes lie, if there is one.

    >>> print(find_grid(np.array([5.0, 10, 15, 20, 30, 85]), np.array([60.0, 20, 9, 4, 2, 1])))
    in steps of 5
    """
    if len(sizes) < _LEAST_SIZES:
        return _constant_ratio(sizes) if len(sizes) == _LEAST_SIZES - 1 else None
    commonest = np.sort(sizes[np.argsort(-counts, kind="stable")[:_TELLING]])
    guesses = [(np.diff(commonest).min(), commonest), (np.median(np.diff(sizes[:_TELLING])), sizes[:_TELLING])]
    for step, telling in guesses:
        grid = _through(telling, step)
        if grid and _holds(grid, sizes, counts, telling[-1]):
            return grid
    return _constant_ratio(sizes)


def common_step(sizes: Floats, counts: Floats) -> Grid | None:
    """For a sample too small to fill its grid: the largest decimal step that divides every size, if sizes repeat.

    >>> print(common_step(np.array([0.5, 1, 3.5]), np.array([9.0, 2, 1])))
    in steps of 0.5
    """
    if len(sizes) < 2 or counts.max() < _LEAST_TIES or counts.sum() < _TELLING:
        return None
    unit = 10 ** (np.floor(np.log10(sizes[0])) - _DIGITS)
    whole = np.round(sizes / unit)
    if whole[-1] > 1 / ROUNDING or np.abs(sizes / unit - whole).max() > _OFF_GRID:
        return None
    grid = Grid(0.0, float(f"{unit * np.gcd.reduce(whole.astype(np.int64)):.12g}"))
    return grid if grid.matters(sizes[0]) else None


def _through(sizes: Floats, rough_step: float) -> Grid | None:
    """The grid that best passes through a few sizes. It passes through zero if it nearly does."""
    place = np.append(0, np.cumsum(np.round(np.diff(sizes) / rough_step)))
    if rough_step < ROUNDING * sizes[-1] or not place[-1]:
        return None
    step = np.cov(place, sizes)[0, 1] / place.var(ddof=1)
    origin = sizes.mean() - step * place.mean()
    place += np.round(origin / step)
    through_zero = place @ sizes / (place @ place)
    if np.abs(sizes / through_zero - place).max() < _OFF_GRID:
        return Grid(0.0, float(f"{through_zero:.12g}"))
    return Grid(float(origin), float(step))


def _holds(grid: Grid, sizes: Floats, counts: Floats, largest: float) -> bool:
    """Whether most of the smaller individuals lie on the grid, and fill it. One heap proves nothing."""
    place = (sizes - grid.origin) / grid.step
    on_grid = np.abs(place - place.round()) < _OFF_GRID
    judged = (sizes <= largest) & (np.arange(len(sizes)) != counts.argmax())
    filled = np.unique(place[on_grid & (sizes <= largest)].round())
    if len(filled) < _LEAST_SIZES or counts[judged & on_grid].sum() < _MOST * counts[judged].sum():
        return False
    return bool(np.mean(np.diff(filled) == 1) >= 0.5)


def _constant_ratio(sizes: Floats) -> Grid | None:
    steps = np.diff(np.log(sizes))
    places = steps / np.median(steps)
    whole = places.round()
    if whole.min() < 1 or np.abs(places - whole).max() > _OFF_RATIO or np.mean(whole == 1) < _FILLED:
        return None
    return Grid(float(np.log(sizes[0])), float(steps.sum() / whole.sum()), logarithmic=True)


def starts_with_heap(counts: Floats) -> bool:
    """Whether the first of many distinct sizes is far commoner than its neighbours, as the limit of a scale is."""
    return len(counts) >= _LEAST_BESIDE_HEAP and counts[0] >= _HEAP * counts[1:_TELLING].max()


def closed_gaps(low: Floats, high: Floats) -> Floats:
    """The upper edges of classes that are written as 10–14, 15–19 and so on: 15 and 20. Others stay as they are.

    >>> closed_gaps(np.array([10.0, 15, 20, 30]), np.array([14.0, 19, 29, 49])).tolist()
    [15.0, 20.0, 30.0, 50.0]
    """
    usable = np.isfinite(low) & np.isfinite(high)
    bins = np.unique(low[usable] + 1j * high[usable])
    gaps = bins.real[1:] - bins.imag[:-1]
    if len(gaps) < 2 or not ROUNDING * bins.real[-1] < gaps.min() < (bins.imag - bins.real).min() * (1 - _OFF_GRID):
        return high
    return high + gaps.min() if np.isclose(gaps, gaps.min(), atol=0).mean() > 0.5 else high

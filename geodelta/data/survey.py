"""A survey: one row a tow, with its year, position, catch and effort."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geodelta._checks import expect
from geodelta._text import spelled
from geodelta.data import split
from geodelta.data._conversion import read_measure
from geodelta.data.located import Located, labelled
from geodelta.data.measure import drop_tows_without_effort, find_measure
from geodelta.data.pooled import pooling_notes, without_frame_notes
from geodelta.data.positions import find_place, is_southern, read_positions
from geodelta.data.weighting import WEIGHT, find_weight, read_weights
from geodelta.errors import InputError
from geodelta.tables import categories, columns
from geodelta.tables.gaps import find_all
from geodelta.tables.rows import missing, refuse
from geodelta.tables.steps import StepColumns, StepOrder, find_steps, read_steps
from geodelta.tables.table import Table
from geodelta.tables.time import TIME, TimeAxis, calendar_columns

_STANDARD = (TIME, "catch", "effort", "x", "y")
_BLANKS_FOR_ZEROS = 5  # so many empty catches, in a column with no zero, may be how zeros were written


class Survey(Located):
    """The tows of one species, or of several categories, checked and converted to km and km².

    `frame` is a DataFrame, or a GeoDataFrame of points or tow lines. `catch`, `effort`, `time`, `x` and `y` name its
    columns; those left out are found among the usual names. `catch` may be a CPUE, which needs no effort. `effort`
    may be one number for all tows. `time` holds years or dates. `crs` is the CRS that x and y are written in, and
    is needed unless they are longitude and latitude. Units are read from the columns' names, or from columns of units,
    unless given. `net_width`, a column or a number of metres, makes an area of an effort that is a length.
    `weight` names a column that multiplies each tow's log likelihood, and is kept as `likelihood_weight`.
    A row with a missing value or an effort of 0 is an error, unless `drop_incomplete` is true.

    `step` divides the years: it is "quarter" or "month", from dates or a column of that name, or any column of seasons.
    `step_order` lists a year's steps from first to last, where nothing else shows that or only some are wanted.
    `year` then holds labels such as "2004-Q3", and `.frame` gains the covariates `calendar_year` and `season`.

    `category` splits each catch by age, length class or species. It is a column of a long table, where a tow with no
    row for a category caught none of it. Or it is several columns of catches, as a list or a pattern such as "age_*".
    `class_width` pools numbers into wider classes, and `plus_group` pools all from that number up. `.catches` then has
    a row a tow and a column a category, and the frame's `catch` is their total.

    `.frame` has `year`, `catch`, `effort` (km² if an area, 1 for a CPUE), `x` and `y` (km in `.crs`), and then the
    table's own columns. `.notes` says what was used, converted and dropped.

    >>> tows = pd.DataFrame({"Year": [2020, 2021], "Lon": [179.5, -179.5], "Lat": [52.0, 52.1],
    ...                      "Catch (kg)": [0.0, 12.5], "Area swept (ha)": [2.0, 4.0]})
    >>> survey = Survey(tows)
    >>> survey
    <Survey: 2 tows in 2 years (2020–2021), 50% with a catch; catch in kg, effort in km²>
    >>> survey.frame["effort"].tolist()
    [0.02, 0.04]
    """

    catch_unit: str | None
    effort_unit: str | None
    catches: pd.DataFrame | None = None

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        catch: str | None = None,
        effort: str | float | None = None,
        time: str | None = None,
        step: str | None = None,
        step_order: StepOrder = None,
        x: str | None = None,
        y: str | None = None,
        crs: Any = None,
        catch_unit: str | None = None,
        effort_unit: str | None = None,
        net_width: str | float | None = None,
        weight: str | None = None,
        category: str | Sequence[Any] | None = None,
        class_width: float | None = None,
        plus_group: float | None = None,
        drop_incomplete: bool = False,
        source: str | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        table = Table(frame, str(source or "survey"), notes)
        classes = split.Classes(class_width, plus_group)
        split_by = split.find_categories(table, category, classes)
        parts = None
        if len(split_by) > 1:
            parts, catch = split.from_wide(table, split_by, catch, classes, drop=drop_incomplete)
        elif split_by and catch is None:
            catch = split.count_beside(table, split_by[0])
        if catch is None and effort is None and set(_STANDARD) <= set(table.frame.columns):
            catch = "catch"  # another survey's frame, which also has the columns that these two came from
            effort = "effort"
        units: dict[str, Any] = {"catch_unit": catch_unit, "effort_unit": effort_unit, "net_width": net_width}
        when, place, measure, weight = find_all(
            table.source,
            partial(_find_time, table, step, step_order, time=time),
            partial(find_place, table, x=x, y=y, crs=crs),
            partial(find_measure, table, catch=catch, effort=effort, **units),
            partial(find_weight, table, weight=weight),
        )
        if len(split_by) == 1:
            times = (when.time, when.part)
            parts = split.from_long(
                table, split_by[0], times, place.names, measure, weight, classes, drop=drop_incomplete
            )
        _require_values(
            table, [when.time, when.part, *place.names, *measure.names, weight], measure.catch, drop=drop_incomplete
        )
        if drop_incomplete:
            drop_tows_without_effort(table, measure)
        labels = read_steps(table, when, step_order, partial(is_southern, table, place))
        catches, efforts, unit = read_measure(table, measure)
        self.catch_unit, self.effort_unit = unit
        points, self.crs, _ = read_positions(table, place)
        standard = dict(zip(_STANDARD, (labels, catches, efforts, *points.T), strict=True))
        standard |= calendar_columns(labels)
        if weight is not None:
            standard[WEIGHT] = read_weights(table, weight, measure.catch)
        if parts is not None:
            self.catches = split.scaled(table.frame, parts, catches)
            table.frame = split.without_places(table.frame)
        self.frame = table.with_columns(standard)
        self.source = table.source
        self.notes = (*table.notes, *pooling_notes(self.frame, in_file=False))
        self._labels_read = table.frame.index

    @property
    def years(self) -> np.ndarray:
        """The years that have tows, or the labels of the finer steps that do, in order."""
        return TimeAxis.of(self.frame).labels

    @property
    def weights(self) -> np.ndarray | None:
        """What each tow's log likelihood is multiplied by, if the tows are weighted."""
        return self.frame[WEIGHT].to_numpy(float) if WEIGHT in self.frame else None

    def with_catch(self, values: ArrayLike) -> Survey:
        """The same tows with other catches, in the unit of `.frame["catch"]`.

        One value for each tow gives a survey with no categories, as `survey.with_catch(survey.catches[3])` does.
        A table like `.catches` gives one with the categories that are its columns.
        """
        catch = np.array(values, float)
        is_split = isinstance(values, pd.DataFrame) and values.shape[1] > 1
        if catch.shape[: 1 if is_split else None] != (len(self),):
            raise InputError(
                f"{self.source}: expected one catch for each of {len(self)} tows, not shape {catch.shape}."
            )
        bad = ~(np.isfinite(catch) & (catch >= 0)).reshape(len(self), -1).all(axis=1)
        refuse(self.frame, bad, "the catch is negative or missing", "Give zero or more.", catch, source=self.source)
        survey = self._with_frame(self.frame.assign(catch=catch.sum(axis=1) if is_split else catch))
        survey.catches = None
        if is_split:
            survey.catches = pd.DataFrame(
                catch, self.frame.index, categories.as_labels(cast(pd.DataFrame, values).columns)
            )
        return survey

    def subset(self, mask: ArrayLike) -> Survey:
        """The tows where `mask` is true, in the same CRS."""
        keep = np.asarray(mask)
        if keep.dtype != bool or keep.shape != (len(self),):
            raise InputError(f"{self.source}: a subset needs true or false for each of the {len(self)} tows.")
        if not keep.any():
            raise InputError(f"{self.source}: the subset has no tows. Check the condition that selects them.")
        part = self._with_frame(self.frame[keep].reset_index(drop=True))
        if self.catches is not None:
            part.catches = split_catches(self)[keep].reset_index(drop=True)
        part._labels_read = labelled(self).index[keep]
        if (others := without_frame_notes(self.notes)) != self.notes:
            part.notes = (*others, *pooling_notes(part.frame, in_file=False))
        return part

    def _with_frame(self, frame: pd.DataFrame) -> Survey:
        survey = copy.copy(self)
        survey.frame = frame
        return survey

    def __repr__(self) -> str:
        caught = (self.frame["catch"] > 0).mean()
        parts = "" if self.catches is None else f", in {self.catches.shape[1]} categories"
        return (
            f"<Survey: {len(self):,} tows in {TimeAxis.of(self.frame)}, {caught:.0%} with a catch{parts}; "
            f"catch in {self.catch_unit or 'an unstated unit'}, effort in {self.effort_unit or 'an unstated unit'}>"
        )


def split_catches(survey: Survey) -> pd.DataFrame:
    """The `catches` of a survey that has them, for the rows that its frame has now."""
    assert survey.catches is not None
    catches = survey.catches.reindex(survey.frame.index)
    if not np.allclose(catches.sum(axis=1, skipna=False), survey.frame["catch"], atol=0):
        raise InputError(
            f"{survey.source}: the frame's catch is no longer the total of .catches. Change them with "
            "survey.subset or survey.with_catch, which keep the two together."
        )
    return catches


def expect_unsplit(survey: Survey) -> None:
    """Refuse a survey with categories, whose total would otherwise be taken without a word."""
    expect(survey, Survey)
    if survey.catches is not None:
        first = survey.catches.columns.tolist()[0]
        raise InputError(
            f"{survey.source} has {survey.catches.shape[1]} categories, and this is for one at a time. Choose one "
            f"with survey.with_catch(survey.catches[{first!r}]), or their total with "
            "survey.with_catch(survey.frame['catch'])."
        )


def _find_time(table: Table, step: str | None, order: StepOrder, time: str | None) -> StepColumns:
    when = columns.time_column(table.frame, time, table.source)
    if when is None:
        raise table.not_found("year column", "'year' or 'date'", f"Name it with {spelled('time')}.", "time")
    return find_steps(table, when, step, order)


def _require_values(table: Table, names: list[str | None], catch: str, *, drop: bool) -> None:
    """Refuse or drop incomplete rows. If no catch is 0, the empty ones may be the zeros, which must not be dropped."""
    blanks = missing(table.frame[catch]).sum()
    advice = "Write 0 only where none was caught: a catch that was not weighed is not a zero."
    if blanks >= _BLANKS_FOR_ZEROS and pd.to_numeric(table.frame[catch], errors="coerce").min() > 0:
        cause = (
            f"{catch!r} is never 0, so its {blanks:,} empty cells may be tows that caught none. "
            f"If so, leaving them out makes the index too high, by {blanks / (len(table.frame) - blanks):.1%} overall."
        )
        table.notes.warn(cause, advice)
        advice = f"{cause} {advice}"
    table.require(names, drop=drop, advice={catch: f"{advice} "})

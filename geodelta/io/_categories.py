"""Surveys with categories, from the records of a catch table or from one table of one species."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from geodelta._text import listed, spelled
from geodelta.data import Survey, split
from geodelta.io.request import Request
from geodelta.tables.categories import CATEGORY
from geodelta.tables.pooling import part_columns
from geodelta.tables.table import Table
from geodelta.tables.where import meeting, read_conditions


def category_column(table: Table, request: Request) -> str | None:
    """That of a table of records, if one was asked for."""
    found = split.find_categories(table, request.survey.get("category"), request.classes)
    if len(found) > 1:
        raise table.error(
            f"{listed(found, 3)} are a column for each category, which needs a table with one row a tow. Keep one "
            f"species with {spelled('where')}, and join any table of hauls to it first."
        )
    return found[0] if found else None


def split_survey(
    hauls: Table,
    records: pd.DataFrame,
    names: tuple[str, str],
    request: Request,
    build: Callable[[pd.DataFrame], Survey],
) -> Survey:
    """`records` are as in `Catches`, and `names` head their categories and amounts. `build` makes a survey of totals.

    A haul with an amount that is not known is left out, and the hauls' notes must have said so.
    """
    category, catch = names
    unknown = np.isin(np.arange(len(hauls.frame)), records["haul"][records["amount"].isna()])
    records = records[~unknown[records["haul"]]]
    columns = {category: records[CATEGORY].array, catch: records["amount"].to_numpy()}
    table = Table(pd.DataFrame(columns, pd.Index(records["row"].to_numpy())), hauls.source)
    drop = bool(request.survey.get("drop_incomplete"))
    rows = split.read_rows(table, category, catch, drop=drop)
    tows = (np.cumsum(~unknown) - 1)[records["haul"]]
    catches = split.by_tow(table, rows, tows, int((~unknown).sum()), request.classes)
    hauls.notes += table.notes
    survey = build(split.with_totals(hauls.frame[~unknown], catch, catches))
    survey.catches = split.scaled(survey.frame, catches, survey.frame["catch"].to_numpy())
    survey.frame = split.without_places(survey.frame)
    return survey


def keep_categories(table: Table, split_by: Sequence[str], amount: Callable[[], str], request: Request) -> None:
    """Apply `where` to a table of one species. A condition on an age or a sex empties rows, and keeps their tows."""
    frame = table.frame
    conditions = read_conditions(request.where, frame)
    parts = frame[list(dict.fromkeys([*split_by, *part_columns(frame)]))]
    of_records = [each for each in conditions if len(split_by) == 1 and each.is_about(parts)]
    of_tows = [each for each in conditions if each not in of_records]
    table.frame = frame[meeting(frame, of_tows, table.source, table.notes, noun="row")]
    if of_records:
        wanted = meeting(table.frame, of_records, table.source, table.notes, noun="record")
        emptied = {
            split_by[0]: table.frame[split_by[0]].where(wanted),
            amount(): table.frame[amount()].where(wanted, 0),
        }
        table.frame = table.frame.assign(**emptied)

"""Applying ``where`` to the HH records themselves, before they are checked."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from geodelta.io.agencies.datras.exchange import HAUL_KEY
from geodelta.io.request import Request
from geodelta.tables.table import Table
from geodelta.tables.where import Condition, meeting, read_conditions


def keep_by_fields(hh: Table, hl: Table, request: Request, headings: Iterable[str]) -> Request:
    """Apply the conditions on fields of HH that are not among the haul table's `headings`, and return the others."""
    hauls = pd.DataFrame(columns=list(headings))
    read_conditions(request.where)  # which refuses anything but a mapping
    later = {}
    for key, wanted in (request.where or {}).items():
        (condition,) = read_conditions({key: wanted})
        if condition.is_about(hh.frame) and not condition.is_about(hauls):
            _keep(hh, hl, [condition])
        else:
            later[key] = wanted
    return replace(request, where=later)


def keep_by_headings(hh: Table, hl: Table, request: Request, renamed: Mapping[str, str]) -> bool:
    """Apply the conditions on the haul table's columns that are `renamed` fields. True if they leave any haul out."""
    fields = {heading: field for field, heading in renamed.items()}
    hauls = pd.DataFrame(columns=list(fields))
    found = [each.on(hauls, hh.source) for each in read_conditions(request.where) if each.is_about(hauls)]
    before = len(hh.frame)
    _keep(hh, hl, [each._replace(column=fields[each.column]) for each in found])
    return len(hh.frame) < before


def _keep(hh: Table, hl: Table, conditions: list[Condition]) -> None:
    chosen = meeting(hh.frame, conditions, hh.source, hh.notes)
    names = [name for name in HAUL_KEY if (hh.frame[name] != "").any() and (hl.frame[name] != "").any()]
    known = pd.MultiIndex.from_frame(hh.frame[names])
    named = pd.MultiIndex.from_frame(hl.frame[names])
    hh.frame = hh.frame[chosen]
    hl.frame = hl.frame[named.isin(known[chosen]) | ~named.isin(known)]

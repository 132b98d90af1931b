"""What a survey's own rows show that it pools."""

from collections.abc import Iterable

import pandas as pd

from geodelta.findings import Finding
from geodelta.tables.absences import absence_notes
from geodelta.tables.pooling import pooled_hauls, pooled_species, stacked_rows
from geodelta.tables.time import TIME, calendar_years, is_label


class FrameNote(Finding):
    """A finding whose advice is for a DataFrame. A file's reader has options to offer, and replaces it."""


def pooling_notes(tows: pd.DataFrame, *, in_file: bool) -> list[Finding]:
    """All that is to be said of a survey's frame."""
    stacked = stacked_rows(tows, in_file=in_file)
    years = calendar_years(tows[TIME])
    caught = (tows["catch"] > 0).groupby(years)
    found = pooled_hauls(tows, years, in_file=in_file, divided=is_label(tows[TIME].iloc[0]))
    found += absence_notes(caught.sum(), caught.size())
    found += stacked or ([] if in_file else pooled_species(tows))
    return found if in_file else [FrameNote(each.cause, each.advice, each.level) for each in found]


def without_frame_notes(notes: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(note for note in notes if not isinstance(note, FrameNote))

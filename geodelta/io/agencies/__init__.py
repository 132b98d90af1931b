"""The formats in which agencies publish their surveys. A new one is a subclass of `Agency`, and a line here."""

from collections.abc import Sequence

from geodelta.io.agencies.base import Agency
from geodelta.io.agencies.datras.reader import Datras
from geodelta.io.agencies.fishglob import FishGlob
from geodelta.io.agencies.race import Race
from geodelta.io.files.table import TableFile

AGENCIES: dict[str, Agency] = {  # by the name that a study's `format` gives, in the order in which they are tried
    "datras": Datras(),
    "fishglob": FishGlob(),
    "race": Race(),
}


def recognise(files: Sequence[TableFile]) -> Agency | None:
    """The format that these files are in, judged by the first."""
    possible = (agency for agency in AGENCIES.values() if agency.several_files or len(files) == 1)
    return next((agency for agency in possible if agency.recognises(files[0])), None)

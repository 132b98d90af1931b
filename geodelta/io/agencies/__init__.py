"""The formats in which agencies publish their surveys. A new one is a subclass of `Agency`, and a line here."""

from collections.abc import Sequence

from geodelta.io.agencies.base import Agency
from geodelta.io.agencies.datras.reader import Datras
from geodelta.io.agencies.fishglob import FishGlob
from geodelta.io.agencies.foss import Foss
from geodelta.io.agencies.medits import Medits
from geodelta.io.agencies.nwfsc import Nwfsc
from geodelta.io.agencies.race import Race
from geodelta.io.agencies.survdat import Survdat
from geodelta.io.agencies.surveyjoin import Surveyjoin
from geodelta.io.files.table import TableFile

AGENCIES: dict[str, Agency] = {  # by the name that a study's `format` gives, in the order in which they are tried
    "datras": Datras(),
    "fishglob": FishGlob(),
    "race": Race(),
    "medits": Medits(),
    "survdat": Survdat(),
    "surveyjoin": Surveyjoin(),
    "foss": Foss(),
    "nwfsc": Nwfsc(),
}


def recognise(files: Sequence[TableFile], *named: object) -> Agency | None:
    """The format that these files are in. `named` are the user's options that may name a column."""
    headings = [name for name in named if isinstance(name, str)]
    return next((agency for agency in AGENCIES.values() if agency.claims(files, headings)), None)

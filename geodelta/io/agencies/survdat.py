"""The Northeast Fisheries Science Center's bottom trawl survey, as its R package survdat gives it."""

from typing import ClassVar

from geodelta._text import counted, spelled, spelled_together
from geodelta.io.agencies.fields import Fields, Spellings
from geodelta.io.agencies.paired import PairedFormat, chosen, needs_effort
from geodelta.io.request import Request
from geodelta.tables.columns import matching

_KEYS = ("cruise", "station", "stratum", "tow")
_STANDARD_TOW_KM2 = 0.0384  # of the Albatross IV, to which survdat converts other ships' catches unless told not to
_NEWER_SHIPS = ["HB", "PC"]  # the Henry B. Bigelow, and the Pisces in its place
_NEWER_SHIPS_FROM = 2009
_SHARED_OUT = 0.5  # if more of the catches differ from row to row, each row holds its own share


class Survdat(PairedFormat):
    title = "NEFSC survdat data"
    spellings: ClassVar[Spellings] = {
        "cruise": "CRUISE6",
        "station": "STATION",
        "stratum": "STRATUM",
        "tow": "TOW",
        "year": "YEAR",
        "ship": "SVVESSEL",
        "x": "LON, DECDEG_BEGLON",
        "y": "LAT, DECDEG_BEGLAT",
        "species": "SVSPP",
        "sex": "CATCHSEX",
        "weight": "BIOMASS",
        "count": "ABUNDANCE",
        "length": "LENGTH",
        "at_length": "NUMLEN",
        "specimen": "INDID",
    }
    of_hauls = ("cruise", "station", "year", "x", "y")
    of_catch = ("cruise", "station", "species", "sex", "weight")
    amounts: ClassVar = {**PairedFormat.amounts, "at_length": PairedFormat.amounts["count"]}
    efforts: ClassVar = {"swept": "km2"}
    for_zeros = "Use the data of all species, or give a table of all stations first and this one with {catch_table}."

    def keys(self, hauls: Fields, catch: Fields) -> list[str]:
        return [field for field in _KEYS if field in hauls and field in catch]

    def usual_catch(self, hauls: Fields, catch: Fields, request: Request) -> str:
        if _is_by_length(catch, request) and "at_length" in catch:
            return "at_length"
        return super().usual_catch(hauls, catch, request)

    def prepare(self, hauls: Fields, catch: Fields, request: Request) -> None:
        given = request.survey.get("catch") or catch.headings["weight"]
        of_totals = set(matching(catch.table.frame, [given])) & set(catch.named(["weight", "count"]))
        if "length" in catch and of_totals and not _is_by_length(catch, request):
            _count_once(catch, [*self.keys(hauls, catch), "species", "sex"])
        if "specimen" in catch:
            catch.table.notes.warn(
                f"{catch.table.source} is of single fish, so it lacks the catches from which none was sampled.",
                "Pull the data without getBio.",
            )
        if needs_effort(hauls, request):
            _add_standard_tow(hauls, request)


def _is_by_length(catch: Fields, request: Request) -> bool:
    asked = matching(catch.table.frame, [str(request.survey.get("category"))])
    return bool(asked) and asked == catch.named(["length"])


def _count_once(catch: Fields, fields: list[str]) -> None:
    """The weight and number of a catch are repeated on the row of each of its lengths."""
    table = catch.table
    keys = catch.named(fields)
    again = table.frame.duplicated(keys)
    repeats = table.frame.duplicated(keys + catch.named(["weight", "count"]))
    differing = again & ~repeats
    if not again.any() or differing.sum() > _SHARED_OUT * again.sum():
        return
    problem = f"{' or '.join(catch.named(['weight', 'count']))} differs between the lengths of one catch"
    table.refuse(differing, problem, "It is the total of a haul, species and CATCHSEX: make it the same on each row.")
    table.frame = table.frame[~repeats].drop(columns=matching(table.frame, ["LENGTH", "NUMLEN"]))
    table.notes.add(f"Counted each catch once, leaving out {counted(repeats.sum(), 'row')} of its further lengths.")


def _add_standard_tow(hauls: Fields, request: Request) -> None:
    newer = hauls.codes("ship").isin(_NEWER_SHIPS) if "ship" in hauls else hauls.numbers("year") >= _NEWER_SHIPS_FROM
    hauls.put("swept", _STANDARD_TOW_KM2, "swept_area_km2")
    cause = f"survdat gives no swept area, so each tow has the Albatross IV's standard {_STANDARD_TOW_KM2} km²."
    if not (newer & chosen(hauls, request)).any():
        hauls.table.notes.add(cause)
        return
    hauls.table.notes.warn(
        f"{cause} That suits the Bigelow's tows only if their catches were converted, which the file does not say.",
        f"If they were, confirm it with {spelled_together({'effort': _STANDARD_TOW_KM2, 'effort_unit': 'km2'})}. "
        f"If not, give the Bigelow's own area with {spelled('effort')}, and do not mix the ships.",
    )

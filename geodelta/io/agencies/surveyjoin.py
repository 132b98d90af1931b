"""The north-east Pacific's trawl surveys as the R package surveyjoin has them: its two tables, or their join."""

from dataclasses import replace
from typing import ClassVar

import pandas as pd

from geodelta.io.agencies.fields import Fields, Spellings
from geodelta.io.agencies.paired import PairedFormat
from geodelta.io.catches import Catches
from geodelta.io.request import Request

# Two of the three regions give only ITIS codes. These species can be asked for by name too.
_NAMED = {
    "160620": ("squalus suckleyi", "pacific spiny dogfish"),
    "164711": ("gadus macrocephalus", "pacific cod"),
    "164792": ("merluccius productus", "pacific hake"),
    "166707": ("sebastes alutus", "pacific ocean perch"),
    "166719": ("sebastes entomelas", "widow rockfish"),
    "166720": ("sebastes flavidus", "yellowtail rockfish"),
    "166734": ("sebastes pinniger", "canary rockfish"),
    "166783": ("sebastolobus alascanus", "shortspine thornyhead"),
    "167116": ("ophiodon elongatus", "lingcod"),
    "167123": ("anoplopoma fimbria", "sablefish"),
    "172862": ("atheresthes stomias", "arrowtooth flounder"),
    "172868": ("eopsetta jordani", "petrale sole"),
    "172887": ("microstomus pacificus", "dover sole"),
    "172932": ("hippoglossus stenolepis", "pacific halibut"),
    "172978": ("glyptocephalus zachirus", "rex sole"),
    "934083": ("gadus chalcogrammus", "walleye pollock"),
}


class Surveyjoin(PairedFormat):
    """The unit of effort is in a column of its own, which is read as in any table."""

    title = "surveyjoin data"
    spellings: ClassVar[Spellings] = {
        "haul": "event_id",
        "survey": "survey_name",
        "year": "year",
        "date": "date",
        "x": "lon_start",
        "y": "lat_start",
        "effort": "effort",
        "unit": "effort_units",
        "performance": "performance",
        "species": "itis, scientific_name, species_science_name, common_name",
        "weight": "catch_weight",
        "count": "catch_numbers",
    }
    of_hauls = ("haul", "survey", "x", "y", "effort", "unit")
    of_catch = ("haul", "species", "weight")

    def keys(self, hauls: Fields, catch: Fields) -> list[str]:
        return ["haul", "survey"] if "survey" in catch else ["haul"]  # each region has its own numbers

    def faults(self, hauls: Fields) -> dict[str, pd.Series]:
        performance = hauls.codes("performance")
        faults = {"of unsatisfactory performance": performance.str.match("-|UNSATISFACTORY")}
        if "weight" in hauls and "count" in hauls and hauls.column("species").nunique() == 1:
            unknown = hauls.column("weight").isna() & hauls.column("count").isna()
            faults["of years in which the species was not identified"] = unknown
        return faults

    def prepare(self, hauls: Fields, catch: Fields, request: Request) -> None:
        if "year" in hauls and "date" in hauls and hauls.column("year").hasnans:
            dated = hauls.column("date").astype(str).str.extract(r"\b(\d{4})\b", expand=False).astype(float)
            hauls.put("year", hauls.numbers("year").fillna(dated))

    def finish(self, catches: Catches) -> Catches:
        aliases = dict(catches.aliases)
        for code, names in _NAMED.items():
            for label in (code, names[0]):
                aliases[label] = [name for name in dict.fromkeys([*aliases.get(label, ()), *names]) if name != label]
        return replace(catches, aliases=aliases)

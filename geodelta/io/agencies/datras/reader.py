"""ICES DATRAS exchange files: valid hauls, their swept areas, and each species' weight and numbers at length."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geodelta._files import PathLike
from geodelta._text import counted, listed, spelled
from geodelta.errors import InputError
from geodelta.findings import Finding, Notes
from geodelta.io._records import without_repeats
from geodelta.io.agencies.base import Agency
from geodelta.io.agencies.datras.exchange import HAUL_KEY, is_exchange_table, is_exchange_text, read_records
from geodelta.io.agencies.datras.raising import WEIGHT_FINDINGS, haul_totals, raise_records
from geodelta.io.agencies.datras.selection import keep_by_fields, keep_by_headings
from geodelta.io.agencies.datras.swept_area import FEW_HAULS, swept_area
from geodelta.io.catches import Catches, SpeciesSurveys
from geodelta.io.files.options import Options
from geodelta.io.files.table import TableFile
from geodelta.io.request import Request, Unweighed
from geodelta.tables.categories import CATEGORY
from geodelta.tables.columns import find_column
from geodelta.tables.names import normalise
from geodelta.tables.rows import name_rows, sift
from geodelta.tables.table import Table
from geodelta.tables.time import TIME
from geodelta.tables.where import select

# Most exchange files give only codes. These species can be asked for by name too: AphiaID, then the older TSN.
_NAMED = {
    ("Clupea harengus", "herring"): ("126417", "161722"),
    ("Eutrigla gurnardus", "grey gurnard"): ("150637", "167044"),
    ("Gadus morhua", "cod"): ("126436", "164712"),
    ("Hippoglossoides platessoides", "long rough dab"): ("127137", "172877"),
    ("Limanda limanda", "dab"): ("127139", "172881"),
    ("Melanogrammus aeglefinus", "haddock"): ("126437", "164744"),
    ("Merlangius merlangus", "whiting"): ("126438", "164758"),
    ("Merluccius merluccius", "hake"): ("126484", "164795"),
    ("Microstomus kitt", "lemon sole"): ("127140", "172888"),
    ("Platichthys flesus", "flounder"): ("127141", "172894"),
    ("Pleuronectes platessa", "plaice"): ("127143", "172902"),
    ("Pollachius virens", "saithe"): ("126441", "164727"),
    ("Scomber scombrus", "mackerel"): ("127023", "172414"),
    ("Sprattus sprattus", "sprat"): ("126425", "161789"),
    ("Trisopterus esmarkii", "Norway pout"): ("126444", "164756"),
}
_SECOND_COPY = 0.5  # the share of a haul's records that repeat if it is given twice; fewer are equal by chance
_NO_OXYGEN = "N"  # the HaulVal of a Baltic station where nothing can live on the bottom
_STANDARD_MINUTES = 30
_LENGTH = "length_cm"
_CATEGORIES = {"species": "species", **dict.fromkeys(["length", "lengthcm", "lngtclass"], _LENGTH)}
_ROUNDING = 1e-9  # of a haul's count: a smaller part that has no length is the rounding of their sums
_RENAMED = {
    "Survey": "survey",
    "Year": TIME,
    "Quarter": "quarter",
    "Month": "month",
    "Country": "country",
    "Ship": "ship",
    "Gear": "gear",
    "StatRec": "rectangle",
    "ShootLong": "lon",
    "ShootLat": "lat",
    "Depth": "depth_m",
}


class DatrasSurveys(SpeciesSurveys):
    """The surveys in an exchange file by species code, with its `hauls` and its numbers at length.

    `hauls` has a row for each valid haul, whether or not it caught anything: `haul` (its name), `survey`, `year`,
    `quarter`, `month`, `country`, `ship`, `gear`, `rectangle`, `lon`, `lat`, `depth_m`, `hours` and `swept_area_km2`.

    `lengths` has a row for each haul, species and length class that was caught: `year`, `quarter`, `haul`, `species`
    (the code), `species_name` (where known), `length_cm` (the class's lower edge), `width_cm`, `number` (raised to
    the whole haul), `hours`, `swept_area_km2`, `number_per_hour` and `number_per_km2`.
    """

    def __init__(self, catches: Catches, request: Request, raised: pd.DataFrame) -> None:
        super().__init__(catches, request)
        self.hauls = catches.hauls[self._chosen].reset_index(drop=True)
        self.lengths = _length_table(raised[self._chosen[raised["haul"]]], catches)

    def _with_classes(self, records: pd.DataFrame) -> Request:
        """Nations measure one species in different classes, and only the widest holds them all."""
        if "width_cm" not in records or records["width_cm"].isna().all():
            return self._request
        return self._request.with_defaults(class_width=float(records["width_cm"].max()))

    def _note_species(self, name: str, records: pd.DataFrame, totals: np.ndarray, notes: Notes) -> None:
        super()._note_species(name, records, totals, notes)
        for flag, finding in WEIGHT_FINDINGS.items():
            rows = records["row"][records[flag]]
            if self._catches.catch_name == "catch_kg" and len(rows):
                notes.add(f"In {counted(len(rows), 'haul')} {finding} ({name_rows(rows)}).")


def read_datras(
    path: PathLike,
    *more_paths: PathLike,
    where: Mapping[str, Any] | None = None,
    unweighed: Unweighed = "drop",
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    **survey_options: Any,
) -> DatrasSurveys:
    """Read DATRAS exchange data, zipped or not, from one file or from several that together hold HH and HL records.

    Surveys are in kg and km². `catch="count"` gives numbers, and `effort="hours"` towing time. `where` keeps only some
    hauls, as in `{"quarter": 1}`. The other options are those of `read_table` and `surveys_from_hauls`.
    """
    files = [TableFile(file, Options(encoding, delimiter, decimal, sheet)) for file in (path, *more_paths)]
    return Datras().read(files, Request(survey_options, where=where, unweighed=unweighed))


def read_table_or_datras(
    path: PathLike, *, where: Mapping[str, Any], **reading: str | None
) -> pd.DataFrame | DatrasSurveys:
    """What `read_datras` gives if the file is exchange data. Otherwise the whole table, without applying `where`."""
    file = TableFile(path, Options(**reading))
    return Datras().read([file], Request(where=where)) if Datras().recognises(file) else file.frame


class Datras(Agency):
    several_files = True

    def recognises(self, file: TableFile) -> bool:
        return is_exchange_text(file) or is_exchange_table(file.frame)

    def read(self, files: Sequence[TableFile], request: Request) -> DatrasSurveys:
        hh, hl = read_records(files)
        hh.notes.add(f"{hh.source} holds ICES DATRAS exchange data.")
        request = keep_by_fields(hh, hl, request, _RENAMED.values())
        try:  # gaps are best filled from all of the file's hauls
            return self._surveys(Table(hh.frame, hh.source, hh.notes), Table(hl.frame, hl.source), request)
        except InputError:  # but a fault in those that are not wanted must not stand in the way
            if not keep_by_headings(hh, hl, request, _RENAMED):
                raise
        return self._surveys(hh, hl, request)

    def _surveys(self, hh: Table, hl: Table, request: Request) -> DatrasSurveys:
        valid, records = _valid_records(hh, hl)
        aliases = _name_species(records, hl)
        raised = raise_records(records, valid)
        lengthless = records["LngtClass"].notna() & raised[["length_cm", "number"]].isna().any(axis=1)
        if lengthless.any():
            lost = counted(lengthless.sum(), "length record")
            hh.notes.add(f"Left out {lost} for an unusable SpecVal, LngtCode or number.")
        area, borrowed = swept_area(valid.reset_index(drop=True), hh.notes)
        hauls = _haul_table(valid, area)
        request = _with_defaults(request, hauls, hh)
        _doubt_areas(hauls, borrowed.to_numpy(), request, hh)
        catch = request.survey["catch"]
        totals = haul_totals(raised)
        totals[TIME] = hauls[TIME].to_numpy()[totals["haul"]]
        if catch == "catch_kg":
            totals = totals.assign(amount=totals["kg"])
        else:
            totals = totals.assign(amount=totals["count"], count=np.nan)
        category = _category(request, hh)
        if category == _LENGTH:
            totals = _at_length(raised, totals)
        catches = Catches(hauls, totals, catch, aliases, hh.source, hh.notes, category=category)
        return DatrasSurveys(catches, request, raised)


def _category(request: Request, hh: Table) -> str | None:
    if not request.has_categories:
        return None
    asked = normalise(request.survey["category"])
    if asked not in _CATEGORIES:
        raise hh.error(
            f"the categories of exchange data are 'length' or 'species', not {request.survey['category']!r}."
        )
    return _CATEGORIES[asked]


def _at_length(raised: pd.DataFrame, totals: pd.DataFrame) -> pd.DataFrame:
    """A record for each length class. What was counted but not measured has a record with no class."""
    measured = raised[(raised["number"] > 0) & raised[_LENGTH].notna()]
    keys = ["haul", "species"]
    sums = measured.groupby(keys)["number"].sum().reindex(pd.MultiIndex.from_frame(totals[keys]), fill_value=0)
    rest = totals["amount"] - sums.to_numpy()
    others = totals.assign(amount=rest.mask(rest <= _ROUNDING * totals["amount"], 0))
    classes = measured[[*keys, "row", "width_cm"]].assign(amount=measured["number"], **{CATEGORY: measured[_LENGTH]})
    classes = classes.merge(totals.drop(columns=["row", "amount"]), on=keys)
    return pd.concat([classes, others[(others["amount"] != 0) | (sums.to_numpy() == 0)]], ignore_index=True)


def _with_defaults(request: Request, hauls: pd.DataFrame, hh: Table) -> Request:
    choices = pd.DataFrame(columns=["catch_kg", "count"])
    by_length = _category(request, hh) == _LENGTH
    catch = find_column(
        choices, request.survey.get("catch") or ("count" if by_length else "catch_kg"), source=hh.source
    )
    if by_length and catch != "count":
        raise hh.error(f"exchange data has numbers at length, and no weights. Leave {spelled('catch')} out.")
    has_area = hauls["swept_area_km2"].notna().any()
    if not has_area:
        hh.notes.add("No haul has a wing spread and a distance or speed, so effort is towing time.")
    request = replace(request, survey={**request.survey, "catch": catch, "drop_incomplete": True})
    return request.with_defaults(effort="swept_area_km2" if has_area else "hours", time=TIME, x="lon", y="lat")


def _doubt_areas(hauls: pd.DataFrame, borrowed: np.ndarray, request: Request, hh: Table) -> None:
    """Say which of the chosen hauls have no swept area of their own."""
    if normalise(request.survey["effort"]) != normalise("swept_area_km2"):
        return
    chosen = select(hauls, request.where, hh.source)
    area = hauls["swept_area_km2"]
    gears = hauls["gear"][chosen & ~borrowed & area.notna()].mode()
    advice = f"Use towing time, for a relative index, with {spelled('effort', 'hours')}."
    if len(gears):
        advice += f" Or keep a gear that was measured with {spelled('where', {'gear': gears[0]})}."
    fates = {"they get the other gears' median, and a total is rough": borrowed, "they have no area": area.isna()}
    for fate, affected in fates.items():
        lacking = pd.Series(np.asarray(affected)[chosen], hauls[TIME][chosen])
        if lacking.any():
            cause = (
                f"{lacking.sum():,} of {counted(len(lacking), 'haul')} are by a gear whose spread or speed is never "
                f"given ({listed(hauls['gear'][chosen & affected].unique())}), so {fate}."
            )
            many = lacking.groupby(level=0).mean().max() > FEW_HAULS
            hh.notes.append(Finding(cause, advice, "warning" if many else "note"))


def _valid_records(hh: Table, hl: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The valid hauls, and their length records, each with the position of its haul."""
    without_repeats(hh)
    both_name_surveys = (hh.frame["Survey"] != "").any() and (hl.frame["Survey"] != "").any()
    names = [name for name in HAUL_KEY if name != "Survey" or both_name_surveys]
    keys = pd.MultiIndex.from_frame(hh.frame[names])
    hh.refuse(keys.duplicated(keep=False), f"different hauls share their {listed(names)}", "Remove the wrong ones.")
    position = keys.get_indexer(pd.MultiIndex.from_frame(hl.frame[names]))
    unknown = position < 0
    has_records = np.bincount(position[~unknown], minlength=len(keys)) > 0
    caught = (hl.frame[["TotalNo", "CatCatchWgt", "HLNoAtLngt"]] > 0).any(axis=1).to_numpy()
    has_catch = np.bincount(position[~unknown & caught], minlength=len(keys)) > 0
    lifeless = (hh.frame["HaulVal"] == _NO_OXYGEN).to_numpy() & ~has_catch
    hh.frame = _as_standard_tows(hh.frame, lifeless)
    valid = _is_valid(hh, has_records, lifeless)
    if (valid & ~has_records & ~lifeless).any():  # the records could be theirs, which would leave false zeros
        hl.refuse(unknown, f"no HH record has the HL record's {listed(names)}", "Write them alike in both.")
    if unknown.any():
        hh.notes.add(f"Left out {counted(unknown.sum(), 'HL record')} with no haul ({hl.name_rows(unknown)}).")
    named = (hl.frame["SpecCode"] != "").to_numpy()
    kept = ~unknown & named & (valid & ~lifeless)[position]
    records = hl.frame[kept].rename_axis("row").reset_index().assign(haul=(np.cumsum(valid) - 1)[position[kept]])
    if stations := (valid & lifeless).sum():
        hh.notes.add(f"Kept {counted(stations, 'station')} with no oxygen (HaulVal N) as zeros, at the usual effort.")
    if empty := valid.sum() - stations - records["haul"].nunique():
        hh.notes.add(f"No species is recorded in {counted(empty, 'valid haul')}: they count as zeros.")
    return hh.frame[valid], _without_second_copy(records, hh.notes)


def _as_standard_tows(hauls: pd.DataFrame, lifeless: np.ndarray) -> pd.DataFrame:
    """A station with no oxygen is seldom fished, so its duration is missing or a token. Give it the usual one."""
    towed = hauls["HaulDur"].where((hauls["HaulVal"] == "V") & (hauls["HaulDur"] > 0))
    usual = towed.groupby(hauls["Gear"].to_numpy()).transform("median").fillna(_STANDARD_MINUTES)
    return hauls.assign(
        HaulDur=np.where(lifeless, usual, hauls["HaulDur"]),
        Distance=hauls["Distance"].mask(lifeless),
        GroundSpeed=hauls["GroundSpeed"].mask(lifeless),
    )


def _without_second_copy(records: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Downloads that overlap repeat whole hauls, which would double their numbers."""
    repeats = records.drop(columns="row").duplicated()
    repeats &= repeats.groupby(records["haul"]).transform("mean") >= _SECOND_COPY
    if repeats.any():
        notes.add(f"Left out {counted(repeats.sum(), 'HL record')} of hauls that are given twice.")
    return records[~repeats].reset_index(drop=True)


def _is_valid(hh: Table, has_records: np.ndarray, lifeless: np.ndarray) -> np.ndarray:
    hauls = hh.frame
    cruise = [hauls[name].to_numpy() for name in ("Survey", "Year", "Quarter", "Country", "Ship")]
    reported = pd.Series(has_records).groupby(cruise, dropna=False).transform("any").to_numpy()
    invalid = sorted(set(hauls["HaulVal"]) - {"V", _NO_OXYGEN})
    faults = {f"with HaulVal {code or -9}": hauls["HaulVal"] == code for code in invalid}
    faults |= {
        "where not all standard species were recorded": ~hauls["StdSpecRecCode"].isin(["1", ""]) & ~lifeless,
        "with no known DataType": ~hauls["DataType"].isin(["C", "R", "S", "P"]) & ~lifeless,
        "with no duration": ~(hauls["HaulDur"] > 0),
        "with no position or year": hauls[["ShootLat", "ShootLong", "Year"]].isna().any(axis=1),
    }
    kept, excluded = sift(pd.DataFrame(index=range(len(hauls))), faults)
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in excluded.items())
    if not len(kept):
        raise hh.error(f"no haul is valid: {reasons}.")
    leaving = f", leaving out {reasons}" if reasons else ""
    hh.notes.add(f"Kept {len(kept):,} of {counted(len(hauls), 'haul')}{leaving}.")
    valid = np.isin(range(len(hauls)), kept.index)
    if silent := (valid & ~lifeless & ~reported).sum():
        hh.notes.add(
            f"Check {counted(silent, 'haul')} of cruises with no HL record at all: were their catches submitted?"
        )
    if partial := (valid & ~lifeless & hauls["BycSpecRecCode"].isin(["0", "3", "4", "5"])).sum():
        hh.notes.add(f"In {counted(partial, 'haul')} only some by-catch was recorded, so its zeros may be false.")
    return valid


def _name_species(records: pd.DataFrame, hl: Table) -> dict[str, list[str]]:
    """Add each record's `species`, which is its valid AphiaID if it has one, and return the species' names."""
    has_valid = records["ValidAphiaID"] != ""
    records["species"] = records["ValidAphiaID"].where(has_valid, records["SpecCode"])
    if {"T", "W"} <= set(records["SpecCodeType"].where(~has_valid, "W")):
        raise hl.error(
            "some species have TSN codes and others WoRMS codes, so one species would be split in two. "
            "Download the data again: DATRAS now adds ValidAphiaID to every record."
        )
    aliases = {code: list(names) for names, codes in _NAMED.items() for code in codes}
    for code, name in records[["species", "ScientificName"]].drop_duplicates().to_numpy():
        if name:
            aliases[code] = list(dict.fromkeys([name, *aliases.get(code, ())]))
    return aliases


def _haul_table(valid: pd.DataFrame, area: pd.Series) -> pd.DataFrame:
    keys = valid[HAUL_KEY].astype({"Year": int, "Quarter": "Int64"}).astype(str).fillna("")
    hauls = valid[list(_RENAMED)].rename(columns=_RENAMED).astype({TIME: int})
    hauls.insert(0, "haul", [":".join(key).lstrip(":") for key in keys.to_numpy()])
    hauls["quarter"] = pd.to_numeric(hauls["quarter"], downcast="integer")
    return hauls.assign(hours=valid["HaulDur"] / 60, swept_area_km2=area.to_numpy())


def _length_table(raised: pd.DataFrame, catches: Catches) -> pd.DataFrame:
    caught = raised[raised["number"] > 0]
    classes = caught.groupby(["haul", "species", "length_cm", "width_cm"])["number"].sum().reset_index()
    hauls = catches.hauls.iloc[classes["haul"]].reset_index(drop=True)
    names = classes["species"].map({code: names[0] for code, names in catches.aliases.items()})
    return hauls[[TIME, "quarter", "haul"]].assign(
        species=classes["species"],
        species_name=names,
        **classes[["length_cm", "width_cm", "number"]],
        **hauls[["hours", "swept_area_km2"]],
        number_per_hour=classes["number"] / hauls["hours"],
        number_per_km2=classes["number"] / hauls["swept_area_km2"],
    )

"""From DATRAS length records (HL) to the numbers and weights in a whole haul."""

import numpy as np
import pandas as pd

WEIGHT_FINDINGS = {
    "shared": "one weight is repeated for several sexes or categories, and counts once",
    "wrong": "the weight is over ten times off what the lengths imply, and is not used",
    "estimated": "the weight is estimated from the lengths, as a·L³ with the species' median a",
}

UNIT_CM = {".": 0.1, "0": 0.1, "1": 1.0, "2": 1.0, "5": 1.0}  # of LngtClass, by LngtCode
WIDTH_CM = {".": 0.1, "0": 0.5, "1": 1.0, "2": 2.0, "5": 5.0}
_WITH_LENGTHS = ["1", "2", "10"]  # SpecVal
_WITH_TOTALS = [*_WITH_LENGTHS, "3", "4", "6", "7"]
_CATEGORY = ["haul", "SpecCode", "Sex", "CatIdentifier", "DevStage", "SpecVal"]
_POSSIBLE_CONDITION = (1e-4, 5.0)  # g/cm³, from a pipefish to a crab measured across its shell
_IMPLAUSIBLE_RATIO = 10  # to the species' usual condition: beyond any real fish, and well short of kg for grams


def raise_records(records: pd.DataFrame, hauls: pd.DataFrame) -> pd.DataFrame:
    """Each record's length class in cm and its number in the haul, with its category's `total` and `grams`."""
    per_hour = (hauls["DataType"] == "C").to_numpy()
    to_haul = np.where(per_hour, hauls["HaulDur"] / 60, 1.0)[records["haul"]]
    category = records.groupby(_CATEGORY, sort=False).ngroup()
    measured = records["HLNoAtLngt"].where(records["HLNoAtLngt"] >= 0)
    total = records["TotalNo"].where(records["TotalNo"] >= 0)
    implied = (total / measured.groupby(category).transform("sum")).where(measured > 0)
    implied = implied.mask(per_hour[records["haul"]], 1.0)
    factor = records["SubFactor"].where(records["SubFactor"] > 0, implied)
    length = (records["LngtClass"].where(records["LngtClass"] >= 0) * records["LngtCode"].map(UNIT_CM)).round(1)
    usable = records["SpecVal"].isin(_WITH_TOTALS)
    return records[["haul", "species", "row", "CatIdentifier"]].assign(
        category=category,
        length_cm=length.where(records["SpecVal"].isin(_WITH_LENGTHS)),
        width_cm=records["LngtCode"].map(WIDTH_CM),
        number=(measured * factor * to_haul).where(records["SpecVal"].isin(_WITH_LENGTHS)),
        total=(total * to_haul).where(usable),
        grams=(records["CatCatchWgt"].where(records["CatCatchWgt"] > 0) * to_haul).where(usable),
    )


def haul_totals(raised: pd.DataFrame) -> pd.DataFrame:
    """One row a haul and species: `kg` and `count`, each NaN unless it is known for every part of the catch."""
    cubes = raised["number"] * (raised["length_cm"] + raised["width_cm"] / 2) ** 3
    parts = raised.assign(cubes=cubes).groupby("category", sort=False)
    categories = parts[["haul", "species", "row", "CatIdentifier", "grams", "total"]].first()
    sums = _complete_sums(parts, ["number", "cubes"])
    categories = categories.assign(count=sums["number"].fillna(categories["total"]), cubes=sums["cubes"])
    categories = categories[~((categories["count"] == 0) & categories["grams"].isna())]
    catches = _checked_against_lengths(_weighed_together(categories)).groupby(["haul", "species"], sort=False)
    totals = _complete_sums(catches, ["kg", "count"]).join(catches[list(WEIGHT_FINDINGS)].any())
    return totals.assign(row=catches["row"].first()).reset_index()


def _complete_sums(groups: pd.api.typing.DataFrameGroupBy, names: list[str]) -> pd.DataFrame:
    return groups[names].sum().where(groups[names].count().eq(groups.size(), axis=0))


def _weighed_together(categories: pd.DataFrame) -> pd.DataFrame:
    """One row for the categories of a catch that have the same weight, with the weight that they have in all."""
    groups = categories.groupby(["haul", "species", "grams"], sort=False, dropna=False)
    lots = _complete_sums(groups, ["count", "cubes"]).assign(row=groups["row"].first())
    lots = lots.assign(parts=groups.size(), sizes=groups["CatIdentifier"].nunique()).reset_index()
    weighings = _weighings(lots)
    return lots.assign(grams=lots["grams"] * weighings, shared=(weighings < lots["parts"]) & lots["grams"].notna())


def _weighings(lots: pd.DataFrame) -> np.ndarray:
    """How many times a weight counts: once for each size category, once in all, or once for each sex as well.

    Each part should have its own weight, but several nations weigh a species once and repeat that. The lengths tell
    which it is. Without them, size categories are taken as weighed apart, and sexes as weighed together.
    """
    cubes = lots["cubes"].where(lots["cubes"] > 0)
    typical = _typical((lots["grams"] / cubes).where(lots["parts"] == 1), lots["species"])
    implied = (typical * cubes / lots["grams"]).fillna(lots["sizes"]).to_numpy()
    choices = lots.assign(once=1)[["sizes", "once", "parts"]].to_numpy()
    nearest = np.abs(np.log(choices / implied[:, None])).argmin(axis=1)
    return choices[np.arange(len(lots)), nearest]


def _typical(condition: pd.Series, species: pd.Series) -> pd.Series:
    return condition.where(condition.between(*_POSSIBLE_CONDITION)).groupby(species).transform("median")


def _checked_against_lengths(lots: pd.DataFrame) -> pd.DataFrame:
    """Add `kg`: the weight reported, unless that is missing or at odds with the lengths, as when kg stand for grams."""
    cubes = lots["cubes"].where(lots["cubes"] > 0)
    condition = lots["grams"] / cubes
    typical = _typical(condition, lots["species"])
    plausible = (condition / typical).between(1 / _IMPLAUSIBLE_RATIO, _IMPLAUSIBLE_RATIO)
    wrong = condition.notna() & ~plausible & (typical.notna() | (condition < _POSSIBLE_CONDITION[0]))
    grams = lots["grams"].mask(wrong).fillna(typical * cubes)
    return lots.assign(kg=grams / 1000, wrong=wrong, estimated=(wrong | lots["grams"].isna()) & grams.notna())

"""What a comparison of families comes to, in a few sentences."""

from collections.abc import Mapping

import pandas as pd

from geodelta._text import counted, number, spelled
from geodelta.findings import Finding

_RIVAL = 4.0  # of AIC: a family within this has over an eighth of the best one's support
_APART = 1.0  # standard errors: beyond this, the choice of family is a larger error than the index admits


def verdict(table: pd.DataFrame, findings: Mapping[str, Finding]) -> Finding:
    """From the table of a `FamilyComparison`. It is a warning if the best family's index may not be relied on."""
    fitted = table[table["status"] != "failed"]
    best = fitted.iloc[0]
    others = fitted.iloc[1:]
    ranked = others[others["kind"] == best["kind"]]
    rivals = ranked[ranked["delta_aic"] <= _RIVAL]
    apart = rivals[rivals["largest_shift"] > _APART]
    causes = [_ranking(best, ranked, rivals)]
    advice = []
    if len(apart):
        causes.append(f"That choice matters: under {_names(apart)}, {_distance(apart)}.")
        advice.append("Report their indices side by side, since the limits of any one leave that choice out.")
    elif len(rivals):
        causes.append("Their indices agree to within a standard error.")
    if len(worse := ranked.drop(rivals.index).query("status == 'ok'")):
        causes.append(f"Under the less supported families that pass their checks, {_distance(worse)}.")
    if len(unranked := others.drop(ranked.index)):
        causes.append(f"AIC cannot rank it against {_names(unranked)}, whose likelihood is of another kind.")
    if len(measured := unranked.dropna(subset="scale")):
        causes.append(f"Under {_names(measured)}, {_distance(measured)}.")
    if failed := len(table) - len(fitted):
        causes.append(f"{failed} of the {len(table)} families gave no result.")
    if best["status"] == "warning":
        causes.append(f"The index of {best['family']} may be wrong. {findings[best['family']].cause}")
        advice.append(_instead(ranked) or findings[best["family"]].advice)
    return Finding(" ".join(causes), " ".join(advice), "warning" if advice else "ok")


def doubt_about(family: str, table: pd.DataFrame) -> Finding | None:
    """A warning if one family's index is far from that of a sound family with about as much support, or more."""
    rows = table.set_index("family")
    own = rows.loc[family]
    sound = rows[(rows["status"] == "ok") & (rows["kind"] == own["kind"])]
    best = rows.iloc[0]
    if best.name == family:
        others = sound[(sound["delta_aic"] <= _RIVAL) & (sound["largest_shift"] > _APART)].reset_index()
        if others.empty:
            return None
        cause = f"AIC can hardly tell {family} from {_names(others)}, under which {_distance(others)}."
        return Finding(cause, "Report their indices side by side.", "warning")
    if best.name not in sound.index or not own["largest_shift"] > _APART:
        return None
    cause = f"AIC favours {best.name} by {number(own['delta_aic'])}. Under {family}, {_distance(rows.loc[[family]])}."
    return Finding(cause, f"Use {spelled('family', best.name)}, or report both indices.", "warning")


def _ranking(best: pd.Series, ranked: pd.DataFrame, rivals: pd.DataFrame) -> str:
    if ranked.empty:
        return f"Only {best['family']} gave a result of its kind, so nothing is ranked."
    if rivals.empty:
        return f"AIC favours {best['family']}, by {number(ranked['delta_aic'].min())} over {ranked['family'].iloc[0]}."
    return f"AIC favours {best['family']}, but can hardly tell it from {_names(rivals)}."


def _distance(rows: pd.DataFrame) -> str:
    scales = " to ".join(dict.fromkeys(f"{each:.2f}" for each in (rows["scale"].min(), rows["scale"].max())))
    errors = counted(round(rows["largest_shift"].max(), 1), "standard error")
    trend = round(rows["largest_trend_shift"].max(), 1)
    return f"the index is {scales} times as large, and a year moves by up to {errors} ({trend:g} in the trend alone)"


def _instead(ranked: pd.DataFrame) -> str:
    sound = ranked.loc[ranked["status"] == "ok", "family"]
    return f"The best family that passes its checks is {sound.iloc[0]}." if len(sound) else ""


def _names(rows: pd.DataFrame) -> str:
    *first, last = rows["family"]
    return f"{', '.join(first)} and {last}" if first else last

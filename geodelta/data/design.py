"""The design-based index: the stratified mean density times area (Cochran 1977, chapter 5)."""

from typing import Any

import numpy as np
import pandas as pd

from geodelta._checks import expect
from geodelta._text import counted, listed, number
from geodelta.data.domain import Domain
from geodelta.data.relative import marked_index
from geodelta.data.survey import Survey, split_catches
from geodelta.errors import InputError, say_doubts
from geodelta.findings import DOUBTFUL, Finding, warnings_in
from geodelta.stats import Z95
from geodelta.tables import columns
from geodelta.tables.categories import CATEGORY, as_column
from geodelta.tables.time import TIME, TimeAxis

_NOTICEABLE = 0.05  # of the area: with more left out, the index is not that of the domain
_REACH = 3  # cell widths: a tow that is farther than this from every cell is outside the domain


def design_index(survey: Survey, domain: Domain, *, strata: Any = None) -> pd.DataFrame:
    """Each year's swept-area biomass Σ Aₕ ȳₕ and its standard error √(Σ Aₕ² sₕ² / nₕ), y being catch / effort.

    `strata` is anything that `Domain.strata` takes. Without it, the tows are treated as one simple random sample.
    A tow's stratum comes from the survey's column of the same name, or from the polygon it is in, or else from its
    nearest cell. Tows in no stratum, or over three cell widths outside the domain, are counted in `tows_left_out`.

    In a year when a stratum has no tows it adds nothing, so `area_sampled` shrinks. One with a single tow adds to
    the biomass but not to its variance. `strata_unsampled` and `strata_one_tow` count these.
    The 95% interval is lognormal. A warning among the notes of the survey or the domain raises a `DoubtWarning`, and
    adds a column `flag`. So does a column of strata that is empty over more than 5% of the area.
    If effort is no area, a column `index_unit` says "relative". A survey with categories has rows for each.

    >>> place = {"lon": [3.0, 3.01, 3.02], "lat": 56.0}
    >>> survey = Survey(pd.DataFrame({"year": 2020, **place, "cpue_kg_km2": [0, 10, 20]}))
    >>> design_index(survey, Domain(pd.DataFrame(place), area=1))[["year", "biomass", "biomass_se"]].round(2)
       year  biomass  biomass_se
    0  2020     30.0       17.32
    """
    expect(survey, Survey)
    expect(domain, Domain)
    find = _design_index if survey.catches is None else _by_category
    index = marked_index(find(survey, domain, strata), survey)
    unlabelled = ground_in_no_stratum(domain, strata) if isinstance(strata, str) else []
    if doubts := warnings_in([*survey.notes, *domain.notes, *unlabelled]):
        say_doubts(doubts)
        index["flag"] = DOUBTFUL
    return index


def _by_category(survey: Survey, domain: Domain, strata: Any) -> pd.DataFrame:
    catches = split_catches(survey)
    tables = [_design_index(survey.with_catch(values), domain, strata) for _, values in catches.items()]
    table = pd.concat(tables, ignore_index=True)
    table.insert(0, CATEGORY, as_column(catches.columns, np.arange(len(tables)).repeat(len(tables[0]))))
    return table


def _design_index(survey: Survey, domain: Domain, strata: Any) -> pd.DataFrame:
    from geodelta.data.overlap import check_overlap

    check_overlap(survey, domain)
    if domain.years is not None:
        TimeAxis.of(survey.frame).check_alike(domain.years, domain.source)
        shared = np.intersect1d(domain.years, survey.years)
        if not len(shared):
            raise InputError(
                f"{domain.source} has cells for {listed(domain.years, 5)}, but {survey.source} has tows in none of "
                "those years. Correct the years, or give one year's cells without a year column."
            )
        own = [(survey.subset(survey.frame[TIME] == year), domain._in_year(year)) for year in shared]
        return pd.concat([_design_index(*each, strata) for each in own], ignore_index=True)
    cells = pd.Categorical(np.zeros(len(domain))) if strata is None else domain.strata(strata)
    areas = np.bincount(cells.codes.astype(int) + 1, domain.frame["area"])[1:]
    stratum = tow_strata(survey, domain, strata, cells, tow_cells(survey, domain))
    if (stratum < 0).all():
        raise InputError(f"No tow of {survey.source} is in the cells or strata of {domain.source}. Check both.")
    density = (survey.frame["catch"] / survey.frame["effort"]).to_numpy()
    years = survey.frame.groupby(TIME).indices.items()
    return pd.DataFrame([{TIME: year, **stratified(density[tows], stratum[tows], areas)} for year, tows in years])


def ground_in_no_stratum(domain: Domain, strata: Any) -> list[Finding]:
    """What to say of the cells that are in no stratum, if there are any. It is a warning if they are many."""
    outside = domain.strata(strata).codes < 0
    areas = domain.frame["area"].to_numpy()
    share = areas[outside].sum() / areas.sum()
    if not share:
        return []
    years = 1 if domain.years is None else len(domain.years)
    cause = (
        f"The design-based index leaves out {counted(round(outside.sum() / years), 'cell')} with no stratum: "
        f"{number(areas[outside].sum() / years)} km², or {number(100 * share, 2)}% of {domain.source}."
    )
    advice = "Give those cells a stratum, or take them out of the domain."
    return [Finding(cause, advice, "warning" if share > _NOTICEABLE else "note")]


def unsampled_ground(survey: Survey, domain: Domain, strata: Any) -> list[Finding]:
    """What to say of the strata that have no tows in some years, if there are any."""
    cells = domain.strata(strata)
    codes = tow_strata(survey, domain, strata, cells, tow_cells(survey, domain))
    areas = domain.frame["area"].to_numpy()
    years = survey.years if domain.years is None else np.intersect1d(domain.years, survey.years)
    short = []
    for year in years:
        own = np.ones(len(domain), bool) if domain.years is None else (domain.frame[TIME] == year).to_numpy()
        empty = own & (cells.codes >= 0) & ~np.isin(cells.codes, codes[survey.frame[TIME] == year])
        if empty.any():
            short.append((areas[empty].sum() / areas[own].sum(), year, cells.categories[np.unique(cells.codes[empty])]))
    if not short:
        return []
    share, year, names = max(short, key=lambda each: each[0])
    cause = (
        f"In {len(short)} of {len(years)} years it leaves out strata that had no tows: at most "
        f"{number(100 * share, 2)}% of the area, in {year} ({listed(names, 5)})."
    )
    return [Finding(cause)]


def usual_strata(domain: Domain) -> str | None:
    """The domain's column of strata, if it has one by a usual name."""
    names = columns.matching(domain.frame, columns.STRATUM)
    return next((name for name in names if domain.frame[name].nunique() > 1), None)


def tow_cells(survey: Survey, domain: Domain) -> np.ndarray:
    """The number of each tow's nearest cell among those that serve its year, or −1 if it is outside the domain."""
    tows = survey.coordinates(domain.crs)
    centres = domain.coordinates()
    areas = domain.frame["area"].to_numpy()
    if domain.years is None:
        return _nearest_cells(tows, centres, areas)
    cells = np.full(len(tows), -1)
    for year, rows in domain.frame.groupby(TIME).indices.items():
        own = (survey.frame[TIME] == year).to_numpy()
        if own.any():
            nearest = _nearest_cells(tows[own], centres[rows], areas[rows])
            cells[own] = np.where(nearest < 0, -1, rows[nearest])
    return cells


def _nearest_cells(tows: np.ndarray, centres: np.ndarray, areas: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    tree = KDTree(centres)
    distance, nearest = tree.query(tows)
    spacing = np.median(tree.query(centres[nearest], k=2)[0][:, 1])
    width = max(np.sqrt(areas.max()), spacing)
    return np.where(distance <= _REACH * width, nearest, -1)


def tow_strata(survey: Survey, domain: Domain, strata: Any, cells: pd.Categorical, nearest: np.ndarray) -> np.ndarray:
    """Each tow's stratum, as a code of `cells`, or −1. `nearest` is from `tow_cells`."""
    codes = np.where(nearest < 0, -1, cells.codes[nearest])
    if isinstance(strata, str):
        own = columns.first_found(survey.frame, None, [strata], source=survey.source)
        if own is not None:
            return np.where(survey.frame[own].isna(), codes, _matched(survey, own, cells.categories))
    polygons = domain._stratum_polygons(strata)
    if polygons is not None:
        from geodelta.data.geometry.shapes import containing

        return np.where(codes < 0, -1, containing(polygons, survey.coordinates(domain.crs)).codes)
    return codes


def _matched(survey: Survey, name: str, known: pd.Index) -> np.ndarray:
    """Labels are compared as text, so that 10, 10.0 and '010' are one stratum unless the domain tells them apart."""
    exact = {label: code for code, label in enumerate(known)}
    loose = {_plain(label): code for label, code in exact.items()}
    labels = survey.frame[name]
    codes = np.array([exact.get(label, loose.get(_plain(label), -1)) for label in labels])
    unknown = (codes < 0) & labels.notna().to_numpy()
    if unknown.any():
        raise InputError(
            f"{survey.source}: {unknown.sum():,} tows are in a {name!r} that has no area in the domain: "
            f"{listed(labels[unknown].unique(), 10)}. The domain has {listed(known, 10)}. Remove those "
            "tows with survey.subset, or rename the survey's column so that tows take the stratum of the nearest cell."
        )
    return codes


def _plain(label: object) -> str:
    return str(label).strip().casefold().removesuffix(".0").lstrip("0")


def stratified(density: np.ndarray, stratum: np.ndarray, areas: np.ndarray) -> dict[str, float]:
    """One year's row of the index, from its tows' densities and strata (−1 for none), and the strata's areas."""
    used = stratum >= 0
    density = density[used]
    stratum = stratum[used]
    tows = np.bincount(stratum, minlength=len(areas))
    means = np.bincount(stratum, density, len(areas)) / np.maximum(tows, 1)
    squares = np.bincount(stratum, (density - means[stratum]) ** 2, len(areas))
    biomass = areas @ means if used.any() else np.nan
    se = np.sqrt(areas**2 @ (squares / np.maximum(tows * (tows - 1), 1))) if tows.max() > 1 else np.nan
    log_se = np.sqrt(np.log1p((se / biomass) ** 2)) if biomass > 0 else np.nan
    return {
        "biomass": biomass,
        "biomass_se": se,
        "biomass_low": biomass * np.exp(-Z95 * log_se),
        "biomass_high": biomass * np.exp(Z95 * log_se),
        "log_biomass_se": log_se,
        "area_sampled": areas[tows > 0].sum(),
        "tows": used.sum(),
        "tows_left_out": (~used).sum(),
        "strata_unsampled": (tows == 0).sum(),
        "strata_one_tow": (tows == 1).sum(),
    }

"""Tables as people keep them. Each must give the law of the plain table that it stands for, or say that it may not."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from geodelta import DoubtWarning, InputError, taylor
from geodelta.taylor.surveys import SamplingPlan

YEAR, SITE = np.indices((16, 20)).reshape(2, -1)


def counts(level=2.0, seed=0):
    mean = level * np.exp(SITE / 10 - 1 + np.sin(YEAR))
    count = np.random.default_rng(seed).negative_binomial(2, 2 / (2 + mean))
    return pd.DataFrame({"site": SITE, "year": 2000 + YEAR, "count": count})


def by_hand(frame, keys):
    groups = frame.groupby(keys)["count"]
    return tuple(np.polyfit(np.log10(groups.mean()), np.log10(groups.var()), 1))


def line(law):
    return approx((law.slope, law.intercept))


WRENS = counts()
BIRDS = pd.concat([WRENS.assign(species="wren"), counts(9, 1).assign(species="robin").eval("count = count + 1")])
SEEN = BIRDS.query("count > 0")
WIDE = WRENS.pivot(index="year", columns="site", values="count")


def by_sex(frame):
    females = frame["count"] // 2
    both = pd.concat([frame.assign(sex="F", count=females), frame.assign(sex="M", count=frame["count"] - females)])
    return both.query("count > 0")


@pytest.mark.parametrize(
    "kept",
    [
        SEEN,
        by_sex(SEEN),
        SEEN.rename(columns={"site": "Falle"}),
        SEEN.assign(sample_desc=lambda f: f["site"] * 10_000 + f["year"], taxon="Birds").drop(columns="site"),
    ],
)
def test_a_catch_list_gets_its_zeros(kept):
    law = taylor.grouped(kept, groups=["species", "year"])
    assert by_hand(BIRDS, ["species", "year"]) == line(law)
    assert f"Added {len(BIRDS) - len(SEEN)} zeros" in str(law)


def test_visits_under_any_heading_are_not_added_up():
    twice = pd.concat([SEEN.assign(Durchgang=1), SEEN.assign(Durchgang=2)]).astype({"species": "category"})
    assert set(taylor.grouped(twice, groups=["species", "year"]).points["n"]) == {40}


def test_an_empty_sample_may_be_a_row_with_no_species():
    birds = pd.concat([WRENS.assign(species="wren"), counts(3, 1).assign(species="robin")])
    empty = birds.groupby(["site", "year"], as_index=False)["count"].sum().query("count == 0")
    law = taylor.grouped(pd.concat([birds.query("count > 0"), empty]), groups=["species", "year"])
    assert len(empty) and by_hand(birds, ["species", "year"]) == line(law)


def test_a_species_is_not_absent_from_a_study_of_others():
    fish = SEEN.replace({"species": {"wren": "cod", "robin": "dab"}})
    law = taylor.grouped(pd.concat([SEEN.assign(study_id=1), fish.assign(study_id=2)]), groups=["species", "year"])
    assert set(law.points["n"]) == {20}


@pytest.mark.parametrize(
    ("kept", "reason"),
    [
        (BIRDS.query("species == 'wren' or site > 3"), "writes other zeros"),
        (SEEN.eval("count = 50 * count + site"), "hardly any count is near zero"),
        (BIRDS.query("species == 'wren' or year > 2005").eval("count = count + 0.5"), "unbroken"),
    ],
)
def test_rows_that_may_be_gaps_are_not_filled_unasked(kept, reason):
    options = {"groups": ["species", "year"], "min_samples": 2}
    with pytest.warns(DoubtWarning, match=reason):
        assert taylor.grouped(kept, **options).points["n"].sum() == len(kept)
    law = taylor.grouped(kept, fill_zeros=True, **options)
    assert law.points["n"].sum() + law.excluded["n"].sum() == len(BIRDS)


@pytest.mark.parametrize("kept", [WRENS.query("count > 0"), WRENS.replace({"count": {0: np.nan}})])
def test_one_species_with_no_zeros_is_doubted_until_they_are_filled(kept):
    with pytest.warns(DoubtWarning, match="has no zeros"):
        law = taylor.spatial(kept, min_samples=5)
    assert set(law.coefficients["flag"]) == set(SamplingPlan(law, 0.1).table["flag"]) == {"doubtful"}
    assert by_hand(WRENS, "year") == line(taylor.spatial(kept, fill_zeros=True))
    assert taylor.spatial(kept, fill_zeros=False, min_samples=5).slope == law.slope
    with pytest.warns(DoubtWarning, match="has no zeros"):
        taylor.yule_walker(kept, min_samples=10)


def test_weights_with_no_zeros_show_by_the_sizes_of_their_groups():
    weights = WRENS.query("count > 0").eval("catch = count * (1 + site / 70 + year % 3 / 11)").drop(columns="count")
    with pytest.warns(DoubtWarning, match="fewest rows"):
        taylor.spatial(weights, min_samples=3)


@pytest.mark.parametrize("heading", ["Freq", "n"])
def test_a_frequency_table_is_its_samples(heading):
    tally = WRENS.groupby("year")["count"].value_counts().rename(heading).reset_index()
    law = taylor.spatial(tally, "count")
    assert by_hand(WRENS, "year") == line(law) and set(law.points["n"]) == {20}
    assert taylor.spatial(tally, frequency="none", min_samples=2).points["n"].sum() == len(tally)


def test_a_frequency_table_with_other_headings_is_doubted():
    tally = WRENS.groupby("year")["count"].value_counts().rename("Anzahl").reset_index()
    with pytest.warns(DoubtWarning, match="frequency='Anzahl'"):
        taylor.spatial(tally, min_samples=2)
    assert by_hand(WRENS, "year") == line(taylor.spatial(tally, frequency="Anzahl"))
    with pytest.warns(DoubtWarning, match="value='aphids'"):
        taylor.spatial(tally.set_axis(["year", "aphids", "count"], axis=1), min_samples=2)
    with pytest.raises(InputError, match="not their shares"):
        taylor.spatial(tally.eval("Anzahl = Anzahl / 20"), frequency="Anzahl")


def test_each_visit_is_a_point_of_the_spatial_law():
    visits = pd.concat([WRENS.assign(month=5), counts(20, 1).assign(month=7)])
    assert by_hand(visits, ["year", "month"]) == line(taylor.spatial(visits))
    assert by_hand(visits, "year") == line(taylor.grouped(visits, groups="year"))
    assert by_hand(visits, "year") == line(taylor.spatial(visits.rename(columns={"month": "quadrat"})))
    with pytest.raises(InputError, match="They differ in 'month'"):
        taylor.yule_walker(visits)


@pytest.mark.parametrize(
    ("heading", "message"),
    [("species", "pools more than one 'species'"), ("Tier", "another 'Tier'"), ("date", "between visits")],
)
def test_other_repeats_are_doubted(heading, message):
    with pytest.warns(DoubtWarning, match=message):
        taylor.spatial(BIRDS.rename(columns={"species": heading}))


@pytest.mark.parametrize("code", [-1, 999])
def test_a_code_for_a_gap_is_no_count(code):
    gaps = WRENS.index % 23 == 0
    assert by_hand(WRENS[~gaps], "year") == line(taylor.spatial(WRENS.assign(count=WRENS["count"].mask(gaps, code))))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"count": WRENS["count"].mask(WRENS.index == 7, 9999), "effort": 1}, "is 9999 in row 7"),
        ({"count": WRENS["count"].clip(0, 1), "effort": 1}, "only ever 0 or 1"),
        ({"effort": 1 + WRENS.index % 3}, "does not rise in proportion"),
        ({"effort": 3 + WRENS.index % 17, "count": lambda f: f["count"] / f["effort"]}, "a density already"),
    ],
)
def test_values_and_efforts_that_are_something_else(change, message):
    with pytest.warns(DoubtWarning, match=message):
        taylor.spatial(WRENS.assign(**change), "count", effort="effort")


@pytest.mark.parametrize(("heading", "factor"), [("count", 25), ("density", 1), ("biomass_g", 1)])
def test_whole_numbers_that_are_no_counts_are_not_silently_poisson(heading, factor):
    with pytest.raises(DoubtWarning, match="takes it for a Poisson count"):  # as an error, it spares the sampling
        taylor.gompertz(WRENS.assign(**{heading: factor * WRENS["count"]}), heading)


@pytest.mark.parametrize(
    "kept",
    [
        WIDE,
        pd.concat([WIDE, WIDE.sum().to_frame("Total").T]).rename_axis("year").reset_index(),
        WIDE.add_prefix("creek_").assign(every=WIDE.sum(axis=1), water_temp=7.5).reset_index(),
        WIDE.T.add_prefix("X").reset_index(drop=True).assign(elevation=400),
        WIDE.T.add_prefix("count_").join(WIDE.T.add_prefix("date_") + 100).reset_index(),
    ],
)
def test_wide_tables_of_sites_and_years(kept):
    assert by_hand(WRENS, "site") == line(taylor.temporal(kept))
    assert by_hand(WRENS, "year") == line(taylor.spatial(kept, "count"))


def test_a_column_for_each_visit():
    visits = pd.concat(counts(2 * visit, visit).assign(visit=visit) for visit in (1, 2, 3))
    kept = visits.pivot(index=["site", "year"], columns="visit", values="count").add_prefix("y.").reset_index()
    assert by_hand(visits, ["year", "visit"]) == line(taylor.spatial(kept))


def test_a_matrix_of_species_and_not_one_of_measurements():
    matrix = WIDE.T.reset_index(drop=True).set_axis(list("abcdefghijklmopq"), axis=1).add_prefix("Carex")
    assert by_hand(WRENS, "year") == line(taylor.grouped(matrix, groups="species"))
    with pytest.raises(InputError, match="found no column of values"):
        taylor.grouped(matrix + 0.5, groups="species")


def test_each_level_keeps_its_doubts_and_its_excluded_groups():
    birds = pd.concat([WRENS.assign(wood="oak"), counts(2, 1).assign(wood="ash").query("count > 0")])
    with pytest.warns(DoubtWarning, match="no zeros for wood 'ash'"):
        levels = taylor.fit_by(taylor.spatial(birds, time=["year", "wood"]), "wood")
    short = (birds.query("wood == 'ash'").groupby("year").size() < 15).sum()
    assert [len(levels.laws[name].excluded) for name in ("ash", "oak")] == [short, 0]
    assert (
        "Warning:" in str(levels) and "Warning:" in str(levels.laws["ash"]) and "doubtful" in set(levels.table["flag"])
    )


def test_stopping_points_follow_the_zeros_too():
    levels = taylor.fit_by(taylor.grouped(SEEN, groups=["species", "year"]), "species")
    wrens = taylor.stopping_points(levels, SEEN.sort_index(), "count", precision=0.2).set_index("level").loc["wren"]
    assert wrens["samples"] == levels.laws["wren"].stopping_point(WRENS["count"], precision=0.2).samples


def test_sample_sizes_from_a_curved_law_are_doubted():
    mean = np.geomspace(0.01, 100, 20)
    plan = SamplingPlan(taylor.fit(mean, mean + mean**2), 0.1)
    assert "Warning: The law is curved" in str(plan) and set(plan.table["flag"]) == {"doubtful"}

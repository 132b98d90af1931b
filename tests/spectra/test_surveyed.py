"""Spectra from a fit by size class, against the bins' own fit and resampled tows."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from cases import empty_tows, fitted, fitted_ages, square_domain, square_mesh

import geodelta as gd

DOMAIN = square_domain()
CM = np.arange(10, 45, 5)
GRAMS = 0.01 * CM**3.0
LAW = gd.spectra.PowerLaw(-2, GRAMS[0], GRAMS[-1])
MEANS = gd.Model("poisson", spatial=False, spatiotemporal="off")


def caught(tilt=0.0, tows=300):
    """``tilt`` is the spread of the tows' own exponents."""
    design = empty_tows((2001,), tows)
    rng = np.random.default_rng(0)
    rates = 400 * np.diff(LAW.cdf(GRAMS)) * (GRAMS[:-1] / 50) ** rng.normal(0, tilt, (tows, 1))
    counts = rng.poisson(rates * design.frame[["effort"]].to_numpy())
    return design.with_catch(pd.DataFrame(counts, columns=pd.Index(CM[:-1], name="length_cm")))


def spectrum_of(survey, labels=None, **options):
    if labels is not None:
        survey = survey.with_catch(survey.catches.set_axis(labels, axis=1))
    return gd.spectra.from_fit(MEANS.fit(survey, square_mesh()), DOMAIN, **options)[2001]


def exponent(counts):
    return gd.spectra.fit_bins(GRAMS[:-1], GRAMS[1:], counts)


def test_fish_that_do_not_school_give_the_spectrum_of_the_catch():
    survey = caught(tows=1000)
    found = spectrum_of(survey, parameters=(0.01, 3))
    plain = exponent(survey.catches.sum())
    assert found.b == pytest.approx(plain.b, abs=1e-4)
    assert found.se == pytest.approx(plain.se, rel=0.1)
    assert found.goodness_of_fit().statistic == pytest.approx(plain.goodness_of_fit().statistic, rel=0.15)


def test_the_limits_hold_the_error_of_the_tows():
    survey = caught(tilt=0.4)
    again = np.random.default_rng(1).multinomial(300, np.full(300, 1 / 300), 150) @ survey.catches.to_numpy()
    found = spectrum_of(survey, parameters=gd.weight_length.Relationship(0.01, 3))
    assert found.se == pytest.approx(np.std([exponent(counts).b for counts in again]), rel=0.2)
    assert found.se > 3 * exponent(survey.catches.sum()).se


def test_each_place_counts_by_its_area():
    """Nearly all the tows are in the west, which has a quarter as many large fish as the east."""
    survey = caught(tows=600)
    east = (survey.frame["x"] > 50).to_numpy()
    survey = survey.with_catch(survey.catches * np.where(east[:, None] & (CM[:-1] >= 25), 4, 1))
    survey.frame["side"] = np.where(east, "east", "west")
    survey = survey.subset(~east | (survey.frame.index % 6 == 0))
    fit = gd.Model("poisson", "0 + C(side)", spatial=False, spatiotemporal="off").fit(survey, square_mesh())
    found = gd.spectra.from_fit(fit, DOMAIN, parameters=(0.01, 3))[2001]
    truth = exponent(np.round(1e5 * np.diff(LAW.cdf(GRAMS)) * np.where(CM[:-1] >= 25, 2.5, 1))).b
    assert found.ci[0] < truth < found.ci[1]
    assert exponent(survey.catches.sum()).b < found.ci[0] - 0.1


@pytest.mark.parametrize(
    ("labels", "options"),
    [
        (pd.Index(10 * CM[:-1], name="length_mm"), {"parameters": (0.01, 3)}),
        (pd.Index(10 * CM[:-1], name="size"), {"parameters": (0.01, 3), "length_unit": "mm"}),
        (pd.Index(CM[:-1] + 2.5, name="length_cm"), {"parameters": (0.01, 3)}),
        (pd.Index([f"{low}-{low + 4}" for low in CM[:-1]], name="length_cm"), {"parameters": (0.01, 3)}),
        (
            pd.Index([f"{low / 1000:g}-{high / 1000:g}" for low, high in pairwise(GRAMS)], name="mass_kg"),
            {},
        ),
    ],
)
def test_classes_are_read_however_they_are_labelled(labels, options):
    survey = caught()
    assert spectrum_of(survey, labels, **options).b == pytest.approx(exponent(survey.catches.sum()).b, abs=1e-4)


def test_a_plus_group_and_classes_below_xmin_are_left_out():
    survey = caught()
    found = spectrum_of(survey, pd.Index([*CM[:-2].tolist(), "35+"], name="length_cm"), parameters=(0.01, 3), xmin=30)
    assert found.b == pytest.approx(
        gd.spectra.fit_bins(GRAMS[1:-2], GRAMS[2:-1], survey.catches.sum()[1:-1]).b, abs=1e-4
    )


def test_small_fish_that_the_gear_misses_are_doubted():
    survey = caught()
    with pytest.warns(gd.DoubtWarning, match="Set xmin"):
        spectrum_of(survey.with_catch(survey.catches // np.array([60, 1, 1, 1, 1, 1])), parameters=(0.01, 3))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: spectrum_of(caught()), "need a and b"),
        (lambda: spectrum_of(caught(), parameters={"cod": (0.01, 3)}), "one a and b"),
        (lambda: spectrum_of(caught(), [10, 11, 13, 15, 17, 19], parameters=(0.01, 3)), "none at 12"),
        (lambda: spectrum_of(caught(), list("abcdef")), "classes of length or mass"),
        (lambda: gd.spectra.from_fit(fitted_ages(), parameters=(0.01, 3)), "these are of 'age'"),
        (lambda: gd.spectra.from_fit(fitted(), DOMAIN), "no categories"),
    ],
)
def test_what_gives_no_spectrum_is_refused(ask, message):
    with pytest.raises(gd.InputError, match=message):
        ask()

"""Which terms the tows can tell apart does not depend on a covariate's units or origin."""

from functools import cache

import numpy as np
import pytest
from cases import CRS, as_survey, doubted, simulated, square_domain, square_mesh

import geodelta as gd


def in_other_units(frame):
    return frame.assign(large=frame["depth"] * 1e8, small=frame["depth"] * 1e-6, kelvin=frame["depth"] + 280)


@cache
def index(formula, years=8, empty=None, catchability=""):
    tows = in_other_units(simulated(years=tuple(range(2001, 2001 + years)), tows=40).survey.frame)
    survey = as_survey(tows.assign(catch=tows["catch"].mask(tows["year"] == empty, 0)))
    fit = gd.Model(formula=formula, catchability=catchability, spatiotemporal="off").fit(survey, square_mesh(5))
    table = fit.index(gd.Domain(in_other_units(square_domain().frame), crs=CRS))
    return table[["biomass", "log_biomass_se", "effective_area"]]


@pytest.mark.parametrize("empty", [None, 2003])
@pytest.mark.parametrize(
    ("raw", "centred"),
    [
        ("year", "center(year)"),
        ("year + I(year**2)", "poly(year, 2)"),
        ("year * kelvin", "center(year) * depth"),
        *[(f"C(year) + {name} + I({name}**2)", "C(year) + poly(depth, 2)") for name in ("large", "small", "kelvin")],
    ],
)
@doubted
def test_the_index_does_not_depend_on_centring_or_scaling(raw, centred, empty):
    np.testing.assert_allclose(index(raw, empty=empty), index(centred, empty=empty), rtol=2e-3)


@pytest.mark.parametrize("formula", ["year + center(year)", "depth + kelvin", "kelvin + I(kelvin**2) + poly(depth, 2)"])
def test_the_same_covariate_from_another_origin_is_aliased(formula):
    with pytest.raises(gd.InputError, match="Take out one of"):
        index(formula)


@pytest.mark.parametrize(
    ("raw", "advised"),
    [
        ("year + I(year**2)", "center(year) + I(center(year)**2)"),
        ("I(depth + 1e7)", "center(I(depth + 1e7))"),
    ],
)
def test_a_term_beyond_the_precision_of_a_fit_is_refused_with_advice_that_works(raw, advised):
    with pytest.raises(gd.InputError, match=r"too far from zero .* center\(\)"):
        index(raw, years=3)
    assert (index(advised, years=3)["biomass"] > 0).all()

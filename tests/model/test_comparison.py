"""Comparing meshes."""

import numpy as np
import pytest
from cases import square_domain

import geodelta as gd

DOMAIN = square_domain()


def test_knot_sensitivity_measures_shifts_against_the_finest_mesh(precise):
    result = gd.knot_sensitivity(precise.model, precise.survey, DOMAIN, knots=(40, 12))
    coarse, fine = (result.indices.query("knots == @count").reset_index() for count in (12, 40))
    shift = (np.log(coarse["biomass"] / fine["biomass"]) / fine["log_biomass_se"]).abs().max()
    assert result.table["largest_shift"].tolist() == pytest.approx([shift, 0])

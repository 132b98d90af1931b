"""What a fit says of itself."""

from cases import as_survey, simulated, square_mesh

import geodelta as gd


def test_checks_warn_of_a_range_below_the_mesh_and_of_a_level_without_catches():
    tows = simulated().survey.frame
    survey = as_survey(tows.assign(catch=tows["catch"] * (tows["vessel"] != "Cy")))
    fit = gd.Model(catchability="vessel").fit(survey, square_mesh(3))
    findings = fit.check().table.query("status == 'warning'").set_index("check")["finding"]
    assert "vessel[T.Cy] (encounter)" in findings["coefficients"]
    assert "No catch informs vessel[T.Cy] (positive)" in " ".join(fit.notes)
    assert not fit.check()

"""Held-out scores."""

import pytest
from cases import fitted, simulated, square_mesh

import geodelta as gd


def test_aic_and_cross_validation_prefer_the_true_model(precise):
    flat = gd.Model("poisson", spatial=False, spatiotemporal="off")
    table = gd.compare({"flat": flat.fit(precise.survey, precise.mesh), "true": precise})
    assert table[["model", "parameters"]].to_numpy().tolist() == [["true", 6], ["flat", 3]]
    assert table["weight"][0] == pytest.approx(1)
    true, other = (
        gd.cross_validate(model, precise.survey, precise.mesh, folds=3, block_size=20)
        for model in (precise.model, flat)
    )
    assert true.log_likelihood > other.log_likelihood + 100
    blocks = (true.tows[["x", "y"]] - true.tows[["x", "y"]].min()) // 20
    assert true.tows.groupby([blocks["x"], blocks["y"]])["fold"].nunique().max() == 1
    assert true.table["scored"].sum() == 1500
    with pytest.raises(gd.InputError, match="same catches"):
        gd.compare([precise, fitted()])


def test_cross_validation_does_not_score_what_the_other_folds_cannot_predict():
    survey = simulated("poisson").survey
    model = gd.Model("poisson", "1", spatiotemporal="off", catchability="vessel")
    assert gd.cross_validate(model, survey, square_mesh(), folds="year").table["scored"].tolist() == [150] * 3
    with pytest.raises(gd.InputError, match="can predict"):
        gd.cross_validate(gd.Model("poisson"), survey, square_mesh(), folds="year")


def test_every_model_is_scored_on_the_same_tows():
    tows = simulated().survey.frame
    zeros = tows.index[(tows["year"] == 2002) & (tows["catch"] == 0)]
    survey = simulated().survey.subset(~tows.index.isin(zeros[1:]))
    models = [gd.Model(formula=each, spatial=False, spatiotemporal="off") for each in ("1", "C(year)")]
    one, other = (
        gd.cross_validate(each, survey, square_mesh(), folds=2).tows["log_likelihood"].isna() for each in models
    )
    assert one.equals(other) and set(survey.frame["year"][one]) == {2002}

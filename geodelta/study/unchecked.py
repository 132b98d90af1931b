"""Stocks that were stored with no checks of their index. Their fits are gone, so the tows must vouch for them."""

import numpy as np
import pandas as pd

from geodelta.data import design_index
from geodelta.data.design import usual_strata
from geodelta.data.ground import nearest_within, usual_reach
from geodelta.errors import InputError, gathered_doubts
from geodelta.model.diagnostics.agreement import FAR, OFF_SCALE
from geodelta.model.diagnostics.domain_checks import MUCH
from geodelta.study.stock import Outcome, Stock
from geodelta.tables.time import TIME


@gathered_doubts()  # the stock's own notes say them
def plausible(stock: Stock, outcome: Outcome) -> bool:
    """Whether the domain was surveyed, and the index is near the design-based one, by the limits of the checks."""
    survey = stock.survey
    domain = stock.domain
    far = nearest_within(domain.coordinates(survey.crs), survey.coordinates(), usual_reach(survey)) < 0
    if np.average(far, weights=domain.frame["area"]) > MUCH:
        return False
    try:
        design = design_index(survey, domain, strata=usual_strata(domain))
    except InputError:  # the tows' labels are not the domain's
        design = design_index(survey, domain)
    caught = design[design["biomass"] > 0].set_index(TIME)["biomass"]
    index = pd.DataFrame(outcome.index).set_index(TIME)["biomass"].astype(float)
    if not (index >= 0).all():
        return False
    gaps = np.log((index / caught).dropna())
    return bool(gaps.abs().max() <= FAR and abs(gaps.mean()) <= OFF_SCALE)

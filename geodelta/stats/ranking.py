"""Models ranked by AIC."""

import numpy as np
import pandas as pd


def ranked_by_aic(models: pd.DataFrame) -> pd.DataFrame:
    """A table with a column ``aic``, best first, with ``delta_aic`` and Akaike's ``weight``. NaN comes last.

    >>> ranked_by_aic(pd.DataFrame({"aic": [np.nan, 12.0, 10.0]}))["weight"].round(2).tolist()
    [0.73, 0.27, nan]
    """
    delta = models["aic"] - models["aic"].min()
    support = np.exp(-delta / 2)
    ranked = models.assign(delta_aic=delta, weight=support / support.sum())
    return ranked.sort_values("aic", kind="stable", ignore_index=True)

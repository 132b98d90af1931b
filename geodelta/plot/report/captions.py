"""The standard pictures of a fit, by the names of their files. Commands read the names without loading matplotlib."""

CAPTIONS = {
    "composition": "Each category's share of its year. A bubble's area is the proportion, and its colour compares that "
    "with the category's mean. For ages, the diagonals follow cohorts, and are labelled with their year of birth.",
    "composition_by_year": "The proportions with 95% intervals, and each year's effective sample size, n.",
    "index": "{Biomass} with 95% intervals{design}.{hollow}",
    "index_by_category": "{Biomass} of each category on its own scale, with 95% intervals{design}.",
    "index_by_stratum": "{Biomass} in {strata}, with 95% intervals.",
    "index_by_family": "The index under each family, with 95% intervals, and each one's AIC above the best's.",
    "effective_area": "Effective area occupied, bias-corrected, with 95% intervals: the area that the stock would fill "
    "at the density that its average member lives in.",
    "area_against_biomass": "Effective area against {biomass}. Ellipses are one standard error; their lean can "
    "suggest a slope that is only sampling error.",
    "category_maps": "Where each category is: its density over its own mean, on one log scale.",
    "density": "Density, on one log scale.",
    "change": "The ratio of mean density in the later years to that in the earlier. Blank where both are near zero.",
    "centre": "The centre of gravity from year to year, with one standard error each way. The domain is shaded.",
    "core_areas": "Core areas: the smallest areas that hold given shares of each year's total.",
    "encounter": "The probability that a tow of the survey's median effort catches any.",
    "uncertainty": "The standard error of log density. Below about 0.5 it is near the coefficient of variation.",
    "partial_effects": "Each covariate's effect, with 95% intervals, at the stated values of the others and averaged "
    "over the surveyed years. Ticks mark the tows: those with a catch above, and the empty ones below. Where "
    "nothing was caught, the upper limit can be far too high.",
    "residual_quantiles": "Quantile residuals. If the model is right, nearly all lie in the grey band.",
    "calibration": "How often tows had a catch, against the model's probability, with 95% intervals.",
    "residuals_by_year": "The median, middle half and middle 95% of each year's residuals. Grey lines show where they "
    "belong.",
    "residuals_by_fitted": "The same for groups of tows, in order of fitted catch.",
    "anisotropy": "The range of each field in every direction.",
    "residual_map": "Each tow's residual. Patches of one colour are structure that the model has missed.",
    "mesh": "The mesh that the random fields live on, and the tows of all years.",
}

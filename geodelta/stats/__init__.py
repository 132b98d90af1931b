"""Statistics that several analyses share: straight lines, ranking by AIC, MCMC, and summaries of results."""

Z95 = 1.959963984540054  # half the width of a normal 95% interval, in standard errors

"""Statistics that several analyses share: straight lines (``regression``), AIC (``ranking``) and NUTS (``mcmc``)."""

Z95 = 1.959963984540054  # half the width of a normal 95% interval, in standard errors

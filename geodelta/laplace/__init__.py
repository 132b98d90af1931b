"""Maximum marginal likelihood for latent Gaussian models, by the Laplace approximation. It knows no fish.

From the bottom up: ``ordering``, ``plan`` and ``cholesky`` are the sparse solver; ``terms``, ``likelihood`` and
``problem`` state a model; ``joint`` finds the mode of its unknowns; ``marginal`` integrates them out; ``penalty``,
``objective``, ``steps``, ``descent`` and ``optimise`` estimate the parameters; ``tied`` does so for many fits that
share some; and ``posterior`` gives the uncertainty.
"""

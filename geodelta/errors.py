"""The errors that geodelta raises on purpose. The command line prints these without a traceback."""


class GeodeltaError(Exception):
    """Base of every error that names its own cause and cure."""


class InputError(GeodeltaError, ValueError):
    """A file, table or setting cannot be used as given."""


class ConvergenceError(GeodeltaError, RuntimeError):
    """A fit did not converge, so it has no results to give."""

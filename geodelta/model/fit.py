from geodelta.model import index
from geodelta.model.solution import one_blas_thread


class Fit:
    def __init__(self, solution):
        self._solution = solution
        e = solution.posterior.estimate
        self.nll, self.converged, self.message = e.value, not e.failure, e.failure

    def index(self, domain, *, strata=None):
        with one_blas_thread():
            return index.index(self._solution, domain, strata)

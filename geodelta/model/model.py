"""The model as the user states it."""

from dataclasses import dataclass

from geodelta._files import PathLike
from geodelta.data import Survey
from geodelta.mesh import Mesh
from geodelta.model.fit import Fit
from geodelta.model.fitting.layout import Layout
from geodelta.model.fitting.solution import solve
from geodelta.model.spec import Spec
from geodelta.model.storage import fits


@dataclass(frozen=True)
class Model(Spec):
    """A spatio-temporal GLMM. A model is an immutable value: vary it with `dataclasses.replace`.

    - `family`: delta_gamma, delta_lognormal, poisson_link_gamma, poisson_link_lognormal, tweedie, poisson or
      negative_binomial.
    - `formula`: fixed effects and random intercepts, such as "0 + C(year) + cr(depth, df=4) + (1 | vessel)".
    - `spatial`: whether there is a field that all years share.
    - `spatiotemporal`: how the yearly fields are related: "off", "iid", "ar1" or "rw".
    - `anisotropy`: whether correlation may reach further in one direction.
    - `share_range`: whether the spatial and yearly fields have one range.
    - `spatial_varying`: columns whose coefficients vary in space.
    - `interpolation`: "linear" within triangles, or the value of the "nearest" knot.
    - `catchability`: terms, such as "C(vessel) + pass", that affect catches but not density. Predictions are for a
      factor's first level, and for a covariate's zero if that is within the tows, or else its median: see `Fit.notes`.
    - `clamp`: whether predictions hold each numeric covariate, other than the year, within the range of the tows.

    In a family with two parts, a pair gives each part its own formula, fields, range sharing or catchability.

    >>> Model(spatiotemporal=["iid", "off"]).spatiotemporal
    ('iid', 'off')
    """

    def fit(
        self, survey: Survey, mesh: Mesh, *, progress: bool | None = None, threads: int | None = None
    ) -> "Fit[Model]":
        """Estimate the model by maximum marginal likelihood.

        `progress` defaults to showing on a terminal or in a notebook, once a fit has taken two seconds. `threads`
        defaults to two, one for each part of a delta model. The result does not depend on it.
        """
        return Fit(solve(Layout(self, survey, mesh), progress=progress, threads=threads))


def load(path: PathLike) -> Fit[Model]:
    """Reopen a fit that `Fit.save` wrote. The file is plain data: nothing in it is run."""
    return Fit(*fits.read(path, Model))

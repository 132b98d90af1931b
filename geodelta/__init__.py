"""Spatio-temporal geostatistics for ecological surveys.

Each name is imported on first use, so that ``import geodelta`` loads no numerical library.
"""

from typing import TYPE_CHECKING

from geodelta import _fork  # noqa: F401  (it must be watching before any fork)
from geodelta._lazy import lazy

__version__ = "0.1.0"

if TYPE_CHECKING:  # editors and type checkers read these imports, and so does `lazy`
    from geodelta import datasets as datasets
    from geodelta import export as export
    from geodelta import io as io
    from geodelta import meta as meta
    from geodelta import plot as plot
    from geodelta import spectra as spectra
    from geodelta import taylor as taylor
    from geodelta import weight_length as weight_length
    from geodelta.data import Domain as Domain
    from geodelta.data import Survey as Survey
    from geodelta.data import design_index as design_index
    from geodelta.errors import ConvergenceError as ConvergenceError
    from geodelta.errors import DoubtWarning as DoubtWarning
    from geodelta.errors import GeodeltaError as GeodeltaError
    from geodelta.errors import InputError as InputError
    from geodelta.io import read_domain as read_domain
    from geodelta.io import read_survey as read_survey
    from geodelta.mesh import Mesh as Mesh
    from geodelta.meta import meta_analysis as meta_analysis
    from geodelta.model import Fit as Fit
    from geodelta.model import Model as Model
    from geodelta.model import compare as compare
    from geodelta.model import compare_families as compare_families
    from geodelta.model import cross_validate as cross_validate
    from geodelta.model import knot_sensitivity as knot_sensitivity
    from geodelta.model import load as load
    from geodelta.model import simulate as simulate
    from geodelta.study import run_study as run_study
else:
    __all__, __getattr__, __dir__ = lazy(__name__)

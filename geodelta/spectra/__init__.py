"""Size spectra, after Edwards et al. (2017)."""

from geodelta.spectra.fitting import compare_methods, fit, fit_bins
from geodelta.spectra.groups import Spectra, fit_binned_groups, fit_groups
from geodelta.spectra.lengths import from_lengths
from geodelta.spectra.power_law import PowerLaw
from geodelta.spectra.spectrum import Spectrum
from geodelta.spectra.surveyed import from_fit

__all__ = [
    "PowerLaw",
    "Spectra",
    "Spectrum",
    "compare_methods",
    "fit",
    "fit_binned_groups",
    "fit_bins",
    "fit_groups",
    "from_fit",
    "from_lengths",
]

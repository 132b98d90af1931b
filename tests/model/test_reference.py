"""The same answers as the R packages on the same meshes. benchmarks/speed.py runs the largest."""

import json
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from cases import REFERENCE, reference_case
from scipy import stats

import geodelta as gd

REAL = [
    "bc_yelloweye_nb2",
    "ebs_arrowtooth_knots",
    "ebs_pollock_ages",
    "goa_cod_poisson_link",
    "qcs_cod_gamma",
    "qcs_cod_separate_ranges",
    "uswc_canary_vessel",
    "wcsa_jacopever_knots",
    "wcvi_dogfish_lognormal",
    "wcvi_dogfish_tweedie_rw",
    "bc_yelloweye_nb1_priors",
    "qcs_cod_poisson_link_gengamma",
    "qcs_cod_presence",
    "qcs_cod_weighted_fixed_range",
    "wcvi_dogfish_barrier",
    "wcvi_dogfish_forecast",
    "wcvi_dogfish_gengamma",
    "wcvi_dogfish_smooth",
]
DOUBTS = {
    "uswc_canary_vessel": "design-based",  # in some years, both programs give a tenth of that index
    "wcvi_dogfish_barrier": "richest 5",
    "wcvi_dogfish_forecast": "bias correction",
    "wcvi_dogfish_gengamma": "infinite variance",
}


def log_prior(fit):
    """The penalised-complexity priors at the estimates, which sdmTMB's objective includes."""
    total = 0.0
    for name, prior in fit.model.priors.items():
        value = fit.parameters.set_index("name")["estimate"][name]
        rate = -np.log(1 - prior["chance"])
        if "above" in prior:
            total += stats.invweibull.logpdf(value, 1, scale=rate * prior["above"])
        else:
            total += stats.expon.logpdf(value, scale=prior["below"] / rate)
    return total


def assert_agrees(folder):
    model, survey, mesh, domain = reference_case(folder)
    fit = model.fit(survey, mesh, **json.loads((folder / "model.json").read_text()).get("fit", {}))
    got, want = fit.index(domain), pd.read_csv(folder / "expected_index.csv")
    summary = json.loads((folder / "expected.json").read_text())
    nll = summary["objective"] if summary["nll"] is None else summary["nll"]
    assert fit.nll - log_prior(fit) == pytest.approx(nll, abs=1e-3)
    for key in want.columns.intersection(["category", "year"]):
        assert got[key].tolist() == want.pop(key).tolist()
    for name, expected in want.items():
        if name.endswith("_se"):
            np.testing.assert_allclose(got[name], expected, rtol=0.02, err_msg=name)
        elif name == "log_covariance":
            scale = want["log_biomass_se"] * want["log_effective_area_se"]
            np.testing.assert_allclose(got[name] / scale, expected / scale, atol=0.02)
        elif name.startswith("log_"):
            np.testing.assert_allclose(np.log(got[name.removeprefix("log_")]), expected, atol=1e-3, err_msg=name)
        else:
            np.testing.assert_allclose(got[name], expected, atol=0.1, err_msg=name)
    return fit


@pytest.mark.parametrize("name", ["simulated_poisson_link_ar1", "simulated_vessel"])
def test_simulated_cases_agree(name):
    assert_agrees(REFERENCE / name)


def test_the_simulated_gamma_case_agrees_in_its_parameters_too():
    fit = assert_agrees(REFERENCE / "simulated_gamma")
    expected = json.loads((REFERENCE / "simulated_gamma" / "expected.json").read_text())
    np.testing.assert_allclose(fit.anisotropy, expected["anisotropy_matrix"], atol=1e-3)
    stretch = np.linalg.eigvalsh(fit.anisotropy)  # as sdmTMB reports ranges; the true stretch is the square root
    for part, want in zip(["encounter", "positive"], expected["parts"], strict=True):
        got = fit.parameters.set_index(["part", "name"])["estimate"][part].to_dict()
        got["range_min"], got["range_max"] = got["range"] * stretch
        years = [(f"C(year)[{name[4:]}]", value) for name, value in want["fixed"].items()]
        for name, value in [*years, *want["variance"]]:
            assert got[name] == pytest.approx(value, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("name", REAL)
def test_real_cases_agree(reference_data, name):
    with pytest.warns(gd.DoubtWarning, match=DOUBTS[name]) if name in DOUBTS else nullcontext():
        assert_agrees(reference_data / "reference" / name)

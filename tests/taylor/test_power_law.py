from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import geodelta as gd
from geodelta import InputError, taylor
from geodelta.taylor import PowerLaw

pytestmark = pytest.mark.filterwarnings("error")
quick = settings(max_examples=40, deadline=None, derandomize=True)
slopes = st.floats(0.5, 1.9) | st.floats(2.1, 3)


@quick
@given(slopes, st.floats(-1, 1), st.floats(0.02, 0.5))
def test_the_stop_line_is_greens_and_agrees_with_samples_needed(b, log_a, c):
    law, n = PowerLaw(slope=b, intercept=log_a), np.array([5.0, 50.0])
    total = law.stop_line(n, precision=c)
    assert np.log10(total) == approx(np.log10(c**2 / 10**log_a) / (b - 2) + (b - 1) / (b - 2) * np.log10(n))
    assert law.samples_needed(total / n, precision=c) == approx(n)


@quick
@given(slopes, st.integers(0, 1000))
def test_stopping_is_the_first_crossing_of_the_line(b, seed):
    law, values = PowerLaw(slope=b, intercept=0), 1 + np.random.default_rng(seed).exponential(3, 1000)
    line = law.stop_line(np.arange(1, 1001))
    crossed = values.cumsum() >= line if b < 2 else values.cumsum() <= line
    assert law.stopping_point(values).samples == np.flatnonzero(crossed)[0] + 1


def test_at_slope_two_the_mean_does_not_matter():
    law = PowerLaw(slope=2, intercept=np.log10(0.5))
    assert law.samples_needed([0.1, 1000]) == approx([50, 50])
    assert law.stopping_point(np.arange(100)).samples == 50
    with pytest.raises(InputError, match="vertical: 50 samples"):
        law.stop_line([10, 20])


def test_stopping_delivers_the_precision():
    law, random = PowerLaw(slope=1.5, intercept=np.log10(2)), np.random.default_rng(0)
    sequences = random.gamma(2, 8, (400, 120))  # Mean 16 and variance 128, as the law says.
    means = [values[: law.stopping_point(values).samples].mean() for values in sequences]
    assert np.std(means) / 16 == approx(0.1, rel=0.1)


def test_zeros_gaps_and_short_sequences():
    law = PowerLaw(slope=1, intercept=0)
    assert "all are 0" in str(law.stopping_point([0, 0]))
    assert "not reached in 2 samples: they give 0.2" in str(law.stopping_point([5, 20]))
    stop = law.stopping_point([0, None, 500, 1, 1], min_samples=3)
    assert (stop.samples, stop.missing) == (3, 1) and "after 3 of 4 samples" in str(stop)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda law: law.samples_needed(0), "above zero"),
        (lambda law: law.samples_needed(5, precision=10), "give 0.1"),
        (lambda law: law.samples_needed(5, precision=0), "above zero"),
        (lambda law: law.stopping_point([]), "no samples"),
        (lambda law: law.stopping_point([1, -2]), "negative"),
        (lambda law: law.to_weight(alpha=1, beta=0), "other than 0"),
        (lambda law: taylor.allometry([1, 2, 3], [1, 2]), "number has 3, weight has 2"),
        (lambda law: taylor.compare_designs({"one": [1, 2]}), "two or more"),
        (lambda law: taylor.compare_designs({"one": [1, 2], "two": [3, np.nan]}), "'two' has 1 distinct"),
        (lambda law: taylor.tows_needed(pd.DataFrame()), "Expected a Survey"),
        (lambda law: taylor.check_model(law), "Model.fit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(PowerLaw(slope=1.5, intercept=0))


def test_the_weight_law_predicts_that_of_transformed_samples():
    numbers, group = PowerLaw(slope=1.4, intercept=-2), np.repeat(np.arange(8), 400)
    mean, z = 10.0 * 2**group, np.tile(np.linspace(-1, 1, 400), 8)
    number = mean + z / z.std() * np.sqrt(numbers.variance(mean))
    frame = pd.DataFrame({"group": group, "weight": 350 * number**0.8})
    found = taylor.allometry(number, frame["weight"])
    predicted, direct = (
        numbers.to_weight(alpha=found.alpha, beta=found.beta),
        taylor.grouped(frame, "weight", groups="group"),
    )
    assert (predicted.slope, predicted.a) == approx((1.25, 350**0.75 * 0.64 * 0.01))
    assert (predicted.slope, predicted.intercept) == approx((direct.slope, direct.intercept), abs=0.005)
    back = predicted.to_number(alpha=350, beta=0.8)
    assert (back.slope, back.intercept) == approx((1.4, -2))


def test_designs_give_the_papers_p_values():
    def having(n, mean, variance):
        return mean + (np.arange(n) - (n - 1) / 2) / np.arange(n).std(ddof=1) * np.sqrt(variance)

    result = taylor.compare_designs({"year": having(30, 1394 / 30, 350.74), "mesh": [*having(12, 42.75, 230.20), None]})
    assert result.tests["p_value"].tolist() == approx([0.5450, 0.4239], abs=1e-4)
    assert "Left out 1 sequence" in str(result)


def test_each_level_stops_under_its_own_law(populations):
    frame = populations().assign(half=lambda f: f["site"] % 2)
    frame.loc[0, "density"] = np.nan
    levels = taylor.fit_by(taylor.temporal(frame, "density"), "half")
    expected = [levels.laws[half].stopping_point(frame["density"][frame["half"] == half]).samples for half in (0, 1)]
    table = taylor.stopping_points(levels, frame, "density")
    assert table.to_dict("list") == {"level": [0, 1], "samples": expected, "available": [599, 600], "missing": [1, 0]}
    assert taylor.stopping_points(levels, frame, "density", precision=0.001)["samples"].isna().all()


YEAR = np.repeat(np.arange(2001, 2021), 300)


def catches(power, seed):
    """Gamma catches whose density has variance 3·mean^power."""
    mean = 4 * 1.25 ** (YEAR - 2001)
    return 0.05 * np.random.default_rng(seed).gamma(mean ** (2 - power) / 3, 3 * mean ** (power - 1))


@pytest.fixture(scope="module")
def survey():
    x, y = np.random.default_rng(0).uniform(0, 1, (2, YEAR.size))
    columns = {"year": YEAR, "catch_kg": catches(1.5, 1), "area_swept_km2": 0.05, "lon": 3 + x, "lat": 56 + y}
    return gd.Survey(pd.DataFrame(columns))


def test_a_survey_gives_its_law_and_tows(survey):
    plan = taylor.tows_needed(survey, precision=0.05)
    table = plan.table
    assert plan.law.slope == approx(1.5, abs=0.05) and plan.law.kind == "spatial"
    assert table["needed"].to_numpy() == approx(3 / np.sqrt(table["mean"].to_numpy()) / 0.05**2, rel=0.1)
    assert (table["needed_low"] < table["needed"]).all() and (table["needed"] < table["needed_high"]).all()
    first = survey.frame.query("year == 2001")["catch"]
    assert table["precision"][0] == approx(first.sem() / first.mean())
    assert f"takes {plan.needed} random samples" in str(plan)


def test_a_fitted_model_is_checked(survey):
    """One gamma shape for all years means a slope of 2, but these catches have 1.5."""
    model = gd.Model(family="delta_gamma", spatial=False, spatiotemporal="off")
    sparse = survey.with_catch(survey.frame["catch"] * (np.arange(len(survey)) % 20 > 0))
    check = taylor.check_model(model.fit(sparse, gd.Mesh.from_kmeans(sparse, knots=10)), n=40)
    assert not check.ok and check.table["simulated"][0] == approx(2, abs=0.03)


@pytest.mark.parametrize(("power", "ok"), [(1.5, True), (1.8, False)])
def test_only_the_right_variance_function_passes_the_check(survey, power, ok):
    def simulate(n, *, fields="fitted", seed):
        return [survey.with_catch(catches(power, 100 + seed + i)) for i in range(n)]

    check = taylor.check_model(SimpleNamespace(survey=survey, simulate=simulate), n=100)
    assert check.ok is ok and ("do not reproduce" in str(check)) is not ok
    assert check.table["simulated"][0] == approx(power, abs=0.03)
    assert check.draws["value"][0] == approx(taylor.tows_needed(simulate(1, seed=0)[0]).law.slope)


def test_a_model_of_presence_has_no_law_to_check(survey):
    presence = SimpleNamespace(
        survey=survey, simulate=lambda n, **_: [survey.with_catch(survey.frame["catch"] > 1)] * n
    )
    with pytest.raises(InputError, match="only their presence"):
        taylor.check_model(presence, n=40)

"""Effects, families and a check written outside the package. Each needs its class and a line in a registry."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from cases import as_survey, doubted, empty_tows, square_domain, square_mesh
from dense import Oracle, in_time, matern
from jax.scipy import stats
from scipy import sparse, special

import geodelta as gd
from geodelta.laplace.parameters import LOG, Parameter, bounded
from geodelta.laplace.terms import Term
from geodelta.model.diagnostics import checks
from geodelta.model.effects import EFFECTS
from geodelta.model.effects.base import Effect
from geodelta.model.effects.rows import indicators
from geodelta.model.effects.structures import independent, random_walk, scale, standard
from geodelta.model.families import FAMILIES
from geodelta.model.families.base import Family, Support

MESH = square_mesh(3)
DOMAIN = square_domain(3)
pytestmark = doubted  # the toy ranges are long for the mesh


class Bumps(Effect):
    """A smoother: a line with a coefficient, plus k bumps with random heights at the tows' quantiles."""

    def __init__(self, context, column, k=3):
        self.column = column
        quantiles = np.quantile(context.tows.numbers(column), np.linspace(0, 1, k))
        self.centres = context.memory.setdefault(f"bumps {column}", quantiles)
        self.coefficients = {"bumps": [Parameter(context.part, "slope", "coefficient")]}
        sd = scale(context.part, "bumps_sd", start=0.5)
        self.term = Term(sd, independent(sd), standard(k))

    def design(self, rows):
        x = rows.numbers(self.column)
        return sparse.csr_array(np.column_stack([x, np.exp(-8 * (x[:, None] - self.centres) ** 2)]))


class Walk(Effect):
    """A year effect that is a random walk. All years share its one row of elements."""

    links_steps = True

    def __init__(self, context, column):
        sd = scale(context.part, "walk_sd", start=0.5)
        self.term = Term(sd, standard(), random_walk(sd, len(context.time)))

    def design(self, rows):
        return indicators(rows.steps, self.term.shape[1])


class Eastern(Effect):
    """A random step at x = 50 km, new in each year. Rows to the west of it have no entry at all."""

    def __init__(self, context):
        sd = scale(context.part, "eastern_sd", start=0.5)
        self.term = Term(sd, independent(sd, len(context.time)), standard())

    def design(self, rows):
        return indicators(np.where(rows.points.positions[:, 0] > 50, 0, -1), 1)


class Presence(Family):
    """A logit link, and no part for effort."""

    name = "presence"
    parts = ("catch",)
    links = ("logit",)
    support = Support("0 or 1", lambda catch: np.isin(catch, [0, 1]), discrete=True)
    certain = (1,)

    def log_likelihood(self, dispersion, eta, datum):
        return jax.nn.log_sigmoid((2 * datum[0] - 1) * eta[0])

    def encounter(self, dispersion, eta, log_effort):
        return self.density(eta)

    def mean(self, eta, log_effort):
        return self.density(eta)

    def start(self, catch, effort):
        return [special.logit(catch.mean())]

    def cdf(self, catch, mean, encounter):
        return np.where(catch < 1, 1 - mean, 1.0)

    def sample(self, rng, mean, encounter):
        return rng.binomial(1, mean).astype(float)


class Normal(Family):
    """An identity link, and catches for which zero is nothing special."""

    name = "normal"
    parts = ("catch",)
    links = ("identity",)
    support = Support("finite", np.isfinite, zeros=False)
    dispersion = (bounded("catch", "sigma", "dispersion", LOG, start=1, lower=1e-3, upper=1e3),)

    def log_likelihood(self, dispersion, eta, datum):
        return stats.norm.logpdf(datum[0], self.mean(eta, datum[1]), jnp.exp(dispersion[0]))

    def encounter(self, dispersion, eta, log_effort):
        return jnp.ones(())

    def cdf(self, catch, mean, encounter, sigma):
        return special.ndtr((catch - mean) / sigma)

    def sample(self, rng, mean, encounter, sigma):
        return rng.normal(mean, sigma)


@pytest.fixture(autouse=True, scope="module")
def registered():
    with pytest.MonkeyPatch.context() as patch:
        for name, effect in {"bumps": Bumps, "walk": Walk, "eastern": Eastern}.items():
            patch.setitem(EFFECTS, name, effect)
        for family in (Presence(), Normal()):
            patch.setitem(FAMILIES, family.name, family)
        yield


FORMULA = "1 + bumps(depth, k=4) + walk(year) + eastern()"
TOWS = empty_tows(years=(2001, 2002, 2004), tows=400)  # 2003 has no survey
VERTICES = len(MESH.vertices)
SIZES = {"spatial_sd": VERTICES, "spatiotemporal_sd": 4 * VERTICES, "bumps_sd": 4, "walk_sd": 4, "eastern_sd": 4}


def predictor(u, value, frame):
    """The formula's η, written out by hand."""
    spatial, yearly, heights, walk, steps = jnp.split(u, np.cumsum(list(SIZES.values()))[:-1])
    spread = MESH.interpolation(frame[["x", "y"]]).toarray()
    year = frame["year"].to_numpy() - 2001
    depth = frame["depth"].to_numpy()
    bumps = np.exp(-8 * (depth[:, None] - np.quantile(TOWS.frame["depth"], np.linspace(0, 1, 4))) ** 2)
    fields = spread @ spatial + (spread * yearly.reshape(4, -1)[year]).sum(axis=1)
    others = bumps @ heights + walk[year] + steps[year] * (frame["x"].to_numpy() > 50)
    return value["catch", "Intercept"] + value["catch", "slope"] * depth + fields + others


def log_prior(u, value):
    space = matern(MESH, jnp.exp(value["catch", "range"]))
    shapes = [space, jnp.kron(np.eye(4), space), np.eye(4), in_time("rw", 4), np.eye(4)]
    blocks = [jnp.exp(2 * value["catch", sd]) * shape for sd, shape in zip(SIZES, shapes, strict=True)]
    return stats.multivariate_normal.logpdf(u, np.zeros(len(u)), jax.scipy.linalg.block_diag(*blocks))


@pytest.fixture(scope="module", params=["presence", "normal"])
def fit(request):
    model = gd.Model(request.param, FORMULA)
    truth = {"range": 120, "slope": -0.5, **dict.fromkeys(SIZES, 1.0)}
    truth |= {"Intercept": 30, "sigma": 0.5} if request.param == "normal" else {"Intercept": 0.5}
    return model.fit(gd.simulate(model, TOWS, MESH, {"catch": truth}).survey, MESH)


def test_the_index_its_errors_and_its_bias_correction_equal_the_dense_ones(fit):
    catch, effort = fit.survey.frame[["catch", "effort"]].to_numpy().T

    def density(u, value, frame):
        eta = predictor(u, value, frame)
        return eta if fit.model.family == "normal" else jax.nn.sigmoid(eta)

    def log_joint(u, value):
        mean = density(u, value, fit.survey.frame)
        if fit.model.family == "normal":
            each = stats.norm.logpdf(catch, effort * mean, jnp.exp(value["catch", "sigma"]))
        else:
            each = stats.bernoulli.logpmf(catch, mean)
        return each.sum() + log_prior(u, value)

    assert (fit.parameters.set_index("name")["se"][list(SIZES)] > 0).all()
    assert fit.index(DOMAIN)["flag"].tolist() == ["ok", "ok", "unsurveyed", "ok"]
    Oracle(fit, DOMAIN, sum(SIZES.values()), log_joint, density).assert_agrees()


def test_every_other_result_works_with_no_further_edit(fit, tmp_path):
    fit.save(tmp_path / "fit.zip", domain=DOMAIN)
    loaded = gd.load(tmp_path / "fit.zip")
    pd.testing.assert_frame_equal(loaded.index(), fit.index(DOMAIN))
    assert str(loaded) == str(fit) and "bumps_sd" in str(fit)
    assert "failed" not in set(fit.check().table["status"])

    surveyed = fit.index(DOMAIN).query("flag == 'ok'")
    draws = fit.draws(DOMAIN, 300, years=surveyed["year"]).to_numpy() @ DOMAIN.frame["area"].to_numpy()
    np.testing.assert_allclose(np.log(draws).std(axis=0), surveyed["log_biomass_se"], rtol=0.2)
    residuals = fit.residuals()
    assert residuals["residual"].std() == pytest.approx(1, abs=0.08)
    assert residuals["fitted"].mean() == pytest.approx(fit.simulate()[0].frame["catch"].mean(), rel=0.1)
    plain = gd.Model(fit.model.family, "1")
    with_effects, without = (gd.cross_validate(each, fit.survey, MESH, folds=2) for each in (fit.model, plain))
    assert with_effects.log_likelihood > without.log_likelihood


def test_an_effect_under_catchability_stays_out_of_predictions(fit):
    model = gd.Model(
        fit.model.family, "1", spatial=False, spatiotemporal="off", catchability="bumps(depth) + eastern()"
    )
    cells = gd.Domain(DOMAIN.frame.drop(columns="depth"), crs=DOMAIN.crs)
    assert model.fit(fit.survey, MESH).density(cells)["density"].nunique() == 1


@pytest.mark.filterwarnings("ignore:overflow")  # the normal's total of about zero has no lognormal limits
def test_a_familys_support_and_limits_are_its_own():
    with pytest.raises(gd.InputError, match=r"not 0 or 1 in rows 0 \(2\).* poisson"):
        gd.Model("presence").fit(TOWS.with_catch(np.full(len(TOWS), 2)), MESH)
    caught = np.select([TOWS.frame["year"] == 2001, TOWS.frame["year"] == 2002], [0, 1], TOWS.frame["depth"] > 1)
    survey = as_survey(TOWS.frame.assign(catch=caught, effort=1.0))
    presence, normal = (
        gd.Model(name, spatial=False, spatiotemporal="off").fit(survey, MESH).index(DOMAIN)
        for name in ("presence", "normal")
    )
    assert presence["flag"].tolist() == ["no_catch", "no_zeros", "ok"]
    assert normal["flag"].tolist() == ["doubtful", "ok", "ok"]  # a total of about zero has no lognormal limits
    want = survey.frame.groupby("year")["catch"].mean() * DOMAIN.frame["area"].sum()
    for index in (presence, normal):
        np.testing.assert_allclose(index["biomass"], want, rtol=1e-4, atol=0.01)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("bumps(depth, size=2)", "unexpected keyword argument 'size'"),
        ("bumps()", "missing a required argument"),
        ("bumps(depth, k=depth)", "options such as k=6"),
        ("log(1 + bumps(depth) + 1)", "it calls bumps"),
        ("vessel:bumps(depth)", "it calls bumps"),
    ],
)
def test_a_call_that_its_effect_cannot_take_is_refused(formula, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Model(formula=formula)


def test_two_effects_of_one_name_are_refused():
    with pytest.raises(gd.InputError, match="bumps_sd"):
        gd.Model(formula="1 + bumps(depth) + bumps(x)").fit(TOWS, MESH)


def test_a_check_is_one_class(fit, monkeypatch):
    class Gaps(checks.Check):
        name = "gaps"
        passed = "Every year was surveyed."
        failed = "There was no survey in {}."
        advice = "Go to sea."

        def faults(self):
            return [str(year) for year in self.solution.layout.time.labels[self.solution.known.flags == "unsurveyed"]]

    monkeypatch.setattr(checks, "CHECKS", [Gaps])
    fit = gd.Fit(fit._solution)  # which has not been judged yet
    assert fit.check().table.iloc[0].tolist() == ["gaps", "warning", "There was no survey in 2003.", "Go to sea."]
    assert not fit.check().ok

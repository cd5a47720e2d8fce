"""A user's formula against the built-in model that it repeats, and formulas that are wrong."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
import pytest
from families.members import BENT, MEMBERS
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import raises, slow, warns

import bayes_alt as alt

P = alt.Parameter
DATA = alt.datasets.motorettes()
HEAT = alt.Arrhenius("temp_C", use=130, unit="C")
BUILT_IN = alt.Model(alt.Weibull(), HEAT)
USE = {"temp_C": 130}
ENDS = ["estimate", "lower", "upper"]
PARAMETERS = {"scale": P(1e4, lower=0), "activation_energy": P(0.5), "shape": P(1, lower=0)}


def arrhenius(stress, params):
    return params["activation_energy"] / 8.617333262e-5 / (stress["temp_C"] + 273.15)


def weibull(time, stress, params):
    scale = params["scale"] * pt.exp(arrhenius(stress, params) - arrhenius(USE, params))
    return -((time / scale) ** params["shape"])


CUSTOM = alt.CustomModel(weibull, PARAMETERS, USE)
RELATION = alt.CustomRelation(arrhenius, {"activation_energy": P(0.5)}, USE)
TRUTH = {"scale": 5e4, "activation_energy": 0.8, "shape": 2.5}
READOUTS = alt.Inspections([300, 600, 1200, 2400, 5000])
INSPECTED = alt.simulate(
    BUILT_IN, TRUTH, alt.Plan({"temp_C": [170, 190, 220]}, 30, READOUTS), random_seed=0
)


@pytest.mark.parametrize("data", [DATA, INSPECTED], ids=["exact", "inspected"])
@pytest.mark.parametrize(
    "model", [CUSTOM, alt.Model(alt.Weibull(), RELATION)], ids=["model", "relation"]
)
@pytest.mark.parametrize("interval", ["log-wald", "profile", slow("calibrated"), slow("bootstrap")])
def test_weibull_arrhenius_is_the_built_in_model(data, model, interval):
    ours, theirs = alt.fit(BUILT_IN, data), alt.fit(model, data)
    assert theirs.loglik == pytest.approx(ours.loglik, abs=1e-9)
    for question in (
        lambda fit: fit.summary(interval=interval),
        lambda fit: fit.quantile(0.1, interval=interval),
        lambda fit: fit.reliability(2e4, interval=interval),
        lambda fit: fit.mean_life(interval=interval),
        lambda fit: fit.acceleration_factor({"temp_C": 190}, interval=interval),
    ):
        tolerance = 5e-3 if interval == "calibrated" else 1e-4
        assert_allclose(question(theirs)[ENDS], question(ours)[ENDS], rtol=tolerance)


@pytest.mark.parametrize("start", [(1e2, 0.0, 0.3), (1e7, 1.5, 1), (1e4, 0.1, 5), (30, 0.7, 2)])
def test_rough_starts_reach_the_same_maximum(start):
    parameters = {k: P(v, p.lower) for (k, p), v in zip(PARAMETERS.items(), start, strict=True)}
    fit = alt.fit(alt.CustomModel(weibull, parameters, USE), DATA)
    assert fit.loglik == pytest.approx(alt.fit(BUILT_IN, DATA).loglik, abs=1e-8)


STRESSES = {
    "steps": alt.Profile([0, 2000, 2600], {"temp_C": [160, 190, 215]}),
    "ramps": [alt.Profile([0, t], {"temp_C": [130, 260]}, ramp=True) for t in (1500, 15_000)],
    "cycles": [alt.Profile([0, 6], {"temp_C": [t, 120]}, period=24) for t in (200, 240)],
    "modes": {"temp_C": [170, 200]},
    "batches": {"temp_C": [170, 200] * 6, "lot": np.repeat(np.arange(6), 2).tolist()},
}


@pytest.mark.parametrize("kind", STRESSES)
@pytest.mark.ignore_codes("several-maxima")
def test_a_relation_with_profiles_modes_and_batches(kind):
    def model(relation):
        plain = alt.Model(alt.Weibull(), relation, *[alt.BatchEffect("lot")] * (kind == "batches"))
        return alt.CompetingModes("mode", {"a": plain, "b": plain}) if kind == "modes" else plain

    truth = TRUTH | {"batch_sd": 0.5} if kind == "batches" else TRUTH
    truth = {f"{m}.{k}": v for m in "ab" for k, v in TRUTH.items()} if kind == "modes" else truth
    plan = alt.Plan(STRESSES[kind], 8 if kind == "batches" else 50, alt.TypeI(8000))
    data = alt.simulate(model(HEAT), truth, plan, random_seed=3)
    # With a log link, the term is not linear in what the search moves.
    relation = alt.CustomRelation(arrhenius, {"activation_energy": P(0.4, lower=0)}, USE)
    ours, theirs = alt.fit(model(HEAT), data), alt.fit(model(relation), data)
    assert theirs.loglik == pytest.approx(ours.loglik, abs=1e-6)
    assert_allclose(theirs.covariance, ours.covariance, rtol=1e-4, atol=1e-9)
    mission = alt.Profile([0, 4], {"temp_C": [150, 110]}, period=24)
    for at in (None, mission):
        found, wanted = (fit.quantile(0.1, at, interval="profile")[ENDS] for fit in (theirs, ours))
        assert_allclose(found, wanted, rtol=1e-3)


def test_the_exact_hessian_of_a_bent_relation_under_steps():
    starts, volts = np.array([0, 300, 500, 600.0]), np.array([12, 18, 26, 36.0])
    model = alt.Model(alt.Weibull(), BENT)
    truth = {"scale": 1500, "slope": 0.4, "power": 1.5, "shape": 2}
    plan = alt.Plan(alt.Profile(starts, {"V": volts}), 400)
    fit = alt.fit(model, alt.simulate(model, truth, plan, random_seed=0))
    time = fit.data.to_frame()["time"].to_numpy()

    def loglik(x):
        scales = x[0] * np.exp(x[1] * (1 - (volts / 10) ** x[2]))
        exposure = np.clip(time[:, None] - starts, 0, np.diff(starts, append=np.inf)) @ (1 / scales)
        now = scales[starts.searchsorted(time) - 1]
        return (stats.weibull_min.logpdf(exposure, x[3]) - np.log(now)).sum()

    root, estimate = np.linalg.cholesky(fit.covariance), fit.params.to_numpy()
    assert fit.loglik == pytest.approx(loglik(estimate), abs=1e-7)
    for move in 1e-3 * root.T:
        curvature = loglik(estimate + move) - 2 * loglik(estimate) + loglik(estimate - move)
        assert curvature / 1e-6 == pytest.approx(-1, abs=0.01)


@pytest.mark.parametrize(("lower", "upper"), [(0, 1), (-np.inf, 1), (0.05, np.inf), (0.05, 3)])
def test_each_link_gives_the_same_estimate_and_profile(lower, upper):
    def counted(time, stress, params):
        return -params["rate"] * time

    model = alt.CustomModel(counted, {"rate": P(0.5, lower, upper)})
    fit = alt.fit(model, {"time": np.linspace(1, 9, 20)})
    row = fit.summary(interval="profile").loc["rate"]

    def excess(rate):
        return 2 * (20 * np.log(0.2 / rate) - 20 + 100 * rate) - stats.chi2.ppf(0.95, 1)

    limits = [optimize.brentq(excess, *ends) for ends in [(0.01, 0.2), (0.2, 1)]]
    assert_allclose(
        row[["estimate", "se", "lower", "upper"]].tolist(), [0.2, 0.2 / 20**0.5, *limits], 1e-5
    )


def test_a_likelihood_ratio_test_across_families():
    fixed = alt.fit(alt.CustomModel(weibull, PARAMETERS, USE, fixed={"shape": 1}), DATA)
    free = alt.fit(BUILT_IN, DATA)
    wanted = alt.likelihood_ratio_test(alt.fit(alt.Model(alt.Exponential(), HEAT), DATA), free)
    for larger in (free, alt.fit(CUSTOM, DATA)):
        assert alt.likelihood_ratio_test(fixed, larger)["p_value"] == pytest.approx(
            wanted["p_value"]
        )
    with raises(alt.ModelError, "not-nested"):
        alt.likelihood_ratio_test(fixed, alt.fit(alt.Model(alt.Lognormal(), HEAT), DATA))


def test_a_quantile_beyond_the_share_that_can_fail():
    member = MEMBERS["custom model"]
    plan = alt.Plan(member.stress, 60, alt.TypeI(900))
    fit = alt.fit(member.model, alt.simulate(member.model, member.truth, plan, random_seed=0))
    with warns("survival-levels-off"):
        assert fit.quantile(0.95)["estimate"].item() == np.inf
    with warns("infinite-mean"):
        assert fit.mean_life()["estimate"].item() == np.inf


def test_a_model_with_no_use_conditions(tmp_path):
    fit = alt.fit(alt.CustomModel(weibull, PARAMETERS), DATA)
    assert fit.quantile(0.1, USE)["estimate"].item() == pytest.approx(22797, abs=1)
    assert len(fit.check(USE)) == len(fit.check()) + 1
    with raises(alt.ModelError, "no-use-conditions: temp_C"):
        fit.quantile(0.1)


def one(log_survival, **parameters):
    return alt.fit(alt.CustomModel(log_survival, parameters or {"a": P(1e3, lower=0)}), DATA)


TWO = {"a": P(30, lower=0), "b": P(40, lower=0)}


@pytest.mark.parametrize(
    ("formula", "parameters", "expected"),
    [
        (
            lambda t, s, p: t / p["a"],
            {},
            "bad-formula: rises between the times 0 and .*a = 1000",
        ),
        (lambda t, s, p: -t / p["a"] * pt.cos(t / 900), {}, "bad-formula: rises between the times"),
        (lambda t, s, p: pt.exp(-t / p["a"]), {}, "bad-formula: time 0.*Return its log"),
        (lambda t, s, p: -0.1 - t / p["a"], {}, "bad-formula: time 0, but log_survival is -0.1"),
        (lambda t, s, p: -(((t - 50) / p["a"]) ** 1.5), {}, "bad-formula: NaN at time 1e-06"),
        (
            lambda t, s, p: stats.expon.logsf(t, scale=p["a"]),
            {},
            "bad-formula: stats.expon.*pt.exp",
        ),
        (lambda t, s, p: -np.where(t > 5, t, 0) / p["a"], {}, "bad-formula: np.where.*pt.switch"),
        (lambda t, s, p: -t / p["a"] * (2 if s["lot"] == 1 else 1), {}, "bad-formula: pt.eq"),
        (lambda t, s, p: -t / p["b"], {}, "bad-formula: parameter 'b'"),
        (lambda t, s, p: -t / p["a"], TWO, "bad-formula: does not depend on 'b'"),
        (lambda t, s, p: -p["a"], {}, "bad-formula: does not depend on time"),
        (lambda t, s, p: None, {}, "bad-formula: must return"),
        (lambda t, p: -t / p["a"], {}, "bad-formula: time, stress, params"),
        (lambda t, s, p: -t / p["a"] / p["b"], TWO, "confounded: a and b: some change of them"),
        (lambda t, s, p: -t / p["a"] + 0 * p["b"], TWO, "confounded: determine b: the formula"),
        (
            lambda t, s, p: pt.log(1 + pt.expm1(-t * p["a"])),
            {},
            "likelihood-not-finite: at time .*start",
        ),
    ],
)
def test_a_wrong_formula(formula, parameters, expected):
    with raises((alt.ModelError, alt.EstimationError), expected):
        one(formula, **parameters)


def test_a_wrong_stress():
    with raises(alt.ModelError, "bad-formula: stress 'temp_C', which is not in use="):
        alt.CustomModel(weibull, PARAMETERS, {"temp": 130})
    with pytest.raises(alt.DataError, match="volts"):
        one(lambda t, s, p: -t * s["volts"] / p["a"])
    with raises(alt.ModelError, "not-supported: CustomRelation"):
        alt.fit(CUSTOM, DATA).quantile(0.1, STRESSES["steps"])
    root = alt.CustomRelation(lambda s, p: p["a"] * pt.sqrt(200 - s["temp_C"]), {"a": P(1)}, USE)
    with raises(alt.ModelError, "bad-formula: not finite at temp_C = 220"):
        alt.fit(alt.Model(alt.Weibull(), root), DATA)
    with raises(alt.ModelError, "not-supported: CustomRelation.*study"):
        alt.evaluate_plan(
            alt.Model(alt.Weibull(), RELATION), TRUTH, alt.Plan({"temp_C": [1, 2]}, 9)
        )


def test_a_constant_in_a_relation_is_named():
    def shifted(stress, params):
        return params["constant"] + arrhenius(stress, params)

    relation = alt.CustomRelation(shifted, {"constant": P(1), "activation_energy": P(0.5)}, USE)
    with raises(alt.EstimationError, "confounded: constant"):
        alt.fit(alt.Model(alt.Weibull(), relation), DATA)


@dataclass(frozen=True)
class Linear(alt.Relation):
    parameter = "rate"

    def covariates(self, stress, levels):
        return (self.use - stress)[..., None]


@pytest.mark.parametrize(
    "model",
    [CUSTOM, alt.Model(alt.Weibull(), RELATION), alt.Model(alt.Weibull(), Linear("temp_C", 130))],
)
def test_loading_needs_the_same_model(model, tmp_path):
    path = tmp_path / "fit.nc"
    alt.fit(model, DATA).save(path)
    assert alt.load(path, model=model).model == model
    with raises(alt.ModelError, "wrong-model: model=model"):
        alt.load(path)
    edited = alt.CustomModel(lambda *x: 1.01 * weibull(*x), PARAMETERS, USE)
    for other in (BUILT_IN, edited, alt.CustomModel(weibull, PARAMETERS, {"temp_C": 120})):
        with raises(alt.ModelError, "wrong-model"):
            alt.load(path, model=other)


@pytest.mark.slow
@pytest.mark.ignore_codes("prior-cut")
def test_a_prior_on_a_bounded_parameter_against_a_grid():
    model = alt.CustomModel(
        lambda t, s, p: -p["rate"] * t,
        {"rate": P(0.5, lower=0.1, upper=0.9)},
        priors={"rate": alt.Prior("Normal", mu=0.1, sigma=0.1)},
    )
    post = alt.fit(model, {"time": [2.0, 3.0, 5.5]}, "nuts", draws=4000, random_seed=0)
    grid = np.linspace(0.1, 0.9, 4001)
    cdf = np.cumsum(stats.norm.pdf(grid, 0.1, 0.1) * grid**3 * np.exp(-10.5 * grid))
    wanted = np.interp([0.5, 0.025, 0.975], cdf / cdf[-1], grid)
    assert_allclose(post.summary().loc["rate", ENDS].tolist(), wanted, rtol=0.04)


@pytest.mark.ignore_codes("survival-levels-off")
@pytest.mark.parametrize("interval", ["log-wald", "profile"])
def test_quantiles_near_the_share_that_can_fail(interval):
    member = MEMBERS["custom model"]
    plan = alt.Plan(member.stress, 60, alt.TypeI(900))
    fit = alt.fit(member.model, alt.simulate(member.model, member.truth, plan, random_seed=0))
    share, least, most = fit.summary(interval="profile").loc["fraction", ENDS]
    shares = [least - 0.03, share - 0.002, share + 0.01, most + 0.03]
    table = fit.quantile(shares, {"V": 45}, interval=interval)
    assert np.isinf(table[ENDS]).to_numpy().tolist() == [
        [False, False, False],
        [False, False, True],
        [True, False, True],
        [True, True, True],
    ]
    reliability = fit.reliability(table["lower"].iloc[:3], {"V": 45}, interval=interval)
    assert_allclose(reliability["lower"], 1 - np.array(shares[:3]), atol=1e-4)


@pytest.mark.ignore_codes("no-such-stress", "wald-too-narrow")
def test_the_stress_for_a_life_near_a_fatigue_limit():
    def log_life(stress, params):
        return -params["n"] * pt.log(stress["s"] - params["limit"])

    parameters = {"n": P(1, lower=0), "limit": P(150, upper=200)}
    model = alt.Model(alt.Weibull(), alt.CustomRelation(log_life, parameters, {"s": 200}))
    truth = {"scale": 5e4, "n": 2, "limit": 185, "shape": 4}
    plan = alt.Plan({"s": [205, 220, 260, 350]}, 40)
    fit = alt.fit(model, alt.simulate(model, truth, plan, random_seed=0))
    lives = np.array([2e4, 1e5, 1e7])
    b10 = fit.params["scale"] * (-np.log(0.9)) ** (1 / fit.params["shape"])
    wanted = fit.params["limit"] + (200 - fit.params["limit"]) * (b10 / lives) ** (
        1 / fit.params["n"]
    )
    assert_allclose(fit.stress_for("s", lives)["estimate"], wanted, rtol=1e-6)


def test_a_threshold_with_inspections_before_it():
    def log_survival(time, stress, params):
        return -((pt.maximum(time - params["g"], 0) / params["scale"]) ** params["shape"])

    edges = np.array([0, 50, 100, 150, 200, 300, 400, 600, np.inf])
    count = np.round(500 * np.diff(stats.weibull_min.cdf(edges, 1.8, 120, 200)))
    parameters = {"g": P(80, lower=0), "scale": P(100, lower=0), "shape": P(1.5, lower=0)}
    table = {"lower": [*edges[:-1], 60], "upper": [*edges[1:], np.inf], "count": [*count, 3]}
    fit = alt.fit(alt.CustomModel(log_survival, parameters), table)
    assert_allclose(fit.params, [120, 200, 1.8], rtol=0.03)


def test_a_mixture_far_into_its_tails():
    def log_survival(time, stress, params):
        weak = pt.log(params["f"]) - (time / params["a"]) ** 4
        return pt.logaddexp(weak, pt.log1p(-params["f"]) - time / params["b"])

    parameters = {"f": P(0.5, 0, 1), "a": P(5, lower=0), "b": P(500, lower=0)}
    rng = np.random.default_rng(0)
    time = np.append(10 * rng.weibull(4, 60), 1000 * rng.exponential(size=140))
    fit = alt.fit(alt.CustomModel(log_survival, parameters), {"time": time})
    f, a, b = fit.params
    density = f * stats.weibull_min.pdf(time, 4, scale=a) + (1 - f) * stats.expon.pdf(time, scale=b)
    assert fit.loglik == pytest.approx(np.log(density).sum())
    assert fit.hazard(1e7, interval="wald")["estimate"].item() == pytest.approx(1 / b)


def test_a_parameter_may_be_fixed_at_its_bound():
    def log_survival(time, stress, params):
        return params["share"] * weibull(time, stress, params)

    model = alt.CustomModel(
        log_survival, PARAMETERS | {"share": P(0.5, 0, 1)}, USE, fixed={"share": 1}
    )
    assert alt.fit(model, DATA).loglik == pytest.approx(alt.fit(BUILT_IN, DATA).loglik)

"""Each kind of interval against closed forms, SciPy and the others."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import SCIPY, raises, warns

import bayes_alt as alt

ENDS = ["lower", "upper"]
KINDS = ["wald", "log-wald", "profile", "calibrated", "bootstrap", "eti", "hdi"]
QUESTIONS = {
    "summary": lambda fit, **options: fit.summary(**options),
    "quantile": lambda fit, **options: fit.quantile(0.1, **options),
    "reliability": lambda fit, **options: fit.reliability(2e4, **options),
    "hazard": lambda fit, **options: fit.hazard(3e4, **options),
    "mean": lambda fit, **options: fit.mean_life(given=1e4, **options),
    "factor": lambda fit, **options: fit.acceleration_factor({"temp_C": 170}, **options),
    "steps": lambda fit, **options: fit.quantile(
        0.5, alt.Profile([0, 1e4], {"temp_C": [130, 160]}), **options
    ),
}
TIMES = np.random.default_rng(0).exponential(100, 41)


@pytest.fixture(scope="module")
def exponential():
    return alt.fit(alt.Model(alt.Exponential()), pd.DataFrame({"time": TIMES}))


def test_exponential_limits_have_closed_forms(exponential):
    mean, n, z = TIMES.mean(), len(TIMES), stats.norm.ppf([0.05, 0.95])

    def limits(interval):
        return exponential.mean_life(interval=interval, ci_prob=0.9)[ENDS].iloc[0].to_numpy()

    assert_allclose(limits("wald"), mean * (1 + z / np.sqrt(n)))
    assert_allclose(limits("log-wald"), mean * np.exp(z / np.sqrt(n)))
    ratio = mean / limits("profile")
    assert_allclose(2 * n * (ratio - 1 - np.log(ratio)), z**2, rtol=1e-5)


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("interval", KINDS[:-1])
def test_one_side_is_half_of_two(motorette_mle, motorette_nuts, interval, question):
    fit, ask = motorette_nuts if interval == "eti" else motorette_mle, QUESTIONS[question]
    both = ask(fit, interval=interval, ci_prob=0.8)
    lower, upper = (ask(fit, interval=interval, ci_prob=0.9, side=side) for side in ENDS)
    assert (both["lower"] < both["estimate"]).all()
    assert (both["estimate"] < both["upper"]).all()
    assert_allclose(lower["lower"], both["lower"], rtol=1e-6)
    assert_allclose(upper["upper"], both["upper"], rtol=1e-6)
    assert (lower["upper"] == (1 if question == "reliability" else np.inf)).all()
    assert upper["lower"].iloc[0] == (1e4 if question == "mean" else 0)


def test_default_limits_stay_in_range(motorette_mle, motorette_nuts):
    times = np.geomspace(1, 1e7, 30)
    assert motorette_mle.reliability(times, interval="wald")["upper"].max() > 1
    for fit in (motorette_mle, motorette_nuts):
        assert fit.reliability(times)[ENDS].stack().between(0, 1).all()
        assert (fit.quantile(1e-6, given=3e4)["lower"] >= 3e4).all()


@pytest.mark.slow
def test_on_a_large_sample_all_methods_agree(motorette_model):
    plan = alt.Plan(
        {"temp_C": [160, 190, 220]}, 5000, alt.Inspections([300, 600, 1500, 4000, 9000])
    )
    truth = {"scale": 4e4, "activation_energy": 0.8, "shape": 2}
    data = alt.simulate(motorette_model, truth, plan, random_seed=0)
    mle, post = (
        alt.fit(motorette_model, data, m, draws=4000, random_seed=0) for m in ("mle", "nuts")
    )
    kinds = ("resample", "half-sample", "parametric")
    more = [mle.bootstrap(k, 4000, plan if k == "parametric" else None, 0) for k in kinds]
    for ask in QUESTIONS.values():
        wald = ask(mle, interval="wald")
        others = [ask(post if k in ("eti", "hdi") else mle, interval=k) for k in KINDS[1:]]
        for other in [*others, *map(ask, more)]:
            distance = (other[ENDS] - wald[ENDS]).div(wald["se"], axis=0)
            assert (distance.abs() < 0.3).all(axis=None), other


def test_profile_limits_of_a_derived_quantity_match_scipy(motorette_mle):
    table = motorette_mle.data.to_frame()
    x = 11604.518121550 * (1 / (table["temp_C"] + 273.15) - 1 / 403.15)

    def deviance(hazard):
        def loss(free):
            energy, shape = free
            scale = 3e4 * (hazard * 3e4 / shape) ** (-1 / shape) * np.exp(energy * x)
            z = (table["time"] / scale) ** shape
            return z.sum() - (table["event"] * np.log(shape * z / table["time"])).sum()

        best = optimize.minimize(loss, [0.84, 3], method="Nelder-Mead", tol=1e-9)
        return 2 * (motorette_mle.loglik + best.fun)

    limits = motorette_mle.hazard(3e4, interval="profile")[ENDS].iloc[0]
    assert_allclose([deviance(limit) for limit in limits], stats.chi2(1).ppf(0.95), rtol=1e-5)


def test_a_profile_that_never_closes_is_unbounded():
    """As the tilt falls to 0 the Lomax becomes a log-logistic, which fits nearly as well."""
    data = alt.datasets.insulating_fluid()
    voltage = alt.GeometricProcess("voltage_kV", use=22, step=4)
    fit = alt.fit(alt.Model(alt.MarshallOlkinLomax(), voltage, fixed={"shape": 2}), data)
    limit = alt.fit(alt.Model(alt.LogLogistic(), voltage, fixed={"shape": 1}), data)
    assert 2 * (fit.loglik - limit.loglik) < stats.chi2(1).ppf(0.99)
    table = fit.summary(interval="profile", ci_prob=0.99)
    assert (table.loc["tilt", "lower"], table.loc["scale", "upper"]) == (0, np.inf)
    for name, end in [("tilt", "upper"), ("ratio", "lower"), ("ratio", "upper")]:
        fixed = {"shape": 2, name: table.loc[name, end]}
        held = alt.fit(alt.Model(alt.MarshallOlkinLomax(), voltage, fixed=fixed), data)
        assert 2 * (fit.loglik - held.loglik) == pytest.approx(stats.chi2(1).ppf(0.99), rel=1e-4)


@pytest.mark.filterwarnings("ignore::bayes_alt.AltWarning")
@pytest.mark.parametrize("life", list(SCIPY)[:4], ids=repr)
@pytest.mark.parametrize("ci_prob", [0.5, 0.9999])
def test_profile_limits_with_very_few_failures(life, ci_prob):
    table = pd.DataFrame(
        {"time": [70, 100, 8, 15, 40], "event": [1, 0, 1, 1, 0], "count": [1, 9, 1, 1, 3]}
    ).assign(level=[1, 1, 2, 2, 2])
    level = alt.GeometricProcess("level")
    fit = alt.fit(alt.Model(life, level), table)
    for (name, _), value in fit.summary(interval="profile", ci_prob=ci_prob)[ENDS].stack().items():
        if 0 < value < np.inf:
            held = alt.fit(alt.Model(life, level, fixed={name: value}), table)
            assert 2 * (fit.loglik - held.loglik) == pytest.approx(
                stats.chi2(1).ppf(ci_prob), rel=1e-4
            )
        else:
            held = alt.fit(
                alt.Model(life, level, fixed={name: np.clip(value, 1e-300, 1e300)}), table
            )
            assert 2 * (fit.loglik - held.loglik) < stats.chi2(1).ppf(ci_prob)


@pytest.mark.parametrize("kind", ["weighted", "resample", "half-sample", "parametric"])
def test_each_bootstrap_has_its_exact_spread(exponential, kind):
    """The estimate is a mean, so each scheme's variance is known."""
    n, variance = len(TIMES), TIMES.var()
    exact = {
        "weighted": variance / (n + 1),
        "resample": variance / n,
        "half-sample": variance / (n - 1) * (21 / 20 + 20 / 21) / 2,
        "parametric": TIMES.mean() ** 2 / n,
    }[kind]
    boot = exponential.bootstrap(kind, draws=8000, random_seed=0)
    row, values = boot.summary().iloc[0], boot.estimates["scale"]
    assert row["se"] == pytest.approx(np.sqrt(exact), rel=0.04)
    assert row["estimate"] == pytest.approx(TIMES.mean())
    z = stats.norm.ppf([0.025, 0.975])
    bias = stats.norm.ppf((values < row["estimate"]).mean())
    limits = np.quantile(values, stats.norm.cdf(2 * bias + z))
    if kind == "half-sample":
        limits = values.mean() + z * values.std()
    assert_allclose(row[ENDS].tolist(), limits, rtol=1e-4)


@pytest.mark.parametrize("kind", ["weighted", "resample", "half-sample"])
def test_the_bootstrap_resamples_units_not_rows(motorette_mle, kind):
    table = motorette_mle.data.to_frame()
    counted = table.groupby(["time", "event", "temp_C"], as_index=False)["count"].sum()
    fits = motorette_mle, alt.fit(motorette_mle.model, counted)
    first, second = (fit.bootstrap(kind, 100, random_seed=0).estimates for fit in fits)
    assert_allclose(first, second, rtol=1e-6)


def test_refits_with_no_estimate_are_counted():
    table = pd.DataFrame({"time": [30, 70, 100], "event": [1, 1, 0], "count": [1, 1, 38]})
    with warns("few-failures"):
        fit = alt.fit(alt.Model(alt.Exponential()), table)
    with warns("lost-refits"):
        boot = fit.bootstrap("resample", random_seed=0)
    lost = boot.failed["no failures"]
    assert stats.binomtest(lost, 2000, (38 / 40) ** 40).pvalue > 1e-3
    assert len(boot.estimates) == 2000 - lost
    assert f"{lost} with no estimate" in repr(boot)
    assert fit.bootstrap("weighted", random_seed=0).failed.empty


def test_the_bootstrap_refuses_what_it_cannot_do(motorette_mle):
    with raises(alt.ModelError, "plan-needed: plan="):
        motorette_mle.bootstrap("parametric")
    plan = alt.Plan({"temp_C": [150, 170, 190, 220]}, 40, alt.TypeI([8064, 5448, 1680, 528]))
    with warns("plan-mismatch: 40.*temp_C.*150,.*10"):
        motorette_mle.bootstrap("parametric", 20, plan, random_seed=0)
    with raises(alt.ModelError, "unknown-option: 'half-sample'"):
        motorette_mle.bootstrap("halfsample")
    table = pd.DataFrame({"time": np.sort(TIMES), "x": -np.arange(41.0)})
    with raises(alt.ModelError, "bootstrap-kind"):
        alt.fit(alt.Model(alt.Weibull(), alt.LogLinear("x", 0)), table).bootstrap("resample")


def test_compare_intervals_collects_every_answer(motorette_mle, motorette_nuts):
    table = alt.compare_intervals(
        motorette_mle, motorette_nuts, quantiles=[0.1], times=2e4, ci_prob=0.9
    )
    names = [*motorette_mle.params.index, "B10", "R(20000)"]
    assert table.index.tolist() == [(name, kind) for name in names for kind in KINDS]
    assert_allclose(table["width"], table["upper"] - table["lower"])
    for kind in KINDS:
        fit = motorette_nuts if kind in ("eti", "hdi") else motorette_mle
        for name, question in (("B10", "quantile"), ("R(20000)", "reliability")):
            alone = QUESTIONS[question](fit, interval=kind, ci_prob=0.9)
            assert_allclose(table.loc[name].loc[kind, ENDS], alone[ENDS].iloc[0])
    twice = alt.compare_intervals(motorette_nuts, motorette_nuts).loc["shape"]
    assert twice.index.tolist() == ["eti", "hdi", "eti (fit 2)", "hdi (fit 2)"]


def test_compare_intervals_refuses_unlike_fits(motorette_mle, exponential):
    with raises(alt.DataError, "different-data"):
        alt.compare_intervals(motorette_mle, exponential)
    other = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=100, unit="C"))
    with raises(alt.ModelError, "use-conflict"):
        alt.compare_intervals(motorette_mle, alt.fit(other, motorette_mle.data))
    with raises(alt.ModelError, "bad-argument"):
        alt.compare_intervals([motorette_mle])

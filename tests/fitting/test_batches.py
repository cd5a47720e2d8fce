"""Batch effects, against SciPy's integrals, the linear mixed model and real data.

The right values for real data are from SciPy, as ../shared/data/README.md gives them.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from support import SCIPY, SHARED, needs_shared, raises, shared_data, warns

import bayes_alt as alt
from bayes_alt.families.regression.likelihood.objective import (
    unit_log_likelihood,
)
from bayes_alt.families.regression.sampling.coordinates import RegressionCoordinates
from bayes_alt.model.binding import bind_data

pytestmark = pytest.mark.ignore_codes("few-failures", "few-batches", "no-batch-spread")
ENDS = ["estimate", "lower", "upper"]
WEIBULL, LOT, POWER = alt.Weibull(), alt.BatchEffect("batch"), alt.InversePower("V", use=10)
BAKE = alt.LogLinear("temp_F", use=580), alt.LogLinear("bake_min", use=10)
STANDS = alt.LogLinear("temp_C", use=170), alt.LogLinear("voltage_V", use=200)
REAL = {
    "Kevlar": (
        alt.Model(WEIBULL, alt.InversePower("Stress", use=22.5), alt.BatchEffect("Spool")),
        lambda: alt.read_data(
            SHARED / "exports" / "KevlarWrappedPressureVessels.csv",
            time="Hours",
            event="Censoring Indicator",
        ),
        -754.425559,
        {"scale": 85958.0, "exponent": 23.13817, "shape": 1.206532, "batch_sd": 1.245465},
    ),
    "ovens": (
        alt.Model(WEIBULL, *BAKE, alt.Interaction(*BAKE), LOT),
        lambda: shared_data("oven_components"),
        -168.266325,
        {"shape": 8.33001, "batch_sd": 0.084149},
    ),
    "capacitors": (
        alt.Model(WEIBULL, *STANDS, LOT),
        lambda: shared_data("glass_capacitors_by_stand"),
        -244.242343,
        {"batch_sd": 0.0},
    ),
}


def real(name, *method, **options):
    return alt.fit(REAL[name][0], REAL[name][1](), *method, **options)


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("name", REAL)
def test_real_data_by_both_methods(name):
    fit, (*_, loglik, values) = real(name), REAL[name]
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    assert_allclose(
        fit.params[list(values)], list(values.values()), rtol=1e-5, atol=1e-6
    )  # Six decimals.
    post = real(name, "nuts", random_seed=0)
    assert not post.idata.sample_stats["diverging"].any()
    assert post.diagnostics.eval("r_hat <= 1.01 and ess_bulk >= 400").all()


@needs_shared
def test_the_spools():
    fit = real("Kevlar")
    assert_allclose(fit.quantile([0.01, 0.1])["estimate"], [768.20, 6502.5], rtol=1e-5)
    plain = alt.fit(alt.Model(WEIBULL, fit.model.relations[0]), fit.data)
    test = alt.likelihood_ratio_test(plain, fit)
    assert test.statistic == pytest.approx(2 * (798.777922 - 754.425559), abs=1e-5)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2, rel=1e-9, abs=0)
    assert fit.batch_effects().index.tolist() == list(range(1, 9))


def one_way(batches, size, sd, seed=0):
    """Complete lognormal lives, whose logs are a balanced one-way random-effects layout."""
    rng = np.random.default_rng(seed)
    logs = 3 + sd * rng.standard_normal((batches, 1)) + 0.5 * rng.standard_normal((batches, size))
    table = {
        "time": np.exp(logs).ravel(),
        "batch": np.repeat([f"L{i}" for i in range(batches)], size),
    }
    return logs, pd.DataFrame(table)


def one_way_loglik(logs, mean, sigma, sd):
    (batches, size), means = logs.shape, logs.mean(axis=1)
    within, between = ((logs - means[:, None]) ** 2).sum(), sd**2 + sigma**2 / size
    value = -batches * (size - 1) * np.log(2 * np.pi * sigma**2) / 2 - within / (2 * sigma**2)
    squares = ((means - means.mean()) ** 2).sum() + batches * (means.mean() - mean) ** 2
    value = value - batches * np.log(2 * np.pi * between * size) / 2 - squares / (2 * between)
    return value - logs.sum()


NORMAL = alt.Model(alt.Lognormal(), LOT)


@pytest.mark.parametrize(("batches", "size", "sd"), [(8, 5, 0.6), (5, 1000, 3.0), (300, 2, 0.3)])
@pytest.mark.ignore_codes("wald-too-narrow")
def test_the_linear_mixed_model(batches, size, sd):
    logs, table = one_way(batches, size, sd)
    fit, sigma = alt.fit(NORMAL, table), np.sqrt(logs.var(axis=1, ddof=1).mean())
    between = logs.mean(axis=1).var()
    estimate = np.sqrt(between - sigma**2 / size)
    assert_allclose(fit.params, [np.exp(logs.mean()), sigma, estimate], rtol=1e-7)
    assert fit.loglik == pytest.approx(one_way_loglik(logs, logs.mean(), sigma, estimate), abs=1e-7)
    assert fit.summary().loc["scale", "se"] == pytest.approx(
        fit.params["scale"] * np.sqrt(between / batches), rel=1e-6
    )
    new = stats.lognorm(np.hypot(sigma, estimate), scale=fit.params["scale"])
    shares = np.array([1e-6, 0.1, 0.999])
    assert_allclose(fit.quantile(shares)["estimate"], new.ppf(shares), rtol=1e-6)
    assert_allclose(
        fit.hazard(new.ppf(shares))["estimate"], new.pdf(new.ppf(shares)) / (1 - shares), rtol=1e-5
    )
    assert_allclose(fit.mean_life(given=[0, 1e-9])["estimate"], new.mean(), rtol=1e-5)
    shrunk = (logs.mean(axis=1) - logs.mean()) * estimate**2 / between
    labels = table["batch"].unique()
    assert_allclose(np.log(fit.batch_effects()["estimate"][labels]), shrunk, atol=1e-7)
    known = fit.quantile(0.5, {"batch": "L1"})["estimate"].item()
    assert np.log(known) == pytest.approx(logs.mean() + shrunk[1])


@pytest.mark.parametrize(("sd", "seed"), [(0.6, 0), (0.2, 1), (0.0, 2)])
def test_the_profile_of_batch_sd(sd, seed):
    logs, table = one_way(8, 5, sd, seed)
    fit = alt.fit(NORMAL, table)

    def deviance(value):
        best = optimize.minimize_scalar(
            lambda s: -one_way_loglik(logs, logs.mean(), s, value), bounds=(0.1, 3)
        )
        return 2 * (fit.loglik + best.fun)

    row = fit.summary(interval="profile").loc["batch_sd"]
    assert deviance(row["upper"]) == pytest.approx(3.841459, abs=1e-4)
    assert deviance(row["lower"]) == pytest.approx(min(deviance(0), 3.841459), abs=1e-4)


def test_an_estimate_of_zero_is_an_answer():
    logs = np.tile(np.random.default_rng(0).normal(3, 0.5, 5), (8, 1))
    table = pd.DataFrame({"time": np.exp(logs).ravel(), "batch": np.arange(8).repeat(5)})
    with warns("no-batch-spread: batch_sd.*0"):
        fit = alt.fit(NORMAL, table)
    row = fit.summary().loc["batch_sd"]
    assert (row["estimate"], row["lower"], row["interval"]) == (0, 0, "profile")
    assert 0 < row["upper"] < 0.5
    plain = alt.fit(alt.Model(alt.Lognormal()), table)
    assert_allclose(fit.quantile(0.1)[ENDS], plain.quantile(0.1)[ENDS], rtol=1e-6)
    assert alt.likelihood_ratio_test(plain, fit).p_value == 1


@pytest.mark.slow
@pytest.mark.parametrize(("size", "sd"), [(5, 0.6), (400, 2.0), (20, 0.0)])
def test_the_posterior_is_that_of_a_grid(size, sd):
    logs, table = one_way(8, size, sd)
    model = alt.Model(alt.Lognormal(), LOT, fixed={"sigma": 0.5})
    post = alt.fit(model, table, "nuts", default_priors="normal", draws=2500, random_seed=0)
    assert not post.idata.sample_stats["diverging"].any()
    mean, values = np.linspace(-7, 13, 4001)[:, None], np.linspace(0.001, 8, 4000)
    heights = (
        one_way_loglik(logs, mean, 0.5, values)
        + stats.t.logpdf(values, 3)
        + stats.norm.logpdf(mean, logs.mean(), 10)
    )
    cdf = np.exp(heights - heights.max()).sum(axis=0).cumsum()
    found = np.interp(post.summary().loc["batch_sd", ENDS].astype(float), values, cdf / cdf[-1])
    assert_allclose(found, [0.5, 0.025, 0.975], atol=0.02)
    assert post.idata.posterior["batch"].values.tolist() == [f"L{i}" for i in range(8)]
    if size == 400:
        own = post.quantile(0.5, {"batch": "L3"}).iloc[0]
        assert np.log(own["estimate"]) == pytest.approx(logs[3].mean(), abs=0.005)
        assert own["se"] / own["estimate"] == pytest.approx(0.5 / 20, rel=0.1)


def awkward(kind):
    rng = np.random.default_rng(1)
    lower, form = rng.uniform(0.2, 4, 24), rng.integers(4, size=24)
    table = pd.DataFrame(
        {
            "lower": lower * (form != 2),
            "upper": np.choose(form, [lower, np.inf, lower, 1.7 * lower]),
        }
    )
    table = table.assign(
        batch=np.arange(24) % 4, V=rng.choice([8, 12], 24), count=rng.integers(1, 3, 24)
    )
    table.loc[table["batch"] == 3, ["lower", "upper"]] = 2.0, np.inf
    profile = {
        "steps": alt.Profile([0, 1], {"V": [8, 12]}),
        "ramps": alt.Profile([0, 1], {"V": [8, 12]}, ramp=True, period=1.5),
    }
    if kind in profile:
        table = table.drop(columns="V")
    return table.assign(entry=table["lower"] / 3 * (kind == "entry")), profile.get(kind)


@pytest.mark.parametrize(
    ("life", "kind"),
    [
        *((life, "constant") for life in SCIPY),
        (WEIBULL, "steps"),
        (WEIBULL, "ramps"),
        (WEIBULL, "entry"),
    ],
    ids=repr,
)
def test_the_integral_and_its_derivatives(life, kind):
    table, profile = awkward(kind)
    read = lambda rows: alt.LifeData(rows, profile=profile, entry="entry")  # noqa: E731
    bound = bind_data(alt.Model(life, POWER, LOT), read(table))
    point, only = np.linspace(0.3, 1.4, len(bound.parameters)), np.zeros(1, dtype=int)
    value, gradient, hessian = bound.objective()(point[None], only)

    vector, z, expected = bound.unconstrained(point), np.linspace(-9, 9, 1441), 0.0
    for _, rows in table.groupby("batch"):
        own = bind_data(alt.Model(life, POWER), read(rows))
        shifted = vector[:-1] + vector[-1] * z[:, None] * np.eye(len(vector) - 1)[0]
        heights = unit_log_likelihood(own, shifted) @ own.observations.count[0] + stats.norm.logpdf(
            z
        )
        expected += np.log(integrate.simpson(np.exp(heights), x=z))
    assert value.item() == pytest.approx(expected, abs=1e-7)
    moves = 1e-4 * np.eye(len(point))
    up, down = (bound.objective()(point + m, only.repeat(len(point))) for m in (moves, -moves))
    assert_allclose(gradient[0], (up[0] - down[0]) / 2e-4, rtol=1e-4, atol=1e-4)
    assert_allclose(hessian[0], (up[1] - down[1]) / 2e-4, rtol=1e-4, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["constant", "steps"])
def test_the_flat_pymc_model_is_the_marginal_one(kind):
    table, profile = awkward(kind)
    data, model = (
        alt.LifeData(table, profile=profile, entry="entry"),
        alt.Model(WEIBULL, POWER, LOT),
    )
    fit, graph = alt.fit(model, data), model.to_pymc(data, flat=True)
    sampled = RegressionCoordinates(fit._result.bound.without_effects.merged(), flat=True).sampled(
        fit._result.unconstrained[:-1]
    )
    point = {"centred": sampled, "batch_sd_log__": np.log(fit.params["batch_sd"])}
    both = [graph.logp(jacobian=False), graph.dlogp(jacobian=False)]
    with np.errstate(all="ignore"):
        value, gradient = graph.compile_fn(both, inputs=graph.value_vars, mode="FAST_COMPILE")(
            point
        )
    assert value == pytest.approx(fit.loglik, abs=1e-6)
    assert_allclose(gradient, 0, atol=1e-4)
    assert model.to_pymc(data).coords["batch"] == (0, 1, 2, 3)


def test_one_oven_for_each_temperature():
    model, truth = (
        alt.Model(WEIBULL, POWER, LOT),
        {"scale": 100, "exponent": 2, "shape": 4, "batch_sd": 0.5},
    )

    def data(volts):
        return alt.simulate(
            model, truth, alt.Plan({"V": volts, "batch": range(len(volts))}, 30), random_seed=0
        )

    for method in ("mle", "nuts"):
        with raises(alt.EstimationError, "too-few-batches"):
            alt.fit(model, data([12, 20]), method)
    with warns("few-batches"):
        fit = alt.fit(model, data([12, 14, 17, 20]))
    plain = alt.fit(alt.Model(WEIBULL, POWER), fit.data)
    assert fit.summary().loc["exponent", "se"] > 2 * plain.summary().loc["exponent", "se"]


def test_a_bootstrap_resamples_batches():
    logs, table = one_way(30, 3, 1.0)
    fit = alt.fit(NORMAL, table)
    for kind in ("weighted", "resample", "parametric"):
        spread = np.log(fit.bootstrap(kind, 200, random_seed=0).estimates["scale"]).std()
        assert spread == pytest.approx(logs.mean(axis=1).std() / np.sqrt(30), rel=0.2)


@pytest.mark.parametrize(
    "make",
    [
        lambda: alt.Model(WEIBULL, LOT, alt.BatchEffect("oven")),
        lambda: alt.Model(WEIBULL, POWER, shape_relations=[LOT]),
        lambda: alt.Model(WEIBULL, POWER, alt.Interaction(POWER, LOT)),
        lambda: alt.CompetingModes("mode", {"a": NORMAL}),
    ],
)
def test_what_a_batch_effect_cannot_be(make):
    with pytest.raises(alt.ModelError, match="BatchEffect"):
        make()


def test_two_ovens_cannot_be_resampled_and_measured_stresses_hide_nothing():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"time": rng.weibull(2, 20), "V": np.repeat([12, 20], 10), "batch": np.repeat([1, 2], 10)}
    )
    with raises(alt.EstimationError, "too-few-batches"):
        alt.fit(
            alt.Model(WEIBULL, POWER, LOT), table.assign(V=table["V"] + rng.normal(0, 0.02, 20))
        )
    fit = alt.fit(alt.Model(WEIBULL, POWER, LOT, fixed={"batch_sd": 0.4}), table)
    with raises(alt.EstimationError, "too-few-batches"):
        fit.quantile(0.1, interval="bootstrap")


def test_a_ratio_stays_within_its_batch_and_long_lot_numbers_stay_apart():
    _, table = one_way(8, 6, 1.0)
    lots = 20240101123456781 + np.arange(8).repeat(6)
    table = table.assign(time=table["time"] / ([1, 4] * 24), V=[10, 20] * 24, batch=lots)
    fit = alt.fit(alt.Model(WEIBULL, POWER, LOT), table)
    assert len(fit.batch_effects()) == 8
    at, factor = {"V": 20, "batch": str(lots[0])}, 2 ** fit.params["exponent"]
    assert fit.acceleration_factor(at)["estimate"].item() == pytest.approx(factor)
    assert fit.equivalent_time(1, at, {"V": 10})["estimate"].item() == pytest.approx(factor)
    with raises(alt.ModelError, "bad-condition: at=.*reference="):
        fit.life_ratio(at)

"""Derating, ratios, predictions and forecasts, against closed forms and the other questions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import raises, warns

import bayes_alt as alt

ENDS = ["estimate", "lower", "upper"]
KINDS = ["wald", "log-wald", "profile", "calibrated", "bootstrap", "eti", "hdi"]


@pytest.fixture
def by_kind(motorette_mle, motorette_nuts):
    return lambda kind: motorette_nuts if kind in ("eti", "hdi") else motorette_mle


def qualification(failures):
    table = {
        "time": [500, 1000],
        "event": [1, 0],
        "count": [failures, 231 - failures],
        "temp_C": 125,
    }
    heat = alt.Arrhenius("temp_C", use=55, unit="C")
    model = alt.Model(alt.Exponential(), heat, fixed={"activation_energy": 0.7})
    return alt.fit(model, pd.DataFrame(table).query("count > 0"), method="exact")


@pytest.mark.parametrize("kind", KINDS)
def test_the_limits_on_stress_are_those_of_the_quantile(by_kind, kind):
    fit = by_kind(kind)
    row = fit.stress_for("temp_C", 20_000, interval=kind).iloc[0]
    assert row["lower"] < row["estimate"] < row["upper"]
    lives = fit.quantile(0.1, {"temp_C": row[ENDS].tolist()}, interval=kind)[ENDS]
    assert_allclose(np.diag(lives), 20_000, rtol=5e-3 if kind == "calibrated" else 1e-5)
    assert row["se"] == pytest.approx((row["upper"] - row["lower"]) / 3.92, rel=0.25)


def test_a_posterior_stress_is_that_of_each_draw(motorette_nuts):
    draws = {k: v.values.ravel() for k, v in motorette_nuts.idata.posterior.items()}
    shift = np.log(5e4 / draws["scale"]) - np.log(-np.log(0.99)) / draws["shape"]
    celsius = 1 / (1 / 403.15 + 8.617333262e-5 * shift / draws["activation_energy"]) - 273.15
    row = motorette_nuts.stress_for("temp_C", 5e4, p=0.01, side="lower").iloc[0]
    assert_allclose(row[ENDS].tolist(), [*np.quantile(celsius, [0.5, 0.05]), np.inf], rtol=1e-4)


def test_derating_one_stress_at_several_values_of_another():
    relations = alt.Arrhenius("temp_C", use=150, unit="C"), alt.InversePower("voltage_V", use=200)
    fit = alt.fit(alt.Model(alt.Weibull(), *relations), alt.datasets.glass_capacitors())
    table = fit.stress_for("voltage_V", [300, 900], at={"temp_C": [150, 170]}, side="upper")
    assert table.index.names == ["temp_C", "life", "p"]
    at = {"temp_C": [150, 150, 170, 170], "voltage_V": table["upper"]}
    assert_allclose(fit.quantile(0.1, at, side="upper")["upper"], [300, 900] * 2)
    assert (table["lower"] == 0).all()
    with raises(alt.ModelError, "conflicting-arguments: at="):
        fit.stress_for("voltage_V", 300, at={"voltage_V": 200})


def test_a_life_that_no_stress_gives_or_assures(motorette_mle):
    with warns("no-such-stress: 'temp_C'"):
        table = motorette_mle.stress_for("temp_C", [1e-9, 1e4])
    assert table["estimate"].isna().tolist() == [True, False]
    times = np.tile(np.arange(1, 11.0), 2) * np.repeat([1.1, 1], 10)
    weak = alt.fit(
        alt.Model(alt.Weibull(), alt.InversePower("V", use=1)),
        alt.LifeData({"time": times, "V": np.repeat([2, 3], 10)}),
    )
    with warns("no-such-stress"):
        assert weak.stress_for("V", 5)["lower"].item() == 0


def test_derating_with_no_failures():
    fit = qualification(0)
    row = fit.stress_for("temp_C", 1e6, side="lower", ci_prob=0.9).iloc[0]
    life = fit.quantile(0.1, {"temp_C": row["lower"]}, side="lower", ci_prob=0.9)
    assert (row["estimate"], life["lower"].item()) == (np.inf, pytest.approx(1e6))


@pytest.mark.parametrize("kind", ["log-wald", "profile", "eti"])
def test_ratios_and_equivalent_times_are_acceleration_factors(by_kind, kind):
    fit, hot = by_kind(kind), {"temp_C": [150, 190]}
    factor = fit.acceleration_factor(hot, interval=kind)[ENDS].to_numpy()
    assert_allclose(fit.life_ratio(None, hot, interval=kind)[ENDS], factor, rtol=1e-6)
    assert_allclose(fit.life_ratio(hot, interval=kind)[ENDS], 1 / factor[:, [0, 2, 1]], rtol=1e-5)
    assert_allclose(fit.equivalent_time(10, hot, None, interval=kind)[ENDS], 10 * factor, rtol=1e-5)


def test_two_suppliers_get_the_interval_of_their_means():
    times = np.random.default_rng(0).exponential(np.repeat([1, 2], 15))
    data = alt.LifeData({"time": times, "supplier": np.repeat(["A", "B"], 15)})
    fit = alt.fit(alt.Model(alt.Exponential(), alt.PerLevel("supplier")), data)
    found = fit.life_ratio({"supplier": "B"}, {"supplier": "A"}, interval="calibrated")
    exact = times[15:].sum() / times[:15].sum() * stats.f.ppf([0.5, 0.025, 0.975], 30, 30)
    assert_allclose(found[ENDS].iloc[0], exact, rtol=0.04)


def test_a_known_slope_gives_a_known_equivalent_time():
    day = alt.Profile([0, 8], {"temp_C": [85, 25]}, period=24)
    row = qualification(0).equivalent_time(87_600, day, {"temp_C": 125}).iloc[0]
    rates = np.exp(0.7 / 8.617333262e-5 * (1 / 398.15 - 1 / np.array([358.15, 298.15])))
    assert_allclose(row[ENDS].tolist(), 3650 * rates @ [8, 16])


@pytest.mark.parametrize("method", ["mle", "nuts"])
def test_a_lognormal_prediction_is_students(method):
    x = np.repeat([1.0, 2.0, 3.0], 5)
    y = 6 - 0.8 * x + 0.6 * np.random.default_rng(0).standard_normal(15)
    model = alt.Model(alt.Lognormal(), alt.LogLinear("x", use=0))
    fit = alt.fit(
        model,
        pd.DataFrame({"time": np.exp(y), "x": x}),
        method,
        draws=5000,
        default_priors="jeffreys",
        random_seed=0,
    )
    line = stats.linregress(x, y)
    spread = np.sqrt(line.intercept_stderr**2 + line.stderr**2 * 15 * x.var())
    found = (np.log(fit.predict_life()[ENDS].iloc[0].astype(float)) - line.intercept) / spread
    assert_allclose(found, stats.t.ppf([0.5, 0.025, 0.975], 13), rtol=0.03, atol=0.03)


def test_a_posterior_prediction_is_the_mixture_of_the_draws(motorette_nuts):
    draws = {k: v.values.ravel() for k, v in motorette_nuts.idata.posterior.items()}
    life = stats.weibull_min(draws["shape"], scale=draws["scale"])
    table = motorette_nuts.predict_life(given=[0, 3e4], ci_prob=0.9)
    for age, (lower, upper) in zip([0, 3e4], table[["lower", "upper"]].to_numpy(), strict=True):
        assert_allclose([(life.sf(t) / life.sf(age)).mean() for t in (lower, upper)], [0.95, 0.05])
    short = motorette_nuts.predict_life(interval="hdi", ci_prob=0.9).iloc[0]
    assert (life.sf(short["lower"]) - life.sf(short["upper"])).mean() == pytest.approx(0.9)
    assert short["upper"] - short["lower"] < np.ptp(table[["lower", "upper"]].iloc[0])
    assert motorette_nuts.predict_life(side="upper")["lower"].item() == 0

    chance = 1 - life.sf(25_000) / life.sf(20_000)
    cdf = stats.binom.cdf(np.arange(501)[:, None], 500, chance).mean(axis=1)
    row = motorette_nuts.forecast({"time": [20_000], "count": [500]}, 5000).iloc[0]
    assert_allclose(row[["lower", "upper"]].tolist(), cdf.searchsorted([0.025, 0.975]), atol=1)
    assert row["estimate"] == pytest.approx(500 * np.median(chance))


def test_an_exponential_forecast_is_negative_binomial():
    times = np.random.default_rng(1).exponential(1000, 15)
    fit = alt.fit(alt.Model(alt.Exponential()), alt.LifeData({"time": times}))
    row = fit.forecast({"time": [0, 700], "count": [40_000, 60_000]}, 0.5).iloc[0]
    exact = stats.nbinom.ppf([0.025, 0.975], 15, times.sum() / (times.sum() + 5e4))
    assert_allclose(row[["lower", "upper"]].tolist(), exact, atol=2)


def test_a_forecast_with_no_failures_has_an_upper_limit():
    row = (
        qualification(0)
        .forecast({"time": 0, "count": 1e6, "temp_C": 125}, 10, side="upper")
        .iloc[0]
    )
    exact = stats.nbinom.ppf(0.95, 1, 231e3 / (231e3 + 1e7))
    assert row[ENDS].tolist() == [0, 0, pytest.approx(exact, rel=0.03)]


def test_a_fleet_has_mixed_ages_and_stresses(motorette_mle, tmp_path):
    rng, fit = np.random.default_rng(0), motorette_mle
    fleet = pd.DataFrame({"time": rng.uniform(0, 3e4, 300), "temp_C": rng.uniform(110, 140, 300)})
    fleet = fleet.assign(count=rng.integers(1, 4, 300), serial=[f"M{i}" for i in range(300)])
    scale = fit.params["scale"] / fit.acceleration_factor(fleet)["estimate"].to_numpy()
    life = stats.weibull_min(fit.params["shape"], scale=scale)
    expected = fleet["count"] @ (1 - life.sf(fleet["time"] + 2000) / life.sf(fleet["time"]))
    fleet.to_csv(tmp_path / "fleet.csv", index=False)
    table = fit.forecast(tmp_path / "fleet.csv", [2000, 4000])
    assert table["estimate"].iloc[0] == pytest.approx(expected)
    assert table.eval("lower < estimate < upper").all()
    with raises(alt.ModelError, "unknown-stress"):
        fit.forecast(fleet.rename(columns={"temp_C": "Temperature"}), 2000)
    with raises(alt.ModelError, "not-supported"):
        fit.forecast(fleet, 2000, interval="profile")


def test_a_fleet_may_be_the_fitted_data_or_follow_a_mission(motorette_mle):
    fit, table = motorette_mle, motorette_mle.data.to_frame()
    running = table.query("event == 0")[["time", "temp_C"]]
    assert fit.forecast(fit.data, 500).equals(fit.forecast(running, 500))
    assert fit.forecast(table, 500).equals(fit.forecast(running, 500))
    mission = alt.Profile.from_shares([0.5, 0.5], {"temp_C": [150, 20]})
    chance = 1 - fit.reliability(3e4, mission, given=2e4)["estimate"].item()
    found = fit.forecast({"time": [2e4] * 9}, 1e4, at=mission)["estimate"].item()
    assert found == pytest.approx(9 * chance)


def test_given_takes_a_list(motorette_mle):
    fit, ages = motorette_mle, [0, 1e4, 2e4]
    for ask in (lambda g: fit.quantile([0.1, 0.5], given=g), lambda g: fit.mean_life(given=g)):
        assert_allclose(ask(ages)[ENDS], pd.concat(map(ask, ages))[ENDS])
    table = fit.reliability([5e3, 2.5e4], given=ages).droplevel("temp_C")
    assert table.index.tolist() == [(0, 5e3), (0, 2.5e4), (1e4, 2.5e4), (2e4, 2.5e4)]
    with raises(alt.ModelError, "time-before-given"):
        fit.reliability(1.5e4, given=ages)


def test_at_may_be_a_table_with_open_bounds(motorette_mle):
    table = pd.DataFrame({"lower": [1, 2], "upper": [np.inf, None], "temp_C": [150, 170]})
    expected = motorette_mle.quantile(0.1, {"temp_C": [150, 170]})
    assert motorette_mle.quantile(0.1, table).equals(expected)
    assert len(motorette_mle.quantile(0.1, motorette_mle.data)) == 40


def test_a_fleet_with_other_headers(motorette_mle):
    table = {"Hours": [3e4, 3e4], "Installed": [100, 900]}
    expected = motorette_mle.forecast({"time": 3e4, "count": 1000}, 100)
    with raises(alt.DataError, "missing-column"):
        motorette_mle.forecast(table, 100)
    named = alt.LifeData(table, time="Hours", count="Installed")
    assert motorette_mle.forecast(named, 100).equals(expected)
    with warns("ignored-fleet-column: 'Status'"):
        motorette_mle.forecast({"time": [3e4, 3e4], "Status": ["In service", "Returned"]}, 100)


def test_a_forecast_from_a_test_stopped_by_time_is_near_the_gamma_poisson_one():
    table = {
        "time": [*np.linspace(200, 2600, 7), 3000],
        "event": [1] * 7 + [0],
        "count": [1] * 7 + [85],
    }
    fit = alt.fit(alt.Model(alt.Exponential()), alt.LifeData(table), "exact")
    with warns("few-failures"):
        row = alt.fit(fit.model, fit.data).forecast({"time": 0, "count": 5e4}, 100).iloc[0]
    tested = np.dot(table["time"], table["count"])
    middle = stats.nbinom.ppf([0.025, 0.975], 7.5, tested / (tested + 5e6))
    assert_allclose(row[["lower", "upper"]].tolist(), middle, rtol=0.15)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayes_alt.AltWarning")
def test_a_forecast_covers_after_a_small_test_stopped_by_time():
    model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=40, unit="C"))
    truth = {"scale": 250_000, "activation_energy": 0.7, "shape": 2}
    plan = alt.Plan({"temp_C": [85, 105, 125]}, 10, alt.TypeI(2300))
    life = stats.weibull_min(2, scale=250_000)
    returns, covered = stats.binom(5000, 1 - life.sf(28_760) / life.sf(20_000)), []
    for seed in range(300):
        try:
            fit = alt.fit(model, alt.simulate(model, truth, plan, random_seed=seed))
        except alt.EstimationError:
            continue
        row = fit.forecast({"time": 20_000, "count": 5000}, 8760).iloc[0]
        covered.append(returns.cdf(row["upper"]) - returns.cdf(row["lower"] - 1))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)

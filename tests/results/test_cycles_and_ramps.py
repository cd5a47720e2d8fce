"""Cycles, shares and ramps, against their steps written out, SciPy's integrals and closed forms."""

import tracemalloc
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import SHARED, needs_shared, raises, warns

import bayes_alt as alt

ENDS = ["estimate", "lower", "upper"]
SHARES, TEMPERATURES = np.array([0.06, 0.2, 0.65, 0.08, 0.01]), [-40, 23, 60, 100, 120]
STARTS = 24 * np.append(0, SHARES.cumsum()[:-1])
DAY = alt.Profile(STARTS, {"temp_C": TEMPERATURES}, period=24)
MISSION = alt.Profile.from_shares(SHARES, {"temp_C": TEMPERATURES})
YEARS = 15 * 8760
POWER, HEAT = alt.InversePower("V", use=10), alt.Arrhenius("temp_C", use=40, unit="C")
TRUTH = {"scale": 3000, "exponent": 3, "shape": 2}


def known(*relations, life=None, **values):
    """A fit with nothing left to estimate."""
    model = alt.Model(life or alt.Weibull(), *relations, fixed=values)
    return alt.fit(model, alt.LifeData({"time": [1.0], "V": 10, "temp_C": 40}))


def written_out(profile, cycles):
    start = (profile.period * np.arange(cycles)[:, None] + profile.start).ravel()
    return alt.Profile(start, {k: np.tile(v, cycles) for k, v in profile.stress.items()})


@pytest.mark.parametrize("profile", [DAY, MISSION], ids=["cycle", "shares"])
def test_the_motorettes_mission(motorette_mle, profile):
    fit = motorette_mle
    assert fit.reliability(YEARS, profile)["estimate"].item() == pytest.approx(0.999839, abs=1e-6)
    assert fit.quantile(0.1, profile)["estimate"].item() == pytest.approx(1_083_200, abs=60)
    hours = fit.equivalent_time(YEARS, profile, {"temp_C": 125})["estimate"].item()
    assert hours == pytest.approx(3744, abs=0.5)


@pytest.mark.parametrize("interval", ["wald", "log-wald", "profile", "bootstrap"])
def test_many_cycles_have_the_intervals_of_their_shares(motorette_mle, interval):
    for ask in (
        lambda at: motorette_mle.quantile(0.1, at, given=1e5, interval=interval),
        lambda at: motorette_mle.mean_life(at, interval=interval),
        lambda at: motorette_mle.equivalent_time(1000, {"temp_C": 150}, at, interval=interval),
        lambda at: motorette_mle.acceleration_factor(at, interval=interval),
    ):
        assert_allclose(ask(DAY)[[*ENDS, "se"]], ask(MISSION)[[*ENDS, "se"]], rtol=2e-3)


def test_a_cycle_answers_as_its_steps_written_out(motorette_mle):
    cycle = alt.Profile([0, 300, 700], {"temp_C": [150, 190, 20]}, period=1000)
    steps = written_out(cycle, 10)
    for question, values in {
        "quantile": [[0.01, 0.5]],
        "reliability": [[300, 1000, 2450, 3000]],
        "hazard": [[300, 1000, 2450, 3000]],
    }.items():
        one, other = (getattr(motorette_mle, question)(*values, at) for at in (cycle, steps))
        assert_allclose(one[ENDS], other[ENDS], rtol=1e-6)
    hot = alt.Profile([0, 30, 70], {"temp_C": [20, 245, 265]}, period=100)
    one, other = (motorette_mle.mean_life(at, given=130) for at in (hot, written_out(hot, 10)))
    assert_allclose(one[ENDS], other[ENDS], rtol=1e-5)


@pytest.mark.parametrize("censoring", [alt.TypeI(450), alt.Inspections([35, 100, 220, 450])])
def test_a_cycle_fits_as_its_steps_written_out(censoring):
    cycles = {i: alt.Profile([0, 30], {"V": [12, v]}, period=50) for i, v in ((1, 22), (2, 35))}
    model = alt.Model(alt.Weibull(), POWER)
    data = alt.simulate(model, TRUTH, alt.Plan([*cycles.values()], 40, censoring), random_seed=1)
    steps = alt.LifeData(data.to_frame(), profile={k: written_out(p, 9) for k, p in cycles.items()})
    one, other = alt.fit(model, data), alt.fit(model, steps)
    assert one.loglik == pytest.approx(other.loglik, abs=1e-8)
    for interval in ("log-wald", "profile"):
        assert_allclose(*(f.summary(interval=interval)[ENDS] for f in (one, other)), rtol=1e-5)


def test_a_billion_cycles_cost_no_more():
    fit, fast = known(POWER, **TRUTH), alt.Profile([0, 1e-7], {"V": [20, 0]}, period=4e-7)
    life = stats.weibull_min(2, scale=3000 / 8 * 4)
    assert fit.quantile(0.5, fast)["estimate"].item() == pytest.approx(life.median(), rel=1e-8)
    assert fit.mean_life(fast)["estimate"].item() == pytest.approx(life.mean(), rel=1e-7)


@pytest.mark.parametrize("exponent", [0.5, 3, 20, 60])
def test_a_ramp_from_zero_is_a_weibull(exponent):
    fit = known(POWER, scale=3000, exponent=exponent, shape=0.7)
    ramp, power = alt.Profile([0, 1e6], {"V": [0, 2e6]}, ramp=True), exponent + 1
    life = stats.weibull_min(0.7 * power, scale=(3000 * power * 5**exponent) ** (1 / power))
    shares = np.array([1e-9, 0.1, 0.9])
    assert_allclose(fit.quantile(shares, ramp)["estimate"], life.ppf(shares), rtol=1e-7)
    assert_allclose(fit.reliability(life.ppf(shares), ramp)["estimate"], 1 - shares, rtol=1e-6)
    hazard = life.pdf(life.ppf(shares)) / (1 - shares)
    assert_allclose(fit.hazard(life.ppf(shares), ramp)["estimate"], hazard, rtol=1e-6)
    assert_allclose(fit.mean_life(ramp)["estimate"], life.mean(), rtol=1e-6)


@pytest.mark.parametrize("period", [None, 11])
@pytest.mark.parametrize("exponent", [1, 20])
def test_ramps_holds_and_jumps_equal_numerical_integration(period, exponent):
    start, volts = [0, 2, 4, 4, 5, 5.1, 7, 9], [0, 12, 12, 6, 0, 0, 13, 12.9]
    heat = [-40, 25, 25, 90, 91, 91, 20, 60]
    profile = alt.Profile(start, {"V": volts, "temp_C": heat}, period=period, ramp=True)
    values = {"scale": 1e4, "exponent": exponent, "activation_energy": 0.9}
    fit = known(POWER, HEAT, life=alt.Exponential(), **values)

    def rate(t):
        v, c = (np.interp(t % (period or np.inf), start, each) for each in (volts, heat))
        return (v / 10) ** exponent * np.exp(0.9 / 8.617333262e-5 * (1 / 313.15 - 1 / (c + 273.15)))

    times = np.array([0.01, 1.5, 4.5, 6, 8, 10, 12.95])
    corners = np.unique([*start, *np.add(start, 11), *times])
    parts = [integrate.quad(rate, *ends, epsabs=0)[0] for ends in pairwise(corners)]
    exposure = np.cumsum([0, *parts])[corners.searchsorted(times)]
    found = fit.equivalent_time(times, profile, None)["estimate"]
    assert_allclose(found, exposure, rtol=1e-7)
    assert_allclose(fit.hazard(times, profile)["estimate"], rate(times) / 1e4, rtol=1e-9)
    back = fit.equivalent_time(found.iloc[[0, 1, 4, 5, 6]], None, profile)["estimate"]
    assert_allclose(back, times[[0, 1, 4, 5, 6]], rtol=1e-7)


@needs_shared
@pytest.mark.slow
def test_the_oil_ramps():
    table = pd.read_csv(SHARED / "data" / "oil_ramp_partial.csv")
    table = table[["time", "event"]].assign(profile=table["ramp_V_per_s"])
    ramps = {r: alt.Profile([0, 100], {"V": [0, 100 * r]}, ramp=True) for r in table["profile"]}
    model = alt.Model(alt.Weibull(), alt.InversePower("V", use=50))
    fit = alt.fit(model, alt.LifeData(table, profile=ramps))
    assert fit.loglik == pytest.approx(129.448914, abs=1e-6)
    assert_allclose(fit.params[["exponent", "shape"]], [16.428938, 0.657435], rtol=2e-6)
    post = alt.fit(model, fit.data, "nuts", random_seed=0)
    assert_allclose(post.params[["exponent", "shape"]], [16.43, 0.657], rtol=0.05)


def test_shares_in_the_data_are_a_constant_stress():
    mixes = [alt.Profile.from_shares([0.5, 0.5], {"V": [0, v]}) for v in (20, 30)]
    model = alt.Model(alt.Weibull(), POWER)
    data = alt.simulate(model, TRUTH, alt.Plan(mixes, 30, alt.TypeI(700)), random_seed=1)
    table = data.to_frame().assign(V=lambda t: 10 + 10 * t["profile"]).drop(columns="profile")
    mixed, steady = alt.fit(model, data), alt.fit(model, table)
    assert mixed.loglik == pytest.approx(steady.loglik, abs=1e-8)
    assert_allclose(mixed.params, steady.params * [0.5, 1, 1], rtol=1e-6)


def test_a_failure_while_off_is_refused_and_a_survivor_is_not():
    profile, model = (
        alt.Profile([0, 5, 10], {"V": [0, 20, 0]}),
        alt.Model(alt.Weibull(), POWER, fixed=TRUTH),
    )
    for lower, upper in ((12, 12), (0, 4), (11, 15)):
        data = alt.LifeData({"lower": [6, lower], "upper": [6, upper]}, profile=profile)
        with raises(alt.DataError, "failure-while-off: Row 1"):
            alt.fit(model, data)
    data = alt.LifeData({"lower": [3, 2, 20], "upper": [np.inf, 12, np.inf]}, profile=profile)
    life = stats.weibull_min(2, scale=3000 / 8)
    assert alt.fit(model, data).loglik == pytest.approx(life.logcdf(5) + life.logsf(5))
    with raises(alt.ModelError, "stress-out-of-range: 0"):
        known(POWER, **TRUTH).quantile(0.1, {"V": 0})
    assert (
        known(POWER, **TRUTH).quantile(0.1, alt.Profile([0, 50], {"V": [10, 0]}))["estimate"].item()
        == np.inf
    )


@pytest.mark.parametrize("ramp", [False, True])
def test_a_long_log_serves_a_posterior_in_bounded_memory(motorette_nuts, ramp):
    hours = np.arange(100_000.0)
    heat = 120 + 25 * np.sin(hours / 4) + np.random.default_rng(0).normal(0, 0.5, len(hours))
    log = alt.Profile(hours, {"temp_C": heat}, ramp=ramp)
    tracemalloc.start()
    found = motorette_nuts.reliability(np.linspace(1000, 30_000, 30), log)
    b10 = motorette_nuts.quantile(0.1, log)["estimate"].item()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300e6
    within = np.interp(np.arange(0.025, 1000, 0.05), hours, heat) if ramp else heat[:1000]
    draws = {k: v.values.ravel() for k, v in motorette_nuts.idata.posterior.items()}
    x = (1 / 403.15 - 1 / (within + 273.15)) / 8.617333262e-5
    exposure = np.array([1000 * np.exp(energy * x).mean() for energy in draws["activation_energy"]])
    failed = -np.expm1(-((exposure / draws["scale"]) ** draws["shape"]))
    assert 1 - found["estimate"].iloc[0] == pytest.approx(
        np.median(failed), rel=1e-4 if ramp else 1e-8
    )
    assert motorette_nuts.reliability(b10, log)["estimate"].item() == pytest.approx(0.9, abs=1e-4)


def test_one_day_without_a_period_is_doubted(motorette_mle):
    day = alt.Profile(STARTS, {"temp_C": TEMPERATURES})
    for ask in (
        lambda: motorette_mle.reliability(YEARS, day),
        lambda: motorette_mle.quantile(0.1, day),
        lambda: motorette_mle.equivalent_time(YEARS, day, None),
        lambda: motorette_mle.reliability(YEARS, alt.Profile([0, 8], {"temp_C": [100, 20]})),
    ):
        with warns("one-cycle"):
            ask()
    # The suite turns any other warning into an error.
    motorette_mle.reliability(YEARS, alt.Profile([0, 168], {"temp_C": [150, 60]}))
    motorette_mle.reliability(
        YEARS, alt.Profile([*STARTS, YEARS], {"temp_C": [*TEMPERATURES, 120]})
    )


@pytest.mark.parametrize(
    "profile",
    [DAY, MISSION, alt.Profile([0, 1, 1, 5], {"V": [0, 3, 1, 2], "lot": "A"}, period=5, ramp=True)],
)
def test_a_profile_survives_its_table_its_file_and_its_repr(profile, tmp_path):
    profile.to_frame().to_csv(tmp_path / "profile.csv", index=False)
    assert eval(repr(profile), {"Profile": alt.Profile}) == profile
    for source in (profile.to_frame(), tmp_path / "profile.csv"):
        assert alt.LifeData({"time": [1]}, profile=source).profile == profile


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: alt.Profile([0, 24], {"V": [1, 2]}, period=24), "bad-period"),
        (lambda: alt.Profile([0, 2], {"V": [1, 2]}, period=0), "bad-period: 0"),
        (lambda: alt.Profile([0, 2, 2], {"V": [1, 2, 3]}), "bad-start"),
        (lambda: alt.Profile([0, 2], {"V": [1, 2]}, ramp="no"), "bad-argument"),
        (lambda: alt.Profile.from_shares([0.2, 0.7], {"V": [1, 2]}), "bad-shares: 0.9"),
        (lambda: alt.Profile.from_shares([1.2, -0.2], {"V": [1, 2]}), "bad-shares: 0"),
        (lambda: alt.Profile.from_shares([1], {"V": [1, 2]}), "bad-profile: 1.*2"),
    ],
)
def test_a_bad_profile_is_refused(make, message):
    with raises(alt.DataError, message):
        make()


def test_a_column_called_period_is_not_lost_in_silence():
    steps = pd.DataFrame({"start": [0, 8], "V": [20, 10], "period": 24})
    with warns("ignored-profile-column: 'profile_period'"):
        alt.fit(
            alt.Model(alt.Weibull(), POWER, fixed=TRUTH),
            alt.LifeData({"time": [50]}, profile=steps),
        )


RAMPS = [alt.Profile([0, end], {"V": [0, 100]}, ramp=True) for end in (300, 3000)]
CYCLES = [alt.Profile([0, 3], {"V": [v - 4, v]}, ramp=True, period=8) for v in (18, 36)]


@pytest.mark.parametrize("profiles", [RAMPS, CYCLES], ids=["ramps", "cycles"])
def test_a_plan_predicts_its_study(profiles):
    model, plan = alt.Model(alt.Weibull(), POWER), alt.Plan(profiles, 60, alt.TypeI(900))
    planned = alt.evaluate_plan(model, TRUTH, plan).summary()
    found = alt.study(model, TRUTH, plan, replications=200, random_seed=0).summary()
    for name in ("exponent", "shape"):
        assert found.loc[name, "sd"].item() == pytest.approx(planned.loc[name, "se"], rel=0.15)
    assert found["coverage"].between(0.9, 0.99).all()
    with raises(alt.ModelError, "cannot-vary"):
        alt.optimize_plan(model, TRUTH, plan, vary="times")


@pytest.mark.parametrize("profiles", [RAMPS, CYCLES], ids=["ramps", "cycles"])
def test_such_a_fit_is_saved_checked_and_reported(profiles, tmp_path):
    model = alt.Model(alt.Weibull(), POWER)
    data = alt.simulate(model, TRUTH, alt.Plan(profiles, 12, alt.TypeI(900)), random_seed=0)
    fit = alt.fit(model, data)
    fit.save(tmp_path / "fit.nc")
    assert alt.load(tmp_path / "fit.nc").data.profile == data.profile
    assert alt.load(tmp_path / "fit.nc").summary().equals(fit.summary())
    assert fit.check().loc["life-stress relation", "verdict"] == "not tested"
    shown = alt.plot_profile(fit).lines[0].get_xydata()
    assert np.interp(2, *shown.T) == pytest.approx(
        np.interp(2, profiles[0].start, profiles[0].stress["V"])
    )
    for plot in (alt.plot_probability, alt.plot_life_stress, alt.plot_predictive):
        assert plot(fit).lines
    assert alt.plot_hazard(fit, at=profiles[0]).lines
    pyplot.close("all")


@pytest.mark.parametrize("interval", ["log-wald", "profile"])
def test_limits_along_a_profile_that_ends_off(interval):
    """They are those at constant stress, or infinite where those come after the end."""
    model, plan = alt.Model(alt.Weibull(), POWER), alt.Plan({"V": [10, 20]}, 20)
    fit = alt.fit(model, alt.simulate(model, TRUTH | {"scale": 1000}, plan, random_seed=1))
    off, shares = alt.Profile([0, 700], {"V": [10, 0]}), [0.1, 0.35, 0.4, 0.9]
    steady = fit.quantile(shares, interval=interval)[ENDS]
    found = fit.quantile(shares, off, interval=interval)[ENDS]
    assert_allclose(found, steady.where(steady < 700, np.inf), rtol=1e-5)
    assert fit.forecast({"time": 800, "count": 100}, 50, at=off)["upper"].item() == 0
    assert alt.plot_reliability(fit, at=off).get_xlim()[1] < 2000
    pyplot.close("all")


def test_derating_along_a_profile_that_ends_off():
    relations = alt.InversePower("voltage_V", use=150), alt.Arrhenius("temp_C", use=150, unit="C")
    fit = alt.fit(alt.Model(alt.Weibull(), *relations), alt.datasets.glass_capacitors())
    found = fit.stress_for("temp_C", [700, 5000], at=alt.Profile([0, 700], {"voltage_V": [200, 0]}))
    steady = fit.stress_for("temp_C", [700, 700], at={"voltage_V": 200})
    assert_allclose(found[[*ENDS, "se"]], steady[[*ENDS, "se"]], rtol=1e-5)

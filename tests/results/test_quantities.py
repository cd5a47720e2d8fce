"""Each quantity against SciPy, closed forms and numerical integration."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special
from support import SCIPY, raises, warns

import bayes_alt as alt

POWER = alt.InversePower("volts", use=10)
SHAPES = {"shape": 2.5, "sigma": 0.7, "tilt": 0.6}
PROFILE = alt.Profile([0, 200, 260], {"volts": [10, 25, 15]})


def simulated_fit(life, units=100, method="mle", **shapes):
    shapes = {name: (SHAPES | shapes)[name] for name in life.shapes}
    model = alt.Model(life, POWER, fixed={"tilt": 0.6} if "tilt" in shapes else None)
    plan = alt.Plan({"volts": [20, 30, 40]}, units)
    data = alt.simulate(model, {"scale": 1000, "exponent": 2} | shapes, plan, random_seed=0)
    return alt.fit(model, data, method, random_seed=0)


@pytest.fixture(scope="module", params=SCIPY, ids=repr)
def fit(request):
    return simulated_fit(request.param)


def law(fit, volts=10.0):
    scale, exponent, *shapes = [*fit.params, *fit.model.fixed.values()]
    return SCIPY[fit.model.life](*shapes, scale=scale * (10 / volts) ** exponent)


def test_constant_stress(fit):
    at, volts = {"volts": [10, 18]}, np.repeat([10, 18], 3)
    p, t = [0.001, 0.5, 0.99], [1.0, 300.0, 900.0]
    exact, times = law(fit, volts), np.tile(t, 2)
    assert_allclose(fit.quantile(p, at)["estimate"], exact.ppf(np.tile(p, 2)), rtol=1e-9)
    assert_allclose(fit.reliability(t, at)["estimate"], exact.sf(times), rtol=1e-9)
    assert_allclose(
        fit.hazard(t, at)["estimate"], exact.pdf(times) / exact.sf(times), rtol=1e-8, atol=1e-300
    )
    assert_allclose(fit.mean_life()["estimate"], law(fit).mean(), rtol=1e-6)
    factor = fit.acceleration_factor(at)["estimate"]
    assert_allclose(factor, [1, law(fit).median() / law(fit, 18).median()])


def test_given_a_time_survived(fit):
    exact, given = law(fit), 400
    assert_allclose(
        fit.reliability([400, 700], given=given)["estimate"], exact.sf([400, 700]) / exact.sf(given)
    )
    assert_allclose(
        fit.quantile(0.1, given=given)["estimate"], exact.ppf(1 - 0.9 * exact.sf(given))
    )
    left = integrate.quad(exact.sf, given, np.inf)[0] / exact.sf(given)
    assert_allclose(fit.mean_life(given=given)["estimate"], given + left, rtol=1e-6)
    assert_allclose(fit.hazard(700, given=given)["estimate"], fit.hazard(700)["estimate"])


def test_along_a_profile_against_integrated_exposure(fit):
    unit, exponent = law(fit), fit.params["exponent"]

    def speed(t):
        return (np.select([t <= 200, t <= 260], [10, 25], 15) / 10) ** exponent

    def age(t):
        return integrate.quad(speed, 0, t, points=[x for x in (200, 260) if x < t] or None)[0]

    def sf(t):
        return unit.sf(age(t))

    times = np.array([50, 200, 230, 260, 500.0])
    ages = np.array([age(t) for t in times])
    assert_allclose(fit.reliability(times, PROFILE)["estimate"], unit.sf(ages), rtol=1e-8)
    hazard = unit.pdf(ages) / unit.sf(ages) * speed(times)
    assert_allclose(fit.hazard(times, PROFILE)["estimate"], hazard, rtol=1e-7, atol=1e-300)
    for given in (0, 230):
        start = sf(given)
        for p in (0.001, 0.3, 0.9):
            exact = optimize.brentq(lambda t, target: sf(t) - target, 1e-9, 1e5, ((1 - p) * start,))
            assert fit.quantile(p, PROFILE, given=given)["estimate"].item() == pytest.approx(exact)
        edges = np.maximum([0, 200, 260], given)
        area = sum(integrate.quad(sf, a, b)[0] for a, b in pairwise(edges))
        area += integrate.quad(unit.sf, age(260), np.inf)[0] / speed(np.array(300))
        mean = fit.mean_life(PROFILE, given=given)["estimate"].item()
        assert mean == pytest.approx(given + area / start, rel=1e-6)
    assert_allclose(fit.acceleration_factor(PROFILE)["estimate"], speed(np.array([1, 201, 261])))


@pytest.mark.parametrize(
    ("life", "shape", "mean"),
    [
        (alt.Frechet(), 1.001, special.gamma(1 - 1 / 1.001)),
        (alt.LogLogistic(), 1.02, np.pi / 1.02 / np.sin(np.pi / 1.02)),
        (alt.Weibull(), 0.1, special.gamma(11)),
        (alt.Weibull(), 60, special.gamma(1 + 1 / 60)),
        (alt.Lognormal(), 5, np.exp(12.5)),
    ],
)
def test_the_mean_of_an_extreme_shape(life, shape, mean):
    model = alt.Model(life, fixed=dict.fromkeys(life.shapes, shape))
    fit = alt.fit(model, pd.DataFrame({"time": np.arange(100, 120)}))
    assert fit.mean_life()["estimate"].item() == pytest.approx(fit.params["scale"] * mean, rel=1e-7)


@pytest.mark.parametrize("interval", ["wald", "log-wald", "profile", "bootstrap"])
@pytest.mark.parametrize("life", [alt.Frechet(), alt.LogLogistic()], ids=repr)
def test_a_mean_that_does_not_exist_is_infinite(life, interval):
    fit = simulated_fit(life, units=30, shape=0.5)
    with warns("infinite-mean: 1"):
        row = fit.mean_life(interval=interval).iloc[0]
    assert np.isposinf(row[["estimate", "se", "lower", "upper"]].tolist()).all()


@pytest.mark.parametrize("interval", ["wald", "log-wald", "profile", "bootstrap", "eti", "hdi"])
def test_a_mean_that_may_not_exist_has_no_upper_limit(interval):
    model = alt.Model(alt.Frechet(), alt.GeometricProcess("temp_C", use=130, step=20))
    method = "nuts" if interval in ("eti", "hdi") else "mle"
    fit = alt.fit(model, alt.datasets.motorettes(), method, random_seed=0)
    with warns("infinite-mean"):
        row = fit.mean_life(interval=interval).iloc[0]
    assert row["lower"] < row["estimate"] < row["upper"] == np.inf
    assert not np.isnan(row["se"])


def test_a_fixed_shape_can_rule_the_mean_out():
    model = alt.Model(alt.MarshallOlkinLomax(), fixed={"shape": 0.9, "tilt": 0.7})
    with warns("infinite-mean: 0.9"):
        row = alt.fit(model, alt.datasets.insulating_fluid()).mean_life().iloc[0]
    assert row["estimate"] == row["lower"] == np.inf


def test_time_zero():
    exponential = simulated_fit(alt.Exponential())
    assert_allclose(
        *exponential.hazard([0, 5])[["estimate", "lower", "upper"]].to_numpy(), rtol=1e-4
    )
    for interval in ("wald", "log-wald", "profile", "bootstrap"):
        row = exponential.reliability(0, interval=interval).iloc[0]
        assert row[["estimate", "se", "lower", "upper"]].tolist() == [1, 0, 1, 1]


def test_answers_are_labelled_by_condition_and_value():
    heat = alt.AccelerationFactor("temp_C", use=170)
    model = alt.Model(alt.Weibull(), alt.InversePower("voltage_V", use=150), heat)
    fit = alt.fit(model, alt.datasets.glass_capacitors())
    table = fit.quantile([0.1, 0.5], at={"voltage_V": [100, 200]})
    assert list(table.columns) == ["estimate", "se", "lower", "upper", "interval"]
    assert table.index.names == ["voltage_V", "temp_C", "p"]
    assert table.index.tolist() == [(v, 170, p) for v in (100, 200) for p in (0.1, 0.5)]
    assert len(fit.mean_life(fit.data.to_frame())) == 64


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda f: f.quantile(10), "bad-argument: 0.1"),
        (lambda f: f.quantile([]), "bad-argument"),
        (lambda f: f.reliability("soon"), "bad-argument"),
        (lambda f: f.reliability(pd.to_timedelta([9], unit="h")), "bad-argument"),
        (lambda f: f.quantile(0.1, given=np.timedelta64(9, "D")), "bad-argument"),
        (lambda f: f.reliability(-1), "negative-time"),
        (lambda f: f.reliability(5, given=9), "time-before-given"),
        (lambda f: f.quantile(0.1, given=-1), "negative-time"),
        (lambda f: f.quantile(0.1, at=150), "bad-condition"),
        (lambda f: f.quantile(0.1, at={"temp": 150}), "unknown-stress: 'temp_C'"),
        (lambda f: f.quantile(0.1, at=pd.DataFrame({"temp": [150]})), "unknown-stress: 'temp_C'"),
        (lambda f: f.quantile(0.1, at=alt.Profile([0], {"temp": 150})), "unknown-stress: 'temp_C'"),
        (lambda f: f.quantile(0.1, at={"temp_C": -300}), "stress-out-of-range"),
        (lambda f: f.quantile(0.1, at={"temp_C": "hot"}), "stress-out-of-range"),
        (lambda f: f.summary(interval="hdi"), "unknown-option: 'hdi'"),
        (lambda f: f.summary(ci_prob=95), "bad-argument: ci_prob"),
        (lambda f: f.summary(side="left"), "unknown-option"),
    ],
)
def test_a_bad_question_is_explained(motorette_mle, ask, message):
    with raises(alt.ModelError, message):
        ask(motorette_mle)


def test_per_level_extrapolates_nothing():
    fit = alt.fit(
        alt.Model(alt.Weibull(), alt.PerLevel("voltage_kV")), alt.datasets.insulating_fluid()
    )
    with raises(alt.ModelError, "no-use-conditions"):
        fit.quantile(0.1)
    with raises(alt.ModelError, "untested-level: 20"):
        fit.quantile(0.1, {"voltage_kV": 20})
    scale = fit.quantile(1 - np.exp(-1), {"voltage_kV": 30})["estimate"].item()
    assert scale == pytest.approx(fit.params["scale[30]"])


@pytest.mark.parametrize("values", [{130, 150}, [130, [150, 170]]], ids=str)
def test_stresses_that_are_no_list_are_refused(motorette_mle, values):
    with raises(alt.DataError, "bad-condition"):
        motorette_mle.quantile(0.1, at={"temp_C": values})


def test_labels_that_look_like_numbers():
    table = pd.DataFrame({"time": np.arange(1, 31), "lot": ["25", "85.0", "ambient"] * 10})
    fit = alt.fit(alt.Model(alt.Exponential(), alt.PerLevel("lot", use="25")), table)
    assert fit.mean_life()["estimate"].item() == pytest.approx(14.5)
    assert_allclose(fit.mean_life({"lot": ["85.0", "25"]})["estimate"], [15.5, 14.5])
    table = table[table["lot"] != "85.0"].assign(time=lambda t: 40 - t["time"])
    fit = alt.fit(alt.Model(alt.Exponential(), alt.AccelerationFactor("lot", use=25)), table)
    assert_allclose(fit.params, [25.5, 25.5 / 23.5])


class TextbookLomax(alt.LifeDistribution):
    """Its inverse overflows in the far tail."""

    law, shapes, tail = "smallest extreme value", {"a": 2.0}, "a"

    def standardize(self, log_u, a):
        return pt.log(a * pt.log1p(pt.exp(log_u)))

    def unstandardize(self, w, a):
        return pt.log(pt.expm1(pt.exp(w) / a))


def test_a_users_overflowing_inverse_leaves_the_mean_finite():
    model = alt.Model(TextbookLomax(), fixed={"scale": 100, "a": 3})
    assert alt.fit(model, alt.LifeData({"time": [1, 2]})).mean_life()[
        "estimate"
    ].item() == pytest.approx(50)

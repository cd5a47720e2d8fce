"""Slips in fleets, units and signs that would give a wrong answer which looks fine."""

import warnings

import numpy as np
import pytest
from scipy import stats
from support import raises, warns

import bayes_alt as alt

SWING, RATE = alt.InversePower("swing", use=40), alt.InversePower("Freq", use=2)
HEAT = alt.Arrhenius("temp_C", use=55, unit="C")
CYCLING = alt.Plan({"swing": [100, 165, 100], "Freq": [48, 48, 6]}, 20)
TRUTH = {"scale": 1e4, "exponent_swing": 1.9, "exponent_Freq": -0.33, "shape": 4}


def said(work):
    with warnings.catch_warnings(record=True, action="always") as caught:
        work()
    return " ".join(f"[{each.message.code}] {each.message}" for each in caught)


def cycled(**options):
    data = alt.simulate(alt.Model(alt.Weibull(), SWING, RATE), TRUTH, CYCLING, random_seed=0)
    return alt.fit(alt.Model(alt.Weibull(), SWING, RATE, **options), data)


def test_life_in_cycles_may_grow_with_the_frequency():
    fit = cycled()
    assert fit.summary().loc["exponent_Freq", "upper"] < 0
    assert not fit.warnings
    assert not cycled(fixed={"exponent_Freq": -0.33}).warnings
    with warns("fixed-sign"):
        cycled(fixed={"exponent_Freq": 0.33})


@pytest.mark.parametrize(
    ("relation", "name", "right", "wrong"),
    [
        (HEAT, "activation_energy", 0.7, -0.7),
        (alt.LogLinear("temp_C", use=55), "slope", -0.05, 0.05),
        (alt.GeometricProcess("temp_C", use=55), "ratio", 1.05, 0.95),
    ],
)
def test_a_fixed_slope_with_the_wrong_sign(relation, name, right, wrong):
    def fitted(value):
        model = alt.Model(alt.Exponential(), relation, fixed={name: value})
        return alt.fit(model, {"time": [1000], "event": 0, "count": 231, "temp_C": 125}, "exact")

    assert not fitted(right).warnings
    with warns(f"fixed-sign: {wrong}"):
        fitted(wrong)


def test_a_mode_s_fixed_slope_with_the_wrong_sign():
    table = {"time": np.arange(1, 41), "mode": [*"ab"] * 20, "temp_C": 125}
    models = {
        mode: alt.Model(alt.Weibull(), HEAT, fixed={"activation_energy": value})
        for mode, value in {"a": 0.7, "b": -0.7}.items()
    }
    with warns("fixed-sign"):
        alt.fit(alt.CompetingModes("mode", models), alt.LifeData(table, event=False))


@pytest.mark.parametrize(("unit", "other"), [(1, 0.01), (0.01, 1)])
def test_humidity_in_percent_and_as_a_fraction(unit, other):
    def model(use):
        return alt.Model(alt.Weibull(), alt.InversePower("rh", use=use))

    truth, plan = (
        {"scale": 1e4, "exponent": 3, "shape": 2},
        alt.Plan({"rh": [60 * unit, 85 * unit]}, 20),
    )
    data = alt.simulate(model(55 * unit), truth, plan, random_seed=0)
    fit = alt.fit(model(55 * unit), data)
    assert not said(lambda: fit.quantile(0.1, {"rh": 40 * unit}))
    assert not said(lambda: fit.stress_for("rh", 1e4))
    assert "[percent-or-fraction]" in said(lambda: fit.quantile(0.1, {"rh": 40 * other}))
    assert "[percent-or-fraction]" in said(lambda: alt.fit(model(55 * other), data))


def test_a_single_row_with_its_size_under_another_header(motorette_mle):
    row = {"time": [8760], "temp_C": [130]}
    assert "'Shipped'" in said(lambda: motorette_mle.forecast(row | {"Shipped": 5000}, 8760))
    named = motorette_mle.forecast(row | {"count": 5000}, 8760)
    assert motorette_mle.forecast(row | {"Qty": 5000}, 8760).equals(named)
    model = alt.Model(alt.Exponential(), HEAT, fixed={"activation_energy": 0.7})
    test = row | {"event": 0, "Devices": 231}
    assert "'Devices'" in said(lambda: alt.fit(model, test, "exact"))


def test_a_fleet_s_frequency_is_not_taken_for_its_size_in_silence(motorette_mle):
    fleet = {"time": [100, 200, 300], "Freq": [2, 24, 4], "Shipped": [500, 400, 300]}
    text = said(lambda: motorette_mle.forecast(fleet | {"temp_C": 130}, 8760))
    assert "[guessed-count]" in text
    assert "'Shipped'" in text
    text = said(lambda: cycled().forecast(fleet | {"swing": 40}, 730))
    assert "'Freq'" not in text
    assert "'Shipped'" in text


def test_a_fleet_in_another_unit_of_time(motorette_model):
    table = alt.datasets.motorettes().to_frame().rename(columns={"time": "Time (h)"})
    fit = alt.fit(motorette_model, table)
    with raises(alt.DataError, "time-units"):
        fit.forecast({"Time (years)": [1, 2]}, 8760)
    assert fit.forecast({"Time (hours)": [1, 2]}, 8760).equals(fit.forecast({"time": [1, 2]}, 8760))


@pytest.mark.parametrize("header", ["Date code", "DateCode", "Lot"])
def test_lots_that_ran_for_different_times_are_different_units(header):
    table = {header: [2412, 2420, 2431], "time": [500, 1000, 2000], "tested": 77, "failed": 0}
    data = alt.LifeData(table, tested="tested", failed="failed")
    fit = alt.fit(alt.Model(alt.Exponential()), data, "exact")
    upper = fit.hazard(1, side="upper", ci_prob=0.6)["upper"].item()
    assert upper == pytest.approx(stats.chi2.ppf(0.6, 2) / (2 * 77 * 3500))


@pytest.mark.parametrize("cells", [["60%", "85%"], [60, 85]])
def test_a_fraction_as_the_use_humidity_is_said_once_on_either_route(cells):
    model = alt.Model(alt.Weibull(), alt.InversePower("rh", use=0.55))
    table = {"time": np.arange(1, 41) * np.tile([3, 1], 20), "event": 1, "rh": cells * 20}
    for work in (lambda: alt.fit(model, table), lambda: model.to_pymc(table)):
        assert said(work).count("[percent-or-fraction]") == 1


def test_an_age_at_entry_is_not_doubted_as_a_count():
    table = {"time": [900, 1000], "event": 0, "Freq": [30, 47], "Entry": [48, 168]}
    text = said(lambda: alt.fit(alt.Model(alt.Exponential()), table, "exact"))
    assert "[possible-entry]" in text

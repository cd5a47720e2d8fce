"""Where two tables meet, their units of time are converted or refused."""

import numpy as np
import pandas as pd
import pytest
from support import raises, warns

import bayes_alt as alt
from bayes_alt.data.time_units import unit_in_header

TIMES = np.array([20, 45, 70, 95, 130, 180])
HEAT = alt.Model(alt.Weibull(), alt.Arrhenius("T", 130, "C"), fixed={"activation_energy": 0.7})
pytestmark = pytest.mark.ignore_codes("few-failures")


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Time (min)", "minutes"),
        ("Time, min", "minutes"),
        ("time_min", "minutes"),
        ("time_h", "hours"),
        ("Hours to failure", "hours"),
        ("Time to 10% drop (h)", "hours"),
        ("time [ms]", "milliseconds"),
        ("kCycles", "kilocycles"),
        ("min hours", "hours"),
        ("t_min", None),
        ("life_min", None),
        ("min", None),
        ("Time (100 h)", None),
    ],
)
def test_the_unit_of_a_header(header, unit):
    assert unit_in_header(header, ["life_max"]) == unit


@pytest.mark.parametrize(
    "timing",
    [
        {"Start (min)": [0, 600]},
        {"start_s": [0, 36_000]},
        {"start": ["0 min", "600 min"]},
        {"Duration (min)": [600, 30]},
        {"duration": [600, 30], "unit": "min"},
    ],
)
def test_a_profile_is_converted(timing):
    data = alt.LifeData({"Time (h)": TIMES}, profile=pd.DataFrame(timing | {"T": [130, 170]}))
    assert data.profile == alt.Profile([0, 10], {"T": [130, 170]})
    assert round(alt.fit(HEAT, data).params["scale"]) == 556


def test_a_period_is_converted_with_its_profile():
    cycle = pd.DataFrame({"start (h)": [0, 6], "T": [130, 170], "profile_period": 24})
    assert alt.LifeData({"days": [3]}, time="days", profile=cycle).profile.period == 1


def test_units_with_no_fixed_factor_are_refused():
    with raises(alt.DataError, "time-units: hours.*cycles"):
        alt.LifeData({"cycles": TIMES}, profile=pd.DataFrame({"start (h)": [0], "T": 130}))


@pytest.mark.parametrize("test", [{"time (ms)": TIMES}, {"time": [f"{t} min" for t in TIMES]}])
def test_a_fleet_or_a_mission_in_another_unit_is_refused(test):
    fit = alt.fit(HEAT, test | {"T": 150})
    with raises(alt.DataError, "time-units: hours"):
        fit.forecast({"time (h)": [5]}, 10)
    steps = pd.DataFrame({"start (h)": [0, 8], "T": [130, 170]})
    with raises(alt.DataError, "time-units: hours"):
        fit.quantile(0.1, at=alt.LifeData({"time": [1]}, profile=steps).profile)


def test_a_fleet_keeps_the_profiles_of_the_test():
    steps = {"a": alt.Profile([0, 10], {"T": [130, 170]}), "b": alt.Profile([0], {"T": [150]})}
    table = {"time": TIMES, "event": [1, 1, 0, 1, 1, 0], "profile": list("aaabbb")}
    fit = alt.fit(HEAT, alt.LifeData(table, profile=steps))
    assert fit.forecast(fit.data.to_frame(), 50).equals(fit.forecast(fit.data, 50))
    one = alt.fit(HEAT, alt.LifeData(pd.DataFrame(table).iloc[:, :2], profile=steps["a"]))
    with warns("ignored-fleet-column"):
        one.forecast(one.data.to_frame(), 50)


def test_durations_and_hours_in_each_bin():
    assert alt.Profile.from_durations([0.1, 0.2, 5], {"V": [1, 2, 3]}).start.tolist() == [
        0,
        0.1,
        0.3,
    ]
    with raises(alt.DataError, "bad-profile: Row 2"):
        alt.Profile.from_durations([1, 0, 5], {"V": [1, 2, 3]})
    mission = alt.Profile.from_shares([600, 1800], {"T": [85, 25]}, normalize=True)
    assert mission.shares.tolist() == [0.25, 0.75]

"""A quantile along a profile has a kink at each change of step, which its limits must respect."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import warns

import bayes_alt as alt

ENDS = ["lower", "upper"]
each_interval = pytest.mark.parametrize("interval", ["log-wald", "profile"])


@each_interval
@pytest.mark.parametrize("given", [0, 15_000])
def test_steps_that_change_nothing_change_no_limit(motorette_mle, interval, given):
    profile = alt.Profile([0, 10_000, 22_000], {"temp_C": 130})
    options = {"interval": interval, "given": given}
    stepped, constant = (
        motorette_mle.quantile([0.1, 0.9], at, **options) for at in (profile, None)
    )
    assert_allclose(stepped[ENDS], constant[ENDS], rtol=1e-5)


@each_interval
def test_a_limit_before_a_change_does_not_depend_on_what_follows(motorette_mle, interval):
    profile = alt.Profile([0, 22_000], {"temp_C": [130, 220]})
    stepped, constant = (
        motorette_mle.quantile(0.1, at, interval=interval) for at in (profile, None)
    )
    assert stepped["estimate"].item() > 22_000
    assert_allclose(stepped["lower"], constant["lower"], rtol=1e-5)


def test_profile_limits_are_where_those_of_the_reliability_cross(motorette_mle):
    profile = alt.Profile([0, 22_000], {"temp_C": [130, 220]})
    limits = motorette_mle.quantile(0.1, profile, interval="profile")[ENDS].iloc[0]
    band = motorette_mle.reliability(limits, profile, interval="profile")[ENDS]
    assert_allclose(np.diag(band), 0.9, rtol=1e-5)


@pytest.mark.parametrize("interval", ["wald", "log-wald", "profile", "bootstrap"])
def test_no_limit_lies_in_a_step_that_no_unit_reached(interval):
    profile = alt.Profile([0, 5, 12], {"step": [1, 2, 3]})
    table = {"time": [2, 3, 4, 4.5, 6, 7, 8, 9, 10, 11, *[11.5] * 4], "event": [1] * 10 + [0] * 4}
    with pytest.warns(alt.AltWarning):
        fit = alt.fit(
            alt.Model(alt.Weibull(), alt.PerLevel("step")), alt.LifeData(table, profile=profile)
        )
    with warns("unreached-step"):
        row = fit.quantile(0.7, profile, interval=interval).iloc[0]
    assert 0 < row["lower"] < row["estimate"] < 12
    assert row["upper"] == np.inf

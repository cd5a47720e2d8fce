"""Simulated data without a maximum: the refusal names the parameter, the cause and a remedy."""

import re
from dataclasses import replace

import numpy as np
import pytest
from inference.random_cases import case_of
from inference.verdicts import quiet_fit, verdict
from support import SCIPY, raises, warns

import bayes_alt as alt

INF = np.inf
HEAT = alt.Arrhenius("temp", use=40, unit="C")
STRETCHED = [alt.Weibull(), alt.Frechet(), alt.Lognormal(), alt.LogLogistic()]
LOMAX = alt.MarshallOlkinLomax()
TIMES = [210, 340, 415, 560, 730, 980]
# Evenly spaced probabilities give a sample with no luck in it.
EVEN = (np.arange(60) + 0.5) / 60
each_life = pytest.mark.parametrize("life", [*STRETCHED, alt.Exponential()], ids=repr)


def check(case, names, cause, known=None):
    """Check the refusal, and that fixing the parameter it suggests at `known` gives a fit."""
    with pytest.raises(alt.EstimationError) as caught:
        quiet_fit(case.model, case.data)
    message = str(caught.value)
    assert message.startswith(f"The data do not determine {names}: ")
    assert cause in message
    assert ("method='exact'" if cause == "no unit failed" else "method='nuts'") in message
    assert verdict(case) == "refused"
    if known:
        assert re.findall(r"fixed=\{'(.+?)'", message) == list(known)
        model = case.model
        model = alt.Model(model.life, *model.relations, fixed=model.fixed | known)
        assert verdict(replace(case, model=model)) == "fitted"
    return message


@each_life
def test_no_failures(life):
    case = case_of(alt.Model(life, HEAT), [500, 500], INF, 20, temp=[85, 125])
    names = "scale, activation_energy and " + "".join(life.shapes)
    message = check(case, names if life.shapes else "scale and activation_energy", "no unit failed")
    assert "fixed={'activation_energy': " in message


def test_no_failures_with_only_the_scale_free():
    case = case_of(alt.Model(alt.Weibull(), fixed={"shape": 2}), [500], INF, 20)
    check(case, "scale", "no unit failed")


def test_no_unit_ever_ran():
    with raises(alt.EstimationError, "no-failures"):
        alt.fit(alt.Model(alt.Weibull()), alt.LifeData({"time": [0, 0], "event": [0, 0]}))


@each_life
def test_one_stress_level(life):
    case = case_of(alt.Model(life, HEAT), TIMES, TIMES, temp=125)
    known = {"activation_energy": 0.7}
    check(case, "scale and activation_energy", "one level of 'temp'", known)


def test_one_stress_level_at_use_conditions_leaves_the_scale_known():
    case = case_of(alt.Model(alt.Weibull(), HEAT), TIMES, TIMES, temp=40)
    check(case, "activation_energy", "one level of 'temp'", {"activation_energy": 0.7})


@each_life
def test_failures_only_at_the_highest_stress(life):
    temp = [125] * 6 + [85, 105]
    case = case_of(alt.Model(life, HEAT), [*TIMES, 1000, 1000], [*TIMES, INF, INF], temp=temp)
    cause = "no unit failed at temp = 85 and temp = 105"
    check(case, "scale and activation_energy", cause, {"activation_energy": 0.7})


@each_life
def test_failures_only_at_the_middle_stress_do_have_a_maximum(life):
    temp = [105] * 6 + [85, 125]
    case = case_of(alt.Model(life, HEAT), [*TIMES, 1000, 300], [*TIMES, INF, INF], temp=temp)
    assert verdict(case) == "fitted"


def test_empty_levels_are_not_blamed_when_they_bound_the_slope():
    case = case_of(
        alt.Model(alt.Weibull(), HEAT), [500, 90, 90], [500, INF, INF], temp=[105, 85, 125]
    )
    check(case, "shape", "the estimated scatter is zero", {"shape": 2})


@each_life
def test_every_unit_of_a_level_failed_before_the_first_inspection(life):
    case = case_of(alt.Model(life, HEAT), [*TIMES, 0], [*TIMES, 24], temp=[85] * 6 + [125])
    cause = "every unit at temp = 125 had failed by its first inspection"
    check(case, "scale and activation_energy", cause, {"activation_energy": 0.7})


@each_life
def test_two_stresses_that_move_together(life):
    model = alt.Model(life, HEAT, alt.InversePower("volts", use=5))
    case = case_of(model, TIMES, TIMES, temp=[125] * 3 + [85] * 3, volts=[12] * 3 + [9] * 3)
    names = "scale, activation_energy and exponent"
    check(case, names, "'temp' and 'volts' move together", {"exponent": 2})


@pytest.mark.parametrize("life", STRETCHED, ids=repr)
@pytest.mark.parametrize("relation", [HEAT, alt.PerLevel("temp")], ids=repr)
def test_failures_tied_within_each_level(life, relation):
    case = case_of(alt.Model(life, relation), [900, 300], [900, 300], 5, temp=[85, 125])
    (shape,) = life.shapes
    check(case, shape, "tied within each level", {shape: 2})


@pytest.mark.parametrize("life", STRETCHED, ids=repr)
def test_all_failures_in_one_interval(life):
    case = case_of(alt.Model(life), [100], [200], 12)
    (shape,) = life.shapes
    check(case, shape, "too few inspections", {shape: 2})


@pytest.mark.parametrize("life", STRETCHED, ids=repr)
def test_a_share_failed_that_falls_with_time(life):
    case = case_of(alt.Model(life), [0, 100, 0, 200], [100, INF, 200, INF], [6, 4, 3, 7])
    (shape,) = life.shapes
    check(case, shape, "does not rise with time", {shape: 2})


@each_life
def test_a_constant_level_with_a_scale_of_its_own_and_no_failure(life):
    model = alt.Model(life, alt.PerLevel("temp"))
    case = case_of(model, [*TIMES, 1000], [*TIMES, INF], temp=[125, 105] * 3 + [85])
    check(case, "scale[85]", "no unit failed at temp = 85", {"scale[85]": 5000})


@each_life
def test_a_last_step_that_units_entered_but_none_failed_in(life):
    case = case_of(alt.Model(life, alt.PerLevel("volts")), [*TIMES, 1100], [*TIMES, INF])
    case.start, case.steps = (0, 1000), {"volts": [2, 3]}
    check(case, "scale[3]", "no unit failed at volts = 3", {"scale[3]": 400})


@each_life
def test_a_step_that_no_unit_reached_costs_only_its_own_scale(life):
    case = case_of(alt.Model(life, alt.PerLevel("volts")), TIMES, TIMES, 4)
    case.start, case.steps = (0, 1000), {"volts": [2, 3]}
    assert verdict(case) == "fitted"
    with warns("unreached-step"):
        fit = alt.fit(case.model, case.data)
    assert fit.params.index[fit.params.isna()].tolist() == ["scale[3]"]


def test_a_lomax_whose_tilt_runs_to_infinity():
    # As tilt grows and scale shrinks, the distribution becomes log-logistic.
    time = SCIPY[alt.LogLogistic()].ppf(EVEN, 3)
    case = case_of(alt.Model(LOMAX, fixed={"shape": 3}), time, time)
    message = check(case, "scale and tilt", "tilt runs to infinity", {"tilt": 2})
    assert "fewer parameters" in message


def test_a_lomax_whose_tilt_runs_to_0():
    # As tilt shrinks and scale grows, it becomes log-logistic of shape 1; these tails are lighter.
    time = SCIPY[alt.LogLogistic()].ppf(EVEN, 1.5)
    case = case_of(alt.Model(LOMAX, fixed={"shape": 0.5}), time, time)
    check(case, "scale and tilt", "tilt runs to 0", {"tilt": 2})


def test_a_lomax_whose_shape_runs_to_infinity():
    time = SCIPY[alt.Weibull()].ppf(EVEN, 4)
    case = case_of(alt.Model(LOMAX), time, time)
    check(case, "scale and shape", "shape runs to infinity", {"shape": 20})


def test_a_lomax_whose_shape_is_fixed_at_1():
    time = SCIPY[LOMAX].ppf(EVEN, 1, 2)
    case = case_of(alt.Model(LOMAX, fixed={"shape": 1}), time, time)
    check(case, "scale and tilt", "ridge", {"tilt": 2})


def test_a_likelihood_that_cannot_be_computed_is_refused_as_such():
    model = alt.Model(alt.Lognormal(), fixed={"sigma": 1e-200})
    with raises(alt.EstimationError, "likelihood-not-finite"):
        quiet_fit(model, alt.LifeData({"time": TIMES}))

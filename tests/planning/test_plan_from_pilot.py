"""A fit to a pilot test as the truth for the next one."""

import numpy as np
import pytest
from support import raises, warns

import bayes_alt as alt

NEXT = alt.Plan({"temp_C": [170, 220]}, 30, alt.TypeI(6000))


@pytest.fixture(scope="module")
def draws(motorette_nuts):
    posterior = motorette_nuts.idata["posterior"].to_dataset()
    table = posterior[list(motorette_nuts.params.index)].to_dataframe()
    return table.iloc[np.linspace(0, len(table) - 1, 200).round().astype(int)]


def log_variance(evaluation):
    return (np.log(evaluation.summary().loc["B10", "factor"]) / 1.959963984540054) ** 2


def test_a_maximum_likelihood_fit_stands_for_its_estimate(motorette_model, motorette_mle):
    by_fit = alt.evaluate_plan(motorette_model, motorette_mle, NEXT).summary()
    assert by_fit.equals(alt.evaluate_plan(motorette_model, motorette_mle.params, NEXT).summary())
    b10 = motorette_mle.quantile(0.1)["estimate"].item()
    assert by_fit.loc["B10", "true"] == pytest.approx(b10)


@pytest.mark.ignore_codes("no-failure-likely")
def test_variances_and_chances_are_means_over_the_posterior(motorette_model, motorette_nuts, draws):
    found = alt.evaluate_plan(motorette_model, motorette_nuts, NEXT)
    each = [alt.evaluate_plan(motorette_model, draw, NEXT) for _, draw in draws.iterrows()]
    assert log_variance(found) == pytest.approx(np.mean([log_variance(e) for e in each]))
    np.testing.assert_allclose(found.failures, np.mean([e.failures for e in each], axis=0))
    median = motorette_nuts.quantile(0.1)["estimate"].item()
    assert found.summary().loc["B10", "true"] == pytest.approx(median)
    assert "means over 200 posterior draws" in repr(found)
    factor = found.summary().loc["B10", "factor"]
    assert alt.units_needed(motorette_model, motorette_nuts, NEXT, factor=factor) == 60


def test_the_posterior_hedges_with_a_higher_low_level(motorette_model, motorette_nuts):
    hedged, bold = (
        alt.optimize_plan(
            motorette_model, truth, NEXT, vary=["allocation", "levels"], progressbar=False
        )
        for truth in (motorette_nuts, motorette_nuts.params)
    )
    assert hedged.stress["temp_C"][0] > bold.stress["temp_C"][0]
    first, second, third = (
        log_variance(alt.evaluate_plan(motorette_model, motorette_nuts, plan))
        for plan in (hedged, bold, NEXT)
    )
    assert first < min(second, third)


def test_a_mean_that_rests_on_a_few_draws_is_flagged(motorette_model, motorette_nuts):
    plan = alt.Plan({"temp_C": [140, 220]}, 30, alt.TypeI(600))
    with pytest.warns(alt.AltWarning) as caught:
        alt.evaluate_plan(motorette_model, motorette_nuts, plan)
    assert any(warning.message.code == "few-draws-dominate" for warning in caught)


@pytest.mark.parametrize(
    "model",
    [
        alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=100, unit="C")),
        alt.Model(alt.Weibull(), alt.Eyring("temp_C", use=130, unit="C")),
        alt.Model(alt.Frechet(), alt.Arrhenius("temp_C", use=130, unit="C")),
    ],
    ids=["use", "relation", "life"],
)
def test_a_fit_whose_parameters_mean_something_else_is_refused(model, motorette_mle):
    with raises(alt.ModelError, "bad-truth"):
        alt.evaluate_plan(model, motorette_mle, NEXT)


def test_a_value_fixed_in_the_pilot_is_the_truth_but_not_the_reverse(
    motorette_model, motorette_mle
):
    known = alt.Model(motorette_model.life, *motorette_model.relations, fixed={"shape": 3})
    pilot = alt.fit(known, alt.datasets.motorettes(), method="mle")
    table = alt.evaluate_plan(motorette_model, pilot, NEXT).summary()
    assert table.loc["shape", "true"] == pytest.approx(3)
    with raises(alt.ModelError, "bad-truth: 3"):
        alt.evaluate_plan(known, motorette_mle, NEXT)


def test_a_factor_learnt_at_one_stress_does_not_plan_for_another():
    model = alt.Model(alt.Weibull(), alt.AccelerationFactor("kV", use=26))
    data = alt.datasets.insulating_fluid().to_frame().rename(columns={"voltage_kV": "kV"})
    pilot = alt.fit(model, data.query("kV in [26, 34]"), method="mle")
    with raises(alt.ModelError, "untested-level: 26.*34"):
        alt.evaluate_plan(model, pilot, alt.Plan({"kV": [26, 38]}, 30))


def test_a_pilot_that_missed_a_step_cannot_be_the_truth():
    model = alt.Model(alt.Frechet(), alt.PerLevel("step"))
    plan = alt.Plan(alt.Profile([0, 10], {"step": [1, 2]}), 100, alt.TypeII(30))
    data = alt.simulate(model, {"scale[1]": 2.5, "scale[2]": 2, "shape": 1.5}, plan, random_seed=1)
    with warns("unreached-step"):
        pilot = alt.fit(model, data, method="mle")
    with raises(alt.ModelError, "bad-truth"):
        alt.evaluate_plan(model, pilot, plan)

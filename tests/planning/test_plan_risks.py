"""Expected failures, the chance of none, and plans that are flagged or refused."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from support import raises

import bayes_alt as alt

MODEL = alt.Model(alt.Weibull(), alt.InversePower("kV", use=10))
TRUTH = {"scale": 1000, "exponent": 3, "shape": 2}
MUBARAK = alt.Model(alt.Frechet(), alt.PerLevel("step"))
STEPS = {"scale[1]": 2.5, "scale[2]": 2.0, "shape": 1.5}


def mubarak(units, failures):
    return alt.Plan(alt.Profile([0, 10], {"step": [1, 2]}), units, alt.TypeII(failures))


def flagged(*arguments, **keywords):
    with pytest.warns(alt.AltWarning) as caught:
        result = alt.evaluate_plan(*arguments, **keywords)
    assert result.warnings == tuple(str(warning.message) for warning in caught)
    assert caught[0].filename == __file__
    return result


@pytest.mark.parametrize("scheme", [alt.TypeI(30), alt.Inspections([10, 20, 30])], ids=repr)
def test_failures_at_constant_stress_are_binomial(scheme):
    plan = alt.Plan({"kV": [20, 30, 40]}, [20, 30, 10], scheme)
    table = alt.evaluate_plan(MODEL, TRUTH, plan).failures
    share = stats.weibull_min(2, scale=1000 / np.array([8, 27, 64])).cdf(30)
    assert table.columns.tolist() == ["kV", "units", "failures", "p_no_failure"]
    np.testing.assert_allclose(table["failures"], share * plan.units)
    np.testing.assert_allclose(table["p_no_failure"], stats.binom.pmf(0, plan.units, share))


@pytest.mark.parametrize("scheme", [None, alt.TypeII(1), alt.TypeII(4), alt.TypeI(50)], ids=repr)
def test_chances_in_each_step_match_a_count_of_all_outcomes(scheme):
    model = alt.Model(alt.Weibull(), alt.InversePower("kV", use=10), fixed={"exponent": 3})
    plan = alt.Plan(alt.Profile([0, 40, 60], {"kV": [20, 30, 40]}), 6, scheme)
    table = flagged(model, TRUTH, plan).failures
    stop, last = getattr(scheme, "time", math.inf), getattr(scheme, "failures", 6)
    spent = np.diff(np.minimum([0, 40, 60, math.inf], stop))
    due = stats.weibull_min(2).cdf(np.cumsum(spent * [8, 27, 64] / 1000))
    counts = np.array([c for c in itertools.product(range(7), repeat=4) if sum(c) == 6])
    chance = stats.multinomial(6, np.diff([0, *due, 1])).pmf(counts)
    seen = np.minimum(np.cumsum(counts[:, :3], axis=1), last)
    failures = np.diff(seen, prepend=0)
    over = (seen - failures == last) | (np.array([0, 40, 60]) >= stop)
    expected = np.column_stack([chance @ failures, chance @ (failures == 0), chance @ over])
    found = table[["failures", "p_no_failure", "p_not_reached"]]
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize(("units", "failures"), [(25, 19), (125, 94)])
def test_mubaraks_design_at_75_percent_is_flagged(units, failures):
    result = flagged(MUBARAK, STEPS, mubarak(units, failures))
    assert result.warnings[0].code == "step-unlikely"
    assert "step 2" in result.warnings[0]
    # The last failure's share of the distribution is a beta variable.
    early = stats.beta(failures, units - failures + 1).cdf(stats.invweibull(1.5, scale=2.5).cdf(10))
    assert result.failures.loc[(1, 2), "p_not_reached"] == pytest.approx(early)
    assert early > 0.97
    assert result.failures.reset_index()["step_"].tolist() == [1, 2]

    se = result.summary()["se"]
    assert se.index.tolist() == list(STEPS)
    assert se["scale[2]"] == math.inf
    assert result.covariance["scale[2]"].isna().all()
    steady = alt.Plan({"step": [1]}, units, alt.TypeII(failures))
    alone = alt.evaluate_plan(MUBARAK, {"scale[1]": 2.5, "shape": 1.5}, steady).summary()["se"]
    np.testing.assert_allclose(se[alone.index], alone)
    assert "unlikely to reach step 2" in repr(result)
    assert "PerLevel has no use conditions" in repr(result)


def test_mubaraks_design_at_95_percent_is_flagged_only_when_small():
    assert "no failure is 19% at step 2" in flagged(MUBARAK, STEPS, mubarak(25, 24)).warnings[0]
    result = alt.evaluate_plan(MUBARAK, STEPS, mubarak(125, 119))
    assert result.warnings == ()
    assert np.isfinite(result.summary()["se"]).all()


def test_a_quantile_is_unknown_only_if_it_needs_the_step_not_reached():
    plan = mubarak(125, 94)
    table = flagged(MUBARAK, STEPS, plan, [0.1, 0.95], at=plan.stress).summary()
    assert np.isfinite(table.loc["B10", "se"])
    assert table.loc["B95", "factor"] == math.inf
    with raises(alt.EstimationError, "plan-cannot-estimate: 2"):
        alt.units_needed(MUBARAK, STEPS, plan, factor=2, at={"step": 2})
    with raises(alt.ModelError, "no-use-conditions"):
        alt.units_needed(MUBARAK, STEPS, plan, factor=2)


def test_a_level_that_may_have_no_failure_is_flagged_if_the_model_needs_it():
    result = flagged(MODEL, TRUTH, alt.Plan({"kV": [20, 40]}, 20, alt.TypeI(30)))
    assert f"{math.exp(-20 * 0.24**2):.0%} at condition 1 (kV = 20)" in result.warnings[0]
    three = alt.Plan({"kV": [20, 30, 40]}, 20, alt.TypeI(30))
    assert alt.evaluate_plan(MODEL, TRUTH, three).warnings == ()


TWO = alt.Model(alt.Weibull(), alt.LogLinear("a", use=0), alt.InversePower("b", use=1))
LOMAX = alt.Model(alt.MarshallOlkinLomax(), alt.InversePower("kV", use=10))
RISING = alt.Profile([0, 200], {"kV": [20, 40]})


@pytest.mark.parametrize(
    ("model", "truth", "plan", "why"),
    [
        (MODEL, TRUTH, alt.Plan({"kV": [30, 30]}, 50), "plan-cannot-estimate: 'kV'"),
        (MODEL, TRUTH, alt.Plan({"kV": [10]}, 50), "plan-cannot-estimate: 'kV'"),
        (
            TWO,
            TRUTH | {"slope": -1},
            alt.Plan({"a": [1, 2], "b": [2, 3]}, 50),
            "plan-cannot-estimate",
        ),
        (MODEL, TRUTH, alt.Plan({"kV": [20, 40]}, 50, alt.TypeI(1e-7)), "plan-cannot-estimate"),
        (
            MODEL,
            TRUTH,
            alt.Plan({"kV": [20, 40]}, 50, alt.Inspections([20])),
            "plan-cannot-estimate",
        ),
        (MODEL, TRUTH, alt.Plan(RISING, 50, alt.TypeII(25)), "plan-cannot-estimate: 2"),
        (MODEL, TRUTH, alt.Plan(RISING, 50, alt.TypeI(200)), "plan-cannot-estimate: 2.*100"),
        (
            MUBARAK,
            STEPS,
            alt.Plan(mubarak(50, 50).stress, 50, alt.TypeI(8)),
            "plan-cannot-estimate: 2",
        ),
        (
            LOMAX,
            TRUTH | {"shape": 1, "tilt": 0.7},
            alt.Plan({"kV": [20, 40]}, 50),
            "plan-cannot-estimate",
        ),
    ],
)
def test_a_plan_that_cannot_estimate_the_model_is_refused_with_the_reason(model, truth, plan, why):
    with raises(alt.EstimationError, why):
        alt.evaluate_plan(model, truth, plan)
    with raises(alt.EstimationError, why):
        alt.units_needed(model, truth, plan, factor=2, at={"step": 1} if model is MUBARAK else None)


@pytest.mark.parametrize("scheme", [alt.Hybrid(30, 5), alt.Progressive([4, 4])], ids=repr)
def test_other_schemes_are_sent_to_study(scheme):
    with raises(alt.ModelError, rf"not-supported: {type(scheme).__name__}.*study\("):
        alt.evaluate_plan(MODEL, TRUTH, alt.Plan({"kV": [20, 40]}, 10, scheme))


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"plan": TRUTH}, "bad-argument"),
        ({"model": TRUTH}, "bad-argument"),
        ({"truth": {"scale": 1000, "shape": 2}}, "bad-truth"),
        ({"truth": TRUTH | {"shape": 1e-3}}, "truth-out-of-range"),
        ({"quantile": 10}, "bad-argument: 0.*1"),
        ({"quantile": None, "at": {"kV": 12}}, "conflicting-arguments"),
        ({"at": {"kV": [12, 14]}}, "one-condition"),
        ({"at": {"volts": 12}}, "unknown-stress"),
        ({"ci_prob": 95}, "bad-argument: ci_prob"),
        ({"model": alt.Model(MODEL.life, *MODEL.relations, fixed=TRUTH)}, "all-fixed"),
    ],
)
def test_bad_arguments_are_named(changes, why):
    arguments = {"model": MODEL, "truth": TRUTH, "plan": alt.Plan({"kV": [20, 40]}, 50)}
    with raises(alt.ModelError, why):
        alt.evaluate_plan(**arguments | changes)


def test_labels_stay_text_in_a_notebook():
    model = alt.Model(alt.Weibull(), alt.AccelerationFactor("<i>", use="field"))
    truth = {"scale": 1, "acceleration_factor": 2, "shape": 2}
    result = alt.evaluate_plan(model, truth, alt.Plan({"<i>": ["field", "<b>oven"]}, 50))
    page = result._repr_html_()
    assert "&lt;b&gt;oven" in page
    assert "<b>" not in page
    assert "<i>" not in page
    assert all(word in text for word in ("B10", "p_no_failure") for text in (page, repr(result)))

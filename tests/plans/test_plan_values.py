import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from support import raises

import bayes_alt as alt

MODEL = alt.Model(alt.Weibull(), alt.GeometricProcess("level"))
TRUTH = {"scale": 3.0, "shape": 2.5, "ratio": 1.5}
LEVELS = {"level": [1, 2]}
STEPS = alt.Profile([0, 1], LEVELS)
SCHEMES = [
    None,
    alt.TypeI(1.5),
    alt.TypeII(6),
    alt.Hybrid(1.5, 6),
    alt.Progressive([1, 0, 2, 3]),
    alt.Inspections([0.5, 1, 2]),
]


@pytest.mark.parametrize("stress", [LEVELS, STEPS, [STEPS, alt.Profile([0], {"level": 3})]])
@pytest.mark.parametrize("censoring", SCHEMES, ids=repr)
def test_a_plan_is_a_value_that_simulates_repeatably(stress, censoring):
    plan = alt.Plan(stress, 10, censoring)
    rebuilt = eval(repr(plan), vars(alt).copy())
    assert len({plan, rebuilt, pickle.loads(pickle.dumps(plan)), copy.deepcopy(plan)}) == 1
    assert alt.Plan(plan.stress, plan.units, plan.censoring) == plan != alt.Plan(stress, 11)

    data = alt.simulate(MODEL, TRUTH, plan, random_seed=1)
    assert data.units == sum(plan.units)
    again = alt.simulate(MODEL, pd.Series(TRUTH), plan, random_seed=np.random.default_rng(1))
    pd.testing.assert_frame_equal(data.to_frame(), again.to_frame())
    assert not data.to_frame().equals(alt.simulate(MODEL, TRUTH, plan, random_seed=2).to_frame())


def test_a_plan_does_not_change_with_its_arguments():
    levels, units = [1, 2], np.array([3, 4])
    plan = alt.Plan({"level": levels}, units)
    levels[0] = units[0] = 9
    assert plan == alt.Plan(pd.DataFrame(LEVELS), pd.Series([3, 4]))
    with pytest.raises(AttributeError):
        plan.units = (1, 1)
    with pytest.raises(TypeError):
        plan.stress["level"] = (5, 6)


def test_simulated_data_carry_every_stress_and_merge_survivors():
    plan = alt.Plan({"Level": [2, 1], "oven": ["A", "B"], "rh": 85}, [5, 8], alt.TypeII([2, 3]))
    table = alt.simulate(MODEL, TRUTH, plan, random_seed=1).to_frame()
    assert table.drop(columns="time").to_dict("list") == {
        "event": [1, 1, 0, 1, 1, 1, 0],
        "count": [1, 1, 3, 1, 1, 1, 5],
        "Level": [2] * 3 + [1] * 4,
        "oven": ["A"] * 3 + ["B"] * 4,
        "rh": [85] * 7,
    }
    assert table.groupby("oven").time.is_monotonic_increasing.all()


def test_simulated_step_data_carry_their_profile():
    assert alt.simulate(MODEL, TRUTH, alt.Plan(STEPS, 5)).profile == STEPS


def test_one_condition_may_run_to_its_last_failure():
    plan = alt.Plan(LEVELS, 6, alt.TypeI([1e-3, np.inf]))
    table = alt.simulate(MODEL, TRUTH, plan, random_seed=1).to_frame()
    assert table.groupby("level").event.sum().tolist() == [0, 6]


def test_a_million_survivors_are_one_row():
    data = alt.simulate(MODEL, TRUTH, alt.Plan(LEVELS, 10**6, alt.TypeI(0.02)), random_seed=1)
    assert len(data) == data.failures + 2 < 200


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: alt.Plan([1, 2], 5), "bad-plan"),
        (lambda: alt.Plan({"a": [1, 2], "b": [1, 2, 3]}, 5), "bad-condition"),
        (lambda: alt.Plan({"a": []}, 5), "bad-condition"),
        (lambda: alt.Plan({"a": [1, np.nan]}, 5), "missing-stress"),
        (lambda: alt.Plan({"Time": [1, 2]}, 5), "reserved-name: 'Time'"),
        (lambda: alt.Plan([STEPS, alt.Profile([0], {"b": 1})], 5), "bad-plan"),
        (lambda: alt.Plan(LEVELS, 0), "bad-argument"),
        (lambda: alt.Plan(LEVELS, [2.5, 3]), "bad-argument"),
        (lambda: alt.Plan(LEVELS, [5, 5, 5]), "bad-plan: 2.*3"),
        (lambda: alt.Plan(STEPS, [5, 5]), "bad-plan"),
        (lambda: alt.Plan(LEVELS, 5, 100), "bad-plan"),
        (lambda: alt.Plan(LEVELS, 5, alt.TypeI([1, 2, 3])), "bad-plan: 3"),
        (lambda: alt.Plan(LEVELS, [9, 5], alt.TypeII(6)), "bad-plan: 2.*6"),
        (lambda: alt.Plan(LEVELS, 5, alt.Hybrid(1, 6)), "bad-plan: 6"),
        (lambda: alt.Plan(LEVELS, 5, alt.Progressive([1, 1])), "bad-plan: 4.*5"),
        (lambda: alt.TypeI(0), "bad-argument: 0"),
        (lambda: alt.TypeI(np.nan), "bad-argument"),
        (lambda: alt.TypeI("100"), "bad-argument"),
        (lambda: alt.TypeI([]), "bad-argument"),
        (lambda: alt.TypeII(0.8), "bad-argument"),
        (lambda: alt.Progressive(3), "bad-plan"),
        (lambda: alt.Progressive([1, -1]), "bad-argument: 0"),
        (lambda: alt.Progressive([[1, 1], 2]), "bad-plan"),
        (lambda: alt.Inspections([]), "bad-plan"),
        (lambda: alt.Inspections([2, 2]), "bad-plan"),
        (lambda: alt.simulate(MODEL, TRUTH, LEVELS), "bad-argument"),
        (lambda: alt.simulate(TRUTH, MODEL, alt.Plan(LEVELS, 5)), "bad-argument"),
        (
            lambda: alt.simulate(MODEL, TRUTH, alt.Plan({"levl": [1]}, 5)),
            "plan-lacks-stress: 'levl'",
        ),
        (lambda: alt.simulate(MODEL, {"scale": 1}, alt.Plan(LEVELS, 5)), "bad-truth"),
        (
            lambda: alt.simulate(MODEL, TRUTH | {"shape": 1e-4}, alt.Plan(LEVELS, 5)),
            "truth-out-of-range",
        ),
        (lambda: alt.simulate(MODEL, TRUTH, alt.Plan(LEVELS, 10**9)), "too-large"),
        (
            lambda: alt.simulate(MODEL, TRUTH, alt.Plan(LEVELS, 5), random_seed=-1),
            "bad-argument: random_seed",
        ),
    ],
)
def test_bad_plans_are_refused_with_their_cause(build, message):
    with raises(alt.ModelError, message):
        build()

"""The best plan, against closed forms, exhaustive search and simulation."""

import itertools
import math
import warnings
from functools import partial

import numpy as np
import pytest
from support import raises

import bayes_alt as alt

MODEL = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=40, unit="C"))
TRUTH = {"scale": 250_000, "activation_energy": 0.7, "shape": 2}
OVENS = alt.Plan({"temp_C": [65, 95, 125]}, 40, alt.TypeI(4000))
EXPONENTIAL = alt.Model(alt.Exponential(), alt.LogLinear("s", use=0.5))
RATES = {"scale": 1000, "slope": -1.2}

optimize = partial(alt.optimize_plan, progressbar=False)
small = pytest.mark.filterwarnings("ignore::bayes_alt.AltWarning")


def variance(model, truth, plan, **keywords):
    with warnings.catch_warnings(action="ignore", category=alt.AltWarning):
        row = alt.evaluate_plan(model, truth, plan, **keywords).summary().iloc[-1]
    return (row["se"] / row["true"]) ** 2


@pytest.mark.parametrize(("low", "high", "guess"), [(1, 3, 1e-3), (2, 3, 50), (3, 3.5, 1e6)])
def test_the_best_change_time_for_an_exponential_life(low, high, guess):
    # With the share p failing in step 1, n times the variance is (1 + xi)^2 / p + xi^2 / (1 - p).
    # That is least at p = (1 + xi) / (1 + 2 xi), where it is (1 + 2 xi)^2.
    xi, mean = (low - 0.5) / (high - low), 1000 * math.exp(-1.2 * (low - 0.5))
    best = optimize(EXPONENTIAL, RATES, alt.Plan(alt.Profile([0, guess], {"s": [low, high]}), 100))
    assert best.stress.start[1] == pytest.approx(mean * math.log((1 + 2 * xi) / xi), rel=1e-3)
    assert variance(EXPONENTIAL, RATES, best) == pytest.approx((1 + 2 * xi) ** 2 / 100, rel=1e-6)
    assert best.units == (100,)


def test_the_best_allocation_for_an_exponential_life():
    plan = alt.Plan({"s": [1.5, 3]}, 500, alt.TypeI(100))
    failed = -np.expm1(-100 / (1000 * np.exp(-1.2 * np.array([1, 2.5]))))
    weight = np.array([2.5, 1]) / np.sqrt(failed)
    best = optimize(EXPONENTIAL, RATES, plan)
    assert best.units == tuple(np.round(1000 * weight / weight.sum()))
    assert (best.stress, best.censoring) == (plan.stress, plan.censoring)


def test_type_ii_keeps_the_share_that_fails_at_each_condition():
    best = optimize(EXPONENTIAL, RATES, alt.Plan({"s": [1.5, 3]}, 300, alt.TypeII([75, 300])))
    # Units go as the distance of the other level from use, over the root of the share that fails.
    assert best == alt.Plan({"s": [1.5, 3]}, [500, 100], alt.TypeII([125, 100]))


@small
def test_the_accelerated_share_is_the_best_of_all_in_whole_units():
    model = alt.Model(alt.Frechet(), alt.AccelerationFactor("where", use="field"))
    truth = {"scale": 1, "acceleration_factor": 8, "shape": 2}
    plans = [
        alt.Plan({"where": ["field", "oven"]}, [n, 40 - n], alt.TypeI(0.7)) for n in range(1, 40)
    ]
    variances = [variance(model, truth, plan, quantile=0.9) for plan in plans]
    assert 0 < np.argmin(variances) < 38
    assert optimize(model, truth, plans[0], 0.9) == plans[np.argmin(variances)]


@pytest.fixture(scope="module")
def compromise():
    return optimize(MODEL, TRUTH, OVENS, vary=["allocation", "levels"], min_share=0.2)


def test_a_minimum_share_gives_the_compromise_plan(compromise):
    assert sum(compromise.units) == 120
    assert compromise.units[1] == min(compromise.units) == 24

    def inverse(plan):
        return 1 / (np.array(plan.stress["temp_C"]) + 273.15)

    given, found = inverse(OVENS) - 1 / 398.15, inverse(compromise) - 1 / 398.15
    np.testing.assert_allclose(found / found[0], given / given[0], atol=1e-3)
    rivals = [
        alt.Plan(
            {"temp_C": 1 / (1 / 398.15 + given * k) - 273.15}, [n, 24, 96 - n], OVENS.censoring
        )
        for k, n in itertools.product(np.linspace(0.3, 0.8, 11), [56, 60, 64, 68])
    ]
    least = min(variance(MODEL, TRUTH, plan) for plan in rivals)
    assert 0.99 * least < variance(MODEL, TRUTH, compromise) <= least


def test_the_optimised_plan_beats_equal_spacing_and_allocation_in_a_simulation(compromise):
    def squared_errors(plan):
        study = alt.study(
            MODEL, TRUTH, plan, replications=2000, quantiles=0.1, random_seed=3, progressbar=False
        )
        estimates = study.to_frame().query("quantity == 'B10'")["estimate"].to_numpy()
        return np.log(estimates / study.summary().loc["B10", "true"].item()) ** 2

    equal, best = squared_errors(OVENS), squared_errors(compromise)
    assert equal.mean() - best.mean() > 3 * math.sqrt((equal.var() + best.var()) / 2000)


def test_without_a_minimum_the_middle_level_is_left_one_unit(compromise):
    best = optimize(MODEL, TRUTH, OVENS, vary=["allocation", "levels"])
    assert best.units[1] == 1
    assert variance(MODEL, TRUTH, best) < variance(MODEL, TRUTH, compromise)


def test_a_plan_that_cannot_be_bettered_comes_back(compromise):
    again = optimize(MODEL, TRUTH, compromise, vary=["allocation", "levels"], min_share=0.2)
    assert again is compromise


def test_bounds_hold_even_against_a_better_plan_outside_them(compromise):
    best = optimize(MODEL, TRUTH, compromise, vary="levels", bounds=(100.123, 200))
    assert best.stress["temp_C"][::2] == (100.123, 125)
    assert best.units == compromise.units
    capped = optimize(MODEL, TRUTH, compromise, vary="levels", bounds={"temp_C": (50, 105)})
    assert capped.stress["temp_C"][1] == 105
    steps = alt.Plan(alt.Profile([0, 270], {"s": [2, 3]}), 100)
    assert optimize(EXPONENTIAL, RATES, steps, bounds=(24, 96)).stress.start[1] == 96
    assert optimize(EXPONENTIAL, RATES, steps, bounds=(300, math.inf)).stress.start[1] == 300


def test_only_the_stresses_named_in_the_bounds_move_and_the_others_are_kept():
    model = alt.Model(MODEL.life, *MODEL.relations, alt.InversePower("volts", use=5))
    stress = {"Temp (C)": [60, 60, 125, 125], "volts": [6, 10, 6, 10], "lot": list("abab")}
    plan = alt.Plan(stress, 200, alt.TypeI(4000))
    best = optimize(
        model, TRUTH | {"exponent": 2}, plan, vary="levels", bounds={"temp_C": (50, 99)}
    )
    low = best.stress["Temp (C)"][0]
    assert 60 < low < 99
    assert best == alt.Plan(stress | {"Temp (C)": [low, low, 125, 125]}, 200, plan.censoring)


def test_a_curved_relation_frees_each_lower_level():
    model = alt.Model(alt.Exponential(), alt.InversePower("s", use=1), alt.LogLinear("s", use=1))
    truth = {"scale": 1000, "exponent": 1, "slope": -0.1}
    best = optimize(model, truth, alt.Plan({"s": [3, 7, 8]}, 100), vary="levels", bounds=(2, 8))
    middles = np.linspace(3, 6, 61)
    variances = [variance(model, truth, alt.Plan({"s": [2, s, 8]}, 100)) for s in middles]
    assert best.stress["s"] == pytest.approx((2, middles[np.argmin(variances)], 8), abs=0.05)


def test_a_minimum_share_fails_in_each_step():
    plan = alt.Plan(alt.Profile([0, 10, 20], {"s": [1.5, 2, 2.5], "rig": "A"}), 100)
    best = optimize(EXPONENTIAL, RATES, plan, min_share=0.2)
    failures = alt.evaluate_plan(EXPONENTIAL, RATES, best).failures["failures"].to_numpy()
    # A complete exponential test is a regression with a point for each failure.
    first = np.linspace(0.2, 0.6, 4001)
    shares, x = (
        np.column_stack([first, np.full_like(first, 0.2), 0.8 - first]),
        np.array([1, 1.5, 2]),
    )
    variances = shares @ x**2 / (shares @ x**2 - (shares @ x) ** 2)
    np.testing.assert_allclose(failures, 100 * shares[variances.argmin()], atol=0.05)
    assert best.stress.stress["rig"].tolist() == ["A"] * 3


@small
def test_the_best_of_several_local_optima_is_found():
    model = alt.Model(alt.Frechet(), alt.LogLinear("s", use=0))
    truth = {"scale": 1000, "slope": -1.9, "shape": 1.15}
    looks = alt.Inspections([3.75, 7.5, 11.25, 15, 18.75])
    plans = [
        alt.Plan(alt.Profile([0, t], {"s": [1, 3]}), 1000, looks) for t in np.arange(1, 15, 0.2)
    ]
    curve = np.array([variance(model, truth, plan) for plan in plans])
    assert ((curve[1:-1] < curve[:-2]) & (curve[1:-1] < curve[2:])).sum() >= 3
    assert variance(model, truth, optimize(model, truth, plans[12])) <= curve.min()


def test_mubaraks_design_is_repaired_by_an_earlier_change():
    model = alt.Model(alt.Frechet(), alt.PerLevel("step"))
    truth = {"scale[1]": 2.5, "scale[2]": 2.0, "shape": 1.5}
    plan = alt.Plan(alt.Profile([0, 10], {"step": [1, 2]}), 100, alt.TypeII(75))
    best = optimize(model, truth, plan, at={"step": 2})
    assert alt.evaluate_plan(model, truth, best).failures["p_not_reached"].max() < 0.01
    with raises(alt.ModelError, "no-use-conditions"):
        optimize(model, truth, plan)
    with raises(alt.EstimationError, "plan-cannot-estimate: 2"):
        optimize(model, truth, plan, at={"step": 2}, bounds=(9, 11))


def test_levels_times_and_allocation_vary_together():
    profiles = [alt.Profile([0, 20], {"s": [1, 3]}), alt.Profile([0], {"s": [3]})]
    plan = alt.Plan(profiles, 100, alt.TypeI(100))
    best = optimize(EXPONENTIAL, RATES, plan, vary=["allocation", "levels", "times"], min_share=0.1)
    part = optimize(EXPONENTIAL, RATES, plan, min_share=0.1)
    first, second, third = (variance(EXPONENTIAL, RATES, each) for each in (best, part, plan))
    assert first < second < third
    assert (best.units, best.stress[1]) == ((180, 20), profiles[1])


STEPPED = alt.Plan(alt.Profile([0, 900], {"temp_C": [85, 125]}), 50, alt.TypeI(1000))


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"vary": "level"}, "unknown-option: 'levels'"),
        ({"vary": []}, "unknown-option"),
        ({"vary": "times"}, "cannot-vary: 'allocation'.*'levels'"),
        ({"plan": STEPPED, "vary": "allocation"}, "cannot-vary"),
        ({"min_share": 0.34}, "infeasible-plan: 41.*3"),
        ({"min_share": 20}, "bad-argument: 0.*1"),
        ({"min_share": 0.2, "vary": "levels"}, "conflicting-arguments: vary="),
        ({"plan": STEPPED, "min_share": 0.3}, "infeasible-plan"),
        ({"bounds": (50, 100)}, "conflicting-arguments: vary="),
        ({"vary": "levels", "bounds": {"volts": (1, 2)}}, "bad-plan-bounds"),
        ({"vary": "levels", "bounds": (100, 50)}, "bad-plan-bounds"),
        ({"vary": "levels", "bounds": 100}, "bad-plan-bounds"),
        ({"vary": "levels", "bounds": (-300, 100)}, "bad-plan-bounds"),
        ({"vary": "levels", "bounds": (80, 90)}, "bad-plan-bounds: 80.*90"),
        ({"vary": "levels", "bounds": (125, 150)}, "bad-plan-bounds: 125.*150"),
        ({"plan": STEPPED, "bounds": (1000, 2000)}, "bad-plan-bounds"),
        ({"plan": STEPPED, "vary": ["levels", "times"], "bounds": (1, 2)}, "bad-plan-bounds"),
        ({"quantile": [0.1, 0.5]}, "bad-argument"),
    ],
)
def test_bad_arguments_are_named(changes, why):
    with raises(alt.ModelError, why):
        optimize(**{"model": MODEL, "truth": TRUTH, "plan": OVENS} | changes)


def test_no_allocation_saves_a_single_level():
    with raises(alt.EstimationError, "plan-cannot-estimate: 'temp_C'"):
        optimize(MODEL, TRUTH, alt.Plan({"temp_C": [125, 125]}, 40))

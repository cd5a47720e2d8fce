"""Simulated data that other tools stumble on, each checked against SciPy."""

import numpy as np
import pytest
from inference.oracle import Oracle
from inference.random_cases import case_of, random_case
from inference.verdicts import quiet_fit, verdict
from scipy import optimize
from support import raises

import bayes_alt as alt
from bayes_alt.families.regression.likelihood.objective import unit_log_likelihood
from bayes_alt.families.regression.parts import with_changes
from bayes_alt.inference.search.mle import maximize_likelihood
from bayes_alt.model.binding import bind_data

SLOPE = alt.LogLinear("s", use=0)
STRETCHED = [alt.Weibull(), alt.Frechet(), alt.Lognormal(), alt.LogLogistic()]
LEVELS = np.repeat([1.0, 2.0, 3.0], 10)
each_life = pytest.mark.parametrize("life", [*STRETCHED, alt.Exponential()], ids=repr)


def times(shape=2.0, stress=LEVELS):
    return 100 * np.exp(-stress / 2) * np.random.default_rng(1).weibull(shape, len(stress))


def stopped(life, time, end, *relations, **stresses):
    model = alt.Model(life, *(relations or [SLOPE]))
    upper = np.where(time <= end, time, np.inf)
    return case_of(model, np.minimum(time, end), upper, **(stresses or {"s": LEVELS}))


@each_life
def test_a_level_without_failures(life):
    end = np.where(LEVELS == 1, 0.9 * times()[:10].min(), np.inf)
    assert verdict(stopped(life, times(), end)) == "fitted"


@each_life
def test_a_cell_of_two_stresses_without_failures(life):
    s, v = np.repeat([1.0, 1, 2, 2], 6), np.repeat([1.0, 2, 1, 2], 6)
    time = times(stress=s + v)
    end = np.where(s + v == 2, 0.9 * time[:6].min(), np.inf)
    case = stopped(life, time, end, SLOPE, alt.InversePower("v", use=1), s=s, v=v)
    assert verdict(case) == "fitted"


@each_life
def test_five_failures_among_2000_units(life):
    lower = [410, 780, 95, 333, 620, 1000, 1000, 1000]
    count = [1] * 5 + [1000, 598, 397]
    upper = lower[:5] + [np.inf] * 3
    case = case_of(alt.Model(life, SLOPE), lower, upper, count, s=[2, 2, 3, 3, 3, 1, 2, 3])
    assert verdict(case) == "fitted"


@each_life
def test_ties(life):
    assert verdict(stopped(life, 20 * np.ceil(times() / 20), 60)) == "fitted"


@each_life
def test_most_units_censored_at_the_last_failure(life):
    stress = np.repeat([1.0, 2.0, 3.0], 100)
    time = times(stress=stress)
    end = np.repeat(np.sort(time.reshape(3, -1))[:, 1], 100)
    assert verdict(stopped(life, time, end, s=stress)) == "fitted"


@each_life
@pytest.mark.parametrize("unit", [1e-8, 1e10])
def test_tiny_and_huge_times(life, unit):
    assert verdict(stopped(life, unit * times(), unit * 50)) == "fitted"


@pytest.mark.parametrize(
    "relation",
    [alt.LogLinear("s", 19_980), alt.InversePower("s", 19_980), alt.Arrhenius("s", 19_980, "K")],
    ids=repr,
)
def test_a_stress_of_20000_give_or_take_10(relation):
    assert (
        verdict(stopped(alt.Weibull(), times(), 50, relation, s=19_980 + 10 * LEVELS)) == "fitted"
    )


@pytest.mark.parametrize("life", STRETCHED, ids=repr)
@pytest.mark.parametrize("shape", [0.1, 60])
def test_extreme_shapes(life, shape):
    time = times(shape)
    assert verdict(stopped(life, time, np.quantile(time, 0.9))) == "fitted"


@each_life
def test_intervals_that_span_decades_or_start_at_0(life):
    upper = 100 ** np.ceil(np.log10(times(0.3)) / 2).clip(0)
    lower = np.where(upper > 1, upper / 100, 0)
    assert verdict(case_of(alt.Model(life, SLOPE), lower, upper, s=LEVELS)) == "fitted"


@each_life
@pytest.mark.parametrize("width", [1e-3, 1e-4, 1e-7, 1e-13])
def test_narrow_intervals_are_exact_failures_times_their_widths(life, width):
    lower, upper = times() * (1 - width / 2), times() * (1 + width / 2)
    exact = stopped(life, times(), np.inf)
    assert verdict(exact) == "fitted"
    expected = quiet_fit(exact.model, exact.data)
    fit = quiet_fit(exact.model, case_of(exact.model, lower, upper, s=LEVELS).data)
    assert fit.loglik == pytest.approx(expected.loglik + np.log(upper - lower).sum(), abs=1e-5)
    np.testing.assert_allclose(fit.params, expected.params, rtol=1e-5)
    np.testing.assert_allclose(fit.covariance, expected.covariance, rtol=1e-3, atol=1e-6)


@each_life
def test_a_unit_censored_far_in_the_tail(life):
    lower = np.r_[times(20), 1e9]
    case = case_of(alt.Model(life, SLOPE), lower, np.r_[times(20), np.inf], s=np.r_[LEVELS, 3])
    assert verdict(case) == "fitted"


@pytest.mark.parametrize("life", [alt.Weibull(), alt.Lognormal()], ids=repr)
def test_a_start_at_which_log_survival_is_below_minus_900(life):
    lower = np.r_[times(20), 1e4]
    case = case_of(alt.Model(life, SLOPE), lower, np.r_[times(20), np.inf], s=np.r_[LEVELS, 3])
    bound = bind_data(case.model, case.data)
    start = np.array([np.log(100), -0.5, -3 * life.spread[bound.parameters.names[-1]]])
    assert unit_log_likelihood(bound, start[None]).min() < -900
    estimates = maximize_likelihood(bound, near=start)
    assert estimates.search.found[0]
    best = Oracle(case).maximum(np.random.default_rng(0))[0]
    np.testing.assert_allclose(estimates.unconstrained[0], best, atol=1e-5)


@each_life
def test_a_step_test_with_no_failure_in_its_first_step(life):
    time = np.array([112, 131, 150, 166, 178, 190, 197, 203, 207, 211, 216, 222, 231, 246.0])
    case = case_of(alt.Model(life, SLOPE), time, time)
    case.start, case.steps = (0, 100, 200), {"s": [1, 2, 3]}
    assert verdict(case) == "fitted"


def test_an_empty_first_step_can_have_a_scale_of_its_own():
    time = np.array([101, 103, 106, 109, 112, 114, 117, 119, 121, 124, 127, 131, 136, 144.0])
    case = case_of(alt.Model(alt.Weibull(), alt.PerLevel("s"), fixed={"shape": 3}), time, time)
    case.start, case.steps = (0, 100), {"s": [1, 2]}
    assert verdict(case) == "fitted"


@each_life
def test_a_unit_still_running_at_time_0_changes_nothing(life):
    plain = stopped(life, times(), np.inf)
    case = case_of(plain.model, np.r_[times(), 0], np.r_[times(), np.inf], s=np.r_[LEVELS, 7])
    assert verdict(case) == "fitted"
    fits = [quiet_fit(each.model, each.data) for each in (case, plain)]
    np.testing.assert_allclose(fits[0].params, fits[1].params, rtol=1e-9)


@pytest.mark.parametrize("seed", [153, 1378, 3338])
def test_the_highest_of_a_step_test_s_peaks_is_found(seed):
    assert verdict(random_case(seed), seed, starts=6) == "fitted"


def test_a_peak_that_a_path_to_infinity_overtops_is_refused():
    case = random_case(788)
    oracle = Oracle(case)
    best = oracle.maximum(np.random.default_rng(788))[0]
    assert best[oracle.names.index("sigma")] > 8
    with raises(alt.EstimationError, "failures-do-not-rise: sigma"):
        quiet_fit(case.model, case.data)


def test_a_weibull_fit_solves_the_textbook_equation():
    time, failed = np.minimum(times(), 50), times() < 50
    logs = np.log(time)
    shape = optimize.brentq(
        lambda k: np.average(logs, weights=time**k) - 1 / k - logs[failed].mean(), 0.1, 20
    )
    scale = ((time**shape).sum() / failed.sum()) ** (1 / shape)
    fit = alt.fit(alt.Model(alt.Weibull()), alt.LifeData({"time": time, "event": failed}))
    np.testing.assert_allclose(fit.params, [scale, shape], rtol=1e-10)


def test_a_model_with_every_parameter_fixed_has_a_likelihood():
    model = alt.Model(alt.Exponential(), SLOPE, fixed={"scale": 100, "slope": -0.5})
    scale = 100 * np.exp(-LEVELS / 2)
    fit = alt.fit(model, alt.LifeData({"time": times(), "s": LEVELS}))
    assert fit.loglik == pytest.approx(-(np.log(scale) + times() / scale).sum(), rel=1e-12)
    assert fit.params.empty


@pytest.mark.parametrize("stepped", [False, True])
@pytest.mark.parametrize("life", [alt.Weibull(), alt.MarshallOlkinLomax()], ids=repr)
@pytest.mark.parametrize("free", [None, "scale", "slope", "shape"])
def test_any_one_parameter_or_none_may_be_free(free, life, stepped):
    known = {"scale": 60, "slope": -0.5, "shape": 2, "tilt": 3}
    fixed = {name: known[name] for name in ("scale", "slope", *life.shapes) if name != free}
    case = case_of(alt.Model(life, SLOPE, fixed=fixed), times(), times(), s=LEVELS)
    if stepped:
        case.start, case.steps = (0, 20, 40), {"s": [1, 2, 3]}
        del case.table["s"]
    assert verdict(case) == "fitted"


def test_a_fixed_scale_does_not_hide_a_step_test_s_higher_peak():
    profile = alt.Profile([0, 1, 2], {"level": [1, 2, 3]})
    data = alt.LifeData(
        {"time": [1.57, 1.9, 2.05, 2.07, 2.46, 2.51, 2.55, 2.72, 2.77]}, profile=profile
    )
    model = alt.Model(alt.Weibull(), alt.GeometricProcess("level"), fixed={"scale": 0.25})
    ratios = np.geomspace(0.05, 5, 25)
    held = (with_changes(model, fixed={"scale": 0.25, "ratio": ratio}) for ratio in ratios)
    assert quiet_fit(model, data).loglik >= max(quiet_fit(each, data).loglik for each in held)

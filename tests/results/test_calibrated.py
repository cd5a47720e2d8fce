"""Calibrated limits, where exact ones are known; and the plan that is read from the data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayes_alt as alt
from bayes_alt.model.binding import bind_data
from bayes_alt.plans.replication import ObservedPlan
from bayes_alt.plans.simulation import Simulator

pytestmark = pytest.mark.ignore_codes("few-failures")
MODEL = alt.Model(alt.Weibull(), alt.GeometricProcess("level"))
TRUTH = {"scale": 100, "ratio": 2, "shape": 2}
# Three Monte Carlo errors of a 2.5% tail from 1,999 simulated tests.
ERROR = 3 * np.sqrt(0.025 * 0.975 / 1999)


def limits(table):
    return table[["lower", "upper"]].to_numpy(float)


def test_a_small_lognormal_sample_gets_students_limits():
    x = np.random.default_rng(1).normal(size=5)
    fit = alt.fit(alt.Model(alt.Lognormal()), alt.LifeData({"time": np.exp(x)}))
    scale, sigma = limits(fit.summary(interval="calibrated"))
    b10 = limits(fit.quantile(0.1, interval="calibrated"))[0]
    tails = [
        stats.t(4).cdf((np.log(scale) - x.mean()) / stats.sem(x)),
        stats.chi2(4).sf(5 * x.var() / sigma**2),
        stats.nct(4, stats.norm.isf(0.1) * 5**0.5).sf((x.mean() - np.log(b10)) / stats.sem(x)),
    ]
    assert_allclose(tails, [[0.025, 0.975]] * 3, atol=ERROR)


@pytest.mark.parametrize("ci_prob", [0.4, 0.6, 0.975])
def test_three_exponential_failures_get_the_chi_square_limit(ci_prob):
    rows = {"time": [3, 7, 12, 12], "event": [1, 1, 1, 0], "count": [1, 1, 1, 9]}
    fit = alt.fit(alt.Model(alt.Exponential()), alt.LifeData(rows, stopped="failure"))
    table = fit.mean_life(interval="calibrated", side="lower", ci_prob=ci_prob)
    error = 3 * np.sqrt(ci_prob * (1 - ci_prob) / 1999)
    assert stats.chi2(6).cdf(2 * 130 / table["lower"].item()) == pytest.approx(ci_prob, abs=error)
    assert "type II" in table.attrs["assumed"]


def test_a_bare_count_errs_on_the_safe_side():
    data = alt.LifeData({"lower": [0, 10], "upper": [10, np.inf], "count": [4, 26]})
    fit = alt.fit(alt.Model(alt.Exponential()), data)
    low, high = limits(fit.reliability(10, interval="calibrated"))[0]
    assert stats.binom(30, 1 - low).cdf(4) == pytest.approx(0.025, abs=ERROR)
    assert stats.binom(30, 1 - high).sf(3) < 0.025 + ERROR


def test_questions_agree_with_each_other_and_repeat(motorette_mle):
    for at in (None, alt.Profile([0, 15_000], {"temp_C": [130, 150]})):
        lower = motorette_mle.quantile(0.1, at, interval="calibrated", side="lower")["lower"].item()
        table = motorette_mle.reliability(lower, at, interval="calibrated", side="lower")
        assert table["lower"].item() == pytest.approx(0.9, abs=0.004)
    again = motorette_mle.reliability(lower, at, interval="calibrated", side="lower")
    pd.testing.assert_frame_equal(table, again)


@pytest.mark.parametrize(
    "censoring",
    [
        None,
        alt.TypeI(30),
        alt.TypeII(8),
        alt.Progressive([5, 0, 12]),
        alt.Inspections([12, 20, 30]),
    ],
    ids=repr,
)
def test_the_observed_plan_draws_as_the_real_one_does(censoring):
    plan = alt.Plan({"level": [1, 2, 3]}, 20, censoring)
    bound = bind_data(MODEL, alt.simulate(MODEL, TRUTH, plan, random_seed=0))
    truth = bound.parameters.unconstrained(TRUTH)
    ours = ObservedPlan(bound).draw(truth[None], 4000, 0)
    real = Simulator(MODEL, plan).draw(truth, 4000, np.random.default_rng(1))
    assert (ours.by_history(ours.count) == 20).all()
    for measure in (lambda rows: rows.has_failed, lambda rows: rows.lower):
        found, expected = (rows.by_history(rows.count * measure(rows)) for rows in (ours, real))
        error = np.sqrt((found.var(axis=0) + expected.var(axis=0)) / 4000)
        assert (np.abs(found.mean(axis=0) - expected.mean(axis=0)) <= 4 * error + 0.01).all()


def test_units_are_shared_among_several_stopping_times():
    table = {"time": [1, 5, 7, 9], "event": [1, 0, 1, 0], "count": [4, 8, 2, 6]}
    plan = ObservedPlan(bind_data(alt.Model(alt.Weibull()), alt.LifeData(table)))
    assert (plan.stop.tolist(), plan.units.tolist()) == ([5, 9], [10, 10])


@pytest.mark.slow
def test_a_study_covers_where_the_profile_does_not():
    plan = alt.Plan({"level": [1, 3]}, 4, alt.TypeII(2))
    options = {"quantiles": 0.1, "parameters": False, "ci_prob": 0.8, "draws": 99, "random_seed": 0}
    study = alt.study(
        MODEL, TRUTH, plan, replications=150, intervals=["profile", "calibrated"], **options
    )
    coverage = study.summary().loc["B10", "coverage"]
    assert coverage["profile"] < 0.7 < coverage["calibrated"] < 0.9


@pytest.mark.ignore_codes("few-failures")
def test_a_limit_at_50_percent_is_calibrated_too():
    times = np.array([310, 480, 520, 700, 910, 1150, 1600, 2300])
    fit, logs = alt.fit(alt.Model(alt.Lognormal()), alt.LifeData({"time": times})), np.log(times)
    factor = stats.nct.median(7, -stats.norm.ppf(0.1) * np.sqrt(8)) / np.sqrt(8)
    found = fit.quantile(0.1, interval="calibrated", side="lower", ci_prob=0.5)["lower"].item()
    assert found == pytest.approx(np.exp(logs.mean() - factor * logs.std(ddof=1)), rel=0.02)

"""The check of the life distribution."""

import warnings

import numpy as np
import pytest
from benchmarks.misfits import DESIGNS, HEAT, LIVES, WORDS, simulated
from scipy import integrate, stats

import bayes_alt as alt
from bayes_alt.results.checks.fit_of_distribution import Hazards

WEIBULL = alt.Model(alt.Weibull())


def verdict(name, design, seed):
    units, end = DESIGNS[design]
    table = simulated(LIVES[name], units, end, np.random.default_rng(seed))
    model = alt.Model(alt.Weibull(), HEAT) if len(units) > 1 else WEIBULL
    return alt.fit(model, table).check().loc["life distribution"]


@pytest.mark.parametrize("size", [1, 1000])
def test_failures_that_level_off(size):
    times = [0, 3, 6, 12, 24, 48, 96, 168, np.inf]
    count = size * np.diff([0, 38, 64, 93, 138, 176, 195, 202, 20_000])
    fit = alt.fit(WEIBULL, {"lower": times[:-1], "upper": times[1:], "count": count})
    row = fit.check().loc["life distribution"]
    assert row["verdict"] == "caution"
    assert "level off" in row["detail"]


@pytest.mark.parametrize(
    ("words", "name"), [(w, name) for w, name in WORDS.items() if w != "too early"]
)
def test_each_misfit_is_named(words, name):
    assert words in verdict(name, "200 units, 8 readouts", 0)["detail"]


def test_a_true_model_gives_even_p_values():
    p = [verdict("Weibull", "100 units, type I", seed)["p_value"] for seed in range(60)]
    assert stats.kstest(p, "uniform").pvalue > 0.01


def test_two_readouts_leave_nothing_to_test():
    table = {"lower": [0, 100, 500], "upper": [100, 500, None], "count": [10, 30, 60]}
    assert alt.fit(WEIBULL, table).check().loc["life distribution", "verdict"] == "not tested"


def test_the_counts_of_an_interval_are_its_conditional_means():
    hazards = Hazards(*(np.array([[value]]) for value in (0.1, 0.4, 1.5, 1.0)))
    life = stats.truncexpon(1.1, loc=0.4)
    edges = np.array([0.05, 0.3, 0.9, 2.0])
    observed, expected = hazards.up_to(edges)
    assert observed[0] == pytest.approx(life.cdf(edges))
    met = [integrate.quad(life.sf, 0.1, max(edge, 0.1), points=[0.4, 1.5])[0] for edge in edges]
    assert expected[0] == pytest.approx(met)


@pytest.mark.parametrize("seed", range(4))
def test_a_few_weak_units_are_not_called_a_late_start(seed):
    rng = np.random.default_rng(seed)
    time = 1000 * rng.weibull(3, 2000) * np.where(rng.random(2000) < 0.02, 1e-3, 1.0)
    assert (
        "too early" in alt.fit(WEIBULL, {"time": time}).check().loc["life distribution", "detail"]
    )


def test_rounded_times_are_not_blamed_on_the_distribution():
    time = 500 * np.ceil(2 * np.random.default_rng(0).weibull(1.5, 400))
    with warnings.catch_warnings(action="ignore", category=alt.AltWarning):
        fit = alt.fit(WEIBULL, {"time": time})
    assert "lower and upper bound" in fit.check().loc["life distribution", "detail"]

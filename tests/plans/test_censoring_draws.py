"""Each scheme's draws against their exact distribution, which SciPy supplies."""

import numpy as np
import pytest
from scipy import stats
from support import SCIPY

import bayes_alt as alt
from bayes_alt.plans.simulation import Simulator

TESTS = 20_000
# About a hundred checks run here, so a right sampler fails one of them once in a thousand seeds.
LEVEL = 1e-5
WEIBULL = alt.Model(alt.Weibull(), alt.GeometricProcess("level"))
TRUTH = {"scale": 3.0, "shape": 2.5, "ratio": 1.5}
LEVELS = {"level": [1, 2]}
LIVES = [stats.weibull_min(2.5, scale=3 / 1.5), stats.weibull_min(2.5, scale=3 / 1.5**2)]


def draw(plan, model=WEIBULL, truth=TRUTH):
    """Return the record of each condition in a batch of tests."""
    simulator = Simulator(model, plan)
    drawn = simulator.draw(
        simulator.design.parameters.unconstrained(truth), TESTS, np.random.default_rng(1)
    )
    conditions = [drawn.rows(drawn.history == i) for i in range(len(plan.units))]
    for rows, units in zip(conditions, plan.units, strict=True):
        assert (rows.count.sum(axis=1) == units).all()
    return conditions


def failures(rows):
    return (rows.count * rows.has_failed).sum(axis=1).astype(int)


def assert_follows(sample, cdf):
    assert stats.kstest(np.ravel(sample), cdf).pvalue > LEVEL


def assert_counts_follow(sample, probabilities):
    observed = np.bincount(sample, minlength=len(probabilities))
    expected = np.asarray(probabilities) * len(sample)
    rare = expected < 10
    if rare.any():
        observed, expected = (np.append(a[~rare], a[rare].sum()) for a in (observed, expected))
    assert stats.chisquare(observed, expected).pvalue > LEVEL


@pytest.mark.parametrize("life", SCIPY, ids=repr)
def test_complete_data_follow_the_life_distribution_at_each_stress(life):
    shapes = dict(zip(life.shapes, [0.9, 0.7], strict=False))
    model = alt.Model(life, alt.Arrhenius("temp_C", use=40, unit="C"))
    truth = {"scale": 1e5, "activation_energy": 0.7, **shapes}
    drawn = draw(alt.Plan({"temp_C": [85, 125]}, units=[3, 2]), model, truth)
    for rows, kelvin in zip(drawn, [358.15, 398.15], strict=True):
        scale = 1e5 * np.exp(0.7 / 8.617333262e-5 * (1 / kelvin - 1 / 313.15))
        assert (rows.lower == rows.upper).all()
        assert_follows(rows.lower, SCIPY[life](*shapes.values(), scale=scale).cdf)


def test_type_one_has_binomial_failures_from_the_truncated_distribution():
    stops = [1.8, 1.0]
    drawn = draw(alt.Plan(LEVELS, 12, alt.TypeI(stops)))
    for rows, life, stop in zip(drawn, LIVES, stops, strict=True):
        share = life.cdf(stop)
        assert_counts_follow(failures(rows), stats.binom.pmf(np.arange(13), 12, share))
        assert_follows(life.cdf(rows.lower[rows.has_failed]) / share, "uniform")
        assert (rows.lower[~rows.has_failed] == stop).all()


def test_type_two_failures_are_the_first_order_statistics():
    drawn = draw(alt.Plan(LEVELS, [10, 7], alt.TypeII([4, 6])))
    for rows, life, units, last in zip(drawn, LIVES, [10, 7], [4, 6], strict=True):
        assert (failures(rows) == last).all()
        for rank in range(1, last + 1):
            assert_follows(
                life.cdf(rows.lower[:, rank - 1]), stats.beta(rank, units + 1 - rank).cdf
            )
        assert (rows.lower[:, -1] == rows.lower[:, -2]).all()


def test_hybrid_stops_at_whichever_comes_first():
    drawn = draw(alt.Plan(LEVELS, 10, alt.Hybrid(time=[1.8, 1.2], failures=5)))
    for rows, life, stop in zip(drawn, LIVES, [1.8, 1.2], strict=True):
        due = stats.binom(10, life.cdf(stop))
        assert_counts_follow(failures(rows), [*due.pmf(np.arange(5)), due.sf(4)])
        early, end = failures(rows) == 5, rows.lower[:, -1]
        assert (end[~early] == stop).all()
        assert_follows(stats.beta(5, 6).cdf(life.cdf(end[early])) / due.sf(4), "uniform")
        assert (rows.lower <= end[:, None]).all()


def test_progressive_spacings_of_exponential_lives_are_independent_exponentials():
    removals = [3, 0, 0, 5, 2]
    plan = alt.Plan({}, 15, alt.Progressive(removals))
    (rows,) = draw(plan, alt.Model(alt.Exponential()), {"scale": 40})
    times = rows.lower[:, :5]
    spacings = np.diff(times, prepend=0) * [15, 11, 10, 9, 3]
    for column in spacings.T:
        assert_follows(column, stats.expon(scale=40).cdf)
    assert np.abs(np.corrcoef(spacings.T) - np.eye(5)).max() < 4.5 / np.sqrt(TESTS)
    assert (rows.lower[:, 5:] == times[:, [0, 3, 4]]).all()
    assert (rows.count[:, 5:] == [3, 5, 2]).all()
    assert not rows.has_failed[:, 5:].any()


def test_progressive_draws_match_a_test_run_unit_by_unit():
    removals = [[2, 0, 3], [0, 4, 0, 0]]
    drawn = draw(alt.Plan(LEVELS, 8, alt.Progressive(removals)))
    rng = np.random.default_rng(2)
    for rows, life, scheme in zip(drawn, LIVES, removals, strict=True):
        running = life.rvs((TESTS, 8), random_state=rng)
        for index, removed in enumerate(scheme):
            running = np.sort(running, axis=1)
            assert stats.ks_2samp(running[:, 0], rows.lower[:, index]).pvalue > LEVEL
            running = rng.permuted(running[:, 1:], axis=1)[:, removed:]


def test_inspection_counts_are_multinomial():
    times = [[1, 1.5, 2.5], [0.8, 1.6]]
    drawn = draw(alt.Plan(LEVELS, 9, alt.Inspections(times)))
    for rows, life, visits in zip(drawn, LIVES, times, strict=True):
        assert (rows.lower == [0, *visits]).all()
        assert (rows.upper == [*visits, np.inf]).all()
        shares = np.diff(life.cdf([0, *visits, np.inf]))
        for counts, share in zip(rows.count.T.astype(int), shares, strict=True):
            assert_counts_follow(counts, stats.binom.pmf(np.arange(10), 9, share))


STEPS = alt.Profile([0, 2, 5], {"step": [1, 2, 3]})
STEP_MODEL = alt.Model(alt.Frechet(), alt.PerLevel("step"))
STEP_TRUTH = {"scale[1]": 2.5, "scale[2]": 2.0, "scale[3]": 0.5, "shape": 1.5}


def step_cdf(time):
    time = np.asarray(time, dtype=float)
    exposure = time.clip(0, 2) / 2.5 + (time - 2).clip(0, 3) / 2.0 + (time - 5).clip(0) / 0.5
    return stats.invweibull.cdf(exposure, 1.5)


def test_step_stress_lives_follow_cumulative_exposure():
    (rows,) = draw(alt.Plan(STEPS, 3), STEP_MODEL, STEP_TRUTH)
    assert_follows(rows.lower, step_cdf)


def test_type_two_stops_a_whole_step_test():
    (rows,) = draw(alt.Plan(STEPS, 10, alt.TypeII(7)), STEP_MODEL, STEP_TRUTH)
    assert (failures(rows) == 7).all()
    assert_follows(step_cdf(rows.lower.max(axis=1)), stats.beta(7, 4).cdf)


@pytest.mark.parametrize(
    "scheme", [alt.TypeI(5.5), alt.Hybrid(5.5, 10), alt.Inspections([1, 3, 5.5])], ids=repr
)
def test_a_step_test_stopped_by_the_clock_has_binomial_failures(scheme):
    (rows,) = draw(alt.Plan(STEPS, 10, scheme), STEP_MODEL, STEP_TRUTH)
    assert_counts_follow(failures(rows), stats.binom.pmf(np.arange(11), 10, step_cdf(5.5)))


def test_each_test_of_a_batch_may_have_its_own_truth():
    simulator = Simulator(alt.Model(alt.Weibull()), alt.Plan({}, 1, alt.TypeII(1)))
    rng = np.random.default_rng(1)
    working = rng.normal(size=(TESTS, 2)) * [3, 0.5]
    times = simulator.draw(working, TESTS, rng).lower[:, 0]
    scale, shape = np.exp(working.T)
    assert_follows(stats.weibull_min.cdf(times, shape, scale=scale), "uniform")

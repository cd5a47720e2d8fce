import numpy as np
from drawn import kaplan_meier
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from support import warns

from bayes_alt.reporting import nonparametric
from bayes_alt.reporting.nonparametric import estimate

INF = np.inf
LOWER = np.array([0, 0, 2, 3, 5, 6, 4, 8, 9, 7, 11, 12.0])
UPPER = np.array([3, 6, 5, 3, 9, INF, 10, 8, 14, INF, 13, INF])
COUNT = np.array([2, 1, 3, 1, 2, 2, 1, 1, 3, 1, 1, 4.0])


def test_counts_and_ties_give_scipys_kaplan_meier_of_the_repeated_rows():
    rng = np.random.default_rng(1)
    time, event = rng.integers(1, 15, 60).astype(float), rng.integers(0, 2, 60)
    count = rng.integers(0, 5, 60)
    jumps = estimate(time, np.where(event, time, INF), count.astype(float))
    assert_array_equal(jumps.upper, np.unique(time[event * count > 0]))
    expected = kaplan_meier(time.repeat(count), event.repeat(count)).evaluate(jumps.upper)
    assert_allclose(jumps.failed, expected, rtol=1e-12)


def test_turnbull_matches_survfit():
    # R survival 3.5-3: survfit(Surv(l, r, type = "interval2") ~ 1, weights = w), at 3, 8 and 12.5.
    # Its EM search stops early: it leaves 2.6e-4 of probability where there should be none.
    jumps = estimate(LOWER, UPPER, COUNT)
    assert_array_equal([jumps.lower, jumps.upper], [[3, 8, 12], [3, 8, 13]])
    assert_allclose(jumps.failed, [0.318015, 0.545420, 1.0], atol=2.6e-4)


def test_turnbull_matches_a_direct_search_of_the_likelihood():
    rng = np.random.default_rng(2)
    lower = rng.integers(0, 10, 40).astype(float)
    upper = np.where(rng.random(40) < 0.2, INF, lower + rng.integers(1, 4, 40))
    count, ages = rng.integers(1, 4, 40).astype(float), np.arange(1.0, 14)
    inside = (lower[:, None] < ages) & (ages <= upper[:, None])
    best = optimize.minimize(
        lambda mass: -count @ np.log(inside @ mass) / count.sum(),
        np.full(13, 1 / 13),
        method="SLSQP",
        bounds=[(1e-12, 1)] * 13,
        constraints={"type": "eq", "fun": lambda mass: mass.sum() - 1},
        tol=1e-13,
    )
    jumps = estimate(lower, upper, count)
    assert len(jumps.upper) > 4
    assert_allclose(jumps.failed, best.x.cumsum()[jumps.upper.astype(int) - 1], atol=1e-5)


def test_one_inspection_of_each_unit_gives_the_isotonic_regression():
    rng = np.random.default_rng(3)
    seen = np.sort(rng.uniform(0, 2, 20_000))
    failed = rng.weibull(2, len(seen)) < seen
    jumps = estimate(np.where(failed, 0, seen), np.where(failed, seen, INF), np.ones(len(seen)))
    found = np.append(0, jumps.failed)[np.searchsorted(jumps.upper, seen, side="right")]
    assert_allclose(found, optimize.isotonic_regression(failed.astype(float)).x, atol=1e-5)


def test_shared_inspections_are_plotted_at_their_ends_but_never_at_one():
    lower, upper = np.array([0, 10, 20.0]), np.array([10, 20, 30.0])
    positions = estimate(lower, upper, np.array([1, 3, 6.0])).positions()
    assert_allclose(positions, [[10, 20], [0.1, 0.4]])


def test_a_search_that_has_not_settled_says_so(monkeypatch):
    monkeypatch.setattr(nonparametric, "MAX_STEPS", 1)
    with warns("turnbull-not-settled"):
        estimate(LOWER, UPPER, COUNT)

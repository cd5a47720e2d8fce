"""The search gives one answer, whatever the backend, the batch, the blocks or the thread."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from inference.oracle import Oracle
from inference.random_cases import random_case
from support import raises

import bayes_alt as alt
from bayes_alt.backend.cache import pt
from bayes_alt.backend.compiling import Elementwise, fixed_backend
from bayes_alt.families.regression.likelihood import kernels, objective
from bayes_alt.inference.search.mle import maximize_likelihood
from bayes_alt.model.binding import bind_data

each_structure = pytest.mark.parametrize(
    ("censoring", "stepped"), [("random", False), ("mixed", False), ("time", True), ("mixed", True)]
)


def example(censoring, stepped, life=None):
    """Return a test with two stresses and plenty of failures."""
    cases = (
        random_case(k, life or alt.Weibull(), "two stresses", censoring, stepped)
        for k in range(300)
    )
    case = next(case for case in cases if case.data.failures > 30 and not case.model.fixed)
    return case, bind_data(case.model, case.data)


@each_structure
def test_value_gradient_and_hessian_are_scipy_s_away_from_the_peak(censoring, stepped):
    case, bound = example(censoring, stepped)
    oracle, estimates = Oracle(case), maximize_likelihood(bound)
    point = estimates.search.point + 0.1
    value, gradient, hessian = objective.LogLikelihood(bound)(point, np.arange(1))
    vector, axes = bound.unconstrained(point[0]), bound.matrix.T
    assert value[0] == pytest.approx(oracle(vector)[0], abs=1e-8)
    slope = (oracle(vector + 1e-5 * axes) - oracle(vector - 1e-5 * axes)) / 2e-5
    np.testing.assert_allclose(gradient[0], slope, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(-hessian[0], oracle.information(vector, axes, 1e-3), 1e-3, 1e-3)


def test_steps_whose_scales_are_worlds_apart_have_the_exact_likelihood():
    case = random_case(1, alt.Lognormal(), "geometric", "random", stepped=True)
    case.model = alt.Model(case.model.life, *case.model.relations)
    bound = bind_data(case.model, case.data)
    unconstrained = np.array([[0.0, -300, 6], [0.0, 300, 6]])
    value = objective.LogLikelihood(bound)(bound.centred(unconstrained), np.zeros(2, dtype=int))[0]
    pointwise = objective.unit_log_likelihood(bound, unconstrained) @ bound.observations.weight[0]
    np.testing.assert_allclose([value, pointwise], [Oracle(case)(unconstrained)] * 2, rtol=1e-10)


@each_structure
def test_blocks_of_rows_change_nothing(censoring, stepped, monkeypatch):
    _, bound = example(censoring, stepped)
    whole = maximize_likelihood(bound)
    pointwise = objective.unit_log_likelihood(bound, whole.unconstrained + np.c_[[0.0, 0.1]])
    monkeypatch.setattr(objective, "BLOCK", 13)
    np.testing.assert_allclose(
        maximize_likelihood(bound).unconstrained, whole.unconstrained, rtol=1e-9
    )
    again = objective.unit_log_likelihood(bound, whole.unconstrained + np.c_[[0.0, 0.1]])
    np.testing.assert_allclose(again, pointwise, rtol=1e-12)


@each_structure
def test_a_batch_gives_each_test_its_own_fit(censoring, stepped, monkeypatch):
    monkeypatch.setattr(objective, "BLOCK", 300)
    _, bound = example(censoring, stepped)
    rows, rng = bound.observations, np.random.default_rng(0)
    stretch = rng.uniform(0.9, 1.1, (7, 1))
    units = rng.integers(0, 4, (7, len(rows.history))).astype(float)
    units[3] *= ~rows.has_failed[0]
    batch = replace(rows, lower=rows.lower * stretch, upper=rows.upper * stretch, count=units)
    together = maximize_likelihood(bound.design.bind(batch))
    assert together.search.found.tolist() == [True] * 3 + [False] + [True] * 3
    for test in together.search.found.nonzero()[0]:
        alone = maximize_likelihood(bound.design.bind(batch.take([test])))
        np.testing.assert_allclose(together.unconstrained[test], alone.unconstrained[0], rtol=1e-8)
        roots = together.cov_factor[test], alone.cov_factor[0]
        np.testing.assert_allclose(*(root @ root.T for root in roots), rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize(
    ("life", "censoring", "stepped"),
    [(alt.Lognormal(), "random", False), (alt.Weibull(), "mixed", True)],
    ids=str,
)
def test_machine_code_agrees_with_numpy(life, censoring, stepped):
    _, bound = example(censoring, stepped, life)
    with fixed_backend(native=False):
        plain = maximize_likelihood(bound)
    with fixed_backend(native=True):
        native = maximize_likelihood(bound)
    assert kernels.derivatives(bound.structure)._native is not None
    assert native.search.found[0]
    np.testing.assert_allclose(native.unconstrained, plain.unconstrained, rtol=1e-10)
    np.testing.assert_allclose(native.search.curvature, plain.search.curvature, rtol=1e-8)


def test_a_function_becomes_machine_code_only_after_its_patience():
    function = Elementwise(lambda x, k: [pt.exp(k) * x, k, pt.constant(2.0)], 2, 3, columns=[1])
    x, k = np.arange(4.0)[None], np.array([[0.0], [1.0]])
    compiled = []
    for _ in range(4):
        out = function((2, 4), x, k)
        np.testing.assert_allclose(out, np.broadcast_arrays(np.exp(k) * x, k, 2.0), rtol=1e-15)
        compiled.append(function._native is not None)
    assert compiled == [False, False, False, True]


@pytest.mark.parametrize("identity", [lambda x: x, lambda x: pt.arcsinh(pt.sinh(x))])
def test_threads_share_a_kernel_while_it_is_built_and_promoted(identity, monkeypatch):
    class Fresh(alt.Weibull):
        def standardize(self, log_u, shape):
            return identity(log_u) * shape

    def answer(life, data):
        return alt.fit(alt.Model(life, alt.GeometricProcess("s")), data).params

    monkeypatch.setattr(kernels, "JIT_AFTER_CALLS", 40)
    rng, stress = np.random.default_rng(0), np.repeat([1, 2, 3], 700)
    tests = [
        alt.LifeData({"time": rng.weibull(k, 2100) / stress, "s": stress}) for k in range(1, 25)
    ]
    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(answer, [Fresh()] * len(tests), tests))
    np.testing.assert_allclose(found, [answer(alt.Weibull(), data) for data in tests], rtol=1e-9)


def test_a_million_rows_have_the_closed_form_fit():
    rng, stress = np.random.default_rng(0), np.arange(1_000_000) % 2
    time = rng.exponential(100 / 3.0**stress)
    model = alt.Model(alt.Exponential(), alt.AccelerationFactor("s"))
    fit = alt.fit(model, alt.LifeData({"time": time, "s": stress}))
    means = time[::2].mean(), time[1::2].mean()
    np.testing.assert_allclose(fit.params, [means[0], means[0] / means[1]], rtol=1e-10)


def test_the_longest_profile_fits_and_one_more_step_is_refused():
    # With one stress in every step, the test is one at constant stress.
    time = 500 * np.random.default_rng(0).weibull(2, 60)
    profile = alt.Profile(np.arange(1000.0), {"s": np.ones(1000)})
    model = alt.Model(alt.Weibull(), alt.GeometricProcess("s"), fixed={"ratio": 2})
    fit = alt.fit(model, alt.LifeData({"time": time}, profile=profile))
    expected = alt.fit(model, alt.LifeData({"time": time, "s": 1}))
    np.testing.assert_allclose(fit.params, expected.params, rtol=1e-9)
    with raises(alt.DataError, "too-large: 1,001.*1,000"):
        alt.LifeData({"time": time}, profile=alt.Profile(np.arange(1001.0), {"s": np.ones(1001)}))


@pytest.mark.parametrize("stepped", [False, True])
def test_the_most_levels_have_the_closed_form_fit(stepped):
    level = np.repeat(np.arange(200.0), 6)
    time = level + np.random.default_rng(0).uniform(0, 1, len(level))
    data, total = alt.LifeData({"time": time, "s": level}), time.reshape(200, -1).sum(axis=1)
    if stepped:
        data = alt.LifeData({"time": time}, profile=alt.Profile(level[::6], {"s": level[::6]}))
        total = (time[:, None] - level[::6]).clip(0, 1).sum(axis=0)
    fit = alt.fit(alt.Model(alt.Exponential(), alt.PerLevel("s")), data)
    np.testing.assert_allclose(fit.params, total / 6, rtol=1e-9)


def test_one_more_level_is_refused():
    data = alt.LifeData({"time": np.ones(201), "s": np.arange(201)})
    with raises(alt.ModelError, "too-large: 200"):
        alt.fit(alt.Model(alt.Exponential(), alt.PerLevel("s")), data)

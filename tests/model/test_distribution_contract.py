"""What every life distribution must satisfy, a user's own included."""

from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats
from support import SCIPY

import bayes_alt as alt
from bayes_alt.families.regression.likelihood import kernels
from bayes_alt.families.regression.row_likelihood import Structure
from bayes_alt.model.life.distributions import DISTRIBUTIONS
from bayes_alt.model.life.functions import functions_of


class BirnbaumSaunders(alt.LifeDistribution):
    """A user's distribution. It leaves `log_slope` to PyTensor, which must also run it."""

    law = "normal"
    shapes: ClassVar = {"alpha": 0.7}

    def standardize(self, log_u, alpha):
        return 2 * pt.sinh(log_u / 2) / alpha

    def unstandardize(self, w, alpha):
        return 2 * pt.arcsinh(w * alpha / 2)


class Gompertz(alt.LifeDistribution):
    """A user's distribution of plain operations, which runs as the built-in ones do."""

    law = "smallest extreme value"
    shapes: ClassVar = {"level": 0.5}

    def standardize(self, log_u, level):
        u = pt.exp(log_u)
        return pt.log(level) + u + pt.log(-pt.expm1(-u))

    def unstandardize(self, w, level):
        return pt.log(pt.log1p(pt.exp(w) / level))


OWN = {BirnbaumSaunders(): stats.fatiguelife, Gompertz(): stats.gompertz}
each_life = pytest.mark.parametrize("life", SCIPY | OWN, ids=repr)
PROBABILITIES = np.array([1e-12, 1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])
KINDS = ("failed", "running", "left", "bounded")


def examples(life):
    """Yield shapes, the same distribution in SciPy, and times from both its tails."""
    for shapes in ([0.6, 0.2], [3.0, 7.0]):
        shapes = shapes[: len(life.shapes)]
        reference = (SCIPY | OWN)[life](*shapes)
        yield shapes, reference, reference.ppf(PROBABILITIES)


def kernel(life, kind, log_time, local, log_ratio=0.3):
    """Return the value, gradient and Hessian's triangle for rows of one kind."""
    structure = Structure(life, stepped=False, intervals=kind in ("left", "bounded"))
    rows = {name: float(name == kind) for name in KINDS}
    rows |= {"log_time": log_time, "log_ratio": log_ratio * (kind == "bounded")}
    arrays = (*local, *(rows[name] for name in structure.constants), 1.0)
    return kernels.derivatives(structure)((1, len(log_time)), *map(np.atleast_2d, arrays))[:, 0]


def test_the_contract_covers_every_distribution():
    assert {type(life) for life in SCIPY} == set(DISTRIBUTIONS.values())


@each_life
def test_each_kind_of_row_has_scipy_s_likelihood(life):
    for shapes, reference, time in examples(life):
        later = time * np.exp(0.3)
        early = reference.cdf(later) - reference.cdf(time)
        late = reference.sf(time) - reference.sf(later)
        expected = {
            "failed": reference.logpdf(time),
            "running": np.log(reference.sf(time)),
            "left": np.log(reference.cdf(time)),
            "bounded": np.log(np.where(PROBABILITIES < 0.5, early, late)),
        }
        for kind in KINDS:
            value = kernel(life, kind, np.log(time), [0.0, *np.log(shapes)])[0]
            np.testing.assert_allclose(value, expected[kind], rtol=1e-8, atol=1e-12, err_msg=kind)


@each_life
def test_the_curves_are_scipy_s(life):
    functions = functions_of(life)
    for shapes, reference, time in examples(life):
        w = functions.of_probability(PROBABILITIES)
        np.testing.assert_allclose(np.exp(functions.unstandardize(w, *shapes)), time, rtol=1e-8)
        np.testing.assert_allclose(functions.standardize(np.log(time), *shapes), w, atol=1e-8)
        np.testing.assert_allclose(functions.log_sf(w), np.log1p(-PROBABILITIES), rtol=1e-10)
        hazard = np.exp(functions.log_hazard(w) + functions.log_slope(np.log(time), *shapes)) / time
        np.testing.assert_allclose(hazard, reference.pdf(time) / reference.sf(time), rtol=1e-7)


@each_life
@pytest.mark.parametrize("kind", KINDS)
def test_derivatives_match_differences(life, kind):
    for shapes, _, time in examples(life):
        local = np.array([0.0, *np.log(shapes)])
        size = len(local)
        outputs = kernel(life, kind, np.log(time), local)
        hessian = dict(
            zip(zip(*np.triu_indices(size), strict=True), outputs[1 + size :], strict=True)
        )
        for i, step in enumerate(1e-5 * np.eye(size)):
            up, down = (kernel(life, kind, np.log(time), local + s) for s in (step, -step))
            expected = [outputs[1 + i], *(hessian[min(i, j), max(i, j)] for j in range(size))]
            np.testing.assert_allclose((up - down)[: 1 + size] / 2e-5, expected, 1e-5, 1e-6)


@pytest.mark.parametrize("life", SCIPY, ids=repr)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("log_shape", [-3.0, 0.0, 4.0])
def test_far_tails_are_finite_and_point_back(life, kind, log_shape):
    log_time = np.array([-1e4, -800, -100, -37, 37, 100, 800, 1e4])
    for log_ratio in (1e-14, 0.3, 20.0):
        outputs = kernel(life, kind, log_time, [0.0, *[log_shape] * len(life.shapes)], log_ratio)
        assert np.isfinite(outputs).all()
        # An unlikely row must pull the scale towards its own time.
        if kind != "running":
            assert outputs[1, 0] < 0
        if kind != "left":
            assert outputs[1, -1] > 0


@pytest.mark.parametrize(
    ("name", "w", "expected"),
    [
        ("normal", [19.9, 20.1, 50, 1e4], stats.norm.logsf),
        ("logistic", [40, 1e4], stats.logistic.logsf),
        ("smallest extreme value", [7, 150], stats.gumbel_l.logsf),
        ("largest extreme value", [36, 38, 700], stats.gumbel_r.logsf),
    ],
)
def test_log_survival_is_exact_far_in_the_tail(name, w, expected):
    life = next(life for life in SCIPY if life.law == name)
    functions = functions_of(life)
    np.testing.assert_allclose(functions.log_sf(np.array(w)), expected(w), rtol=1e-12)
    np.testing.assert_allclose(functions.invert(expected(w)), w, rtol=1e-10)


@pytest.mark.parametrize("life", OWN, ids=repr)
def test_a_user_s_distribution_fits_as_scipy_does(life):
    time = OWN[life].rvs(0.6, scale=50, size=80, random_state=np.random.default_rng(3))
    fit = alt.fit(alt.Model(life), alt.LifeData({"time": time}))
    shape, _, scale = OWN[life].fit(time, 0.6, floc=0, scale=50)
    np.testing.assert_allclose(fit.params, [scale, shape], rtol=1e-3)
    assert fit.loglik == pytest.approx(OWN[life].logpdf(time, shape, scale=scale).sum(), abs=1e-6)

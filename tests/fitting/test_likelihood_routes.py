"""The PyMC graph, Newton's route and the compiled loop that NUTS runs are one likelihood."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from support import SCIPY, slow

import bayes_alt as alt
from bayes_alt.families.regression.design import Regression
from bayes_alt.families.regression.likelihood.objective import LogLikelihood, unit_log_likelihood
from bayes_alt.families.regression.likelihood.path_rows import Layout
from bayes_alt.families.regression.linear_predictor import LinearPredictor
from bayes_alt.families.regression.row_likelihood import log_likelihood
from bayes_alt.families.regression.sampling import fused, pymc_model
from bayes_alt.families.regression.sampling.coordinates import RegressionCoordinates
from bayes_alt.model.binding import bind_data


def mixed_data(stepped, intervals):
    """More rows than one block holds, of every kind, at two conditions."""
    rng = np.random.default_rng(0)
    lower, kind = rng.uniform(0.1, 4, 150), rng.integers(4 if intervals else 2, size=150)
    upper = np.choose(kind, [lower, np.inf, lower, 1.7 * lower])
    table = {"lower": lower * (kind != 2), "upper": upper, "count": rng.integers(1, 4, 150)}
    table |= {"profile": rng.integers(2, size=150), "level": rng.integers(1, 4, 150)}
    profiles = {
        0: alt.Profile([0, 1, 2], {"level": [1, 2, 3]}),
        1: alt.Profile([0, 3], {"level": [3, 1]}),
    }
    if stepped == "paths":
        profiles = {
            0: alt.Profile([0, 0.3, 0.7], {"level": [0, 3, 1]}, ramp=True, period=0.9),
            1: alt.Profile.from_shares([0.2, 0.3, 0.5], {"level": [3, 0, 1]}),
        }
    return alt.LifeData(table, profile=profiles if stepped else None)


class ShapeByHistory(Regression):
    """Gives each history shapes of its own."""

    def predictors(self, histories):
        plain, factor = super().predictors(histories), 1 + np.arange(len(histories)) / 3
        weights, offset = plain.log_shapes.weights, plain.log_shapes.offset
        shapes = LinearPredictor(weights * factor[:, None, None], offset + factor[:, None] / 5)
        return replace(plain, log_shapes=shapes)


STRUCTURES = [
    *product(SCIPY, [False, True], [False, True], [False]),
    *product([alt.MarshallOlkinLomax()], [False, True], [False, True], [True]),
    (alt.Weibull(), "paths", False, False),
    (alt.Lognormal(), "paths", True, True),
]


# The usual run takes half of the structures through Python, and the fullest to machine code.
CASES = [
    *((*each, "py") for each in STRUCTURES[:-1] if bool(each[1]) != each[2]),
    *(slow(*each, "numba") for each in STRUCTURES[:-1]),
    (*STRUCTURES[-1], "numba"),
]


@pytest.mark.parametrize(("life", "stepped", "intervals", "varying", "last"), CASES, ids=repr)
def test_every_route_gives_the_same_value_and_gradient(life, stepped, intervals, varying, last):
    model = alt.Model(life, alt.PerLevel("level"), fixed={"scale[2]": 2.0})
    if stepped == "paths":
        model = alt.Model(life, alt.InversePower("level", use=1))
    bound = bind_data(model, mixed_data(stepped, intervals)).merged()
    rows = bound.observations
    if varying:
        bound = ShapeByHistory(model, rows.histories).bind(rows)
    coordinates, structure = RegressionCoordinates(bound), bound.structure
    assert structure[:5] == (life, bool(stepped), intervals, varying, stepped == "paths")
    point = np.linspace(-0.4, 0.7, len(coordinates.mu))
    unconstrained = coordinates.unconstrained(point)

    sampled, layout = pt.dvector(), Layout.of(structure, bound.predictors, rows)
    data = {name: pt.as_tensor(array) for name, array in pymc_model.inputs(coordinates).items()}
    total = pymc_model.likelihood(structure, sampled, data)
    factor = pymc_model.jeffreys_factor(structure, sampled, data)
    each = log_likelihood(
        structure,
        pt.as_tensor(layout.log_scale(unconstrained)[layout.line].T),
        pt.as_tensor(np.log(bound.lifetime(unconstrained).shapes)),
        {name: pt.as_tensor(array) for name, array in layout.data.items()},
    )
    mode = pytensor.compile.mode.Mode("py", None)
    with np.errstate(all="ignore"):
        graph = pytensor.function(
            [sampled],
            [total, pt.grad(total, sampled), each, factor, pt.grad(factor, sampled)],
            mode=mode,
        )
        value, gradient, by_row, log_factor, its_gradient = graph(point)
    assert np.isfinite(value)
    assert_allclose(coordinates.factor(bound, unconstrained), log_factor, rtol=1e-9)
    with_factor = [value + log_factor, *(gradient + its_gradient)]

    arrays = {name: pytensor.shared(array) for name, array in fused.inputs(coordinates).items()}
    total = fused.likelihood(structure, sampled, arrays)
    for linker in {"py", last}:
        mode = pytensor.compile.mode.Mode(linker, None)
        found = pytensor.function([sampled], [total, pt.grad(total, sampled)], mode=mode)(point)
        assert_allclose(np.hstack(found), with_factor, rtol=1e-10)

    assert_allclose(unit_log_likelihood(bound, unconstrained[None])[0], by_row, rtol=1e-11)
    moves = 1e-5 * np.eye(len(point))
    centred = [bound.centred(coordinates.unconstrained(point + m)) for m in (0, moves, -moves)]
    newton = LogLikelihood(bound)
    found = newton(centred[0][None], np.zeros(1, dtype=int))
    up, down = (newton(side, np.zeros(len(point), dtype=int))[1] for side in centred[1:])
    along = (centred[1] - centred[2]) / 2e-5
    assert_allclose(found[0], value, rtol=1e-11)
    assert_allclose(along @ found[1][0], gradient, rtol=1e-6, atol=1e-6)
    assert_allclose(along @ found[2][0], (up - down) / 2e-5, rtol=1e-5, atol=1e-5)


class Unusual(alt.LifeDistribution):
    """An exponential life, written with an operation that cannot be fused."""

    law = "smallest extreme value"

    def standardize(self, log_u):
        return pt.arcsinh(pt.sinh(log_u))

    def unstandardize(self, w):
        return w


@pytest.mark.slow
def test_a_users_distribution_is_sampled_through_the_graph():
    data = alt.LifeData({"time": np.arange(1, 101)})
    post = alt.fit(alt.Model(Unusual()), data, "nuts", random_seed=0)
    assert not fused.is_possible(post._result.bound.structure)
    # Under a flat prior on its log, the mean has an inverse gamma posterior.
    assert_allclose(post.summary().iloc[0][["estimate", "se"]].tolist(), [50.67, 5.15], rtol=0.05)

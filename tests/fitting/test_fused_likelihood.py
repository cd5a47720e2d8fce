"""The one operation that NUTS runs equals the graph that `to_pymc` shows."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from support import SCIPY

import bayes_alt as alt
from bayes_alt.inference import fused
from bayes_alt.inference.nuts import sampled_coordinates
from bayes_alt.model import pymc_model
from bayes_alt.model.problem import Problem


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
    return alt.LifeData(table, profile=profiles if stepped else None)


@pytest.mark.parametrize("life", SCIPY, ids=repr)
@pytest.mark.parametrize(
    ("stepped", "intervals"), [(False, False), (False, True), (True, False), (True, True)]
)
def test_value_and_gradient_agree(life, stepped, intervals):
    model = alt.Model(life, alt.PerLevel("level"), fixed={"scale[2]": 2.0})
    coordinates = sampled_coordinates(Problem.of(model, mixed_data(stepped, intervals)))
    structure = coordinates.problem.structure
    assert (structure.stepped, structure.intervals) == (stepped, intervals)
    sampled, outputs = pt.dvector(), []
    for route in (fused, pymc_model):
        data = {name: pt.as_tensor(array) for name, array in route.inputs(coordinates).items()}
        value = route.likelihood(structure, sampled, data)
        outputs += [value, pt.grad(value, sampled)]
    mode = pytensor.compile.mode.Mode("py", None)
    with np.errstate(all="ignore"):
        found = pytensor.function([sampled], outputs, mode=mode)(
            np.linspace(-0.4, 0.7, len(coordinates.mu))
        )
    assert np.isfinite(found[0])
    assert_allclose(np.hstack(found[:2]), np.hstack(found[2:]), rtol=1e-10)


class Unusual(alt.LifeDistribution):
    """An exponential life, written with an operation that cannot be fused."""

    law = "smallest extreme value"

    def standardize(self, log_u):
        return pt.arcsinh(pt.sinh(log_u))

    def unstandardize(self, w):
        return w


def test_a_users_distribution_is_sampled_through_the_graph():
    data = alt.LifeData({"time": np.arange(1, 101)})
    post = alt.fit(alt.Model(Unusual()), data, "nuts", random_seed=0)
    assert not fused.is_possible(post._problem.structure)
    # Under a flat prior on its log, the mean has an inverse gamma posterior.
    assert_allclose(post.summary().iloc[0][["estimate", "se"]].tolist(), [50.67, 5.15], rtol=0.05)

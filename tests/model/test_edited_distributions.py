"""A distribution that has changed never gets the answers of what it was."""

import numpy as np
import pytest
from support import raises, warns

import bayes_alt as alt

TIME = np.arange(1.0, 61)


def known_shape():
    class KnownShape(alt.LifeDistribution):
        law = "smallest extreme value"

        def __init__(self, shape):
            self.shape = shape

        def standardize(self, log_u):
            return self.shape * log_u

        def unstandardize(self, w):
            return w / self.shape

    return KnownShape


def assert_shape(model, shape):
    b10 = (np.mean(TIME**shape) * -np.log(0.9)) ** (1 / shape)
    found = alt.fit(model, {"time": TIME}).quantile(0.1)["estimate"].item()
    assert found == pytest.approx(b10, rel=1e-9)


def test_an_instance_may_hold_a_number_and_change_it():
    kind = known_shape()
    assert kind(2.0) == kind(2.0) != kind(2.0 + 1e-13)
    assert_shape(alt.Model(kind(2.0)), 2)
    assert_shape(model := alt.Model(kind(3.0)), 3)
    model.life.shape = 4.0
    assert_shape(model, 4)


def test_a_class_that_is_patched_in_place_as_autoreload_does():
    kind = known_shape()
    assert_shape(model := alt.Model(kind(2.0)), 2)
    kind.standardize = lambda _, log_u: 5 * log_u
    kind.unstandardize = lambda _, w: w / 5
    assert_shape(model, 5)


def test_a_checkpoint_resumes_only_under_the_same_distribution(tmp_path):
    def run(shape):
        arguments = alt.Model(known_shape()(shape)), {"scale": 1}, alt.Plan({"oven": [1]}, 30)
        return alt.study(*arguments, replications=5, checkpoint=tmp_path / "c.npz", random_seed=0)

    assert run(2.0).summary().equals(run(2.0).summary())
    with raises(alt.ModelError, "other-checkpoint"):
        run(3.0)


@pytest.mark.parametrize("method", ["unstandardize", "log_slope"])
def test_a_method_that_was_not_edited_with_the_others_is_named(method):
    stale = {"unstandardize": lambda _, w: w / 3, "log_slope": lambda _, x: 0 * x + np.log(3)}
    life = type("Edited", (known_shape(),), {method: stale[method]})(2.0)
    with warns(f"inconsistent-distribution: Edited, {method}") as caught:
        alt.fit(alt.Model(life), {"time": TIME})
    assert len(caught) == 1

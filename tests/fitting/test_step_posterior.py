"""NUTS on a step test, whose posterior is a curved ridge, against sums over a grid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import bayes_alt as alt
from bayes_alt.families.regression.sampling.coordinates import RegressionCoordinates
from bayes_alt.model.binding import bind_data

START, VOLTS = np.array([0, 500, 700, 740, 760, 780]), np.array([4, 6, 8, 10, 12, 14])
TIMES = np.array([555, 625, 665, 705, 718, 733, 743, 749, 755, 763, 771])
MODEL = alt.Model(alt.Weibull(), alt.InversePower("volts", use=2))
DATA = alt.LifeData({"time": TIMES}, profile=alt.Profile(START, {"volts": VOLTS}))
SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


def grid(default_priors):
    """Return log B10 and the posterior weight at each node. Only the priors come from bayes_alt.

    The axes are the log shape, the exponent times the shape, and the log cumulative hazard at the
    median failure.
    """
    axes = np.linspace(-3, 4, 71), np.linspace(-30, 30, 151), np.linspace(-3, 1.5, 25)
    log_shape, product, log_hazard = (each.ravel() for each in np.meshgrid(*axes))
    shape = np.exp(log_shape)
    log_rate = (product / shape)[:, None] * np.log(VOLTS / 2)
    spent = np.clip(TIMES[:, None] - START, 0, np.diff(START, append=np.inf))
    log_age = np.stack([special.logsumexp(log_rate[:, s > 0], 1, s[s > 0]) for s in spent], axis=1)
    log_scale = log_age[:, 5] - log_hazard / shape
    z = shape[:, None] * (log_age - log_scale[:, None])
    in_step = log_rate[:, np.searchsorted(START, TIMES) - 1]
    loglik = (log_shape[:, None] + z - np.exp(z) + in_step - log_age).sum(axis=1)

    near = loglik > loglik.max() - 30
    points = np.column_stack([log_scale, product / shape, log_shape])[near]
    bound = bind_data(MODEL, DATA).merged()
    priors = RegressionCoordinates(bound, default_priors)
    standard = (priors.sampled(points) - priors.mu) / priors.sigma
    log_prior = priors.factor(bound, points) - (standard**2).sum(axis=1) / 2
    weights = special.softmax(loglik[near] + log_prior - 2 * log_shape[near])
    for values, axis in zip((log_shape, product, log_hazard), axes, strict=True):
        assert weights[np.isin(values[near], axis[[0, -1]])].sum() < 1e-4, "Widen the grid."
    return (log_scale + np.log(-np.log(0.9)) / shape)[near], weights


@pytest.mark.parametrize("default_priors", ["jeffreys", "normal"])
def test_the_posterior_of_b10_is_the_grid_s_and_nothing_diverges(default_priors):
    with np.errstate(over="ignore"):
        log_b10, weights = grid(default_priors)
    draws = []
    for seed in range(5):
        post = alt.fit(MODEL, DATA, "nuts", default_priors=default_priors, random_seed=seed)
        assert not post.idata.sample_stats["diverging"].any()
        scale, shape = (post.idata.posterior[name].values for name in ("scale", "shape"))
        draws.append(np.log(scale) + np.log(-np.log(0.9)) / shape)
    found = np.array([weights[log_b10 < value].sum() for value in np.quantile(draws, SHARES)])
    # Four Monte Carlo errors, if a quarter of the 20,000 draws are effective.
    assert_allclose((found - SHARES) / np.sqrt(SHARES * (1 - SHARES) / 5000), 0, atol=4)

"""A ranking shows each model's answer, and lists the models that were refused."""

import numpy as np
import pytest
from scipy import stats
from support import raises

import bayes_alt as alt

pytestmark = pytest.mark.filterwarnings("ignore::bayes_alt.AltWarning")


def test_each_distribution_has_the_answer_that_scipy_gives():
    lives = 100 * np.random.default_rng(2).weibull(4, 60)
    table = alt.compare_distributions(alt.Model(alt.Weibull(), fixed={"shape": 1}), {"time": lives})
    peers = {"Weibull": stats.weibull_min, "Lognormal": stats.lognorm, "Exponential": stats.expon}
    for name, peer in peers.items():
        fitted = peer(*peer.fit(lives, floc=0))
        assert table.loc[name, "B10"] == pytest.approx(fitted.ppf(0.1), rel=1e-4)
        assert table.loc[name, "loglik"] == pytest.approx(fitted.logpdf(lives).sum(), abs=1e-4)
    assert len(table) == 6
    assert table["aic"].dropna().is_monotonic_increasing


def test_refused_distributions_come_last_with_the_reason():
    data = {"time": [100, 100], "event": [1, 0], "count": [1, 9]}
    lives = [alt.Weibull(), alt.Exponential()]
    table = alt.compare_distributions(alt.Model(alt.Weibull()), data, lives)
    assert table.index.tolist() == ["Exponential", "Weibull"]
    assert table["refused"].astype(bool).tolist() == [False, True]
    assert table.loc["Exponential", "B10"] == pytest.approx(-1000 * np.log(0.9))
    with raises(alt.EstimationError, "no-estimate"):
        alt.compare_distributions(alt.Model(alt.Weibull()), data, lives[:1])

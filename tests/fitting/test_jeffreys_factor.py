"""The default priors, against the formula worked out with SciPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import ROOT, raises

import bayes_alt as alt

pytestmark = pytest.mark.filterwarnings("ignore::bayes_alt.AltWarning")
HEAT = alt.Arrhenius("temp_C", use=55, unit="C")


def total_log_prior(post, draws):
    return post._result.prior.log_prior(draws).sum(axis=-1)


def test_the_factor_is_the_root_of_the_information(motorette_nuts):
    normal = alt.fit(
        motorette_nuts.model, motorette_nuts.data, "nuts", default_priors="normal", random_seed=1
    )
    draws = motorette_nuts._result.draws()[:50]
    x = (1 / np.array([423.15, 443.15, 463.15, 493.15]) - 1 / 403.15) / 8.617333262e-5
    design, expected = np.column_stack([np.ones(4), x]), []
    for *location, log_shape in draws:
        life = stats.weibull_min(np.exp(log_shape), scale=np.exp(design @ location))
        weights = 10 * life.cdf([8064, 5448, 1680, 528])
        expected.append(np.linalg.slogdet(design.T * weights @ design)[1] / 2)
    found = total_log_prior(motorette_nuts, draws) - total_log_prior(normal, draws)
    assert np.ptp(found - expected) < 1e-7 < np.ptp(expected)
    assert motorette_nuts.priors["prior"].str.contains("Jeffreys").tolist() == [True, True, False]
    names = [
        [p.name for p in normal.model.to_pymc(normal.data, default_priors=kind).potentials]
        for kind in ("jeffreys", "normal")
    ]
    assert names == [["likelihood", "jeffreys_factor"], ["likelihood"]]


def test_a_rare_failure_rate_gets_jeffreyss_gamma_posterior():
    data = alt.LifeData({"time": [500, 1000], "event": [1, 0], "count": [1, 230]})
    post = alt.fit(alt.Model(alt.Exponential()), data, "nuts", draws=4000, random_seed=0)
    rates = post.hazard(1, ci_prob=0.8)[["lower", "estimate", "upper"]].to_numpy()[0]
    assert_allclose(stats.gamma(1.5).cdf(rates * 230_500), [0.1, 0.5, 0.9], atol=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("failed", [0, 4])
def test_a_users_prior_is_not_tilted(failed):
    """One inspection at one temperature says nothing of the activation energy or of the shape."""
    priors = {"activation_energy": alt.Between(0.4, 1.0), "shape": alt.Between(0.7, 6)}
    table = pd.DataFrame(
        {"lower": [0, 1000], "upper": [1000, np.inf], "count": [failed, 50], "temp_C": 125}
    )
    model = alt.Model(alt.Weibull(), HEAT, priors=priors)
    post = alt.fit(model, table[table["count"] > 0], "nuts", draws=4000, random_seed=0)
    post.extend_idata("prior_predictive", draws=4000, random_seed=0)
    for group in ("posterior", "prior"):
        draws = post.idata[group]
        for values, (low, high) in (
            (draws["activation_energy"], (0.4, 1)),
            (np.log(draws["shape"]), np.log([0.7, 6])),
        ):
            z = (values.values - (low + high) / 2) / ((high - low) / 2 / stats.norm.ppf(0.995))
            assert_allclose([z.mean(), z.std()], [0, 1], atol=0.08)


def test_prior_draws_follow_the_factor():
    data = alt.LifeData({"time": [500, 1000], "event": [1, 0], "count": [1, 20]})
    post = alt.fit(alt.Model(alt.Exponential()), data, "nuts", random_seed=0)
    draws = np.log(
        post.extend_idata("prior_predictive", draws=3000, random_seed=0)["prior"]["scale"]
    )
    grid = np.linspace(-60, 60, 5001)
    centre = np.log(500 / -np.log1p(-1 / 21))
    cdf = np.cumsum(stats.norm(centre, 10).pdf(grid) * np.sqrt(-np.expm1(-1000 / np.exp(grid))))
    assert (
        stats.kstest(draws.values.ravel(), lambda v: np.interp(v, grid, cdf / cdf[-1])).pvalue
        > 0.01
    )


def test_a_saved_fit_keeps_its_priors(motorette_nuts, tmp_path):
    old = alt.load(ROOT / "tests" / "storage" / "version_1" / "nuts.nc")
    assert "prior" in old.extend_idata("prior_predictive", random_seed=0)
    for fit, kind in ((old, "normal"), (motorette_nuts, "jeffreys")):
        fit.save(tmp_path / "fit.nc")
        assert alt.load(tmp_path / "fit.nc").default_priors == kind


def test_a_study_never_mixes_priors(motorette_mle, tmp_path):
    plan = alt.Plan({"temp_C": [170, 220]}, 8)

    def run(**options):
        return alt.study(
            motorette_mle.model,
            motorette_mle.params,
            plan,
            replications=2,
            intervals="eti",
            checkpoint=tmp_path / "study.npz",
            **options,
        )

    first, resumed = run(default_priors="normal"), run()
    assert resumed.default_priors == "normal"
    pd.testing.assert_frame_equal(first.to_frame(), resumed.to_frame())
    with raises(alt.ModelError, "other-checkpoint: default_priors='jeffreys'"):
        run(default_priors="jeffreys")

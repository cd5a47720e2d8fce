"""NUTS against posteriors that are known by other means, and its priors."""

import numpy as np
import pandas as pd
import preliz
import pymc as pm
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import raises

import bayes_alt as alt

HEAT = alt.Arrhenius("temp_C", use=130, unit="C")
SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


def draws(post, name):
    return post.idata.posterior[name].values.ravel()


def assert_follows(post, name, cdf):
    """Hold five points of a posterior to four Monte Carlo errors."""
    ess = post.diagnostics.loc[name, ["ess_bulk", "ess_tail"]].min()
    error = cdf(np.quantile(draws(post, name), SHARES)) - SHARES
    assert (np.abs(error) < 4 * np.sqrt(SHARES * (1 - SHARES) / ess)).all(), (name, error)


def test_exponential_life_with_an_inverse_gamma_prior():
    table = {"time": [12, 31, 44, 90, 100], "event": [1, 1, 1, 1, 0], "count": [1, 1, 2, 1, 4]}
    for alpha, beta in [(3, 200), (0.5, 10)]:
        prior = alt.Prior("InverseGamma", alpha=alpha, beta=beta)
        model = alt.Model(alt.Exponential(), priors={"scale": prior})
        post = alt.fit(model, pd.DataFrame(table), "nuts", draws=5000, random_seed=0)
        assert_follows(post, "scale", stats.invgamma(alpha + 5, scale=beta + 621).cdf)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Loop fusion failed")  # PyTensor says so without a C compiler.
def test_each_users_prior_is_the_prior_sampled():
    # Units that barely ran leave the prior as it was.
    idle = pd.DataFrame({"time": 1e-250, "event": 0, "temp_C": [150, 200], "volts": [1, 2]})
    model = alt.Model(
        alt.Weibull(),
        HEAT,
        alt.GeometricProcess("volts"),
        priors={
            "scale": alt.Between(1e3, 1e6),
            "activation_energy": preliz.Uniform(0.3, 1.1),
            "ratio": alt.Prior("Normal", mu=1, sigma=1),
            "shape": alt.Prior("Gamma", alpha=9, beta=4),
        },
    )
    with pytest.warns(alt.AltWarning) as caught:
        post = alt.fit(model, idle, "nuts", draws=4000, random_seed=0)
    ours = {w.message.code for w in caught if w.category is alt.AltWarning}
    assert {"prior-cut"} <= ours <= {"prior-cut", "rests-on-prior"}
    sigma = np.log(1e3) / 2 / stats.norm.ppf(0.995)
    exact = {
        "scale": stats.lognorm(sigma, scale=np.sqrt(1e9)),
        "activation_energy": stats.uniform(0.3, 0.8),
        "ratio": stats.truncnorm(-1, np.inf, 1, 1),
        "shape": stats.gamma(9, scale=1 / 4),
    }
    prior = post.extend_idata("prior_predictive", draws=4000, random_seed=0).prior
    for name, law in exact.items():
        assert_follows(post, name, law.cdf)
        assert stats.kstest(prior[name].values.ravel(), law.cdf).pvalue > 1e-3
        values = draws(post, name)
        jacobian = 0 if name == "activation_energy" else np.log(values)
        log_prior = post.idata.log_prior[name].values.ravel()
        assert_allclose(log_prior, law.logpdf(values) + jacobian, atol=1e-6)
    assert (post.priors["source"] == "user").all()


def test_the_normal_priors_are_those_shown(motorette_model):
    idle = pd.DataFrame({"time": 0.0, "event": 0, "temp_C": [150, 200]}).assign(time=[0, 1e-3])
    with pytest.warns(alt.AltWarning):
        post = alt.fit(
            motorette_model, idle, "nuts", draws=100, default_priors="normal", random_seed=0
        )
    prior = post.extend_idata("prior_predictive", draws=4000, random_seed=0).prior
    assert post.priors.loc["shape", "prior"] == "LogNormal(mu=0.405, sigma=1.5)"
    assert stats.kstest(np.log(prior["shape"].values[0]), stats.norm(0.405, 1.5).cdf).pvalue > 1e-3
    sigma = float(post.priors.loc["activation_energy", "prior"].split("=")[-1][:-1])
    assert (
        stats.kstest(prior["activation_energy"].values[0], stats.norm(0, sigma).cdf).pvalue > 1e-3
    )


def test_the_posterior_interval_matches_the_exact_pivotal_one():
    """For complete lognormal data, a quantile's pivot follows the noncentral t distribution."""
    rng = np.random.default_rng(0)
    x = np.repeat([1.0, 2.0, 3.0], 8)
    y = 6 - 0.8 * x + 0.6 * rng.standard_normal(len(x))
    model = alt.Model(alt.Lognormal(), alt.LogLinear("x", use=0))
    post = alt.fit(
        model, pd.DataFrame({"time": np.exp(y), "x": x}), "nuts", draws=10_000, random_seed=0
    )

    line, df = stats.linregress(x, y), len(x) - 2
    s = np.sqrt(((y - line.intercept - line.slope * x) ** 2).sum() / df)
    pivot = stats.nct(df, -stats.norm.ppf(0.1) * s / line.intercept_stderr)
    limits = np.log(post.quantile(0.1)[["lower", "upper"]].iloc[0].to_numpy())
    assert_allclose(
        pivot.sf((line.intercept - limits) / line.intercept_stderr), [0.025, 0.975], atol=0.005
    )


def test_the_same_seed_gives_the_same_draws(motorette_model, motorette_nuts):
    data = motorette_nuts.data
    again = alt.fit(motorette_model, data, "nuts", random_seed=1, cores=1, progressbar=False)
    other = alt.fit(motorette_model, data, "nuts", random_seed=2)
    assert again.idata.posterior["shape"].shape == (4, 1000)
    assert_array_equal(draws(again, "scale"), draws(motorette_nuts, "scale"))
    assert not np.isin(draws(other, "scale"), draws(motorette_nuts, "scale")).any()


def test_answers_are_summaries_of_the_draws(motorette_nuts):
    import arviz as az

    post = motorette_nuts
    b10 = draws(post, "scale") * (-np.log(0.9)) ** (1 / draws(post, "shape"))
    row = post.quantile(0.1, ci_prob=0.9).iloc[0]
    assert_allclose(
        row[["lower", "estimate", "upper"]].tolist(), np.quantile(b10, [0.05, 0.5, 0.95])
    )
    assert row["se"] == pytest.approx(b10.std(ddof=1))
    assert_allclose(
        post.quantile(0.1, interval="hdi")[["lower", "upper"]].iloc[0], az.hdi(b10, prob=0.95)
    )
    assert_allclose(post.params, post.summary()["estimate"], rtol=1e-12)
    assert_allclose(post.covariance, np.cov([draws(post, name) for name in post.params.index]))


def test_a_poor_run_warns_and_says_what_to_do(motorette_model):
    with pytest.warns(alt.SamplingWarning) as caught:
        post = alt.fit(
            motorette_model,
            alt.datasets.motorettes(),
            "nuts",
            draws=100,
            target_accept=0.05,
            random_seed=0,
        )
    text = " ".join(str(w.message) for w in caught)
    for phrase in ("diverged", "target_accept=", "R-hat", "effective sample size", "draws="):
        assert phrase in text
    assert "diverged" in repr(post)
    assert post.check().loc["sampling", "verdict"] == "caution"


def test_one_chain_is_enough(motorette_model):
    post = alt.fit(
        motorette_model, alt.datasets.motorettes(), "nuts", chains=1, draws=4001, random_seed=0
    )
    assert np.isfinite(post.diagnostics).all(axis=None)


NO_MAXIMUM = {
    "no failures": ({"time": 500, "event": 0, "temp_C": [150, 200] * 5}, "scale"),
    "one level": ({"time": np.arange(1, 21), "event": 1, "temp_C": 200}, "activation_energy"),
    "only the highest": (
        {
            "time": [*[50] * 9, *range(1, 10)],
            "event": [0] * 9 + [1] * 9,
            "temp_C": [150] * 9 + [200] * 9,
        },
        "activation_energy",
    ),
    "ties": ({"time": [90, 90, 20, 20], "event": 1, "temp_C": [150, 150, 200, 200]}, "shape"),
}


@pytest.mark.parametrize("case", NO_MAXIMUM)
def test_without_a_maximum_nuts_names_what_rests_on_the_prior(motorette_model, case):
    table, name = NO_MAXIMUM[case]
    with pytest.raises(alt.EstimationError, match=name):
        alt.fit(motorette_model, pd.DataFrame(table), "mle")
    with pytest.warns(alt.AltWarning) as caught:
        post = alt.fit(motorette_model, pd.DataFrame(table), "nuts", draws=300, random_seed=0)
    (message,) = (str(w.message) for w in caught if w.message.code == "rests-on-prior")
    assert name in message.split("rests on")[0]
    assert np.isfinite(post.params).all()


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (alt.Prior("Lognormale", mu=0), "Did you mean 'Log[nN]ormal'"),
        (alt.Prior("Poisson", mu=2), "no continuous distribution"),
        (alt.Prior("LogNormal", mu=0, sigma=-1), "on shape cannot be used"),
        (alt.Prior("LogNormal", mean=0), "on shape cannot be used"),
        (alt.Prior("Normal", mu=2, sd=0.01), "no parameter 'sd'"),
        (alt.Prior("Exponential", mu=3), "no parameter 'mu'"),
        (alt.Prior("Gamma", shape=2, scale=1), "no parameter 'scale'"),
        (alt.Prior("Gamma", alpha=2, mu=3, sigma=1), "would ignore alpha"),
        (alt.Prior("Uniform", lower=3, upper=1), "on shape cannot be used"),
        (alt.Prior("Normal", mu=-9, sigma=1), "almost wholly below 0"),
    ],
)
def test_a_bad_prior_is_refused_before_sampling(prior, message):
    model = alt.Model(alt.Weibull(), HEAT, priors={"shape": prior})
    with raises(alt.ModelError, f"bad-prior: {message}"):
        alt.fit(model, alt.datasets.motorettes(), "nuts")


@pytest.mark.parametrize(
    "options",
    [
        {"draws": 0},
        {"tune": 1.5},
        {"chains": 0},
        {"cores": 0},
        {"target_accept": 1},
        {"random_seed": -1},
    ],
    ids=str,
)
def test_bad_settings_are_named(motorette_model, options):
    with raises(alt.ModelError, f"bad-argument: {next(iter(options))}"):
        alt.fit(motorette_model, alt.datasets.motorettes(), "nuts", **options)


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (alt.Prior("ChiSquared", nu=3), stats.chi2(3)),
        (alt.Prior("Beta", alpha=2, beta=5), stats.beta(2, 5)),
        (alt.Prior("HalfNormal", sigma=2), stats.halfnorm(scale=2)),
        (
            alt.Prior("TruncatedNormal", mu=1, sigma=2, lower=0.5, upper=np.inf),
            stats.truncnorm(-0.25, np.inf, 1, 2),
        ),
        (alt.Prior("Flat"), None),
        (preliz.Gamma(mu=2, sigma=1), stats.gamma(4, scale=0.5)),
        (preliz.Weibull(2, 3), stats.weibull_min(2, scale=3)),
    ],
    ids=lambda value: getattr(value, "distribution", ""),
)
def test_each_family_of_prior_reaches_pymc_as_it_was_meant(prior, law):
    table = pd.DataFrame({"time": [1, 2], "lot": ["a/b", "c"]})
    model = alt.Model(alt.Exponential(), alt.PerLevel("lot"), priors={"scale[a/b]": prior})
    graph = model.to_pymc(table)
    density = pm.logp(graph["scale[a\N{DIVISION SLASH}b]"], 0.7).eval(mode="FAST_COMPILE")
    assert density == pytest.approx(law.logpdf(0.7) if law else 0)

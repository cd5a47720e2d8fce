"""`to_pymc`, and the fit's groups for ArviZ."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from support import raises

import bayes_alt as alt
from bayes_alt.results import inference_data

HEAT = alt.Arrhenius("temp_C", use=130, unit="C")


def stepped_intervals():
    model = alt.Model(alt.LogLogistic(), alt.PerLevel("step"))
    plan = alt.Plan(alt.Profile([0, 2], {"step": [1, 2]}), 80, alt.Inspections([1, 1.5, 2.5, 3, 4]))
    truth = {"scale[1]": 3, "scale[2]": 1, "shape": 2}
    return model, alt.simulate(model, truth, plan, random_seed=0)


@pytest.mark.parametrize(
    "case",
    [
        lambda: (
            alt.Model(alt.Weibull(), HEAT, priors={"shape": alt.Between(1, 2)}),
            alt.datasets.motorettes(),
        ),
        stepped_intervals,
    ],
    ids=["constant", "stepped"],
)
def test_the_map_under_flat_priors_is_the_mle(case):
    model, data = case()
    mle, graph = alt.fit(model, data), model.to_pymc(data, flat=True)
    assert [potential.name for potential in graph.potentials] == ["likelihood"]
    with pytensor.config.change_flags(mode="FAST_COMPILE"), np.errstate(all="ignore"):
        found = pm.find_MAP(model=graph, progressbar=False, jitter=False, return_inferencedata=True)
        point = {name: value.values[0, 0] for name, value in found.posterior.items()}
        assert graph.compile_logp()({"centred": point["centred"]}) == pytest.approx(
            mle.loglik, abs=1e-5
        )
    assert_allclose([point[name] for name in mle.params.index], mle.params, rtol=1e-3)


@pytest.mark.slow
def test_pymc_samples_the_same_posterior(motorette_model, motorette_nuts):
    with motorette_model.to_pymc(alt.datasets.motorettes()):
        trace = pm.sample(chains=2, cores=1, draws=2000, tune=500, random_seed=0, progressbar=False)
    for name in motorette_nuts.params.index:
        ours, theirs = (np.log(t.posterior[name].values) for t in (motorette_nuts.idata, trace))
        error = np.hypot(az.mcse(ours), az.mcse(theirs))
        assert abs(ours.mean() - theirs.mean()) < 4 * error


def test_a_users_prior_is_a_variable_of_its_own():
    model = alt.Model(alt.Weibull(), HEAT, priors={"activation_energy": alt.Between(0.5, 0.9)})
    graph = model.to_pymc(alt.datasets.motorettes())
    assert [v.name for v in graph.free_RVs] == ["centred", "activation_energy"]
    assert [v.name for v in graph.deterministics] == ["scale", "shape"]


def test_arviz_knows_the_parameters_by_name(motorette_nuts, motorette_mle):
    names = ["scale", "activation_energy", "shape"]
    table = az.summary(motorette_nuts.idata, round_to="none")
    assert list(table.index) == names
    assert_allclose(table["ess_bulk"], motorette_nuts.diagnostics["ess_bulk"], rtol=1e-6)
    assert_allclose(table["r_hat"], motorette_nuts.diagnostics["r_hat"], rtol=1e-3)
    assert list(az.plot_trace(motorette_nuts.idata).viz["plot"].data_vars) == names
    plt.close("all")
    laplace = az.summary(motorette_mle.idata, round_to="none").loc["activation_energy"]
    exact = motorette_mle.summary().loc["activation_energy"]
    assert_allclose([laplace["mean"], laplace["sd"]], [exact["estimate"], exact["se"]], rtol=0.05)


def weibull_by_unit(post, table):
    """Return SciPy's law for each (draw, row) of a motorette-like table."""
    scale, energy, shape = (
        post.idata.posterior[n].values.reshape(-1, 1) for n in post.params.index
    )
    x = (1 / (table["temp_C"].to_numpy() + 273.15) - 1 / 403.15) / 8.617333262e-5
    return stats.weibull_min(shape, scale=scale * np.exp(energy * x))


def log_likelihood(post, table):
    law, time = weibull_by_unit(post, table), table["time"].to_numpy()
    return np.where(table["event"] == 1, law.logpdf(time), law.logsf(time))


def test_log_likelihood_is_per_unit_in_the_datas_order(motorette_model):
    units = alt.datasets.motorettes().to_frame().sample(frac=1, random_state=0)
    counted = units.groupby(["time", "event", "temp_C"], as_index=False)["count"].sum()
    repeated, merged = (
        alt.fit(motorette_model, t, "nuts", random_seed=0) for t in (units, counted)
    )
    values = repeated.idata.log_likelihood["life"].values.reshape(4000, 40)
    assert_allclose(values, log_likelihood(repeated, units), rtol=1e-9, atol=1e-12)
    assert az.loo(merged.idata).elpd == pytest.approx(az.loo(repeated.idata).elpd, abs=1e-9)
    table = alt.compare({"repeated": repeated, "merged": merged})
    assert_allclose(table[["elpd_diff", "dse"]], 0, atol=1e-9)


@pytest.mark.slow
def test_psis_loo_matches_exact_refits(motorette_model):
    plan = alt.Plan({"temp_C": [170, 190, 210]}, units=8, censoring=alt.TypeII(7))
    truth = {"scale": 5e4, "activation_energy": 0.8, "shape": 2}
    table = alt.simulate(motorette_model, truth, plan, random_seed=0).to_frame()
    options = {"method": "nuts", "draws": 2000, "random_seed": 0}
    loo = az.loo(alt.fit(motorette_model, table, **options).idata, pointwise=True)
    exact = []
    for row in table.index:
        values = log_likelihood(
            alt.fit(motorette_model, table.drop(row), **options), table.loc[[row]]
        )
        exact.append(special.logsumexp(values) - np.log(len(values)))
    assert_allclose(loo.elpd_i, exact, atol=0.15)
    assert loo.elpd == pytest.approx(sum(exact), abs=0.3)


def test_predictive_lives_follow_each_draws_distribution(motorette_model):
    table = alt.datasets.motorettes().to_frame().iloc[::-1]
    post = alt.fit(motorette_model, table, "nuts", random_seed=0)
    assert "posterior_predictive" not in post.idata
    lives = post.extend_idata("posterior_predictive", random_seed=0).posterior_predictive["life"]
    shares = weibull_by_unit(post, table).cdf(lives.values.reshape(4000, 40))
    assert stats.kstest(shares.ravel(), "uniform").pvalue > 1e-3
    with raises(alt.ModelError, "unknown-option: 'prior_predictive'"):
        post.extend_idata("prior_predictions")


def test_with_very_many_units_the_log_likelihood_waits_to_be_asked(motorette_model, monkeypatch):
    monkeypatch.setattr(inference_data, "MAX_AT_ONCE", 1000)
    post = alt.fit(motorette_model, alt.datasets.motorettes(), "nuts", random_seed=0)
    assert "log_likelihood" not in post.idata
    assert post.extend_idata("log_likelihood").log_likelihood["life"].shape == (4, 1000, 40)
    monkeypatch.setattr(inference_data, "MAX_ON_REQUEST", 1000)
    with raises(alt.ModelError, "too-large"):
        post.extend_idata("posterior_predictive")


def test_a_slash_in_a_level_is_no_obstacle():
    table = pd.DataFrame({"time": np.arange(1, 41), "mode": ["on/off", "steady"] * 20})
    post = alt.fit(alt.Model(alt.Weibull(), alt.PerLevel("mode")), table, "nuts", random_seed=0)
    assert list(post.params.index) == ["scale[on/off]", "scale[steady]", "shape"]
    assert len(az.summary(post.idata)) == 3

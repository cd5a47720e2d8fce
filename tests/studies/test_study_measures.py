"""A study's measures against exact sampling distributions, and its account of what is missing."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from support import raises

import bayes_alt as alt

Z = stats.norm.ppf(0.975)
EXPONENTIAL = alt.Model(alt.Exponential())
MODEL = alt.Model(alt.Weibull(), alt.GeometricProcess("level"))
TRUTH = {"scale": 0.8, "shape": 2.5, "ratio": 1.5}
PLAN = alt.Plan({"level": [1, 2, 3]}, units=20, censoring=alt.TypeII(15))
STEP_MODEL = alt.Model(alt.Frechet(), alt.PerLevel("step"))
STEP_TRUTH = {"scale[1]": 2.5, "scale[2]": 2.0, "shape": 1.5}
STEPS = alt.Profile([0, 10], {"step": [1, 2]})


def run(model=MODEL, truth=TRUTH, plan=PLAN, **options):
    return alt.study(model, truth, plan, **{"random_seed": 1, "progressbar": False} | options)


def assert_share(count, total, chance):
    assert stats.binomtest(int(count), total, chance).pvalue > 1e-4


@pytest.fixture(scope="module")
def exact():
    """With 5 exponential failures, the estimate over the truth is gamma with shape 5 and mean 1."""
    plan = alt.Plan({}, 12, alt.TypeII(5))
    methods = ["wald", "log-wald", "profile"]
    return run(EXPONENTIAL, {"scale": 40}, plan, replications=3000, intervals=methods)


RATIO = stats.gamma(5, scale=1 / 5)


def test_errors_match_the_exact_distribution_of_the_estimate(exact):
    row = exact.summary().loc["scale", "wald"]
    assert row.true == 40
    assert row.bias == pytest.approx(0, abs=4 * row.mcse_bias)
    assert row.mse == pytest.approx(40**2 / 5, abs=4 * row.mcse_mse)
    assert row.rmse == pytest.approx(40 / np.sqrt(5), abs=4 * row.mcse_rmse)
    assert row.mae == pytest.approx(40 * RATIO.expect(lambda r: abs(r - 1)), abs=4 * row.mcse_mae)
    assert row["median"] == pytest.approx(40 * RATIO.median(), abs=5 * row.mcse_bias)
    assert row.se == pytest.approx(row["mean"] / np.sqrt(5))
    assert exact.covariance.loc["scale", "scale"] == pytest.approx(40**2 * 1.2 / 5, rel=0.07)


def test_monte_carlo_errors_match_their_exact_values(exact):
    row = exact.summary().loc["scale", "wald"]
    fourth = RATIO.expect(lambda r: (r - 1) ** 4)
    assert row.mcse_bias == pytest.approx(40 * np.sqrt(0.2 / 3000), rel=0.07)
    assert row.mcse_mse == pytest.approx(40**2 * np.sqrt((fourth - 0.04) / 3000), rel=0.3)
    spread = np.sqrt(row.coverage * (1 - row.coverage) / 2999)
    assert row.mcse_coverage == pytest.approx(spread)


def deviance(factor):
    return 10 * (np.log(factor) + 1 / factor - 1) - Z**2


@pytest.mark.parametrize(
    ("interval", "low", "high"),
    [
        ("wald", 1 - Z / np.sqrt(5), 1 + Z / np.sqrt(5)),
        ("log-wald", np.exp(-Z / np.sqrt(5)), np.exp(Z / np.sqrt(5))),
        ("profile", optimize.brentq(deviance, 0.01, 1), optimize.brentq(deviance, 1, 100)),
    ],
)
def test_each_tail_misses_as_often_as_it_must(exact, interval, low, high):
    row = exact.summary().loc["scale", interval]
    assert [row.lower, row.upper] == pytest.approx(row["mean"] * np.array([low, high]), rel=1e-5)
    assert_share(round(3000 * row.miss_low), 3000, RATIO.sf(1 / low))
    assert_share(round(3000 * row.miss_high), 3000, RATIO.cdf(1 / high))
    assert_share(round(3000 * row.coverage), 3000, RATIO.cdf(1 / low) - RATIO.cdf(1 / high))


def test_the_summary_follows_from_the_replications():
    result = run(replications=60, intervals=["wald", "log-wald"], quantiles=[0.1, 0.5], ci_prob=0.8)
    summary = result.summary()
    assert summary.index.names == ["quantity", "interval"]
    assert summary.loc[("B10", "wald"), "true"] == pytest.approx(0.8 * (-np.log(0.9)) ** 0.4)
    for key, rows in result.to_frame().groupby(["quantity", "interval"]):
        true = summary.loc[key, "true"]
        error = rows.estimate - true
        expected = {
            "mean": rows.estimate.mean(),
            "rab": abs(error.mean()) / true,
            "re": np.sqrt((error**2).mean()) / true,
            "sd": rows.estimate.std(),
            "width": (rows.upper - rows.lower).mean(),
            "miss_low": (true < rows.lower).mean(),
            "n": 60,
        }
        assert summary.loc[key, list(expected)].to_dict() == pytest.approx(expected)
    assert (result.tests.failures == 45).all()
    assert (result.model, result.plan, result.truth.to_dict()) == (MODEL, PLAN, TRUTH)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).summary(), summary)


@pytest.mark.parametrize(
    "censoring", [alt.TypeI(0.4), alt.Hybrid(0.4, 15), alt.Inspections([0.2, 0.3, 0.5])], ids=repr
)
def test_a_replication_in_a_padded_batch_equals_a_fit_of_its_own(censoring):
    result = run(plan=alt.Plan(PLAN.stress, 20, censoring), replications=3, intervals="profile")
    experiment, seed = result._experiment, int(np.random.default_rng(1).integers(2**63))
    batch = experiment.observe(seed, range(3))
    fits = [
        alt.fit(MODEL, experiment.simulator.life_data(batch.take([i])), "mle") for i in range(3)
    ]
    columns = ["estimate", "se", "lower", "upper"]
    alone = pd.concat([fit.summary(interval="profile")[columns] for fit in fits])
    np.testing.assert_allclose(result.to_frame()[columns], alone, rtol=1e-5)
    np.testing.assert_allclose(result.tests.loglik, [fit.loglik for fit in fits])
    np.testing.assert_allclose(result.covariance, sum(f.covariance for f in fits) / 3, rtol=1e-4)


def test_every_method_sees_the_same_data_and_agrees_in_a_large_test():
    plan = alt.Plan(PLAN.stress, 100)
    methods = ["profile", "bootstrap", "half-sample", "eti", "hdi"]
    options = {"replications": 2, "quantiles": 0.1, "draws": 400}
    result = run(plan=plan, intervals=methods, **options)
    table = result.to_frame().set_index(["interval", "replication", "quantity"]).sort_index()
    reference = table.loc["profile"]
    for method in methods[1:]:
        for column in ("estimate", "lower", "upper"):
            assert (
                (table.loc[method, column] - reference[column]) / reference.se
            ).abs().max() < 0.8
        np.testing.assert_allclose(table.loc[method, "se"], reference.se, rtol=0.25)
    assert not table.loc["eti"].equals(table.loc["hdi"])
    assert not table.loc["bootstrap"].suspect.any()

    bayes = run(plan=plan, intervals="eti", **options)
    pd.testing.assert_frame_equal(bayes.summary(), result.summary().query("interval == 'eti'"))
    np.testing.assert_allclose(np.diag(bayes.covariance), np.diag(result.covariance), rtol=0.3)


def test_short_chains_and_lost_refits_are_kept_but_marked():
    plan = alt.Plan(PLAN.stress, 6, alt.TypeII(1))
    result = run(plan=plan, replications=2, intervals=["wald", "half-sample", "eti"], draws=40)
    marked = result.to_frame().groupby("interval").suspect.mean()
    assert marked.to_dict() == {"wald": 0, "half-sample": 1, "eti": 1}
    assert (result.summary().n == 2).all()
    assert "2 have a suspect eti interval" in repr(result)


def test_tests_with_no_failures_are_counted():
    result = run(EXPONENTIAL, {"scale": 10}, alt.Plan({}, 5, alt.TypeI(2)), replications=500)
    ((key, count),) = result.missing.items()
    assert key == ("scale", "log-wald", "no failures")
    assert_share(count, 500, np.exp(-1))
    assert result.summary().n.item() == 500 - count
    table = result.to_frame()
    assert (table.estimate.isna() == (result.tests.failures == 0)).all()
    assert (table.estimate.isna() == (table.cause == "no failures")).all()
    assert f"{count} lack a result: no failures" in repr(result)


def test_a_level_with_no_failures_is_a_cause_of_its_own():
    model = alt.Model(alt.Exponential(), alt.AccelerationFactor("hot"))
    plan = alt.Plan({"hot": [0, 1]}, 5, alt.TypeI([50, 1]))
    result = run(model, {"scale": 10, "acceleration_factor": 2}, plan, replications=300)
    count = result.missing["scale", "log-wald", "no maximum in acceleration_factor"]
    assert_share(count, 300, np.exp(-1))
    assert (result.summary().n == 300 - count).all()


def test_a_plan_that_estimates_nothing_gives_empty_measures():
    result = run(plan=alt.Plan({"level": [1]}, 5), replications=4, intervals=["wald", "profile"])
    summary = result.summary()
    assert (summary.n == 0).all()
    assert summary.drop(columns=["true", "n"]).isna().all(axis=None)
    assert (result.missing.groupby(["quantity", "interval"]).sum() == 4).all()
    assert result.covariance.isna().all(axis=None)


@pytest.mark.slow
def test_an_unreached_step_loses_only_what_depends_on_it():
    result = run(
        STEP_MODEL,
        STEP_TRUTH,
        alt.Plan(STEPS, 25, alt.TypeII(23)),
        replications=60,
        intervals=["wald", "profile"],
        quantiles=[0.5, 0.99],
        at=STEPS,
    )
    short = result.missing["scale[2]", "wald", "step not reached"]
    assert_share(short, 60, stats.binom.sf(22, 25, np.exp(-(4**-1.5))))
    used = result.summary().n.unstack()
    assert (used.loc[["scale[1]", "shape", "B50"]] == 60).all(axis=None)
    assert (used.loc[["scale[2]", "B99"]] == 60 - short).all(axis=None)
    assert result.covariance.notna().all(axis=None)


def test_a_first_step_with_no_failures_still_has_a_scale():
    """The exposure that units carry out of the step shows in their later failures."""
    plan = alt.Plan(alt.Profile([0, 0.5], {"step": [1, 2]}), 300)
    result = run(STEP_MODEL, STEP_TRUTH, plan, replications=20)
    summary = result.summary().droplevel("interval")
    lost = result.missing.groupby("quantity").sum().reindex(summary.index, fill_value=0)
    assert (summary.n + lost == 20).all()
    assert (summary.n >= 15).all()
    np.testing.assert_allclose(summary["median"], summary["true"], rtol=0.35)


def test_a_wrong_distribution_is_judged_on_the_true_quantile():
    true = alt.Model(alt.Weibull())
    options = {"fitted": EXPONENTIAL, "quantiles": 0.1, "replications": 400}
    result = run(true, {"scale": 10, "shape": 2}, alt.Plan({}, 50), **options)
    scale, b10 = (row for _, row in result.summary().iterrows())
    assert scale["mean"] == pytest.approx(10 * special.gamma(1.5), abs=4 * scale.mcse_bias)
    assert scale[["true", "bias", "coverage", "miss_low"]].isna().all()
    assert b10.true == pytest.approx(10 * np.sqrt(-np.log(0.9)))
    assert b10.miss_high == 1
    assert "fitted as Model(Exponential())" in repr(result)


def test_a_fitted_model_may_ignore_a_stress_or_free_a_parameter():
    true = alt.Model(alt.Weibull(), *MODEL.relations, alt.LogLinear("rh", 50), fixed={"shape": 2})
    plan = alt.Plan({"level": [1, 2, 1, 2], "rh": [60, 60, 80, 80]}, 10)
    options = {"fitted": MODEL, "quantiles": 0.5, "at": {"rh": [50, 70]}, "replications": 5}
    summary = run(true, {"scale": 1, "ratio": 2, "slope": -0.1}, plan, **options).summary()
    median = np.sqrt(np.log(2))
    assert summary.true.droplevel("interval").to_dict() == pytest.approx(
        {"scale": 1, "ratio": 2, "shape": 2}
        | {"B50 at rh = 50": median, "B50 at rh = 70": median * np.exp(-2)}
    )
    assert summary["mean"].iloc[-1] == summary["mean"].iloc[-2]


def test_labels_stay_text_in_a_notebook():
    model = alt.Model(alt.Exponential(), alt.PerLevel("lot"))
    page = run(
        model, {"scale[<i>]": 1}, alt.Plan({"lot": ["<i>"]}, 5), replications=2
    )._repr_html_()
    assert "<i>" not in page
    assert "scale[&lt;i&gt;]" in page


ELSEWHERE = alt.Model(alt.Weibull(), alt.GeometricProcess("level", use=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": 0}, "bad-argument"),
        ({"intervals": ["wald", "profil"]}, "unknown-option: 'profile'"),
        ({"intervals": []}, "unknown-option"),
        ({"quantiles": [10]}, "bad-argument: 0.1"),
        ({"ci_prob": 95}, "bad-argument: 0.*1"),
        ({"at": {"level": 1}}, "conflicting-arguments"),
        ({"quantiles": 0.1, "at": {"levl": 1}}, "unknown-stress: 'level'"),
        ({"quantiles": 0.1, "at": 3}, "bad-condition: at="),
        ({"quantiles": 0.1, "fitted": ELSEWHERE}, "use-conflict"),
        ({"fitted": alt.Weibull()}, "bad-argument"),
        ({"fitted": alt.Model(alt.Weibull(), alt.LogLinear("rh", 0))}, "plan-lacks-stress"),
        ({"fitted": alt.Model(alt.Exponential(), fixed={"scale": 1})}, "all-fixed"),
        ({"draws": 1}, "bad-argument"),
        ({"n_jobs": 0}, "bad-argument: n_jobs"),
        ({"checkpoint": True}, "bad-argument"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(options, message):
    with raises(alt.ModelError, message):
        run(**options)

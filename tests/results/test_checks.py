"""Residuals, checks and the comparison of models."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import needs_shared, raises, shared_data, slow

import bayes_alt as alt
from bayes_alt.families.regression.checks import ratio_checks
from bayes_alt.results.checks.residuals import expected_failures

LEVEL = alt.GeometricProcess("level")
MODEL = alt.Model(alt.Weibull(), LEVEL)
TRUTH = {"scale": 100, "ratio": 2, "shape": 2}


def weibull_levels(scales, shapes, units=60):
    rng = np.random.default_rng(0)
    time = np.repeat(scales, units) * rng.weibull(np.repeat(shapes, units))
    return pd.DataFrame({"time": time, "level": np.repeat(np.arange(1, len(scales) + 1), units)})


def test_residuals_keep_the_rows_and_their_censoring():
    bounds = {"lower": [5, 9, 0, 4] * 6, "upper": [5, np.inf, 3, 8] * 6}
    table = pd.DataFrame(bounds, index=np.arange(24) + 100).assign(level=[2] * 12 + [1] * 12)
    table.loc[table["level"] == 1, ["lower", "upper"]] *= 2
    fit = alt.fit(MODEL, table)
    residuals, (scale, ratio, shape) = fit.residuals(), fit.params
    assert residuals.index.equals(table.index)
    assert residuals["censoring"].tolist() == ["exact", "right", "left", "interval"] * 6
    for bound, suffix in (("lower", ""), ("upper", "_upper")):
        hazard = (table[bound] * ratio ** table["level"] / scale) ** shape
        assert_allclose(residuals[f"cox_snell{suffix}"], hazard)
        assert_allclose(np.exp(residuals[f"standardized{suffix}"]), hazard)


def test_step_stress_residuals_are_unit_exponential():
    plan = alt.Plan(alt.Profile([0, 20, 30], {"level": [1, 2, 3]}), 2000)
    fit = alt.fit(MODEL, alt.simulate(MODEL, TRUTH, plan, random_seed=0))
    assert stats.kstest(fit.residuals()["cox_snell"], "expon").pvalue > 0.05
    assert set(fit.check()["verdict"]) == {"ok", "not tested"}


def test_the_ratio_tests_match_separate_fits():
    table = weibull_levels([50, 25, 12.5], [2, 2, 2])
    fit = alt.fit(MODEL, table)
    free = alt.fit(alt.Model(alt.Weibull(), alt.PerLevel("level")), table).loglik
    alone = sum(
        stats.weibull_min.logpdf(time, *stats.weibull_min.fit(time, floc=0)).sum()
        for _, time in table.groupby("level")["time"]
    )
    checks = fit.check()
    for name, gain, df in [
        ("common shape", alone - free, 2),
        ("life-stress relation", free - fit.loglik, 1),
    ]:
        expected = [2 * gain, df, stats.chi2(df).sf(2 * gain)]
        assert_allclose(
            checks.loc[name, ["statistic", "df", "p_value"]].tolist(), expected, atol=1e-4
        )


def test_the_checks_notice_a_wrong_model():
    assert (
        alt.fit(MODEL, weibull_levels([50, 25, 12.5], [1, 2, 4]))
        .check()
        .loc["common shape", "verdict"]
        == "caution"
    )
    bent = alt.fit(MODEL, weibull_levels([50, 45, 8], [2, 2, 2])).check()["verdict"]
    assert bent["life-stress relation"] == bent["failures at level = 2"] == "caution"


@pytest.mark.parametrize("censoring", [alt.TypeI(30), alt.Inspections([10, 15, 30])], ids=repr)
def test_expected_failures_balance_at_a_free_scale(censoring):
    """For a Weibull life, that balance is the likelihood equation of each level's scale."""
    data = alt.simulate(MODEL, TRUTH, alt.Plan({"level": [1, 2]}, 200, censoring), random_seed=0)
    checks = alt.fit(MODEL, data).check()
    assert checks.loc["life-stress relation", "verdict"] == "not tested"
    table = data.to_frame()
    failed = table["event"] == 1 if "event" in table else np.isfinite(table["upper"])
    for level, count in table[failed].groupby("level")["count"].sum().items():
        detail = checks.loc[f"failures at level = {level:g}", "detail"]
        assert detail == f"{count} failed; the time on test would give {count}.0."


def test_a_continuous_stress_gives_a_short_table():
    table = weibull_levels(100 / 1.05 ** np.arange(60), [2] * 60, units=1)
    checks = alt.fit(MODEL, table).check()
    assert checks["verdict"].iloc[:2].tolist() == ["not tested"] * 2
    assert checks.index.str.startswith("failures at group").sum() == 5


def test_extrapolation_is_measured_on_the_relations_axis():
    model = alt.Model(alt.Weibull(), alt.InversePower("voltage_kV", use=10))
    row = alt.fit(model, alt.datasets.insulating_fluid()).check().loc["extrapolation in voltage_kV"]
    assert row["statistic"] == pytest.approx(np.log(26 / 10) / np.log(38 / 26))
    assert row["verdict"] == "caution"


@pytest.mark.filterwarnings("ignore:DataTree.ds is deprecated")  # Raised within ArviZ.
def test_prior_sensitivity_is_arvizs(motorette_nuts):
    import arviz as az

    assert motorette_nuts.check().loc["prior sensitivity", "verdict"] == "ok"
    priors = {"activation_energy": alt.Between(0.6, 0.7)}
    model = alt.Model(alt.Weibull(), *motorette_nuts.model.relations, priors=priors)
    post = alt.fit(model, motorette_nuts.data, "nuts", random_seed=0)
    row = post.check().loc["prior sensitivity"]
    assert row["verdict"] == "caution"
    sense = float(az.psense(post.idata)["activation_energy"])
    assert f"activation_energy ({sense:.2f})" in row["detail"]


# To a wrong distribution, some units are outliers, and ArviZ says so.
@pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")
@pytest.mark.parametrize("method", ["mle", slow("nuts")])
@pytest.mark.parametrize("true", ["Weibull", "Lognormal", "Frechet"])
def test_compare_picks_the_true_distribution(true, method):
    models = {n: alt.Model(getattr(alt, n)(), LEVEL) for n in ("Weibull", "Lognormal", "Frechet")}
    truth = {"scale": 100, "ratio": 2} | dict(models[true].life.shapes)
    data = alt.simulate(models[true], truth, alt.Plan({"level": [1, 2, 3]}, 100), random_seed=0)
    fits = {name: alt.fit(m, data, method, draws=500, random_seed=0) for name, m in models.items()}
    table = alt.compare(fits)
    assert (table.index[0], table["rank"].tolist()) == (true, [0, 1, 2])
    if method == "mle":
        aic = 6 - 2 * fits[true].loglik
        assert_allclose(table.loc[true, ["aic", "aicc", "delta_aic"]], [aic, aic + 24 / 296, 0])


def test_compare_refuses_other_data_and_mixed_methods(motorette_mle, motorette_nuts):
    with raises(alt.ModelError, "not-comparable"):
        alt.compare({"a": motorette_mle, "b": motorette_nuts})
    table = motorette_mle.data.to_frame()
    table.loc[12, "time"] += 1
    with raises(alt.DataError, "different-data: 'a'.*'b'"):
        alt.compare({"a": motorette_mle, "b": alt.fit(motorette_mle.model, table)})
    with raises(alt.ModelError, "bad-argument"):
        alt.compare([motorette_mle])


@pytest.mark.slow
def test_a_prior_that_decides_by_its_bounds_is_noticed(motorette_mle):
    for upper, verdict in ((0.35, "caution"), (3, "ok")):
        priors = {"activation_energy": alt.Prior("Uniform", lower=0.3, upper=upper)}
        model = alt.Model(alt.Weibull(), *motorette_mle.model.relations, priors=priors)
        post = alt.fit(model, motorette_mle.data, "nuts", random_seed=0)
        assert post.check().loc["prior sensitivity", "verdict"] == verdict


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayes_alt.AltWarning")
def test_a_posterior_along_a_ridge_is_checked_at_a_point_on_it():
    model = alt.Model(alt.MarshallOlkinLomax(), LEVEL)
    plan = alt.Plan({"level": [1, 2, 3]}, 1000, alt.Inspections(np.geomspace(0.002, 0.1, 12)))
    data = alt.simulate(
        model, {"scale": 1, "shape": 3, "tilt": 1, "ratio": 1.5}, plan, random_seed=0
    )
    post = alt.fit(model, data, "nuts", draws=500, random_seed=0)
    expected = expected_failures(post._result.bound, post._result.unconstrained).sum()
    assert expected == pytest.approx(data.failures, abs=np.sqrt(data.failures) / 2)


@pytest.mark.slow
@pytest.mark.ignore_codes("few-failures")
def test_the_ratio_checks_keep_their_level_in_small_tests(monkeypatch):
    monkeypatch.setattr(ratio_checks, "DRAWS", (39, 39))
    plan = alt.Plan({"level": np.arange(1, 9)}, 4)
    tests = (alt.simulate(MODEL, TRUTH, plan, random_seed=seed) for seed in range(60))
    rows = pd.concat([alt.fit(MODEL, data).check().iloc[:2] for data in tests])
    for _, row in rows.groupby("check"):
        nominal = stats.chi2(row["df"]).sf(row["statistic"])
        assert nominal.mean() < 0.42
        assert row["p_value"].mean() == pytest.approx(0.5, abs=3 * np.sqrt(1 / 12 / 60))


@needs_shared
def test_two_levels_with_failures_cannot_test_arrhenius():
    model = alt.Model(alt.Lognormal(), alt.Arrhenius("temp_C", use=100, unit="C"))
    checks = alt.fit(model, shared_data("ic_device_interval")).check()
    assert checks.loc["life-stress relation", "verdict"] == "not tested"
    assert checks.loc["extrapolation in temp_C", "statistic"] == pytest.approx(4.6, abs=0.05)


@pytest.mark.ignore_codes("few-failures")
def test_a_level_without_failures_can_contradict_the_relation():
    table = weibull_levels([50, 40], [2, 2], units=10).assign(event=1)
    quiet = pd.DataFrame({"time": 100.0, "level": [1.5] * 10, "event": 0})
    checks = alt.fit(MODEL, pd.concat([table, quiet], ignore_index=True)).check()
    assert checks.loc["life-stress relation", "verdict"] == "caution"


def test_extrapolation_is_to_the_condition_asked_about(motorette_mle):
    row = motorette_mle.check({"temp_C": [180, 350]}).loc["extrapolation in temp_C"]
    assert row["statistic"] == pytest.approx((1 / 493.15 - 1 / 623.15) / (1 / 443.15 - 1 / 493.15))
    assert row["verdict"] == "caution"


@pytest.mark.filterwarnings("ignore::bayes_alt.AltWarning")
@pytest.mark.parametrize("default_priors", ["jeffreys", "normal"])
def test_one_failure_does_not_decide_the_answer(default_priors):
    data = alt.LifeData({"time": [500, 1000], "event": [1, 0], "count": [1, 230]})
    post = alt.fit(
        alt.Model(alt.Exponential()), data, "nuts", default_priors=default_priors, random_seed=0
    )
    assert "another diffuse prior" in post.check().loc["prior sensitivity", "detail"]


@pytest.mark.filterwarnings("ignore::bayes_alt.AltWarning")
def test_the_sign_of_noise_is_no_warning():
    plan, flat = alt.Plan({"level": [1, 2]}, 6), TRUTH | {"ratio": 1}
    fits = [
        alt.fit(MODEL, alt.simulate(MODEL, flat, plan, random_seed=seed)) for seed in range(100)
    ]
    assert sum(fit.params["ratio"] < 1 for fit in fits) > 35
    assert sum(any(w.code == "wrong-sign" for w in fit.warnings) for fit in fits) <= 7

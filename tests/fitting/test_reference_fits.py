"""Fits of real data, against R's survreg, SciPy and published figures."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import needs_shared, reference_cases, reference_fit, shared_data

import bayes_alt as alt
from bayes_alt.model.relations import BOLTZMANN_EV_PER_K

each_case = pytest.mark.parametrize(
    "case", reference_cases(), ids=lambda c: f"{c['file']}-{c['life']}-{c['relations'][0][0]}"
)
few_failures = pytest.mark.ignore_codes("few-failures")
LIMITS = ["estimate", "lower", "upper"]


@needs_shared
@few_failures
@each_case
@pytest.mark.ignore_codes("pooled-modes")
def test_mle_matches_the_reference(case):
    fit = alt.fit(*reference_fit(case), method="mle")
    table = fit.summary()
    assert set(table.index) == set(case["estimate"])
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    assert table["estimate"].to_dict() == pytest.approx(case["estimate"], rel=1e-6)
    assert table["se"].to_dict() == pytest.approx(case["se"], rel=1e-5)
    assert_allclose(np.sqrt(np.diag(fit.covariance)), table["se"], rtol=1e-8)
    if "b10_log_wald" in case:
        b10 = fit.quantile(0.1).iloc[0][LIMITS].to_dict()
        assert b10 == pytest.approx(case["b10_log_wald"], rel=1e-6)


@needs_shared
@each_case
@pytest.mark.slow
@pytest.mark.ignore_codes("pooled-modes")
def test_nuts_converges_at_default_settings(case):
    post = alt.fit(*reference_fit(case), method="nuts", random_seed=0)
    assert post.idata.sample_stats["diverging"].sum() == 0
    assert post.diagnostics["r_hat"].max() <= 1.01
    assert post.diagnostics["ess_bulk"].min() >= 400
    table, estimate = post.summary(), pd.Series(case["estimate"])
    assert (table["lower"] < estimate[table.index]).all()
    assert (table["upper"] > estimate[table.index]).all()


@needs_shared
def test_insulating_fluid_as_in_nelson_1990():
    model = alt.Model(alt.Weibull(), alt.InversePower("voltage_kV", use=20))
    table = alt.fit(model, shared_data("insulating_fluid")).summary()
    assert_allclose(table.loc["shape", LIMITS].tolist(), [0.777, 0.653, 0.923], rtol=1e-3)
    assert table.loc["exponent", "estimate"] == pytest.approx(17.72958, rel=1e-5)


def test_motorettes_as_alta_prints_them():
    model = alt.Model(alt.Lognormal(), alt.Arrhenius("temp_C", use=130, unit="C"))
    params = alt.fit(model, alt.datasets.motorettes()).params
    assert params["sigma"] == pytest.approx(0.59678, rel=1e-4)
    assert params["activation_energy"] / BOLTZMANN_EV_PER_K == pytest.approx(9924.804, rel=1e-4)


@needs_shared
def test_device_a_as_smrd_prints_it():
    model = alt.Model(alt.Lognormal(), alt.Arrhenius("temp_C", use=10, unit="C"))
    fit = alt.fit(model, shared_data("device_a"))
    assert_allclose(fit.params[["activation_energy", "sigma"]], [0.62786, 0.97782], rtol=1e-4)
    assert_allclose(fit.quantile(0.1)[LIMITS].iloc[0], [60536, 25583, 143242], rtol=1e-3)
    failed = 1 - fit.reliability(10000)[["estimate", "upper", "lower"]].iloc[0]
    assert_allclose(failed, [8.9497e-4, 4.3524e-5, 1.0118e-2], rtol=1e-3)


@needs_shared
def test_ic_device_as_smrd_prints_it():
    data, heat = shared_data("ic_device_interval"), alt.Arrhenius("temp_C", use=100, unit="C")
    free = alt.fit(alt.Model(alt.Lognormal(), heat), data)
    assert_allclose(free.quantile(0.1)[LIMITS].iloc[0], [2871507, 695088, 11862601], rtol=1e-3)
    known = alt.fit(alt.Model(alt.Lognormal(), heat, fixed={"activation_energy": 0.8}), data)
    assert_allclose(known.quantile(0.1)[LIMITS].iloc[0], [2212010, 1903565, 2570435], rtol=1e-3)
    shape = free.check().loc["common shape"]
    assert (round(shape["statistic"], 1), shape["df"], shape["verdict"]) == (4.7, 1, "caution")


@needs_shared
def test_light_bulbs_as_in_the_thesis_of_millan():
    model = alt.Model(alt.Exponential(), alt.LogLinear("voltage_V", use=0))
    params = alt.fit(model, shared_data("step_light_bulbs")).params
    assert_allclose([np.log(params["scale"]), params["slope"]], [17.195178, -5.474331], rtol=1e-5)


@needs_shared
@few_failures
def test_solder_joints_follow_norris_landzberg_as_reliawiki_prints_it():
    table = shared_data("solder_thermal_cycling").to_frame()
    table["length"] = 1 / table.pop("frequency")
    relations = [alt.InversePower(column, use=1) for column in ("delta_T_C", "length")]
    model = alt.Model(alt.Lognormal(), *relations, alt.Arrhenius("tmax_C", use=25, unit="C"))
    params = alt.fit(model, table).params
    kelvins = params["activation_energy"] / BOLTZMANN_EV_PER_K
    # The printed intercept is the log life at 1 / T = 0.
    assert round(np.log(params["scale"]) - kelvins / 298.15, 3) == 9.517
    assert params[["exponent_delta_T_C", "exponent_length"]].round(4).tolist() == [2.0635, 0.3452]
    assert round(kelvins, 1) == 2006.4


def test_motorette_profile_limits_match_scipy(motorette_mle):
    # Computed with scipy.stats; SurPyval 0.30 gives the same B10 limits.
    b10 = motorette_mle.quantile(0.1, interval="profile")[LIMITS].iloc[0]
    assert_allclose(b10, [22796.95, 13317.18, 37636.58], rtol=1e-5)
    shape = motorette_mle.summary(interval="profile")[LIMITS].loc["shape"]
    assert_allclose(shape, [3.072723, 1.949578, 4.476894], rtol=1e-5)


@needs_shared
def test_fluid_profile_limits_match_scipy():
    model = alt.Model(alt.Weibull(), alt.GeometricProcess("voltage_kV", use=20, step=2))
    fit = alt.fit(model, shared_data("insulating_fluid"))
    b10 = fit.quantile(0.1, interval="profile")[LIMITS].iloc[0]
    assert_allclose(b10, [1438.907, 328.9282, 5668.205], rtol=1e-5)
    ratio = fit.summary(interval="profile")[LIMITS].loc["ratio"]
    assert_allclose(ratio, [3.031006, 2.515875, 3.674342], rtol=1e-5)


@needs_shared
@pytest.mark.parametrize(
    ("name", "source", "where"),
    [
        ("motorettes", "class_b_motorettes", "time > 0"),
        ("glass_capacitors", "glass_capacitors", "time > 0"),
        ("insulating_fluid", "insulating_fluid", "voltage_kV in (26, 30, 34, 38)"),
    ],
)
def test_bundled_data_match_another_copy(name, source, where):
    def units(table):
        table = table.loc[table.index.repeat(table["count"])].drop(columns="count")
        return table.sort_values(list(table.columns)).to_numpy()

    ours = getattr(alt.datasets, name)().to_frame()
    theirs = shared_data(source).to_frame().query(where)
    assert_allclose(units(ours), units(theirs[ours.columns]), rtol=1e-3)

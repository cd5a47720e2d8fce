"""`fit`: identities, warnings, errors, and what it loads and compiles."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytensor
import pytest
from numpy.testing import assert_allclose
from support import SCIPY, raises, warns

import bayes_alt as alt

NUMBERS = ["estimate", "se", "lower", "upper"]
MOTORETTES = alt.datasets.motorettes().to_frame()
both_methods = pytest.mark.parametrize("method", ["mle", "nuts"])


def b10(model, data, method):
    fit = alt.fit(model, data, method, draws=4000, random_seed=0)
    return fit.quantile(0.1)[NUMBERS].iloc[0].to_numpy()


def assert_same(first, second, method):
    """Rounding sends chains apart, so for NUTS allow the Monte Carlo error of 16,000 draws."""
    assert_allclose(first, second, rtol=1e-7 if method == "mle" else 0.06)


@both_methods
def test_the_geometric_process_is_the_log_linear_model(method):
    geometric = alt.Model(alt.Weibull(), alt.GeometricProcess("temp_C", use=130, step=20))
    linear = alt.Model(alt.Weibull(), alt.LogLinear("temp_C", use=130))
    assert_same(b10(geometric, MOTORETTES, method), b10(linear, MOTORETTES, method), method)
    ratio, slope = (
        alt.fit(m, MOTORETTES, method, random_seed=0).params.iloc[1] for m in (geometric, linear)
    )
    assert_same(ratio, np.exp(-20 * slope), method)


@both_methods
def test_one_step_profiles_are_constant_stress(motorette_model, method):
    profiles = {t: alt.Profile([0], {"temp_C": [t]}) for t in MOTORETTES["temp_C"].unique()}
    stepped = alt.LifeData(MOTORETTES.rename(columns={"temp_C": "profile"}), profile=profiles)
    assert_allclose(b10(motorette_model, stepped, method), b10(motorette_model, MOTORETTES, method))


def test_steps_that_change_nothing_are_constant_stress(motorette_model, motorette_mle):
    profiles = {
        t: alt.Profile([0, 450, 2000], {"temp_C": t}) for t in MOTORETTES["temp_C"].unique()
    }
    stepped = alt.LifeData(MOTORETTES.rename(columns={"temp_C": "profile"}), profile=profiles)
    fit = alt.fit(motorette_model, stepped)
    assert fit.loglik == pytest.approx(motorette_mle.loglik, abs=1e-9)
    assert_allclose(fit.covariance, motorette_mle.covariance, rtol=1e-6)


@both_methods
def test_counts_are_repeated_rows(motorette_model, method):
    counted = MOTORETTES.groupby(["time", "event", "temp_C"], as_index=False)["count"].sum()
    assert len(counted) < len(MOTORETTES)
    assert_allclose(b10(motorette_model, counted, method), b10(motorette_model, MOTORETTES, method))


@both_methods
@pytest.mark.parametrize(
    ("unit", "convert"), [("K", lambda c: c + 273.15), ("F", lambda c: c * 1.8 + 32)]
)
def test_units_of_time_and_temperature_change_nothing(motorette_model, method, unit, convert):
    table = MOTORETTES.assign(time=MOTORETTES["time"] * 3600, t=convert(MOTORETTES["temp_C"]))
    model = alt.Model(alt.Weibull(), alt.Arrhenius("t", use=convert(130), unit=unit))
    assert_same(b10(model, table, method) / 3600, b10(motorette_model, MOTORETTES, method), method)


def test_the_sampled_density_is_the_same_in_any_units(motorette_model):
    table = MOTORETTES.assign(time=MOTORETTES["time"] * 3600, t=MOTORETTES["temp_C"] * 1.8 + 32)
    other = alt.Model(alt.Weibull(), alt.Arrhenius("t", use=266, unit="F"))
    point = {"centred": np.array([0.3, 1.1, 0.9])}
    hours = motorette_model.to_pymc(MOTORETTES).compile_logp(mode="FAST_COMPILE")(point)
    seconds = other.to_pymc(table).compile_logp(mode="FAST_COMPILE")(point)
    assert seconds + 17 * np.log(3600) == pytest.approx(hours, abs=1e-8)


KELVIN = MOTORETTES["temp_C"] + 273.15
RELATIONS = [
    (alt.GeometricProcess("temp_C", 130, 20), lambda r: r ** -((MOTORETTES["temp_C"] - 130) / 20)),
    (alt.LogLinear("temp_C", 130), lambda slope: np.exp(slope * (MOTORETTES["temp_C"] - 130))),
    (alt.InversePower("temp_C", 130), lambda exponent: (130 / MOTORETTES["temp_C"]) ** exponent),
    (alt.AccelerationFactor("hot"), lambda factor: np.where(KELVIN > 450, 1 / factor, 1)),
    (
        alt.Arrhenius("temp_C", 130, "C"),
        lambda e: np.exp(e * 11604.518121550 * (1 / KELVIN - 1 / 403.15)),
    ),
    (
        alt.Eyring("temp_C", 130, "C"),
        lambda e: np.exp(e * 11604.518121550 * (1 / KELVIN - 1 / 403.15)) * 403.15 / KELVIN,
    ),
]


@pytest.mark.parametrize("life", SCIPY, ids=repr)
@pytest.mark.parametrize(("relation", "factor"), RELATIONS, ids=lambda r: type(r).__name__)
def test_every_life_and_relation_has_scipys_likelihood(life, relation, factor):
    fixed = {"shape": 3.0, "tilt": 2.0} if life == alt.MarshallOlkinLomax() else {}
    fit = alt.fit(alt.Model(life, relation, fixed=fixed), MOTORETTES.assign(hot=1 * (KELVIN > 450)))
    scale, coefficient, *shapes = [*fit.params, *fixed.values()]
    law, time = SCIPY[life](*shapes, scale=scale * factor(coefficient)), MOTORETTES["time"]
    loglik = np.where(MOTORETTES["event"], law.logpdf(time), law.logsf(time)).sum()
    assert fit.loglik == pytest.approx(loglik, abs=1e-8)
    size = len(fit.params)
    assert_allclose([fit.aic, fit.bic], -2 * loglik + size * np.array([2, np.log(40)]))


def test_an_mle_loads_no_sampler_and_no_plotting():
    script = (
        "import sys, bayes_alt as alt\n"
        "model = alt.Model(alt.Weibull(), alt.Arrhenius('temp_C', use=130, unit='C'))\n"
        "fit = alt.fit(model, alt.datasets.motorettes())\n"
        "repr(fit), fit.quantile(0.1, interval='profile'), fit.check()\n"
        "print(sorted({'arviz', 'arviz_stats', 'nutpie', 'matplotlib'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == ("[]\n", "")


def test_a_second_fit_compiles_nothing(motorette_mle, motorette_nuts, monkeypatch):
    import nutpie

    def refuse(*arguments, **options):
        raise AssertionError("Something was compiled.")

    monkeypatch.setattr(pytensor, "function", refuse)
    monkeypatch.setattr(nutpie, "compile_pymc_model", refuse)
    model = alt.Model(alt.Weibull(), alt.InversePower("voltage_kV", use=20))
    fits = [
        alt.fit(model, alt.datasets.insulating_fluid(), m, random_seed=0) for m in ("mle", "nuts")
    ]
    assert_allclose(fits[0].params[1:], fits[1].params[1:], rtol=0.06)


def test_results_read_well_and_keep_text_as_text(motorette_mle, motorette_nuts):
    assert "40 units, 17 failed" in repr(motorette_mle)
    assert "log-likelihood -146.254" in repr(motorette_mle)
    assert "4 chains of 1,000 draws; 0 divergent" in motorette_nuts._repr_html_()
    table = pd.DataFrame({"time": np.arange(1, 41), "<b>": ["<script>", "x"] * 20})
    page = alt.fit(alt.Model(alt.Weibull(), alt.PerLevel("<b>")), table)._repr_html_()
    assert "scale[&lt;script&gt;]" in page
    assert "<script>" not in page
    assert "<b>" not in page


def test_fits_cross_process_boundaries(motorette_mle, motorette_nuts):
    motorette_mle.summary(interval="profile")
    for fit, interval in ((motorette_mle, "profile"), (motorette_nuts, "hdi")):
        copy = pickle.loads(pickle.dumps(fit))
        pd.testing.assert_frame_equal(
            copy.summary(interval=interval), fit.summary(interval=interval)
        )


@pytest.mark.parametrize(
    ("relation", "table", "message"),
    [
        (alt.Arrhenius("t", 130, "K"), MOTORETTES.assign(t=KELVIN - 273.15), "unlikely-stress"),
        (alt.LogLinear("cold", 0), MOTORETTES.assign(cold=-KELVIN), "wrong-sign"),
        (alt.GeometricProcess("x"), MOTORETTES.assign(x=(500 - KELVIN) / 20), "wrong-sign: 0"),
        (alt.AccelerationFactor("x", 1), MOTORETTES.assign(x=1 * (KELVIN > 450)), "wrong-sign: 1"),
        (alt.Arrhenius("temp_C", 130, "C"), MOTORETTES[::2], "few-failures: 10.*3"),
        (alt.Arrhenius("temp_C", -260, "C"), MOTORETTES, "extreme-estimate"),
    ],
)
def test_likely_mistakes_get_a_warning(relation, table, message):
    with warns(message) as caught:
        fit = alt.fit(alt.Model(alt.Weibull(), relation), table)
    assert caught[0].filename == __file__
    assert fit.warnings == tuple(str(w.message) for w in caught)


@both_methods
def test_a_step_that_no_unit_reached(method):
    times = np.random.default_rng(0).weibull(2, 30)
    data = alt.LifeData({"time": times}, profile=alt.Profile([0, 10], {"step": [1, 2]}))
    with warns("unreached-step"):
        fit = alt.fit(alt.Model(alt.Weibull(), alt.PerLevel("step")), data, method, random_seed=0)
    alone = alt.fit(alt.Model(alt.Weibull()), pd.DataFrame({"time": times}))
    assert_same(fit.params.dropna(), alone.params, method)
    assert fit.summary().loc["scale[2]", NUMBERS].isna().all()
    assert fit.covariance["scale[2]"].isna().all()
    assert_same(
        fit.reliability(0.5, data.profile)["estimate"], alone.reliability(0.5)["estimate"], method
    )
    assert len(fit.check()) >= 3
    for ask in (lambda: fit.quantile(0.5, {"step": 2}), lambda: fit.hazard(11, data.profile)):
        with raises(alt.EstimationError, "unreached-step"):
            ask()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="temp_C"), "missing-column: 'temp_C'"),
        (lambda t: t.assign(time=t["time"].where(t.index != 7, -1)), "negative-time: Row 7"),
        (lambda t: t.assign(time=t["time"].where(t.index != 8)), "missing-time: Row 8"),
        (
            lambda t: t.assign(temp_C=t["temp_C"].where(t.index != 9, -300)),
            "stress-out-of-range: Row 9",
        ),
        (lambda t: t.assign(time=t["time"].where(t.index != 10, 0)), "failure-at-zero: Row 10"),
    ],
)
def test_bad_tables_name_the_row_or_the_column(motorette_model, change, message):
    with raises(alt.DataError, message):
        alt.fit(motorette_model, change(MOTORETTES))


def test_bad_models_name_the_mistake(motorette_model):
    with raises(alt.ModelError, "unknown-option: 'mcmc'"):
        alt.fit(motorette_model, MOTORETTES, "mcmc")
    with raises(alt.ModelError, "bad-argument"):
        alt.fit(MOTORETTES, motorette_model)
    with raises(alt.ModelError, "unknown-parameter: 'shap'.*'shape'"):
        alt.Model(alt.Weibull(), fixed={"shap": 1})
    with raises(alt.ModelError, "stress-out-of-range"):
        alt.Arrhenius("temp_C", use=-300, unit="C")
    with raises(alt.ModelError, "all-fixed"):
        alt.fit(alt.Model(alt.Exponential(), fixed={"scale": 1}), MOTORETTES, "nuts")

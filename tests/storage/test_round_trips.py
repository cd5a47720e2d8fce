"""A loaded fit is the saved one, to the last bit."""

import copy
import datetime
import pickle
from decimal import Decimal
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from support import raises, warns

import bayes_alt as alt
from bayes_alt.data import interpretation
from bayes_alt.data.life_data import records_of
from bayes_alt.families.regression import bound as regression_bound
from bayes_alt.families.regression.sampling import coordinates
from bayes_alt.model.binding import bind_data
from bayes_alt.model.interfaces.description import decoded, encoded
from bayes_alt.model.relations import RELATIONS
from bayes_alt.results.methods.maximum import Maximum

pytestmark = pytest.mark.ignore_codes("few-failures")
TIMES = [12.0, 30.5, 47, 61, 88, 130]


@pytest.fixture
def reloaded(tmp_path):
    def save_and_load(fit, **options):
        fit.save(tmp_path / "fit.nc")
        return alt.load(tmp_path / "fit.nc", **options)

    return save_and_load


def assert_same(loaded, fit, intervals, at=None):
    def answers(result):
        yield from (result.params.to_frame(), result.covariance, result.residuals())
        yield from (result.check(), result.data.to_frame(), records_of(result.data).table)
        for interval in intervals:
            yield result.summary(interval=interval)
            yield result.quantile(0.1, at, interval=interval, side="lower")
            if interval not in ("profile", "bootstrap"):
                yield result.reliability([100, 20_000], at, given=50, interval=interval)
                yield result.hazard(100, at, interval=interval)

    assert type(loaded) is type(fit)
    assert (loaded.model, loaded.warnings, repr(loaded)) == (fit.model, fit.warnings, repr(fit))
    assert (loaded.data.profile, repr(loaded.data)) == (fit.data.profile, repr(fit.data))
    for ours, theirs in zip(answers(loaded), answers(fit), strict=True):
        assert_frame_equal(ours, theirs, check_exact=True)
    assert loaded.idata.identical(fit.idata)


def test_an_mle_with_every_interval(reloaded, motorette_mle):
    loaded = reloaded(motorette_mle)
    assert_same(loaded, motorette_mle, ["log-wald", "wald", "profile", "bootstrap"])
    assert (loaded.loglik, loaded.bic) == (motorette_mle.loglik, motorette_mle.bic)
    assert pickle.loads(pickle.dumps(loaded)).params.equals(loaded.params)


def test_a_posterior_with_added_groups(reloaded, motorette_nuts):
    fit = copy.deepcopy(motorette_nuts)
    fit.extend_idata("prior_predictive", "posterior_predictive", draws=20, random_seed=1)
    loaded = reloaded(fit)
    assert_same(loaded, fit, ["eti", "hdi"])
    assert {"prior", "prior_predictive", "posterior_predictive"} <= set(loaded.idata.children)
    assert loaded.idata["sample_stats/diverging"].dtype == bool
    assert_frame_equal(loaded.priors, fit.priors)
    assert_frame_equal(loaded.diagnostics, fit.diagnostics, check_exact=True)
    again = [f.extend_idata("prior_predictive", draws=5, random_seed=2) for f in (loaded, fit)]
    assert again[0].identical(again[1])


def test_arviz_opens_the_file(tmp_path, motorette_nuts):
    import arviz as az

    motorette_nuts.save(tmp_path / "fit.nc")
    with az.from_netcdf(tmp_path / "fit.nc") as tree:
        assert_frame_equal(az.summary(tree), az.summary(motorette_nuts.idata))


def test_other_default_priors_do_not_rewrite_a_saved_fit(tmp_path, motorette_nuts, monkeypatch):
    motorette_nuts.save(tmp_path / "fit.nc")
    priors, checks = motorette_nuts.priors, motorette_nuts.check()
    monkeypatch.setattr(coordinates, "SLOPE_SD", 0.01)
    loaded = alt.load(tmp_path / "fit.nc")
    assert_frame_equal(loaded.priors, priors)
    assert_frame_equal(loaded.check(), checks, check_exact=True)
    with raises(alt.ModelError, "old-priors"):
        loaded.extend_idata("prior_predictive")


def test_other_centring_changes_no_answer(tmp_path, motorette_mle, monkeypatch):
    motorette_mle.save(tmp_path / "fit.nc")
    expected, centre = motorette_mle.summary(interval="profile"), regression_bound.centring_of

    def centre_elsewhere(problem):
        failures, problem.failures = problem.failures, 0 * problem.failures
        centring = centre(problem)
        problem.failures = failures
        return centring

    monkeypatch.setattr(regression_bound, "centring_of", centre_elsewhere)
    loaded = alt.load(tmp_path / "fit.nc")
    assert not np.allclose(loaded._result.bound.origin, motorette_mle._result.bound.origin)
    assert_frame_equal(loaded.summary(), motorette_mle.summary(), check_exact=True)
    assert_frame_equal(loaded.summary(interval="profile"), expected, rtol=1e-6)


def test_columns_are_not_guessed_again(reloaded, monkeypatch):
    with warns("possible-status: 'sealed'"):
        fit = alt.fit(alt.Model(alt.Weibull()), {"time": TIMES, "sealed": [0, 1] * 3})
    monkeypatch.delattr(interpretation, "find_roles")
    loaded = reloaded(fit)
    assert loaded.warnings == fit.warnings
    with warns("possible-status: 'sealed'"):
        alt.fit(loaded.model, loaded.data)


def test_profiles_intervals_counts_and_a_step_never_reached(reloaded):
    table = {
        "lower": [0, 10, 35, 44, 70, 5, 22, 80],
        "upper": [10, 20, 35, 60, None, 15, 22, None],
        "count": [1, 2, 1, 3, 4, 0, 2, 1],
        "profile": [1, 1, 1, 1, 1, "fast", "fast", "fast"],
    }
    steps = {"V/mm": ["lo/1", "hi [é]", "never"]}
    profile = {"fast": alt.Profile([0, 12, 500], steps), 1: alt.Profile([0, 40, 900], steps)}
    model = alt.Model(alt.Lognormal(), alt.PerLevel("V/mm"), fixed={"sigma": 0.8})
    with warns("unreached-step"):
        fit = alt.fit(model, alt.LifeData(table, profile=profile))
    assert_same(reloaded(fit), fit, ["log-wald", "profile"], at={"V/mm": "lo/1"})


def test_a_model_with_nothing_to_estimate(reloaded):
    model, data = alt.Model(alt.Exponential(), fixed={"scale": 60}), alt.LifeData({"time": TIMES})
    loglik = -6 * np.log(60) - sum(TIMES) / 60
    nothing = Maximum(bind_data(model, data), data, np.empty(0), np.empty((0, 0)), loglik, ())
    loaded = reloaded(alt.MLEFit(nothing))
    assert loaded.loglik == nothing.loglik
    assert loaded.quantile(0.5)["estimate"].item() == pytest.approx(60 * np.log(2))


COLUMNS = {
    "a/b": [1.5, np.nan, np.inf, -0.0, 1e-300, 2],
    "": np.arange(6, dtype=np.uint8),
    " <b>\n\0°": [2**62 + 1] * 6,
    "row": np.ones(6, dtype=np.float32) / 3,
    "lower": [True, False] * 3,
    "text": ["é", "", None, "a\0b", "nan", "1"],
    "mixed": pd.array([1, 1.0, True, "1", None, np.nan], dtype=object),
    "objects": [Decimal("1.10"), datetime.date(2020, 1, 2), (1, "a"), pd.NA, pd.NaT, 2**70],
    "nullable": pd.array([1, None, 3, 4, 5, 6], dtype="Int64"),
    "levels": pd.Categorical(["b", "a", None] * 2, ["b", "z", "a"], ordered=True),
    "bins": pd.cut(TIMES, [0, 50, 200]),
    "started": pd.date_range("2021-03-26", periods=6, tz="Europe/Berlin"),
    "soak": pd.to_timedelta([1, 2, None, 4, 5, 6.5], unit="h"),
    "month": pd.period_range("2021-01", periods=6, freq="M"),
}
INDEXES = [
    pd.Index([7, 7, 2, 3, 4, 5], name="sheet/row"),
    pd.MultiIndex.from_product([["A", "B"], [1, 2, 3]], names=["lot", None]),
]


@pytest.mark.parametrize("index", INDEXES, ids=["repeated labels", "two levels"])
def test_every_column_and_row_label_is_kept(reloaded, index):
    table = pd.DataFrame({"Hours": TIMES, **COLUMNS}).set_axis(index)
    fit = alt.fit(alt.Model(alt.Weibull()), alt.LifeData(table, time="Hours", event=False))
    kept = records_of(reloaded(fit).data).table
    assert_frame_equal(kept, table.drop(columns="Hours"), check_exact=True)
    assert list(map(type, kept["mixed"])) == list(map(type, COLUMNS["mixed"]))


def test_unknown_objects_become_text_with_a_warning(reloaded):
    fit = alt.fit(alt.Model(alt.Weibull()), {"time": TIMES, "log": [Path("a.txt")] * 6})
    with warns("saved-as-text"):
        assert reloaded(fit).data.to_frame()["log"].tolist() == ["a.txt"] * 6


def test_every_part_of_a_model_has_a_json_form():
    relations = [
        alt.GeometricProcess("a", use=1, step=0.5),
        alt.AccelerationFactor("b", use="field"),
        alt.Arrhenius("c", use=40, unit="C"),
        alt.Eyring("d", use=100, unit="F"),
        alt.InversePower("e", use=2),
        alt.LogLinear("f", use=-1),
        alt.PerLevel("g"),
        alt.BatchEffect("h"),
    ]
    assert {type(r) for r in relations} == set(RELATIONS.values())
    cut = alt.Prior("TruncatedNormal", mu=1, sigma=2, lower=0, upper=np.inf)
    priors = {"shape": cut, "slope": alt.Between(-1, 0)}
    model = alt.Model(alt.MarshallOlkinLomax(), *relations, fixed={"tilt": 0.1}, priors=priors)
    assert decoded(encoded(model), None) == model


def own_life(standard_law, shape="shape"):
    class Weibull(alt.LifeDistribution):  # Named as a built-in one is, to no effect.
        law = standard_law
        shapes: ClassVar = {shape: 1.0}

        def standardize(self, log_u, shape):
            return log_u * shape

        def unstandardize(self, w, shape):
            return w / shape

    return Weibull()


def test_a_distribution_of_ones_own_is_given_to_load(reloaded, tmp_path):
    life = own_life("logistic")
    fit = alt.fit(alt.Model(life), {"time": TIMES})
    assert_same(reloaded(fit, life=life), fit, ["log-wald"])
    for wrong, message in [
        (None, "wrong-distribution: life=Weibull"),
        (alt.Weibull(), "wrong-distribution"),
        (own_life("logistic", "power"), "wrong-distribution: life="),
    ]:
        with raises(alt.ModelError, message):
            alt.load(tmp_path / "fit.nc", life=wrong)


def test_life_cannot_replace_a_built_in_distribution(reloaded, motorette_mle):
    with raises(alt.ModelError, "wrong-distribution"):
        reloaded(motorette_mle, life=alt.Frechet())

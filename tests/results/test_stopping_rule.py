"""A tie between the last failure and the survivors does not by itself show a type II test."""

import numpy as np
import pytest
from scipy import stats
from support import codes, raises, warns

import bayes_alt as alt
from bayes_alt.families.regression.sampling.coordinates import RegressionCoordinates
from bayes_alt.model.binding import bind_data

MODEL = alt.Model(alt.Exponential(), alt.Arrhenius("T", 55, "C"), fixed={"activation_energy": 0.7})
FACTOR = np.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 398.15))


def parts(failures, end, **more):
    table = {"time": [*failures, end], "event": [1] * len(failures) + [0], "T": 125}
    return alt.LifeData(table | {"count": [1] * len(failures) + [230]}, **more)


@pytest.mark.ignore_codes("stopping-rule")
@pytest.mark.parametrize(
    ("failures", "end", "stopped", "freedom", "is_doubtful"),
    [
        ([1000], 1000, None, 4, True),
        ([837], 837, None, 4, True),
        ([999], 1000, None, 4, False),
        ([1000], 1000, "time", 4, False),
        ([1000], 1000, "failure", 2, False),
        ([1000], 1001, "failure", 2, False),
        ([412, 1008], 1008, None, 6, False),
        ([500, 1000], 1000, None, 6, True),
        ([412, 837], 837, None, 4, False),
        ([412, 837], 837, "time", 6, False),
        ([837.26], 837.26, None, 2, True),
        ([412 / 24, 1000 / 24], 1000 / 24, None, 6, False),
        ([1000 / 8760], 1000 / 8760, None, 4, True),
        ([300], 1000, "failure", 2, True),
    ],
)
def test_the_chi_square_limit(failures, end, stopped, freedom, is_doubtful):
    fit = alt.fit(MODEL, parts(failures, end, stopped=stopped), "exact")
    limit = fit.hazard(1, ci_prob=0.6, side="upper")["upper"].item()
    hours = FACTOR * (sum(failures) + 230 * end)
    assert limit == pytest.approx(stats.chi2.ppf(0.6, freedom) / 2 / hours, rel=1e-6)
    assert codes(fit.warnings) == ["stopping-rule"] * is_doubtful
    assert ("stopping rule" in fit.check().index) == is_doubtful


def test_the_default_prior_does_not_hang_on_a_tie():
    def has_factor(end, **more):
        bound = bind_data(MODEL, parts([412, 1000], end, **more))
        return RegressionCoordinates(bound).factor.covered.any()

    assert has_factor(1000)
    assert has_factor(1000.1)
    assert not has_factor(1000, stopped="failure")


@pytest.mark.ignore_codes("few-failures")
@pytest.mark.parametrize(("stopped", "words"), [(None, "fixed times"), ("failure", "type II")])
def test_calibration_repeats_the_same_rule(stopped, words, tmp_path):
    alt.fit(MODEL, parts([412, 1000], 1000, stopped=stopped)).save(tmp_path / "fit.nc")
    fit = alt.load(tmp_path / "fit.nc")
    assert words in fit.quantile(0.1, interval="calibrated").attrs["assumed"]


@pytest.mark.parametrize(
    ("censoring", "rule"),
    [(alt.TypeI(1e9), "time"), (alt.TypeII(1), "failure"), (alt.Inspections([9]), "time")],
)
def test_simulated_data_know_their_rule(censoring, rule):
    plan = alt.Plan({"T": [125]}, 5, censoring)
    assert alt.simulate(MODEL, {"scale": 1e4}, plan, random_seed=0).stopped == rule


def test_a_rule_that_cannot_hold():
    with raises(alt.DataError, "conflicting-arguments"):
        parts([], 1000, stopped="failure")
    with raises(alt.DataError, "bad-argument"):
        parts([], 1000, stopped="type II")


def test_nuts_says_that_it_took_the_cautious_rule():
    with warns("stopping-rule"):
        alt.fit(MODEL, parts([1000], 1000), "nuts", random_seed=0)

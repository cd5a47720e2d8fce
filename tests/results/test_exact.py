"""Exact limits and demonstration plans, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import SCIPY, raises, warns

import bayes_alt as alt
from bayes_alt.cli.command import main

HEAT = alt.Arrhenius("temp_C", use=55, unit="C")
FACTOR = np.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 398.15))
NONE = pd.DataFrame({"time": [1000], "event": 0, "count": 231, "temp_C": 125})
ONE = pd.DataFrame({"time": [1000, 500], "event": [0, 1], "count": [230, 1], "temp_C": 125})


def known(life, **shapes):
    return alt.Model(life, HEAT, fixed={"activation_energy": 0.7, **shapes})


def scale_limits(fit, **options):
    return fit.summary(**options).loc["scale", ["lower", "upper"]].astype(float)


@pytest.mark.parametrize(("data", "rates"), [(NONE, [51.1, 128.4]), (ONE, [113.0, 217.3])])
def test_fit_rates_of_a_qualification(data, rates):
    fit = alt.fit(known(alt.Exponential()), data, "exact")
    found = [fit.hazard(1, side="upper", ci_prob=p)["upper"].item() for p in (0.6, 0.9)]
    assert_allclose(1e9 * np.array(found), rates, atol=0.05)


def test_no_failures_answer_save_plot_and_report(tmp_path):
    fit = alt.fit(known(alt.Weibull(), shape=2), NONE, "exact")
    b10 = fit.quantile(0.1, side="lower", ci_prob=0.9)
    assert_allclose(b10[["estimate", "lower", "upper"]], [[np.inf, 252_437, np.inf]], rtol=1e-6)
    assert "stopped by time" in b10.attrs["assumed"]
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(alt.load(tmp_path / "fit.nc").summary(), fit.summary())
    page = alt.report(fit, path=tmp_path / "report.html", ci_prob=0.8).read_text()
    assert "252,440" in page


def test_a_test_stopped_at_a_failure_has_2r_degrees_of_freedom():
    model, plan = known(alt.Weibull(), shape=2), alt.Plan({"temp_C": [55, 125]}, 8, alt.TypeII(3))
    data = alt.simulate(model, {"scale": 1e5}, plan, random_seed=0)
    table = data.to_frame()
    total = table["count"] @ (table["time"] * np.where(table["temp_C"] > 55, FACTOR, 1)) ** 2
    expected = np.sqrt(2 * total / stats.chi2(12).ppf([0.975, 0.025]))
    assert_allclose(scale_limits(alt.fit(model, data, "exact")), expected)


def test_a_profile_counts_by_its_exposure():
    data = alt.LifeData(
        NONE.drop(columns="temp_C"), profile=alt.Profile([0, 600], {"temp_C": [55, 125]})
    )
    fit = alt.fit(known(alt.Exponential()), data, "exact")
    assert_allclose(scale_limits(fit), [231 * (600 + 400 * FACTOR) / -np.log(0.025), np.inf])


@pytest.mark.parametrize("life", [alt.Lognormal(), alt.Frechet(), alt.Weibull()], ids=repr)
@pytest.mark.parametrize("failed", [0, 3, 20])
def test_a_count_gives_clopper_and_pearsons_limits(life, failed):
    table = pd.DataFrame(
        {"lower": [0, 1000], "upper": [1000, np.inf], "count": [failed, 20 - failed]}
    )
    if life == alt.Weibull() and not failed:
        table = table.assign(count=[1, 19])
    model = alt.Model(life, fixed=dict.fromkeys(life.shapes, 1.5))
    fit = alt.fit(model, alt.LifeData(table[table["count"] > 0], count="count"), "exact")
    expected = stats.binomtest(20 - fit.data.failures, 20).proportion_ci(0.9)
    assert_allclose(fit.reliability(1000, ci_prob=0.9)[["lower", "upper"]], [expected], rtol=1e-8)


def test_counts_at_two_conditions_are_convolved():
    table = {
        "time": [300, 1000, 2e4],
        "event": [1, 0, 0],
        "count": [1, 9, 30],
        "temp_C": [125, 125, 55],
    }
    lower, _ = scale_limits(
        alt.fit(known(alt.Lognormal(), sigma=0.8), alt.LifeData(table), "exact")
    )
    hot, cool = (
        stats.binom(n, SCIPY[alt.Lognormal()](0.8, scale=lower).cdf(t))
        for n, t in ((10, 1000 * FACTOR), (30, 2e4))
    )
    assert hot.pmf(0) * cool.cdf(1) + hot.pmf(1) * cool.pmf(0) == pytest.approx(0.025)


@pytest.mark.slow
@pytest.mark.parametrize("censoring", [alt.TypeII(2), alt.Progressive([3, 3])], ids=repr)
def test_other_lives_stopped_at_a_failure_cover_exactly(censoring):
    model, plan = (
        alt.Model(alt.Lognormal(), fixed={"sigma": 1}),
        alt.Plan({"lot": [1]}, 8, censoring),
    )
    tests = (alt.simulate(model, {"scale": 1}, plan, random_seed=seed) for seed in range(200))
    limits = np.array([scale_limits(alt.fit(model, data, "exact"), ci_prob=0.5) for data in tests])
    assert_allclose([(limits[:, 0] > 1).mean(), (limits[:, 1] < 1).mean()], 0.25, atol=0.09)


def test_a_failure_at_the_final_readout_is_queried():
    with warns("stopping-rule"):
        alt.fit(known(alt.Exponential()), ONE.assign(time=1000), "exact")
    tied = alt.fit(known(alt.Exponential()), ONE.assign(time=1000, count=[229, 2]), "exact")
    assert "6 degrees of freedom" in tied.summary().attrs["assumed"]


def test_the_other_methods_point_to_it(tmp_path, capsys):
    with pytest.raises(alt.EstimationError) as refusal:
        alt.fit(known(alt.Exponential()), NONE)
    assert refusal.value.remedies == [{"method": "exact"}]
    with warns("rests-on-prior: method='exact'"):
        alt.fit(known(alt.Exponential()), NONE, "nuts", random_seed=0)
    with raises(alt.ModelError, "exact-needs-fixed: fixed=.*'shape'"):
        alt.fit(known(alt.Weibull()), NONE, "exact")
    NONE.to_csv(tmp_path / "test.csv", index=False)
    command = (
        f"fit {tmp_path / 'test.csv'} --relation arrhenius temp_C use=55 unit=C --fixed shape=2"
    )
    command += " activation_energy=0.7 --side lower --ci-prob 0.9"
    assert main(command.split()) == 1
    assert "--method exact" in capsys.readouterr().err
    assert main([*command.split(), "--method", "exact"]) == 0
    assert "2.5244e+05" in capsys.readouterr().out


def test_a_demonstration_with_no_failures():
    model, goal = known(alt.Weibull(), shape=2), (87_600, 0.99)
    assert alt.demonstration_plan(model, *goal, stress={"temp_C": 125}, duration=1000).units == (
        292,
    )
    plan = alt.demonstration_plan(model, *goal, stress={"temp_C": 125}, units=77)
    expected = 87_600 / FACTOR * np.sqrt(np.log(0.1) / np.log(0.99) / 77)
    assert plan.censoring.time == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("life", [alt.Weibull(), alt.Lognormal()], ids=repr)
@pytest.mark.ignore_codes("count-only")  # The failures come at once.
def test_a_demonstration_is_the_least_that_the_exact_fit_confirms(life):
    model = known(life, **dict.fromkeys(life.shapes, 1.5))
    plan = alt.demonstration_plan(
        model, 87_600, 0.9, stress={"temp_C": 125}, duration=1000, failures=2
    )
    for spare, confirmed in ((0, True), (-1, False)):
        table = ONE.assign(time=[1000, 1e-3], count=[plan.units[0] - 2 + spare, 2])
        bound = alt.fit(model, table, "exact").reliability(87_600, side="lower", ci_prob=0.9)
        assert (bound["lower"].item() >= 0.9) == confirmed


def qualification(life, table, **fixed):
    heat = alt.Arrhenius("temp_C", use=55, unit="C")
    model = alt.Model(life, heat, fixed={"activation_energy": 0.7, **fixed})
    return alt.fit(model, alt.LifeData({**table, "temp_C": 125}), method="exact")


def test_a_second_failure_at_a_planned_end_is_doubted():
    table = {"time": [168, 1000, 1000], "event": [1, 1, 0], "count": [1, 1, 229]}
    with warns("stopping-rule"):
        qualification(alt.Exponential(), table)


@pytest.mark.parametrize("last", [{"upper": 500, "lower": 168}, {"upper": np.inf, "lower": 1000}])
def test_limits_that_ignore_telling_times_say_so(last):
    table = {"lower": [0, 24, last["lower"]], "upper": [24, 168, last["upper"]], "count": [5, 4, 1]}
    with warns("count-only"):
        qualification(alt.Exponential(), table)


def test_a_fixed_shape_that_the_data_contradict_is_noticed():
    table = {"time": [1, 2, 3, 5, 8, 13, 1000], "event": [1] * 6 + [0], "count": [1] * 6 + [71]}
    wrong, right = (qualification(alt.Weibull(), table, shape=s).check() for s in (2, 0.2))
    assert [c.loc["fixed shape", "verdict"] for c in (wrong, right)] == ["caution", "ok"]

import drawn
import numpy as np
import pandas as pd
import pytest
from drawn import blank, motorette_life
from numpy.testing import assert_allclose
from scipy import stats
from support import SCIPY, raises

import bayes_alt as alt

MOTORETTES = alt.datasets.motorettes().to_frame()
LEVELS = [150, 170, 190, 220]
STEPS = alt.Profile([0, 100], {"volts": [2, 4]})


@pytest.fixture(scope="module")
def stepped():
    model = alt.Model(alt.Weibull(), alt.InversePower("volts", use=1))
    truth, plan = {"scale": 800, "exponent": 2, "shape": 2}, alt.Plan(STEPS, 50, alt.TypeI(130))
    return alt.fit(model, alt.simulate(model, truth, plan, random_seed=1))


def at_one_volt(fit, time):
    power = fit.params["exponent"]
    return np.minimum(time, 100) * 2**power + np.maximum(time - 100, 0) * 4**power


def posterior(fit):
    return {name: fit.idata["posterior"][name].values.reshape(-1, 1) for name in fit.params.index}


def test_probability_plot_has_kaplan_meier_points_and_scipys_lines(motorette_mle):
    ax = alt.plot_probability(motorette_mle, ax=blank())
    for found, level in zip(drawn.points(ax), LEVELS, strict=True):
        rows = MOTORETTES[MOTORETTES["temp_C"] == level]
        assert_allclose(found, drawn.positions(rows["time"], rows["event"]))
    for (age, share), level in zip(drawn.curves(ax), [*LEVELS, 130], strict=True):
        assert_allclose(share, motorette_life(motorette_mle.params, level).cdf(age))
    assert drawn.legend(ax)[0] == "temp_C = 150 (no failures)"
    assert drawn.legend(ax)[-2:] == ["temp_C = 130 (use)", "95% log-wald interval"]


@pytest.mark.parametrize("life", [life for life in SCIPY if life != alt.MarshallOlkinLomax()])
def test_each_distribution_is_straight_on_its_own_paper(life):
    model = alt.Model(life, alt.InversePower("voltage_kV", use=20))
    fit = alt.fit(model, alt.datasets.insulating_fluid())
    ax = alt.plot_probability(fit, ax=blank())
    age, share = drawn.curves(ax)[-1]
    assert_allclose(share, SCIPY[life](*fit.params.iloc[2:], scale=fit.params["scale"]).cdf(age))
    x, y = ax.transData.transform(np.column_stack([age, share])).T
    assert_allclose(y, np.interp(x, x[[0, -1]], y[[0, -1]]), atol=1e-6)


def test_posterior_bands_are_the_quantiles_of_the_draws(motorette_nuts):
    life = motorette_life(posterior(motorette_nuts), 130)
    ax = alt.plot_probability(motorette_nuts, ci_prob=0.8, ax=blank())
    share, *edges = drawn.band(ax, along=1)
    assert_allclose(edges, np.quantile(life.ppf(share), [0.1, 0.9], axis=0))
    ax = alt.plot_reliability(motorette_nuts, ax=blank())
    age, *edges = drawn.band(ax)
    assert_allclose(edges, np.quantile(life.sf(age), [0.025, 0.975], axis=0), atol=1e-12)
    assert_allclose(drawn.curves(ax)[0][1], np.median(life.sf(age), axis=0))


def test_step_stress_is_plotted_at_its_equivalent_time(stepped):
    rows = stepped.data.to_frame()
    rows = rows.loc[rows.index.repeat(rows["count"])]
    ax = alt.plot_probability(stepped, ax=blank())
    age, share = drawn.positions(rows["time"], rows["event"])
    assert_allclose(drawn.points(ax)[0], [at_one_volt(stepped, age), share])
    assert ax.get_xlabel() == "Equivalent time at volts = 1"
    volts = np.where(age <= 100, 2, 4)
    failed = drawn.scatters(alt.plot_life_stress(stepped, ax=blank()))[0]
    assert_allclose(
        failed.T, [volts, at_one_volt(stepped, age) / volts ** stepped.params["exponent"]]
    )


def test_life_stress_plot_is_straight_in_reciprocal_kelvin(motorette_mle):
    ax = alt.plot_life_stress(motorette_mle, interval="profile", ax=blank())
    for (celsius, age), p in zip(drawn.curves(ax)[:3], [0.9, 0.5, 0.1], strict=True):
        assert_allclose(age, motorette_life(motorette_mle.params, celsius).ppf(p))
        x, y = ax.transData.transform(np.column_stack([celsius, age])).T
        assert_allclose(y, np.interp(x, x[[0, -1]], y[[0, -1]]), atol=1e-6)
    celsius, lower, upper = drawn.band(ax)
    # The profile-likelihood limits of B10 at 130 C, computed with scipy.stats.
    assert_allclose([celsius[0], lower[0], upper[0]], [130, 13317.18, 37636.58], rtol=1e-5)
    for found, event in zip(drawn.scatters(ax), [1, 0], strict=True):
        rows = MOTORETTES.loc[MOTORETTES["event"] == event, ["temp_C", "time"]]
        assert_allclose(found, np.unique(rows, axis=0))
    assert [text.get_text() for text in ax.texts] == ["10", "3", "5", "5"]


def test_a_second_stress_is_held_and_the_units_are_moved_to_it():
    heat, volts = alt.Arrhenius("temp_C", use=150, unit="C"), alt.InversePower("voltage_V", use=150)
    fit = alt.fit(alt.Model(alt.Weibull(), heat, volts), alt.datasets.glass_capacitors())
    ax = alt.plot_life_stress(fit, stress="voltage_V", at={"temp_C": 170}, ax=blank())
    rows = fit.data.to_frame().query("event == 1")
    gap = 1 / 443.15 - 1 / (rows["temp_C"] + 273.15)
    moved = rows["time"] * np.exp(fit.params["activation_energy"] / drawn.BOLTZMANN * gap)
    expected = np.unique(np.column_stack([rows["voltage_V"], moved]), axis=0)
    assert_allclose(drawn.scatters(ax)[0], expected)
    assert ax.get_ylabel() == "Equivalent time at temp_C = 170"


def test_reliability_and_hazard_match_scipy_at_each_condition(motorette_mle):
    at = {"temp_C": [130, 190]}
    reliability = drawn.curves(alt.plot_reliability(motorette_mle, at=at, ax=blank()))
    hazard = drawn.curves(alt.plot_hazard(motorette_mle, at=at, times=[900, 300], ax=blank()))
    for level, (age, share), (time, rate) in zip(at["temp_C"], reliability, hazard, strict=True):
        life = motorette_life(motorette_mle.params, level)
        assert_allclose(share, life.sf(age), atol=1e-300)
        assert_allclose([time, rate], [[300, 900], life.pdf(time) / life.sf(time)])


def test_the_hazard_jumps_where_the_stress_does(stepped):
    age, rate = drawn.curves(alt.plot_hazard(stepped, at=STEPS, ax=blank()))[0]
    change = np.searchsorted(age, 100)
    assert_allclose(rate[change + 1] / rate[change], 2 ** stepped.params["exponent"])


def test_a_second_fit_joins_the_first(motorette_mle, motorette_nuts):
    ax = alt.plot_reliability(motorette_mle, label="MLE", ax=blank())
    alt.plot_reliability(motorette_nuts, label="NUTS", ax=ax)
    assert drawn.legend(ax)[::2] == ["MLE: temp_C = 130 (use)", "NUTS: temp_C = 130 (use)"]
    assert len({line.get_linestyle() for line in ax.lines}) == 2


def test_residuals_match_scipy_on_paper_and_against_a_column(motorette_model):
    rows = MOTORETTES.assign(batch=np.arange(40.0)).sample(frac=1, random_state=1)
    fit = alt.fit(motorette_model, rows)
    residual = np.log(-motorette_life(fit.params, rows["temp_C"].values).logsf(rows["time"]))
    ax = alt.plot_residuals(fit, ax=blank())
    assert_allclose(drawn.points(ax)[0], drawn.positions(residual, rows["event"]))
    w, share = drawn.curves(ax)[0]
    assert_allclose(share, stats.gumbel_l.cdf(w))
    expected = np.column_stack([rows["batch"], residual])[rows["event"] == 1]
    failed = drawn.scatters(alt.plot_residuals(fit, against="batch", ax=blank()))[0]
    assert_allclose(failed, np.unique(expected, axis=0))


def test_residuals_refuse_a_stress_that_changes(stepped):
    with raises(alt.ModelError, "not-supported"):
        alt.plot_residuals(stepped, against="volts", ax=blank())


def test_a_failure_at_a_change_stands_on_the_earlier_step():
    table = {"lower": [100, 101, 20, 0, 150], "upper": [100, 101, 120, 30, None]}
    ax = alt.plot_profile(alt.LifeData(table, profile=STEPS), ax=blank())
    found = dict(zip(drawn.legend(ax), (s.tolist() for s in drawn.scatters(ax)), strict=True))
    assert found == {
        "failed": [[100, 2], [101, 4]],
        "failed in the interval": [[120, 4]],
        "failed by then": [[30, 2]],
        "still running": [[150, 4]],
    }
    assert_allclose(drawn.curves(ax)[0][:, :2], [[0, 100], [2, 4]])


def test_predictive_curve_is_the_posterior_mean_over_kaplan_meier(motorette_nuts):
    ax = alt.plot_predictive(motorette_nuts, at={"temp_C": 170}, ax=blank())
    (age, predicted), (x, observed) = drawn.curves(ax)
    survival = motorette_life(posterior(motorette_nuts), 170).sf(age)
    # The plot uses half of the draws.
    assert_allclose(predicted, survival.mean(axis=0), atol=0.01)
    rows = MOTORETTES[MOTORETTES["temp_C"] == 170]
    assert_allclose(
        observed[2::2], 1 - drawn.kaplan_meier(rows["time"], rows["event"]).evaluate(x[2::2])
    )
    # With no unit withdrawn early, the number of survivors is a mixture of binomials.
    cdf = stats.binom.cdf(np.arange(11), 10, survival[:, -1:]).mean(axis=0)
    _, lower, upper = drawn.band(ax)
    assert_allclose([lower[-1], upper[-1]], np.searchsorted(cdf, [0.025, 0.975]) / 10, atol=0.1)


def test_predictive_band_widens_as_greenwood_says_when_units_are_withdrawn():
    # The many failures at the other condition leave no doubt that the mean life is 1.
    table = {"time": [0.2, 1, 1], "event": [0, 0, 1], "count": [9000, 1000, 1e8], "s": [0, 0, 1]}
    model = alt.Model(alt.Exponential(), alt.LogLinear("s", use=0), fixed={"slope": 0})
    ax = alt.plot_predictive(alt.fit(model, pd.DataFrame(table)), at={"s": 0}, ax=blank())
    _, lower, upper = drawn.band(ax)
    variance = np.expm1(0.2) / 10_000 + (np.e - np.exp(0.2)) / 1000
    assert_allclose(upper[-1] - lower[-1], 2 * 1.96 * np.exp(-1) * np.sqrt(variance), rtol=0.1)


def test_an_mle_predicts_with_refits_to_reweighted_data(motorette_mle):
    ax = alt.plot_predictive(motorette_mle, at={"temp_C": 150}, ax=blank())
    age, predicted = drawn.curves(ax)[0]
    refits = motorette_mle.bootstrap(random_seed=1).estimates
    survival = motorette_life({k: v.to_numpy()[:, None] for k, v in refits.items()}, 150).sf(age)
    assert_allclose(predicted, survival.mean(axis=0), atol=0.01)
    # The normal approximation's tails predict too many failures.
    assert predicted[-1] > motorette_life(posterior(motorette_mle), 150).sf(age[-1]).mean() + 0.01


def test_forest_plot_draws_the_table(motorette_mle, motorette_nuts):
    table = alt.compare_intervals(motorette_mle, motorette_nuts, quantiles=[0.1])
    ax = alt.plot_intervals(
        motorette_mle, motorette_nuts, quantiles=0.1, quantity="B10", ax=blank()
    )
    assert_allclose([x for x, _ in drawn.curves(ax)], table.loc["B10", ["lower", "upper"]])
    assert [label.get_text() for label in ax.get_yticklabels()] == ["B10", *table.loc["B10"].index]
    assert ax.texts[2].get_text() == "22,797  (13,317 to 37,637)"
    ratios = table["estimate"] / table["estimate"].groupby("quantity").transform("first")
    assert_allclose([x[0] for x, _ in drawn.points(alt.plot_intervals(table, ax=blank()))], ratios)


def test_a_limit_off_the_axis_gets_an_arrow(motorette_nuts):
    table = alt.compare_intervals(motorette_nuts, side="lower")
    ax = alt.plot_intervals(table, quantity="shape", ax=blank())
    arrows = [line.get_xdata()[0] for line in ax.lines if line.get_marker() == ">"]
    assert arrows == [ax.get_xlim()[1]] * 2


def test_study_plot_measures_each_size():
    model, options = alt.Model(alt.Exponential(), alt.LogLinear("s", use=0)), {"progressbar": False}
    options |= {"replications": 40, "intervals": ["wald", "log-wald"], "random_seed": 1}
    large, small = (
        alt.study(model, {"scale": 2, "slope": -1}, alt.Plan({"s": [0, 1]}, n), **options)
        for n in (40, 10)
    )
    rows = [
        s.to_frame().query("quantity == 'scale' and interval == 'wald'") for s in (small, large)
    ]
    ax = alt.plot_study(large, small, quantity="scale", ax=blank())
    covered = [((r["lower"] <= 2) & (r["upper"] >= 2)).mean() for r in rows]
    assert_allclose(drawn.curves(ax)[0], [[20, 80], covered])
    assert drawn.legend(ax) == ["scale: wald", "scale: log-wald", "nominal 95%"]
    ax = alt.plot_study({40: large, 10: small}, measure="rmse", ax=blank())
    rmse = [np.sqrt(((r["estimate"] - 2) ** 2).mean()) for r in rows]
    assert_allclose(drawn.curves(ax)[0], [[10, 40], rmse])
    assert drawn.legend(ax) == ["scale: wald, log-wald", "slope: wald, log-wald"]
    with raises(alt.ModelError, "bad-argument"):
        alt.plot_study([small, small])
    with raises(alt.ModelError, "unknown-option: 'rmse'"):
        alt.plot_study(small, large, measure="rmsd")

"""Answers that are computed rightly, but would mislead without a word."""

import numpy as np
import pytensor.tensor as pt
import pytest
from support import raises, warns

import bayes_alt as alt

HEAT = alt.Arrhenius("T", use=55, unit="C")
ONE = alt.Model(alt.Weibull(), HEAT)
MODES = alt.CompetingModes("mode", {"fast": ONE, "slow": ONE})
TRUTH = {"fast.scale": 2e5, "fast.activation_energy": 0.9, "fast.shape": 2}
TRUTH |= {"slow.scale": 8e3, "slow.activation_energy": 0.4, "slow.shape": 2}


@pytest.fixture(scope="module")
def modes():
    plan = alt.Plan({"T": [105, 125, 150]}, 40, alt.TypeI(1500))
    return alt.fit(MODES, alt.simulate(MODES, TRUTH, plan, random_seed=0))


def test_each_mode_has_its_own_equivalent_time(modes):
    with warns("modes-differ: 'fast'.*'slow'") as caught:
        modes.equivalent_time(8760, None, {"T": 125})
    assert caught[0].message.remedies == [{"mode": "slow"}]
    for source in (modes, modes.bootstrap(draws=50, random_seed=0)):
        for mode in MODES.modes:
            energy = modes.params[f"{mode}.activation_energy"]
            factor = np.exp(energy / 8.617333262e-5 * (1 / 328.15 - 1 / 398.15))
            found = source.equivalent_time(8760, None, {"T": 125}, mode=mode).iloc[0]
            assert found["lower"] < found["estimate"] == pytest.approx(8760 / factor)
    with raises(alt.ModelError, "unknown-option: 'slow'"):
        modes.equivalent_time(8760, None, {"T": 125}, mode="slo")


@pytest.mark.ignore_codes("pooled-modes")
def test_the_report_ranks_only_what_compare_does(modes, tmp_path):
    pooled = alt.fit(ONE, modes.data)
    assert pooled.aic < modes.aic - 2
    page = alt.report(modes, pooled, path=tmp_path / "report.html", interval="log-wald")
    assert "Another model fits better" not in page.read_text("utf-8")


def test_a_one_sided_band_runs_from_the_limit_to_the_estimate(motorette_mle):
    ax = alt.plot_reliability(motorette_mle, times=[1e4, 2e4], side="lower")
    table = motorette_mle.reliability([1e4, 2e4], side="lower")
    drawn = np.unique(ax.collections[0].get_paths()[0].vertices[:, 1])
    assert drawn == pytest.approx(np.unique(table[["estimate", "lower"]]))
    assert "95% log-wald lower limit" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_slope_of_the_wrong_sign_stays_a_caution():
    truth = {"scale": 500, "activation_energy": -0.3, "shape": 2}
    data = alt.simulate(ONE, truth, alt.Plan({"T": [85, 125]}, 20), random_seed=0)
    with warns("wrong-sign"):
        fit = alt.fit(ONE, data)
    assert fit.check().loc["direction of the effect", "verdict"] == "caution"


def test_two_suppliers_may_well_cross():
    rng, supplier = np.random.default_rng(0), alt.PerLevel("by")
    time = np.append(100 * rng.weibull(1, 60), 50 * rng.weibull(4, 60))
    model = alt.Model(alt.Weibull(), supplier, shape_relations=[supplier])
    fit = alt.fit(model, {"time": time, "by": ["A"] * 60 + ["B"] * 60})
    with warns("groups-cross"):
        fit.life_ratio({"by": "A"}, {"by": "B"}, p=0.01)


class Gompertz(alt.LifeDistribution):
    """A hazard that dies away, so that the cumulative hazard stops at `limit`."""

    law = "smallest extreme value"
    shapes = {"limit": 0.5}  # noqa: RUF012

    def standardize(self, log_u, limit):
        return pt.log(limit) + pt.log(-pt.expm1(-pt.exp(log_u)))

    def unstandardize(self, w, limit):
        return pt.log(-pt.log1p(-pt.exp(w) / limit))


def test_a_survival_that_levels_off():
    hazard = np.random.default_rng(0).standard_exponential(200)
    time = -100 * np.log1p(-np.minimum(hazard / 0.4, 0.99))
    table = {"time": time, "event": (hazard < 0.396).astype(int)}
    with warns("survival-levels-off"):
        fit = alt.fit(alt.Model(Gompertz()), table)
    scale, limit = fit.params
    found = fit.quantile([0.1, 0.9], interval="log-wald")["estimate"].tolist()
    assert found == pytest.approx([-scale * np.log1p(np.log(0.9) / limit), np.inf])
    assert fit.mean_life(interval="log-wald")["estimate"].item() == np.inf
    with warns("survival-levels-off"), raises(alt.ModelError, "survival-levels-off"):
        alt.fit(alt.Model(Gompertz()), table, "nuts")


def test_crossed_levels_are_refused_by_their_size():
    a, b = np.indices((200, 200)).reshape(2, -1)
    rows, columns = alt.PerLevel("a"), alt.PerLevel("b")
    model = alt.Model(alt.Weibull(), rows, columns, alt.Interaction(rows, columns))
    with raises(alt.ModelError, "too-large: 40,001"):
        alt.fit(model, {"time": 1.0 + np.arange(len(a)), "a": a, "b": b})

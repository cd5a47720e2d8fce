"""Interactions, varying shapes, competing modes and late entry: right values and identities.

The right values are from SciPy, as ../shared/data/README.md gives them.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import SHARED, needs_shared, raises, shared_data, warns

import bayes_alt as alt
from bayes_alt.reporting import nonparametric

pytestmark = pytest.mark.ignore_codes("few-failures")
ENDS = ["estimate", "lower", "upper"]
WEIBULL, HEAT = alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C")
VOLTS, WARM = alt.InversePower("voltage_V", use=50), alt.Arrhenius("temp_C", use=85, unit="C")
STRAIN, STROKE = alt.InversePower("pseudostress", use=80), alt.InversePower("Stroke", use=50)
METHOD, BAKE = alt.PerLevel("Method"), alt.LogLinear("Processing Temperature", use=500)
LAMP = alt.Model(WEIBULL, alt.Arrhenius("temp_K", use=293, unit="K"))


def export(name, **columns):
    return alt.read_data(SHARED / "exports" / name, event="Censoring Indicator", **columns)


def springs():
    return export("NewSpring.csv", time="Thousands of Cycles")


REAL = {
    "tantalum": (
        alt.Model(WEIBULL, VOLTS, WARM, alt.Interaction(VOLTS, WARM)),
        lambda: shared_data("tantalum_capacitors"),
        -538.395652,
    ),
    "springs": (
        alt.Model(WEIBULL, STROKE, BAKE, METHOD, alt.Interaction(STROKE, METHOD)),
        springs,
        -625.676814,
    ),
    "curved alloy": (
        alt.Model(WEIBULL, STRAIN, alt.Interaction(STRAIN, STRAIN)),
        lambda: shared_data("superalloy"),
        -93.381881,
    ),
    "shaped alloy": (
        alt.Model(WEIBULL, STRAIN, alt.Interaction(STRAIN, STRAIN), shape_relations=[STRAIN]),
        lambda: shared_data("superalloy"),
        -92.580896,
    ),
    "motorettes": (
        alt.Model(WEIBULL, HEAT, shape_relations=[HEAT]),
        alt.datasets.motorettes,
        -146.236089,
    ),
    "lighting": (
        alt.CompetingModes("mode", {1: LAMP, 2: LAMP}),
        lambda: shared_data("step_solar_lighting"),
        -22.110708 - 49.762911,
    ),
    "device G": (
        alt.CompetingModes("mode", dict.fromkeys(["surge", "wearout"], alt.Model(WEIBULL))),
        lambda: shared_data("device_g"),
        -148.526416,
    ),
    "circuit packs": (
        alt.Model(WEIBULL),
        lambda: export(
            "CircuitPack06.csv", lower="Hours Lower", upper="Hours Upper", entry="Truncation Hours"
        ),
        -1298.715771,
    ),
    "burn-in": (
        alt.Model(WEIBULL),
        lambda: alt.read_data(SHARED / "data" / "burn_in_doa.csv", entry="entry"),
        -456.665101,
    ),
}


def real(name, *method, **options):
    return alt.fit(REAL[name][0], REAL[name][1](), *method, **options)


@needs_shared
@pytest.mark.parametrize("name", REAL)
def test_the_maximum_is_right_and_is_that_of_the_pymc_model(name):
    from scipy.optimize import minimize

    fit = real(name)
    assert fit.loglik == pytest.approx(REAL[name][2], abs=2e-6)
    graph = fit.model.to_pymc(fit.data, flat=True)
    sizes = {name: len(value) for name, value in graph.initial_point().items()}
    both = graph.compile_fn(
        [graph.logp(), graph.dlogp()], inputs=graph.value_vars, mode="FAST_COMPILE"
    )

    def objective(vector):
        parts = np.split(vector, np.cumsum([*sizes.values()])[:-1])
        with np.errstate(all="ignore"):
            return [-each for each in both(dict(zip(sizes, parts, strict=True)))]

    best = minimize(objective, np.zeros(sum(sizes.values())), jac=True)
    assert -best.fun == pytest.approx(fit.loglik, abs=1e-5)


@needs_shared
@pytest.mark.parametrize("name", REAL)
@pytest.mark.slow
def test_nuts_does_not_diverge(name):
    post = real(name, "nuts", random_seed=0)
    assert not post.idata.sample_stats["diverging"].any()
    assert post.diagnostics.eval("r_hat <= 1.01 and ess_bulk >= 400").all()


@needs_shared
def test_the_other_right_values():
    assert real("tantalum").quantile(0.01)["estimate"].item() == pytest.approx(261.143, abs=1e-3)
    assert real("shaped alloy").params["shape_slope"] == pytest.approx(-1.17574, abs=1e-4)
    assert real("motorettes").params["activation_energy"] == pytest.approx(0.843399, abs=1e-6)
    assert_allclose(real("lighting").params[["1.shape", "2.shape"]], [0.76924, 1.53199], atol=1e-5)
    assert real("circuit packs").params["shape"] == pytest.approx(0.389863, abs=1e-6)
    device = real("device G")
    b10 = [each.quantile(0.1)["estimate"].item() for each in device.modes.values()]
    assert_allclose(b10, [15.710, 202.600], atol=1e-3)
    assert_allclose(device.quantile([0.1, 0.5])["estimate"], [15.7093, 203.057], atol=1e-3)
    common = alt.fit(alt.Model(WEIBULL, STROKE, BAKE, METHOD), springs())
    ratio = common.life_ratio({"Method": "Old"}, {"Method": "New"})["estimate"].item()
    assert np.log(ratio) == pytest.approx(-1.272389, abs=1e-6)
    test = alt.likelihood_ratio_test(common, real("springs"))
    assert (test.statistic, test.df) == (pytest.approx(2 * 0.079342, abs=1e-5), 1)
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 1))


def test_an_interaction_is_the_hand_built_column_asked_correctly():
    table = alt.datasets.glass_capacitors().to_frame()
    heat, volts = alt.LogLinear("temp_C", use=150), alt.InversePower("voltage_V", use=150)
    table["both"] = table["temp_C"] * np.log(table["voltage_V"])
    by_hand = alt.fit(
        alt.Model(WEIBULL, heat, volts, alt.LogLinear("both", 150 * np.log(150))), table
    )
    fit = alt.fit(alt.Model(WEIBULL, heat, volts, alt.Interaction(heat, volts)), table)
    at = {"temp_C": 160, "voltage_V": 220}
    expected = by_hand.quantile(0.1, at | {"both": 160 * np.log(220)}, interval="profile")
    assert_allclose(fit.quantile(0.1, at, interval="profile")[ENDS], expected[ENDS], rtol=1e-5)
    fit.quantile(0.1, {"temp_C": 160})  # Its other stress is free to stay behind.
    with warns("dependent-stress: 'both'.*'temp_C'.*'voltage_V'"):
        by_hand.quantile(0.1, at)


def test_only_nested_fits_of_one_table_are_tested(motorette_mle, motorette_nuts):
    data, table = motorette_mle.data, motorette_mle.data.to_frame()
    curved = alt.fit(alt.Model(WEIBULL, HEAT, alt.Interaction(HEAT, HEAT)), table[::-1])
    known = alt.fit(alt.Model(WEIBULL, HEAT, fixed={"activation_energy": 0.7, "shape": 2}), data)
    assert [alt.likelihood_ratio_test(fit, curved).df for fit in (motorette_mle, known)] == [1, 3]
    others = [
        known,
        alt.fit(alt.Model(WEIBULL, alt.Arrhenius("temp_C", 40, "C")), data),
        alt.fit(alt.Model(alt.Lognormal(), *curved.model.relations), data),
        alt.fit(alt.Model(WEIBULL, alt.LogLinear("temp_C", 130), shape_relations=[HEAT]), data),
        motorette_nuts,
    ]
    for other in others:
        with raises(alt.ModelError, "not-comparable" if other is motorette_nuts else "not-nested"):
            alt.likelihood_ratio_test(motorette_mle, other)
    for changed in (table[1:], table.assign(temp_C=table["temp_C"].replace(190, 195))):
        with pytest.raises(alt.DataError):
            alt.likelihood_ratio_test(motorette_mle, alt.fit(curved.model, changed))


def test_a_shape_and_a_scale_for_each_level_are_separate_fits():
    table, level = (
        alt.datasets.motorettes().to_frame().query("temp_C > 150"),
        alt.PerLevel("temp_C"),
    )
    fit = alt.fit(alt.Model(WEIBULL, level, shape_relations=[level]), table)
    alone = {k: alt.fit(alt.Model(WEIBULL), rows) for k, rows in table.groupby("temp_C")}
    assert fit.loglik == pytest.approx(sum(each.loglik for each in alone.values()))
    for interval in ("log-wald", "profile"):
        found = fit.quantile(0.1, {"temp_C": 190}, interval=interval)[ENDS]
        assert_allclose(found, alone[190].quantile(0.1, interval=interval)[ENDS], rtol=1e-4)
    pair = {"temp_C": 190}, {"temp_C": 220}
    with raises(alt.ModelError, "ratio-varies: p="):
        fit.life_ratio(*pair)
    lives = [alone[k].quantile(0.2)["estimate"].item() for k in (190, 220)]
    assert fit.life_ratio(*pair, p=0.2)["estimate"].item() == pytest.approx(lives[0] / lives[1])
    assert fit.equivalent_time(lives[0], *pair)["estimate"].item() == pytest.approx(lives[1])
    with warns("groups-cross"):
        fit.quantile(0.01, {"temp_C": [190, 220]})
    with raises(alt.EstimationError, "unclear-scatter"):
        alt.fit(fit.model, pd.concat([table, table[:1].assign(temp_C=300)], ignore_index=True))


def test_a_shape_may_not_change_along_a_profile():
    fit = alt.fit(REAL["motorettes"][0], alt.datasets.motorettes())
    with raises(alt.ModelError, "not-supported"):
        fit.quantile(0.1, alt.Profile([0, 100], {"temp_C": [130, 150]}))


@pytest.mark.parametrize("interval", ["log-wald", "profile", "bootstrap"])
def test_one_mode_and_entry_at_zero_change_nothing(interval):
    model = alt.Model(alt.Lognormal(), HEAT)
    table = (
        alt.datasets.motorettes().to_frame().assign(age=0, mode=lambda t: t["event"].map({1: "a"}))
    )
    plain = alt.fit(model, table)
    for fit in (
        alt.fit(alt.CompetingModes("mode", {"a": model}), table),
        alt.fit(model, alt.LifeData(table, entry="age")),
    ):
        assert fit.loglik == pytest.approx(plain.loglik)
        for ask in ("quantile", "reliability", "hazard"):
            found, expected = (
                getattr(f, ask)(0.1 if ask == "quantile" else 2e4, interval=interval)
                for f in (fit, plain)
            )
            assert_allclose(found[ENDS], expected[ENDS], rtol=1e-4)


MODES = alt.CompetingModes(
    "mode", {"a": alt.Model(WEIBULL, HEAT), "b": alt.Model(alt.Lognormal(), HEAT)}
)
TRUTH = {"a.scale": 4e4, "a.activation_energy": 0.9, "a.shape": 3}
TRUTH |= {"b.scale": 1e4, "b.activation_energy": 0.4, "b.sigma": 0.8}


@pytest.fixture(scope="module")
def two_modes():
    plan = alt.Plan({"temp_C": [170, 190, 220]}, 30, alt.TypeI(3000))
    return alt.fit(MODES, alt.simulate(MODES, TRUTH, plan, random_seed=0))


def test_the_system_is_the_product_of_its_modes(two_modes):
    fit, p = two_modes, two_modes.params
    a, b = (
        stats.weibull_min(p["a.shape"], scale=p["a.scale"]),
        stats.lognorm(p["b.sigma"], scale=p["b.scale"]),
    )
    ages = fit.quantile([1e-6, 0.1, 0.99])["estimate"].to_numpy()
    assert_allclose(-np.expm1(a.logsf(ages) + b.logsf(ages)), [1e-6, 0.1, 0.99], rtol=1e-9)
    assert_allclose(
        fit.hazard(ages)["estimate"], a.pdf(ages) / a.sf(ages) + b.pdf(ages) / b.sf(ages)
    )
    mean = integrate.quad(lambda t: a.sf(t) * b.sf(t), 0, 1e6, points=[1e4, 5e4])[0]
    assert fit.mean_life()["estimate"].item() == pytest.approx(mean, rel=1e-7)
    expected = [
        integrate.quad(lambda t, x=x, y=y: x.pdf(t) * y.sf(t), 0, end, points=[end / 50], epsabs=0)[
            0
        ]
        for end in (500, 2e4, 1e6)
        for x, y in ((a, b), (b, a))
    ]
    table = fit.mode_probability([500, 2e4, np.inf], interval="profile")
    assert_allclose(table["estimate"], expected, rtol=1e-4)
    assert table.eval("lower < estimate < upper").all()
    assert_allclose(table["lower"].iloc[-2], 1 - table["upper"].iloc[-1], rtol=1e-3)
    with raises(alt.ModelError, "ratio-varies: p="):
        fit.acceleration_factor({"temp_C": 190})


def test_inspected_modes_are_drawn_as_they_are_fitted():
    plan = alt.Plan({"temp_C": [170, 220]}, 20_000, alt.Inspections([200, 500, 2000, 4000]))
    data = alt.simulate(MODES, TRUTH, plan, random_seed=0)
    assert "a+b" in set(data.to_frame()["mode"])
    table = alt.fit(MODES, data).summary()
    assert (abs(table["estimate"] - pd.Series(TRUTH)) < 3.5 * table["se"]).all()


@pytest.mark.parametrize(
    ("event", "mode", "message"),
    [
        (1, None, "missing-mode"),
        (1, "c", "unknown-mode"),
        (1, "a+c", "unknown-mode"),
        (0, "a", "mode-of-survivor"),
    ],
)
def test_a_row_with_no_usable_mode_is_refused(two_modes, event, mode, message):
    table = two_modes.data.to_frame()
    table.loc[3, ["event", "mode"]] = event, mode
    with raises(alt.DataError, f"{message}: Row 3"):
        alt.fit(MODES, table)


def test_a_rare_mode_is_named_and_fits_with_known_values(two_modes):
    table = two_modes.data.to_frame()
    table.loc[3, "mode"] = "rare"
    with raises(alt.EstimationError, "no-failures-at-level: 'rare'.*1"):
        alt.fit(
            alt.CompetingModes("mode", {**MODES.modes, "rare": alt.Model(WEIBULL, HEAT)}), table
        )
    known = alt.Model(WEIBULL, HEAT, fixed={"activation_energy": 0.7, "shape": 2})
    assert (
        "rare.scale"
        in alt.fit(alt.CompetingModes("mode", {**MODES.modes, "rare": known}), table).params
    )


def test_a_plain_fit_says_that_it_pools_modes(two_modes):
    table = two_modes.data.to_frame()
    table = table.assign(Result=table["mode"].fillna("Censored")).drop(columns=["event", "mode"])
    plain = alt.fit(alt.Model(WEIBULL, HEAT), alt.LifeData(table, event="Result"))
    assert plain.check().loc["failure modes", "verdict"] == "caution"
    fit = alt.fit(alt.CompetingModes("Result", MODES.modes), plain.data)
    assert fit.loglik == pytest.approx(two_modes.loglik)
    assert not fit.check().index.str.contains("failure modes").any()
    with raises(alt.ModelError, "not-comparable"):
        alt.compare({"plain": plain, "modes": fit})


@pytest.mark.parametrize("profile", [None, alt.Profile([0, 3], {"V": [1, 2]}, period=4)])
def test_late_entry_divides_by_the_chance_of_getting_there(profile):
    table = {
        "lower": [3, 0, 4, 6, 1],
        "upper": [3, 5, 7, np.inf, 4],
        "in": [1, 2, None, 6, 2],
        "V": 1,
    }
    model = alt.Model(
        WEIBULL, alt.InversePower("V", use=1), fixed={"scale": 5, "shape": 2, "exponent": 1}
    )
    fit = alt.fit(model, alt.LifeData(table, entry="in", profile=profile))

    def sf(t):
        return np.exp(-(((t + (0 if profile is None else t // 4)) / 5) ** 2))

    each = [6 / 25 * sf(3) / sf(1), 1 - sf(5) / sf(2), sf(4) - sf(7), 1, 1 - sf(4) / sf(2)]
    assert fit.loglik == pytest.approx(np.log(each).sum())


def test_an_entry_after_the_record_is_refused():
    with raises(alt.DataError, "bad-entry: Row 1.*'in'.*9,.*5"):
        alt.LifeData({"time": [3, 5], "in": [1, 9]}, entry="in")


def test_plotted_points_allow_for_entry():
    """Kaplan-Meier by hand: 1 of 2 at risk fails at 2, 1 of 3 at 4, and 1 of 1 at 6."""
    lower, entry = np.array([2.0, 4, 5, 6]), np.array([0.0, 3, 1, 2])
    upper = np.where(lower == 5, np.inf, lower)
    jumps = nonparametric.estimate(lower, upper, np.ones(4), entry)
    assert_allclose(jumps.failed, [1 / 2, 2 / 3, 1], atol=1e-6)
    # With inspections, the hazards are 2 in 10 and 6 in 8 + 12.
    rows = np.array(
        [[0, 1, 2, 0], [1, 2, 3, 0], [2, np.inf, 5, 0], [1, 2, 3, 1], [2, np.inf, 9, 1]]
    )
    assert_allclose(nonparametric.estimate(*rows.T).failed, [0.2, 1 - 0.8 * 0.7], atol=1e-6)


def test_inspections_that_record_one_mode_each_are_doubted():
    plan = alt.Plan({"temp_C": [170, 220]}, 100, alt.Inspections([500, 2000, 4000]))
    table = alt.simulate(MODES, TRUTH, plan, random_seed=0).to_frame()
    with warns("one-mode-recorded"):
        alt.fit(MODES, table.assign(mode=table["mode"].str[:1]))


def test_a_shape_relation_that_does_not_fit_is_noticed():
    rng, heat = np.random.default_rng(0), np.repeat([150, 170, 190], 15)
    model = alt.Model(WEIBULL, HEAT, shape_relations=[HEAT])
    fits = [
        alt.fit(model, pd.DataFrame({"time": rng.weibull(np.repeat(k, 15)), "temp_C": heat}))
        for k in ([1, 5, 1], [1, 2, 4])
    ]
    assert [fit.check().loc["shape relation", "verdict"] for fit in fits] == ["caution", "ok"]


@pytest.mark.parametrize(
    "table", [{"time": ["200 h"], "in": ["7 d"]}, {"time (h)": [200], "in (days)": [7]}]
)
def test_an_entry_in_another_unit_is_refused(table):
    with raises(alt.DataError, "time-units"):
        alt.LifeData(table, entry="in")

"""Large-sample standard errors, against closed forms, SciPy and simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats
from support import SCIPY, raises, warns

import bayes_alt as alt

ARRHENIUS = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=40, unit="C"))
TRUTH = {"scale": 250_000, "activation_energy": 0.7, "shape": 2}
OVENS = alt.Plan({"temp_C": [85, 105, 125]}, 40, alt.TypeI(4000))


def test_a_complete_weibull_sample_has_the_known_covariance():
    plan = alt.Plan({"lot": [1]}, 100)
    found = alt.evaluate_plan(alt.Model(alt.Weibull()), {"scale": 7, "shape": 2.5}, plan)
    c, digamma = 6 / math.pi**2, 1 - np.euler_gamma
    between = 7 * c * digamma
    expected = [[(7 / 2.5) ** 2 * (1 + c * digamma**2), between], [between, c * 2.5**2]]
    np.testing.assert_allclose(found.covariance, np.array(expected) / 100, rtol=1e-8)


def test_a_complete_lognormal_test_is_linear_regression():
    model = alt.Model(alt.Lognormal(), alt.InversePower("kV", use=10))
    plan = alt.Plan({"kV": [20, 30, 50]}, [30, 20, 10])
    truth = {"scale": 900, "exponent": 4, "sigma": 0.8}
    found = alt.evaluate_plan(model, truth, plan, [0.1, 0.5], at={"kV": 15}, ci_prob=0.9).summary()
    x = np.column_stack([np.ones(60), np.log(10 / np.repeat([20, 30, 50], [30, 20, 10]))])
    covariance, row = 0.8**2 * np.linalg.inv(x.T @ x), np.array([1, np.log(10 / 15)])
    z = stats.norm.ppf([0.1, 0.5])
    se = np.sqrt(row @ covariance @ row + z**2 * 0.8**2 / 120)
    life, factor = 900 * (10 / 15) ** 4 * np.exp(0.8 * z), np.exp(stats.norm.ppf(0.95) * se)
    expected = np.column_stack([life, life * se, life / factor, life * factor, factor])
    np.testing.assert_allclose(found.loc[["B10", "B50"]], expected, rtol=1e-7)
    half = stats.norm.ppf(0.95) * covariance[1, 1] ** 0.5
    assert found.loc["exponent", ["lower", "upper"]].tolist() == pytest.approx([4 - half, 4 + half])
    assert np.isnan(found.loc["exponent", "factor"])


def information_by_scipy(life, working, start, levels, scheme, units):
    """Integrate the squared score of a cumulative exposure model that is written out in SciPy."""

    def at(time, working):
        scales = np.exp(working[0] + working[1] * np.array(levels))
        spent = np.clip(time[:, None] - start, 0, np.diff([*start, np.inf]))
        now = scales[np.searchsorted(start, time).clip(min=1) - 1]
        return SCIPY[life](*np.exp(working[2:])), (spent / scales).sum(axis=1), now

    def cdf(time, working=working):
        law, exposure, _ = at(time, working)
        return law.cdf(exposure)

    def pdf(time, working):
        law, exposure, scale = at(time, working)
        return law.pdf(exposure) / scale

    def squares(chance):
        moves = 1e-5 * np.eye(len(working))
        slope = np.array([chance(working + m) - chance(working - m) for m in moves]) / 2e-5
        return slope[:, None] * slope / chance(working).clip(min=1e-300)

    if isinstance(scheme, alt.Inspections):
        times = np.array(scheme.times)
        return squares(lambda w: np.diff([0, *cdf(times, w), 1])).sum(axis=-1)
    if isinstance(scheme, alt.TypeII):
        grid = np.geomspace(0.1, 100, 20_001)
        stop = np.interp(scheme.failures / units, cdf(grid), grid)
    else:
        stop = scheme.time
    total = squares(lambda w: 1 - cdf(np.array([stop]), w))[..., 0]
    for begin, end in itertools.pairwise([1e-9, *start[1:], stop]):
        time = np.geomspace(begin * (1 + 1e-12), end, 801)
        total += integrate.simpson(squares(lambda w, t=time: pdf(t, w)) * time, x=np.log(time))
    return total


@pytest.mark.parametrize("life", SCIPY, ids=repr)
@pytest.mark.parametrize("stepped", [False, True], ids=["constant", "stepped"])
@pytest.mark.parametrize(
    "scheme", [alt.TypeI(4), alt.TypeII(800), alt.Inspections([0.5, 1, 1.7, 2.2, 3, 4])], ids=repr
)
def test_the_information_is_the_expected_squared_score(life, stepped, scheme):
    shapes = {name: {"shape": 2.2, "sigma": 0.7, "tilt": 3.0}[name] for name in life.shapes}
    truth = {"scale": 9.0, "slope": -0.8, **shapes}
    paths = [([0, 1, 2], [1, 2, 3])] if stepped else [([0], [1]), ([0], [3])]
    stress = alt.Profile([0, 1, 2], {"s": [1, 2, 3]}) if stepped else {"s": [1, 3]}
    model = alt.Model(life, alt.LogLinear("s", use=0))
    found = alt.evaluate_plan(model, truth, alt.Plan(stress, 1000, scheme)).covariance
    working = np.array([np.log(9.0), -0.8, *np.log(list(shapes.values()))])
    expected = 1000 * sum(information_by_scipy(life, working, *p, scheme, 1000) for p in paths)
    slope = np.array([9.0, 1.0, *shapes.values()])
    information = np.linalg.inv(found / np.outer(slope, slope))
    np.testing.assert_allclose(information, expected, atol=1e-6 * expected.max())


LEVELS = {"level": [1, 2, 3, 4]}
PAPERS = {
    "Kalam": (
        alt.Model(alt.Frechet(), alt.GeometricProcess("level")),
        {"shape": 1.4, "scale": 1.1, "ratio": 0.5},
        alt.Plan(LEVELS, 150, alt.TypeI([7, 14, 28, 56])),
    ),
    "Kamal": (
        alt.Model(alt.Weibull(), alt.GeometricProcess("level")),
        {"scale": 0.8, "shape": 2.5, "ratio": 1.5},
        alt.Plan(LEVELS, 500, alt.TypeII(150)),
    ),
    # At the paper's shape of 0.9, scale and tilt lie on a ridge. Exact times are tried at another
    # shape, and that one with millions of units, which inspections make cheap.
    "Shahab and Islam": (
        alt.Model(alt.MarshallOlkinLomax(), alt.GeometricProcess("level"), fixed={"shape": 0.3}),
        {"scale": 0.2, "ratio": 0.9, "tilt": 0.7},
        alt.Plan(LEVELS, 200),
    ),
    "Shahab and Islam, inspected": (
        alt.Model(alt.MarshallOlkinLomax(), alt.GeometricProcess("level"), fixed={"shape": 0.9}),
        {"scale": 0.2, "ratio": 0.9, "tilt": 0.7},
        alt.Plan(LEVELS, 1_000_000, alt.Inspections(np.geomspace(0.01, 100, 9))),
    ),
    "Ahmadini": (
        alt.Model(alt.Frechet(), alt.AccelerationFactor("accelerated")),
        {"shape": 0.75, "acceleration_factor": 1.2, "scale": 1},
        alt.Plan({"accelerated": [0, 1]}, [700, 300], alt.TypeI(3.95)),
    ),
    "Mubarak": (
        alt.Model(alt.Frechet(), alt.PerLevel("step", use=1)),
        {"scale[1]": 2.5, "scale[2]": 2.0, "shape": 1.5},
        alt.Plan(alt.Profile([0, 10], {"step": [1, 2]}), 1500, alt.TypeII(1425)),
    ),
}


@pytest.mark.parametrize("paper", PAPERS)
def test_standard_errors_match_a_study_of_each_papers_model(paper, monkeypatch):
    monkeypatch.setattr("bayes_alt.studies.experiment.NATIVE_ROWS", np.inf)
    model, truth, plan = PAPERS[paper]
    runs = 150 if paper == "Shahab and Islam" else 400
    expected = alt.evaluate_plan(model, truth, plan).summary()
    study = alt.study(
        model, truth, plan, replications=runs, quantiles=[0.1], random_seed=1, progressbar=False
    )
    # All these quantities are positive, and their logs are the nearer to normal.
    results = study.to_frame().eval("log = log(estimate)\nreported = se / estimate")
    groups = results.groupby("quantity", sort=False)
    relative = expected["se"] / expected["true"]
    assert groups["log"].count().min() == runs
    np.testing.assert_allclose(groups["log"].std(), relative, rtol=3.5 / math.sqrt(2 * runs))
    np.testing.assert_allclose(groups["reported"].median(), relative, rtol=0.02)


@pytest.mark.parametrize("unit", [1e-9, 3.6e12])
def test_the_units_of_time_and_stress_change_nothing(unit):
    def factors(unit):
        model = alt.Model(alt.Weibull(), alt.LogLinear("s", use=0))
        profile = alt.Profile([0, 3 * unit], {"s": [unit, 2 * unit]})
        truth = {"scale": 20 * unit, "slope": -1 / unit, "shape": 1.7}
        plan = alt.Plan(profile, 200, alt.TypeI(5 * unit))
        return alt.evaluate_plan(model, truth, plan).summary()["factor"]

    np.testing.assert_allclose(factors(unit), factors(1.0), rtol=1e-8)


def test_profiles_of_different_lengths_add_their_information():
    model = alt.Model(alt.Weibull(), alt.Eyring("T", use=300, unit="K"))
    truth = {"scale": 1e4, "activation_energy": 0.5, "shape": 1.5}
    two, three = (
        alt.Profile([0, 300], {"T": [340, 380]}),
        alt.Profile([0, 200, 300], {"T": [350, 360, 390]}),
    )
    plans = [alt.Plan(two, 200), alt.Plan(three, 100), alt.Plan([two, three], [200, 100])]
    first, second, both = (
        np.linalg.inv(alt.evaluate_plan(model, truth, plan).covariance) for plan in plans
    )
    np.testing.assert_allclose(first + second, both, rtol=1e-8)


def test_units_needed_for_an_exponential_mean_have_a_closed_form():
    model, plan = alt.Model(alt.Exponential()), alt.Plan({"lot": [1]}, 10, alt.TypeII(4))
    failures = (stats.norm.ppf(0.95) / math.log(1.2)) ** 2
    found = alt.units_needed(model, {"scale": 5}, plan, factor=1.2, ci_prob=0.9)
    assert found == math.ceil(failures / 0.4)


def test_units_needed_is_the_least_number_that_gives_the_factor():
    def factor(each):
        plan = alt.Plan(OVENS.stress, each, OVENS.censoring)
        return alt.evaluate_plan(ARRHENIUS, TRUTH, plan).summary().loc["B10", "factor"]

    assert alt.units_needed(ARRHENIUS, TRUTH, OVENS, factor=factor(40)) == 120
    needed = alt.units_needed(ARRHENIUS, TRUTH, OVENS, factor=1.4)
    assert factor(math.ceil(needed / 3)) <= 1.4 < factor((needed - 1) // 3)


def test_units_needed_warns_of_a_size_too_small_for_the_theory():
    with warns("few-failures-expected") as caught:
        alt.units_needed(ARRHENIUS, TRUTH, OVENS, factor=10)
    assert any(warning.message.code == "few-failures-expected" for warning in caught)


@pytest.mark.parametrize("factor", [1, 0.2, math.nan, "2"])
def test_a_factor_must_be_above_one(factor):
    with raises(alt.ModelError, "bad-argument"):
        alt.units_needed(ARRHENIUS, TRUTH, OVENS, factor=factor)

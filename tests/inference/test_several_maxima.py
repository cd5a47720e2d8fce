"""Likelihoods with two maxima, against a profile that is computed here with SciPy."""

import warnings

import numpy as np
import pytest
from scipy import optimize, special
from support import codes, slow, warns

import bayes_alt as alt

MODEL = alt.Model(alt.Weibull(), alt.Arrhenius("T", use=60, unit="C"))
CYCLE, STEADY = alt.Profile([0, 1], {"T": [175, 85]}, period=24), alt.Profile([0], {"T": [125]})
DATA = alt.LifeData(
    {
        "lower": [0, 168, 500, 1000] * 2,
        "upper": [168, 500, 1000, None] * 2,
        "count": [4, 26, 71, 99, 18, 70, 96, 16],
        "profile": ["a"] * 4 + ["b"] * 4,
    },
    profile={"a": CYCLE, "b": STEADY},
)


def covariate(celsius):
    return (1 / 333.15 - 1 / (np.asarray(celsius) + 273.15)) / 8.617333262e-5


def exposure(profile, time, energy):
    """Return the hours at use that these ages are worth, and the rate at each."""
    period, rate = profile.period or 1e12, np.exp(energy * covariate(profile.stress["T"]))
    cycles, left = np.divmod(time, period)
    length = np.diff(profile.start, append=period)
    within = np.clip(left[:, None] - profile.start, 0, length) @ rate
    return cycles * (length @ rate) + within, rate[np.searchsorted(profile.start, left) - 1]


def likelihood(data):
    """Return a function of the energy, which gives one of log B10 and the log shape."""
    table = data.to_frame()
    lower = table["lower" if "lower" in table else "time"].to_numpy()
    upper = (
        table["upper"].to_numpy() if "upper" in table else np.where(table["event"], lower, np.inf)
    )
    ends, rate = np.array([lower, np.where(upper < np.inf, upper, lower)]), np.empty(len(table))
    profiles = data.profile if isinstance(data.profile, dict) else {None: data.profile}

    def given(energy):
        u = np.empty_like(ends)
        for key, profile in profiles.items():
            own = (table["profile"] == key).to_numpy() if key is not None else slice(None)
            u[0, own], rate[own] = exposure(profile, ends[0, own], energy)
            u[1, own], _ = exposure(profile, ends[1, own], energy)

        def loglik(log_b10, log_shape):
            shape = np.exp(log_shape)[..., None]
            low, high = (-np.log(0.9) * (each / np.exp(log_b10)[..., None]) ** shape for each in u)
            failing = np.where(lower == upper, shape * low * rate / u[0], -np.expm1(low - high))
            return (np.log(np.where(upper < np.inf, failing, 1.0)) - low) @ table[
                "count"
            ].to_numpy()

        return loglik, np.log(np.median(u[1]))

    return given


def profile_over(data, energies):
    given, heights = likelihood(data), []
    for energy in energies:
        loglik, centre = given(energy)
        with np.errstate(all="ignore"):
            found = optimize.minimize(
                lambda x, f=loglik: -np.nan_to_num(f(*x), nan=-1e12),
                [centre - 2, -0.7],
                method="Nelder-Mead",
                options={"xatol": 1e-4, "fatol": 1e-6},
            )
        heights.append(-found.fun)
    return np.array(heights)


@pytest.fixture(scope="module")
def fit():
    with warns(r"several-maxima: 0\.239.*0\.722.*T = 85"):
        return alt.fit(MODEL, DATA)


@pytest.mark.ignore_codes("several-maxima")
def test_the_limits_span_both_maxima(fit, tmp_path):
    low, high = fit.summary(interval="profile").loc["activation_energy", ["lower", "upper"]]
    assert low < 0.24 < 0.72 < high
    assert 2 * (fit.loglik - profile_over(DATA, [low, high])) == pytest.approx(
        [3.841] * 2, abs=0.01
    )
    for interval in ("profile", "calibrated", "bootstrap"):
        b10 = fit.quantile(0.1, interval=interval).iloc[0]
        assert b10["lower"] < 799 < 10_429 < b10["upper"]
    assert fit.check().loc["single maximum", "verdict"] == "caution"
    fit.save(tmp_path / "fit.nc")
    assert (
        alt.load(tmp_path / "fit.nc")
        .summary(interval="profile")
        .equals(fit.summary(interval="profile"))
    )


def test_a_default_interval_that_is_too_narrow(fit):
    for question in (lambda: fit.quantile(0.1), fit.summary, lambda: fit.stress_for("T", 700)):
        with warns("wald-too-narrow"):
            question()
    fit.quantile(0.1, interval="log-wald")


@pytest.mark.slow
def test_nuts_weighs_the_peaks_as_a_grid_does():
    priors = {
        "activation_energy": alt.Prior("Normal", mu=0.7, sigma=0.3),
        "scale": alt.Prior("LogNormal", mu=9, sigma=30),
        "shape": alt.Prior("LogNormal", mu=0, sigma=30),
    }
    with warns("several-maxima"):
        post = alt.fit(
            alt.Model(MODEL.life, *MODEL.relations, priors=priors), DATA, "nuts", random_seed=0
        )
    energies, given, masses = np.linspace(0, 1, 101), likelihood(DATA), []
    for energy in energies:
        loglik, centre = given(energy)
        grid = np.meshgrid(centre + np.linspace(-2.5, 0.5, 150), np.linspace(0, 1.2, 60))
        with np.errstate(all="ignore"):
            masses.append(special.logsumexp(loglik(*grid)) - (energy - 0.7) ** 2 / 0.18)
    share = (post.idata.posterior["activation_energy"] > 0.5).mean()
    assert share == pytest.approx(special.softmax(masses)[energies > 0.5].sum(), abs=0.03)


def random_test(rng):
    """Simulate a cycle beside a steady stress, two step tests, or one rising staircase."""
    hot, cool, middle = rng.uniform(150, 190), rng.uniform(70, 100), rng.uniform(110, 135)
    kind = rng.integers(3)
    profiles = [
        [
            alt.Profile([0, rng.uniform(0.5, 4)], {"T": [hot, cool]}, period=24),
            alt.Profile([0], {"T": [middle]}),
        ],
        [
            alt.Profile([0, rng.uniform(10, 60)], {"T": [hot, cool]}),
            alt.Profile([0], {"T": [middle]}),
        ],
        alt.Profile([0, *np.sort(rng.uniform(200, 900, 2))], {"T": [cool, middle, hot]}),
    ][kind]
    ending = (
        alt.Inspections([168, 500, 1000]) if kind < 2 and rng.random() < 0.6 else alt.TypeI(1000)
    )
    truth = {"scale": 4e4, "activation_energy": 0.7, "shape": rng.uniform(1, 3)}
    plan = alt.Plan(profiles, int(rng.choice([30, 80, 200])), ending)
    return alt.simulate(MODEL, truth, plan, random_seed=rng)


@pytest.mark.parametrize("seed", [*range(3), *map(slow, range(3, 30))])
def test_no_maximum_is_missed(seed):
    data, energies = random_test(np.random.default_rng(seed)), np.linspace(-0.5, 2.5, 61)
    with warnings.catch_warnings(action="ignore", category=alt.AltWarning):
        heights = profile_over(data, energies)
        try:
            fit = alt.fit(MODEL, data)
        except alt.EstimationError:  # Then the likelihood must rise without end.
            assert heights.max() < heights[[0, -1]].max() + 1e-3
            return
    assert heights.max() < fit.loglik + 1e-4
    inside = np.flatnonzero(2 * (fit.loglik - heights) < 3.8)
    low, high = fit.summary(interval="profile").loc["activation_energy", ["lower", "upper"]]
    assert ((low <= energies[inside]) & (energies[inside] <= high)).all()
    if (np.diff(inside) > 1).any():
        assert "several-maxima" in codes(fit.warnings)


def test_a_study_takes_the_highest_maximum_too():
    plan = alt.Plan([CYCLE, STEADY], 200, alt.Inspections([168, 500, 1000]))
    truth = {"scale": 32_400, "activation_energy": 0.7, "shape": 2}
    study = alt.study(MODEL, truth, plan, replications=100, intervals="profile", random_seed=0)
    assert study.summary().loc[("activation_energy", "profile"), "coverage"] > 0.88


@pytest.mark.ignore_codes("several-maxima")
def test_predictions_span_both_maxima_and_a_bootstrap_warns():
    fit = alt.fit(MODEL, DATA)
    # The maxima give a B10 life of about 800 and 11,000 hours, and a shape of about 1.5.
    life = fit.predict_life(ci_prob=0.8).iloc[0]
    assert life["lower"] < 2000
    assert life["upper"] > 40_000
    returns = fit.forecast({"time": 0, "count": 1000}, 800).iloc[0]
    assert returns["lower"] < 10
    assert returns["upper"] > 90
    assert codes(fit.bootstrap(draws=50, random_seed=0).warnings) == ["several-maxima"]

"""What every family must do. The models are in members.py."""

import pickle
from functools import cache

import numpy as np
import pytest
from families.members import END, MEMBERS, log_likelihood
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import integrate
from support import slow

import bayes_alt as alt
from bayes_alt.results.answers.field_answers import result_of

pytestmark = pytest.mark.parametrize("name", MEMBERS)
CENSORING = {
    "type I": {"censoring": alt.TypeI(END)},
    "inspected": {"censoring": alt.Inspections([25, 50, 100, 200, 300, 450, 650, END])},
    "late entry": {"censoring": alt.TypeI(END), "entry": 30},
}


def plan_of(name, kind="type I", units=240):
    stress = MEMBERS[name].stress
    return alt.Plan(stress, units // len(stress["V"]), **CENSORING[kind])


@cache
def fitted(name, kind="type I"):
    member = MEMBERS[name]
    data = alt.simulate(member.model, member.truth, plan_of(name, kind), random_seed=1)
    return alt.fit(member.model, data)


@pytest.mark.parametrize("kind", CENSORING)
def test_the_likelihood_and_its_derivatives(name, kind):
    fit = fitted(name, kind)
    result = result_of(fit)
    table = fit.data.to_frame()

    def independent(move):
        values = result.parameters.natural(result.unconstrained + result.cov_factor @ move)
        return log_likelihood(
            MEMBERS[name], table, dict(zip(fit.params.index, values, strict=True))
        )

    size = len(fit.params)
    assert fit.loglik == pytest.approx(independent(np.zeros(size)), abs=1e-5)
    # In units of the covariance's root, the gradient is 0 and the Hessian is minus the identity.
    for direction in [*np.eye(size), np.ones(size) / np.sqrt(size)]:
        up, centre, down = (independent(0.02 * sign * direction) for sign in (1, 0, -1))
        assert (up - down) / 0.04 == pytest.approx(0, abs=2e-3)
        assert (up - 2 * centre + down) / 0.02**2 == pytest.approx(-1, abs=0.02)


def test_simulation_agrees_with_the_survival_and_the_fit(name):
    member = MEMBERS[name]
    stress = {"V": [20] * 2000, "lot": range(2000)} if "lot" in member.stress else {"V": [20]}
    plan = alt.Plan(stress, 2000 // len(stress["V"]), alt.TypeI(END))
    table = alt.simulate(member.model, member.truth, plan, random_seed=2).to_frame()
    for age in (400, 700):
        expected = np.ravel(member.survival(np.array([age]), 20, member.truth)).item()
        assert table["count"] @ (table["time"] > age) / 2000 == pytest.approx(expected, abs=0.04)
    summary = fitted(name).summary(interval="log-wald", ci_prob=0.9999)
    for parameter, value in member.truth.items():
        assert summary.loc[parameter, "lower"] < value < summary.loc[parameter, "upper"]


@pytest.mark.ignore_codes("infinite-mean", "modes-differ", "shared-batches")
def test_each_question(name):
    fit = fitted(name)
    at = {"V": 20}

    def survival(time, volts=20):
        return np.ravel(MEMBERS[name].survival(np.array([time]), volts, dict(fit.params))).item()

    def estimate(table):
        assert (table["lower"] < table["estimate"]).all()
        assert (table["estimate"] < table["upper"]).all()
        return table["estimate"].item()

    b10 = estimate(fit.quantile(0.1, at))
    assert survival(b10) == pytest.approx(0.9, abs=1e-6)
    assert estimate(fit.reliability(500, at, given=200)) == pytest.approx(
        survival(500) / survival(200)
    )
    hazard = np.log(survival(499.99) / survival(500.01)) / 0.02
    assert estimate(fit.hazard(500, at)) == pytest.approx(hazard, rel=1e-5)
    mean = integrate.quad(survival, 0, 2e4, points=[500, 2000])[0]
    mean = np.inf if survival(1e9) > 0.01 else mean
    assert fit.mean_life(at)["estimate"].item() == pytest.approx(mean, rel=1e-5)
    factor = estimate(fit.acceleration_factor(at, p=0.1))
    assert survival(factor * b10, 10) == pytest.approx(0.9, abs=1e-6)
    assert estimate(fit.life_ratio(at, p=0.1)) == pytest.approx(1 / factor)
    assert estimate(fit.equivalent_time(b10, at, {"V": 10})) == pytest.approx(factor * b10)
    assert estimate(fit.stress_for("V", b10)) == pytest.approx(20)
    returns = fit.forecast({"time": 0, "count": 1000}, b10, at)
    assert estimate(returns) == pytest.approx(100, rel=1e-4)
    assert survival(fit.predict_life(at, side="lower")["lower"].item()) == pytest.approx(
        0.95, abs=0.02
    )
    assert len(fit.residuals()) == len(fit.data)
    assert {"ok"} <= set(fit.check()["verdict"])


@pytest.mark.parametrize("interval", ["wald", "profile", slow("calibrated"), slow("bootstrap")])
@pytest.mark.ignore_codes("few-batches")
def test_the_intervals_agree_in_a_large_test(name, interval):
    if interval == "calibrated" and "lot" in MEMBERS[name].stress:
        pytest.skip("Eight batches are a small test, whose calibrated limits must be wider.")
    usual, other = (
        fitted(name).quantile(0.1, {"V": 20}, interval=k) for k in ("log-wald", interval)
    )
    assert_allclose(other[["lower", "upper"]], usual[["lower", "upper"]], rtol=0.2)


def test_saving_and_pickling(name, tmp_path):
    fit = fitted(name)
    fit.save(tmp_path / "fit.nc")
    model = pickle.loads(pickle.dumps(fit.model))
    assert (model, hash(model)) == (fit.model, hash(fit.model))
    loaded = alt.load(tmp_path / "fit.nc", model=model)
    assert_frame_equal(loaded.summary(interval="wald"), fit.summary(interval="wald"))
    assert alt.compare({"one": fit, "other": loaded})["delta_aic"].max() == 0


def test_a_study(name):
    member = MEMBERS[name]
    study = alt.study(
        member.model, member.truth, plan_of(name), replications=40, quantiles=[0.1], random_seed=0
    )
    summary = study.summary()
    assert summary["true"].notna().all()
    assert summary["coverage"].mean() > 0.85


@pytest.mark.parametrize(
    "plot", [alt.plot_probability, alt.plot_life_stress, alt.plot_reliability, alt.plot_residuals]
)
def test_the_plots(name, plot):
    assert plot(fitted(name), ax=Figure().add_subplot()).lines


@pytest.mark.slow
@pytest.mark.ignore_codes("few-batches")
def test_nuts_and_the_report(name, tmp_path):
    fit = fitted(name)
    post = alt.fit(fit.model, fit.data, "nuts", random_seed=0)
    mle, bayes = (each.quantile(0.1, {"V": 20}).iloc[0] for each in (fit, post))
    assert bayes["estimate"] == pytest.approx(mle["estimate"], abs=0.7 * mle["se"])
    assert bayes["se"] == pytest.approx(mle["se"], rel=0.35)
    assert list(post.priors.index) == list(fit.params.index)
    post.extend_idata("prior_predictive", draws=20, random_seed=0)
    post.save(tmp_path / "fit.nc")
    assert_frame_equal(alt.load(tmp_path / "fit.nc", fit.model).summary(), post.summary())
    alt.report(fit, post, path=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "B10 life" in page
    assert all(parameter in page for parameter in fit.params.index)


@pytest.mark.slow
def test_the_flat_pymc_model_has_the_same_maximum(name):
    fit = fitted(name)
    graph = fit.model.to_pymc(fit.data, flat=True)
    assert set(fit.params.index) <= set(graph.named_vars)
    both = graph.compile_fn(
        [
            graph.logp(jacobian=False),
            *graph.replace_rvs_by_values([graph[n] for n in fit.params.index]),
        ],
        inputs=graph.value_vars,
        mode="FAST_COMPILE",
    )
    with np.errstate(all="ignore"):
        value, *params = both(graph.initial_point())
    params = dict(zip(fit.params.index, map(float, params), strict=True))
    assert value == pytest.approx(
        log_likelihood(MEMBERS[name], fit.data.to_frame(), params), abs=1e-3
    )

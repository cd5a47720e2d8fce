"""The manual's table of what works with what is true."""

import re
import shlex
import warnings
from functools import cache

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from support import ROOT, raises, slow

import bayes_alt as alt
from bayes_alt.cli import command

HEAT, LOT = alt.Arrhenius("temp_C", use=130, unit="C"), alt.PerLevel("lot", use="A")
PLAIN, TRUE = alt.Model(alt.Weibull(), HEAT), {"scale": 4e4, "activation_energy": 0.8, "shape": 2.5}
STRESS, STOP = {"temp_C": [170, 190, 220] * 2, "lot": [*"AAABBB"]}, alt.TypeI(5000)
LOTS = {"scale[A]": 4e4, "scale[B]": 5e4, "activation_energy": 0.8, "shape": 2.5}
# A model, its truth, its plan and its flags.
CASES = {
    "`Interaction`": (
        alt.Model(alt.Weibull(), HEAT, LOT, alt.Interaction(HEAT, LOT)),
        LOTS | {"interaction[B]": 0.05},
        alt.Plan(STRESS, 10, STOP),
        "--relation per-level lot use=A --interaction temp_C lot",
    ),
    "`shape_relations=`": (
        alt.Model(alt.Weibull(), HEAT, shape_relations=[HEAT]),
        TRUE | {"shape_slope": 0.02},
        alt.Plan(STRESS, 10, STOP),
        "--shape-by temp_C",
    ),
    "`CompetingModes`": (
        alt.CompetingModes("mode", {"a": PLAIN, "b": PLAIN}),
        {f"{mode}.{name}": value for mode in "ab" for name, value in TRUE.items()},
        alt.Plan(STRESS, 10, STOP),
        "--modes mode a b",
    ),
    "`entry=`": (
        PLAIN,
        TRUE,
        alt.Plan(STRESS, 10, STOP, entry=[1500, 500, 200] * 2),
        "--entry entry",
    ),
    "`BatchEffect`": (
        alt.Model(alt.Weibull(), HEAT, alt.BatchEffect("lot")),
        TRUE | {"batch_sd": 0.4},
        alt.Plan({"temp_C": [170, 220] * 10, "lot": np.arange(20) // 2}, 2, STOP),
        "--relation batch-effect lot",
    ),
}


@cache
def fitted(name, method="mle"):
    model, truth, plan, _ = CASES[name]
    return alt.fit(model, alt.simulate(model, truth, plan, random_seed=0), method, random_seed=0)


def ordered(table):
    assert table.eval("lower < estimate < upper").all()


def questions(name, **_):
    for fit in (fitted(name), fitted(name, "nuts")):
        for table in (
            fit.reliability(2e4, given=1e3),
            fit.hazard(2e4),
            fit.mean_life(),
            fit.acceleration_factor({"temp_C": 190}, p=0.1),
            fit.equivalent_time(1e4, None, {"temp_C": 150}),
            fit.stress_for("temp_C", 1e4),
            fit.predict_life(),
            fit.forecast({"time": 1e4, "count": 1000}, 5e3),
        ):
            ordered(table)


def intervals(name, **_):
    kinds = ("profile", "calibrated", "bootstrap")
    profile, *found = (fitted(name).quantile(0.1, interval=kind) for kind in kinds)
    found.append(fitted(name).bootstrap("parametric", 300, CASES[name][2], 0).quantile(0.1))
    ends = ["lower", "upper"]
    for table in (*found, fitted(name, "nuts").quantile(0.1)):
        assert_allclose(np.log(table[ends]), np.log(profile[ends]), atol=0.35)


def exact(name, **_):
    model, truth, *_ = CASES[name]
    if isinstance(model, alt.Model):
        known = {k: v for k, v in truth.items() if k != "scale"}
        model = alt.Model(
            model.life, *model.relations, shape_relations=model.shape_relations, fixed=known
        )
        if LOT in model.relations:
            known = {"activation_energy": 0.8, "shape": 2.5, "interaction": 0.0}
            model = alt.Model(model.life, HEAT, alt.Interaction(HEAT, HEAT), fixed=known)
    fit = alt.fit(model, fitted(name).data, "exact")
    profile = alt.fit(model, fit.data).summary(interval="profile")
    assert_allclose(fit.summary()[["lower", "upper"]], profile[["lower", "upper"]], rtol=0.02)


def profiles(name, **_):
    steady, same = fitted(name).quantile(0.1, {"temp_C": 150}), {"temp_C": [150, 150 + 1e-9]}
    found = fitted(name).quantile(0.1, alt.Profile([0, 10], same, period=24))
    assert found["estimate"].item() == pytest.approx(steady["estimate"].item())


def checks(name, **_):
    post = fitted(name, "nuts")
    assert (post.check()["verdict"] == "ok").any()
    assert len(post.residuals()) == len(post.data)
    # A small batch's unit, or the one extreme life under a varying shape, has a high Pareto k.
    warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
    loo = alt.compare({"one": post, "again": post})["elpd"].iloc[0]
    # LOO leaves out one unit and knows its batch, so it beats the marginal likelihood.
    assert -2 < loo + fitted(name).aic / 2 < (10 if "Batch" in name else 2)
    assert len(
        post.extend_idata("prior_predictive", "posterior_predictive", draws=20).prior
    ) == len(post.params)


def studies(name, **_):
    found = alt.study(*CASES[name][:3], replications=200, quantiles=[0.1], random_seed=0).summary()
    assert found["coverage"].between(0.87, 0.99).all()
    assert (
        alt.study(*CASES[name][:3], replications=2, intervals="eti", draws=100)
        .summary()["n"]
        .eq(2)
        .all()
    )


def planning(name, **_):
    planned = alt.evaluate_plan(*CASES[name][:3]).summary()["se"]
    assert_allclose(planned[fitted(name).params.index], fitted(name).summary()["se"], rtol=0.6)


def saving(name, tmp_path, **_):
    for fit in (fitted(name), fitted(name, "nuts")):
        fit.save(tmp_path / "fit.nc")
        again = alt.load(tmp_path / "fit.nc")
        assert again.model == fit.model
        assert again.quantile(0.1).equals(fit.quantile(0.1))
        assert again.check().equals(fit.check())


def sharing(name, tmp_path, capsys):
    fitted(name).data.to_frame().to_csv(tmp_path / "test.csv", index=False)
    flags = f"--relation arrhenius temp_C use=130 unit=C {CASES[name][3]}"
    paths = [str(tmp_path / "test.csv"), "--report", str(tmp_path / "report.html")]
    assert command.main(["fit", *paths, *shlex.split(flags)]) == 0
    assert f"{fitted(name).loglik:.3f}" in capsys.readouterr().out
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<figure") >= 6
    pyplot.close("all")


WORK = {
    "every question, by MLE and NUTS": questions,
    "profile, calibrated and bootstrap limits": intervals,
    '`method="exact"`': exact,
    "profiles": profiles,
    "checks, LOO and `compare`": checks,
    "`simulate` and `study`": studies,
    "planning": planning,
    "saving": saving,
    "plots, the report and the command line": sharing,
}


def table():
    text = (ROOT / "docs" / "models.md").read_text(encoding="utf-8")
    section = text.partition("## What works with what")[2].partition("\n## ")[0]
    lines = re.findall(r"^\| (.*) \|$", section, re.MULTILINE)
    (_, *names), _, *rows = (line.split(" | ") for line in lines)
    assert (names, [row[0] for row in rows]) == (list(CASES), list(WORK))
    return [(n, work, cell) for work, *cells in rows for n, cell in zip(names, cells, strict=True)]


def case(name, work, cell):
    """The usual run has every refusal, all work with modes, and the quick work with any model."""
    usual = (
        not cell.startswith("yes") or "Modes" in name or WORK[work] in (exact, profiles, planning)
    )
    return (name, work, cell) if usual else slow(name, work, cell)


@pytest.mark.parametrize(("name", "work", "cell"), [case(*each) for each in sorted(table())])
def test_a_pairing(name, work, cell, tmp_path, capsys):
    with warnings.catch_warnings(action="ignore", category=alt.AltWarning):
        if cell.startswith("yes"):
            WORK[work](name, tmp_path=tmp_path, capsys=capsys)
        else:
            with raises(alt.ModelError, f"not-supported: {name.strip('`')}"):
                WORK[work](name, tmp_path=tmp_path, capsys=capsys)

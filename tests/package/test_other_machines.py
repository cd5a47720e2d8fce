"""Limits, and what Windows does to files and pipes, shown with mocks."""

import errno
import os
import shutil
import subprocess
import sys
from collections import OrderedDict
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import raises

import bayes_alt as alt
from bayes_alt.cli import command
from bayes_alt.data.io import writing


def test_absurd_sizes_are_refused_at_once(motorette_mle):
    model, data = motorette_mle.model, motorette_mle.data
    plan = alt.Plan({"temp_C": [170, 220]}, 10)
    for call in (
        lambda: alt.fit(model, data, "nuts", draws=10**9),
        lambda: alt.fit(model, data, "nuts", chains=10**6),
        lambda: motorette_mle.bootstrap(draws=10**9),
        lambda: alt.study(model, motorette_mle.params, plan, replications=10**9),
    ):
        with raises(alt.ModelError, "too-large"):
            call()


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_is_held_on_a_share_with_no_modes(refusals, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    def write():
        with writing.replacing(path) as file:
            file.write(b"new")

    path, tries = tmp_path / "fit.nc", iter([refuse] * refusals + [Path.replace])
    path.write_text("old")
    monkeypatch.setattr(Path, "replace", lambda *paths: next(tries)(*paths))
    monkeypatch.setattr(shutil, "copymode", refuse)
    monkeypatch.setattr(writing, "WAITS", (0, 0, 0))
    if refusals == 2:
        write()
    else:
        with raises(alt.DataError, "cannot-write"):
            write()
    assert [p.read_text() for p in tmp_path.iterdir()] == ["new" if refusals == 2 else "old"]


def test_a_closed_pipe_does_not_lose_the_files(tmp_path, monkeypatch):
    def closed(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    with (tmp_path / "pipe").open("w") as pipe, monkeypatch.context() as patch:
        pipe.write = closed
        patch.setattr(sys, "stdout", pipe)
        line = ["fit", "--dataset", "motorettes", "--save", str(tmp_path / "fit.nc")]
        assert command.main(line) == 0
    assert alt.load(tmp_path / "fit.nc").data.units == 40


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="The compiler is a shell script.")
def test_nuts_needs_no_working_c_compiler(tmp_path):
    compiler = tmp_path / "g++"
    compiler.write_text('#!/bin/sh\n[ "$1" = -dumpversion ] && echo 12 || exit 1\n')
    compiler.chmod(0o755)
    code = """if True:
        import bayes_alt as alt
        model = alt.Model(alt.Weibull(), priors={"shape": alt.Between(1, 3)})
        post = alt.fit(model, {"time": range(1, 41)}, "nuts", random_seed=0)
        post.check(), post.extend_idata("prior_predictive")
    """
    flags = f"cxx={compiler},base_compiledir={tmp_path}"
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"PYTENSOR_FLAGS": flags}, check=True
    )


def test_what_a_fit_prints_can_be_written_in_windows_1252():
    table = alt.datasets.motorettes().to_frame().assign(lot=["a/b", "c"] * 20)
    heat = alt.Arrhenius("temp_C", use=130, unit="C")
    with pytest.warns(alt.SamplingWarning):
        post = alt.fit(
            alt.Model(alt.Weibull(), heat, alt.PerLevel("lot", use="c")),
            table,
            "nuts",
            draws=20,
            random_seed=0,
        )
    tables = post.summary(), post.diagnostics, post.priors, post.check(), post.covariance
    text = "\n".join([repr(post), *post.warnings, *(each.to_csv() for each in tables)])
    assert b"scale[a/b]" in text.encode("cp1252")


def test_many_rows_on_a_long_ramp_are_refused_at_once():
    ages = np.linspace(0, 1000, 1000)
    ramp = alt.Profile(ages, {"V": 10 + ages / 50}, ramp=True)
    data = alt.LifeData({"time": np.linspace(1, 999, 90_000)}, profile=ramp)
    with raises(alt.ModelError, "too-large: 90,000"):
        alt.fit(alt.Model(alt.Weibull(), alt.InversePower("V", use=10)), data)


@pytest.mark.slow
def test_single_precision_in_pytensor_changes_nothing(motorette_nuts):
    script = (
        "import bayes_alt as alt, pytensor;"
        "model = alt.Model(alt.Weibull(), alt.Arrhenius('temp_C', use=130, unit='C'));"
        "data = alt.datasets.motorettes();"
        "shape = alt.fit(model, data, 'nuts', random_seed=1).params['shape'];"
        "print(shape, pytensor.config.floatX, model.to_pymc(data).value_vars[0].dtype)"
    )
    flags = f"{os.environ.get('PYTENSOR_FLAGS', '')},floatX=float32"
    environment = os.environ | {"PYTENSOR_FLAGS": flags}
    shape, *types = subprocess.check_output([sys.executable, "-c", script], env=environment).split()
    assert float(shape) == pytest.approx(motorette_nuts.params["shape"])
    assert types == [b"float32", b"float64"]


@pytest.mark.slow
def test_nuts_takes_the_public_route_if_nutpie_changes(monkeypatch):
    from bayes_alt.backend import sampler
    from bayes_alt.inference.sampling import target

    assert sampler.knows_nutpie()
    monkeypatch.setattr(sampler, "_FILLED", (*sampler._FILLED, "a_field_that_has_gone"))
    monkeypatch.setattr(target, "_compiled", OrderedDict())
    assert not sampler.knows_nutpie()
    model = alt.Model(
        alt.Exponential(), priors={"scale": alt.Prior("InverseGamma", alpha=3, beta=50)}
    )
    for times in ([10, 20, 30], [100, 200, 300, 400]):
        post = alt.fit(model, {"time": times}, "nuts", draws=2000, random_seed=0)
        exact = stats.invgamma(3 + len(times), scale=50 + sum(times))
        assert post.params["scale"] == pytest.approx(exact.median(), rel=0.04)

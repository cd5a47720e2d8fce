"""Limits, and what Windows does to files and pipes, shown with mocks."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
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

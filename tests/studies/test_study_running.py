"""Workers, checkpoints and memory: none of them may change a result."""

import json
import multiprocessing
import subprocess
import sys
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from support import ROOT, raises

import bayes_alt as alt
from bayes_alt import _progress
from bayes_alt.studies.experiment import Experiment

MODEL = alt.Model(alt.Weibull(), alt.GeometricProcess("level"))
# Some of these tests have no estimate, so causes cross the workers and the file too.
PLAN = alt.Plan({"level": [1, 2]}, units=6, censoring=alt.TypeI(0.4))
CALL = {
    "model": MODEL,
    "truth": {"scale": 0.8, "shape": 2.5, "ratio": 1.5},
    "plan": PLAN,
    "replications": 35,
    "intervals": ["wald", "bootstrap"],
    "quantiles": [0.1],
    "draws": 10,
    "random_seed": 1,
    "progressbar": False,
}


def run(**changes):
    return alt.study(**CALL | changes)


@pytest.fixture(scope="module")
def alone():
    result = run()
    assert len(result._experiment.chunks()) == 4
    assert len(result.missing)
    return result


def assert_same(one, other):
    for part in (alt.Study.to_frame, lambda s: s.covariance, lambda s: s.tests):
        pd.testing.assert_frame_equal(part(one), part(other), check_exact=True)


@pytest.fixture
def started(monkeypatch):
    """List the first replication of each chunk that this process runs."""
    starts, original = [], Experiment.run

    def noting(self, seed, chunk):
        starts.append(chunk.start)
        return original(self, seed, chunk)

    monkeypatch.setattr(Experiment, "run", noting)
    return starts


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_two_workers_give_the_same_bits(alone, backend, monkeypatch):
    monkeypatch.setattr("joblib.parallel.DEFAULT_MP_CONTEXT", multiprocessing.get_context("spawn"))
    with joblib.parallel_config(backend=backend):
        assert_same(run(n_jobs=2), alone)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_bits(alone):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        result = run()
        assert any(client.run(lambda: "bayes_alt" in sys.modules).values())
    assert_same(result, alone)


def test_a_seed_gives_the_same_data_whatever_is_done_with_them(alone):
    longer = run(replications=1200, intervals="wald", quantiles=()).to_frame()
    first = alone.to_frame().query("interval == 'wald' and quantity != 'B10'")
    np.testing.assert_allclose(longer.estimate[: len(first)], first.estimate, rtol=1e-6)
    assert longer.estimate.dropna().is_unique
    assert not run(intervals="wald", random_seed=2).tests.equals(alone.tests)


KILLED = """
import os
from bayes_alt import *
from bayes_alt.studies import checkpoint, experiment

checkpoint.WORK_PER_WRITE = 0
run = experiment.Experiment.run
experiment.Experiment.run = lambda self, seed, chunk: (
    os._exit(9) if chunk.start == 20 else run(self, seed, chunk)
)
study(**{call}, checkpoint={path!r})
"""


def test_a_killed_study_resumes_to_the_same_bits(alone, started, tmp_path):
    path = tmp_path / "study.npz"
    script = KILLED.format(call=CALL, path=str(path))
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    assert_same(run(checkpoint=path), alone)
    assert started == [20, 30]
    assert_same(run(checkpoint=path, random_seed=None), alone)
    assert started == [20, 30]
    assert list(tmp_path.iterdir()) == [path]


def test_an_interrupt_keeps_all_finished_work(alone, started, tmp_path, monkeypatch):
    noting = Experiment.run

    def interrupted(self, seed, chunk):
        if chunk.start == 30:
            raise KeyboardInterrupt
        return noting(self, seed, chunk)

    with monkeypatch.context() as patch:
        patch.setattr("bayes_alt.studies.checkpoint.WORK_PER_WRITE", 1e9)
        patch.setattr(Experiment, "run", interrupted)
        with pytest.raises(KeyboardInterrupt):
            run(checkpoint=tmp_path / "study")
    assert_same(run(checkpoint=tmp_path / "study"), alone)
    assert started == [0, 10, 20, 30]


def test_a_failed_write_leaves_the_last_checkpoint_whole(tmp_path, monkeypatch):
    path, save = tmp_path / "study.npz", np.savez

    def full_disk(file, **arrays):
        if not len(arrays["limits"]):
            return save(file, **arrays)
        file.write(b"PK half a file")
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", full_disk)
        patch.setattr("bayes_alt.studies.checkpoint.WORK_PER_WRITE", 0)
        with raises(alt.DataError, "cannot-write"):
            run(intervals="wald", checkpoint=path)
    assert list(tmp_path.iterdir()) == [path]
    assert_same(run(intervals="wald", checkpoint=path), run(intervals="wald"))


@pytest.fixture
def finished(tmp_path):
    run(intervals="wald", checkpoint=tmp_path / "study.npz")
    return tmp_path / "study.npz"


@pytest.mark.parametrize(
    "change",
    [
        {"model": alt.Model(alt.Frechet(), *MODEL.relations)},
        {"fitted": alt.Model(alt.Weibull(), *MODEL.relations, priors={"shape": alt.Between(1, 4)})},
        {"truth": CALL["truth"] | {"shape": 2.5000001}},
        {"plan": alt.Plan(PLAN.stress, 7, PLAN.censoring)},
        {"replications": 36},
        {"intervals": "log-wald"},
        {"at": {"level": 1}},
        {"ci_prob": 0.9},
        {"random_seed": 2},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_checkpoint_from_another_study_is_refused_and_kept(finished, change):
    before = finished.read_bytes()
    with raises(alt.ModelError, f"other-checkpoint: {next(iter(change))}"):
        run(**{"intervals": "wald", "checkpoint": finished} | change)
    assert finished.read_bytes() == before


def test_a_checkpoint_knows_the_size_of_its_bootstraps(tmp_path):
    run(checkpoint=tmp_path / "study.npz", replications=6)
    with raises(alt.ModelError, "other-checkpoint: 10,.*11"):
        run(checkpoint=tmp_path / "study.npz", replications=6, draws=11)


def rewrite(path, **changes):
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.dumps(json.loads(arrays["header"].item()) | changes.pop("header", {}))
    np.savez(path, **arrays | {"header": header} | changes)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("time,event\n1,1\n"), "damaged-file"),
        (lambda path: path.write_bytes(b""), "damaged-file"),
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "damaged-file"),
        (lambda path: np.savez(path, other=[1]), "damaged-file"),
        (lambda path: rewrite(path, limits=np.array([{}])), "damaged-file"),
        (lambda path: rewrite(path, header={"version": 2}), "newer-format: 2"),
    ],
)
def test_a_file_that_cannot_be_resumed_is_refused_and_kept(finished, spoil, message):
    spoil(finished)
    before = finished.read_bytes()
    with raises(alt.DataError, message):
        run(intervals="wald", checkpoint=finished)
    assert finished.read_bytes() == before


def test_a_checkpoint_that_cannot_be_written_is_refused_before_any_work(started, tmp_path):
    with raises(alt.DataError, "cannot-write"):
        run(checkpoint=tmp_path / "absent" / "study.npz")
    assert not started


def test_memory_does_not_grow_with_the_replications(monkeypatch):
    monkeypatch.setattr("bayes_alt.studies.experiment.BLOCK", 10_000)
    plan = alt.Plan(PLAN.stress, 500)

    def peak(replications):
        tracemalloc.start()
        try:
            run(plan=plan, intervals="wald", replications=replications)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    # Holding even one array of all the rows would take 8,000 bytes for each replication.
    assert peak(120) - peak(20) < 100 * 2000


@pytest.mark.parametrize("show", [True, False])
def test_the_progress_bar_shows_only_if_asked(show, capsys, monkeypatch):
    monkeypatch.setattr(_progress, "QUIET_SECONDS", -1)
    run(intervals="wald", replications=1001, progressbar=show)
    printed = capsys.readouterr()
    assert not printed.out
    assert ("Replications" in printed.err) == show


def test_a_version_1_checkpoint_still_opens(started, tmp_path):
    """The file was written by the first release. Never write it again."""
    path = tmp_path / "study.npz"
    path.write_bytes((ROOT / "tests" / "studies" / "version_1.npz").read_bytes())
    b10 = run(checkpoint=path, replications=6).summary().loc["B10"]
    assert not started
    np.testing.assert_allclose(b10["lower"], [0.07409251797950327, 0.25594460591315044], rtol=1e-12)

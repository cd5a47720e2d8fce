"""Writing never loses a file, and reading never trusts a bad one."""

import copy
import errno
import os
import shutil
from pathlib import Path

import h5py
import pytest
import xarray as xr
from support import raises

import bayes_alt as alt

SAVED = Path(__file__).parent / "version_1" / "mle.nc"


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(SAVED, tmp_path / "fit.nc"))


def test_a_fit_is_saved_over_its_source_and_keeps_its_versions(path):
    path.chmod(0o600)
    mode, fit = path.stat().st_mode, alt.load(path)
    fit._result.versions["pymc"] = "0.1"
    fit.save(path)
    again = alt.load(path)
    assert again.summary().equals(fit.summary())
    assert again._result.versions["pymc"] == "0.1"
    assert path.stat().st_mode == mode
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("failure", "seen"),
    [
        (OSError(errno.ENOSPC, "No space left"), alt.DataError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failed_write_leaves_the_old_file(path, motorette_mle, monkeypatch, failure, seen):
    def fail(_):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(seen):
        motorette_mle.save(path)
    assert path.read_bytes() == SAVED.read_bytes()
    assert list(path.parent.iterdir()) == [path]


def test_what_netcdf_cannot_hold_is_refused(path, motorette_mle):
    fit = copy.deepcopy(motorette_mle)
    fit.idata["posterior"].attrs["notes"] = {"oven": 3}
    with raises(alt.DataError, "cannot-save"):
        fit.save(path)
    assert path.read_bytes() == SAVED.read_bytes()


def test_paths_that_cannot_be_used(tmp_path, motorette_mle):
    for use, where, message in [
        (motorette_mle.save, tmp_path / "no" / "fit.nc", "cannot-write"),
        (motorette_mle.save, tmp_path, "cannot-write"),
        (motorette_mle.save, None, "bad-argument"),
        (alt.load, tmp_path / "fit.nc", "cannot-read"),
        (alt.load, tmp_path, "cannot-read"),
    ]:
        with raises(alt.DataError, message):
            use(where)


@pytest.mark.parametrize("size", [0, 5, 500, -1])
def test_a_file_cut_short(path, size):
    path.write_bytes(SAVED.read_bytes()[:size])
    with raises(alt.DataError, "damaged-file"):
        alt.load(path)


@pytest.mark.parametrize("name", ["bayes_alt/unbounded_estimate", "posterior/shape", "text"])
def test_one_changed_bit(path, name):
    raw = bytearray(SAVED.read_bytes())
    with h5py.File(SAVED) as file:
        raw[raw.index(b"130.0") if name == "text" else file[name].id.get_offset()] ^= 1
    path.write_bytes(raw)
    with raises(alt.DataError, "damaged-file"):
        alt.load(path)


def test_a_missing_group(path):
    with h5py.File(path, "a") as file:
        del file["bayes_alt_data"]
    with raises(alt.DataError, "damaged-file"):
        alt.load(path)


def test_foreign_files(path):
    path.write_text("time,event\n1,1\n")
    with raises(alt.DataError, "not-a-saved-fit: bayes_alt.*read_data"):
        alt.load(path)
    xr.Dataset({"x": ("draw", [1.0])}).to_netcdf(path, engine="h5netcdf")
    with raises(alt.DataError, "not-a-saved-fit: bayes_alt.*from_netcdf"):
        alt.load(path)


def test_a_newer_file(path):
    with h5py.File(path, "a") as file:
        file.attrs["bayes_alt_format_version"] = 4
        del file["bayes_alt"]
    with raises(alt.DataError, "newer-format: 4"):
        alt.load(path)


def test_a_file_that_xarray_wrote_again_with_one_more_group(path):
    with xr.open_datatree(SAVED, engine="h5netcdf") as tree:
        tree["notes"] = xr.Dataset({"oven": 3})
        tree.to_netcdf(path, engine="h5netcdf")
    assert alt.load(path).idata["notes/oven"] == 3

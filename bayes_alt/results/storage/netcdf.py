"""The file itself: written in one step, and checked for damage when it is read."""

import hashlib
import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from bayes_alt.data.io.writing import replacing
from bayes_alt.errors import DataError, ModelError

if TYPE_CHECKING:
    from xarray import DataTree

VERSION = 3
VERSION_ATTRIBUTE = "bayes_alt_format_version"
CHECKSUMS_ATTRIBUTE = "bayes_alt_checksums"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BLOCK = 1_000_000


def write(tree: "DataTree", path: Path) -> None:
    """Stamp a tree and replace the file with it, so that a crash leaves the old one whole."""
    checksums = {node.path: _checksum(node) for node in tree.descendants}
    tree.attrs |= {VERSION_ATTRIBUTE: VERSION, CHECKSUMS_ATTRIBUTE: json.dumps(checksums)}
    # HDF5 does not recover from a full disk, so it writes to memory.
    contents = io.BytesIO()
    try:
        tree.to_netcdf(contents, engine="h5netcdf")
    except (TypeError, ValueError, RuntimeError) as error:
        raise DataError(
            f"Something added to idata, such as a dict among its attrs, cannot be stored in "
            f"netCDF ({error}). Remove it and save again.",
            code="cannot-save",
        ) from None
    with replacing(path) as file:
        file.write(contents.getbuffer())


def read(path: Path) -> "DataTree":
    """Return all of a file that `write` wrote, without its stamps, and leave it closed."""
    import xarray

    with _opened(path) as file, damage_as_error(path):
        _check_version(path, file)
        with xarray.open_datatree(file, engine="h5netcdf") as opened:
            # Before 2026.12, xarray's own load() skips a variable that is named like a group.
            tree = xarray.DataTree.from_dict(
                {n.path: n.to_dataset().load() for n in opened.subtree}
            )
        del tree.attrs[VERSION_ATTRIBUTE]
        for group, checksum in json.loads(tree.attrs.pop(CHECKSUMS_ATTRIBUTE)).items():
            if _checksum(tree[group]) != checksum:
                raise _damaged(path, f"its group {group} has changed")
    return tree


@contextmanager
def damage_as_error(path: Path) -> Iterator[None]:
    """Report any unforeseen failure to make sense of a file as damage to it."""
    try:
        yield
    except (DataError, ModelError, MemoryError, ImportError, Warning):
        raise
    except Exception as error:  # HDF5 and its wrappers can raise nearly anything.
        raise _damaged(path, f"{type(error).__name__} on reading") from error


def _damaged(path: Path, sign: str) -> DataError:
    return DataError(
        f"{path} is damaged, or was edited after it was saved ({sign}). Restore it from a copy, "
        "or fit again.",
        code="damaged-file",
    )


def _opened(path: Path) -> BinaryIO:
    try:
        if not path.is_file():
            bound = "is not a regular file" if path.exists() else "does not exist"
            raise DataError(
                f"{path} {bound}. Give the path of a file that fit.save wrote.", code="cannot-read"
            )
        return path.open("rb")
    except OSError as error:
        raise DataError(
            f"{path} cannot be read ({error.strerror}). Check its permissions.", code="cannot-read"
        ) from None


def _check_version(path: Path, file: BinaryIO) -> None:
    """Look at the stamp alone, since a foreign file may be huge."""
    import h5py

    foreign = f"{path} is not a fit saved by bayes_alt."
    start = file.read(len(_SIGNATURE))
    if start != _SIGNATURE:
        if _SIGNATURE.startswith(start):
            raise _damaged(path, "it is empty or cut short")
        raise DataError(
            f"{foreign} For a table of test results, use read_data.", code="not-a-saved-fit"
        )
    with h5py.File(file, "r") as hdf:
        if VERSION_ATTRIBUTE not in hdf.attrs:
            raise DataError(
                f"{foreign} For other netCDF files, use arviz.from_netcdf.", code="not-a-saved-fit"
            )
        version = np.asarray(hdf.attrs[VERSION_ATTRIBUTE]).item()
    if version > VERSION:
        raise DataError(
            f"{path} has format version {version}, from a newer release of bayes_alt; this one "
            f"reads up to version {VERSION}. Upgrade bayes_alt.",
            code="newer-format",
        )
    file.seek(0)


def _checksum(group: Any) -> str:
    """Hash a group's names, numbers and text, in a form that no netCDF library alters."""
    digest = hashlib.sha256()
    for name, variable in sorted(group.to_dataset(inherit=False).variables.items()):
        digest.update(name.encode())
        values = variable.values.ravel()
        if values.dtype.kind in "biuf":
            for start in range(0, len(values), _BLOCK):
                block = values[start : start + _BLOCK].astype("<f8")
                block[np.isnan(block)] = np.nan
                digest.update(block)
        elif all(isinstance(value, str) for value in values):
            digest.update("\0".join(values).encode())
    return digest.hexdigest()

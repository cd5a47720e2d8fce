"""Write a file in one step, so that a crash leaves the old one whole."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from bayes_alt.errors import DataError

# Seconds to wait before each new try. On Windows a virus scanner holds a new file for a moment.
WAITS = (0.05, 0.2, 0.5, 1.0, 2.0)


def as_path(path: object) -> Path:
    """Refuse anything but a path."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"Give the path of a file, not {type(path).__name__}.", code="bad-argument")
    return Path(os.path.expanduser(path))


def require_writable(path: Path) -> None:
    """Refuse a path at which no file can be put."""
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    if not os.path.isdir(folder):
        problem = f"There is no folder {folder}. Create it, or give another path"
    elif os.path.exists(target) and not os.path.isfile(target):
        problem = "It is a folder or a device. Give the path of a file"
    elif not all(os.access(p, os.W_OK) for p in (folder, target) if os.path.exists(p)):
        problem = "You may not write there. Give another path"
    else:
        return
    raise DataError(f"{path} cannot be written. {problem}.", code="cannot-write")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a draft, which takes the place of `path` once it is whole and on the disk."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):  # There may be no old file, and a share may refuse this.
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, target)
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = "Free some space" if is_full else "Close the file in other programs"
        raise DataError(
            f"{path} cannot be written ({error.strerror}). Any file there was left as it is. "
            f"{remedy}, or give another path.",
            code="cannot-write",
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _replace(draft: Path, target: Path) -> None:
    for wait in WAITS:
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(wait)
    draft.replace(target)

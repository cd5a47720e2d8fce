"""Keep a study's finished replications on disk, so that it can resume.

The file is a NumPy ``.npz`` archive with no pickle in it: the arrays of `Replications`, and
``header``, a JSON object with the format's name and version, the seed, and the study's description.
"""

import json
import os
import time
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from bayes_alt.data.io.writing import replacing
from bayes_alt.errors import DataError, ModelError
from bayes_alt.studies.replications import Replications

FORMAT = "bayes_alt study checkpoint"
VERSION = 1
# Writing takes at most about one part in this many of a study's time.
WORK_PER_WRITE = 50
OWN_DISTRIBUTIONS = "the digest of your own distribution"
REMEDY = "Give another path, or delete the file to start again."
ARRAYS = [field.name for field in fields(Replications) if field.name != "causes"]


class Checkpoint:
    """The file of one study."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ModelError(
                f"checkpoint= takes the path of a file, not {path!r}.", code="bad-argument"
            )
        self._path = Path(path).expanduser()
        self._description: dict[str, str] = {}
        self._due = 0.0

    def described(self) -> dict[str, str]:
        """Return the description of the study in the file, if there is one."""
        return self._read()[0] if self._path.exists() else {}

    def open(
        self, description: Mapping[str, str], seed: int, nothing: Replications, *, any_seed: bool
    ) -> tuple[int, Replications]:
        """Return the seed and the results to go on from, starting the file if there is none.

        The `description` tells this study from every other.
        """
        self._description = dict(description)
        if not self._path.exists():
            self.write(seed, [nothing])
            return seed, nothing
        described, stored = self._read()
        foreign = f"The checkpoint {self._path} is from another study"
        for name, mine in description.items():
            if name == OWN_DISTRIBUTIONS and name not in described:
                continue  # The first release did not record them.
            if described.get(name) != mine:
                raise ModelError(
                    f"{foreign}: it has {name} = {described.get(name)}, not {mine}. {REMEDY}",
                    code="other-checkpoint",
                )
        if not any_seed and seed != stored[0]:
            raise ModelError(
                f"{foreign}: it has a different random_seed. {REMEDY}", code="other-checkpoint"
            )
        return stored

    def _read(self) -> tuple[dict[str, str], tuple[int, Replications]]:
        try:
            with self._path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                header = json.loads(archive["header"].item())
                if header["format"] != FORMAT:
                    raise ValueError(header["format"])
                if header["version"] == VERSION:
                    arrays = {name: archive[name] for name in ARRAYS}
                    stored = int(header["seed"]), Replications(causes=header["causes"], **arrays)
                    described = dict(header["study"])
        except (
            OSError,
            EOFError,
            ValueError,
            KeyError,
            TypeError,
            AttributeError,
            zipfile.BadZipFile,
        ):
            raise DataError(
                f"{self._path} is not a study's checkpoint, or is damaged. It was left as it is. "
                f"{REMEDY}",
                code="damaged-file",
            ) from None
        if header["version"] != VERSION:
            raise DataError(
                f"The checkpoint {self._path} has format {header['version']}, and this release of "
                f"bayes_alt reads format {VERSION}. {REMEDY}",
                code="newer-format",
            )
        return described, stored

    @property
    def due(self) -> bool:
        """Whether enough work has been done since the last write to justify another."""
        return time.monotonic() >= self._due

    def write(self, seed: int, parts: Sequence[Replications]) -> None:
        """Replace the file with all the results so far."""
        began = time.monotonic()
        records = Replications.join(parts)
        header = {"format": FORMAT, "version": VERSION, "seed": seed, "causes": records.causes}
        arrays = {name: getattr(records, name) for name in ARRAYS}
        with replacing(self._path) as file:
            np.savez(file, header=json.dumps(header | {"study": self._description}), **arrays)
        self._due = began + WORK_PER_WRITE * (time.monotonic() - began)

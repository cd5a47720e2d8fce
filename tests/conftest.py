import contextlib
import os
import sys
import warnings
from types import SimpleNamespace

import pytest
from support import LISTED_CODES

import bayes_alt as alt
from bayes_alt import errors
from bayes_alt.families.regression.likelihood import kernels

os.environ.setdefault("MPLBACKEND", "agg")
# Machine code would cost the suite more than it saves, and make a test's last digits depend on
# the tests before it. Tests of that backend ask for it.
kernels.JIT_AFTER_CALLS = 10**9


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Let marked warnings pass, and fail on a warning or error whose code the manual lacks."""
    ignored = {code for mark in item.iter_markers("ignore_codes") for code in mark.args}
    initialise = errors._Problem.__init__

    def checked(self, *args, **options):
        initialise(self, *args, **options)
        is_ours = sys._getframe(1).f_globals["__name__"].startswith("bayes_alt")
        if is_ours and self.code not in LISTED_CODES:
            pytest.fail(f"The code {self.code!r} is not in the manual: {self}")

    def warn(warning, skip_file_prefixes):
        with contextlib.suppress(*[alt.AltWarning] * (warning.code in ignored)):
            skipped = (*skip_file_prefixes, __file__.removesuffix(".py"))
            warnings.warn(warning, skip_file_prefixes=skipped)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(errors._Problem, "__init__", checked)
        patch.setattr(errors, "warnings", SimpleNamespace(warn=warn))
        return (yield)


@pytest.fixture(scope="session")
def motorette_model():
    return alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C"))


@pytest.fixture(scope="session")
def motorette_mle(motorette_model):
    return alt.fit(motorette_model, alt.datasets.motorettes(), method="mle")


@pytest.fixture(scope="session")
def motorette_nuts(motorette_model):
    return alt.fit(motorette_model, alt.datasets.motorettes(), method="nuts", random_seed=1)

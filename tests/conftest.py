import os

import pytest

import bayes_alt as alt
from bayes_alt.inference import kernels

os.environ.setdefault("MPLBACKEND", "agg")
# Machine code would cost the suite more than it saves, and make a test's last digits depend on
# the tests before it. Tests of that backend ask for it.
kernels.JIT_AFTER_CALLS = 10**9


@pytest.fixture(scope="session")
def motorette_model():
    return alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C"))


@pytest.fixture(scope="session")
def motorette_mle(motorette_model):
    return alt.fit(motorette_model, alt.datasets.motorettes(), method="mle")


@pytest.fixture(scope="session")
def motorette_nuts(motorette_model):
    return alt.fit(motorette_model, alt.datasets.motorettes(), method="nuts", random_seed=1)

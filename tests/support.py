"""Outside references that several test modules share."""

import contextlib
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayes_alt as alt
from bayes_alt import errors
from bayes_alt.data.life_data import records_of

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is not beside the project")
LISTED_CODES = set(
    re.findall(r"^\| `([a-z-]+)` \|", (ROOT / "docs/troubleshooting.md").read_text("utf-8"), re.M)
)


def _matches(problem, expected):
    code, _, facts = expected.partition(": ")
    return problem.code == code and re.search(facts, str(problem)) is not None


@contextlib.contextmanager
def raises(kind, expected):
    """Expect an error by its code. After a colon, a pattern gives the facts that it must name."""
    with pytest.raises(kind) as caught:
        yield caught
    assert _matches(caught.value, expected), (caught.value.code, str(caught.value))


@contextlib.contextmanager
def warns(expected, kind=alt.AltWarning):
    """Expect a warning, as `raises` does an error. Any other warning is passed on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught
    found = [w for w in caught if isinstance(w.message, kind) and _matches(w.message, expected)]
    assert found, [(getattr(w.message, "code", None), str(w.message)) for w in caught]
    for other in (w.message for w in caught if w not in found):
        if isinstance(other, alt.AltWarning):
            errors.warn(errors.message_of(other), type(other))
        else:
            warnings.warn(other, stacklevel=3)


def codes(messages):
    """Return the codes of some warnings."""
    return [message.code for message in messages]


def slow(*values):
    """Mark one case of a parametrized test as slow."""
    return pytest.param(*values, marks=pytest.mark.slow)


def shared_data(name):
    """Read one of the real data sets in ../shared/data, with its profile if it has one."""
    path = SHARED / "data" / f"{name.removesuffix('.csv')}.csv"
    profile = path.with_name(f"{path.stem}_profile.csv")
    return alt.read_data(path, profile=profile if profile.exists() else None)


def reference_cases():
    """Return the fits by R's survreg and by SciPy in ../shared/reference_fits.json."""
    path = SHARED / "reference_fits.json"
    return json.loads(path.read_text()) if path.exists() else []


def reference_fit(case):
    """Return the model and the data of a reference case."""
    relations = [getattr(alt, kind)(column, **more) for kind, column, more in case["relations"]]
    model = alt.Model(getattr(alt, case["life"])(), *relations, fixed=case.get("fixed"))
    data = shared_data(case["file"])
    if case.get("where"):
        data = alt.LifeData(data.to_frame().query(case["where"]))
    return model, data


class _MarshallOlkinLomax(stats.rv_continuous):
    def _sf(self, u, shape, tilt):
        return tilt / (np.expm1(shape * np.log1p(u)) + tilt)

    def _cdf(self, u, shape, tilt):
        return 1 / (1 + tilt / np.expm1(shape * np.log1p(u)))

    def _pdf(self, u, shape, tilt):
        return shape / tilt * (1 + u) ** (shape - 1) * self._sf(u, shape, tilt) ** 2

    def _ppf(self, p, shape, tilt):
        return np.expm1(np.log1p(tilt * p / (1 - p)) / shape)


SCIPY = {
    alt.Weibull(): stats.weibull_min,
    alt.Frechet(): stats.invweibull,
    alt.Lognormal(): stats.lognorm,
    alt.LogLogistic(): stats.fisk,
    alt.Exponential(): stats.expon,
    alt.MarshallOlkinLomax(): _MarshallOlkinLomax(a=0),
}
"""Each life distribution in SciPy, called as ``SCIPY[life](*shapes, scale=scale)``."""


def outcomes(data):
    """Return each row's lower bound, upper bound and units."""
    return records_of(data).outcomes


def histories(data, *names):
    """Return the distinct histories of some stresses, and each row's."""
    return records_of(data).histories(dict.fromkeys(names, False))


def doubts(data, *stresses):
    """Return what a fit with these stresses would warn of in the table."""
    return records_of(data).warnings(dict.fromkeys(stresses, False))

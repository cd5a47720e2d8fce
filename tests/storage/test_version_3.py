"""Files of format version 3 must open for ever. Never write those in version_3/ again.

The figures are what each fit answered before it was saved.
"""

from pathlib import Path

import pytest
from families.test_custom import CUSTOM, RELATION
from support import codes

import bayes_alt as alt

FOLDER = Path(__file__).parent / "version_3"


def test_both_maxima_and_the_codes_of_the_warnings():
    fit = alt.load(FOLDER / "maxima.nc")
    assert codes(fit.warnings) == ["several-maxima"]
    limits = fit.quantile(0.1, interval="profile")[["lower", "upper"]].iloc[0].tolist()
    assert limits == pytest.approx([606, 18_982], rel=1e-3)


def test_the_stopping_rule():
    fit = alt.load(FOLDER / "stopped.nc")
    assert fit.data.stopped == "failure"
    limit = fit.hazard(1, ci_prob=0.6, side="upper")["upper"].item()
    assert 1e9 * limit == pytest.approx(51.1, abs=0.05)


@pytest.mark.parametrize(
    ("name", "model"), [("model", CUSTOM), ("relation", alt.Model(alt.Weibull(), RELATION))]
)
def test_a_formula(name, model):
    fit = alt.load(FOLDER / f"custom_{name}.nc", model=model)
    b10 = fit.quantile(0.1)[["estimate", "lower"]].iloc[0].tolist()
    assert b10 == pytest.approx([22_797, 14_064], abs=1)

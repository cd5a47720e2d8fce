"""Files of format version 1 must open for ever. Never write those in version_1/ again.

Beside each is what its fit answered before it was saved. mle.nc and nuts.nc are of the motorettes;
steps.nc is of a small made-up table that uses the rest of the format.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import bayes_alt as alt

FOLDER = Path(__file__).parent / "version_1"


@pytest.mark.parametrize("name", ["mle", "nuts", "steps"])
def test_the_answers_are_as_they_were(name):
    fit = alt.load(FOLDER / f"{name}.nc")
    expected = json.loads((FOLDER / f"{name}.json").read_text())
    assert fit.params.index.tolist() == expected["parameters"]
    assert list(fit.warnings) == expected["warnings"]
    assert sorted(fit.idata.children) == expected["groups"]
    assert fit.data.to_frame().to_csv(lineterminator="\n").splitlines() == expected["data"]
    np.testing.assert_allclose(fit.covariance, expected["covariance"], rtol=1e-9)
    for each in expected["answers"]:
        table = getattr(fit, each["question"])(**each["arguments"])
        found = table[["estimate", "se", "lower", "upper"]]
        # A profile limit is searched for again, and the delta method takes differences.
        np.testing.assert_allclose(found, each["answer"], rtol=1e-5, err_msg=str(each))
    if fit.method == "mle":
        assert fit.loglik == expected["loglik"]
    else:
        assert fit.priors.to_dict("index") == expected["priors"]
        sensitivity = fit.check().loc["prior sensitivity", "statistic"]
        assert sensitivity == pytest.approx(expected["prior sensitivity"], rel=1e-3)


def test_the_models_and_profiles_are_as_they_were():
    heat = alt.Arrhenius("temp_C", use=130, unit="C")
    priors = {"activation_energy": alt.Between(0.6, 1.1)}
    priors["shape"] = alt.Prior("TruncatedNormal", mu=3, sigma=1, lower=0, upper=np.inf)
    assert alt.load(FOLDER / "nuts.nc").model == alt.Model(alt.Weibull(), heat, priors=priors)
    steps = alt.load(FOLDER / "steps.nc")
    relations = alt.InversePower("V/mm", use=1), alt.PerLevel("lot", use="A/é")
    assert steps.model == alt.Model(alt.Lognormal(), *relations, fixed={"sigma": 0.8})
    assert steps.data.profile == {
        "fast": alt.Profile([0, 12], {"V/mm": [2, 3.5]}),
        1: alt.Profile([0, 40, 60], {"V/mm": [1.5, 2, 3]}),
    }


def test_levels_that_the_first_release_formed_are_kept(tmp_path):
    """levels.nc has the text 1.1 and 1.10 as one level, a float32 stress and an Arrow #REF!."""
    expected = json.loads((FOLDER / "levels.json").read_text())
    alt.load(FOLDER / "levels.nc").save(tmp_path / "again.nc")
    for fit in (alt.load(FOLDER / "levels.nc"), alt.load(tmp_path / "again.nc")):
        assert fit.params.to_dict() == expected["parameters"]
        assert fit.data.to_frame()["firmware"].nunique() == 3
        limits = fit.quantile(0.1, {"V": 3.3}, interval="profile")[["lower", "upper"]]
        np.testing.assert_allclose(limits, expected["B10"], rtol=1e-5)

"""Files of format version 2 must open for ever. Never write those in version_2/ again.

answers.json holds what each fit answered before it was saved. jeffreys.nc is of the motorettes, and
the others are of small simulated tables.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import bayes_alt as alt

FOLDER = Path(__file__).parent / "version_2"
ANSWERS = json.loads((FOLDER / "answers.json").read_text())
HEAT, VOLTS = alt.Arrhenius("temp_C", use=40, unit="C"), alt.InversePower("V", use=2)

pytestmark = pytest.mark.filterwarnings("ignore::bayes_alt.AltWarning")


@pytest.mark.parametrize("name", ANSWERS)
def test_the_answers_are_as_they_were(name):
    fit, expected = alt.load(FOLDER / f"{name}.nc"), ANSWERS[name]
    assert (fit.method, list(fit.warnings)) == (expected["method"], expected["warnings"])
    assert fit.data.to_frame().to_csv(index=False, lineterminator=";") == expected["data"]
    for arguments, values in expected["B10"]:
        found = fit.quantile(0.1, **arguments)[["estimate", "lower", "upper"]].iloc[0]
        np.testing.assert_allclose(found, [np.inf if v is None else v for v in values], rtol=1e-5)
    if fit.method == "nuts":
        assert fit.priors["prior"].tolist() == expected["priors"]


def test_the_models_and_profiles_are_as_they_were():
    assert alt.load(FOLDER / "profiles.nc").data.profile == {
        "cycle": alt.Profile([0, 8], {"V": [6, 3]}, period=24),
        "ramp": alt.Profile([0, 400], {"V": [0, 12]}, ramp=True),
        "shares": alt.Profile.from_shares([0.7, 0.3], {"V": [3, 7]}),
    }
    short = alt.Model(alt.Lognormal(), VOLTS, fixed={"sigma": 0.9})
    modes = alt.CompetingModes("mode", {"open": alt.Model(alt.Weibull(), HEAT), "short": short})
    assert alt.load(FOLDER / "modes.nc").model == modes
    both = HEAT, VOLTS, alt.Interaction(HEAT, VOLTS)
    wider = alt.Model(alt.Weibull(), *both, shape_relations=[HEAT])
    assert alt.load(FOLDER / "wider.nc").model == wider

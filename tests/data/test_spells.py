"""Several rows for each unit, at changing stress."""

import numpy as np
import pandas as pd
import pytest
from support import doubts, raises

import bayes_alt as alt

TABLE = pd.DataFrame(
    [
        ("a", 0, 130, 1, 10, None),
        ("b", 0, 200, 0, 10, None),
        ("b", 200, 240, 1, 14, "crack"),
        ("c", 0, 100, 0, 10, None),
        ("c", 100, 150, 0, 18, None),
        ("c", 150, 300, 0, 14, None),
    ],
    columns=["unit", "from", "time", "event", "V", "note"],
)
NAMES = {"id": "unit", "start": "from"}
MODEL = alt.Model(
    alt.Weibull(), alt.InversePower("V", use=10), fixed={"scale": 400, "exponent": 2, "shape": 1.5}
)


def by_hand():
    exposure = np.array([130, 200 + 40 * 1.4**2, 100 + 50 * 1.8**2 + 150 * 1.4**2]) / 400
    hazards = 1.5 * exposure[:2] ** 0.5 * np.array([1, 1.4**2]) / 400
    return np.log(hazards).sum() - (exposure**1.5).sum()


@pytest.mark.parametrize(
    ("table", "names"),
    [
        (TABLE, NAMES),
        (TABLE.sample(frac=1, random_state=0), NAMES),
        (TABLE.drop(columns="from"), {"id": "unit"}),
    ],
)
def test_the_likelihood_is_that_of_cumulative_exposure(table, names, tmp_path):
    data = alt.LifeData(table, **names)
    assert (data.units, data.failures, doubts(data, "V")) == (3, 2, [])
    assert data.roles.loc["V", "role"] == "stress"
    fit = alt.fit(MODEL, data)
    assert fit.loglik == pytest.approx(by_hand())
    again = alt.LifeData(data.to_frame(), profile=data.profile)
    assert alt.fit(MODEL, again).loglik == pytest.approx(by_hand())
    fit.save(tmp_path / "fit.nc")
    loaded = alt.load(tmp_path / "fit.nc").data
    assert loaded.profile == data.profile
    assert loaded.roles.equals(data.roles)


@pytest.mark.parametrize(
    ("row", "column", "value"),
    [
        (2, "from", 210),
        (2, "from", 190),
        (1, "from", 5),
        (1, "event", 1),
        (2, "time", 40),
        (4, "V", np.nan),
        (4, "unit", None),
    ],
)
def test_a_broken_history_is_refused_by_its_row(row, column, value):
    table = TABLE.astype({"V": float})
    table.loc[row, column] = value
    with raises(alt.DataError, f"bad-spells: ^Row {row}:"):
        alt.LifeData(table, **NAMES)


@pytest.mark.parametrize(
    "names",
    [{"start": "from"}, NAMES | {"profile": alt.Profile([0], {"V": 1})}, {"one_shot": True}],
)
def test_arguments_that_do_not_go_together(names):
    with raises(alt.DataError, "conflicting-arguments"):
        alt.LifeData(TABLE, **names)

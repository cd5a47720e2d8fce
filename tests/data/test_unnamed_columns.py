"""A status or count column that the user did not name is never ignored in silence."""

import numpy as np
import pandas as pd
import pytest
from support import doubts, raises, warns

from bayes_alt import AltWarning, DataError, InversePower, LifeData, Model, Weibull, fit

TIME = {"time": [10, 20, 30]}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *[
            (header, [1, 0, 1])
            for header in (
                *("status", "Cens", "delta", "isFailed", "event_observed"),
                *("Censor", "F/S", "state", "Test result", "Failed (0 = yes)"),
                *("Event (1=censored)", "Censored (0 = yes)"),
            )
        ],
        ("status", [1, 2, 2]),
        ("failure_mode", ["crack", None, "short"]),
        ("Visual", ["pass", "fail", "pass"]),
        ("x", ["F", "S", "F"]),
        ("notes", [None, "still running at the end", None]),
        ("remark", ["", "", "Suspended, rig fault"]),
    ],
)
def test_a_likely_status_is_refused_until_settled(header, cells):
    with raises(DataError, "unclear-status") as refusal:
        LifeData(TIME | {header: cells})
    assert {"event": False} not in refusal.value.remedies
    data = LifeData(TIME | {header: cells}, event=False)
    assert data.failures == 3
    assert doubts(data) == []


@pytest.mark.parametrize(
    ("header", "failures"),
    [("Failed?", 2), ("dead", 2), ("Ausgefallen", 2), ("Run-out", 1), ("Suspended (y/n)", 1)],
)
def test_a_flag_under_an_unmistakable_header_needs_no_name(header, failures):
    assert LifeData(TIME | {header: [1, 0, 1]}).failures == failures


def test_naming_the_status_settles_its_direction():
    table = TIME | {"status": [1, 0, 1]}
    assert LifeData(table, event="status").failures == 2
    assert LifeData(table, censored="status").failures == 1


@pytest.mark.parametrize(
    "others",
    [
        {"Status": ["F", "S", "f"]},
        {"State (F or S)": ["F", "S", "F"]},
        {"Result": ["fail", "pass", "fail"]},
        {"Zustand": ["Ausgefallen", "Überlebt", "ausgefallen"]},
        {"état": ["Défaillant", "CENSURÉ", "défaillant"]},
        {"状态": ["失效", "删失", "失效"]},
        {"Type": ["Exact", "Right-censored", "exact"]},
        {"anything": ["Failed", "Censored", "Failed"]},
        {"status": ["F", "S", "F"], "failure mode": ["crack", None, "short"]},
    ],
)
def test_a_status_in_words_needs_no_name(others):
    assert LifeData(TIME | others).to_frame()["event"].tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    "others",
    [
        {"status": ["F", "S", "F"], "outcome": ["S", "S", "F"]},
        {"result": ["failed"] * 3, "cens": [0, 1, 0]},
    ],
)
def test_two_statuses_are_refused(others):
    with pytest.raises(DataError) as refusal:
        LifeData(TIME | others)
    assert refusal.value.code == ("unclear-status" if "cens" in others else "several-statuses")


@pytest.mark.parametrize(
    "header",
    [
        "n",
        "Qty",
        "Freq",
        "weight",
        "n_units",
        "No. of units",
        "# units",
        "Number in State",
        "Number",
    ],
)
def test_a_likely_count_is_refused_until_settled(header):
    table = TIME | {"event": 1, header: [1, 1, 8]}
    with raises(DataError, "possible-count: count=.*count=False"):
        LifeData(table)
    assert LifeData(table, count=header).units == 10
    assert LifeData(table, count=False).units == 3


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("accelerated", [0, 1, 1]),
        ("level", [0, 1, 2]),
        ("step", [1, 2, 2]),
        ("mode", [1, 2, 1]),
        ("unit", [7, 8, 9]),
        ("unit number", [7, 8, 9]),
        ("number", [1, 2, 3]),
        ("units", ["h", "h", "h"]),
        ("n", [1, 1, 1]),
        ("Frequency (Hz)", [50, 60, 60]),
        ("weight", [1.5, 2.5, 2.5]),
        ("delta", [40, 60, 80]),
        ("delta_T", [0, 1, 1]),
        ("batch", ["A", "C", "F"]),
        ("country", ["US", "DE", "US"]),
    ],
)
def test_ordinary_columns_stay_usable(header, cells):
    data = LifeData(TIME | {header: cells})
    assert (data.units, data.failures) == (3, 3)
    assert doubts(data, header) == []


@pytest.mark.parametrize(
    "cells", [[0, 1, 1], ["yes", "No", "no"], [True, False, True], ["x", "", ""]]
)
def test_an_unused_flag_is_a_doubt(cells):
    table = TIME | {"Flag": cells, "volts": [1, 2, 3]}
    (message,) = doubts(LifeData(table), "volts")
    assert "event='Flag'" in message
    assert doubts(LifeData(table), "flag") == []
    assert doubts(LifeData(table | {"event": 1})) == []


def test_a_flag_beside_closed_bounds_is_a_doubt():
    table = {"lower": [1, 3], "upper": [2, 3], "status": [1, 0]}
    (message,) = doubts(LifeData(table))
    assert "event='status'" in message
    assert LifeData(table, event="status").failures == 1
    assert doubts(LifeData(table | {"upper": [2, None]})) == []


GROUPED = {
    "time": [900, 1700, 2300, 2900, 4000, 500, 800, 1300, 1900, 4000],
    "event": [1, 1, 1, 1, 0] * 2,
    "temp": [330] * 5 + [350] * 5,
}
SIZES = [1, 1, 1, 1, 75, 1, 2, 1, 1, 14]
INSPECTED = {"lower": [0, 168, 500, 1000], "upper": [168, 500, 1000, None]}


@pytest.mark.parametrize("header", ["Number in Group", "Stückzahl", "Frequency", "数量", "N"])
def test_a_count_by_its_header_and_its_values_is_used(header):
    assert LifeData(GROUPED | {header: SIZES}).units == 98
    assert LifeData(INSPECTED | {header: [2, 5, 6, 64]}).units == 77


@pytest.mark.parametrize("header", ["k", "Darab", "Gruppengröße", "pop."])
@pytest.mark.parametrize(
    ("table", "sizes"),
    [
        (GROUPED, SIZES),
        (GROUPED, [2, 4, 3, 5, 71, 5, 8, 12, 2, 52]),
        (GROUPED, [1, 1, 1, 1, 3, 1, 1, 1, 1, 2]),
        (INSPECTED, [2, 5, 6, 64]),
        (INSPECTED, [9, 5, 6, 1]),
        ({"time": [1000, 1000], "event": 0, "temp": [125, 150]}, [77, 45]),
        ({"time": [5, 6, 7, 8, 9, 10]}, [1, 1, 4, 1, 2, 1]),
    ],
)
def test_a_count_by_its_values_alone_is_a_doubt(header, table, sizes):
    data = LifeData(table | {header: sizes})
    (message,) = doubts(data, "temp")
    remedy = AltWarning(message).remedies[0]
    assert LifeData(table | {header: sizes}, **remedy).units == sum(sizes)
    assert doubts(data, header, "temp") == []


@pytest.mark.parametrize("header", ["frequency", "Pin count", "n"])
def test_a_stress_of_the_model_is_no_count(header):
    table = {
        "time": [310, 220, 150, 240, 110, 160, 430, 180, 60, 170, 90, 40],
        header: [1, 2, 3] * 4,
    }
    assert (
        fit(Model(Weibull(), InversePower(header, use=1), fixed={"shape": 2}), table).data.units
        == 12
    )
    with warns(f"possible-count: {header!r}"):
        pooled = fit(Model(Weibull()), table)
    assert pooled.check().loc["columns", "verdict"] == "caution"


@pytest.mark.ignore_codes("few-failures", "wrong-sign")
def test_a_guessed_count_is_taken_back_if_the_model_uses_it():
    data = LifeData(GROUPED | {"Frequency": SIZES})
    model = Model(Weibull(), InversePower("Frequency", use=1))
    assert (data.units, fit(model, data).data.units) == (98, 10)
    plain = LifeData(GROUPED | {"Frequency": SIZES}, count=False)
    assert fit(model, data).loglik == fit(model, plain).loglik


@pytest.mark.parametrize("labels", [("rikki", "ehjä"), (3, 7), ("x1", None), ("NG", "OK")])
@pytest.mark.parametrize("ends", [(5000, 5000), (5000, 2000)])
def test_a_label_that_sets_apart_the_last_time_is_a_doubt(labels, ends):
    time = [900, 1700, 2300, ends[0], ends[0], 300, 500, 800, ends[1], ends[1]]
    table = {"time": time, "tila": [labels[i] for i in [0, 0, 0, 1, 1] * 2], "T": GROUPED["temp"]}
    (message,) = doubts(LifeData(table), "T")
    assert message.code == "possible-status"


@pytest.mark.parametrize(
    ("header", "cells", "side"),
    [
        ("Last Inspected", [100, 400, 900], "lower"),
        ("von", [0, 168, 500], "lower"),
        ("bis", [500, 1000, 2000], "upper"),
    ],
)
def test_the_other_end_of_an_interval_is_a_doubt(header, cells, side):
    table = {"time": [168, 500, 1000], "event": 1, header: cells}
    (message,) = doubts(LifeData(table))
    again = LifeData(table, **AltWarning(message).remedies[0])
    assert again.to_frame()[side].tolist() == cells


@pytest.mark.parametrize(
    ("others", "code"),
    [
        ({"event": 1, "Removed": [0, 4, 11]}, "uncounted-units"),
        ({"event": 1, "Truncation hours": [0, 5, 5]}, "possible-entry"),
        ({"event": 1, "Type": ["Left", "Exact", "Exact"]}, "second-status"),
        ({"event": 1, "Outcome": ["Failed", "Failed", "Survived"]}, "second-status"),
    ],
)
def test_a_column_that_adds_to_a_settled_status_is_a_doubt(others, code):
    (message,) = doubts(LifeData(TIME | others))
    assert message.code == code


def lab_table(rng):
    """Simulate a test with a row for each unit, and the columns that labs keep beside it."""
    size, stop = 3 * int(rng.integers(3, 20)), rng.choice(["end", "random", "never"])
    temp = np.repeat([85, 105, 125], size // 3)
    life = np.ceil(rng.weibull(2, size) * 3000 * 0.5 ** ((temp - 85) / 20))
    end = {"end": 2000, "random": np.ceil(rng.uniform(500, 4000, size)), "never": np.inf}[stop]
    table = pd.DataFrame({"time": np.minimum(life, end), "temp_C": temp})
    if stop != "never":
        table["status"] = np.where(life <= end, "F", "S")
    table = table.sort_values("time") if rng.random() < 0.5 else table
    others = {
        "Serial Number": rng.choice(10**6, size, replace=False),
        "No.": np.arange(size) + 1,
        "DUT": rng.permutation(size) + 1,
        "SN": [f"A{i:04}" for i in range(size)],
        "Lot": rng.integers(1, 4, size),
        "Los": rng.choice([17, 23, 24], size),
        "Fixture": np.arange(size) % 8 + 1,
        "Operator": rng.choice(["AB", "CD", "EF"], size),
        "Side": rng.choice(["Left", "Right"], size),
        "Notes": rng.choice([None, None, "ok", "failed at the seal", "discoloured"], size),
        "R0": rng.normal(100, 3, size).round(1),
        "Date": pd.Timestamp("2024-01-01") + pd.to_timedelta(table["time"].to_numpy(), unit="h"),
        "Minutes": table["time"].to_numpy() * 60,
    }
    chosen = rng.choice(list(others), rng.integers(1, 6), replace=False)
    return table.assign(**{str(header): others[header] for header in chosen})


def test_clean_tables_stay_quiet():
    for seed in range(300):
        table = lab_table(np.random.default_rng(seed))
        data = LifeData(table)
        assert (data.units, doubts(data)) == (len(table), []), seed

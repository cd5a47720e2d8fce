import numpy as np
import pandas as pd
import pytest
from support import histories, outcomes, raises

from bayes_alt import DataError, LifeData, Profile
from bayes_alt.data import columns, interpretation

INF = np.inf
STEPS = Profile([0, 10], {"volts": [2, 3]})


def test_times_events_and_counts():
    data = LifeData({"time": [5, 8, 9], "event": [1, 0, 1], "count": [2, 7, 0], "temp_C": 85})
    assert (len(data), data.units, data.failures) == (3, 9, 2)
    assert outcomes(data).lower.tolist() == [5, 8, 9]
    assert outcomes(data).upper.tolist() == [5, INF, 9]
    assert repr(data) == "LifeData(9 units, 2 failed; other columns: temp_C)"


def test_bounds_give_every_kind_of_censoring():
    data = LifeData({"lower": [None, 0, 2, 3, 4, 5], "upper": [1, 2, 2, 6, None, INF]})
    assert outcomes(data).lower.tolist() == [0, 0, 2, 3, 4, 5]
    assert outcomes(data).upper.tolist() == [1, 2, 2, 6, INF, INF]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("event", [1.0, 0.0]),
        ("event", [True, False]),
        ("event", pd.array([1, 0], dtype="Int64")),
        ("event", pd.Categorical(["F", "S"])),
        (" EVENT ", [" Yes", "no "]),
        ("event", ["T", "F"]),
        ("Event (1 = failed)", [1, 0]),
        ("censored", [0, 1]),
        ("censored", ["F", "T"]),
        ("censored", ["F", "C"]),
        ("censored", ["failed", "suspended"]),
    ],
)
def test_status_spellings(header, cells):
    assert outcomes(LifeData({"Time (h)": [1, 2], header: cells})).upper.tolist() == [1, INF]


def test_named_columns_outrank_default_names():
    table = {"time": [9, 9], "hours": [1, 2], "event": [0, 0], "gone": [0, 1], "k": [3, 4]}
    frame = LifeData(table, time="hours", censored="gone", count="k").to_frame()
    assert frame.iloc[:, :3].to_numpy().tolist() == [[1, 1, 3], [2, 0, 4]]


def test_later_edits_of_the_table_change_nothing():
    table = pd.DataFrame({"time": [1.0, 2.0], "volts": [3.0, 4.0]})
    data = LifeData(table)
    table.iloc[0] = 99.0
    assert data.to_frame().iloc[0].tolist() == [1, 1, 1, 3]


@pytest.mark.parametrize(
    ("table", "names"),
    [
        ({"time": [1, 2], "censored": [0, 1], "count": [3, 4], "lot": ["a", "b"]}, {}),
        ({"lower": [0, 2, 3], "upper": [1, 2, None], "volts": [1, 2, 3]}, {}),
        ({"lower": [1, 2], "upper": [1, None]}, {}),
        ({"lower": [1, 2], "upper": [2, 3], "event": [0, 1], "status": 1}, {"event": False}),
        ({"time": [1, 2], "status": [0, 1], "n": [4, 4]}, {"event": False, "count": False}),
        ({"time": [8, 9], "hours": [1, 2], "count": [7, 7]}, {"time": "hours", "count": False}),
        ({"time": [5, 15]}, {"profile": STEPS}),
        ({"time": [5, 15], "profile": ["a", "b"]}, {"profile": {"a": STEPS, "b": STEPS}}),
    ],
)
def test_the_tidy_table_round_trips(table, names):
    data = LifeData(table, **names)
    again = LifeData(data.to_frame(), profile=data.profile)
    pd.testing.assert_frame_equal(again.to_frame(), data.to_frame())
    assert again.profile == data.profile


@pytest.mark.parametrize(
    ("table", "names", "message"),
    [
        ([1, 2], {}, "bad-table"),
        ({"time": []}, {}, "no-units"),
        ({"time": [1, 2], "event": [1]}, {}, "bad-table"),
        ({"tme": [1], "V": [2]}, {}, "missing-column: 'time'.*'tme'"),
        ({"hours": [1]}, {"time": "hour"}, "missing-column: time='hour'"),
        ({"Time (h)": [1], "Time (s)": [1]}, {}, "ambiguous-column: 'time'"),
        (pd.DataFrame([[1, 2]], columns=["time", "time"]), {}, "repeated-header"),
        ({"t": [1]}, {"time": "t", "count": "t"}, "conflicting-arguments: 't'"),
        ({"time": [1, -2]}, {}, "negative-time: Row 1.*'time'"),
        ({"time": [1, None, None]}, {}, "missing-time: Row 1.*'time'.*row 2"),
        (pd.DataFrame({"time": [1, "x"]}, index=["a", "b"]), {}, "not-a-number"),
        ({"time": pd.to_timedelta([1], unit="h")}, {}, "dates-as-times"),
        ({"time": [0, 1]}, {}, "failure-at-zero: Row 0.*0"),
        ({"time": [1, 2], "event": [1, 2]}, {}, "unknown-status: Row 1.*'2'"),
        ({"time": [1, 2], "event": [1, None]}, {}, "unknown-status: Row 1.*'event'"),
        ({"time": [1], "event": [1], "censored": [0]}, {}, "ambiguous-column"),
        ({"time": [1], "lower": [1], "upper": [2]}, {}, "ambiguous-column"),
        ({"lower": [1], "upper": [2], "event": [0]}, {}, "status-conflict"),
        ({"lower": [3], "upper": [2]}, {}, "bad-bounds: Row 0.*'lower'.*3"),
        ({"lower": [None], "upper": [None]}, {}, "missing-time"),
        ({"time": [1], "count": [1.5]}, {}, "bad-count: Row 0.*'count'.*1.5"),
        ({"time": [1], "count": [-1]}, {}, "bad-count: Row 0.*'count'"),
        ({"time": [1], "count": [1e30]}, {}, "bad-count: Row 0.*'count'"),
        ({"time": [1], "count": [0]}, {}, "no-units"),
    ],
)
def test_bad_tables(table, names, message):
    with raises(DataError, message):
        LifeData(table, **names)


def test_a_stress_is_checked_only_when_used():
    data = LifeData({"time": [1, 2, 3], "Temp (°C)": [90, 80, 90], "lot": ["a", "#REF!", None]})
    found, number = histories(data, "temp_C")
    assert found.stress["temp_C"][number, 0].tolist() == [90, 80, 90]
    with raises(DataError, "missing-stress: Row 1.*'lot'.*row 2"):
        histories(data, "lot")
    with raises(DataError, "missing-column: 'volts'"):
        histories(data, "volts")


def test_limits(monkeypatch):
    assert interpretation.MAX_ROWS >= 5_000_000
    monkeypatch.setattr(interpretation, "MAX_ROWS", 3)
    monkeypatch.setattr(interpretation, "MAX_ROW_STEPS", 5)
    with raises(DataError, "too-large: 4.*3"):
        LifeData({"time": [1, 2, 3, 4]})
    with raises(DataError, "too-large: 3.*2"):
        LifeData({"time": [1, 2, 3]}, profile=STEPS)


def test_notebook_display_escapes_names():
    assert "<b>" not in LifeData({"time": [1], "<b>": ["<b>"]})._repr_html_()


def test_values_print_as_people_write_them():
    assert [columns.show(v) for v in (293.0, 2.25, -0.0, "a")] == ["293", "2.25", "0", "a"]


def test_the_summary():
    table = {
        "lower": [0, 5, 9, 9, 1, 2],
        "upper": [5, 9, None, None, 1, 2],
        "count": [1, 2, 3, 4, 0, 1],
        "V": [3, 3, 3, 2, 2, 2],
        "serial": list("abcdef"),
        "Operator": ["x", "y"] * 3,
    }
    summary = LifeData(table).summary()
    assert summary.reset_index().to_numpy().tolist() == [[2, 5, 1, 4, 2, 9], [3, 6, 3, 3, 5, 9]]
    assert LifeData(table).summary(["v", "operator"])["units"].tolist() == [0, 5, 4, 2]
    assert LifeData(table).summary([]).loc["all units", "units"] == 11
    with raises(DataError, "missing-column: 'volts'"):
        LifeData(table).summary("volts")

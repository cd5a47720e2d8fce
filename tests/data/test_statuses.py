"""A status beside one time or beside bounds, failure modes, and marks on the times."""

import numpy as np
import pandas as pd
import pytest
from support import doubts, outcomes, raises

from bayes_alt import DataError, LifeData

INF = np.inf


def bounds(data):
    return np.column_stack(outcomes(data)[:2]).tolist()


@pytest.mark.parametrize(
    ("lower", "upper", "status", "expected"),
    [
        (5, 5, "Exact", [5, 5]),
        (5, 5, "Left", [0, 5]),
        (None, 5, "left censored", [0, 5]),
        (2, 5, "I", [2, 5]),
        (2, 5, 1, [2, 5]),
        (5, 5, "Suspended", [5, INF]),
        (5, None, "R", [5, INF]),
        (5, None, None, [5, INF]),
        (None, ">5", None, [5, INF]),
        ("5+", 5, None, [5, INF]),
        ("<5", "*", None, [0, 5]),
        (">2", "<=5", None, [2, 5]),
    ],
)
def test_a_status_beside_bounds(lower, upper, status, expected):
    assert bounds(LifeData({"lower": [lower], "upper": [upper], "event": [status]})) == [expected]


@pytest.mark.parametrize(
    ("lower", "upper", "status"),
    [(2, 5, "Exact"), (2, 5, "Left"), (2, 5, "Right"), (5, 5, "Interval"), (5, None, "Failed")],
)
def test_a_status_that_contradicts_the_bounds(lower, upper, status):
    with raises(DataError, f"status-conflict: Row 1: 'Type'.*'{status}'"):
        LifeData({"lower": [1, lower], "upper": [1, upper], "Type": ["Exact", status]})


def test_censored_may_mean_any_inexact_time():
    table = {"lower": [0, 2, 4, 9], "upper": [2, 4, 4, None]}
    data = LifeData(table | {"status": ["censored", "censored", "failed", "censored"]})
    assert bounds(data) == bounds(LifeData(table))
    assert "status" in data.to_frame()


def test_marks_and_units_on_the_times():
    data = LifeData({"time": ["<24 h", "96 h", "500 h+", "> 1000 h", "≥ 1000 h"]})
    assert bounds(data) == [[0, 24], [96, 96], [500, INF], [1000, INF], [1000, INF]]


@pytest.mark.parametrize(
    ("table", "names", "message"),
    [
        ({"time": [1, 2], "Type": ["Exact", "Interval"]}, {}, "bad-bounds: Row 1"),
        ({"time": [1, "2+"], "event": [1, 1]}, {}, "status-conflict: Row 1"),
        ({"time": [1, "2+"]}, {"event": False}, "status-conflict: Row 1.*event="),
        ({"time": ["1 h", "2 min"]}, {}, "not-a-number: Row 1"),
        ({"lower": ["1 h"], "upper": ["2 d"]}, {}, "time-units"),
        ({"lower": [1], "upper": [">2"]}, {}, "bad-bounds: Row 0"),
        (
            {"time": [1, 2, -3], "event": [1, "?", 1], "count": [0.5, 1, 1]},
            {},
            "bad-count: Row 0.*'count'",
        ),
        ({"lower": [1, "x"], "upper": ["y", 2]}, {}, "not-a-number: Row 0.*'upper'"),
    ],
)
def test_the_first_bad_row_is_named(table, names, message):
    with raises(DataError, message):
        LifeData(table, **names)


@pytest.mark.parametrize(
    ("header", "cells", "failed"),
    [
        ("x", ["Surge", "Suspended", "Wear"], [1, 0, 1]),
        ("Mode", ["C", "Censored", "S"], [1, 0, 1]),
        ("Ursache", ["Riss", "zensiert", 2], [1, 0, 1]),
        ("Mode", ["open", "none", "unknown"], [1, 0, 1]),
        ("Mode", [1, 0, 2], [1, 0, 1]),
        ("Mode", ["Left", "Censored", "Right"], [1, 0, 1]),
        ("Failure mode", ["Bond", "Wire", "Bond"], [1, 1, 1]),
    ],
)
def test_failure_modes_as_the_status(header, cells, failed):
    frame = LifeData({"time": [1, 2, 3], header: cells}, event=header).to_frame()
    assert (frame["event"].tolist(), frame[header].tolist()) == (failed, cells)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Mode", ["Wear", "Censord", "Censored"]),
        ("Mode", ["Wear", None, "Censored"]),
        ("Mode", ["Wear", "-", "Surge"]),
        ("Mode", ["Wear", "no failure found", "Censored"]),
        ("Mode", ["C", "A", "B"]),
        ("x", ["Failed", "Lost", "Censored"]),
        ("x", ["f", "rikki", "ehjä"]),
    ],
)
def test_a_word_that_may_be_a_survivor_is_no_mode(header, cells):
    with raises(DataError, "unknown-status: Row 1"):
        LifeData({"time": [1, 2, 3], header: cells}, event=header)


def test_an_unknown_word_at_the_last_time_is_a_doubt():
    table = {"time": [1, 2, 3, 4, 9, 9], "Mode": ["a1", "b2", "a1", "b2", "ehjä", "ehjä"]}
    (message,) = doubts(LifeData(table, event="Mode"), "Mode")
    assert message.code == "mode-at-end"
    assert "'ehjä' in 'Mode'" in message


def test_modes_that_were_not_named_are_refused_with_the_argument():
    table = {"time": [1, 2, 3], "Failure Mode": ["Surge", "Suspended", "Wear"]}
    with pytest.raises(DataError) as refusal:
        LifeData(table)
    assert [LifeData(table, **each).failures for each in refusal.value.remedies] == [2]


@pytest.mark.parametrize(
    "times", [["100", "200", "30 days"], ["354", "817 S", "2000S"], ["1000 S", "1000 S"]]
)
def test_a_unit_on_only_some_times_is_refused(times):
    with raises(DataError, "not-a-number: 500"):
        LifeData({"time": times})


def test_a_unit_that_the_header_states_may_be_on_some_times():
    assert bounds(LifeData({"Time (h)": ["100", "200 h"]})) == [[100, 100], [200, 200]]


def test_an_interval_in_one_cell_is_pointed_to_bounds():
    with raises(DataError, "not-a-number: lower=.*upper="):
        LifeData({"time": ["168-500", "500-1000"]})


@pytest.mark.parametrize(
    "phrase", ["Removed for DPA", "Pulled", "Test stopped", "no defect", "Suspension"]
)
def test_among_modes_a_phrase_that_may_mean_a_survivor_is_refused(phrase):
    table = {"time": [1, 2, 3, 4], "Mode": ["Wear", phrase, "Surge", "Censored"]}
    with raises(DataError, "unknown-status: Row 1"):
        LifeData(table, event="Mode")


def test_a_status_and_a_count_in_the_index_are_read():
    table = pd.DataFrame({"time": [5, 7, 9], "event": [1, 1, 0], "count": [1, 2, 6], "sn": 3})
    data = LifeData(table.set_index(["sn", "event", "count"]))
    assert data.to_frame().equals(table.drop(columns="sn").astype({"time": float}))


def test_the_likelier_reading_of_a_header_is_advised_first():
    with pytest.raises(DataError) as caught:
        LifeData({"time": [5, 7, 9], "Survived test": [0, 0, 1]})
    assert caught.value.remedies == [{"censored": "Survived test"}, {"event": "Survived test"}]


def test_a_column_with_each_time_s_unit_is_warned_of():
    (warning,) = doubts(LifeData({"time": [30, 2, 5], "event": 1, "in": ["min", "h", "h"]}))
    assert warning.code == "time-units"

"""A status or count column that the user did not name is never ignored in silence."""

import pytest

from bayes_alt import DataError, LifeData

TIME = {"time": [10, 20, 30]}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *[
            (header, [1, 0, 1])
            for header in (
                *("status", "Cens", "delta", "isFailed", "Failed?", "event_observed", "dead"),
                *("right_censored", "Run-out", "F/S", "state", "Test result", "Suspended (y/n)"),
                *("Event (1=censored)", "Censored (0 = yes)"),
            )
        ],
        ("status", [1, 2, 2]),
        ("failure_mode", ["crack", None, "short"]),
        ("Result", ["pass", "fail", "pass"]),
        ("x", ["F", "S", "F"]),
        ("notes", [None, "still running at the end", None]),
        ("remark", ["", "", "Suspended, rig fault"]),
    ],
)
def test_a_likely_status_is_refused_until_settled(header, cells):
    with pytest.raises(DataError, match=r"looks like a status.*event=.*censored=.*event=False"):
        LifeData(TIME | {header: cells})
    data = LifeData(TIME | {header: cells}, event=False)
    assert data.failures == 3
    assert data._doubts(()) == []


def test_naming_the_status_settles_its_direction():
    table = TIME | {"status": [1, 0, 1]}
    assert LifeData(table, event="status").failures == 2
    assert LifeData(table, censored="status").failures == 1


@pytest.mark.parametrize(
    "others",
    [
        {"Status": ["F", "S", "f"]},
        {"State (F or S)": ["F", "S", "F"]},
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
    with pytest.raises(DataError, match="looks like a status"):
        LifeData(TIME | others)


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
    with pytest.raises(DataError, match=r"number of units.*count=.*count=False"):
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
    assert data._doubts((header,)) == []


@pytest.mark.parametrize(
    "cells", [[0, 1, 1], ["yes", "No", "no"], [True, False, True], ["x", "", ""]]
)
def test_an_unused_flag_is_a_doubt(cells):
    table = TIME | {"Flag": cells, "volts": [1, 2, 3]}
    (message,) = LifeData(table)._doubts(("volts",))
    assert "event='Flag'" in message
    assert LifeData(table)._doubts(("flag",)) == []
    assert LifeData(table | {"event": 1})._doubts(()) == []


def test_a_status_beside_closed_intervals_is_a_doubt():
    table = {"lower": [1, 2], "upper": [2, 3], "status": ["F", "S"]}
    (message,) = LifeData(table)._doubts(())
    assert "leave the upper bound empty" in message
    assert LifeData(table | {"upper": [2, None]})._doubts(()) == []

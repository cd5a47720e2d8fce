"""Tables of readouts, with the units tested and failed at each."""

import numpy as np
import pytest
from support import doubts, raises, warns

from bayes_alt import DataError, LifeData

INF = np.inf
NAMES = {"tested": "n", "failed": "r"}


def read(tested, failed, **more):
    others = {k: v for k, v in more.items() if k != "cumulative"}
    table = {"time": [168, 500, 1000], "n": tested, "r": failed} | others
    return LifeData(table, **NAMES, cumulative=more.get("cumulative"))


def rows(data):
    return data.to_frame()[["lower", "upper", "count"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("tested", "failed", "cumulative"),
    [
        (77, [2, 5, 6], False),
        (77, [2, 7, 13], True),
        ([77, 75, 70], [2, 5, 6], None),
        ([77, 75, 70], [2, 7, 13], None),
    ],
)
def test_the_ways_to_write_one_test(tested, failed, cumulative):
    expected = [[0, 168, 2], [168, 500, 5], [500, 1000, 6], [1000, INF, 64]]
    assert rows(read(tested, failed, cumulative=cumulative)) == expected


def test_a_drop_beyond_the_failures_is_a_removal():
    expected = [[0, 168, 2], [168, INF, 5], [500, INF, 10], [500, 1000, 1], [1000, INF, 59]]
    assert rows(read([77, 70, 60], [2, 0, 1])) == expected


@pytest.mark.parametrize("tested", [77, [77, 70, 60]])
def test_it_asks_when_the_failures_could_be_running_totals(tested):
    with raises(DataError, "unclear-cumulative") as refusal:
        read(tested, [2, 5, 6])
    assert [read(tested, [2, 5, 6], **each).failures for each in refusal.value.remedies[:2]] == [
        6,
        13,
    ]


@pytest.mark.parametrize(
    ("failed", "failures"), [([0, 0, 3], 3), ([2, 1, 3], 6), ([30, 50, 70], 70)]
)
def test_it_does_not_ask_when_only_one_reading_fits(failed, failures):
    assert read(77, failed).failures == failures


@pytest.mark.parametrize(
    ("tested", "failed", "cumulative", "message"),
    [
        (77, [3, 2, 5], True, "impossible-readouts: Row 1.*'r'.*cumulative=False"),
        (77, [30, 50, 70], False, "impossible-readouts: Row 1.*'r'.*cumulative=True"),
        ([77, 76, 70], [2, 1, 0], None, "impossible-readouts: Row 1.*'n'"),
        ([77, 75, 74], [2, 1, 80], None, "impossible-readouts: Row 2.*'r'"),
        (77, [2, None, 1], None, "bad-count: Row 1.*'r'"),
        (77, ["2/77", "1/75", "0/74"], None, "not-a-number: Row 0"),
        (0, 0, None, "no-units"),
        (77, 1, "yes", "bad-argument"),
    ],
)
def test_impossible_numbers(tested, failed, cumulative, message):
    with raises(DataError, message):
        read(tested, failed, cumulative=cumulative)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"failed": "r"}, "conflicting-arguments"),
        ({"cumulative": True}, "conflicting-arguments"),
        ({**NAMES, "count": "lot"}, "conflicting-arguments: count="),
        (NAMES, "repeated-readout: Row 1.*168"),
    ],
)
def test_bad_arguments(names, message):
    with raises(DataError, message):
        LifeData({"time": [168, 168], "n": 77, "r": [1, 2], "lot": "a"}, **names)


@pytest.mark.parametrize(
    "others",
    [
        {"Date": ["1 May", "15 May", "5 June"], "% failed": [2.6, 1.3, 4.1]},
        {"anything": [None, "door opened", None]},
        {"Operator": ["AB", "CD", "AB"]},
    ],
)
def test_remarks_do_not_split_a_group(others):
    data = read(77, [2, 1, 3], **others)
    assert (data.units, data.failures, doubts(data)) == (77, 6, [])


def test_another_column_that_splits_a_group_is_named():
    with raises(DataError, "split-readouts: 'Nr'"):
        read([77, 75, 74], [2, 1, 3], Nr=[1, 2, 3])
    data = read(77, [2, 1, 3], volts=[1, 2, 3])
    assert (data.units, doubts(data, "volts")) == (231, [])
    assert doubts(data)[0].code == "split-readouts"


def test_the_units_left_after_each_readout_are_noticed():
    with warns("tested-after-readout"):
        read([75, 70, 64], [2, 5, 6], cumulative=False)


@pytest.mark.parametrize(
    "table",
    [
        {"time": [168, 500, 1000], "a": [77, 75, 74], "b": [2, 1, 3]},
        {"time": [0, 168, 500, 1000], "Prüflinge": 77, "Ausfälle": [0, 2, 1, 3]},
        {"time": [168, 500, 1000], "N": 77, "Failed": [1, 0, 1]},
    ],
)
def test_readouts_that_were_not_named_are_refused_with_the_arguments(table):
    with raises(DataError, "possible-readouts") as refusal:
        LifeData(table)
    remedy, *_ = refusal.value.remedies
    assert LifeData(table, **remedy).units == 77


def test_readouts_under_unknown_headers_are_a_doubt():
    table = {"time": [168, 500, 1000] * 2, "T": [125] * 3 + [150] * 3, "a": 77}
    (message,) = doubts(LifeData(table | {"b": [1, 3, 2, 4, 9, 5]}), "T")
    assert "tested='a', failed='b'" in message


@pytest.mark.parametrize("column", [{"Removed": [0, 20, 0]}, {"DPA": [None, 20, None]}])
def test_removals_that_the_units_tested_do_not_show_are_warned_of(column):
    (warning,) = doubts(read(77, [2, 5, 3], **column))
    assert warning.code == "possible-removals"
    assert repr(next(iter(column))) in warning
    mended = read([77, 75, 50], [2, 5, 3], **column)
    assert not doubts(mended)
    assert [row for row in rows(mended) if row[1] == INF] == [[500, INF, 20], [1000, INF, 47]]


@pytest.mark.parametrize(
    "column", [{"Passed": [75, 70, 67]}, {"Mode": list("ABA")}, {"Cum": [2, 7, 10]}]
)
def test_what_a_readout_found_neither_splits_its_group_nor_warns(column):
    data = read(77, [2, 5, 3], **column)
    assert (data.units, data.failures, doubts(data)) == (77, 10, [])

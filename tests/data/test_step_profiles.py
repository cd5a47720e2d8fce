import numpy as np
import pandas as pd
import pytest
from support import histories, raises, warns

from bayes_alt import DataError, LifeData, Profile
from bayes_alt.data.reading import read_data

STEPS = Profile([0, 96], {"volts": [2.25, 2.44]})


def test_a_profile_is_a_value():
    same = Profile(np.array([0.0, 96.0]), pd.DataFrame({"volts": [2.25, 2.44]}))
    same.start[1] = 5
    assert same == STEPS
    assert hash(same) == hash(STEPS)
    assert repr(STEPS) == "Profile([0.0, 96.0], {'volts': [2.25, 2.44]})"
    assert Profile([0, 1], {"temp_C": 85}).stress["temp_C"].tolist() == [85, 85]


@pytest.mark.parametrize(
    ("start", "stress", "message"),
    [
        ([0, 1], [1, 2], "bad-profile"),
        ([], {"v": []}, "bad-profile"),
        ([5, 9], {"v": [1, 2]}, "bad-start: Row 1.*0"),
        ([0, 9, 9], {"v": 1}, "bad-start: Row 3.*9"),
        ([0, np.nan], {"v": 1}, "bad-start: Row 2"),
        ([0, 9], {"v": [1, 2, 3]}, "bad-profile: 2.*3"),
        ([0, 9], {"v": [1, None]}, "missing-stress: Row 2.*'s '"),
    ],
)
def test_bad_profiles(start, stress, message):
    with raises(DataError, message):
        Profile(start, stress)


def test_units_follow_their_own_profiles():
    table = {"time": [1, 2], "profile": ["up", "flat"], "temp_C": [20, 30]}
    data = LifeData(table, profile={"up": STEPS, "flat": Profile([0], {"volts": 2})})
    found, number = histories(data, "volts", "temp_C")
    assert found.start[number].tolist() == [[0, 96], [0, np.inf]]
    assert found.stress["volts"][number].tolist() == [[2.25, 2.44], [2, 2]]
    assert found.stress["temp_C"][number].tolist() == [[20, 20], [30, 30]]


def test_every_row_needs_a_profile():
    with raises(DataError, "missing-column: 'profile'"):
        LifeData({"time": [1]}, profile={"a": STEPS})
    with raises(DataError, "unknown-profile: Row 1.*'profile'.*'b'"):
        LifeData({"time": [1, 2], "profile": ["a", "b"]}, profile={"a": STEPS})


def test_profiles_come_from_tables_and_files(tmp_path):
    path = tmp_path / "steps.csv"
    path.write_text("Bulb test\n\n;Start (h);volts;notes\n1;0;2,25;\n2;96;2,44;\n")
    for source in (STEPS.to_frame(), path, str(path)):
        assert LifeData({"time": [1]}, profile=source).profile == STEPS
    (tmp_path / "data.csv").write_text("time,profile\n5,1\n6,2\n")
    data = read_data(tmp_path / "data.csv", profile={"1": path, 2: STEPS})
    assert data.profile == {"1": STEPS, 2: STEPS}


def test_decimal_applies_to_the_profile_file(tmp_path):
    (tmp_path / "steps.csv").write_text("start;volts\n0;2\n1,500;3\n")
    (tmp_path / "data.csv").write_text("time\n5\n")
    with raises(DataError, "unclear-decimal: Row 3.*decimal="):
        read_data(tmp_path / "data.csv", profile=tmp_path / "steps.csv")
    data = read_data(tmp_path / "data.csv", profile=tmp_path / "steps.csv", decimal=".")
    assert data.profile.start.tolist() == [0, 1500]


def test_one_workbook_holds_the_data_and_the_profile(tmp_path):
    path = tmp_path / "test.xlsx"
    with pd.ExcelWriter(path) as writer:
        STEPS.to_frame().to_excel(writer, sheet_name="Steps")
        pd.DataFrame({"time": [5, 120]}).to_excel(writer, sheet_name="Units", index=False)
    data = read_data(path, profile=path)
    assert (data.units, data.profile) == (2, STEPS)


@pytest.mark.parametrize("header", ["Start Time (h)", "step_start", "From", "Beginn", "Time"])
def test_the_usual_headers_of_a_start(header):
    table = pd.DataFrame({header: [0, 96], "End (h)": [96, None], "volts": [2.25, 2.44]})
    assert LifeData({"time": [1]}, profile=table).profile == STEPS


def test_a_gap_between_steps_is_noticed():
    table = pd.DataFrame({"start": [0, 96], "end": [80, 200], "volts": [2.25, 2.44]})
    with warns("gap-in-profile: 'end'.*80,.*96"):
        LifeData({"time": [1]}, profile=table)

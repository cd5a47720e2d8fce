"""A table that is easily misread is read rightly, warned about or refused.

The files in layouts/ are invented. expected.json has each one's true contents, and its Weibull fit.
"""

import contextlib
import json
import shutil
from pathlib import Path

import lab_tables
import numpy as np
import pandas as pd
import pytest
from support import codes, doubts, raises, warns

import bayes_alt as alt
from bayes_alt.data.life_data import time_unit_of

FOLDER = Path(__file__).parent / "layouts"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
RELATIONS = {
    "arrhenius": lambda column: alt.Arrhenius(column, use=50, unit="C"),
    "inverse_power": lambda column: alt.InversePower(column, use=10),
}
pytestmark = pytest.mark.ignore_codes("few-failures", "wrong-sign")


@pytest.fixture(autouse=True)
def folder(tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    with contextlib.chdir(tmp_path):
        yield


def model_of(name):
    relations = (RELATIONS[kind](column) for column, kind in EXPECTED[name]["model"].items())
    return alt.Model(alt.Weibull(), *relations)


def read(name, **more):
    return alt.read_data(EXPECTED[name].get("data", name), **EXPECTED[name]["read"] | more)


def assert_right(name, data):
    expected, fit = EXPECTED[name], alt.fit(model_of(name), data)
    assert (data.units, data.failures) == (expected["units"], expected["failures"])
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-4)
    assert fit.params["shape"] == pytest.approx(expected["shape"], abs=1e-4)


def run_lines(message, **names):
    names |= {"pd": pd, "alt": alt}
    exec("\n".join(line.strip() for line in str(message).splitlines()[1:]), names)
    return names


@pytest.mark.parametrize(
    "name",
    [
        "bias_mode.csv",
        "t_min.csv",
        "serial_and_flag.csv",
        "side_calculation.xlsx",
        "tick_marks.csv",
        "steps_by_duration.csv",
    ],
)
def test_what_is_unambiguous_is_read(name):
    assert_right(name, read(name))


@pytest.mark.parametrize(
    ("name", "code", "remedy"),
    [
        ("runouts_unmarked.csv", "tied-at-end: 'cycles'", 0),
        ("censored_one_is_failed.csv", "reversed-status: 'Censored'", 0),
        ("n_events.csv", "possible-count: 'n_events'", 0),
        ("start_stop_rows.csv", "repeated-units: 'id'", 0),
        ("frequency_hz.csv", "possible-count: 'frequency'", 1),
    ],
)
def test_a_warning_is_a_caution_and_its_remedy_is_right(name, code, remedy):
    with warns(code) as caught:
        fit = alt.fit(model_of(name), read(name))
    assert fit.check().loc["columns", "verdict"] == "caution"
    assert_right(name, read(name, **caught[0].message.remedies[remedy]))


def test_times_that_count_from_each_step():
    name = "time_within_step.csv"
    with warns("contradicts-profile: 'volts'") as caught:
        fit = alt.fit(model_of(name), read(name))
    assert_right(name, run_lines(caught[0].message, data=fit.data)["data"])


@pytest.mark.parametrize("name", ["returns_by_age.csv", "wide_with_summary.xlsx"])
def test_the_lines_of_an_error_give_the_right_fit(name):
    with raises(alt.DataError, "wide-layout" if "wide" in name else "warranty-chart") as refusal:
        read(name)
    assert_right(name, run_lines(refusal.value)["data"])


def test_a_warranty_chart_by_calendar_month_with_totals():
    Path("chart.csv").write_text("m;n;Feb;Mar;Apr;all\n1;100;3;3;5;11\n2;140;;2;4;6\n3;150;;;4;4\n")
    with raises(alt.DataError, "warranty-chart: 'n'") as refusal:
        alt.read_data("chart.csv")
    table = run_lines(refusal.value)["data"].to_frame()
    by_age = table.groupby("upper")["count"].sum()
    assert by_age.to_dict() == {1: 9, 2: 7, 3: 5, np.inf: 369}


def test_separate_groups_are_offered():
    name = "inspected_once.csv"
    with raises(alt.DataError, "possible-readouts") as refusal:
        read(name)
    assert_right(name, read(name, **refusal.value.remedies[-1]))
    assert_right(name, read(name, tested=40, failed="failed", one_shot=True))


@pytest.mark.parametrize("more", [{}, {"tested": "tested", "failed": "failed"}])
@pytest.mark.parametrize("tested", [[10, 12, 15], [10, 10, 10]])
def test_rows_that_can_only_be_separate_groups(tested, more):
    table = {"time": [2, 4, 6], "tested": tested, "failed": [5, 4, 9]}
    with pytest.raises(alt.DataError) as refusal:
        alt.LifeData(table, **more)
    (remedy,) = refusal.value.remedies
    assert alt.LifeData(table, **more | remedy).units == sum(tested)


def test_one_group_that_was_called_separate_ones():
    table = {"time": [168, 500, 1000], "n": [77, 75, 70], "r": [2, 5, 1]}
    data = alt.LifeData(table, tested="n", failed="r", one_shot=True)
    assert codes(doubts(data)) == ["split-readouts"]


def test_readings_are_named():
    name = "drift_readings.csv"
    with warns("degradation-readings: 'unit'.*'drift_pct'"):
        alt.fit(model_of(name), read(name))
    table = pd.read_csv(name)
    with raises(alt.DataError, "degradation-readings"):
        alt.LifeData(table.replace({"hours": {200: 0}}), time="hours")
    wide = table.pivot(index="unit", columns="hours", values="drift_pct").add_suffix(" h")
    with raises(alt.DataError, "degradation-readings"):
        alt.LifeData(wide)


@pytest.mark.parametrize("header", ["Failure mechanism", "FA result", "Befund"])
def test_modes_under_any_header(header):
    name = "failure_mechanism.csv"
    data = alt.LifeData(pd.read_csv(name).rename(columns={"Failure mechanism": header}))
    with warns(f"pooled-modes: {header}") as caught:
        fit = alt.fit(model_of(name), data)
    assert fit.check().loc["failure modes", "verdict"] == "caution"
    assert data.roles.loc[header, "role"] == "mode"
    model = run_lines(caught[0].message, model=fit.model)["model"]
    assert list(alt.fit(model, data).modes) == ["Bond lift", "Oxide short"]


def test_a_caution_reaches_the_report():
    name = "runouts_unmarked.csv"
    with warns("tied-at-end"):
        fit = alt.fit(model_of(name), read(name))
    page = alt.report(fit, path="report.html", interval="log-wald").read_text("utf-8")
    assert "run-outs" in page.partition('class="alert"')[2].partition("</div>")[0]


@pytest.mark.parametrize("header", ["bias mode", "Betriebsart", "fail criterion", "Note"])
def test_groups_with_schedules_of_their_own(header):
    table = pd.read_csv("bias_mode.csv").rename(columns={"bias mode": header})
    data = alt.LifeData(table, **EXPECTED["bias_mode.csv"]["read"])
    assert (data.units, data.roles.loc[header, "role"]) == (90, "group")


def test_groups_listed_by_time_are_not_merged_by_a_header():
    table = pd.read_csv("bias_mode.csv").sort_values("hours")
    data = alt.LifeData(table, **EXPECTED["bias_mode.csv"]["read"])
    assert (data.units, codes(doubts(data))) == (90, ["split-readouts"])


def test_roles():
    roles = read("side_calculation.xlsx").roles
    expected = {"time": "time", "event": "event", "celsius": "unused", "columns E-F": "left out"}
    assert roles["role"].to_dict() == expected
    assert "possible-count" in read("frequency_hz.csv").roles.loc["frequency", "reason"]
    assert time_unit_of(read("t_min.csv")) is None


@pytest.mark.parametrize(
    ("below", "units"),
    [
        ("\nfailures,3,\nMTTF,46.7,", 4),
        ("\n,Total,140", 4),
        ("\nKeskiarvo,35,", 4),
        ("\n60,1,125", 5),
        ("\nTotal,140,\nstill running,12,", None),
        ("\nlost,1,125", None),
    ],
)
def test_a_calculation_below_the_table(below, units):
    Path("t.csv").write_text(f"time,event,T\n20,1,85\n30,1,85\n40,1,105\n50,0,105\n{below}\n")
    if units is None:
        with pytest.raises(alt.DataError):
            alt.read_data("t.csv")
        return
    data = alt.read_data("t.csv")
    assert (data.units, "left out" in set(data.roles["role"])) == (units, units == 4)


def test_a_second_table_beside_the_first_is_no_calculation():
    Path("t.csv").write_text("time,event,,,,\n20,1,,U1,25,1\n30,1,,U2,35,1\n40,0,,U3,45,0\n")
    with raises(alt.DataError, "unnamed-column"):
        alt.read_data("t.csv")


def test_a_thousands_separator_matters_only_where_it_is_used():
    Path("t.csv").write_text("time;event;cost\n20;1;1,250\n30;1;1,400\n40;0;2,100\n")
    data = alt.read_data("t.csv")
    assert data.units == 3
    with raises(alt.DataError, "unclear-decimal: 'cost'"):
        alt.fit(alt.Model(alt.Weibull(), alt.PerLevel("cost")), data)
    Path("t.csv").write_text("time;event;Qty\n20;1;1\n30;1;1\n40;0;2,100\n")
    with raises(alt.DataError, "unclear-decimal: 'Qty'"):
        alt.read_data("t.csv")


@pytest.mark.parametrize("top", ["", "Lebensdauer\n", "Run 3\n\nTime to failure\n", "Life\nh\n"])
def test_a_file_of_one_column(top):
    Path("t.csv").write_text(f"{top}120\n340.5\n500+\n")
    pd.DataFrame([*top.splitlines(), 120, 340.5, "500+"]).to_excel(
        "t.xlsx", header=False, index=False
    )
    for data in map(alt.read_data, ["t.csv", "t.xlsx"]):
        assert data.to_frame()[["time", "event"]].values.tolist() == [
            [120, 1],
            [340.5, 1],
            [500, 0],
        ]


@pytest.mark.parametrize("cells", [["", "x", ""], [None, "\u2713", None], ["-", "*", "-"]])
def test_tick_marks(cells):
    table = {"time": [10, 30, 20]}
    assert alt.LifeData(table | {"Run-out": cells}).failures == 2
    assert alt.LifeData(table | {"k": cells}, event="k").failures == 1
    assert codes(doubts(alt.LifeData(table | {"k": cells}))) == ["possible-status"]


@pytest.mark.parametrize("header", ["mode", "Failure mode"])
def test_modes_called_s_and_f(header):
    table = {"time": [12, 25, 31, 47, 58, 66], header: list("SFSFFS")}
    life = alt.Model(alt.Exponential())
    model = alt.CompetingModes(header, {"S": life, "F": life})
    assert alt.fit(model, table).params.tolist() == pytest.approx([239 / 3] * 2)
    with raises(alt.DataError, "modes-as-status") as refusal:
        alt.fit(model, alt.LifeData(table, event=header))
    assert alt.LifeData(table, **refusal.value.remedies[0]).failures == 6


def test_two_modes_read_a_temperature_alike():
    celsius, fahrenheit = (alt.Model(alt.Weibull(), alt.Arrhenius("T", 50, u)) for u in "CF")
    with raises(alt.ModelError, "stress-units: 'T'"):
        alt.CompetingModes("mode", {"a": celsius, "b": fahrenheit})


@pytest.mark.parametrize("make", lab_tables.TRAPS)
def test_a_trap_under_meaningless_headers_is_noticed(make):
    missed = [s for s in range(40) if not lab_tables.is_noticed(make, np.random.default_rng(s))]
    assert missed == []


def test_clean_tables_seldom_raise_an_alarm():
    tables = (lab_tables.clean_table(np.random.default_rng(seed)) for seed in range(1000))
    assert sum(bool(lab_tables.alarms(*each)[1]) for each in tables) < 10


def test_spells_whose_times_are_their_lengths():
    table = {"Unit": list("AABBBCCD"), "time": [100, 60, 100, 100, 30, 100, 80, 80]}
    data = alt.LifeData(table | {"event": [0, 1, 0, 0, 1, 0, 1, 1], "V": [1, 2, 1, 2, 3, 1, 2, 1]})
    (message,) = doubts(data, "V")
    assert run_lines(message, data=data)["data"].to_frame()["time"].tolist() == [160, 230, 180, 80]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("Unit,time\n1,120\n2,340\n3,560\n4,610\n5,800\n\u5408\u8ba1,2430", "row-not-data"),
        ("Unit,time\n1,120\n2,340\n3,560\n4,610\n5,800\n,486", "row-not-data"),
        ("Hours\n120\n340\n560\n610\n800\n\n486", "row-not-data"),
        ("500 V,1 kV,2 kV\n900,400,100\n1200,520,170", "wide-layout: '500 V'"),
        ("M,n,Feb,Mar,Apr\nJan,1000,2,5,7\nFeb,1200,0,3,6\nMar,900,0,0,1", "warranty-chart"),
    ],
)
def test_results_and_charts_are_not_taken_for_lives(text, code):
    Path("t.csv").write_text(text, "utf-8")
    with raises(alt.DataError, code):
        alt.read_data("t.csv")


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("85C,105C\n900,400\n1200,520\n1500,610\n\n1200,510", 6),
        ("M;n;Feb;Mrz;Apr\nJan;1.000;2;5;7\nFeb;1.200;;3;6\nMrz;900;;;1", 3100),
    ],
)
def test_the_lines_leave_out_means_and_read_thousands(text, units):
    Path("t.csv").write_text(text)
    with pytest.raises(alt.DataError) as refusal:
        alt.read_data("t.csv")
    assert run_lines(refusal.value)["data"].units == units


def test_a_fleet_with_units_that_left(motorette_mle):
    with raises(alt.DataError, "status-conflict: Row 1"):
        motorette_mle.forecast({"time": [100, 200], "Status": ["Running", "Removed"]}, 200)

"""The command gives what the API gives, and bad input gives one line."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from support import warns

import bayes_alt as alt
from bayes_alt import _options
from bayes_alt.cli import command, flags, running
from bayes_alt.cli.messages import in_flags
from bayes_alt.errors import Message
from bayes_alt.model.life.distributions import DISTRIBUTIONS
from bayes_alt.model.relations import RELATIONS

HEAT = "--relation arrhenius temp_C use=130 unit=C"
MOTORETTES = f"--dataset motorettes {HEAT}"
BULBS = "time,event,profile\n20,1,a\n55,1,b\n70,1,a\n90,1,b\n101,1,a\n118,1,b\n140,0,a\n"
ANSWER = ["estimate", "se", "lower", "upper", "interval"]


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    alt.datasets.motorettes().to_frame().to_csv("oven.txt", index=False)
    Path("bulbs.csv").write_text(BULBS)
    Path("slow.txt").write_text("start,V\n0,2\n96,3\n")
    Path("fast.csv").write_text("start,V\n0,2\n48,4\n")
    Path("unclear.csv").write_text("time,Unit status,qty\n1,0,2\n2,1,3\n")
    Path("notes.csv").write_text('time\n1\n"two more\nlines\x1b[2J"\n')
    Path("readouts.csv").write_text("time,SS,Rejects,Notes\n168,77,2,\n500,77,5,x\n1000,77,16,\n")
    return lambda line: Run(command.main(["fit", *shlex.split(line)]), *capsys.readouterr())


def assert_rows(rows, table):
    assert [{k: row[k] for k in ANSWER} for row in rows] == table.to_dict("records")


def test_the_tables(run):
    status, out, err = run(f"oven.txt {HEAT}")
    assert (status, err) == (0, "")
    # R's survreg gives this log-likelihood and this B10.
    assert "log-likelihood -146.254" in out
    assert re.search(r"^B10 +22797 .* log-wald$", out, re.MULTILINE)
    assert "common shape: The shape differs" in out


def test_what_was_read_comes_before_any_estimate(run):
    status, out, err = run("readouts.csv --tested SS --failed Rejects --cumulative")
    assert status == 0, err
    assert out.splitlines()[:3] == [
        "Read 77 units, 16 failed",
        "Columns: 'SS' as tested, 'Rejects' as failed, 'time' as time",
        "Ignored: 'Notes'",
    ]
    assert re.search(r"all units +77 +16 +61 +168 +1000\n(?s:.*)B10", out)
    read = run(f"oven.txt {HEAT} --json").json["data"]
    assert (read["roles"]["temp_C"], read["ignored"]) == ("stress", [])
    coolest = {"units": 10, "failures": 0, "survivors": 10, "first_failure": None}
    assert read["summary"][0] == {"at": {"temp_C": 150}, **coolest, "last_time": 8064}


def test_a_remedy_is_written_in_flags(run):
    Path("one.csv").write_text("time,V\n5,2\n6,2\n9,2\n")
    status, out, err = run("one.csv --relation inverse-power V use=1")
    assert (status, out.splitlines()[0]) == (1, "Read 3 units, 3 failed")
    assert "--fixed exponent=VALUE, or give it a prior with --prior exponent=LOW:HIGH" in err


def test_json_holds_the_answers_of_the_api(run, motorette_mle):
    asked = "--quantile 0.01 0.5 --reliability 5000 --at temp_c=150 --interval wald --ci-prob 0.9"
    whole = run(f"{MOTORETTES} {asked} --json --save fit.nc").json
    assert (whole["units"], whole["at"], whole["ci_prob"]) == (40, {"temp_C": 150}, 0.9)
    found, at, options = whole["fits"]["mle"], {"temp_C": 150}, {"interval": "wald", "ci_prob": 0.9}
    assert [row["p"] for row in found["quantiles"]] == [0.01, 0.5]
    assert_rows(found["parameters"], motorette_mle.summary(**options))
    assert_rows(found["quantiles"], motorette_mle.quantile([0.01, 0.5], at, **options))
    assert_rows(found["reliability"], motorette_mle.reliability(5000, at, **options))
    assert alt.load("fit.nc").loglik == found["loglik"] == motorette_mle.loglik


def test_an_infinite_limit_is_null(run):
    (b10,) = run(f"{MOTORETTES} --side lower --json").json["fits"]["mle"]["quantiles"]
    assert b10["upper"] is None
    assert 0 < b10["lower"] < b10["estimate"]


def test_both_methods(run, motorette_nuts):
    asked = "--method both --interval hdi --random-seed 1"
    fits = run(f"{MOTORETTES} {asked} --json --save fit.nc").json["fits"]
    assert fits["mle"]["quantiles"][0]["interval"] == "log-wald"
    assert_rows(fits["nuts"]["quantiles"], motorette_nuts.quantile(0.1, interval="hdi"))
    assert [row["r_hat"] for row in fits["nuts"]["diagnostics"]] == [
        *motorette_nuts.diagnostics["r_hat"]
    ]
    assert [alt.load(f"fit.{method}.nc").method for method in fits] == ["mle", "nuts"]


def test_reader_options(run, motorette_mle):
    table = alt.datasets.motorettes().to_frame()
    rows = [f"{t:,.0f};{1 - e};{c}".replace(",", ".") for t, e, _, c in table.to_numpy(int)]
    Path("pec.csv").write_text("\n".join(["Čas;Běží;Teplota °C", *rows, "konec"]), "cp1250")
    reading = "--time Čas --censored Běží --decimal , --encoding cp1250 --skip-rows 42"
    whole = run(f"pec.csv {reading} --relation Arrhenius 'Teplota °C' use=130 unit=c --json").json
    assert whole["fits"]["mle"]["loglik"] == pytest.approx(motorette_mle.loglik)


@pytest.mark.parametrize(
    ("words", "profile"),
    [
        ("--profile slow.txt", "slow.txt"),
        ("--profile a=slow.txt --profile b=fast.csv", {"a": "slow.txt", "b": "fast.csv"}),
    ],
)
def test_step_stress_with_a_warning(run, words, profile):
    result = run(f"bulbs.csv {words} --relation inverse-power V use=1 --fixed shape=1.5 --json")
    model = alt.Model(alt.Weibull(), alt.InversePower("V", use=1), fixed={"shape": 1.5})
    with warns("few-failures"):
        expected = alt.fit(model, alt.read_data("bulbs.csv", profile=profile))
    found = result.json["fits"]["mle"]
    assert_rows(found["parameters"], expected.summary())
    assert result.err.splitlines() == [f"warning: {found['warnings'][0]} [few-failures]"]
    assert found["warning_codes"] == ["few-failures"]
    assert "Use --interval calibrated, or --method nuts." in result.err


def test_a_model_with_no_use_conditions_gives_its_parameters(run):
    line = "--dataset insulating_fluid --relation per-level voltage_kV --fixed scale[26]=900"
    status, out, _ = run(line)
    assert status == 0
    assert "scale[30]" in out
    assert "B10" not in out


def test_a_forgotten_relation_is_noticed(run):
    assert "temp_C. [pooled-stresses]" in run("oven.txt").err


REFUSED = {
    "": "Give a FILE",
    f"{HEAT} oven.txt": "Give a FILE straight after 'fit'",
    "oven.txt --dataset motorettes": "not both",
    "--dataset motorettes --no-event": "--no-event is for reading a FILE",
    "oven.txt --meth mle": "unrecognized arguments: --meth",
    "missing.csv": "missing.csv: There is no such file",
    "unclear.csv": "--event 'Unit status' if 1",
    "readouts.csv": "--time time --tested SS --failed Rejects --no-cumulative for new failures",
    "readouts.csv --tested SS": "needs both --tested and --failed",
    "oven.txt --time hours": "No header",
    "oven.txt --count n": "--count 'n' names no column",
    "oven.txt --relation arrhenius temp_C use=400 unit=K": "'temp_C' is in C",
    "unclear.csv --no-event": "Pass --count qty to use it, or --no-count",
    "notes.csv": "--skip-rows 3",
    "oven.txt --life weibul": "Did you mean 'weibull'?",
    "oven.txt --relation arhenius temp_C": "Did you mean 'arrhenius'?",
    "oven.txt --relation arrhenius use=1": "needs the name of the stress column",
    "oven.txt --relation arrhenius temp_C use=130": "needs unit=C",
    "oven.txt --relation log-linear temp_C use=1,5": "must be a number such as 2.5",
    "oven.txt --relation log-linear temp_C use=1 step=2": "has no setting 'step'",
    "oven.txt --relation log-linear volts use=1": "no stress column 'volts'",
    "oven.txt --relation per-level temp_C --quantile 0.1": "--at temp_C=VALUE",
    "oven.txt --fixed shape": "as in shape=2",
    "oven.txt --fixed shape=1 shape=2": "twice",
    "oven.txt --fixed beta=2": "--fixed names 'beta'",
    "oven.txt --prior shape=1:2": "Add --method nuts",
    "oven.txt --method nuts --prior shape=2": "takes a range",
    "oven.txt --method nuts --prior shape=2:1": "low below high",
    "oven.txt --method both --draws 0": "draws must be a whole number",
    "oven.txt --method both --random-seed -1": "at least 0",
    "oven.txt --interval hdi": "--method mle has no hdi interval",
    "oven.txt --quantile 10": "For B10 life, give 0.1",
    "oven.txt --reliability nan": "finite number",
    "oven.txt --ci-prob 95": "between 0 and 1",
    f"oven.txt {HEAT} --at volts=3": "--at names 'volts'",
    f"oven.txt {HEAT} --at temp_C=hot": "is not a number",
    "oven.txt --save ./oven.txt": "is an input",
    "bulbs.csv --profile slow.txt --report slow.txt": "is an input",
    "oven.txt --save fast.csv": "has the ending of a table",
    "oven.txt --save out --report out": "already an output",
    "oven.txt --report no/report.html": "There is no folder",
    "oven.txt --method both --save .": "is a folder",
}


@pytest.mark.parametrize("line", REFUSED)
def test_bad_input_is_refused_in_one_line_before_any_fit(run, monkeypatch, line):
    monkeypatch.setattr(running, "fit", lambda *_, **__: pytest.fail("The fit began."))
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert re.fullmatch(r"error: [^\x00-\x1f]+\n", err)
    assert REFUSED[line] in err


def test_the_input_is_known_under_another_name(run):
    os.link("oven.txt", "fit.nc")
    assert "is an input" in run("oven.txt --save fit.nc").err


def test_no_estimate_has_a_status_of_its_own(run):
    Path("none.csv").write_text("time,event\n5,0\n6,0\n")
    status, out, err = run("none.csv --json")
    assert (status, out, err.count("\n")) == (1, "", 1)


def test_an_interruption(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(running, "fit", interrupt)
    assert run(f"{MOTORETTES} --json") == (130, "", "error: Interrupted.\n")


def test_the_users_own_text_is_not_rewritten():
    text = "runs/time=5/a.csv: The row's 'count=3' is odd. Pass "
    assert in_flags(Message(text, {"decimal": ","})) == f"{text}--decimal ','"


def examples(text):
    return re.findall(r"^ *bayes-alt fit (--dataset .*)$", text.replace("\\\n", ""), re.MULTILINE)


MANUAL = Path(__file__).parents[2] / "docs" / "command-line.md"
EXAMPLES = {" ".join(e.split()) for e in examples(flags.EXAMPLES) + examples(MANUAL.read_text())}


@pytest.mark.slow
@pytest.mark.parametrize("line", sorted(EXAMPLES))
def test_the_examples_run_as_they_stand(run, line):
    status, out, err = run(f"{line} --random-seed 1")
    assert status == 0, err
    assert "scale" in out
    if "--report" in line:
        assert "Between(low=0.6, high=1.1)" in out
        assert "B10" in Path("motorettes.html").read_text(encoding="utf-8")


def test_the_manual_names_every_flag(capsys):
    with pytest.raises(SystemExit, match="0"):
        command.main(["fit", "--help"])
    offered, documented = (
        set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", text))
        for text in (capsys.readouterr().out, MANUAL.read_text())
    )
    assert offered | {"--version"} == documented
    assert len(examples(flags.EXAMPLES)) == 3


def test_a_real_process_gives_the_version():
    line = [sys.executable, "-m", "bayes_alt", "--version"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    assert done.stdout == f"bayes-alt {alt.__version__}\n"


def test_profiles_that_cycle_or_have_shares(run, tmp_path):
    model = alt.Model(alt.Weibull(), alt.InversePower("V", use=10), fixed={"exponent": 3})
    saw = alt.Profile([0, 5], {"V": [0, 40]}, ramp=True, period=5)
    data = alt.simulate(model, {"scale": 3000, "shape": 2}, alt.Plan(saw, 20), random_seed=0)
    data.to_frame().to_csv(tmp_path / "test.csv", index=False)
    (tmp_path / "saw.csv").write_text("start,V\n0,0\n5,40\n")
    (tmp_path / "mission.csv").write_text("V;Time (%)\n0;75\n12,5;25\n")
    result = run(
        "test.csv --relation inverse-power V use=10 --fixed exponent=3 --profile saw.csv "
        "--period 5 --ramp --at-profile mission.csv --json"
    )
    mission = alt.Profile.from_shares([0.75, 0.25], {"V": [0, 12.5]})
    expected = alt.fit(model, data).quantile(0.1, mission)["estimate"].item()
    found = json.loads(result.out)["fits"]["mle"]["quantiles"][0]["estimate"]
    assert found == pytest.approx(expected)


def test_distributions_are_ranked_and_the_report_takes_the_side_and_unit(run):
    flags = "--compare lognormal weibull --side lower --time-unit hours --report r.html --json"
    rows = run(f"{MOTORETTES} {flags}").json["distributions"]
    assert [row["life"] for row in rows] == ["Weibull", "Lognormal"]
    assert rows[0]["B10"] == pytest.approx(22_797, abs=1)  # R's survreg
    page = Path("r.html").read_text(encoding="utf-8")
    assert "22,800 hours. With 95% confidence it is at least" in page
    assert "lognormal life, maximum likelihood" in page


def test_the_help_lists_what_the_package_has():
    assert set(_options.DATASETS) == set(alt.datasets.__all__)
    assert set(_options.DISTRIBUTIONS) == set(DISTRIBUTIONS)
    assert set(_options.RELATIONS) == set(RELATIONS)

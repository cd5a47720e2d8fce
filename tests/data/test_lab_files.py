"""The real exports and the small invented cases in ../shared, as saved and saved otherwise."""

import csv
import io
import json

import pytest
from support import SHARED, doubts, needs_shared, outcomes, raises

import bayes_alt as alt

pytestmark = [needs_shared, pytest.mark.ignore_codes("few-failures")]
LISTED = SHARED / "exports" / "expected.json"
EXPORTS = json.loads(LISTED.read_text()) if LISTED.exists() else {}
WEIBULL = alt.Model(alt.Weibull())
SAVED = {
    "as it is": (",", "utf-8", str),
    "semicolons": (";", "cp1252", str.upper),
    "tabs": ("\t", "utf-16", str.lower),
}


@pytest.fixture(params=SAVED)
def path(request, tmp_path):
    def save(folder, name):
        separator, encoding, case = SAVED[request.param]
        rows, text = (SHARED / folder / name).read_text("utf-8-sig").splitlines(), io.StringIO()
        csv.writer(text, delimiter=separator).writerows(csv.reader(rows))
        (tmp_path / name).write_bytes(case(text.getvalue()).encode(encoding))
        return SHARED / folder / name if request.param == "as it is" else tmp_path / name

    return save


@pytest.fixture
def case(path):
    return lambda name, **arguments: alt.read_data(path("cases", name), **arguments)


@pytest.mark.ignore_codes("possible-entry")
@pytest.mark.parametrize("name", EXPORTS)
def test_an_export(path, name):
    expected, file = EXPORTS[name], path("exports", name)
    # Semicolons leave it open whether 5.733 is over a thousand.
    data = alt.read_data(
        file, decimal=None if SHARED in file.parents else ".", **expected["arguments"]
    )
    assert (data.units, data.failures) == (expected["units"], expected["failures"])
    assert alt.fit(WEIBULL, data).loglik == pytest.approx(expected["weibull_loglik"], abs=1e-4)
    assert len(doubts(data)) == (name == "CircuitPack06.csv")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("readouts_clean.csv", {}),
        ("bounds_with_type.csv", {}),
        ("bounds_with_left.csv", {}),
        ("last_inspected.csv", {"lower": "Last Inspected", "upper": "State End Time"}),
        ("star_for_open_bound.csv", {"lower": "Start", "upper": "End"}),
        ("dot_for_open_bound.csv", {"lower": "Hours Lower", "upper": "Hours Upper"}),
        ("readouts_on_test.csv", {"tested": "Sample size", "failed": "Failures"}),
    ],
)
def test_one_test_in_seven_layouts(case, name, arguments):
    fit = alt.fit(WEIBULL, case(name, **arguments))
    assert (fit.data.units, fit.data.failures) == (77, 13)
    # The figures of cases/README.md.
    assert fit.params.tolist() == pytest.approx([5046.6, 1.0417], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("last_inspected.csv", {"time": "State End Time"}),
        ("readouts_on_test.csv", {"count": "Failures"}),
    ],
)
def test_a_wrong_argument_is_noticed_and_its_remedy_is_right(case, name, arguments):
    with pytest.warns(alt.AltWarning, match="(?i)'Last Inspected'|'Sample size'") as caught:
        alt.fit(WEIBULL, case(name, **arguments))
    data = case(name, **arguments | caught[0].message.remedies[0])
    assert data.to_frame().equals(case("readouts_clean.csv").to_frame())


@pytest.mark.parametrize(
    ("name", "units", "failures"),
    [
        ("exact_and_right.csv", 154, 31),
        ("last_readout_is_a_sum.csv", 77, 8),
        ("plus_for_survivor.csv", 4, 3),
        ("spaces.txt", 3, 2),
    ],
)
def test_no_argument_is_needed(case, name, units, failures):
    data = case(name)
    assert (data.units, data.failures, doubts(data)) == (units, failures, [])


def test_readouts_that_were_not_named(case):
    with raises(alt.DataError, "possible-readouts: tested=.*failed=.*cumulative=") as refusal:
        case("readouts_sample_size.csv")
    totals, new, _ = (case("readouts_sample_size.csv", **each) for each in refusal.value.remedies)
    assert (totals.units, totals.failures, new.units, new.failures) == (231, 32, 231, 118)


def test_the_number_in_group(case):
    data = case("number_in_group.csv", time="Time to State")
    fit = alt.fit(alt.Model(alt.Lognormal(), alt.Arrhenius("Temperature", 300, "K")), data)
    assert (data.units, round(fit.quantile(0.1)["estimate"].item())) == (108, 121_458)


def test_a_header_in_kelvin(case):
    model = alt.Model(alt.Weibull(), alt.Arrhenius("Temperature", use=40, unit="C"))
    with raises(alt.DataError, "stress-units: unit='K'.*use=313"):
        alt.fit(model, case("kelvin_header.csv"))


def test_versions_are_labels(case):
    fit = alt.fit(alt.Model(alt.Weibull(), alt.PerLevel("firmware")), case("version_labels.csv"))
    assert list(fit.params.index[:3]) == ["scale[1.1]", "scale[1.10]", "scale[1.2]"]


def test_a_unit_in_each_cell(case):
    model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=40, unit="C"))
    plain = {"time": [100, 200, 50, 70], "temp_C": [85, 85, 110, 110]}
    assert alt.fit(model, case("unit_in_cell.csv")).loglik == alt.fit(model, plain).loglik


def test_a_profile_under_other_headers(path):
    profile = alt.LifeData({"time": [1]}, profile=path("cases", "steps_start_time.csv")).profile
    assert profile.to_frame().to_numpy().tolist() == [[0, 3], [100, 5], [150, 8]]


@pytest.mark.parametrize(
    ("name", "more", "units", "failures", "last"),
    [
        ("column_for_each_level.csv", "", 11, 9, 5000),
        ("column_for_each_readout.csv", "readout", 154, 19, 1000),
    ],
)
def test_the_lines_for_a_wide_layout_run(path, tmp_path, name, more, units, failures, last):
    import pandas as pd

    copy = tmp_path / "wide.csv"
    copy.write_bytes(path("cases", name).read_bytes())
    with raises(alt.DataError, "wide-layout") as error:
        alt.read_data(copy)
    names = {"pd": pd, "alt": alt}
    exec("\n".join(line.strip() for line in str(error.value).splitlines()[1:]), names)
    data = names["data"]
    assert (data.units, data.failures, outcomes(data).lower.max()) == (units, failures, last)

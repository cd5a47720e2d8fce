import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import histories, outcomes, raises

import bayes_alt
from bayes_alt import DataError
from bayes_alt.data.io import files, layout
from bayes_alt.data.reading import read_data

CLEAN = "time,event,count,Temp (°C)\n408.5,1,1,220\n1344,1,2,190\n12680,0,1200,-40\n"
EXPECTED = [[408.5, 1, 1, 220], [1344, 1, 2, 190], [12680, 0, 1200, -40]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "test.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path, **options)

    return write_and_read


SAVED_AS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-32")},
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "declared separator": "sep=;\n" + GERMAN,
    "points between thousands": GERMAN.replace("1344", "1.344").replace("1200", "1.200"),
    "commas between thousands": CLEAN.replace("1344", '"1,344"').replace("1200", '"1,200"'),
    "spaces between thousands": GERMAN.replace("12680", "12\u202f680").replace("1200", "1 200"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "full-width digits": CLEAN.replace("408.5", "\uff14\uff10\uff18\uff0e\uff15"),
    "typed words": "time,status,count,Temp (°C)\n408.5,\uff26,1,220\n1344,Failed.,2,190\n"
    "12680,susp.,1200,-40",
    "title": 'Oven 3; "B", second run\nTime,12:30\nLot,17\n\n' + CLEAN,
    "wide title": "Date,1 May,Time,12:30,By,Ann\n" + CLEAN,
    "degree sign of one character": CLEAN.replace("°C", "\u2103"),
    "title of two lines": '"Oven\n3"\n' + CLEAN,
    "empty rows and columns": "".join(f",{row},,\n,,\n\n" for row in CLEAN.splitlines()),
    "trailing separators": CLEAN.replace("0\n", "0,\n"),
    "padding and case": CLEAN.upper().replace(",", " ,\u00a0"),
    "units row": CLEAN.replace("Temp (°C)", "Temp\nh,-,,°C"),
    "units row without a time unit": CLEAN.replace("Temp (°C)", "Temp\n-,-,-,[°C]"),
    "words": "Time;Status;Count;Temp (°C)\n408,5;F;1;220\n1344;failed;2;190\n12680;S;1200;-40",
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(read, content):
    data = read(content)
    assert data.to_frame().to_numpy().tolist() == EXPECTED
    assert histories(data, "temp_C")[0].stress["temp_C"].ravel().tolist() == [-40, 190, 220]


def test_a_units_row_does_not_repeat_a_unit(read):
    frame = read("time,temp_C,V,Load (N)\nh,°C,V,N\n1,2,3,4\n").to_frame()
    assert list(frame)[3:] == ["temp_C", "V (V)", "Load (N)"]


def test_damaged_text_gives_data_or_our_error(read):
    rng = np.random.default_rng(2)
    pieces = [*',;\t\n".- e', "", "", "time", "NA", "inf", "1e999", "TRUE", "\u00a0"]
    endings = set()
    for _ in range(150):
        characters = list(rng.choice([CLEAN, GERMAN]))
        for place in rng.integers(len(characters), size=2):
            characters[place] = rng.choice(pieces)
        try:
            endings.add(len(read("".join(characters))) > 0)
        except DataError:
            endings.add(False)
    assert endings == {True, False}


def test_numbers_survive_exactly(read):
    times = np.random.default_rng(1).lognormal(0, 8, 2000)
    assert outcomes(read(pd.DataFrame({"time": times}).to_csv())).lower.tolist() == times.tolist()


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        ('time,v\n"1,234",1\n', 1234, 1.234),
        ("time;v\n1,234;1\n", 1234, 1.234),
        ("time\tv\n1.234\t1\n", 1.234, 1234),
        ("time\n1,234\n", 1234, 1.234),
    ],
)
def test_an_ambiguous_number_needs_decimal(read, content, point, comma):
    with pytest.raises(DataError, match=r"Row 2: .*decimal="):
        read(content)
    assert outcomes(read(content, decimal=".")).lower[0] == point
    assert outcomes(read(content, decimal=",")).lower[0] == comma


def test_a_comma_separated_file_has_decimal_points(read):
    assert outcomes(read("time,v\n1.234,1\n")).lower[0] == 1.234


@pytest.mark.parametrize("gap", ["", "NA", "inf", "-", "\u221e"])
def test_an_open_upper_bound(read, gap):
    assert outcomes(read(f"lower,upper\n1,2.5\n3,{gap}\n")).upper.tolist() == [2.5, np.inf]


def test_labels_that_look_the_same_are_one_level(read):
    data = read("time,lot\n1,S\u00fcd A\n2,Su\u0308d A\n3,S\u00fcd\u00a0A\n4,10 m\u00b2\n")
    assert data.to_frame()["lot"].tolist() == ["S\u00fcd A"] * 3 + ["10 m\u00b2"]


def test_labels_stay_text(read):
    frame = read('time,lot,hot\n1,NA,TRUE\n2,"a,\nb",false\n3,007,true\n').to_frame()
    assert frame["lot"].tolist() == ["NA", "a,\nb", "007"]
    assert frame["hot"].tolist() == [True, False, True]


def test_another_code_page(read):
    raw = "time,lot\n1,Ťuk\n".encode("cp1250")
    with raises(DataError, "encoding: 2.*encoding="):
        read(raw)
    assert read(raw, encoding="cp1250").to_frame()["lot"][0] == "Ťuk"


def test_a_comma_in_a_header_is_not_the_separator(read):
    content = "Time, h;volts\n1,5;2\n"
    with raises(DataError, "no-header: 'Time, h'"):
        read(content)
    assert outcomes(read(content, time="Time, h")).lower[0] == 1.5


@pytest.mark.parametrize(
    "footer", ["Exported by Ann,,", "5,Total,", "time,id,volts", "60,,", "20,Mean,3"]
)
def test_a_footer_is_skipped_only_on_request(read, footer):
    content = f"time,id,volts\n10,a,1\n20,b,2\n30,c,3\n{footer}\n"
    with raises(DataError, "row-not-data: Row 5.*skip_rows="):
        read(content)
    assert outcomes(read(content, skip_rows=[5])).lower.tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('Title\n\ntime,note\n1,"two\nlines"\n\n-2,\n', "negative-time: Row 6.*'time'"),
        ("sep=;\ntime;v\n-1;1\n", "negative-time: Row 2.*'time'"),
        ("time,v\n1,2\n1,234,2\n", "unnamed-column: Row 3.*'2'"),
        ("Title\ntime,v\n" + "1,2\n" * 300 + "1,2,3\n", "uneven-row: Row 303.*3"),
        ("time,,v\n1,5,2\n", "unnamed-column: Row 2.*'5'"),
        ("time,event\n1,1\n2\n", "unknown-status: Row 3.*'event'"),
        ("time,status\n,S\n5,F\n", "missing-time: Row 2.*'time'"),
        ("time,status\n(lost),F\n5,F\n", "not-a-number: Row 2.*'time'"),
        ("time,v\n1,2\n,3\n", "missing-time: Row 3.*'time'"),
        ('Title\ntime,note\n1,a\n2,"b\n3,c\n', "open-quote: Row 4"),
        ('time,note\n1,a\n2,"\n3,"\n4,b\n', "open-quote: Row 3"),
        ("5,1\ntime,event\n6,1\n", "data-above-header: Row 1"),
        ("time;v\n1.5;1\n2.5;1\n3,5;1\n", "mixed-decimals: Row 4.*'time'.*'3,5'"),
        ("time,v\n12:30:00,1\n", "not-a-number: Row 2"),
        ("time,v\n1,1\n1680*,1\n", "not-a-number: Row 3.*'time'.*1680"),
        ("lower,upper\n1,#N/A\n", "not-a-number: Row 2.*'upper'"),
        ("time,status\n1,1\n2,0\n", "unclear-status"),
        ("time,v,v\n1,2,3\n", "repeated-header: 'v'"),
        ("Title\nhours,v\n1,2\n", "no-header: time=.*'hours'.*'v'"),
        ("1,2\n3,4\n", "no-header"),
        ("time,v\n", "no-units"),
        ("", "empty-file"),
        ("\n\n", "empty-file"),
        ("time,lot\n1,ü\n".encode() + "2,ü\n".encode("cp1252"), "encoding: 3.*encoding="),
        ("time,lot\n1,Партия\n".encode("cp1251"), "encoding: 2.*encoding="),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "file-format"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "file-format"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_bad_files(read, content, message):
    with raises(DataError, message):
        read(content)


@pytest.mark.parametrize(
    "options", [{"decimal": ";"}, {"encoding": "nope"}, {"sheet": "A"}, {"skip_rows": 3}]
)
def test_bad_arguments(read, options):
    with pytest.raises(DataError, match=next(iter(options))):
        read(CLEAN, **options)


def test_bad_paths(tmp_path):
    for path, message in [
        (tmp_path / "x", "cannot-read"),
        (tmp_path, "cannot-read"),
        (3, "bad-argument"),
    ]:
        with raises(DataError, message):
            read_data(path)


def test_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1_000_000)
    with raises(DataError, "too-large: 501.*500"):
        read_data(tmp_path / "big.csv")
    with raises(DataError, "too-large: 1,001.*1,000"):
        read("time" + ",x" * 1000 + "\n1,2\n")
    monkeypatch.setattr(layout.columns, "MAX_ROWS", 5)
    with raises(DataError, "too-large: 300.*5"):
        read("time\n" + "1\n" * 299)
    monkeypatch.setattr(layout, "MAX_CELLS", 10)
    with raises(DataError, "too-large: 10"):
        read(CLEAN)


def test_importing_the_package_does_not_load_the_excel_reader():
    code = "import sys, bayes_alt.data.reading; print('openpyxl' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(
    "content",
    [
        "Oven 3\nTime (h) event temp\n410.5 1 85\n1350 0 85\n",
        "  Time (h)   event   Oven temp\n  ----   ---   ---\n  410,5   1   85\n 1350  0  85",
        'time event "Oven temp"\n410.5 1 85\n1350 0 85\n',
        "time;temp\n410,5;85\n1.350+;85\n",
    ],
)
def test_spaces_as_the_separator_and_marks_on_times(read, content):
    assert read(content).to_frame().to_numpy().tolist() == [[410.5, 1, 1, 85], [1350, 0, 1, 85]]


def test_spaces_cannot_show_an_empty_cell(read):
    with raises(DataError, "uneven-row: Row 3.*2"):
        read("lower  upper  count\n0      168    2\n168           75\n")


@pytest.mark.parametrize(
    "content",
    [
        "time,temp\n100,85\n200,85\nstill running,85\n",
        "time,temp\n100,85\n200,85\n12 units did not fail,\n",
        "time,temp\n100,85\n200,85\nAll others survived,\n",
        "time,status\n100,F\nOven at 125,\n200,F\n",
        "time\n100\n200\n5000*\n",
        "time\n100\n200\nDNF\n",
        "lower,upper,count\n0,100,2\n100,open,70\n",
    ],
)
def test_a_row_that_may_be_data_is_never_offered_for_skipping(read, content):
    with raises(DataError, "not-a-number") as refusal:
        read(content)
    assert "skip_rows" not in str(refusal.value)


def test_one_remedy_skips_every_note(read):
    content = "time,v\n1,5\nsecond shift,\n2,5\ntime,v\n3,5\nTotal,15\nExported 1 May 2024,\n"
    with pytest.raises(DataError) as refusal:
        read(content, skip_rows=[3])
    (remedy,) = refusal.value.remedies
    assert outcomes(read(content, **remedy)).lower.tolist() == [1, 2, 3]
    assert pickle.loads(pickle.dumps(refusal.value)).remedies == [remedy]


@pytest.mark.parametrize(
    "content",
    [
        "lower,upper,count\n0,24,1\n24,48,2\n48,96,2\n96,168,3\n168,,8\n",
        "time,status,note\n24,F,cracked\n48,F,\n96,F,\n\n168,S,\n",
        "time,event\n" + "".join(f"{t},1\n" for t in (1, 1, 2, 4, 8, 16, 32, 64)) + "128,0\n",
    ],
)
def test_a_last_time_that_equals_a_sum_is_no_total(read, content):
    assert read(content).failures < read(content).units


def test_the_lines_that_stack_a_wide_file_keep_its_numbers(read):
    content = "Oven 3\n\nLife 85 °C;Life 105 °C\n1.310,5;410\n5.000+;\n".encode("cp1252")
    with raises(DataError, "wide-layout") as refusal:
        read(content)
    names = {"pd": pd, "alt": bayes_alt}
    exec("\n".join(line.strip() for line in str(refusal.value).splitlines()[1:]), names)
    assert names["data"].to_frame().to_numpy().tolist() == [
        [1310.5, 1, 1, 85],
        [5000, 0, 1, 85],
        [410, 1, 1, 105],
    ]

import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from support import outcomes, raises

from bayes_alt import DataError
from bayes_alt.data.io import workbook
from bayes_alt.data.life_data import records_of
from bayes_alt.data.reading import read_data

SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def save(tmp_path):
    def write(rows, *, merge=(), formats=(), **other_sheets):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merge:
            book.active.merge_cells(cells)
        for cell, number_format in formats:
            book.active[cell].number_format = number_format
        for title, more in other_sheets.items():
            sheet = book.create_sheet(title)
            for row in more:
                sheet.append(row)
        book.save(tmp_path / "test.xlsx")
        return tmp_path / "test.xlsx"

    return write


def rewrite(path, pattern, replacement):
    """Change the sheet's XML, to mimic what other programs write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[SHEET], changes = re.subn(pattern, replacement, parts[SHEET])
    assert changes
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def test_a_lab_sheet(save):
    rows = [
        ["Oven test", None, None, datetime.date(2024, 5, 1)],
        [],
        [None, "Temp", " TIME ", "Status", "Hot"],
        [None, "°C", "h"],
        [None, 220, 1.234, "F", True],
        [None, None, "408,5", "F", True],
        [],
        [None, 190, 1680, "S", False],
    ]
    data = read_data(save(rows, merge=["A1:C1", "B5:B6"]))
    assert data.to_frame().to_dict("list") == {
        "time": [1.234, 408.5, 1680],
        "event": [1, 1, 0],
        "count": [1, 1, 1],
        "Temp (°C)": [220, 220, 190],
        "Hot": [True, True, False],
    }
    assert records_of(data).table.index.tolist() == [5, 6, 8]


def test_the_sheet_with_the_table_is_found(save):
    assert outcomes(read_data(save([["Notes"]], Data=[["time"], [7]]))).lower.tolist() == [7]


def test_several_tables_need_sheet(save):
    path = save([["time"], [1]], Second=[["time"], [2]])
    with raises(DataError, "several-sheets: 'Sheet'.*'Second'.*sheet="):
        read_data(path)
    assert [outcomes(read_data(path, sheet=s)).lower[0] for s in (0, 1, "second")] == [1, 2, 2]
    with raises(DataError, "unknown-sheet: 'Secnd'.*'Second'"):
        read_data(path, sheet="Secnd")


def test_a_formula_needs_its_saved_result(save):
    rows = [["lower", "upper"], [1, "=A2*2"]]
    for path in (lambda: save(rows), lambda: rewrite(save(rows), rb"<v ?/>", b"<v>0</v>")):
        with raises(DataError, "uncalculated-formula: Row 2"):
            read_data(path())
    assert outcomes(read_data(rewrite(save(rows), rb"<v ?/>", b"<v>2</v>"))).upper[0] == 2
    empty_text = rewrite(save(rows), rb'<c r="B2"', b'<c r="B2" t="str"')
    assert outcomes(read_data(empty_text)).upper[0] == np.inf


def test_a_wrong_declared_range_loses_no_rows(save):
    path = rewrite(save([["time"], [1], [2], [3]]), rb'ref="A1:A4"', b'ref="A1:A2"')
    assert read_data(path).units == 3


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([["lower", "upper"], [], [1, "#DIV/0!"]], {}, "not-a-number: Row 3.*'upper'.*0"),
        ([["time"], [datetime.datetime(2024, 5, 1)]], {}, "not-a-number: Row 2"),
        ([["time"], [datetime.timedelta(hours=30)]], {}, "not-a-number: Row 2"),
        ([["time"], [1.5]], {"formats": [("A2", "[h]:mm")]}, "not-a-number: Row 2"),
        ([["time"], [True]], {}, "not-a-number: Row 2.*'time'.*'True'"),
        ([["lower", "upper"], [1, 2], [3]], {"merge": ["A3:B3"]}, "merged-cells"),
        ([["time", "count"], [1, 5], [2]], {"merge": ["B2:B3"]}, "merged-cells"),
        ([], {}, "empty-file"),
    ],
)
def test_bad_cells(save, rows, options, message):
    with raises(DataError, message):
        read_data(save(rows, **options))


def test_a_percentage_is_not_taken_for_its_fraction(save):
    path = save([["time", "rh"], [1, 0.85]], formats=[("B2", "0%")])
    assert read_data(path).to_frame()["rh"].tolist() == ["85%"]


def test_a_damaged_workbook(save):
    path = save([["time"], [1]])
    path.write_bytes(path.read_bytes()[:900])
    with raises(DataError, "file-format"):
        read_data(path)
    with raises(DataError, "file-format"):
        read_data(rewrite(save([["time"], [1]]), rb"</sheetData>", b""))


def test_the_unpacked_size_is_limited(save, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1_000_000)
    path = rewrite(save([["time"], [1]]), rb"<sheetData>", b" " * 2_000_000 + b"<sheetData>")
    assert path.stat().st_size < 20_000
    with raises(DataError, "too-large: 2.*1"):
        read_data(path)


def test_escaped_control_characters(save):
    path = save([["time", "lot_x000D_"], [1, "A_x000D_"], [2, "A"], [3, "A_x000D_\nB"]])
    assert read_data(path).to_frame()["lot"].tolist() == ["A", "A", "A\nB"]


@pytest.mark.parametrize(
    ("members", "name"),
    [
        ({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}, r"\.ods"),
        ({"xl/workbook.xml": '<workbook xmlns="http://purl.oclc.org/ooxml/x"/>'}, "strict OOXML"),
        ({"xl/workbook.bin": ""}, r"\.xlsb"),
        ({"test.csv": "time\n1\n"}, "zip archive"),
    ],
)
def test_other_formats_are_named(tmp_path, members, name):
    with zipfile.ZipFile(tmp_path / "test.xlsx", "w") as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    with raises(DataError, f"file-format: {name}"):
        read_data(tmp_path / "test.xlsx")


def test_a_number_format_marks_censoring(save):
    formats = [("A3", '0"+"'), ("A4", '">"0.0'), ("A5", "\\<0"), ("A6", "0.00E+00")]
    data = read_data(save([["time"], [10.5], [2000], [1.234], [24], [7]], formats=formats))
    assert outcomes(data).lower.tolist() == [10.5, 2000, 1.234, 0, 7]
    assert outcomes(data).upper.tolist() == [10.5, np.inf, np.inf, 24, 7]


@pytest.mark.parametrize("label", ["MTTF", "Ø", "Gemiddelde"])
def test_a_last_row_with_the_mean_is_no_unit(save, label):
    times = [120, 340, 95, 410, 260, 515, 180, 77, 630]
    path = save([["SN", "time"], *([f"U{i}", t] for i, t in enumerate(times)), [label, 292]])
    with raises(DataError, "row-not-data: Row 11") as caught:
        read_data(path)
    assert read_data(path, **caught.value.remedies[0]).units == 9

"""Every warning and error has a code that the manual lists, and a message of modest length."""

import ast
import pickle

import pandas as pd
import pytest
from support import LISTED_CODES, ROOT, codes

import bayes_alt as alt

RAISERS = {"DataError", "ModelError", "EstimationError", "warn"}
TREES = {path: ast.parse(path.read_text("utf-8")) for path in (ROOT / "bayes_alt").rglob("*.py")}


def test_the_manual_lists_the_codes_of_the_source_and_no_others():
    nodes = [node for tree in TREES.values() for node in ast.walk(tree)]
    given = {
        node.value.value
        for node in nodes
        if isinstance(node, ast.keyword) and node.arg == "code"
        if isinstance(node.value, ast.Constant)
    }
    assert given == LISTED_CODES


def test_no_plain_text_is_raised_without_a_code():
    bare = [
        f"{path.name}:{node.lineno}"
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in RAISERS
        if isinstance(node.args[0], ast.Constant | ast.JoinedStr) and not node.keywords
    ]
    assert bare == []


def test_a_code_survives_pickling_and_saving(tmp_path):
    with pytest.warns(alt.AltWarning) as caught:
        fit = alt.fit(alt.Model(alt.Weibull()), {"time": [3, 5, 9], "k": [0, 1, 1]})
    fit.save(tmp_path / "fit.nc")
    assert codes(alt.load(tmp_path / "fit.nc").warnings) == ["possible-status", "few-failures"]
    copy = pickle.loads(pickle.dumps(caught[0].message))
    assert (copy.code, copy.remedies) == ("possible-status", caught[0].message.remedies)


@pytest.mark.parametrize(
    "headers",
    [
        [f"{volts} kV" for volts in range(900)],
        [f"{volts} kV" if volts % 7 else f"note {chr(0x4E00 + volts)}" for volts in range(900)],
        [chr(0x4E00 + i) * 150 for i in range(300)],
    ],
)
def test_a_message_stays_short_however_wide_the_table(headers, tmp_path):
    table = pd.DataFrame([range(1, len(headers) + 1)] * 3, columns=headers)
    table.to_csv(tmp_path / "wide.csv", index=False)
    for read, source in ((alt.LifeData, table), (alt.read_data, tmp_path / "wide.csv")):
        with pytest.raises(alt.DataError) as refusal:
            read(source)
        assert len(str(refusal.value).replace(str(tmp_path), "")) <= 1000

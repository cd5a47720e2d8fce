"""The code of the README and of each page runs, and prints what the page says it does."""

import re
import shlex
import warnings

import pytest
from reader import as_a_reader  # noqa: F401
from support import ROOT

import bayes_alt as alt
from bayes_alt.cli import command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A fenced block, and the text block straight after it, which is its output.
BLOCK = re.compile(
    r"^(?P<indent> *)```(?P<language>\w*)\n(?P<code>.*?)^ *```\n"
    r"(?:\n```text\n(?P<output>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)
PAGES_THAT_WARN = {"troubleshooting.md", "wider-models.md"}


def commands(script):
    lines = script.replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("bayes-alt ")]


def words(text, sampled):
    """Ignore the spacing, and the digits of NUTS, which differ between machines."""
    return " ".join((re.sub(r"-?\d[\d.,]*(e[+-]\d+)?", "#", text) if sampled else text).split())


def write_oven():
    """Write the workbook that the command line's page imagines."""
    table = alt.datasets.motorettes().to_frame().drop(columns="count")
    table.columns = ["Hours", "Status", "Temp (°C)"]
    table.to_excel("oven.xlsx", index=False)


@pytest.mark.usefixtures("as_a_reader")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs(page, capsys):
    text, namespace, sampled = page.read_text(encoding="utf-8"), {"__name__": "__main__"}, False
    if page.name in PAGES_THAT_WARN:
        warnings.simplefilter("always", alt.AltWarning)
        warnings.showwarning = lambda message, *_: print(message)
    if page.name == "command-line.md":
        write_oven()
    for block in BLOCK.finditer(text):
        code = re.sub(f"(?m)^{block['indent']}", "", block["code"])
        assert block["language"] not in ("", "py", "pycon"), "Name it python, sh or text."
        sampled |= bool(re.search(r'nuts|"eti"|--method both', code))
        if block["language"] == "python":
            # The padding makes a traceback point to the page's own line.
            padding = "\n" * text.count("\n", 0, block.start("code"))
            exec(compile(padding + code, page, "exec"), namespace)
        elif block["language"] == "sh" and commands(code):
            for arguments in commands(code):
                assert command.main(arguments) == 0, capsys.readouterr().err
        else:
            continue
        printed = capsys.readouterr().out
        assert words(block["output"] or "", sampled) in words(printed, sampled)


def test_no_python_block_is_overlooked():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        found = [block for block in BLOCK.finditer(text) if block["language"] == "python"]
        assert len(found) == text.count("```python"), page.name


def test_the_readme_links_to_files_that_exist():
    targets = re.findall(r"\]\((?!\w+:|#)([^)#]+)", PAGES[0].read_text(encoding="utf-8"))
    assert [target for target in targets if not (ROOT / target).exists()] == []

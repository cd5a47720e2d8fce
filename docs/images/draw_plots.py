"""Redraw the images of docs/plots.md: ``python docs/images/draw_plots.py``."""

import re
from pathlib import Path

from matplotlib import pyplot

HERE = Path(__file__).parent
page = (HERE.parent / "plots.md").read_text(encoding="utf-8")
names = {}
# Each image shows the last figure of the code block before it.
for code, image in re.findall(r"```python\n(.*?)```(?:\s*!\[.*?\]\(images/(.*?)\))?", page, re.S):
    if "alt.report(" not in code:
        exec(code, names)
    if image:
        pyplot.savefig(HERE / image, dpi=160, metadata={"Software": None})
    pyplot.close("all")

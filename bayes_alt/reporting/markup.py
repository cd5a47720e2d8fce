"""The pieces of an HTML page. Each takes plain text, and escapes it."""

import base64
import io
from collections.abc import Iterable
from html import escape
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

# Nothing on the page may run, or reach outside the file.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
:root { color-scheme: light; }
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 52rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.7em; margin-bottom: .3em; }
h2 { font-size: 1.25em; margin-top: 1.8em; border-bottom: 1px solid #999; }
h3 { font-size: 1em; margin: 1.3em 0 .4em; }
h1, h2, h3 { break-after: avoid; }
table { border-collapse: collapse; margin: .6em 0; font-size: .92em; }
th, td { padding: .18em .7em; text-align: left; vertical-align: top; }
th { border-bottom: 1px solid #555; }
td { border-bottom: 1px solid #ddd; }
.wide { overflow-x: auto; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.answer { font-size: 1.12em; border-left: 4px solid #0072B2; padding: .3em .8em; }
.alert { border-left: 4px solid #D55E00; padding: .3em .8em; }
tr.caution td { font-weight: 600; background: #fdf0e6; }
.note, figcaption { color: #555; font-size: .9em; }
figure { margin: 1.2em 0; }
img { display: block; width: 100%; height: auto; }
figure, tr, li, .answer, .alert, .short { break-inside: avoid; }
@page { margin: 18mm; }
@media print {
  body { font-size: 10pt; margin: 0; padding: 0; max-width: none; }
  img { width: auto; max-width: 92%; max-height: 225mm; margin: auto; }
  .wide { overflow-x: visible; }
  td, th { overflow-wrap: break-word; }
}
"""
# A table with no more rows than this is printed on one page.
SHORT = 25


def number(value: float) -> str:
    """Write an estimate to four or five figures, or to as many as tell a probability from 1."""
    if np.isnan(value):
        return "\N{EM DASH}"
    if np.isinf(value):
        return "-\N{INFINITY}" if value < 0 else "\N{INFINITY}"
    if 1000 <= abs(value) < 1e12:
        return f"{float(f'{value:.5g}'):,.0f}"
    if 0.99 < value < 1:
        return f"{value:.{min(2 - int(np.log10(1 - value)), 15)}f}"
    return f"{value:.4g}"


def tag(name: str, text: object, style: str = "") -> str:
    """Return an element that holds text."""
    return f"<{name}{_class(style)}>{escape(str(text))}</{name}>"


def _class(style: str) -> str:
    return f' class="{style}"' if style else ""


def items(texts: Iterable[str]) -> str:
    """Return a list."""
    return f"<ul>{''.join(tag('li', text) for text in texts)}</ul>"


def table(frame: pd.DataFrame, write: Any = number, marked: Iterable[bool] | None = None) -> str:
    """Return a table without its index. Numbers go through `write`; `marked` rows stand out."""
    styles = ["number" if dtype.kind in "iuf" else "" for dtype in frame.dtypes]
    head = "".join(tag("th", name, style) for name, style in zip(frame, styles, strict=True))
    rows = []
    marks = [False] * len(frame) if marked is None else marked
    for row, mark in zip(frame.itertuples(index=False, name=None), marks, strict=True):
        cells = (
            tag("td", write(cell) if style and isinstance(cell, Real) else cell, style)
            for cell, style in zip(row, styles, strict=True)
        )
        rows.append(f"<tr{_class('caution' * mark)}>{''.join(cells)}</tr>\n")
    return (
        f"<div{_class('wide short' if len(frame) <= SHORT else 'wide')}><table>"
        f"<thead><tr>{head}</tr></thead>\n<tbody>{''.join(rows)}</tbody></table></div>"
    )


def picture(figure: Any, caption: str) -> str:
    """Return a matplotlib figure as an image inside the page."""
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=200, metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
    about = escape(caption.partition(". ")[0])
    return f'<figure><img alt="{about}" src="{source}">{tag("figcaption", caption)}</figure>'


def page(title: str, body: Iterable[str]) -> str:
    """Return the whole document."""
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            tag("title", title),
            f"<style>{STYLE}</style>\n</head>\n<body>",
            tag("h1", title),
            *body,
            "</body>\n</html>\n",
        ]
    )

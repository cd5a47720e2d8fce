"""The pieces of an HTML page. Each takes plain text, and escapes it."""

import base64
import io
import math
import warnings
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
  margin: 1rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.7em; margin: .3em 0; }
h2 { font-size: 1.25em; margin: 1.2em 0 .5em; border-bottom: 1px solid #999; }
h3 { font-size: 1em; margin: 1.3em 0 .4em; }
h1, h2, h3, p:has(+ .wide, + pre) { break-after: avoid; }
table { border-collapse: collapse; margin: .6em 0; font-size: .92em; }
th, td { padding: .18em .7em; text-align: left; vertical-align: top; }
th { border-bottom: 1px solid #555; }
td { border-bottom: 1px solid #ddd; }
.wide { overflow-x: auto; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.answer { font-size: 1.12em; border-left: 4px solid #0072B2; padding: .2em .8em; margin: .4em 0; }
.alert { border-left: 4px solid #D55E00; padding: .1em .8em; font-size: .92em; }
.alert ul { margin: .2em 0; padding-left: 1.2em; }
.alert p { margin: .2em 0; }
pre { white-space: pre-wrap; font-size: .88em; background: #f5f5f5; padding: .5em .8em; }
tr.caution td { font-weight: 600; background: #fdf0e6; }
.note, figcaption { color: #555; font-size: .9em; }
figure { margin: 1.2em 0; }
img { display: block; width: 100%; height: auto; }
figure, pre, tr, li, .answer, .alert, .short { break-inside: avoid; }
@page { size: A4; margin: 16mm; }
@media print {
  body { font-size: 10pt; margin: 0; padding: 0; max-width: none; }
  img { width: auto; max-width: 84%; max-height: 225mm; margin: auto; }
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


def rounded(value: float, way: int = 0) -> str:
    """Write a figure to three digits: the nearest, or with a `way` of -1 or 1 down or up."""
    if not 0 < value < np.inf:
        return number(value)
    # A reliability's digits are those of what it lacks of 1.
    size = 1 - value if 0.9 < value < 1 else value
    step = 10.0 ** (np.floor(np.log10(size)) - 2 + (size != value))
    value = step * (way * math.ceil(way * round(value / step, 6)) if way else round(value / step))
    return (
        f"{value:,.{max(-round(np.log10(step)), 0)}f}" if 1e-4 <= value < 1e12 else f"{value:.3g}"
    )


def fraction(value: float, way: int = 0) -> str:
    """Write a fraction failing, in parts per million if it is small."""
    if 0 < value < 1e-9:
        return "0" if way < 0 else "under 0.001 ppm"
    return (
        f"{rounded(1e6 * value, way)} ppm" if 0 < value < 1e-3 else f"{rounded(100 * value, way)}%"
    )


def tag(name: str, text: object, style: str = "") -> str:
    """Return an element that holds text."""
    return f"<{name}{_class(style)}>{escape(str(text))}</{name}>"


def _class(style: str) -> str:
    return f' class="{style}"' if style else ""


def items(texts: Iterable[str]) -> str:
    """Return a list."""
    return f"<ul>{''.join(tag('li', text) for text in texts)}</ul>"


def table(
    frame: pd.DataFrame, write: Any = number, marked: Iterable[bool] | None = None, right: Any = ()
) -> str:
    """Return a table without its index. Numbers go through `write`; `marked` rows stand out.

    The columns named in `right` hold figures that are written already.
    """
    styles = ["number" if d.kind in "iuf" or n in right else "" for n, d in frame.dtypes.items()]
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
    from matplotlib import rc_context

    # Letters are drawn as outlines. If matplotlib's font lacks any, the browser sets the text.
    for font in ("path", "none"):
        image = io.BytesIO()
        with warnings.catch_warnings(record=True) as caught, rc_context({"svg.fonttype": font}):
            warnings.simplefilter("always")
            figure.savefig(image, format="svg", dpi=200, metadata={"Date": None})
        if not any("missing from" in str(each.message) for each in caught):
            break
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

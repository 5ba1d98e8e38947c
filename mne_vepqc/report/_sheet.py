"""Laying out the examination's sheet, as a printed page and as a web page."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from jinja2 import Environment
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from .._remarks import collect_warnings, warn
from ..exam._examination import Examination
from ..exam._eyes import Pair
from ..viz._sheet import EYE_COLORS, draw_pair
from ..viz._style import finish
from ._exam import DISCLAIMER, PROCESSING, Block, Line, SheetText, sheet_text
from ._sentences import Cell

#: A4, and its margin, in inches.
_WIDTH, _HEIGHT, _MARGIN = 8.27, 11.69, 0.55
#: The text's size in points, unless the page is too full for it.
_SIZE = 9.5
#: The least and the greatest height of a pair's waveforms, in font sizes.
_TRACES = (16.0, 34.0)
_GREY, _FLAG = "0.38", "#b3261e"
ARROWS = {"above": "▲", "below": "▼"}


def show_sheet(exam: Examination, show: bool) -> Figure:
    """Draw the sheet on a new figure of pyplot's."""
    text = sheet_text(exam)
    figure = plt.figure(figsize=(_WIDTH, _HEIGHT))
    return finish(_fill(figure, exam, text), show)


def write_pdf(exam: Examination, path: Path) -> None:
    """Write the sheet as a PDF whose text can be searched and copied."""
    text, figure = sheet_text(exam), Figure((_WIDTH, _HEIGHT))
    style: Any = {"pdf.fonttype": 42, "savefig.bbox": None}
    with mpl.rc_context(style), collect_warnings() as doubts:
        about = {"Title": f"{text.title} {exam.person}", "CreationDate": None}
        _fill(figure, exam, text).savefig(path, format="pdf", metadata=about)
    # Matplotlib warns of each missing letter, and has no category for that.
    glyphs = [one for one in doubts if "Glyph" in one.values.get("text", "")]
    if glyphs:
        warn("letters_missing_in_pdf")
    for doubt in doubts:
        if doubt not in glyphs:
            warn(doubt)


def _fill(figure: Figure, exam: Examination, text: SheetText) -> Figure:
    """Find the largest type that fits, give the waveforms the rest, and draw."""
    figure.set_layout_engine("none")
    size, (least, most) = _SIZE, _TRACES
    while (spare := _Page(None, size).lay_out(exam, text, least)) < 0:
        size *= 0.96
    traces = min(least + spare * 72 / size / len(text.blocks), most)
    _Page(figure, size).lay_out(exam, text, traces)
    return figure


class _Page:
    """Writes down the page, at the height ``y`` in inches; or only measures."""

    def __init__(self, figure: Figure | None, size: float) -> None:
        self.figure, self.size, self.y = figure, size, _HEIGHT - _MARGIN

    def lay_out(self, exam: Examination, text: SheetText, traces: float) -> float:
        """Set the whole sheet, and return the height that is left."""
        self.down(1.4)
        used = self.put(_MARGIN, text.title, 1.7, bold=True)
        self.paragraph(text.subject, 1.1, indent=used + 0.2, same_line=True)
        self.rule("k")
        self.down(0.3)
        for headline in text.summary:
            color = _FLAG if headline.outside else "k"
            self.paragraph(headline.text, 1.1, bold=True, color=color)
        for block in text.blocks:
            self.block(exam, block, traces, text.has_limits)
        self.rule("k")
        for heading, items in text.lists.items():
            self.down(0.4)
            self.paragraph(heading, 0.9, bold=True)
            for item in items:
                self.paragraph(f"• {item}", 0.9)
        self.down(0.4)
        self.paragraph(PROCESSING, 0.9, bold=True)
        self.paragraph(" ".join(text.processing), 0.8, color=_GREY)
        spare, self.y = self.y - _MARGIN - 0.1, _MARGIN - 0.15
        self.put(_MARGIN, DISCLAIMER, 0.85, color=_GREY)
        return spare

    def block(
        self, exam: Examination, block: Block, traces: float, limits: bool
    ) -> None:
        self.rule("0.6")
        self.paragraph(block.title, 1.1, bold=True)
        self.down(traces)
        width = _WIDTH - 2 * _MARGIN
        if self.figure is not None:
            box = (_MARGIN, self.y, width, traces * self.size / 72)
            draw_pair(self.figure, box, exam, block.pair, self.size)
        shares = (0.295, 0.565, 0.85) if limits else (0.32, 0.66, 1.0)
        columns = [_MARGIN + share * width for share in shares]
        self.down(0.9)
        for x, (eye, color) in zip(columns, EYE_COLORS.items(), strict=False):
            self.put(x, f"{eye.title()} eye", bold=True, color=color)
        self.put(columns[2], "Limits" * limits, bold=True)
        for line in block.lines:
            self.line(line, columns)
        if block.remarks:
            self.down(0.2)
            self.paragraph(block.remarks, 0.85, color=_GREY)

    def line(self, line: Line, columns: list[float]) -> None:
        self.rule("0.88", gap=0.38)
        self.down(1.08)
        scale = 1.0 if line.main else 0.9
        room = columns[0] - _MARGIN - 0.08
        shrink = min(1, room / _width(line.label, scale * self.size, False))
        self.put(_MARGIN, line.label, scale * shrink)
        room = (columns[1] - columns[0]) * (1 if line.cells[1:] else 1.5) - 0.05
        between = [(columns[0] + columns[1]) / 2]
        for x, cell in zip(
            columns if line.cells[1:] else between, line.cells, strict=False
        ):
            self.cell(x, cell, scale, line.main, room)
        self.put(columns[2], line.limits, 0.9)

    def cell(self, x: float, cell: Cell, scale: float, bold: bool, room: float) -> None:
        text = f"{cell.text} {ARROWS[cell.flag]}" if cell.flag else cell.text
        wide = _width(f"{text} ", scale * self.size, bold)
        shrink = min(1, room / (wide + _width(cell.detail, 0.8 * self.size, False)))
        self.put(x, text, scale * shrink, bold, _FLAG if cell.flag else "k")
        self.put(x + wide * shrink, cell.detail, 0.8 * shrink, color=_GREY)

    def down(self, sizes: float) -> None:
        self.y -= sizes * self.size / 72

    def put(
        self,
        x: float,
        text: str,
        scale: float = 1.0,
        bold: bool = False,
        color: Any = "k",
    ) -> float:
        """Write on the current line, and return the width used."""
        size = scale * self.size
        if self.figure is not None and text:
            self.figure.text(
                x / _WIDTH,
                self.y / _HEIGHT,
                text,
                size=size,
                weight="bold" if bold else "normal",
                color=color,
                parse_math=False,
            )
        return _width(text, size, bold)

    def paragraph(
        self,
        text: str,
        scale: float,
        *,
        bold: bool = False,
        color: Any = "k",
        indent: float = 0.0,
        same_line: bool = False,
    ) -> None:
        room = _WIDTH - 2 * _MARGIN - indent
        for index, line in enumerate(_wrap(text, room, scale * self.size, bold)):
            self.down(0 if same_line and not index else 1.35 * scale)
            self.put(_MARGIN + indent, line, scale, bold, color)

    def rule(self, color: str, gap: float = 0.7) -> None:
        self.down(gap)
        if self.figure is not None:
            ends = [_MARGIN / _WIDTH, 1 - _MARGIN / _WIDTH]
            rule = Line2D(ends, [self.y / _HEIGHT] * 2, color=color, lw=0.6)
            self.figure.add_artist(rule)


def _wrap(text: str, room: float, size: float, bold: bool) -> Iterator[str]:
    """Break a text at spaces, and inside any word that is longer than a line."""
    line = ""
    for word in text.split():
        if line and _width(f"{line} {word}", size, bold) > room:
            yield line
            line = ""
        line = f"{line} {word}".lstrip()
        while len(line) > 1 and (width := _width(line, size, bold)) > room:
            cut = max(1, int(0.9 * len(line) * room / width))
            yield line[:cut]
            line = line[cut:]
    yield line


def _width(text: str, size: float, bold: bool) -> float:
    family = tuple(mpl.rcParams["font.family"])
    return size / 72 * sum(_advance(letter, bold, family) for letter in text)


@lru_cache(maxsize=1024)
def _advance(letter: str, bold: bool, family: tuple[str, ...]) -> float:
    """Return a letter's width with its spacing, in font sizes."""
    font = FontProperties(
        family=list(family), weight="bold" if bold else "normal", size=100
    )
    with_it, without = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{letter}|", "||")
    )
    return float(with_it - without) / 100


_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ text.title }} {{ text.subject }}</title>
<style>
body { font: 15px/1.4 system-ui, sans-serif; margin: 1.2rem auto; padding: 0 1rem;
       max-width: 61rem; color: #111; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; border-bottom: 1px solid; margin: 0 0 .5rem; }
h1 small { font-size: 1.05rem; font-weight: 400; color: inherit; margin-left: 1rem; }
h2 { font-size: 1.05rem; margin: .8rem 0 .1rem; }
section { border-top: 1px solid #999; margin-top: .8rem; break-inside: avoid; }
.summary { font-size: 1.08rem; font-weight: 700; margin: .2rem 0; }
img { width: 100%; }
table { border-collapse: collapse; width: 100%; table-layout: fixed;
        font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .15rem .4rem; border-top: 1px solid #e0e0e0; }
thead th { border: 0; }
thead td { border: 0; width: 28%; }
thead th:nth-child(4) { width: 15%; }
tbody th { font-weight: 400; }
td[colspan] { padding-left: 14%; }
.main .value { font-weight: 700; }
.outside { color: #b3261e; }
small, footer { color: #606060; font-size: .85rem; }
ul { margin: 0; padding-left: 1.2rem; }
footer { margin-top: 1rem; }
</style>
</head>
<body>
<h1>{{ text.title }} <small>{{ text.subject }}</small></h1>
{% for headline in text.summary -%}
<p class="summary{{ ' outside' if headline.outside }}">{{ headline.text }}</p>
{% endfor %}{% for block in text.blocks %}<section>
<h2>{{ block.title }}</h2>
<img alt="The waveforms of the left and the right eye"
     src="data:image/svg+xml;base64,{{ images[loop.index0] }}">
<table>
<thead><tr><td></td>
{%- for eye, color in colors.items() %}
<th style="color: {{ color }}">{{ eye|title }} eye</th>
{%- endfor %}{% if text.has_limits %}<th>Limits</th>{% endif %}</tr></thead>
<tbody>
{% for line in block.lines %}<tr{% if line.main %} class="main"{% endif %}>
<th>{{ line.label }}</th>
{% for cell in line.cells %}<td{% if line.cells|length == 1 %} colspan="2"{% endif %}>
{%- if cell.flag %}<span class="value outside" title="{{ cell.flag }} the limits">
{{- cell.text }} {{ arrows[cell.flag] }}</span>
{%- else %}<span class="value">{{ cell.text }}</span>{% endif %}
<small>{{ cell.detail }}</small></td>
{% endfor %}{% if text.has_limits %}<td>{{ line.limits }}</td>{% endif %}</tr>
{% endfor %}</tbody>
</table>
<small>{{ block.remarks }}</small>
</section>
{% endfor %}<section>
{% for heading, items in lists.items() %}<h2>{{ heading }}</h2>
<ul>{% for item in items %}<li>{{ item }}</li>{% endfor %}</ul>
{% endfor %}</section>
<footer>{{ disclaimer }}</footer>
</body>
</html>
"""


def write_page(exam: Examination, path: Path) -> None:
    """Write the sheet as HTML that needs no network."""
    text = sheet_text(exam)
    page = Environment(autoescape=True).from_string(_PAGE)
    markup = page.render(
        text=text,
        lists=text.lists | {PROCESSING: text.processing},
        images=[_image(exam, block.pair) for block in text.blocks],
        colors=EYE_COLORS,
        arrows=ARROWS,
        disclaimer=DISCLAIMER,
    )
    path.write_bytes(markup.encode("utf-8", "backslashreplace"))


def _image(exam: Examination, pair: Pair) -> str:
    size = (9.0, 3.3 if pair.hemispheres else 2.7)
    figure, buffer = Figure(size), BytesIO()
    draw_pair(figure, (0, 0, size[0] - 0.15, size[1]), exam, pair, 10.0)
    with rc_context({"svg.hashsalt": "sheet"}):  # so that equal sheets are equal files
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return base64.b64encode(buffer.getvalue()).decode("ascii")

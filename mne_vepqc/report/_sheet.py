"""Laying out the examination's sheet, as a printed page and as a web page."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from io import BytesIO
from itertools import takewhile
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from jinja2 import Environment
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from .._remarks import collect_warnings, warn
from ..exam._examination import Examination
from ..exam._eyes import Pair
from ..exam._visits import changes_of
from ..viz._sheet import EYE_COLORS, draw_course, draw_pair
from ..viz._style import finish
from ._exam import DISCLAIMER, PROCESSING, Block, SheetText, sheet_text
from ._sentences import Cell, Line

#: A4, and its margin, in inches.
_WIDTH, _HEIGHT, _MARGIN = 8.27, 11.69, 0.55
#: The text's size in points. A sheet of one stimulus, channel and visit may take a
#: smaller one, if that keeps it on one page.
_SIZES = (9.5, 9.0, 8.5)
#: The height of a table's row and of the plot over the dates, in font sizes.
_ROW, _COURSE = 1.46, 13.0
#: The least and the greatest height of a pair's waveforms, in font sizes.
_TRACES = (16.0, 34.0)
_GREY, _FLAG = "0.38", "#b3261e"
ARROWS = {"above": "▲", "below": "▼"}


def show_sheet(exam: Examination, show: bool) -> Figure:
    """Draw the sheet on a new figure of pyplot's, its pages one under another."""
    text = sheet_text(exam)
    size, traces, count = _plan(exam, text)
    figure = plt.figure(figsize=(_WIDTH, count * _HEIGHT))
    pages = [(figure, (count - 1 - number) * _HEIGHT) for number in range(count)]
    _Page(pages, size).lay_out(exam, text, traces)
    return finish(figure, show)


def write_pdf(exam: Examination, path: Path) -> None:
    """Write the sheet as a PDF whose text can be searched and copied."""
    text = sheet_text(exam)
    style: Any = {"pdf.fonttype": 42, "savefig.bbox": None}
    about = {"Title": f"{text.title} {exam.person}", "CreationDate": None}
    with mpl.rc_context(style), collect_warnings() as doubts:
        size, traces, count = _plan(exam, text)
        pages = [(Figure((_WIDTH, _HEIGHT)), 0.0) for _ in range(count)]
        _Page(pages, size).lay_out(exam, text, traces)
        with PdfPages(path, metadata=about) as document:
            for figure, _ in pages:
                document.savefig(figure)
    # Matplotlib warns of each missing letter, and has no category for that.
    glyphs = [one for one in doubts if "Glyph" in one.values.get("text", "")]
    if glyphs:
        warn("letters_missing_in_pdf")
    for doubt in doubts:
        if doubt not in glyphs:
            warn(doubt)


def _plan(exam: Examination, text: SheetText) -> tuple[float, float, int]:
    """Return the type's size, the waveforms' height in such sizes, and the pages.

    The waveforms are as tall as they can be without costing a page, or dividing a
    stimulus between two.
    """

    def pages(size: float, traces: float) -> tuple[int, int]:
        return _Page([], size).lay_out(exam, text, traces)

    least, most = _TRACES
    sizes = _SIZES if len(text.blocks) == 1 and not exam._changes else _SIZES[:1]
    size = next((one for one in sizes if pages(one, least)[0] == 1), _SIZES[0])
    cost = pages(size, least)
    for _ in range(6):
        middle = (least + most) / 2
        least, most = (middle, most) if pages(size, middle) <= cost else (least, middle)
    return size, least, pages(size, least)[0]


class _Page:
    """Writes down the pages, at the height ``y`` in inches; or only measures.

    Each page is a figure, and the height in it of the page's foot.
    """

    def __init__(self, pages: Sequence[tuple[Figure, float]], size: float) -> None:
        self.pages, self.size = pages, size
        for figure, _ in pages:
            figure.set_layout_engine("none")
        self.number, self.y, self.header = 0, _HEIGHT - _MARGIN, ""

    def lay_out(
        self, exam: Examination, text: SheetText, traces: float
    ) -> tuple[int, int]:
        """Set the whole sheet; return its pages, and the blocks that are divided."""
        self.header = " · ".join(filter(None, (text.title, text.subject)))
        self.down(1.4)
        used = self.put(_MARGIN, text.title, 1.7, bold=True)
        self.paragraph(text.subject, 1.1, indent=used + 0.2, same_line=True)
        self.rule("k")
        self.down(0.3)
        for headline in text.summary:
            color = _FLAG if headline.outside else "k"
            self.paragraph(headline.text, 1.1, bold=True, color=color)
        divided = sum(
            self.block(exam, block, traces, text.has_limits) for block in text.blocks
        )
        self.rule("k")
        for heading, items in text.lists.items():
            self.heading(heading)
            for item in items:
                self.paragraph(f"• {item}", 0.9)
        self.heading(PROCESSING)
        self.paragraph(" ".join(text.processing), 0.8, color=_GREY)
        self.footer()
        return self.number + 1, divided

    def heading(self, text: str) -> None:
        self.need(3.0)
        self.down(0.4)
        self.paragraph(text, 0.9, bold=True)

    def footer(self) -> None:
        self.y, count = _MARGIN - 0.15, len(self.pages)
        self.put(_MARGIN, DISCLAIMER, 0.85, color=_GREY)
        if count > 1:
            text = f"Page {self.number + 1} of {count}"
            width = _width(text, 0.85 * self.size, False)
            self.put(_WIDTH - _MARGIN - width, text, 0.85, color=_GREY)

    def need(self, sizes: float) -> None:
        """Turn to a new page unless this one has room for so many font sizes."""
        if self.y - sizes * self.size / 72 >= _MARGIN + 0.1:
            return
        self.footer()
        self.number, self.y = self.number + 1, _HEIGHT - _MARGIN
        self.down(0.9)
        line = next(_wrap(self.header, _WIDTH - 2 * _MARGIN, 0.9 * self.size, False))
        self.put(_MARGIN, line, 0.9, color=_GREY)

    def figure(
        self, draw: Callable[..., None], exam: Examination, pair: Pair, sizes: float
    ) -> None:
        """Draw a pair's figure over the page's width, in so many font sizes."""
        self.need(sizes)
        self.down(sizes)
        if self.pages:
            figure, foot = self.pages[self.number]
            box = (_MARGIN, foot + self.y, _WIDTH - 2 * _MARGIN, sizes * self.size / 72)
            draw(figure, box, exam, pair, self.size)

    def block(
        self, exam: Examination, block: Block, traces: float, limits: bool
    ) -> bool:
        """Set a stimulus and channel, and tell whether it runs over two pages."""
        # The waveforms stay on one page with the rows of this visit.
        rows = [*takewhile(lambda line: not line.heading, block.lines)]
        self.need(traces + 3.2 + _ROW * min(len(rows), 20))
        first = self.number
        self.rule("0.6")
        self.paragraph(block.title, 1.1, bold=True)
        self.figure(draw_pair, exam, block.pair, traces)
        shares = (0.295, 0.565, 0.85) if limits else (0.32, 0.66, 1.0)
        columns = [_MARGIN + share * (_WIDTH - 2 * _MARGIN) for share in shares]
        self.column_heads(columns, limits)
        for line in block.lines:
            page = self.number
            self.need(_ROW * (4 if line.heading else 1))
            if self.number > page:
                self.paragraph(block.title, 1.1, bold=True)
                self.column_heads(columns, limits)
            self.line(line, columns)
        if block.remarks:
            self.down(0.2)
            self.paragraph(block.remarks, 0.85, color=_GREY)
        if changes_of(block.pair, exam._changes):
            self.figure(draw_course, exam, block.pair, _COURSE)
        return self.number > first

    def column_heads(self, columns: list[float], limits: bool) -> None:
        self.down(0.9)
        for x, (eye, color) in zip(columns, EYE_COLORS.items(), strict=False):
            self.put(x, f"{eye.title()} eye", bold=True, color=color)
        self.put(columns[2], "Limits" * limits, bold=True)

    def line(self, line: Line, columns: list[float]) -> None:
        self.rule("0.6" if line.heading else "0.88", gap=0.38)
        self.down(_ROW - 0.38)
        if line.heading:
            self.put(_MARGIN, line.label, bold=True)
            return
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

    def place(self) -> tuple[Figure, float]:
        """Return the present page's figure, and ``y`` as a share of its height."""
        figure, foot = self.pages[self.number]
        return figure, (foot + self.y) / figure.get_figheight()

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
        if self.pages and text:
            figure, height = self.place()
            figure.text(
                x / _WIDTH,
                height,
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
            self.need(1.35 * scale)
            self.down(0 if same_line and not index else 1.35 * scale)
            self.put(_MARGIN + indent, line, scale, bold, color)

    def rule(self, color: str, gap: float = 0.7) -> None:
        self.down(gap)
        if self.pages:
            figure, height = self.place()
            ends = [_MARGIN / _WIDTH, 1 - _MARGIN / _WIDTH]
            figure.add_artist(Line2D(ends, [height] * 2, color=color, lw=0.6))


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
    return size / 72 * _length(text, bold, family)


@lru_cache(maxsize=4096)  # planning the pages measures each text a dozen times
def _length(text: str, bold: bool, family: tuple[str, ...]) -> float:
    return sum(_advance(letter, bold, family) for letter in text)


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
.main .value, .heading th { font-weight: 700; }
.heading > * { border-top-color: #999; }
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
{% for line in block.lines %}<tr
{%- if line.main %} class="main"{% elif line.heading %} class="heading"{% endif %}>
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
{% if courses[loop.index0] %}<img alt="Each eye's time and amplitude over the visits"
     src="data:image/svg+xml;base64,{{ courses[loop.index0] }}">{% endif %}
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
        images=[
            _image(draw_pair, exam, pair, 3.3 if pair.hemispheres else 2.7)
            for pair in exam._pairs
        ],
        courses=[
            changes_of(pair, exam._changes) and _image(draw_course, exam, pair, 1.9)
            for pair in exam._pairs
        ],
        colors=EYE_COLORS,
        arrows=ARROWS,
        disclaimer=DISCLAIMER,
    )
    path.write_bytes(markup.encode("utf-8", "backslashreplace"))


def _image(
    draw: Callable[..., None], exam: Examination, pair: Pair, height: float
) -> str:
    size = (9.0, height)
    figure, buffer = Figure(size), BytesIO()
    draw(figure, (0, 0, size[0] - 0.15, size[1]), exam, pair, 10.0)
    with rc_context({"svg.hashsalt": "sheet"}):  # so that equal sheets are equal files
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return base64.b64encode(buffer.getvalue()).decode("ascii")

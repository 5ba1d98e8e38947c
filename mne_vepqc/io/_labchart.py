"""LabChart's text export.

Each block of recording starts with lines such as ``Interval=`` and ``ChannelTitle=``.
Its rows hold an optional date and time, a cell a channel, and then any comments, each
after ``#*`` or ``#`` and a channel's number.
"""

from __future__ import annotations

import io
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from .._remarks import warn
from ._cells import MISSING, seconds_per_unit, volts_per_unit
from ._columns import Column, Export, role_from_heading
from ._csv_table import Table, read_utf8
from ._memory import check_memory
from ._sample_times import round_rate

_TITLES = re.compile(r'(?mi)^[ "]*ChannelTitle=[ "]*([\t;,])')
#: A setting, or a line without a number that someone has put among the settings.
_HEADER_LINE = re.compile(r'[ "]*(\w+)=(.*)\n|(?![ "]*(?i:nan))[^\d\n]*\n')
_COMMENT_MARK = re.compile(r"#(?:\*|-?\d+)\s")


def is_labchart(path: Path) -> bool:
    """Tell whether a text file starts with LabChart's header."""
    return bool(_TITLES.search(read_utf8(path, 2**14).decode(errors="ignore")))


def read_labchart(path: Path, max_memory: float) -> Export:
    """Describe the blocks as one recording, with a join between each two."""
    check_memory(path.stat().st_size / 2, max_memory)
    text = read_utf8(path).decode().replace("\r\n", "\n")
    delimiter = _TITLES.findall(text[: 2**15])[0]
    blocks, line = [], 1
    for part in re.split(r'(?mi)^(?=[ "]*Interval=)', text):
        if _TITLES.search(part):
            blocks.append(_read_block(path, part, delimiter, line))
        line += part.count("\n")
    export = blocks[0]
    names = [column.name for column in export.columns]
    if any(
        block.sfreq != export.sfreq or [c.name for c in block.columns] != names
        for block in blocks
    ):
        raise ValueError(
            f"The blocks of {path} differ in their rate or channels. Export each to a "
            "file of its own."
        )
    starts = np.cumsum([0, *(len(block.columns[0].values) for block in blocks[:-1])])
    export.joins = starts[1:].tolist()
    export.events = [
        (start + row, name)
        for start, block in zip(starts.tolist(), blocks, strict=True)
        for row, name in block.events
    ]
    for k, column in enumerate(export.columns):
        if column.role == "time":
            parts = [block.columns[k].values for block in blocks]
            for before, part in pairwise(parts):  # each block may have its own clock
                part += before[-1] + 1 / (export.sfreq or 1) - part[0]
            column.values = np.concatenate(parts)
            continue
        # A change of range starts a new block, which may have another unit.
        scales = [volts_per_unit(block.columns[k].unit) or 1.0 for block in blocks]
        column.values = np.concatenate(
            [
                block.columns[k].values * (scale / scales[0])
                for block, scale in zip(blocks, scales, strict=True)
            ]
        )
    return export


def _read_block(path: Path, text: str, delimiter: str, line: int) -> Export:
    """Read one header and its rows; ``line`` is the first one's number in the file."""
    settings, at = {}, 0
    while found := _HEADER_LINE.match(text, at):
        if found[1]:
            cells = found[2].split(delimiter)[1:]
            settings[found[1].lower()] = [cell.strip(' "') for cell in cells]
        at, line = found.end(), line + 1
    names = settings.get("channeltitle", [])
    names = names[: _count_cells(names)]
    interval = re.fullmatch(
        r"(\d*[.,]?\d+(?:[eE]-?\d+)?) *(\w*)", "".join(settings.get("interval", []))
    )
    period = float(interval[1].replace(",", ".")) if interval else 0.0
    rows, numbers, events = _split_rows(path, text[at:], delimiter, line)
    if not interval or not period or not names or not rows:
        raise ValueError(
            f"The block near line {line} of {path} lacks its interval, titles or "
            "samples. Export it again, with the block header."
        )
    if (n_ranges := _count_cells(settings.get("range", names))) != len(names):
        raise ValueError(
            f"The block near line {line} of {path} has {len(names)} titles for "
            f"{n_ranges} channels. Correct its line ChannelTitle=."
        )
    table = _parse_rows(path, rows, numbers, delimiter, names)
    first = len(table.names) - len(names)
    units = [_channel_unit(settings, k) for k in range(len(names))]
    has_volts = any(map(volts_per_unit, units))
    columns = []
    for k, (name, unit) in enumerate(zip(names, units, strict=True)):
        role = role_from_heading(name)
        if role != "marker" and unit and not volts_per_unit(unit):
            role = "misc"
        elif role is None and not unit and has_volts:
            role = "misc"  # a calculated channel, or one converted to no unit
        elif role not in ("marker", "aux", "misc"):
            role = "eeg"
        columns.append(Column(name, role, table.numbers(first + k), unit, not unit))
    if first and table.holds_numbers(first - 1):
        columns.append(Column("", "time", table.numbers(first - 1).copy(), "s"))
    # The interval is printed to a few digits only.
    sfreq = round_rate(1 / (period * (seconds_per_unit(interval[2]) or 1.0)), 1e-5)
    return Export("labchart", columns, sfreq, events=events)


def _count_cells(cells: list[str]) -> int:
    """Count a line's cells, without the empty ones that a spreadsheet appends."""
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def _channel_unit(settings: dict[str, list[str]], channel: int) -> str:
    """Return the unit of a channel's values: its conversion's, or else its range's."""
    span, name, top = (
        "".join(settings.get(key, [])[channel : channel + 1]).strip("*")
        for key in ("range", "unitname", "topvalue")
    )
    return name if name or top else span.partition(" ")[2].strip()


def _split_rows(
    path: Path, body: str, delimiter: str, first_line: int
) -> tuple[list[str], list[int], list[tuple[int, str]]]:
    """Return the rows without comments, their line numbers, and the comments."""
    rows: list[str] = []
    numbers, events = [], []
    for number, row in enumerate(body.split("\n"), first_line):
        if "#" in row and (mark := _COMMENT_MARK.search(row)):
            texts = (
                one.strip(f' "{delimiter}') for one in _COMMENT_MARK.split(row)[1:]
            )
            events += [(len(rows), text) for text in texts if text]
            row = row[: mark.start()].removesuffix('"')
        if row := row.rstrip(f" {delimiter}"):
            rows.append(row)
            numbers.append(number)
    unfinished = len(rows) > 1 and not body.endswith("\n")
    if unfinished and rows[-1].count(delimiter) < rows[-2].count(delimiter):
        warn("last_line_dropped", file=path.name, line=rows.pop()[:60])
        numbers.pop()
    return rows, numbers, [event for event in events if event[0] < len(rows)]


def _parse_rows(
    path: Path, rows: list[str], numbers: list[int], delimiter: str, names: list[str]
) -> Table:
    """Parse the rows. The channels are the last columns, after any date and time."""
    counts = np.array([row.count(delimiter) + 1 for row in rows])
    width = max(
        int(np.bincount(counts).argmax()), min(counts[0], len(names) + 1), len(names)
    )
    if counts.max() > width:
        raise ValueError(
            f"Line {numbers[counts.argmax()]} of {path} has more cells than the table "
            "has columns. Correct that line."
        )
    comma = delimiter != "," and any("," in row for row in rows[:200])
    decimal = "," if comma else "."
    frame = pd.read_csv(
        io.StringIO("\n".join(rows)),
        sep=delimiter,
        names=range(width),
        decimal=decimal,
        na_values=list(MISSING),
        low_memory=False,
    )
    frame.index = pd.Index(numbers[: len(frame)])
    headings = [""] * (width - len(names)) + names
    return Table(path, "", headings, [""] * width, frame, decimal)

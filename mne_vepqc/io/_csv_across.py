"""Averages with time across the columns: a row of times, and a row a trace."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ._cells import MISSING, NUMBER, is_value, seconds_per_unit, split_unit
from ._columns import Column, role_from_heading
from ._csv_averages import TableAverage, read_plain_table
from ._csv_long import LongLayout, as_labels, label_kind, read_long_table
from ._csv_table import NoTableError, Table
from ._sample_times import is_sample_heading
from ._workbook import Sheet

#: A row of times has at least this many.
_MIN_TIMES = 20
_TIME = re.compile(rf"(?:t[ _=]?)?({NUMBER.pattern})[ _]?(?P<unit>m?s)?")


def find_times_across(sheet: Sheet) -> Column | None:
    """Return the times, if a row of them heads the table."""
    try:
        table = sheet.table(_is_header, head=True)
    except NoTableError:
        return None
    if table.frame.empty or _is_header(table.frame.iloc[0].fillna("").tolist()):
        return None
    times, columns = _time_axis(table)
    if times.values[0] in (0, 1) and (np.diff(times.values) == 1).all():
        # These may well be the numbers of channels, above a row for each sample.
        labels = [k for k in range(len(table.names)) if k not in columns]
        named = any(not is_value(text) for k in labels for text in table.texts(k)[:1])
        if not named or len(table.frame) >= len(columns):
            return None
    return times


def read_across(
    sheet: Sheet, sfreq: float | None, max_memory: float
) -> list[TableAverage]:
    """Read the rows as a plain table's columns or, if labelled so, as a long table."""
    table = sheet.table(_is_header, max_memory=max_memory)
    times, columns = _time_axis(table)
    samples = _numbers(table, columns)
    filled = np.isfinite(samples).any(axis=1)
    if not filled.any():
        raise ValueError(f"{table.path} has no trace. Give each average a row.")
    samples = samples[filled]
    labels = _labels(replace(table, frame=table.frame[filled]), columns)
    # A corner such as "Amplitude (uV)" gives the unit of the samples.
    unit = next((u for u in table.units if u and not seconds_per_unit(u)), "")
    if len(labels) < 2 and all(label_kind(name) == "name" for name, _ in labels):
        rows = labels[0][1] if labels else [f"Row {k + 1}" for k in range(len(samples))]
        headings = [split_unit(text) for text in rows]
        turned = replace(
            table,
            names=[times.name, *(name for name, _ in headings)],
            units=[times.unit, *(own or unit for _, own in headings)],
            frame=pd.DataFrame(np.vstack([times.values, samples]).T),
        )
        return read_plain_table(turned, sfreq)
    count = len(labels)
    cells = [np.repeat(np.array(texts, object), len(columns)) for _, texts in labels]
    frame = pd.DataFrame(
        dict(enumerate([*cells, np.tile(times.values, len(samples)), samples.ravel()]))
    )
    long = replace(
        table,
        names=[*(name for name, _ in labels), times.name, "value"],
        units=[*[""] * count, times.unit, unit],
        frame=frame,
    )
    texts_of = {k: as_labels(frame[k]) for k in range(count)}
    return read_long_table(long, LongLayout(count, texts_of, [count + 1]))


def _labels(table: Table, times: range) -> list[tuple[str, list[str]]]:
    """Return the heading and the cells of each column that labels the rows."""
    row_numbers = [[str(k + one) for k in range(len(table.frame))] for one in (0, 1)]
    labels = []
    for k, name in enumerate(table.names):
        name = "" if _heads_times(table, k) else name
        if k in times or not any(texts := table.texts(k)):
            continue
        if not name and texts in row_numbers:
            continue
        is_measured = any(re.fullmatch(r"[-+−]?\d*[.,]\d*[1-9]\d*", t) for t in texts)
        if is_measured and (name in MISSING or re.search(r"\d|^#", name)):
            raise ValueError(
                f"Column {k + 1} of {table.path} holds samples under {name!r}, where a "
                "time belongs. Correct the row of times."
            )
        if k < times.start - 1:  # a merged cell holds for the rows below it
            for row in range(1, len(texts)):
                texts[row] = texts[row] or texts[row - 1]
        labels.append((name, texts))
    return labels


def _numbers(table: Table, columns: range) -> np.ndarray:
    """Return the samples as traces by times, with one decimal mark for them all."""
    block = table.frame[list(columns)]
    cells = pd.Series(block.to_numpy(object).ravel(), block.index.repeat(len(columns)))
    flat = replace(table, frame=cells.reset_index(drop=True).to_frame(0))
    try:
        return flat.numbers(0).reshape(block.shape)
    except ValueError:
        for k in columns:  # name the line and the column
            table.numbers(k)
        raise ValueError(
            f"{table.path} mixes decimal points and commas. Use one mark throughout."
        ) from None


def _heads_times(table: Table, column: int) -> bool:
    name, unit = table.names[column], table.units[column]
    return role_from_heading(name, unit) == "time" or is_sample_heading(name)


def _time_axis(table: Table) -> tuple[Column, range]:
    """Return the times, and the columns that they head."""
    values, columns = _times_in(table.names)
    name, unit = "time", table.units[columns[0]]
    if found := _TIME.fullmatch(table.names[columns[0]]):
        unit = found["unit"] or unit
    for k in range(columns[0]):
        if _heads_times(table, k):
            name, unit = table.names[k], unit or table.units[k]
    return Column(name, "time", values, unit), columns


def _is_header(row: list[str]) -> bool:
    """Tell whether a row holds numbers that rise in about even steps."""
    if len(row) < _MIN_TIMES or len(times := _times_in(row)[0]) < _MIN_TIMES:
        return False
    steps = np.diff(times)
    usual = np.median(steps)
    return bool(usual > 0 and (abs(steps - usual) < 0.6 * usual).mean() > 0.9)


def _times_in(row: list[str]) -> tuple[np.ndarray, range]:
    """Return the longest run of cells such as "-100" or "4 ms", and their columns."""
    found = [_TIME.fullmatch(re.sub(r" ?[(\[](m?s)[)\]]$", r"\1", c)) for c in row]
    runs = re.finditer("1+", "".join("1" if one else "0" for one in found))
    columns = max((range(*run.span()) for run in runs), key=len, default=range(0))
    numbers = [one[1] for one in found[columns.start : columns.stop] if one]
    values = [float(text.replace(",", ".").replace("−", "-")) for text in numbers]
    return np.nan_to_num(values, posinf=0, neginf=0), columns

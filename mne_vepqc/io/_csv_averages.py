"""Averages in tables, plain or pattern-ERG, and making an Evoked of their columns."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from .._remarks import note
from ._cells import is_unit, split_unit, volts_per_unit
from ._channels import channel_role
from ._columns import Column, Role, clock_seconds, is_electrode, role_from_heading
from ._csv_recording import plain_export
from ._csv_table import Table
from ._machine import MachineRecord
from ._sample_times import is_sample_heading, round_rate, time_scale

#: Headings of columns that are not averages: a standard deviation or error, the global
#: field power, or a light sensor.
_NOT_A_TRACE = (
    r"(?i)(.*[ _-])?(sd|sem?|std|stdev|error|gfp|(photo ?)?diode|light sensor)"
)
#: How an average's name gives the eye that a column of eyes names.
EYE_WORDS = {
    **dict.fromkeys(("left", "l", "le", "os"), "OS"),
    **dict.fromkeys(("right", "r", "re", "od"), "OD"),
    **dict.fromkeys(("both", "b", "be", "ou"), "OU"),
}


@dataclass
class TableAverage:
    """One average: a time axis, and a trace for each channel."""

    name: str
    times: Column
    traces: list[Column]
    nave: int = 1  # the number of trials in it
    nominal_sfreq: float | None = None  # used if the times agree within 0.5%
    has_channels: bool = False  # names are for its channels, not for each trace
    numbers: list[int] = field(default_factory=list)  # a machine's, of the channels
    machine: MachineRecord = field(default_factory=MachineRecord)
    date: datetime | None = None  # when it was recorded


def make_evoked(
    path: Path, average: TableAverage, sfreq: float | None
) -> mne.EvokedArray:
    """Return an average in volts, on the times that the file gives."""
    columns = [average.times, *average.traces]
    filled = np.isfinite([column.values for column in average.traces]).any(axis=0)
    rows = np.flatnonzero(filled)  # traces in one table may differ in length
    block = np.array([column.values for column in columns])
    block = block[:, rows[0] : rows[-1] + 1] if len(rows) else block[:, :0]
    if block.shape[1] < 3 or not np.isfinite(block).all():
        raise ValueError(
            f"The average {average.name!r} in {path} has empty cells among its "
            "samples, or fewer than three. Fill them in, or remove it."
        )
    scale = time_scale(
        Column(average.times.name, "time", block[0], average.times.unit), sfreq
    )
    if scale is None:
        raise ValueError(
            f"{path} does not state the unit of its times. Head their column "
            "'time (ms)' or 'time (s)', or pass --sfreq (sfreq in Python)."
        )
    tmin, rate = _fit_time_axis(path, block[0] * scale, sfreq, average.nominal_sfreq)
    names = [trace.name for trace in average.traces]
    if len(set(names)) < len(names):
        raise ValueError(
            f"{average.name!r} in {path} has a channel's name twice. Give each its own "
            "with --ch-names (ch_names in Python)."
        )
    data = block[1:] * np.array(
        [[volts_per_unit(trace.unit)] for trace in average.traces]
    )
    info = mne.create_info(names, rate, "eeg")
    for channel, number in zip(info["chs"], average.numbers, strict=False):
        channel["logno"] = number
    evoked = mne.EvokedArray(
        data, info, tmin, average.name, average.nave, verbose="error"
    )
    if abs(evoked.times[0] - tmin) > 1e-9:  # MNE starts on a whole sample
        evoked.shift_time(tmin, relative=False)
    return evoked.set_meas_date(average.date)


def is_sample_axis(name: str, values: np.ndarray) -> bool:
    """Tell whether a column holds sample numbers that start before the stimulus."""
    return is_sample_heading(name) and values.dtype.kind in "fi" and bool(values[0] < 0)


def is_marker_heading(name: str) -> bool:
    """Tell a marker column from a trace that is named after its stimulus."""
    return bool(re.fullmatch(r"(markers?|events?|trig(ger)?|stim)\W?\d*", name.lower()))


def is_no_trace(name: str, markers: bool = True) -> bool:
    """Tell whether a name is that of a spread, of markers, or of another signal."""
    return bool(
        re.fullmatch(_NOT_A_TRACE, name)
        or (markers and is_marker_heading(name))
        or (channel_role(name) or ("",))[0] in ("eog", "ecg", "emg")
    )


def stated_sweeps(table: Table) -> int:
    """Return the count of sweeps in the lines above a table, or else 1."""
    stated = re.search(
        r"\b(?:nave|sweeps|averages|trials)\b[\s:=,;]{1,9}(\d{1,6})\b",
        table.preamble,
        re.IGNORECASE,
    )
    return max(int(stated[1]), 1) if stated else 1


def stated_unit(table: Table) -> str:
    """Return the unit that the lines above a table give its samples, if any."""
    return plain_export(table, ["other"] * len(table.names)).unit or ""


def is_perg_table(table: Table) -> bool:
    """Tell whether a table has the headings of the PERG-IOBA data set."""
    names = [name.upper().replace(" ", "_") for name in table.names]
    return "TIME_1" in names and not {"RE_1", "LE_1"}.isdisjoint(names)


def read_perg_table(table: Table) -> list[TableAverage]:
    """Read PERG-IOBA's layout: microvolts, at 1700 Hz from the reversal on."""
    axes, traces, date = {}, [], None
    for k, (name, unit) in enumerate(zip(table.names, table.units, strict=True)):
        if not (found := re.fullmatch(r"(TIME|RE|LE)[ _](\d+)", name.upper())):
            continue
        if found[1] != "TIME":
            traces.append(
                (name, found[2], Column("ERG", "eeg", table.numbers(k), unit or "uV"))
            )
        elif table.holds_numbers(k):
            axes[found[2]] = Column(name, "time", table.numbers(k), unit)
        else:
            axes[found[2]] = Column(name, "time", clock_seconds(table.frame[k]), "s")
            date = date or _first_date(table.frame[k])
    return [
        TableAverage(
            name, axes.get(repeat, axes["1"]), [trace], nominal_sfreq=1700.0, date=date
        )
        for name, repeat, trace in traces
    ]


def _first_date(cells: pd.Series) -> datetime | None:
    """Return a column's first time stamp, if it has the year, month and day."""
    try:
        return datetime.fromisoformat(str(cells.iloc[0]).strip()).replace(tzinfo=UTC)
    except ValueError:
        return None


def read_plain_table(table: Table, sfreq: float | None) -> list[TableAverage]:
    """Pair each trace with the nearest column of times to its left."""
    table, groups = _upper_headings(table)
    export = plain_export(
        table, [_role_in_averages(table, k) for k in range(len(table.names))]
    )
    if axes := export.with_role("time"):
        times = axes[0]
    elif rate := sfreq or export.sfreq:
        note("first_row_is_time_zero", file=table.path.name)
        times = Column("time", "time", np.arange(len(table.frame)) / rate, "s")
    else:
        raise ValueError(
            f"{table.path} has no column of times. Head one 'time (ms)', or if the "
            "first row is time zero, pass --sfreq (sfreq in Python)."
        )
    averages, left_out = [], []
    grouped: dict[str, list[TableAverage]] = {}
    for k, column in enumerate(export.columns):
        name = column.name or f"Column {k + 1}"
        if column.role == "time":
            times = column
        elif column.role == "eeg" and np.isfinite(column.values).any():
            electrode = name if is_electrode(name) else "EEG"
            trace = Column(
                electrode, "eeg", column.values, column.unit or export.unit or ""
            )
            average = TableAverage(name, times, [trace], stated_sweeps(table))
            averages.append(average)
            grouped.setdefault(groups[k], []).append(average)
        else:
            left_out.append(name)
    if not averages:
        raise ValueError(f"{table.path} has no trace. Give each average a column.")
    if left_out:
        note("columns_not_traces", columns=left_out)
    if len(grouped) < 2:
        return averages
    return [one for name, own in grouped.items() for one in under_heading(name, own)]


def under_heading(heading: str, averages: list[TableAverage]) -> list[TableAverage]:
    """Add a heading to the names of averages, or join electrodes under it.

    The heading comes first, unless it is a run: that marks a replicate, at the end.
    """
    is_run = re.fullmatch(r"(?i)(run|rep|repeat|replicate)[ _-]?\d+", heading)
    first, names = averages[0], [one.name for one in averages]
    if len(set(names)) == len(names) and all(
        [trace.name for trace in one.traces] == [one.name] and one.times is first.times
        for one in averages
    ):
        traces = [one.traces[0] for one in averages]
        name = "Average" if is_run or not heading else ""
        averages = [replace(first, name=name, traces=traces, has_channels=True)]
    parts = [(one.name, heading) if is_run else (heading, one.name) for one in averages]
    return [
        replace(one, name="/".join(filter(None, own)))
        for one, own in zip(averages, parts, strict=True)
    ]


def _upper_headings(table: Table) -> tuple[Table, list[str]]:
    """Read a row of headings above the header, such as an eye above its electrodes.

    Each holds until the next. They count only if the header repeats a name: those
    traces would otherwise pass for replicates.
    """
    width, named = len(table.names), [name for name in table.names if name]
    lines = [line for line in table.preamble.splitlines() if re.search(r"\w", line)]
    if not lines or len(set(named)) == len(named):
        return table, [""] * width
    rows = [next(csv.reader(lines[-1:], delimiter=mark)) for mark in "\t;,|"]
    row = max(rows, key=len)
    cells = [cell.strip() for cell in row[:width]] + [""] * (width - len(row))
    names, units, groups = list(table.names), list(table.units), []
    group = unit = ""
    for k, cell in enumerate(cells):
        heading, own = split_unit(cell)
        if not names[k] and role_from_heading(heading, own) == "time":
            names[k], units[k] = heading, units[k] or own
        elif cell and not is_unit(cell):
            group, unit = heading, own * bool(volts_per_unit(own))
        if role_from_heading(names[k], units[k]) != "time":
            units[k] = units[k] or unit
        groups.append(group)
    pairs = {pair for pair in zip(groups, table.names, strict=True) if all(pair)}
    if len(pairs) == len({name for _, name in pairs}):  # they tell nothing apart
        return table, [""] * width
    return replace(table, names=names, units=units), groups


def _fit_time_axis(
    path: Path, times: np.ndarray, sfreq: float | None, nominal: float | None
) -> tuple[float, float]:
    """Return the first time and the rate, free of the rounding in the file."""
    count = np.arange(len(times))
    period, start = np.polyfit(count, times - times[0], 1)
    error = float(abs(times - times[0] - start - period * count).max())
    # Coarsely rounded times rise in uneven steps, but they never fall.
    steps = np.diff(times)
    if not 1e-7 < period < 1 or error > max(0.4 * period, 8e-5) or steps.min() < 0:
        raise ValueError(
            f"The times in {path} do not rise in even steps. Give each average a "
            "column of its own, with a row for every sample."
        )
    rate = round_rate(1 / period, 2 * error / (period * len(times)))
    if sfreq is not None and abs(sfreq / rate - 1) > 0.01:
        raise ValueError(
            f"The times in {path} give {rate:g} Hz, not {sfreq:g} Hz. Leave out "
            "--sfreq (sfreq in Python), or correct the times."
        )
    if nominal and abs(nominal / rate - 1) < 0.005:
        return float(times[0]), sfreq or nominal
    rate = sfreq or rate
    tmin = float(np.mean(times - count / rate))
    for candidate in (round(tmin * rate) / rate, float(times[0])):
        if abs(candidate - tmin) <= error / 2 + 1e-12:
            return candidate, rate
    return tmin, rate


def _role_in_averages(table: Table, column: int) -> Role | None:
    """Return a column's role; "Trial 1" or "Light on" may well head a trace here."""
    name, unit = table.names[column], table.units[column]
    if is_no_trace(name):
        return "other"
    if table.holds_numbers(column) and is_sample_axis(name, table.numbers(column)):
        return "time"
    role = "eeg" if volts_per_unit(unit) else role_from_heading(name, unit)
    if role in ("time", "eeg") or unit or not table.holds_numbers(column):
        return role
    values = table.numbers(column)
    steps = np.diff(values[np.isfinite(values)])
    if min((steps > 0).sum(), (steps < 0).sum()) > 0.02 * len(steps):
        return "eeg"
    return None if role in (None, "misc") else "other"

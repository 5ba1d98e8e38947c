"""Columns of a table or an XDF stream: the role of each, and making a Raw."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import mne
import numpy as np
import pandas as pd

from .._remarks import note, warn
from ._cells import (
    CLOCK,
    MISSING,
    event_name,
    is_unit,
    parse_unit_option,
    seconds_per_unit,
    short_list,
    volts_per_unit,
)
from ._csv_table import Table
from ._memory import check_memory

if TYPE_CHECKING:
    from ._sample_times import SampleGrid

#: "aux" is a spare electrode, in the EEG's unit; "misc" is any other signal; "valid"
#: is 0 for a lost sample; "other" is left out.
Role = Literal["eeg", "aux", "misc", "time", "counter", "marker", "valid", "other"]
#: A position of the 10-10 system.
_ELECTRODE = re.compile(
    r"(eeg\W*)?(fp|af|f[ct]?|c|cp|tp?|po?|o|i|[am])(z|\d\d?)h?(\W.*)?", re.IGNORECASE
)
#: Generic headings of an EEG channel, such as "ch 3".
_NUMBERED = re.compile(r"(eeg|exg|ch|chan|channel|electrode|raw|e)( channel)?( \d+)?")
#: Patterns for the words of a heading. The first that matches gives the role.
_ROLE_PATTERNS: tuple[tuple[Role, str], ...] = (
    ("valid", r"^valid(ation)?( indicator)?$"),
    (
        "other",
        r"\b(bat|batt|battery|quality|[ce]q|hsi|impedance|imp|other"
        r"|not used|interpolated|duration|epoch|trial|block|run|session|subject|rssi"
        r"|head ?band ?on|dt|delta time|(marker|event) (index|date|time|timestamp))\b",
    ),
    (
        "time",
        r"^(t|secs?|seconds|ms|msec|milliseconds|millis|ts|latency|date)$"
        r"|\b(times?|time ?stamps?|datetime|zeit|temps|tiempo|tempo|tijd|clock)\b",
    ),
    (
        "counter",
        r"^(n|nr|no|#|idx|row|frame|samples?|unnamed 0)$"
        r"|\b(counter|cnt|count|index|packet|package|sequence|seq"
        r"|sample (n|no|nr|num|number|id))\b",
    ),
    (
        "marker",
        r"\b(markers?|marks?|events?|trig|triggers?|trg|sti|stim|stimulus|status|ttl"
        r"|annotations?|labels?|class|condition|code|elements)\b",
    ),
    ("aux", r"\baux\b"),
    (
        "misc",
        r"\b(acc[a-z]*|gyro?[a-z]*|mag[xyz]?|magnetometer|analog|digital|photo[a-z]*"
        r"|diode|light|sensor light|ppg|gsr|eda|resp|temp|temperature|heart rate"
        r"|spo 2)\b|^[ag][xyz]$",
    ),
)
#: An event's onset in samples, which may have a fraction, and its name.
Event = tuple[float, str]


@dataclass
class Column:
    """One column, or one channel of a stream."""

    name: str  # "" if the file gives none
    role: Role
    values: np.ndarray  # floats; a marker column may hold text
    unit: str = ""

    def __post_init__(self) -> None:
        # Some programs mark a missing value with infinity, or the largest float.
        values = self.values
        if values.dtype.kind == "f" and (
            (values > 1e20).any() or (values < -1e20).any()
        ):
            self.values = np.where(abs(values) > 1e20, np.nan, values)


@dataclass
class Export:
    """A continuous recording as columns, before it becomes a Raw."""

    layout: str  # a key of LAYOUTS in report/remarks/_files.py
    columns: list[Column]
    sfreq: float | None = None
    unit: str | None = None  # of the EEG, where the layout defines it
    lost: np.ndarray | None = None  # True for the rows that hold no real sample
    events: list[tuple[int, str]] = field(default_factory=list)  # row and name
    needs_names: bool = False  # the file does not tell which columns are EEG
    stream: str = ""  # the name of an XDF stream

    def with_role(self, *roles: Role) -> list[Column]:
        """Return the columns of these roles, in the file's order."""
        return [column for column in self.columns if column.role in roles]

    def keep_as_signals(self, names: Sequence[str]) -> None:
        """Turn the marker columns of these names into channels."""
        for column in self.with_role("marker"):
            if column.name in names and column.values.dtype.kind in "fiub":
                column.role, column.values = "misc", np.nan_to_num(column.values * 1.0)


def is_electrode(name: str) -> bool:
    """Tell whether a name is a position of the 10-10 system."""
    return bool(_ELECTRODE.fullmatch(name))


def role_from_heading(name: str, unit: str = "") -> Role | None:
    """Return the role that a heading gives, if it gives one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|[^\w#]|_", " ", name)
    words = " ".join(spaced.lower().split())
    for role, pattern in _ROLE_PATTERNS:
        if re.search(pattern, words):
            return role
    if seconds_per_unit(unit):
        return "time"
    if is_unit(unit) and not volts_per_unit(unit):
        return "misc"
    if volts_per_unit(unit) or is_electrode(name) or _NUMBERED.fullmatch(words):
        return "eeg"
    return None


def role_from_values(values: np.ndarray) -> Role:
    """Guess a column's role from its values: counter, time, marker or signal."""
    first = values[:4000]
    first = first[abs(first) < 1e20]
    steps = np.diff(first)
    whole = bool((first == np.round(first)).all())
    if len(steps) > 8:
        if whole and (steps == 1).mean() > 0.9:
            return "counter"
        # A drifting electrode may also rise for a while, but less evenly.
        step = np.median(steps)
        if step > 0 and (abs(steps - step) < 0.6 * step).mean() > 0.9:
            return "time"
        if 1e9 < first[0] < 1e19 and (steps >= 0).mean() > 0.9 and steps.any():
            return "time"
    if whole and (len(steps) <= 8 or (steps == 0).mean() > 0.8):
        codes = np.where(abs(values) < 1e20, values, 0)
        if (
            codes.any()
            and not (codes % 1).any()
            and (np.diff(codes) == 0).sum() > 0.8 * len(codes)
        ):
            if (codes == 0).mean() > 0.3 and (codes >= 0).all():
                return "marker"
            return "misc" if len(np.unique(codes)) == 2 else "eeg"
    return "eeg"


def table_columns(
    table: Table, roles: Sequence[Role | None] | None = None
) -> list[Column]:
    """Return a table's columns; a role that is not given is worked out."""
    columns: list[Column] = []
    for k, (name, unit) in enumerate(zip(table.names, table.units, strict=True)):
        role = (roles[k] if roles else None) or role_from_heading(name, unit)
        if role == "other":
            values = np.empty(0)
        elif role in ("eeg", "aux") or (role != "marker" and table.holds_numbers(k)):
            values = table.numbers(k)
        elif role == "marker":
            values = table.frame[k].to_numpy()
        elif role in ("time", None) and not any(c.role == "time" for c in columns):
            values, unit = _clock_times(table.frame[k]), "s"
            role = "time" if len(values) else "other"
        else:
            values, role = np.empty(0), "other"
        if (
            role == "time"
            and (np.diff(values[:4000]) < 0).sum() > len(values[:4000]) / 4
        ):
            role, unit = (
                None,
                unit if volts_per_unit(unit) else "",
            )  # such as "Second time"
        if role is None:
            role = role_from_values(values) if name or _has_values(values) else "other"
            if name and role == "eeg" and _is_nearly_constant(values):
                role = "other"
            elif name and role == "eeg" and any(map(volts_per_unit, table.units)):
                role = "misc"  # other columns state a voltage unit, and this does not
        columns.append(Column(name, role, values, unit))
    return columns


def clock_seconds(cells: pd.Series) -> np.ndarray:
    """Return dates or times of day as seconds from the first; NaN where unreadable."""
    stamps = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
    if stamps.notna().mean() > 0.9:
        elapsed = stamps - stamps.dropna().iloc[0]
        return np.asarray(elapsed.dt.total_seconds().to_numpy(float))
    # The order of day and month is unknown, and the time of day is enough.
    parts = cells.astype(str).str.extract(
        r"(?:(\d{1,2}):)?(\d{1,2}):(\d\d)(?:[.,:](\d+))?"
    )
    hours, minutes, secs = (parts[k].astype(float).to_numpy() for k in range(3))
    fraction = ("0." + parts[3].fillna("0")).astype(float).to_numpy()
    times = np.nan_to_num(hours) * 3600 + minutes * 60 + secs + fraction
    known = np.isfinite(times)
    if known.any():
        turn = 3600 if np.isnan(hours).all() else 43200
        times[known] = np.unwrap(times[known], period=turn) - times[known][0]
    return np.asarray(times)


def check_ch_names(ch_names: Sequence[str], n_columns: int) -> list[str]:
    """Return the names that the user gave, if there is a column for each."""
    names = [ch_names] if isinstance(ch_names, str) else list(map(str, ch_names))
    if not 0 < len(names) <= n_columns or not all(names):
        raise ValueError(
            f"--ch-names (ch_names in Python) has {len(names)} names, and the file has "
            f"{n_columns} columns that can be EEG. Name those in order, without the "
            "columns of times, counters or markers."
        )
    return names


def apply_names_and_unit(
    export: Export,
    source: str,
    ch_names: Sequence[str] | None,
    unit: str | None,
    lacks_rate: bool,
) -> None:
    """Apply the user's channel names and unit to the columns, in place.

    One error lists all the options that are still needed, including the rate.
    """
    electrodes = export.with_role("eeg") + export.with_role("aux")
    if not export.with_role("eeg") and (ch_names is None or not electrodes):
        held = short_list(column.name or "a nameless one" for column in export.columns)
        raise ValueError(
            f"{source} has no column of EEG, only {held}. Export the raw EEG, with a "
            "column a channel."
        )
    missing = {"rate": "--sfreq (sfreq in Python)"} if lacks_rate else {}
    if ch_names is not None:
        names = check_ch_names(ch_names, len(electrodes))
        if len(set(names)) < len(names):
            raise ValueError("--ch-names (ch_names in Python) holds a name twice.")
        for column in electrodes[len(names) :]:
            column.role = "aux"
        for column, name in zip(electrodes, names, strict=False):
            column.name, column.role = name, "eeg"
    elif export.needs_names or _differ_in_scale(electrodes):
        missing["EEG columns"] = "--ch-names (ch_names in Python)"
    if unit is not None:
        parse_unit_option(unit)
    for column in electrodes:
        column.unit = unit or (
            column.unit if volts_per_unit(column.unit) else export.unit or ""
        )
    units = {column.unit.strip("()[]") for column in export.with_role("eeg")}
    if "" in units:
        missing["unit"] = "--unit (unit in Python), as in uV"
    if missing:
        raise ValueError(
            f"{source} does not state its {' or '.join(missing)}. "
            f"Pass {' and '.join(missing.values())}."
        )
    _make_names_unique(export)
    note(
        "read_as_recording",
        layout=export.layout,
        stream=export.stream,
        channels=[column.name for column in export.with_role("eeg")],
        units=sorted(units),
        unit_given=bool(unit),
    )
    if rest := export.with_role("aux", "misc", "valid", "other"):
        note("columns_not_eeg", columns=list(dict.fromkeys(c.name for c in rest)))


def make_raw(
    export: Export,
    sfreq: float,
    grid: SampleGrid,
    events: list[Event],
    max_memory: float,
) -> mne.io.RawArray:
    """Make a Raw: place the rows, interpolate lost samples, and annotate."""
    found, levels = _marker_events(export.with_role("marker"))
    events = events + [(grid.samples[row], name) for row, name in found + export.events]
    signals = _drop_mostly_empty(export.with_role("eeg", "aux", "misc"))
    n_times = int(grid.samples[-1]) + 1
    check_memory(2 * n_times * len(signals + levels), max_memory)
    whole = n_times == len(grid.samples) and bool(np.diff(grid.samples).all())
    valid = np.ones(len(grid.samples), bool) if export.lost is None else ~export.lost
    for column in export.with_role("valid"):
        if (column.values == 1).any():
            valid &= column.values != 0
    present = valid.copy()
    data = np.empty((len(signals + levels), n_times))
    for out, column in zip(data, signals, strict=False):
        known = np.isfinite(column.values)
        if column.role != "misc":
            known &= valid
        if column.role == "eeg":
            present &= known
        scale = volts_per_unit(column.unit) or 1.0
        if whole and known.all():
            np.multiply(column.values, scale, out=out)
        elif known.any():
            at, values = grid.samples[known], column.values[known] * scale
            out[:] = np.interp(np.arange(n_times), at, values)
        else:
            out[:] = 0.0
    if present.sum() < 2:
        raise ValueError("Fewer than two rows hold EEG. Export the recording again.")
    for out, column in zip(data[len(signals) :], levels, strict=True):
        rows = np.searchsorted(grid.samples, np.arange(n_times), "right") - 1
        out[:] = column.values[rows]
    kinds = {"eeg": "eeg", "marker": "stim"}
    types = [kinds.get(column.role, "misc") for column in signals + levels]
    names = [column.name for column in signals + levels]
    info = mne.create_info(names, sfreq, types)
    raw = mne.io.RawArray(data, info, verbose="error")
    marks = [(sample, 0, name) for sample, name in events]
    marks += _gap_annotations(grid, present, sfreq)
    if marks:
        onsets, lengths, texts = zip(*marks, strict=True)
        times = np.array([onsets, lengths]) / sfreq
        raw.annotations.append(*times, list(texts))
    return raw


def _clock_times(cells: pd.Series) -> np.ndarray:
    first = cells.dropna()[:20].astype(str).str.strip()
    if not len(first) or sum(bool(CLOCK.fullmatch(c)) for c in first) <= len(first) / 2:
        return np.empty(0)
    return clock_seconds(cells)


def _is_nearly_constant(values: np.ndarray) -> bool:
    """Tell whether a column is not zero and hardly changes, like a gain setting."""
    return bool(values.any() and np.count_nonzero(np.diff(values)) < len(values) / 100)


def _has_values(values: np.ndarray) -> bool:
    return bool(np.isfinite(values).any())


def _differ_in_scale(columns: list[Column]) -> bool:
    """Tell whether unnamed columns differ too much in scale to be all EEG."""
    sizes = []
    for column in columns:
        first = column.values[:4000][np.isfinite(column.values[:4000])]
        if not column.name and len(first) > 1:
            sizes.append(abs(np.diff(first)).mean())
    return bool(sizes) and max(sizes) > 100 * min(sizes)


def _make_names_unique(export: Export) -> None:
    """Give each column that is kept a unique name; EEG columns have priority."""
    taken: set[str] = set()
    for k, column in sorted(
        enumerate(export.columns), key=lambda c: c[1].role != "eeg"
    ):
        column.name = column.name or f"Column {k + 1}"
        if column.role in ("eeg", "aux", "misc", "marker"):
            while column.name in taken:
                column.name += f"-{k + 1}"
            taken.add(column.name)


def _drop_mostly_empty(signals: list[Column]) -> list[Column]:
    """Leave out mostly empty EEG columns, whose gaps would spoil every trial."""
    eeg = [column for column in signals if column.role == "eeg"]
    counts = [np.count_nonzero(np.isfinite(column.values)) for column in eeg]
    empty = [c.name for c, n in zip(eeg, counts, strict=True) if n < max(counts) / 2]
    if empty:
        warn("columns_mostly_empty", columns=empty)
    return [column for column in signals if column.name not in empty]


def _marker_events(columns: list[Column]) -> tuple[list[tuple[int, str]], list[Column]]:
    """Return the markers' rows and names, and any column that holds trigger levels."""
    events: list[tuple[int, str]] = []
    levels: list[Column] = []
    first: set[int] | None = None
    redundant = []
    # Of "Marker0, Marker1, ...", the lowest holds the code.
    if all(re.fullmatch(r"Marker\d", column.name) for column in columns):
        columns = sorted(columns, key=lambda column: column.name)
    for column in columns:
        if column.values.dtype.kind in "fiub":
            codes = np.where(np.isnan(column.values), 0, column.values)
            if np.median(codes[:4000]) == -1:  # which then stands for no event
                codes[codes == -1] = 0
            rows = np.flatnonzero(codes != 0)
        else:
            codes, rows = _text_markers(column.values)
        if not len(rows):
            continue
        onsets = rows[(codes[rows] != codes[rows - 1]) | (rows == 0)]
        held = _holds_levels(codes, len(rows), len(onsets))
        if first is None:
            first = set(onsets.tolist())
            if held:
                levels.append(Column(column.name, "marker", codes))
            else:
                note("events_from_column", column=column.name)
                events += [(row, event_name(codes[row])) for row in onsets]
            continue
        if first.issuperset(onsets.tolist()):
            redundant.append(column.name)
            continue
        if held:  # it may be a light sensor's
            levels.append(Column(column.name, "misc", codes))
        if 4 * len(onsets) < len(codes):
            note("events_from_further_column", column=column.name)
            events += [(n, f"{column.name}:{event_name(codes[n])}") for n in onsets]
    if redundant:
        note("marker_columns_redundant", columns=redundant)
    return events, levels


def _text_markers(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a text column's event names ("" for none), and the rows with one."""
    which, distinct = pd.factorize(values)
    names = [event_name(value) for value in distinct]
    names = ["" if name in MISSING or name == "0" else name for name in names]
    codes = np.array([*names, ""], object)[which]
    return codes, np.flatnonzero(codes != "")


def _holds_levels(codes: np.ndarray, n_marked: int, n_onsets: int) -> bool:
    """Tell whether a marker column is a trigger signal rather than single markers."""
    if codes.dtype == object:
        return False
    if n_onsets > len(codes) / 4:
        return True
    if n_marked <= 1.5 * n_onsets:
        return False
    return bool((codes >= 0).all() and abs(codes - np.round(codes)).max() < 0.01)


def _gap_annotations(
    grid: SampleGrid, present: np.ndarray, sfreq: float
) -> list[tuple[int, int, str]]:
    """Return the start, length and name of an annotation for each gap and join."""
    lost = np.ones(grid.samples[-1] + 1, bool)
    lost[grid.samples[present]] = False
    edges = np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2)
    marks = [(start, stop - start, "BAD_ACQ_SKIP") for start, stop in edges.tolist()]
    if marks:
        loss = {
            "duration": lost.sum() / sfreq,
            "fraction": lost.mean(),
            "n_gaps": len(marks),
        }
        if lost.mean() > 0.05:
            warn("many_samples_lost", **loss)
        else:
            note("samples_lost", **loss)
    if len(grid.joins):
        note("clock_jumps", count=len(grid.joins))
    for sample in grid.samples[grid.joins].tolist():
        marks += [(sample, 0, "BAD boundary"), (sample, 0, "EDGE boundary")]
    return marks

"""Columns of a table or an XDF stream: the role, name and unit of each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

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
from ._channels import heading_words, role_from_name
from ._csv_table import Table

#: "aux" is a spare electrode, in the EEG's unit; "misc" is any other signal; "valid"
#: is 0 for a lost sample; "other" is left out.
Role = Literal["eeg", "aux", "misc", "time", "counter", "marker", "valid", "other"]
#: A position of the 10-10 system.
_ELECTRODE = re.compile(
    r"(eeg\W*)?(fp|af|f[ct]?|c|cp|tp?|po?|o|i|[am])(z|\d\d?)h?(\W.*)?", re.IGNORECASE
)
#: Generic headings of an EEG channel, such as "ch 3".
_NUMBERED = re.compile(r"(eeg|exg|ch|chan|channel|electrode|raw|e)( channel)?( \d+)?")
#: A column's role, for each role of a name that settles it. The others, such as EOG,
#: are read like EEG, and get their type from ``assign_roles``.
_COLUMN_ROLES: dict[str | None, Role] = {
    "valid": "valid",
    "status": "other",
    "time": "time",
    "counter": "counter",
    "trigger": "marker",
    "label": "marker",
    "aux": "aux",
    "light": "misc",
    "sensor": "misc",
}
#: An event's onset in samples, which may have a fraction, and its name.
Event = tuple[float, str]


@dataclass
class Column:
    """One column, or one channel of a stream."""

    name: str  # "" if the file gives none
    role: Role
    values: np.ndarray  # floats; a marker column may hold text
    unit: str = ""
    guessed: bool = False  # no name or layout gave the role, so the user's names may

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
    device_rates: tuple[float, ...] = ()  # those of the devices with this layout
    joins: list[int] = field(default_factory=list)  # first rows after stated pauses

    def with_role(self, *roles: Role) -> list[Column]:
        """Return the columns of these roles, in the file's order."""
        return [column for column in self.columns if column.role in roles]

    def keep_as_signals(self, names: Sequence[str]) -> None:
        """Turn the marker columns of these names into channels."""
        for column in self.with_role("marker"):
            if column.name in names and column.values.dtype.kind in "fiub":
                column.role, column.values = "misc", np.nan_to_num(column.values * 1.0)

    def keep_rows(self, is_sample: np.ndarray) -> None:
        """Drop the rows that are not samples, but keep their events and sensors."""
        rows = np.arange(len(is_sample))
        # An event in a row of its own belongs to the next sample.
        following = np.minimum(np.cumsum(is_sample) - is_sample, is_sample.sum() - 1)
        clocks = (column.values for column in self.with_role("time"))
        times = next((one for one in clocks if (np.diff(one) >= 0).all()), rows)
        for column in self.columns:
            if column.role == "other":
                continue
            known = pd.notna(column.values)
            if column.role == "marker":
                names, marked = text_markers(column.values)
                self.events += [
                    (following[row], names[row]) for row in marked[~is_sample[marked]]
                ]
            elif column.role in ("misc", "aux") and known[~is_sample].any():
                column.values = np.interp(times, times[known], column.values[known])
            column.values = column.values[is_sample]
        if self.lost is not None:
            self.lost = self.lost[is_sample]


def is_electrode(name: str) -> bool:
    """Tell whether a name is a position of the 10-10 system."""
    return bool(_ELECTRODE.fullmatch(name))


def role_from_heading(name: str, unit: str = "") -> Role | None:
    """Return the role that a heading gives, if it gives one."""
    if role := _COLUMN_ROLES.get(role_from_name(name)):
        return role
    words = heading_words(name)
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
        # Times that are rounded to about a step rise unevenly, but along a line.
        if (not whole or first[0] < 0) and steps.min() >= 0 and steps.sum() > 0:
            line = np.linspace(first[0], first[-1], len(first))
            rounding = steps[steps > 0].min()
            if abs(first - line).max() <= 1.01 * rounding < steps.sum() / 8:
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
        if guessed := role is None:
            role = role_from_values(values) if name or _has_values(values) else "other"
            if name and role == "eeg" and _is_nearly_constant(values):
                role = "other"
            elif name and role == "eeg" and any(map(volts_per_unit, table.units)):
                role = "misc"  # other columns state a voltage unit, and this does not
        assert role is not None
        columns.append(Column(name, role, values, unit, guessed))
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
    if ch_names is not None:
        _apply_names(export, ch_names)
    electrodes = export.with_role("eeg", "aux")
    if not export.with_role("eeg"):
        held = short_list(column.name or "a nameless one" for column in export.columns)
        raise ValueError(
            f"{source} has no column of EEG, only {held}. Export the raw EEG, with a "
            "column a channel."
        )
    missing = {"rate": "--sfreq (sfreq in Python)"} if lacks_rate else {}
    if ch_names is None and (export.needs_names or _differ_in_scale(electrodes)):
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


def _apply_names(export: Export, ch_names: Sequence[str]) -> None:
    """Make the columns that the names stand for EEG, and no others.

    The names go, in the file's order, to the EEG columns. If there are more names,
    spare inputs count too, and then the columns whose role was only guessed.
    """
    count = 1 if isinstance(ch_names, str) else len(ch_names)
    eeg = export.with_role("eeg")
    signals = [column for column in eeg if not _is_idle_line(column)]
    possible = [
        column
        for column in export.columns
        if column.role in ("eeg", "aux")
        or (column.guessed and column.role in ("misc", "other") and column.values.size)
    ]
    if not possible:
        return
    names = check_ch_names(ch_names, len(possible))
    if len(set(names)) < len(names):
        raise ValueError("--ch-names (ch_names in Python) holds a name twice.")
    if len(signals) == count < len(eeg):
        named = signals
        note("constant_columns_skipped", count=len(eeg) - count)
    else:
        choices = (eeg, export.with_role("eeg", "aux"), possible)
        named = next(columns for columns in choices if len(columns) >= count)
    for column in eeg:
        column.role = "aux"
    for column, name in zip(named, names, strict=False):
        column.name, column.role = name, "eeg"
    if constant := [c.name for c in named[:count] if is_constant(c.values)]:
        warn("named_channels_constant", channels=constant)


def is_constant(values: np.ndarray) -> bool:
    """Tell whether a signal never changes, apart from lost samples and zeros."""
    levels = values[np.isfinite(values) & (values != 0)]
    return not len(levels) or bool(levels.min() == levels.max())


def _is_idle_line(column: Column) -> bool:
    """Tell whether a column without a heading looks like a digital input."""
    return not column.name and bool(np.isin(column.values, (0, 1)).all())


def text_markers(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a text column's event names ("" for none), and the rows with one."""
    which, distinct = pd.factorize(values)
    names = [event_name(value) for value in distinct]
    names = ["" if name in MISSING or name == "0" else name for name in names]
    codes = np.array([*names, ""], object)[which]
    return codes, np.flatnonzero(codes != "")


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

"""Long tables of averages: a row a sample, and labels that say of which trace."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._remarks import note
from ._cells import event_name, is_value, split_unit, volts_per_unit
from ._channels import heading_words
from ._columns import Column, is_electrode, role_from_heading, role_from_values
from ._csv_averages import (
    EYE_WORDS,
    TableAverage,
    is_no_trace,
    stated_sweeps,
    stated_unit,
)
from ._csv_table import Table
from ._sample_times import is_sample_heading

#: What a column of labels may say, and the headings for it.
_KINDS = {
    "channel": r"(ch|chan|channel|electrode|elec|sensor|site|lead)s?( name| label)?",
    "type": r"(ch|chan|channel) type",
    "unit": r"units?",
    "sweeps": r"nave|(n|num|number|number of) (ave|trials|sweeps|epochs)|sweeps|trials",
    "eye": r"(\w+ )?eyes?",
    "run": r"(run|rep|repeat|repetition|replicate|trial)( no| nr| number)?",
    "epoch": r"(epoch|sweep|segment)( id| no| nr| number)?",
    "name": r"|condition|cond|comment|variable|name|key|label|trace|series|bin",
}
_VALUE = r"(mean )?(value|amplitude|amp|voltage|potential|signal|data|erp|vep)s?|mean|y"
#: With more runs than this of one condition, they are single trials.
_MAX_RUNS = 10
#: A number that labels a trace fills at least this many rows.
_MIN_ROWS = 10


@dataclass(frozen=True)
class LongLayout:
    """The columns of a long table, by position."""

    time: int
    labels: dict[int, pd.Series]  # as text
    values: list[int]


def find_long_layout(table: Table) -> LongLayout | None:
    """Return the columns' parts if labels tell the table's traces apart."""
    numeric = [k for k in range(len(table.names)) if table.holds_numbers(k)]
    roles = {k: role_from_heading(table.names[k], table.units[k]) for k in numeric}
    axes = [k for k in numeric if roles[k] == "time"] or [
        k for k in numeric if is_sample_heading(table.names[k])
    ]
    if not axes:
        return None
    # Of several, such as a time of day and a latency, take the one that varies most.
    time = max(axes, key=lambda k: table.frame[k].nunique())
    times = pd.Series(table.numbers(time), table.frame.index)
    restarts = ~(times.diff() >= 0)
    repeats = restarts.iloc[1:].any() or times.duplicated().mean() > 0.3
    labels, values = {}, []
    for k in range(len(table.names)):
        cells = table.frame[k]
        if k in axes or cells.isna().all():
            continue
        if cells[~restarts].isna().all():  # written once above each trace's rows
            cells = cells.ffill()
        if k not in numeric or _labels_traces(table, k, cells):
            labels[k] = as_labels(cells)
        elif not _is_left_out(table, k):
            values.append(k)
    if not labels or not values:
        return None
    if repeats:
        keys = pd.DataFrame({**labels, time: times})
        found = keys.duplicated().mean() < 0.3 and (
            len(keys) >= 3 * len(keys[list(labels)].drop_duplicates())
        )
    else:  # a single trace
        found = all(one.nunique() == 1 for one in labels.values()) and any(
            label_kind(table.names[k]) in ("channel", "eye") for k in labels
        )
    return LongLayout(time, labels, values) if found else None


def as_labels(cells: pd.Series) -> pd.Series:
    """Return a column as text, with whole numbers written as such."""
    which, distinct = pd.factorize(cells)
    texts = np.array([*map(event_name, distinct), ""], object)
    return pd.Series(texts[which], cells.index, object)


def label_kind(heading: str) -> str:
    """Return what a column of labels says: a key of ``_KINDS``, or else "other"."""
    words = heading_words(heading)
    return next((k for k, own in _KINDS.items() if re.fullmatch(own, words)), "other")


def read_long_table(table: Table, layout: LongLayout) -> list[TableAverage]:
    """Return an average for each combination of labels, with all its channels."""
    labels = pd.DataFrame(layout.labels).reset_index(drop=True)
    kinds = _kinds(table, labels)
    times = table.numbers(layout.time)
    values = {k: table.numbers(k) for k in layout.values}
    naming = _naming_columns(labels, kinds)
    traces: dict[tuple[str, ...], dict[str, tuple[pd.Series, str]]] = {}
    sweeps, left_out = {}, []
    for key, rows in labels.groupby(list(labels), sort=False).indices.items():
        own = dict(zip(labels, key if isinstance(key, tuple) else [key], strict=True))
        label_unit = ""
        for k, (text, unit) in ((k, split_unit(text)) for k, text in own.items()):
            if volts_per_unit(unit):
                own[k], label_unit = text, unit
        said = {kinds[k]: text for k, text in own.items()}
        if not (channel := said.get("channel", "")) and "channel" in said:
            raise ValueError(
                f"A row of {table.path} names no channel. Name it, or remove the row."
            )
        channel = f"Chan {channel}" if channel.isdecimal() else channel
        if said.get("type", "eeg").lower() != "eeg" or is_no_trace(channel):
            left_out.append(channel or said["type"])
            continue
        for k, samples in values.items():
            heading = table.names[k]
            is_channel = not channel and is_electrode(heading)
            parts = [
                (kinds[n], _part(table.names[n], kinds[n], own[n])) for n in naming
            ]
            if not is_channel and len(values) > 1:
                parts.append(("name", heading))
            name = _ordered(parts)
            trace = pd.Series(samples[rows], times[rows]).dropna()
            if trace.empty:
                continue
            electrode = heading if is_channel else channel or "EEG"
            if electrode in traces.setdefault(name, {}):  # its sweep counts differ
                trace = pd.concat([traces[name][electrode][0], trace])
            unit = table.units[k] or said.get("unit") or label_unit
            unit = unit or (heading if volts_per_unit(heading) else stated_unit(table))
            traces[name][electrode] = trace, unit
            if said.get("sweeps", "").isdecimal():
                sweeps[name] = max(int(said["sweeps"]), 1)
    if not traces:
        raise ValueError(f"{table.path} has no trace of EEG. Check its labels.")
    used = {layout.time, *layout.labels, *layout.values}
    left_out += [name for k, name in enumerate(table.names) if name and k not in used]
    if left_out:
        note("columns_not_traces", columns=list(dict.fromkeys(left_out)))
    return [
        _average(table, layout.time, name, found, sweeps.get(name))
        for name, found in traces.items()
    ]


def _average(
    table: Table,
    time: int,
    parts: Sequence[str],
    traces: dict[str, tuple[pd.Series, str]],
    nave: int | None,
) -> TableAverage:
    """Put the traces of one average on their common times."""
    name = "/".join(parts)
    for channel, (trace, _) in traces.items():
        if trace.index.has_duplicates or trace.index.hasnans:
            raise ValueError(
                f"{name!r} at {channel} in {table.path} has a time twice, or a row "
                "without one. Give each row a time, and labels such as 'eye' and 'run' "
                "that tell the traces apart."
            )
    block = pd.DataFrame(
        {key: trace for key, (trace, _) in traces.items()}
    ).sort_index()
    times = block.index.to_numpy(float)
    return TableAverage(
        name,
        Column(table.names[time], "time", times, table.units[time]),
        [
            Column(channel, "eeg", block[channel].to_numpy(float), unit)
            for channel, (_, unit) in traces.items()
        ],
        nave or stated_sweeps(table),
        has_channels=True,
    )


def _kinds(table: Table, labels: pd.DataFrame) -> dict[int, str]:
    """Return what each column of labels says, and refuse single trials."""
    kinds = {k: label_kind(table.names[k]) for k in labels}
    for k, kind in kinds.items():
        levels = labels[k].unique()
        if kind == "name" and "channel" not in kinds.values():
            names = [split_unit(level)[0] for level in levels]
            if all(is_electrode(name) or is_no_trace(name) for name in names):
                kinds[k] = "channel"
        if len(levels) > {"epoch": 1, "run": _MAX_RUNS}.get(kind, np.inf):
            raise ValueError(
                f"{table.path} holds single trials, by its column {table.names[k]!r}. "
                "Save them as MNE's epochs (-epo.fif), or export their averages. Head "
                "a column of replicates 'run'."
            )
    if len(channels := [k for k in kinds if kinds[k] == "channel"]) > 1:
        # Such as a number and a name. The others follow from it, or name averages.
        best = max(channels, key=lambda k: is_electrode(labels[k].iloc[0]))
        kinds |= {k: "other" for k in channels if k != best}
    return kinds


def _naming_columns(labels: pd.DataFrame, kinds: dict[int, str]) -> list[int]:
    """Return the eye, the condition, and other labels that tell averages apart."""
    distinct = labels.drop_duplicates()
    channel = [k for k in kinds if kinds[k] == "channel"]
    naming = []
    for k, kind in kinds.items():
        varies = len(distinct[[*channel, k]].drop_duplicates()) > (
            distinct[channel[0]].nunique() if channel else 1
        )
        constant = distinct[k].nunique() == 1
        always = kind == "eye" or (kind == "name" and constant)
        if always or (kind in ("name", "other", "run") and varies):
            naming.append(k)
    return naming


def _part(heading: str, kind: str, text: str) -> str:
    """Return a label as a part of an average's name."""
    if kind == "eye" and text.lower() in EYE_WORDS:
        return EYE_WORDS[text.lower()]
    if kind == "run" and (number := re.fullmatch(r"[A-Za-z _]*(\d+)", text)):
        return f"run {number[1]}"
    # "60" needs its heading, and so does the "left" of a field, which is no eye.
    bare = is_value(text) or (kind == "other" and text.lower() in EYE_WORDS)
    return f"{heading} {text}".strip() if bare else text


def _ordered(parts: Sequence[tuple[str, str]]) -> tuple[str, ...]:
    """Put the run last, where it marks a replicate."""
    first = [text for kind, text in parts if text and kind != "run"]
    runs = [text for kind, text in parts if text and kind == "run"]
    return (*(first or ["Average"]), *runs)


def _labels_traces(table: Table, column: int, cells: pd.Series) -> bool:
    """Tell whether a column of numbers holds labels, such as a check size."""
    name = table.names[column]
    if (
        volts_per_unit(table.units[column] or name)
        or is_electrode(name)
        or is_no_trace(name, markers=False)
        or re.fullmatch(_VALUE, heading_words(name))
    ):
        return False
    if label_kind(name) not in ("name", "other"):
        return True
    counts = cells.value_counts()  # the last may be cut short where a head is read
    return bool(cells.notna().all() and (counts < _MIN_ROWS).sum() <= (table.share < 1))


def _is_left_out(table: Table, column: int) -> bool:
    """Tell whether a column of numbers is a spread, another signal or a row number."""
    name, unit = table.names[column], table.units[column]
    if is_no_trace(name):
        return True
    if not name:
        return role_from_values(table.numbers(column)) == "counter"
    return role_from_heading(name, unit) == "counter"

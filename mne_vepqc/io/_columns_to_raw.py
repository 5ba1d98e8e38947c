"""From columns to a Raw: the samples on an even grid, the markers and the gaps."""

from __future__ import annotations

import re

import mne
import numpy as np

from .._remarks import note, warn
from ._cells import event_name, volts_per_unit
from ._columns import Column, Event, Export, text_markers
from ._memory import check_memory
from ._sample_times import SampleGrid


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


def _drop_mostly_empty(signals: list[Column]) -> list[Column]:
    """Leave out mostly empty EEG columns, whose gaps would spoil every trial."""
    eeg = [column for column in signals if column.role == "eeg"]
    counts = [np.count_nonzero(np.isfinite(column.values)) for column in eeg]
    empty = [c.name for c, n in zip(eeg, counts, strict=True) if n < max(counts) / 2]
    unused = [c.name for c, n in zip(eeg, counts, strict=True) if not n]
    if len(empty) > len(unused):
        warn("columns_mostly_empty", columns=empty)
    elif empty:
        note("columns_empty", columns=empty)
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
            codes, rows = text_markers(column.values)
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
                events += _split_joined([(n, event_name(codes[n])) for n in onsets])
            continue
        if first.issuperset(onsets.tolist()):
            redundant.append(column.name)
            continue
        if held:  # it may be a light sensor's
            levels.append(Column(column.name, "misc", codes))
        if 4 * len(onsets) < len(codes):
            note("events_from_further_column", column=column.name)
            own = _split_joined([(n, event_name(codes[n])) for n in onsets])
            events += [(row, f"{column.name}:{name}") for row, name in own]
    if redundant:
        note("marker_columns_redundant", columns=redundant)
    return events, levels


def _split_joined(events: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Split the events that share a cell, as in "33025:32779" or "[1, 2]".

    Words are split only at ";" or "|", and if one of them also occurs alone.
    """
    names = {name for _, name in events}
    parts = {}
    for name in names:
        if re.fullmatch(r"\d+( *[:;|] *\d+)+|\[\d+(,? +\d+|,\d+)+\]", name):
            parts[name] = re.findall(r"\d+", name)
        elif len(words := re.split(r" *[;|] *", name)) > 1 and names & set(words):
            parts[name] = list(filter(None, words))
    if parts:
        note("joined_events_split", count=sum(name in parts for _, name in events))
    return [(row, one) for row, name in events for one in parts.get(name, [name])]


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

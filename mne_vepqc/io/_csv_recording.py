"""Continuous recordings in CSV and other delimited text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import mne

from ._cells import volts_per_unit
from ._columns import Export, Role, apply_names_and_unit, make_raw, table_columns
from ._csv_table import Table, read_table
from ._headsets import read_csve, recognise_headset
from ._memory import MAX_MEMORY
from ._sample_times import check_sfreq, choose_rate, find_time_stamps, note_rate

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def companion_files(path: Path) -> list[Path]:
    """Return the other files that reading this one would open."""
    beside = path.with_suffix(".csve")
    return [beside] if beside.is_file() else []


def read_text(
    path: Path,
    *,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    unit: str | None = None,
    signals: Sequence[str] = (),
    max_memory: float = MAX_MEMORY,
) -> tuple[mne.io.RawArray, list[Path]]:
    """Return the recording in volts, and the other files that were read.

    A marker column that is named in ``signals`` becomes a channel instead of events.
    """
    check_sfreq(sfreq)
    table = read_table(path, max_memory=max_memory)
    n_rows = len(table.frame)
    if n_rows < 2 or len(table.names) > max(n_rows, 300):
        raise ValueError(
            f"{path} has {n_rows} row(s) of {len(table.names)} columns. Export it with "
            "a row a sample and a column a channel."
        )
    export = recognise_headset(table) or plain_export(table)
    del table
    export.keep_as_signals(signals)
    stamps = find_time_stamps(export, sfreq or export.sfreq)
    lacks_rate = stamps is None and not (sfreq or export.sfreq)
    apply_names_and_unit(export, str(path), ch_names, unit, lacks_rate)
    rate, grid, measured = choose_rate(export, stamps, sfreq)
    note_rate(rate, sfreq, export, measured, len(grid.samples))
    beside = companion_files(path)
    events = [event for file in beside for event in read_csve(file, export, grid)]
    return make_raw(export, rate, grid, events, max_memory), beside


def plain_export(table: Table, roles: Sequence[Role | None] | None = None) -> Export:
    """Describe a table of no known headset, by its headings and the lines above."""
    stated = re.findall(
        r"(?i)\b(?:unit|amplitude|value|voltage|data)s?\W{1,9}(?:in )?(?=(\w+))",
        table.preamble,
    )
    unit = next(filter(volts_per_unit, stated), None)
    return Export("plain", table_columns(table, roles), table.stated_rate(), unit)

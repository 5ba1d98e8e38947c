"""Continuous recordings in CSV and other delimited text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from .._remarks import note
from ._cells import volts_per_unit
from ._columns import Column, Export, Role, apply_names_and_unit, table_columns
from ._columns_to_raw import make_raw
from ._csv_table import Table, is_text, read_table
from ._headsets import read_csve, recognise_headset
from ._labchart import is_labchart, read_labchart
from ._memory import MAX_MEMORY
from ._mne_readers import is_bci2000
from ._sample_times import check_sfreq, choose_rate, find_time_stamps, note_rate

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
#: Endings of MNE's formats whose files are text, or start with much of it.
_MNE_SUFFIXES = (
    *(".vhdr", ".ahdr", ".vmrk", ".lay", ".hdr", ".dap", ".dpa", ".rs3", ".cef"),
    *(".edf", ".bdf", ".gdf", ".fif", ".set", ".xdf", ".nedf"),
)


def is_text_table(path: Path) -> bool:
    """Tell whether a file is to be read as a table, whatever its ending."""
    if path.suffix.lower() in TEXT_SUFFIXES:
        return True
    # BrainVision and Curry may keep their samples as text, beside a header.
    headers = [path.with_suffix(".vhdr"), path.with_suffix(".dap"), Path(f"{path}.dpa")]
    if path.suffix.lower() in _MNE_SUFFIXES or any(map(Path.is_file, headers)):
        return False
    return is_text(path) and not is_bci2000(path)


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
    export = (read_labchart if is_labchart(path) else _read_export)(path, max_memory)
    export.keep_as_signals(signals)
    stamps = find_time_stamps(export, sfreq or export.sfreq)
    lacks_rate = stamps is None and not (sfreq or export.sfreq)
    apply_names_and_unit(export, str(path), ch_names, unit, lacks_rate)
    rate, grid, measured = choose_rate(export, stamps, sfreq)
    note_rate(rate, sfreq, export, measured, len(grid.samples))
    beside = companion_files(path)
    events = [event for file in beside for event in read_csve(file, export, grid)]
    return make_raw(export, rate, grid, events, max_memory), beside


def _read_export(path: Path, max_memory: float) -> Export:
    """Describe a table by its layout, with a row for each sample."""
    table = read_table(path, max_memory=max_memory)
    n_rows = len(table.frame)
    if n_rows < 2 or len(table.names) > max(n_rows, 300):
        raise ValueError(
            f"{path} has {n_rows} row(s) of {len(table.names)} columns. Export it with "
            "a row a sample and a column a channel."
        )
    export = recognise_headset(table) or plain_export(table)
    eeg = export.with_role("eeg")
    if not eeg or len(eeg[0].values) < n_rows:  # the layout has chosen its rows
        return export
    if table.trailing is not None:
        export.columns.append(Column("Comment", "marker", table.trailing.to_numpy()))
    if (foreign := _rows_of_other_sensors(table, eeg)).any():
        export.keep_rows(~foreign)
        note("rows_of_other_sensors", count=foreign.sum())
    return export


def _rows_of_other_sensors(table: Table, eeg: list[Column]) -> np.ndarray:
    """Find the rows without EEG that fill a column which the EEG's rows leave empty.

    Any other row without EEG is a lost sample.
    """
    known = [np.isfinite(column.values) for column in eeg]
    most = max(map(np.count_nonzero, known))
    has_eeg = np.any([one for one in known if 2 * one.sum() > most] or known, axis=0)
    if has_eeg.all() or not has_eeg.any():
        return np.zeros(len(has_eeg), bool)
    filled = table.frame.notna().to_numpy()
    if table.trailing is not None:
        filled = np.column_stack([filled, table.trailing.notna()])
    apart = filled[has_eeg].sum(axis=0) < filled[~has_eeg].sum(axis=0) / 10
    return np.asarray(~has_eeg & filled[:, apart].any(axis=1))


def plain_export(table: Table, roles: Sequence[Role | None] | None = None) -> Export:
    """Describe a table of no known headset, by its headings and the lines above."""
    stated = re.findall(
        r"(?i)\b(?:unit|amplitude|value|voltage|data)s?\W{1,9}(?:in )?(?=(\w+))",
        table.preamble,
    )
    unit = next(filter(volts_per_unit, stated), None)
    return Export("plain", table_columns(table, roles), table.stated_rate(), unit)

"""Reading a file of averages: recognising it, and choosing the reader.

To add a format of averages, write its module, call it in ``read_averages`` (or in
``_read_sheet`` if it is a table), and recognise it in ``holds_averages``.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from .._remarks import note, warn
from .._units import MS
from ._analyzer import is_analyzer_average, read_analyzer_averages
from ._cells import parse_unit_option, short_list, volts_per_unit
from ._columns import Column, check_ch_names, role_from_heading, role_from_values
from ._csv_across import find_times_across, read_across
from ._csv_averages import (
    TableAverage,
    is_marker_heading,
    is_perg_table,
    is_sample_axis,
    make_evoked,
    read_perg_table,
    read_plain_table,
    under_heading,
)
from ._csv_long import find_long_layout, read_long_table
from ._csv_recording import is_text_table, plain_export
from ._egi import is_egi_average, read_egi_averages
from ._espion import is_espion, read_espion
from ._fif import fif_kind
from ._headsets import recognise_headset
from ._labchart import is_labchart
from ._machine import attach_records
from ._memory import MAX_MEMORY, check_memory
from ._sample_times import check_sfreq, estimate_period, time_scale
from ._workbook import Sheet, is_workbook, read_sheets

#: A table of more seconds is a recording, unless its times start before zero.
_MAX_AVERAGE_DURATION = 3.0
#: A workbook's sheet with fewer rows of numbers holds notes, and no waveform.
_MIN_SHEET_ROWS = 10


def read_averages(
    path: str | os.PathLike[str],
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    unit: str | None = None,
    *,
    max_memory: float = MAX_MEMORY,
) -> list[mne.Evoked]:
    r"""Read the averages in a table, a workbook, or a clinical or ERP system's file.

    Parameters
    ----------
    path : path-like
        MNE's ``-ave.fif``, BrainVision's ``.vhdr``, EGI's ``.mff``, or text or an
        Excel workbook. A table has a column a trace, a row a trace, or a row a sample
        with labels; or it is a Diagnosys Espion export, or a pattern-ERG table
        (``TIME_1, RE_1, LE_1, ...``).
    sfreq : float | None
        The rate in Hz, for a table whose times are missing or have no clear unit.
    ch_names : list of str | None
        The electrode of each trace in a table, or of each channel where the file has
        channels, in order. Any after them are left out.
    unit : str | None
        ``"V"``, ``"mV"``, ``"uV"`` or ``"nV"``, for a table that states none.
    max_memory : float
        The limit, in gigabytes.

    Returns
    -------
    evokeds : list of mne.Evoked
        In the file's order and in volts, with no baseline or projector applied. A
        plain table gives one for each trace, with its heading as ``comment``. The
        others give one for each condition, with all its channels. ``nave`` is 1 unless
        the file counts its sweeps.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mne_vepqc as vq
    >>> rows = "".join(f"{ms},{ms % 7},{ms % 5}\n" for ms in range(0, 300, 2))
    >>> _ = Path("vep.csv").write_text("time (ms),left (uV),right (uV)\n" + rows)
    >>> [(e.comment, e.info["sfreq"]) for e in vq.read_averages("vep.csv")]
    [('left', 500.0), ('right', 500.0)]
    """
    path = Path(path)
    check_sfreq(sfreq)
    if unit is not None:
        parse_unit_option(unit)
    if path.name.lower().endswith((".fif", ".fif.gz")):
        if (sfreq, unit) != (None, None) or ch_names is not None:
            note("averages_options_ignored", file=path.name)
        evokeds = _read_fif(path, max_memory)
    elif (egi := path.suffix.lower() == ".mff") or path.suffix.lower() == ".vhdr":
        if not (is_egi_average if egi else is_analyzer_average)(path):
            path.stat()  # it may be missing
            raise ValueError(f"{path} holds no averages. Open it with read_raw.")
        if (sfreq, unit) != (None, None):
            note("averages_options_ignored", file=path.name)
        read = read_egi_averages if egi else read_analyzer_averages
        evokeds = read(path, max_memory)
        if ch_names is not None:
            evokeds = [_name_channels(evoked, ch_names) for evoked in evokeds]
        _note_contents("egi" if egi else "analyzer", [], evokeds)
    else:
        evokeds = _read_tables(path, sfreq, ch_names, unit, max_memory)
    _check_amplitudes(evokeds)
    return evokeds


def holds_averages(path: str | os.PathLike[str], *, strict: bool = False) -> bool:
    """Tell a file of averages from a continuous recording, by its first lines.

    A table that starts at time zero and lasts a few seconds may be either. It counts
    as averages unless ``strict`` is set.
    """
    path = Path(path)
    name = path.name.lower()
    if re.search(r"[-_.]ave\.fif(\.gz)?$", name):
        return True
    if name.endswith((".fif", ".fif.gz")):
        with suppress(Exception):  # the reader of recordings will say what is wrong
            return fif_kind(path) == "evoked"
        return False
    try:
        if is_analyzer_average(path) or is_egi_average(path) or is_workbook(path):
            return True
        if not is_text_table(path) or is_labchart(path):
            return False
        return _sheet_holds_averages(Sheet(path), strict)
    except (ValueError, OSError):  # the reader of recordings will say what is wrong
        return False


def _sheet_holds_averages(sheet: Sheet, strict: bool) -> bool:
    if is_espion(sheet):
        return True
    if times := find_times_across(sheet):
        return _spans_a_sweep(times, 1.0, strict=False)  # no recording is read so
    table = sheet.table(head=True)
    if is_perg_table(table):
        return True
    if recognise_headset(table):
        return False
    if long := find_long_layout(table):
        values = table.numbers(long.time)
        # Where the times start again, the first rows have shown their whole span.
        share = 1.0 if (np.diff(values) < 0).any() else table.share
        name, unit = table.names[long.time], table.units[long.time]
        return _spans_a_sweep(
            Column(name, "time", np.unique(values), unit), share, strict
        )
    export = plain_export(table)
    axes = export.with_role("time") or [
        c for c in export.columns if is_sample_axis(c.name, c.values)
    ]
    if not axes or any(
        not c.name or is_marker_heading(c.name) for c in export.with_role("marker")
    ):
        return False
    return _spans_a_sweep(axes[0], table.share, strict)


def _spans_a_sweep(times: Column, share: float, strict: bool) -> bool:
    """Tell whether times, of which this share was read, are those of an average."""
    values = times.values[np.isfinite(times.values)]
    if len(values) < 3 or not estimate_period(values) > 0:
        return False
    scale = time_scale(times, None) or 1 / MS
    duration = estimate_period(values) * scale * len(values) / share
    return _is_sweep(values[0] * scale, duration, strict)


def _is_sweep(start: float, duration: float, strict: bool = False) -> bool:
    if -10 < start < 0:
        return bool(duration <= 30)
    return bool(not strict and 0 <= start < 1 and duration <= _MAX_AVERAGE_DURATION)


def as_one_montage(evokeds: list[mne.Evoked]) -> list[mne.Evoked]:
    """Join a table's traces into one average, if they are headed by electrodes."""
    first, *rest = evokeds
    if not rest or not all(
        one.ch_names == [one.comment] and np.array_equal(one.times, first.times)
        for one in evokeds
    ):
        return evokeds
    joined = first.copy().add_channels(rest)
    joined.comment = "Average"
    return [joined]


def _read_fif(path: Path, max_memory: float) -> list[mne.Evoked]:
    check_memory(path.stat().st_size / 4, max_memory)
    try:
        found = mne.read_evokeds(path, proj=False, verbose="error")
    except Exception as error:  # on a damaged file, MNE may raise anything
        raise ValueError(
            f"{path} holds no averages, or is damaged ({error}). Name a file that "
            "Evoked.save wrote."
        ) from error
    if not (evokeds := [evoked for evoked in found if evoked.kind == "average"]):
        raise ValueError(f"{path} holds standard errors only. Save the averages too.")
    return evokeds


def _name_channels(evoked: mne.Evoked, ch_names: Sequence[str]) -> mne.Evoked:
    """Keep the first EEG channels of an average, under these names."""
    eeg = mne.pick_types(evoked.info, eeg=True, exclude=())
    names = check_ch_names(ch_names, len(eeg))
    evoked.pick(eeg[: len(names)])
    return evoked.rename_channels(dict(zip(evoked.ch_names, names, strict=True)))


def _read_tables(
    path: Path,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    unit: str | None,
    max_memory: float,
) -> list[mne.Evoked]:
    """Read the averages in a text file, or in the sheets of a workbook."""
    workbook = is_workbook(path)
    sheets = _sheets_with_waveforms(path, max_memory) if workbook else [Sheet(path)]
    evokeds, records, units, layouts = [], [], set(), []
    for sheet in sheets:
        layout, averages = _read_sheet(sheet, sfreq, max_memory)
        if ch_names is not None:
            averages = _name_traces(averages, ch_names)
        if len(sheets) > 1:
            averages = under_heading(sheet.name, averages)
        for trace in (trace for average in averages for trace in average.traces):
            trace.unit = unit or trace.unit
            units.add(trace.unit.strip("()[]"))
        if not all(map(volts_per_unit, units)):
            raise ValueError(
                f"{sheet.path} does not state its unit. Pass --unit (unit in Python), "
                "as in uV."
            )
        evokeds += [make_evoked(sheet.path, average, sfreq) for average in averages]
        records += [average.machine for average in averages]
        layouts.append(layout)
    if workbook and not all(_is_sweep(e.tmin, e.tmax - e.tmin) for e in evokeds):
        raise ValueError(
            f"The times in {path} are those of a recording, and workbooks are read as "
            "averages. Save the sheet as CSV."
        )
    attach_records(evokeds, records)
    layout = layouts[0] if len(set(layouts)) == 1 else "averages"
    _note_contents(layout, sorted(units), evokeds)
    return evokeds


def _sheets_with_waveforms(path: Path, max_memory: float) -> list[Sheet]:
    """Return the visible sheets with a time axis, or else the only one there is."""
    sheets = read_sheets(path, max_memory)
    visible = [sheet for sheet in sheets if not sheet.hidden]
    kept = visible if len(visible) == 1 else list(filter(_has_time_axis, visible))
    if not kept:
        names = short_list(repr(sheet.name) for sheet in visible) or "all are empty"
        raise ValueError(
            f"No sheet of {path} has a column or a row of times ({names}). "
            "Head one 'time (ms)'. If formulas give it, save the workbook in Excel."
        )
    if left_out := [sheet.name for sheet in sheets if sheet not in kept]:
        note("sheets_left_out", sheets=left_out)
    return kept


def _has_time_axis(sheet: Sheet) -> bool:
    """Tell waveforms, even faulty ones, from notes and tables of measures."""
    try:
        if is_espion(sheet) or find_times_across(sheet):
            return True
        table = sheet.table(head=True)
    except ValueError:
        return False
    for k in filter(table.holds_numbers, range(len(table.names))):
        values = pd.to_numeric(table.frame[k], errors="coerce").dropna().to_numpy(float)
        name, unit = table.names[k], table.units[k]
        if (
            len(np.unique(values)) < _MIN_SHEET_ROWS
            or (np.diff(values) < 0).mean() > 0.1
        ):
            continue
        if role_from_heading(name, unit) == "time" or is_sample_axis(name, values):
            return True
        if role_from_values(values) in ("time", "counter") and values[0] < 0:
            return True
    return is_perg_table(table)


def _read_sheet(
    sheet: Sheet, sfreq: float | None, max_memory: float
) -> tuple[str, list[TableAverage]]:
    """Return the name of a table's layout, and its averages."""
    if is_espion(sheet):
        return "espion", read_espion(sheet, max_memory)
    if find_times_across(sheet):
        return "across", read_across(sheet, sfreq, max_memory)
    table = sheet.table(max_memory=max_memory)
    if len(table.frame) < 3:
        raise ValueError(
            f"{sheet.path} has fewer than three rows. Export it with a row a sample "
            "and a column a trace."
        )
    if is_perg_table(table):
        return "pattern_erg", read_perg_table(table)
    if long := find_long_layout(table):
        return "long", read_long_table(table, long)
    return "averages", read_plain_table(table, sfreq)


def _name_traces(
    averages: list[TableAverage], ch_names: Sequence[str]
) -> list[TableAverage]:
    """Name the channels, in place; or the traces, in a table without channels."""
    if not any(one.has_channels for one in averages):
        electrodes = check_ch_names(ch_names, len(averages))
        for average, electrode in zip(averages, electrodes, strict=False):
            average.traces[0].name = electrode
        return averages[: len(electrodes)]
    own = list(dict.fromkeys(trace.name for one in averages for trace in one.traces))
    if averages[0].numbers:  # a machine's channels, some of which may be empty
        last = max(number for one in averages for number in one.numbers)
        own = [f"Chan {k + 1}" for k in range(last)]
    names = dict(zip(own, check_ch_names(ch_names, len(own)), strict=False))
    for average in averages:
        kept = [trace.name in names for trace in average.traces]
        average.traces = list(compress(average.traces, kept))
        average.numbers = list(compress(average.numbers, kept))
        for trace in average.traces:
            trace.name = names[trace.name]
    if not (averages := [average for average in averages if average.traces]):
        raise ValueError("--ch-names (ch_names in Python) names only empty channels.")
    return averages


def _note_contents(layout: str, units: list[str], evokeds: list[mne.Evoked]) -> None:
    """Say what was read: one note for the averages of each rate and time span."""
    alike: dict[tuple[float, float, float], list[mne.Evoked]] = {}
    for one in evokeds:
        alike.setdefault((one.info["sfreq"], one.tmin, one.tmax), []).append(one)
    for (sfreq, tmin, tmax), group in alike.items():
        note(
            "read_as_averages",
            layout=layout,
            units=units,
            averages=[one.comment for one in group],
            channels=list(dict.fromkeys(n for one in group for n in one.ch_names)),
            sfreq=sfreq,
            tmin=tmin,
            tmax=tmax,
        )


def _check_amplitudes(evokeds: list[mne.Evoked]) -> None:
    """Warn if the median peak-to-peak amplitude is not within 0.05 µV to 1 mV."""
    sizes = [
        size
        for evoked in evokeds
        for size in np.ptp(evoked.data[mne.pick_types(evoked.info, eeg=True)], axis=1)
        if size > 0
    ]
    if sizes and not 5e-8 < (size := float(np.median(sizes))) < 1e-3:
        warn("implausible_average_size", size=size)

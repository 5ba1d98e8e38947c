"""Reading a file of averages: recognising it, and choosing the reader.

To add a format of averages, write its module, call it in ``read_averages`` (or in
``_read_text`` if it is a table), and recognise it in ``holds_averages``.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np

from .._remarks import note, warn
from .._units import MS
from ._cells import parse_unit_option, volts_per_unit
from ._columns import check_ch_names
from ._csv_averages import (
    is_marker_heading,
    is_perg_table,
    is_sample_axis,
    make_evoked,
    read_perg_table,
    read_plain_table,
)
from ._csv_recording import TEXT_SUFFIXES, plain_export
from ._csv_table import read_table
from ._espion import is_espion, read_espion
from ._headsets import recognise_headset
from ._memory import MAX_MEMORY, check_memory
from ._sample_times import check_sfreq, estimate_period, time_scale

#: A table of more seconds is a recording, unless its times start before zero.
_MAX_AVERAGE_DURATION = 3.0


def read_averages(
    path: str | os.PathLike[str],
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    unit: str | None = None,
    *,
    max_memory: float = MAX_MEMORY,
) -> list[mne.Evoked]:
    r"""Read the averages in a FIF file, an Espion export or a table.

    Parameters
    ----------
    path : path-like
        MNE's ``-ave.fif``, a Diagnosys Espion export, a pattern-ERG table
        (``TIME_1, RE_1, LE_1, ...``), or any table with a column of times and a
        column a trace.
    sfreq : float | None
        The rate in Hz, for a table whose times are missing or have no clear unit.
    ch_names : list of str | None
        The electrode of each trace in a table, or of each of an Espion's channels, in
        order. Any after them are left out.
    unit : str | None
        ``"V"``, ``"mV"``, ``"uV"`` or ``"nV"``, for a table that states none.
    max_memory : float
        The limit, in gigabytes.

    Returns
    -------
    evokeds : list of mne.Evoked
        In the file's order and in volts, with no baseline or projector applied. A
        table gives one for each trace, with its heading as ``comment``. An Espion
        export gives one for each result of each step, with all its channels. ``nave``
        is 1 unless the file counts its sweeps.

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
    else:
        evokeds = _read_text(path, sfreq, ch_names, unit, max_memory)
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
    if not name.endswith(TEXT_SUFFIXES):
        with suppress(Exception):  # the reader of recordings will say what is wrong
            return name.endswith((".fif", ".fif.gz")) and mne.what(path) == "evoked"
        return False
    try:
        if is_espion(path):
            return True
        table = read_table(path, head=True)
        if is_perg_table(table):
            return True
        if recognise_headset(table):
            return False
        export = plain_export(table)
    except (ValueError, OSError):  # the reader of recordings will say what is wrong
        return False
    times = export.with_role("time") or [
        c for c in export.columns if is_sample_axis(c.name, c.values)
    ]
    if not times or any(
        not c.name or is_marker_heading(c.name) for c in export.with_role("marker")
    ):
        return False
    values = times[0].values[np.isfinite(times[0].values)]
    if len(values) < 3 or not estimate_period(values) > 0:
        return False
    scale = time_scale(times[0], None) or 1 / MS
    duration = estimate_period(values) * scale * len(values) / table.share
    start = values[0] * scale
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


def _read_text(
    path: Path,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    unit: str | None,
    max_memory: float,
) -> list[mne.Evoked]:
    """Read a table of averages with the reader for its layout."""
    if is_espion(path):
        layout, averages = "espion", read_espion(path, max_memory)
        if ch_names is not None:
            own = list(dict.fromkeys(t.name for s in averages for t in s.traces))
            names = dict(zip(own, check_ch_names(ch_names, len(own)), strict=False))
            for average in averages:
                average.traces = [
                    trace for trace in average.traces if trace.name in names
                ]
                for trace in average.traces:
                    trace.name = names[trace.name]
            averages = [average for average in averages if average.traces]
    else:
        table = read_table(path, max_memory=max_memory)
        if len(table.frame) < 3:
            raise ValueError(
                f"{path} has fewer than three rows. Export it with a row a sample "
                "and a column a trace."
            )
        if is_perg_table(table):
            layout, averages = "pattern_erg", read_perg_table(table)
        else:
            layout, averages = "averages", read_plain_table(table, sfreq)
        if ch_names is not None:
            electrodes = check_ch_names(ch_names, len(averages))
            averages = averages[: len(electrodes)]
            for average, electrode in zip(averages, electrodes, strict=True):
                average.traces[0].name = electrode
    traces = [trace for average in averages for trace in average.traces]
    for trace in traces:
        trace.unit = unit or trace.unit
    if not all(volts_per_unit(trace.unit) for trace in traces):
        raise ValueError(
            f"{path} does not state its unit. Pass --unit (unit in Python), as in uV."
        )
    evokeds = [make_evoked(path, average, sfreq) for average in averages]
    first = evokeds[0]
    note(
        "read_as_averages",
        layout=layout,
        units=sorted({trace.unit.strip("()[]") for trace in traces}),
        averages=[evoked.comment for evoked in evokeds],
        channels=list(dict.fromkeys(name for one in evokeds for name in one.ch_names)),
        sfreq=first.info["sfreq"],
        tmin=first.times[0],
        tmax=first.times[-1],
    )
    return evokeds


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

"""XDF, the format of Lab Streaming Layer's recorder, through pyxdf.

pyxdf brings the streams onto one clock. Its removal of jitter is not used, because it
draws one line through gaps of up to 500 samples, which moves every marker around them.
The same line is fitted here, once the lost samples are counted.
"""

from __future__ import annotations

import gzip
import logging
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BufferedIOBase
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._remarks import note, warn
from ._cells import event_name, volts_per_unit
from ._channels import role_from_name
from ._columns import (
    Column,
    Event,
    Export,
    Role,
    apply_names_and_unit,
    role_from_heading,
    role_from_values,
)
from ._columns_to_raw import make_raw
from ._memory import MAX_MEMORY, check_memory
from ._sample_times import (
    SampleGrid,
    check_sfreq,
    choose_rate,
    fit_times,
    note_rate,
    place_rows,
    rates_differ,
)

#: Other streams of up to this many channels are kept, since they may be sensors.
_MAX_SENSOR_CHANNELS = 8
#: The tag of a chunk of samples, in the XDF specification.
_SAMPLES_TAG = 3
_MARKER_KINDS = ("marker", "event", "trigger", "stim", "annotation")
#: Labels and types that writers give to channels of which they know nothing.
_PLACEHOLDER = re.compile(r"(?i)(unknown|undefined|none|n/?a|data|signal|-)[ _]?\d*")
#: No device lags by more seconds than this, so a larger lag is in another unit.
_MAX_LAG = 1.0


@dataclass(frozen=True)
class _Stream:
    """One stream that holds samples."""

    number: int
    name: str
    kind: str  # its type, in lower case
    sfreq: float  # 0 if it is irregular
    labels: list[tuple[str, str, str]]  # each channel's name, type and unit, or ""
    stamps: np.ndarray
    values: np.ndarray  # samples by channels
    factors: list[float]  # each channel's stated ``scaling_factor``, or 1
    lag: float  # the stated ``offset_mean``: by how many seconds the stamps are late

    @property
    def holds_markers(self) -> bool:
        """Whether these are events and not a signal."""
        if self.values.dtype == object or self.kind.startswith(_MARKER_KINDS):
            return True
        if self.sfreq or len(self.labels) > 1 or self.kind == "eeg":
            return False
        return bool((self.values == np.round(self.values)).all())


def read_xdf(
    path: Path,
    *,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    unit: str | None = None,
    stream: str | None = None,
    signals: Sequence[str] = (),
    stream_lags: bool = True,
    max_memory: float = MAX_MEMORY,
) -> mne.io.RawArray:
    """Return the EEG stream in volts, with the markers and other streams' sensors."""
    check_sfreq(sfreq)
    streams = _read_streams(Path(path), max_memory)
    eeg = _choose_eeg_stream(path, streams, stream)
    others = [other for other in streams if other is not eeg]
    eeg = _correct_lag(eeg, stream_lags)
    others = [
        _correct_lag(one, stream_lags) if one.holds_markers or _is_sensor(one) else one
        for one in others
    ]
    export = Export("xdf", _stream_columns(eeg), eeg.sfreq or None, stream=eeg.name)
    export.keep_as_signals(signals)
    apply_names_and_unit(
        export, f"The stream {eeg.name!r} of {path}", ch_names, unit, False
    )
    _scale_counts(eeg, export)
    rate, grid, measured = choose_rate(export, eeg.stamps, sfreq)
    if sfreq is None and rates_differ(rate, measured, len(eeg.stamps)):
        rate = _use_measured_rate(eeg, measured)
    else:
        note_rate(rate, sfreq, export, measured, len(eeg.stamps))
    times, _ = fit_times(eeg.stamps, grid)
    for other in others:
        if _is_sensor(other):
            width = len(export.columns) + len(other.labels)
            check_memory(2 * len(times) * width, max_memory)
            export.columns += _resample_sensor(other, times, export)
        elif not other.holds_markers:
            note("xdf_stream_left_out", stream=other.name)
    events = _marker_events(
        [other for other in others if other.holds_markers], times, grid
    )
    return make_raw(export, rate, grid, events, max_memory)


def _choose_eeg_stream(
    path: Path, streams: list[_Stream], wanted: str | None
) -> _Stream:
    """Return the stream that the user named, or else the only one of EEG."""
    signals = [s for s in streams if not s.holds_markers and len(s.stamps) > 1]
    if wanted is not None:
        found = [s for s in signals if str(wanted) in (s.name, str(s.number))]
    else:
        found = [s for s in signals if s.kind == "eeg"] or [
            s for s in signals if s.sfreq
        ]
    if len(found) == 1:
        return found[0]
    if not signals:
        raise ValueError(
            f"{path} holds no stream of samples. Select the amplifier's stream in the "
            "recorder, and record again."
        )
    held = ", ".join(f"{s.name!r} (number {s.number})" for s in signals)
    raise ValueError(
        f"{path} holds the streams {held}. Pass the name or number of the EEG's as "
        "--stream (stream in Python)."
    )


def _correct_lag(stream: _Stream, apply: bool) -> _Stream:
    """Subtract the lag that a stream states from its stamps, and say so."""
    if not stream.lag:
        return stream
    if not apply:
        note("xdf_lag_not_applied", stream=stream.name, lag=stream.lag)
        return stream
    if abs(stream.lag) > _MAX_LAG:
        raise ValueError(
            f"The stream {stream.name!r} states a lag (offset_mean) of {stream.lag:g} "
            "s, which is implausible. Give the whole lag with --delay (in Python, "
            "stream_lags=False)."
        )
    note("xdf_lag_applied", stream=stream.name, lag=stream.lag)
    return replace(stream, stamps=stream.stamps - stream.lag)


def _scale_counts(stream: _Stream, export: Export) -> None:
    """Multiply electrodes that hold whole counts by their stated factors, in place.

    Some writers state a factor that they have applied already, which leaves fractions.
    """
    used = set()
    for column, factor in zip(export.columns, stream.factors, strict=True):
        if factor == 1 or column.role not in ("eeg", "aux"):
            continue
        if not np.nan_to_num(column.values % 1).any():
            column.values = column.values * factor
            used.add(factor)
    if used:
        note("xdf_counts_scaled", stream=stream.name, factors=sorted(used))


def _use_measured_rate(stream: _Stream, measured: float | None) -> float:
    """Warn that the stated rate is wrong, and return that of the time stamps."""
    if measured is None or not 1 <= measured <= 1e6:
        raise ValueError(
            f"The time stamps of the stream {stream.name!r} are damaged, so no marker "
            "can be placed. Record it again."
        )
    warn("xdf_rate_differs", stream=stream.name, stated=stream.sfreq, measured=measured)
    return round(measured, 3)


def _stream_columns(stream: _Stream) -> list[Column]:
    """Return a stream's channels, each with its role."""
    columns = []
    for k, (label, kind, unit) in enumerate(stream.labels):
        with np.errstate(invalid="ignore"):  # a signalling NaN
            values = stream.values[:, k].astype(float)
        # Writers often call every channel EEG, so the name outranks the type.
        role: Role | None = role_from_heading(label)
        guessed = role is None and role_from_heading(kind) in ("eeg", None)
        if role in ("eeg", None) and kind.lower() not in ("", "eeg"):
            by_kind = role_from_heading(kind)
            electrode = kind.lower() in ("eog", "ecg", "emg") or volts_per_unit(unit)
            role = by_kind or role or ("aux" if electrode else "misc")
        if role is None and (role := role_from_values(values)) == "marker":
            role = "misc"  # its codes could be mistaken for the marker streams'
        columns.append(Column(label, role, values, unit, guessed))
    return columns


def _is_sensor(stream: _Stream) -> bool:
    few = len(stream.labels) <= _MAX_SENSOR_CHANNELS
    return few and not stream.holds_markers and len(stream.stamps) > 1


def _resample_sensor(
    stream: _Stream, times: np.ndarray, export: Export
) -> list[Column]:
    """Return another stream's channels at the EEG's times."""
    stamps = stream.stamps
    if stream.sfreq:
        stamps, _ = fit_times(
            stamps, place_rows(len(stamps), stream.sfreq, stamps, None)
        )
    stamps = np.maximum.accumulate(stamps)
    taken = {column.name for column in export.columns}
    columns = []
    for k, (label, _, unit) in enumerate(stream.labels):
        name = label
        if not label or label in taken:
            name = (
                f"{stream.name} {label or k + 1}"
                if len(stream.labels) > 1
                else stream.name
            )
        while name in taken:
            name += f"-{stream.number}"
        taken.add(name)
        with np.errstate(invalid="ignore"):
            values = np.interp(times, stamps, stream.values[:, k].astype(float))
        columns.append(Column(name, "misc", values, unit))
    note(
        "xdf_sensors_added",
        stream=stream.name,
        channels=[column.name for column in columns],
    )
    return columns


def _marker_events(
    streams: list[_Stream], times: np.ndarray, grid: SampleGrid
) -> list[Event]:
    """Place the markers; a name that two streams use is prefixed with the stream's."""
    marks = [_stream_markers(stream) for stream in streams]
    uses = Counter(name for _, names in marks for name in set(names))
    events = []
    for stream, (stamps, names) in zip(streams, marks, strict=True):
        samples = _stamps_to_samples(stamps, times, grid)
        inside = np.isfinite(samples)
        events += [
            (sample, name if uses[name] == 1 else f"{stream.name}:{name}")
            for sample, name, ok in zip(samples, names, inside, strict=True)
            if ok
        ]
        counts = {"count": inside.sum(), "n_outside": (~inside).sum()}
        if inside.all() or inside.mean() >= 0.5:
            note("events_from_stream", stream=stream.name, **counts)
        else:
            warn("xdf_markers_outside", stream=stream.name, **counts)
    return events


def _stream_markers(stream: _Stream) -> tuple[np.ndarray, list[str]]:
    """Return the time stamps and names of a marker stream's events.

    One channel names the event, and the others add tags, as in "7/side=left".
    """
    steps = np.diff(stream.stamps)
    regular = stream.sfreq > 20 and len(steps) and np.median(steps) * stream.sfreq < 2
    tags: dict[int, list[str]] = {}
    for order, k in enumerate(_marker_channels(stream)):
        values = stream.values[:, k]
        keep = values != "" if values.dtype == object else np.isfinite(values)
        if regular:  # then only a change of value is an event
            keep &= (values != 0) & (values != "0" if values.dtype == object else True)
            keep[1:] &= values[1:] != values[:-1]
        prefix = f"{stream.labels[k][0] or f'channel{k + 1}'}=" if order else ""
        for row in np.flatnonzero(keep).tolist():
            tags.setdefault(row, []).append(prefix + event_name(values[row]))
    rows = sorted(tags)
    return stream.stamps[rows], ["/".join(tags[row]) for row in rows]


def _marker_channels(stream: _Stream) -> list[int]:
    """Return the channels that are not clocks, with the one that names events first."""
    roles = [role_from_name(label) for label, _, _ in stream.labels]
    kept = [k for k in range(len(roles)) if not _is_clock(stream, k)] or [0]
    rank: dict[str | None, int] = {"trigger": 0, "label": 0, "status": 2, "counter": 2}
    return sorted(kept, key=lambda k: rank.get(roles[k], 1))


def _is_clock(stream: _Stream, channel: int) -> bool:
    """Tell whether a marker channel holds times, by its label or its rising values."""
    if re.search(r"(?i)time|clock", stream.labels[channel][0]):
        return True
    try:
        values = stream.values[:, channel].astype(float)
    except ValueError:
        return False
    if len(values) < 3 or not np.isfinite(values).all():
        return False
    return bool((np.diff(values) > 0).all() and ((values % 1).any() or values[0] > 1e9))


def _stamps_to_samples(
    stamps: np.ndarray, times: np.ndarray, grid: SampleGrid
) -> np.ndarray:
    """Return each stamp's sample; NaN unless exactly one segment of EEG covers it."""
    samples = np.full(len(stamps), np.nan)
    covered = np.zeros(len(stamps), int)
    for rows in np.split(np.arange(len(times)), grid.joins):
        piece = np.maximum.accumulate(times[rows])
        inside = (stamps >= piece[0] - 1e-6) & (stamps <= piece[-1] + 1e-6)
        samples[inside] = np.interp(stamps[inside], piece, grid.samples[rows])
        covered += inside
    return np.where(covered == 1, samples, np.nan)


def _read_streams(path: Path, max_memory: float) -> list[_Stream]:
    """Read every stream that holds samples."""
    try:
        import pyxdf
    except ImportError:
        raise ImportError(
            'Reading XDF needs pyxdf. Run: pip install "mne-vepqc[xdf]"'
        ) from None
    with path.open("rb") as plain:
        zipped = plain.read(2) == b"\x1f\x8b"
        plain.seek(0)
        file = gzip.GzipFile(fileobj=plain) if zipped else plain
        with _explain_damage(path):
            size, whole = _check_chunks(file)
        # pyxdf holds the samples twice, and 4 bytes in the file become 8.
        check_memory(size / 2, max_memory)
        file.seek(0)
        with _explain_damage(path), _logged_errors() as errors:
            loaded, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
            streams = [_make_stream(one) for one in loaded if len(one["time_stamps"])]
    if errors or not whole:
        warn("xdf_damaged", file=path.name)
    return streams


@contextmanager
def _explain_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # on a damaged file, pyxdf may raise anything
        raise ValueError(
            f"{path} is not XDF, or is damaged ({error or type(error).__name__}). "
            "Copy it again from the computer that recorded it."
        ) from error


@contextmanager
def _logged_errors() -> Iterator[list[str]]:
    """Keep pyxdf's log from the terminal, and yield the errors in it."""
    errors: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            yield errors
    finally:
        logger.removeFilter(keep)


def _check_chunks(file: BufferedIOBase) -> tuple[int, bool]:
    """Return the file's size, and whether its last chunk ends exactly there.

    pyxdf allocates as many samples as a chunk claims, so refuse impossible claims.
    """
    if file.read(4) != b"XDF:":
        raise ValueError("it does not start with 'XDF:'")
    size = file.seek(0, os.SEEK_END)
    at = 4
    while at < size:
        file.seek(at)
        if (length := _read_variable_length_integer(file)) is None or length < 2:
            break
        at = file.tell() + length
        if int.from_bytes(file.read(2), "little") == _SAMPLES_TAG:
            file.read(4)
            if (_read_variable_length_integer(file) or 0) > min(length, size):
                raise ValueError("a chunk claims more samples than it has bytes")
    return size, at == size


def _read_variable_length_integer(file: BufferedIOBase) -> int | None:
    width = int.from_bytes(file.read(1), "little")
    return int.from_bytes(file.read(width), "little") if width in (1, 4, 8) else None


def _make_stream(loaded: dict[str, Any]) -> _Stream:
    """Convert one of pyxdf's dictionaries, and refuse impossible values."""
    info = loaded["info"]
    values = loaded["time_series"]
    values = np.array(values, object) if isinstance(values, list) else values
    stamps = np.asarray(loaded["time_stamps"], float)
    sfreq = float(_xml_text(info, "nominal_srate"))
    if not (abs(stamps) < 1e11).all() or not 0 <= sfreq < 1e7 or not values.shape[1]:
        raise ValueError("a stream's times or rate are impossible")
    described = _xml_child(_xml_child(info, "desc"), "channels")
    channels = described.get("channel", []) if isinstance(described, dict) else []
    if len(channels) != values.shape[1]:  # then no label can be trusted
        channels = [None] * values.shape[1]
    labels = [
        (
            _unless_placeholder(_xml_text(one, "label") or _xml_text(one, "name")),
            _unless_placeholder(_xml_text(one, "type")),
            _xml_text(one, "unit"),
        )
        for one in channels
    ]
    name, kind = _xml_text(info, "name"), _xml_text(info, "type").lower()
    factors = [_xml_number(one, "scaling_factor") or 1.0 for one in channels]
    timing = _xml_child(_xml_child(info, "desc"), "synchronization")
    lag = _xml_number(timing, "offset_mean")
    number = info["stream_id"]
    return _Stream(number, name, kind, sfreq, labels, stamps, values, factors, lag)


def _unless_placeholder(text: str) -> str:
    return "" if _PLACEHOLDER.fullmatch(text) else text


def _xml_number(element: Any, tag: str) -> float:
    """Return a child's number, or 0 if it holds none."""
    try:
        number = float(_xml_text(element, tag).replace(",", "."))
    except ValueError:
        return 0.0
    return number if np.isfinite(number) else 0.0


def _xml_child(element: Any, tag: str) -> Any:
    """Return an XML element's first child of that tag, as pyxdf gives it, or None."""
    return (element.get(tag) or [None])[0] if isinstance(element, dict) else None


def _xml_text(element: Any, tag: str) -> str:
    child = _xml_child(element, tag)
    return child.strip() if isinstance(child, str) else ""

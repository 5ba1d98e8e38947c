"""EDF and BDF: the triggers, units and pauses that MNE's reader does not handle.

The layout is that of the EDF+ specification (Kemp and Olivan, 2003).
"""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from .._remarks import note
from ._cells import volts_per_unit
from ._channels import channel_role
from ._events import mark_joins

#: The units that MNE converts to volts, and the channels that it takes for triggers.
_SCALED_UNITS, _TRIGGER_LABELS = ("uV", "\xb5V", "mV"), ("status", "trigger")
#: A time-stamped annotation list: onset, duration, and texts that each end in 0x14.
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")


@dataclass(frozen=True)
class _Header:
    discontinuous: bool
    labels: list[str]
    units: list[str]
    filters: list[str]
    #: The number of samples that each signal has in one data record.
    counts: np.ndarray
    #: The bytes of one sample: 2 in EDF, 3 in BDF.
    width: int

    @property
    def is_annotation(self) -> np.ndarray:
        return np.isin(self.labels, ["EDF Annotations", "BDF Annotations"])


def is_discontinuous(path: Path) -> bool:
    """Tell whether a file is EDF+D or BDF+D."""
    return path.suffix.lower() in (".edf", ".bdf") and _read_header(path).discontinuous


def open_edf(path: Path, stim_channel: str | None) -> mne.io.BaseRaw:
    """Open a file, keeping trigger codes exact and allowing for EDF+D's pauses."""
    header = _read_header(path)
    fastest = header.counts[~header.is_annotation].max()
    # MNE cuts off the fractions of a stim channel, so that 2.99998 becomes 2. So only
    # two kinds are declared as stim: one at a lower rate, which would otherwise be
    # resampled and ring, and BioSemi's, whose bits must not be scaled by the header.
    signals = zip(
        header.labels, header.counts, header.units, header.is_annotation, strict=True
    )
    stim = [
        label
        for label, count, unit, is_annotation in signals
        if not is_annotation
        and (count < fastest or (header.width == 3 and unit == "Boolean"))
        and (label == stim_channel or (channel_role(label) or ("",))[0] == "stim")
    ]
    with warnings.catch_warnings():
        if header.discontinuous:  # its annotations are read again below
            warnings.filterwarnings("ignore", "Omitted .* annotation")
        try:
            raw = mne.io.read_raw(path, stim_channel=stim or None)
        except Exception as error:
            if not isinstance(error.__cause__, UnicodeDecodeError):
                raise
            raw = mne.io.read_raw(path, stim_channel=stim or None, encoding="latin1")
            note("annotations_not_utf8")
    if len({text for text in header.filters if re.search(r"[HL]P", text)}) > 1:
        note("channel_filters_differ")
    if header.discontinuous and header.is_annotation.any():
        _place_annotations(
            raw, *_read_annotations(path, header, raw.n_times // fastest)
        )
    return raw


def can_read_in_blocks(path: Path) -> bool:
    """Tell whether MNE reads any part of a file as it would read the whole.

    It resamples each part of a slower signal alone, and units are corrected in memory.
    """
    header = _read_header(path)
    signals = zip(header.labels, header.units, header.is_annotation, strict=True)
    return len(set(header.counts[~header.is_annotation])) == 1 and all(
        (volts_per_unit(_decode(unit.encode("latin-1"))) or 1.0) == 1.0
        or (unit in _SCALED_UNITS and label.lower() not in _TRIGGER_LABELS)
        for label, unit, is_annotation in signals
        if not is_annotation
    )


def correct_edf_units(raw: mne.io.BaseRaw, path: Path) -> None:
    """Rescale, in place, the loaded channels whose unit MNE has misread.

    MNE takes "nV" or "UV" for volts. It also scales a trigger channel by its unit,
    although the stored numbers are the codes.
    """
    if path.suffix.lower() not in (".edf", ".bdf"):
        return
    header = _read_header(path)
    signals = zip(header.labels, header.units, header.is_annotation, strict=True)
    kinds = raw.get_channel_types()
    for row, (label, unit, _) in enumerate(one for one in signals if not one[2]):
        scale = volts_per_unit(_decode(unit.encode("latin-1"))) or 1.0
        if scale == 1.0 or kinds[row] == "stim":
            continue
        scaled = unit in _SCALED_UNITS
        if label.lower() in _TRIGGER_LABELS:
            factor = 1 / scale if scaled else 1.0
        else:  # over 0.1 V, this release of MNE cannot have recognised the unit
            large = not scaled and np.ptp(raw.get_data([row])) > 0.1
            factor = scale if large else 1.0
        if factor != 1.0:
            raw.apply_function(lambda x, by=factor: x * by, [row], verbose="error")


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(256)
        n = int(fixed[252:256].strip(b" \0"))
        signals = file.read(256 * max(n, 0))

    def field(start: int, width: int) -> list[str]:
        cells = (signals[start * n + width * i :][:width] for i in range(n))
        return [cell.strip().decode("latin-1") for cell in cells]

    return _Header(
        fixed[195:197] == b"+D",
        field(0, 16),
        field(96, 8),
        field(136, 80),
        np.array([int(count.strip(" \0")) for count in field(216, 8)]),
        3 if path.suffix.lower() == ".bdf" else 2,
    )


def _read_annotations(
    path: Path, header: _Header, n_records: int
) -> tuple[np.ndarray, list[tuple[float, float, str]]]:
    """Return each data record's start and all annotations, in elapsed time."""
    edges = header.width * np.r_[0, np.cumsum(header.counts)]
    offset = 256 * (len(header.labels) + 1)
    starts, found = [], []
    with path.open("rb") as file:
        for record in range(n_records):
            lists = []
            for signal in np.flatnonzero(header.is_annotation):
                file.seek(offset + record * int(edges[-1]) + int(edges[signal]))
                lists += _ANNOTATION_LIST.findall(
                    file.read(np.diff(edges)[signal]) + b"\0"
                )
            if not lists:
                raise ValueError(f"its data record {record + 1} has no time stamp")
            starts.append(float(lists[0][0]))
            found += [
                (float(onset), float(duration or 0), _decode(text))
                for onset, duration, texts in lists
                for text in texts.split(b"\x14")
                if text
            ]
    return np.array(starts), found


def _decode(text: bytes) -> str:
    try:
        return text.decode("utf-8")
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _place_annotations(
    raw: mne.io.BaseRaw, starts: np.ndarray, found: list[tuple[float, float, str]]
) -> None:
    """Convert annotations from elapsed time to stored time, which omits pauses."""
    sfreq, length = raw.info["sfreq"], raw.n_times // len(starts)
    pauses = np.diff(starts) * sfreq - length
    if (pauses < -1).any():
        raise ValueError("its data records overlap in time")
    firsts = np.r_[0, np.flatnonzero(pauses > 0.5) + 1]
    lengths = np.diff(np.r_[firsts, len(starts)]) * length

    def to_stored_time(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        record = np.searchsorted(starts, times + 0.5 / sfreq, "right") - 1
        run = np.searchsorted(firsts, np.maximum(record, 0), "right") - 1
        into = (times - starts[np.maximum(record, 0)]) * sfreq
        into += (np.maximum(record, 0) - firsts[run]) * length
        inside = (record >= 0) & (into < lengths[run])
        return (firsts[run] * length + np.clip(into, 0, lengths[run])) / sfreq, inside

    onsets, durations = np.array([row[:2] for row in found]).reshape(-1, 2).T
    (begin, inside), (end, _) = (
        to_stored_time(onsets),
        to_stored_time(onsets + durations),
    )
    names = np.array([row[2] for row in found], dtype=str)
    # Keep the recorded part of a bad span, and drop an event that falls in a pause.
    kept = inside | ((end > begin) & np.char.startswith(np.char.lower(names), "bad"))
    raw.set_annotations(mne.Annotations(begin[kept], (end - begin)[kept], names[kept]))
    mark_joins(raw, firsts * length)
    if not kept.all():
        note("annotations_in_pause", count=(~kept).sum())

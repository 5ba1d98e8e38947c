"""BrainVision Analyzer's exports: averages, segments, and samples written as text."""

from __future__ import annotations

import re
import shutil
import tempfile
import warnings
from pathlib import Path

import mne
import numpy as np

from .._remarks import note, warn
from ._brainvision import check_brainvision_header, companion_files
from ._csv_table import read_utf8
from ._memory import check_memory

#: MNE's names of the markers that Analyzer adds to each segment.
_TIME_ZERO, _NEW_SEGMENT = "Time 0/", "New Segment/"


def is_analyzer_average(path: Path) -> bool:
    """Tell whether a file is the header of an average."""
    if path.suffix.lower() != ".vhdr" or not path.is_file():
        return False
    return _settings(path).get("averaged", "").upper() == "YES"


def has_text_samples(path: Path) -> bool:
    """Tell whether a file is the header of samples that are written as text."""
    is_header = path.suffix.lower() == ".vhdr"
    return is_header and _settings(path).get("dataformat", "").upper() == "ASCII"


def open_text_samples(path: Path) -> mne.io.BaseRaw:
    """Open samples that are written as text, in either orientation.

    MNE reads only some of these, so it is given a binary copy.
    """
    settings = _settings(path)
    samples = _read_text_samples(path, settings)
    replaced = {
        "DataFile": "copy.eeg",
        "MarkerFile": "copy.vmrk",
        "DataFormat": "BINARY",
        "DataOrientation": "MULTIPLEXED",
    }
    header = re.sub(
        rb"(?im)^(%b)\s*=.*\n" % "|".join(replaced).encode(), b"", path.read_bytes()
    )
    lines = "".join(f"\n{key}={value}" for key, value in replaced.items())
    header = re.sub(
        rb"(?im)^\[Common Infos\]", b"[Common Infos]" + lines.encode(), header
    )
    header = re.sub(rb"(?ims)^\[Binary Infos\].*?(?=^\[)", b"", header)
    binary = b"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]"
    header = re.sub(rb"(?im)^\[Channel Infos\]", binary, header)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.vhdr")
        copy.write_bytes(header)
        samples.T.astype("<f4").tofile(copy.with_suffix(".eeg"))
        if settings.get("markerfile"):
            markers = _named_file(path, settings["markerfile"])
            shutil.copyfile(markers, copy.with_suffix(".vmrk"))
        else:
            copy.with_suffix(".vmrk").write_text(
                "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
            )
        raw = mne.io.read_raw_brainvision(copy, preload=True)
    copied = mne.io.RawArray(raw.get_data(), raw.info)
    return copied.set_annotations(raw.annotations)


def read_analyzer_averages(path: Path, max_memory: float) -> list[mne.Evoked]:
    """Return an Evoked for each segment of an averaged file; most have one."""
    settings = _settings(path)
    size = sum(
        file.stat().st_size for file in {*companion_files(path)} if file.is_file()
    )
    check_memory(size, max_memory)
    try:
        if (kind := settings.get("datatype", "TIMEDOMAIN").upper()) != "TIMEDOMAIN":
            raise ValueError(f"its DataType is {kind}")
        check_brainvision_header(path)
        with warnings.catch_warnings(), mne.use_log_level("error"):
            warnings.simplefilter("ignore", RuntimeWarning)  # on positions and filters
            if has_text_samples(path):
                raw = open_text_samples(path)
            else:
                raw = mne.io.read_raw_brainvision(path, preload=True)
        length = _segment_length(raw, settings)
        zero = _time_zero(raw, length)
    except (MemoryError, PermissionError):
        raise
    except Exception as error:  # on a damaged file, MNE may raise anything
        raise ValueError(
            f"{path} cannot be read as an average ({error}). Export the waveforms "
            "again, and keep the header, marker and data files together."
        ) from error
    if zero is None:
        warn("average_without_time_zero", file=path.name)
    count = settings.get("averagedsegments", "")
    nave = max(int(count), 1) if count.isdecimal() else 1
    names = _segment_names(raw, length, zero or 0)
    tmin = -(zero or 0) / raw.info["sfreq"]
    unnamed = "Average {}" if len(names) > 1 else "Average"
    return [
        mne.EvokedArray(
            data, raw.info, tmin, name or unnamed.format(k), nave, verbose="error"
        )
        for k, (data, name) in enumerate(zip(_cut(raw, length), names, strict=True), 1)
    ]


def segments_as_epochs(
    raw: mne.io.BaseRaw, path: Path, max_memory: float
) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Return the epochs of a file that was cut around markers; else the recording."""
    if path.suffix.lower() != ".vhdr":
        return raw
    settings = _settings(path)
    if (
        settings.get("segmentationtype", "").upper() != "MARKERBASED"
        or "segmentdatapoints" not in settings
    ):
        return raw
    length = _segment_length(raw, settings)
    if (zero := _time_zero(raw, length)) is None:
        return raw
    check_memory(3.0 * len(raw.ch_names) * raw.n_times, max_memory)
    names = [name or "Time 0" for name in _segment_names(raw, length, zero)]
    good = np.ones(len(names), bool)
    for start, marker in zip(_positions(raw), raw.annotations, strict=True):
        if marker["description"].startswith("Bad Interval"):
            size = max(round(marker["duration"] * raw.info["sfreq"]), 1)
            good[start // length : (start + size - 1) // length + 1] = False
    if not good.any():
        raise ValueError("each of its segments is marked with a Bad Interval")
    kept = np.flatnonzero(good)
    codes = {name: k for k, name in enumerate(sorted({names[k] for k in kept}), 1)}
    events = np.array([[k * length + zero, 0, codes[names[k]]] for k in kept])
    note("read_as_segments", count=len(kept), n_bad=len(names) - len(kept))
    tmin = -zero / raw.info["sfreq"]
    return mne.EpochsArray(_cut(raw, length)[kept], raw.info, events, tmin, codes)


def _settings(path: Path) -> dict[str, str]:
    """Return the settings above a header's list of channels, by lower-case key."""
    content = re.split(rb"(?im)^\[(?:Channel Infos|Comment)\]", path.read_bytes())[0]
    try:
        text = content.decode()
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    pairs = re.findall(r"(?m)^(\w+)[ \t]*=(.*)$", text)
    return {key.lower(): value.strip() for key, value in pairs}


def _named_file(header: Path, name: str) -> Path:
    """Return a file that a header names; "$b" stands for the header's own name."""
    return header.parent / name.replace("$b", header.stem)


def _read_text_samples(path: Path, settings: dict[str, str]) -> np.ndarray:
    """Return the samples as channels by times, in the file's own units."""
    file = _named_file(path, settings["datafile"])
    lines = read_utf8(file).decode().splitlines()[int(settings.get("skiplines", 0)) :]
    comma = settings.get("decimalsymbol") == ","
    rows = [line.replace(",", "." if comma else " ").split() for line in lines]
    rows = [row for row in rows if row]
    n_channels = int(settings["numberofchannels"])
    n_times = int(settings.get("datapoints", 0))
    vectorized = settings.get("dataorientation", "").upper() == "VECTORIZED"
    if skipped := int(settings.get("skipcolumns", 0)):
        # A channel's name may have spaces, so count from the right.
        width = min(map(len, rows), default=0) - skipped
        rows = [
            row[-width:] if re.search("[A-Za-z]", row[0]) else row[skipped:]
            for row in rows
        ]
    if len({len(row) for row in rows}) != 1:
        raise ValueError(f"the lines of {file.name} differ in length")
    samples = np.array(rows, float)
    samples = samples if vectorized else samples.T
    if samples.shape != (n_channels, n_times or samples.shape[1]):
        raise ValueError(
            f"{file.name} has {len(samples)} channels of {samples.shape[1]} samples, "
            "which is not what its header says"
        )
    return samples


def _segment_length(raw: mne.io.BaseRaw, settings: dict[str, str]) -> int:
    total = int(settings.get("datapoints", 0)) or raw.n_times
    length = int(settings.get("segmentdatapoints", 0)) or total
    if total != raw.n_times or total % length:
        raise ValueError(f"its {raw.n_times} samples are not what its header says")
    return int(length)


def _positions(raw: mne.io.BaseRaw) -> np.ndarray:
    return np.round(raw.annotations.onset * raw.info["sfreq"]).astype(int)


def _time_zero(raw: mne.io.BaseRaw, length: int) -> int | None:
    """Return the sample of time zero in a segment, if a marker gives it."""
    marked = [name.startswith(_TIME_ZERO) for name in raw.annotations.description]
    places = set(_positions(raw)[marked] % length)
    if len(places) > 1:
        raise ValueError("its segments have time zero at different samples")
    return int(places.pop()) if places else None


def _segment_names(raw: mne.io.BaseRaw, length: int, zero: int) -> list[str]:
    """Name each segment after its markers at time zero; a stimulus comes first."""
    found: list[list[str]] = [[] for _ in range(raw.n_times // length)]
    for at, name in zip(_positions(raw), raw.annotations.description, strict=True):
        added = name.startswith((_TIME_ZERO, _NEW_SEGMENT, "Bad Interval"))
        if at % length == zero and at < raw.n_times and not added:
            found[at // length].append(str(name))
    stimuli = [
        [n for n in names if n.startswith("Stimulus/")] or names for names in found
    ]
    return ["/".join(sorted(set(names))) for names in stimuli]


def _cut(raw: mne.io.BaseRaw, length: int) -> np.ndarray:
    """Return the samples as segments by channels by times."""
    return np.asarray(
        raw.get_data().reshape(len(raw.ch_names), -1, length).swapaxes(0, 1)
    )

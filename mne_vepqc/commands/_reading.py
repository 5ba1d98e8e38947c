"""From a file to epochs, within a memory limit."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from . import _bids
from ._errors import one_line
from ._event_files import read_events_file
from ._events import match_names, own_events, select_events

#: Files that hold part of a recording whose main file has the key's ending.
_COMPANIONS = {".vhdr": (".vmrk", ".eeg"), ".set": (".fdt",)}


@dataclass
class Recording:
    """Epochs, the same data before filtering, and every file that was read."""

    epochs: mne.BaseEpochs
    unfiltered: mne.io.BaseRaw | mne.BaseEpochs
    files: list[Path]


def stem(path: Path) -> str:
    """Return a file's name without its format's ending."""
    name = Path(path.name.removesuffix(".gz")).stem
    return re.sub(r"[-_](raw|epo|eeg)$", "", name).strip(". ") or "recording"


def read_recording(
    path: Path,
    options: dict[str, Any],
    wanted: Sequence[str] | None,
    default_window: tuple[float, float],
    default_band: tuple[float, float],
) -> Recording:
    """Read, filter and cut a recording.

    ``options`` are the command's flags. The defaults stand in for flags that were
    not given, in continuous recordings only. A band's edge of zero means none.
    """
    data, files = _open(path, options.get("bids_root"))
    epoched = isinstance(data, mne.BaseEpochs)
    if epoched:
        default_window, default_band = (data.tmin, data.tmax), (0.0, 0.0)
    tmin, tmax, low, high = (
        default if options.get(key) is None else options[key]
        for key, default in zip(
            ("tmin", "tmax", "l_freq", "h_freq"),
            (*default_window, *default_band),
            strict=True,
        )
    )
    sfreq, n_channels = data.info["sfreq"], len(data.ch_names)
    if tmin >= tmax:
        raise ValueError(f"--tmin ({tmin:g}) must be below --tmax ({tmax:g}).")
    if max(low, high) >= sfreq / 2 or 0 < high <= low:
        raise ValueError(
            f"The band {low:g}-{high:g} Hz must rise, and lie below half the sampling "
            f"rate of {sfreq:g} Hz. Change --l-freq or --h-freq."
        )
    if epoched:
        _check_memory(4 * len(data.events) * len(data.times) * n_channels, options)
        return _from_epochs(data, files, options, wanted, (tmin, tmax), (low, high))

    # Two copies of the recording, and a filter about four periods of its edge long.
    taps = 4 * sfreq / min(edge for edge in (low, high, sfreq) if edge)
    size = 2 * n_channels * float(data.n_times) + 16 * taps
    _check_memory(size, options)
    _check_names(data, [options["stim_channel"]] if options["stim_channel"] else [])
    events_file = options["events_file"]
    found = [] if events_file else own_events(data, options["stim_channel"])
    beside = path.with_name(f"{stem(path)}-eve.fif")
    if not events_file and beside.exists():
        held = {tag for _, name in found for tag in (name, *name.split("/"))}
        if not held & set(wanted or ()):
            found += read_events_file(beside, data)
            files.append(beside)
    elif events_file:
        found = read_events_file(Path(events_file), data)
        files.append(Path(events_file))
    events, event_id = select_events(found, wanted)
    _check_memory(size + 4 * len(events) * n_channels * (tmax - tmin) * sfreq, options)

    raw = _choose_channels(data.load_data(), options)
    epochs = mne.Epochs(
        _filtered(raw, low, high),
        events,
        event_id,
        tmin,
        tmax,
        baseline=(None, 0) if tmin < 0 < tmax else None,
        preload=True,
        verbose="error",
    )
    if not len(epochs):
        raise ValueError(
            f"No window from {tmin:g} to {tmax:g} s fits inside the recording, clear "
            "of its BAD annotations. --tmin and --tmax are in seconds."
        )
    if lost := len(events) - len(epochs):
        _warn(f"{lost} of {len(events)} events lie outside the data or in BAD spans.")
    return Recording(epochs, raw, files)


def _from_epochs(
    epochs: mne.BaseEpochs,
    files: list[Path],
    options: dict[str, Any],
    wanted: Sequence[str] | None,
    window: tuple[float, float],
    band: tuple[float, float],
) -> Recording:
    if options["events_file"] or options["stim_channel"]:
        raise ValueError("An epoched file has its events; name them with --event.")
    half = 0.5 / epochs.info["sfreq"]
    if window[0] < epochs.tmin - half or window[1] > epochs.tmax + half:
        raise ValueError(
            f"The epochs span {epochs.tmin:g} to {epochs.tmax:g} s. Keep --tmin and "
            "--tmax inside that."
        )
    epochs = _choose_channels(epochs.load_data(), options)
    if wanted:
        by_code = {code: name for name, code in epochs.event_id.items()}
        names = match_names(wanted, (by_code[code] for code in epochs.events[:, 2]))
        epochs = epochs[
            np.isin(epochs.events[:, 2], [epochs.event_id[n] for n in names])
        ]
    # An FIR filter would be longer than the epochs.
    smooth = _filtered(epochs, *band, method="iir").copy()
    if any(band) and epochs.baseline is not None:
        smooth.apply_baseline(epochs.baseline)
    window = (max(window[0], epochs.tmin), min(window[1], epochs.tmax))
    return Recording(smooth.crop(*window), epochs.crop(*window), files)


def _open(path: Path, bids_root: str | None) -> tuple[Any, list[Path]]:
    """Read the header only, where the format allows."""
    if not path.is_file():
        raise FileNotFoundError("There is no such file. Check the path.")
    suffix = path.suffix.lower()
    files = [path, *(path.with_suffix(end) for end in _COMPANIONS.get(suffix, ()))]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
            if suffix == ".vhdr":
                _check_brainvision_header(path)
            if bids_root is not None:
                data, sidecars = _bids.read(path)
                files += sidecars
            else:
                data = _read_raw_or_epochs(path)
    except ImportError:
        raise
    except Exception as error:
        raise ValueError(
            f"It cannot be read as a recording ({one_line(error)}). Check that it is "
            "whole, and FIF, EDF, BDF, GDF, BrainVision or EEGLAB."
        ) from error
    files += [Path(name) for name in getattr(data, "filenames", ()) if name]
    return data, [file for file in files if file.is_file()]


def _read_raw_or_epochs(path: Path) -> Any:
    name = path.name.lower()
    if name.endswith((".fif", ".fif.gz")) and mne.what(path) == "epochs":
        return mne.read_epochs(path, preload=False)
    try:
        return mne.io.read_raw(path)
    except TypeError:  # how MNE says that an EEGLAB file holds several trials
        if not name.endswith(".set"):
            raise
        return mne.read_epochs_eeglab(path)


def _check_brainvision_header(path: Path) -> None:
    """MNE sizes its tables by the channel count before it checks it."""
    header = path.read_bytes()
    count = re.search(rb"(?i)NumberOfChannels\s*=\s*(\d+)", header)
    if count and int(count[1]) > len(header):
        raise ValueError(f"its header claims {int(count[1])} channels")


def _check_memory(n_samples: float, options: dict[str, Any]) -> None:
    if not (need := 8 * n_samples / 1e9) <= options["max_memory"]:
        raise ValueError(
            f"This needs about {need:.3g} GB, above the limit of "
            f"{options['max_memory']:g} GB. Check the window (in seconds), the filter "
            "and the file's header, or raise --max-memory."
        )


def _check_names(data: Any, names: Sequence[str]) -> None:
    if unknown := [name for name in names if name not in data.ch_names]:
        raise ValueError(
            f"There is no channel {unknown}. The file has {data.ch_names}."
        )


def _choose_channels(data: Any, options: dict[str, Any]) -> Any:
    eog, channels = options["eog"] or [], options["channels"] or []
    _check_names(data, [*eog, *channels])
    types = dict.fromkeys(eog, "eog")
    types |= {options["stim_channel"]: "stim"} if options["stim_channel"] else {}
    data.set_channel_types(types, on_unit_change="ignore")
    if channels:
        data.pick(list(dict.fromkeys([*channels, *eog])))
    kinds = zip(data.ch_names, data.get_channel_types(), strict=True)
    if eyes := [
        name for name, kind in kinds if kind == "eeg" and "eog" in name.lower()
    ]:
        _warn(f"{', '.join(eyes)} are treated as EEG. If they are EOG, pass --eog.")
    return data


def _filtered(data: Any, low: float, high: float, **options: Any) -> Any:
    """Filter a copy, without letting a gap of NaN spread over its neighbours."""
    if not (low or high):
        return data
    gaps = ~np.isfinite(data.get_data())
    out = data.copy()

    def fill(trace: np.ndarray) -> np.ndarray:
        known = np.flatnonzero(np.isfinite(trace))
        if not len(known):
            return np.zeros_like(trace)
        return np.interp(np.arange(len(trace)), known, trace[known])

    if gaps.any():
        out.apply_function(lambda x: np.apply_along_axis(fill, -1, x), "all")
    out.filter(low or None, high or None, **options)
    if gaps.any():
        out.apply_function(
            lambda x: np.where(gaps, np.nan, x), "all", channel_wise=False
        )
    return out


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)

"""EEGLAB files. In an epoched one, each epoch lists every event in its window."""

from __future__ import annotations

import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.io import loadmat

from .._remarks import note, warn
from .._units import MS

#: The name of an epoch that has several events, none of them at time zero.
_UNNAMED = "no event at time zero"


def open_eeglab(path: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Open a file; epochs are named by their event at time zero."""
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError:  # how MNE says that the file holds several trials
        pass
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "At least one epoch has multiple events")
        epochs = mne.read_epochs_eeglab(path)
    listed = _events_by_epoch(path)
    if len(listed) != len(epochs) or all(len(types) < 2 for types, _ in listed):
        return epochs
    tolerance = 1.5 * MS / epochs.info["sfreq"]  # 1.5 samples, in EEGLAB's milliseconds
    names = [_name_at_time_zero(types, times, tolerance) for types, times in listed]
    if count := names.count(_UNNAMED):
        warn("no_event_at_time_zero", count=count)
    note("epochs_named_at_time_zero")
    epochs.event_id = {name: code for code, name in enumerate(dict.fromkeys(names), 1)}
    epochs.events[:, 2] = [epochs.event_id[name] for name in names]
    zero = round(-epochs.tmin * epochs.info["sfreq"])
    epochs.events[:, 0] = max(zero, 0) + len(epochs.times) * np.arange(len(epochs))
    return epochs


def _events_by_epoch(path: Path) -> list[tuple[list[Any], list[Any]]]:
    """Return the types of each epoch's events, and their times in milliseconds."""
    wanted = ["EEG", "epoch"]
    try:
        content = loadmat(path, variable_names=wanted, simplify_cells=True)
    except NotImplementedError:  # HDF5, which MNE has just read with pymatreader
        content = import_module("pymatreader").read_mat(path, variable_names=wanted)
    epochs = content.get("EEG", content).get("epoch", [])
    fields = ("eventtype", "eventlatency")
    if isinstance(epochs, dict):
        pairs = list(zip(*(epochs.get(field, []) for field in fields), strict=False))
    else:
        pairs = [tuple(epoch.get(field, []) for field in fields) for epoch in epochs]
    return [(_as_list(types), _as_list(times)) for types, times in pairs]


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list) or np.ndim(value) else [value]


def _name_at_time_zero(types: list[Any], times: list[Any], tolerance: float) -> str:
    """Name an epoch after its events nearest to time zero, within a tolerance."""
    if len(types) > 1:
        distance = np.abs(np.array(times, dtype=float))
        limit = min(np.nanmin(distance, initial=np.inf) + 1e-6, tolerance)
        types = [one for one, d in zip(types, distance, strict=False) if d <= limit]
    return "/".join(dict.fromkeys(map(str, types))) or _UNNAMED

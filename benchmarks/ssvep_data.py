"""The real trials that the steady-state benchmarks share."""

from __future__ import annotations

import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

import mne_vepqc as vq

SFREQ = 256.0


class Pool(NamedTuple):
    """The trials of all of a data set's recordings."""

    data: np.ndarray
    labels: np.ndarray
    recordings: np.ndarray
    subjects: np.ndarray


@cache
def pool(
    dataset: str,
    tmin: float,
    tmax: float,
    band: tuple[float, float] | None = None,
    method: str = "iir",
) -> Pool:
    """Cut all trials, after a band-pass if ``band`` is given."""
    data, labels, recordings = [], [], []
    for recording in vq.datasets.list_recordings(dataset):
        raw = vq.datasets.load(dataset, recording)
        if band is not None:
            raw.filter(*band, method=method)
        epochs = mne.Epochs(raw, tmin=tmin, tmax=tmax - 1 / SFREQ, baseline=None)
        data.append(epochs.get_data())
        names = {code: name for name, code in epochs.event_id.items()}
        labels += [names[code] for code in epochs.events[:, 2]]
        recordings += [recording] * len(epochs)
    subjects = [recording.split("/")[1] for recording in recordings]
    return Pool(
        np.concatenate(data),
        np.array(labels),
        np.array(recordings),
        np.array(subjects),
    )


def derived(name: str) -> dict[str, np.ndarray] | None:
    """Return the arrays of ``derived/NAME.npz`` in the data folder, if it is there."""
    path = Path(os.environ.get("MNE_VEPQC_DATA", ""), "derived", f"{name}.npz")
    if not path.is_file():
        print(f"{path} is missing; the benchmarks page says how it is made.")
        return None
    with np.load(path) as stored:
        return dict(stored)

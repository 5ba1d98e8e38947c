"""Finding epochs again in the unfiltered recording, where clipping still shows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import mne
import numpy as np

from .._trials import Trials
from ._statistics import Statistics, compute_statistics

_CURE = "Pass the recording that the epochs were cut from, as it was before filtering."


def measure_unfiltered(
    trials: Trials, picks: np.ndarray, raw: Any, n_jobs: int | None
) -> Statistics:
    """Measure the stretch of ``raw`` under each epoch, at the recording's own rate."""
    if not isinstance(raw, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(f"raw must be Raw or Epochs, got {type(raw).__name__}. {_CURE}")
    if trials.onsets is None:
        raise TypeError("Only Epochs have the events to find them in raw; pass Epochs.")
    names = [trials.ch_names[index] for index in picks]
    if missing := [name for name in names if name not in raw.ch_names]:
        raise ValueError(f"raw lacks the epochs' channels {missing}. {_CURE}")
    channels = np.array([raw.ch_names.index(name) for name in names])
    types = np.array(trials.ch_types)[picks]
    if isinstance(raw, mne.BaseEpochs):
        source = Trials(raw)
        if not np.array_equal(np.asarray(source.onsets), trials.onsets):
            raise ValueError(f"The unfiltered epochs have other events. {_CURE}")
        shape = (source.n_trials, len(picks), source.n_times)
        return compute_statistics(source.blocks(channels), shape, types, n_jobs=n_jobs)
    sfreq, times = trials.require_times()
    rate = raw.info["sfreq"]
    length = min(round((times[-1] - times[0]) * rate) + 1, raw.n_times)
    starts = np.round((trials.onsets + times[0]) * rate).astype(int) - raw.first_samp
    slack = np.ceil(rate / sfreq) + 1  # resampling rounds first_samp and the events
    outside = (starts < -slack) | (starts + length > raw.n_times + slack)
    if outside.any():
        raise ValueError(
            f"{outside.sum()} of the {len(starts)} epochs lie outside raw, which may "
            f"be cropped more tightly than they were. {_CURE}"
        )
    starts = np.clip(starts, 0, raw.n_times - length)

    def read(row: int) -> np.ndarray:
        stop = starts[row] + length
        return np.array(raw.get_data(channels, starts[row], stop, verbose="error"))

    def blocks() -> Iterator[tuple[slice, np.ndarray]]:
        step = max(1, 2**16 // (length * len(picks)))
        for first in range(0, len(starts), step):
            rows = range(first, min(first + step, len(starts)))
            yield slice(rows.start, rows.stop), np.array([read(row) for row in rows])

    ours: list[np.ndarray] = []
    for _, block in trials.blocks(picks):
        ours.extend(block[: 40 - len(ours), :16].copy())
        if len(ours) == 40:
            break
    theirs = [read(row)[:16] for row in range(len(ours))]
    if not _same_signal(np.array(ours), sfreq, np.array(theirs), rate):
        raise ValueError(
            "The samples of raw at the epochs' events do not resemble the epochs, so "
            f"clipping cannot be read from it. {_CURE} For several runs, join them "
            "with mne.concatenate_raws before cutting the epochs."
        )
    shape = (len(starts), len(picks), length)
    return compute_statistics(blocks(), shape, types, n_jobs=n_jobs)


def _same_signal(a: np.ndarray, a_rate: float, b: np.ndarray, b_rate: float) -> bool:
    """Tell whether two sets of trials are one signal, up to a linear filter.

    A filter shifts the phase of each frequency equally in every trial. Unrelated
    signals have a squared phase locking of 1 / n_trials on average.
    """
    duration = a.shape[2] / a_rate
    freqs = np.arange(2, 42) / duration
    freqs = freqs[freqs < 0.4 * min(a_rate, b_rate)]
    if len(a) < 8 or len(freqs) < 5:
        return True  # too little to tell

    def spectrum(data: np.ndarray, rate: float) -> np.ndarray:
        data = np.nan_to_num(data, posinf=0.0, neginf=0.0)
        data -= data.mean(axis=2, keepdims=True)
        data -= data.mean(axis=0)  # an evoked response is alike in any recording
        times = np.arange(data.shape[2]) / rate
        waves = np.exp(-2j * np.pi * np.outer(times, freqs))
        return data * np.hanning(len(times)) @ waves

    cross = spectrum(a, a_rate) * spectrum(b, b_rate).conj()
    live = np.abs(cross).all(axis=(0, 2))
    if not live.any():
        return True
    locking = np.abs(np.exp(1j * np.angle(cross[:, live])).mean(axis=0)) ** 2
    # The best quarter of the frequencies, since the rest may be in the stop band.
    best = np.quantile(locking.mean(axis=0), 0.75)
    return bool(best > min(3.0 / len(a), 0.3))

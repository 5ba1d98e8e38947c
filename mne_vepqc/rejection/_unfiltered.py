"""Looking for clipping in the unfiltered recording, since a filter hides it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import mne
import numpy as np

from .._remarks import warn
from .._threads import in_order
from .._trials import Trials
from ..preprocessing._continuous import block_length
from ..preprocessing._reference import reference_of
from ._statistics import Statistics, clipping_statistics, measure_extremes

_ADVICE = (
    "Pass the recording that the epochs were cut from, as it was before filtering."
)


def measure_unfiltered(trials: Trials, picks: np.ndarray, raw: Any) -> Statistics:
    """Measure the stretch of ``raw`` under each epoch, at the recording's own rate."""
    if not isinstance(raw, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"raw must be Raw or Epochs, got {type(raw).__name__}. {_ADVICE}"
        )
    if trials.onsets is None:
        raise TypeError("Only Epochs have the events to find them in raw; pass Epochs.")
    sources = _recorded_channels(
        [trials.ch_names[index] for index in picks], raw.ch_names
    )
    types = np.array(trials.ch_types)[picks]
    names, is_average = reference_of(trials.info)
    reference = [raw.ch_names.index(name) for name in names if name in raw.ch_names]
    referred = (
        (types == "eeg") & (sources[:, 0] == sources[:, 1]) & (sources[:, 0] >= 0)
    )
    # A reference electrode that clips spoils every channel that is referred to it.
    # In an average reference, one clipped electrode among many does not.
    if not is_average:
        shared = np.where(referred[:, None], np.array(reference, int), sources[:, :1])
        sources = np.hstack([sources, shared])
    channels = np.union1d(sources[sources >= 0], np.array(reference, int))
    columns = np.where(sources >= 0, np.searchsorted(channels, sources), -1)

    kinds = np.array(raw.get_channel_types())[channels]

    def combine(parts: Iterable[np.ndarray], length: int) -> Statistics:
        stats = clipping_statistics(np.concatenate(list(parts), axis=1), kinds, length)
        return stats.of_derived_channels(columns, types)

    if isinstance(raw, mne.BaseEpochs):
        source = Trials(raw)
        if not np.array_equal(np.asarray(source.onsets), trials.onsets):
            raise ValueError(f"The unfiltered epochs have other events. {_ADVICE}")
        parts = (measure_extremes(block) for _, block in source.blocks(channels))
        return combine(parts, source.n_times)
    sfreq, times = trials.require_times()
    rate = raw.info["sfreq"]
    length = min(round((times[-1] - times[0]) * rate) + 1, raw.n_times)
    starts = np.round((trials.onsets + times[0]) * rate).astype(int) - raw.first_samp
    tolerance = np.ceil(rate / sfreq) + 1  # resampling rounds first_samp and the events
    outside = (starts < -tolerance) | (starts + length > raw.n_times + tolerance)
    if outside.any():
        raise ValueError(
            f"{outside.sum()} of the {len(starts)} epochs lie outside raw, which may "
            f"be cropped more tightly than they were. {_ADVICE}"
        )
    starts = np.clip(starts, 0, raw.n_times - length)

    def read(row: int) -> np.ndarray:
        stop = starts[row] + length
        return np.array(raw.get_data(channels, starts[row], stop, verbose="error"))

    def measure(rows: np.ndarray) -> np.ndarray:
        origin = starts[rows[0]]
        data = raw.get_data(channels, origin, starts[rows[-1]] + length)
        windows = np.lib.stride_tricks.sliding_window_view(data, length, axis=1)
        step = max(1, 2**17 // (length * len(channels)))
        firsts = np.split(starts[rows] - origin, range(step, len(rows), step))
        return np.hstack([measure_extremes(windows.swapaxes(0, 1)[a]) for a in firsts])

    # Check on up to 16 channels of the first 40 trials that raw holds the same signal
    # as the epochs, and find any shift in time between the two.
    compared = np.flatnonzero(columns[:, 0] >= 0)[:16]
    from_epochs: list[np.ndarray] = []
    for _, block in trials.blocks(picks[compared]):
        from_epochs.extend(block[: 40 - len(from_epochs)])
        if len(from_epochs) == 40:
            break
    windows = np.array([read(row) for row in range(len(from_epochs))])
    first, second = columns[compared, :2].T
    from_raw = windows[:, first] - windows[:, second] * (first != second)[:, None]
    if reference:
        common = windows[:, np.searchsorted(channels, reference)].mean(axis=1)
        from_raw[:, referred[compared]] -= common[:, None]
    if (delay := _estimate_delay(np.array(from_epochs), sfreq, from_raw, rate)) is None:
        raise ValueError(
            "The samples of raw at the epochs' events do not resemble the epochs, so "
            f"clipping cannot be read from it. {_ADVICE} For several runs, join them "
            "with mne.concatenate_raws before cutting the epochs."
        )
    starts = np.clip(starts - round(delay * rate), 0, raw.n_times - length)
    # Trials that follow each other within a block of the recording are read together.
    block = starts // block_length(len(raw.ch_names))
    breaks = np.flatnonzero((np.diff(block) != 0) | (np.diff(starts) < 0)) + 1
    batches = np.split(np.arange(len(starts)), breaks)
    with mne.use_log_level("error"):
        return combine(in_order(measure, batches, "Looking for clipping"), length)


def warn_if_filtered(info: Any, samples: Callable[[], np.ndarray]) -> None:
    """Warn if the data were filtered, which smooths the plateaus that show clipping.

    A band in the header may be just the amplifier's own. So there is no warning if
    the ``samples`` still take the discrete values of the A/D converter.
    """
    if info is None:
        return
    band_limited = info["highpass"] > 0 or info["lowpass"] < 0.999 * info["sfreq"] / 2
    if band_limited and not _is_quantised(samples()):
        warn("data_filtered", highpass=info["highpass"], lowpass=info["lowpass"])


def first_samples(trials: Trials, picks: np.ndarray, raw: Any) -> np.ndarray:
    """Return a few ``(n, n_channels, n_times)`` of the samples judged for clipping."""
    if isinstance(raw, mne.io.BaseRaw):
        names = [trials.ch_names[index] for index in picks]
        rows = [raw.ch_names.index(name) for name in names if name in raw.ch_names]
        start = max(raw.n_times // 2 - 2048, 0)  # recordings often start flat
        stop = min(start + 4096, raw.n_times)
        return raw.get_data(rows or None, start, stop, verbose="error")[None]
    if raw is not None:
        trials = Trials(raw)
        picks = trials.pick(trials.brain_channels(keep_bads=True) or "all")
    return next(trials.blocks(picks))[1]


def _recorded_channels(names: list[str], recorded: list[str]) -> np.ndarray:
    """Return two recorded channels for each name: itself twice, or a bipolar pair."""
    index = {name: position for position, name in enumerate(recorded)}
    sources = []
    for name in names:
        pair = [name, name] if name in index else name.split("-")
        known = len(pair) == 2 and set(pair) <= set(index)
        sources.append([index[part] for part in pair] if known else [-1, -1])
    missing = [name for name, pair in zip(names, sources, strict=True) if pair[0] < 0]
    if len(missing) == len(names):
        raise ValueError(f"raw lacks the epochs' channels {missing}. {_ADVICE}")
    if missing:
        warn("channels_not_in_raw", channels=missing)
    return np.array(sources)


def _estimate_delay(
    a: np.ndarray, a_rate: float, b: np.ndarray, b_rate: float
) -> float | None:
    """Return by how much trials ``a`` lag ``b``; None if they are not one signal.

    It is found from the phase locking between the two, across trials.
    A filter, or ``shift_time``, shifts the phase of each frequency equally in every
    trial. Unrelated signals have a squared phase locking of 1 / n_trials on average.
    """
    duration = a.shape[2] / a_rate
    freqs = np.arange(2, 42) / duration
    freqs = freqs[freqs < 0.4 * min(a_rate, b_rate)]
    if len(a) < 8 or len(freqs) < 5:
        return 0.0  # too few trials or frequencies to compare

    def spectrum(data: np.ndarray, rate: float) -> np.ndarray:
        data = np.nan_to_num(data, posinf=0.0, neginf=0.0)
        data -= data.mean(axis=2, keepdims=True)
        data -= data.mean(axis=0)  # an evoked response is alike in any recording
        times = np.arange(data.shape[2]) / rate
        waves = np.exp(-2j * np.pi * np.outer(times, freqs))
        return data * np.hanning(len(times)) @ waves

    cross = spectrum(a, a_rate) * spectrum(b, b_rate).conj()
    has_signal = np.abs(cross).all(axis=(0, 2))
    if not has_signal.any():
        return 0.0
    phasors = np.exp(1j * np.angle(cross[:, has_signal])).mean(axis=0)
    locking = np.abs(phasors) ** 2
    # Only the best quarter of the frequencies must lock three times better than
    # chance, since the rest may lie in the filter's stop band.
    if np.quantile(locking.mean(axis=0), 0.75) <= min(3.0 / len(a), 0.3):
        return None
    lags = np.arange(-duration / 3, duration / 3, 0.5 / b_rate)
    correlation = np.exp(2j * np.pi * np.outer(lags, freqs)) @ (phasors * locking).sum(
        axis=0
    )
    delay = float(lags[correlation.real.argmax()])
    # A delay of about one sample is only the rounding of the events.
    return delay if abs(delay) > 1.5 / min(a_rate, b_rate) else 0.0


def _is_quantised(data: np.ndarray) -> bool:
    """Tell whether most channels of ``(n, n_channels, n_times)`` repeat their values.

    In the output of an A/D converter at least one pair of samples in a million is
    equal. After a filter it is some fifty times fewer, even in single precision.
    """
    ordered = np.sort(data, axis=2)
    equal = ordered[..., 1:] == ordered[..., :-1]
    levels = np.sum(equal[..., 1:] & ~equal[..., :-1], axis=2)
    # A flat stretch repeats one level, filtered or not.
    repeated = np.maximum(levels - 1, 0).sum(axis=0)
    return bool(np.median(repeated) > 1e-6 * len(data) * data.shape[2] ** 2 / 2)

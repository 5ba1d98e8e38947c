"""The narrow-band signal-to-noise spectrum."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import periodogram

#: A bin's neighbours: four on each side, past the one that a Hann window leaks into.
_NEIGHBOURS = np.array([1, 1, 1, 1, 0, 0, 0, 1, 1, 1, 1]) / 8


def snr_spectrum(data: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies that have all their neighbours, and the power ratios.

    ``data`` is ``(n_trials, n_channels, n_times)``. Channels of zeros are left out.
    """
    freqs, power = periodogram(data, sfreq, window="hann", detrend="linear")
    if len(freqs) < len(_NEIGHBOURS):
        return freqs[:0], freqs[:0]
    power = power.mean(axis=0)[data.any(axis=(0, 2))]
    power = np.maximum(power, 1e-20 * power.max(axis=1, keepdims=True))
    noise = sliding_window_view(power, len(_NEIGHBOURS), axis=1) @ _NEIGHBOURS
    inner = slice(len(_NEIGHBOURS) // 2, -(len(_NEIGHBOURS) // 2))
    return freqs[inner], np.mean(power[:, inner] / noise, axis=0)

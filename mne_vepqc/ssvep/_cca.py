"""Canonical correlation with sinusoids, plain and in sub-bands."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.signal import cheby1, sosfiltfilt

from ._references import orthonormal_sinusoids
from ._whiten import decorrelator


def squared_correlation(
    data: np.ndarray, lines: Sequence[np.ndarray], sfreq: float
) -> np.ndarray:
    """Return the largest squared canonical correlation: ``(n_trials, n_targets)``."""
    data = data - data.mean(axis=-1, keepdims=True)
    basis = decorrelator(data) @ data
    found = []
    for own in lines:
        overlap = basis @ orthonormal_sinusoids(own, data.shape[-1], sfreq)[:, 1:]
        found.append(np.linalg.svd(overlap, compute_uv=False)[:, 0] ** 2)
    return np.stack(found, axis=1)


def filter_bank_correlation(
    data: np.ndarray, lines: Sequence[np.ndarray], sfreq: float, n_bands: int
) -> np.ndarray:
    """Sum the sub-bands' squared correlations with weights ``m ** -1.25 + 0.25``.

    Band ``m`` starts at ``8 m - 2`` Hz and all end at 90 Hz. The limits widen to
    hold every fundamental, and bands that start above every line are left out.
    """
    fundamentals = [own[0] for own in lines]
    top = min(max(90.0, max(fundamentals) + 2), 0.49 * sfreq)
    lows = [min(6.0, 0.75 * min(fundamentals)), *(8.0 * np.arange(2, n_bands + 1) - 2)]
    total = np.zeros((len(data), len(lines)))
    for band, low in enumerate(lows, start=1):
        if low < min(top, max(own[-1] for own in lines)):
            passed = sosfiltfilt(_band_pass(low, top, sfreq), data)
            total += (band**-1.25 + 0.25) * squared_correlation(passed, lines, sfreq)
    return total


@lru_cache(maxsize=64)
def _band_pass(low: float, high: float, sfreq: float) -> np.ndarray:
    return cheby1(4, 0.5, [low, high], "bandpass", output="sos", fs=sfreq)

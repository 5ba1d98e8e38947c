"""The published detectors: the power of one-second segments, with or without filter.

All take trials ``(n_trials, n_channels, n_times)`` without offset and each target's
lines, and return ``(n_trials, n_targets, n_segments)``: the power in the data's
squared units, averaged over the channels.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import cheby2, sosfilt

from ._lms import lms_output, sinusoid_inputs
from ._references import sinusoids

#: The Chebyshev filters' prototype order and stop-band attenuation in decibels.
_ORDER, _ATTENUATION = 2, 40.0


def segment_ends(n_times: int, sfreq: float) -> np.ndarray:
    """Return the time in seconds at which each segment is complete."""
    length, hop = _segment_size(sfreq)
    return np.arange(length, n_times + 1, hop) / sfreq


def periodogram_power(
    data: np.ndarray, lines: Sequence[np.ndarray], sfreq: float
) -> np.ndarray:
    """Return the DFT power of the data at each target's lines."""
    return np.stack([_line_power(data, own, sfreq) for own in lines], axis=1)


def lms_power(
    data: np.ndarray, lines: Sequence[np.ndarray], sfreq: float, order: int, mu: float
) -> np.ndarray:
    """Return the DFT power of each target's LMS output at its lines."""
    power = []
    for own in lines:
        inputs = sinusoid_inputs(own, data.shape[-1], sfreq, order)
        power.append(_line_power(lms_output(data, inputs, mu), own, sfreq))
    return np.stack(power, axis=1)


def chebyshev_power(
    data: np.ndarray, lines: Sequence[np.ndarray], sfreq: float, bandwidth: float
) -> np.ndarray:
    """Return the power behind causal Chebyshev II band-passes on the lines."""
    power = []
    for own in lines:
        output = np.zeros_like(data)
        for line in own:
            output += sosfilt(chebyshev_filter(line, bandwidth, sfreq), data)
        power.append(_segments(output**2, sfreq).mean(axis=(1, 3)))
    return np.stack(power, axis=1)


def chebyshev_filter(line: float, bandwidth: float, sfreq: float) -> np.ndarray:
    """Design a band-pass on ``line`` that is ``bandwidth`` wide at half power."""
    # SciPy takes the stop band's edges: widen the band on the prewarped axis.
    widen = np.cosh(np.arccosh(np.sqrt(10 ** (_ATTENUATION / 10) - 1)) / _ORDER)
    centre = np.tan(np.pi * line / sfreq)
    half = widen * (1 + centre**2) * np.pi * bandwidth / sfreq / 2
    edges = np.arctan(np.hypot(centre, half) + np.array([-half, half])) * sfreq / np.pi
    return cheby2(_ORDER, _ATTENUATION, edges, "bandpass", output="sos", fs=sfreq)


def _segment_size(sfreq: float) -> tuple[int, int]:
    return round(sfreq), max(round(sfreq) // 2, 1)


def _segments(data: np.ndarray, sfreq: float) -> np.ndarray:
    length, hop = _segment_size(sfreq)
    return sliding_window_view(data, length, axis=-1)[..., ::hop, :]


def _line_power(data: np.ndarray, lines: np.ndarray, sfreq: float) -> np.ndarray:
    """Evaluate each segment's Fourier sum on the lines, which may lie between bins."""
    segments = _segments(data, sfreq)
    length = segments.shape[-1]
    parts = segments @ sinusoids(lines, length, sfreq) / length
    return 2 * np.sum(parts**2, axis=3).mean(axis=1)

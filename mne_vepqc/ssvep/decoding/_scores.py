"""How strongly a trial holds each target's frequencies, by each classifier's method.

The scores take zero-mean trials ``(n_trials, n_channels, n_times)`` and each target's
lines. ``periodogram_power``, ``lms_power`` and ``chebyshev_power`` are those of Diez
et al., and return ``(n_trials, n_targets, n_segments)``: the power of one-second
segments in the data's squared units, averaged over the channels. The autoregression
that the templates need follows the scores.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import cheby1, cheby2, detrend, resample_poly, sosfilt, sosfiltfilt

from ...preprocessing._mains import sinusoids
from .._harmonics import orthonormal_sinusoids, shared_lines
from ._background import (
    RANK_TOLERANCE,
    Background,
    LineNoise,
    decorrelation_matrices,
    transposed,
)
from ._lms import adapt, lms_output, sinusoid_inputs

#: Seconds between two readings of the weights.
_READING_INTERVAL = 0.5

#: Faster recordings are decimated towards this rate, in Hz.
_WORKING_SFREQ = 250.0

#: A harmonic that is another target's fundamental counts with this share of its power,
#: after this many noise variances are subtracted. A response at 20 Hz alone then goes
#: to the target at 20 Hz, and not to that at 10 Hz.
_SHARED_LINE_WEIGHT, _SHARED_LINE_PENALTY = 0.9, 6.0

#: Harmonic ``k`` counts with ``k`` to this power, since higher ones are mostly weaker.
_HARMONIC_DECAY = -0.25

#: A harmonic's background is raised by this share of the fundamental's, so that one in
#: a filter's stop band does not count.
_NOISE_FLOOR = 0.05

#: The Chebyshev filters' prototype order and stop-band attenuation in decibels.
_CHEBYSHEV_ORDER, _CHEBYSHEV_STOP_DB = 2, 40.0

#: Seconds of the past from which the autoregression predicts a sample. That is enough
#: to model a 1/f spectrum, and too little to model and cancel a narrow response.
_AR_SECONDS = 0.025


def tracked_power(
    data: np.ndarray, lines: Sequence[np.ndarray], sfreq: float, memory: float
) -> tuple[np.ndarray, np.ndarray]:
    """Track each target's power with a multichannel LMS filter on whitened trials.

    This is the default score. Its unit is the background's power. The filter is linear,
    so its weights are whitened in place of the trials, each line's by its own noise.

    Parameters
    ----------
    data : ndarray, shape (n_trials, n_channels, n_times)
    lines : sequence of ndarray
        Each target's frequencies, the fundamental first.
    sfreq : float
    memory : float
        The time constant in seconds with which the filter forgets.

    Returns
    -------
    ends : ndarray, shape (n_readings,)
        Seconds of data behind each reading. The last is the trial's length.
    power : ndarray, shape (n_trials, n_targets, n_readings)
    """
    duration = data.shape[-1] / sfreq
    factor = decimation_factor(lines, sfreq)
    data, sfreq = detrend_and_decimate(data, factor), sfreq / factor
    freqs = [own[0] for own in lines]
    background = Background(data, sfreq, (min(freqs), max(freqs)))
    n_times, hop = background.data.shape[-1], max(round(_READING_INTERVAL * sfreq), 1)
    stops = np.arange(n_times, min(hop // 2, n_times - 1), -hop)[::-1]

    # A step of 1 / n averages all samples so far. After ``memory`` seconds the step
    # stays constant, so that older samples fade exponentially.
    # Starting n at the number of weights keeps the first steps from overshooting.
    n_weights = 2 * max(len(own) for own in lines)
    gains = 1 / np.minimum(
        np.arange(n_times) + n_weights, max(memory * sfreq, n_weights)
    )
    deviation = np.sqrt(_weight_variance(gains, stops))

    power = np.empty((len(data), len(lines), len(stops)))
    for target, (own, shared) in enumerate(
        zip(lines, shared_lines(lines), strict=True)
    ):
        inputs = sinusoids(own, n_times, sfreq)
        weights = _track_weights(background.data, inputs, 2 * gains, stops)
        weights /= deviation[:, None, None]
        noise = background.at(own)
        line_gains = _line_gains(noise, own, shared)
        whiteners = noise.whitener * np.sqrt(line_gains)[..., None, None]
        for line in range(len(own)):
            pair = weights[..., 2 * line : 2 * line + 2]
            pair[:] = whiteners[:, None, line] @ pair
        _discount_shared_lines(weights, shared)
        size = np.linalg.norm(transposed(weights) @ weights, axis=(2, 3))
        # Targets with fewer lines collect less noise. Subtract each one's expected
        # noise, so that all score about one without a response.
        level = _noise_level(background.rank, np.repeat(line_gains * noise.power, 2, 1))
        full = _noise_level(background.rank, np.ones((1, n_weights)))
        power[:, target] = 1 + (size - level) / full
    return duration - (n_times - stops) / sfreq, power


def decimation_factor(lines: Sequence[np.ndarray], sfreq: float) -> int:
    """Return the factor by which a fast recording is decimated before whitening."""
    return max(int(sfreq / max(_WORKING_SFREQ, 3 * max(own[-1] for own in lines))), 1)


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
    """Return the output power of causal Chebyshev II band-passes at the lines."""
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
    widen = np.cosh(
        np.arccosh(np.sqrt(10 ** (_CHEBYSHEV_STOP_DB / 10) - 1)) / _CHEBYSHEV_ORDER
    )
    centre = np.tan(np.pi * line / sfreq)
    half = widen * (1 + centre**2) * np.pi * bandwidth / sfreq / 2
    edges = np.arctan(np.hypot(centre, half) + np.array([-half, half])) * sfreq / np.pi
    return cheby2(
        _CHEBYSHEV_ORDER, _CHEBYSHEV_STOP_DB, edges, "bandpass", output="sos", fs=sfreq
    )


def squared_correlation(
    data: np.ndarray, lines: Sequence[np.ndarray], sfreq: float
) -> np.ndarray:
    """Return the largest squared canonical correlation: ``(n_trials, n_targets)``."""
    data = data - data.mean(axis=-1, keepdims=True)
    basis = decorrelation_matrices(data) @ data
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
    high = min(max(90.0, max(fundamentals) + 2), 0.49 * sfreq)
    lows = [min(6.0, 0.75 * min(fundamentals)), *(8.0 * np.arange(2, n_bands + 1) - 2)]
    total = np.zeros((len(data), len(lines)))
    for band, low in enumerate(lows, start=1):
        if low < min(high, max(own[-1] for own in lines)):
            filtered = sosfiltfilt(_band_pass(low, high, sfreq), data)
            total += (band**-1.25 + 0.25) * squared_correlation(filtered, lines, sfreq)
    return total


def n_lags(sfreq: float) -> int:
    """Return the order of the autoregression."""
    return max(round(_AR_SECONDS * sfreq), 2)


def detrend_and_decimate(data: np.ndarray, factor: int) -> np.ndarray:
    """Return trials without offset or linear trend, decimated by ``factor``."""
    if len(data):  # SciPy refuses an empty array
        data = detrend(data)
    if factor == 1:
        return data
    return resample_poly(data, 1, factor, axis=-1, padtype="antireflect")


def lagged(data: np.ndarray, order: int) -> np.ndarray:
    """Stack the channels at lag 0, then at lag 1, and so on up to ``order``."""
    length = data.shape[-1]
    return np.concatenate(
        [data[..., order - lag : length - lag] for lag in range(order + 1)], axis=1
    )


def error_filter(
    gram: np.ndarray, order: int, prior: float, n_times: int
) -> np.ndarray:
    """Fit a vector autoregression, and return its prediction-error filter.

    The filter ``[I, -A1, ..., -Ap]`` maps lagged channels to errors, and ``gram`` holds
    the lagged channels' inner products. The fit is shrunk towards channels that share
    one spectrum and do not predict each other, so that short trials and many channels
    are not overfitted. That prior weighs as much as ``prior`` samples for each
    coefficient of a channel's predictor.
    """
    n_rows = gram.shape[-1]
    size = n_rows // (order + 1)
    by_lag = gram.reshape(len(gram), order + 1, size, order + 1, size)
    pooled = np.einsum("nicjc->nij", by_lag) * (prior * order / n_times)
    shared = pooled[:, :, None, :, None] * np.eye(size)[:, None, :]
    gram = gram + shared.reshape(gram.shape)
    gram += 100 * RANK_TOLERANCE * n_times * np.eye(n_rows)
    predictor = np.linalg.solve(gram[:, size:, size:], gram[:, size:, :size])
    present = np.broadcast_to(np.eye(size), (len(gram), size, size))
    return np.concatenate([present, -transposed(predictor)], axis=2)


def _line_gains(noise: LineNoise, lines: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """Return the factor on each line's whitened power: ``(n_trials, n_lines)``."""
    share = (lines / lines[0]) ** _HARMONIC_DECAY * noise.evenness
    if shared.any():  # only its own lines tell it from the target that is its multiple
        share = np.where(shared, noise.evenness, 1.0)
    return share / (noise.power + _NOISE_FLOOR * noise.power[:, :1])


def _track_weights(
    white: np.ndarray, inputs: np.ndarray, steps: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """Run the LMS filter; return ``(n_trials, n_stops, n_channels, n_inputs)``."""
    desired = white.reshape(-1, white.shape[-1])
    weights = np.zeros((len(desired), inputs.shape[1]))
    readings = []
    for a, b in pairwise([0, *stops]):
        for _ in adapt(desired[:, a:b], inputs[a:b], steps[a:b], weights):
            pass
        readings.append(weights.reshape(*white.shape[:2], -1).copy())
    return np.stack(readings, axis=1)


def _weight_variance(gains: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Return a weight's variance at ``stops`` when the data are unit white noise."""
    variance, found = 0.0, []
    for a, b in pairwise([0, *stops]):
        kept = np.cumprod((1 - gains[a:b][::-1]) ** 2)[::-1]
        variance = kept[0] * variance + 2 * gains[a:b] ** 2 @ np.append(kept[1:], 1)
        found.append(variance)
    return np.array(found)


def _discount_shared_lines(weights: np.ndarray, shared: np.ndarray) -> None:
    """Reduce, in place, the weights of harmonics that are another target's line."""
    for line in np.flatnonzero(shared):
        pair = weights[..., 2 * line : 2 * line + 2]
        power = np.sum(pair**2, axis=(2, 3), keepdims=True)
        pair *= np.sqrt(
            _SHARED_LINE_WEIGHT
            * (1 - _SHARED_LINE_PENALTY / np.maximum(power, _SHARED_LINE_PENALTY))
        )


def _noise_level(rank: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Return the root mean square of ``|W'W|`` for columns with these variances."""
    rank = rank[:, None]
    total, squares = (np.sum(variances**k, axis=1, keepdims=True) for k in (1, 2))
    return np.sqrt(rank * (total**2 + (rank + 1) * squares))


def _segment_size(sfreq: float) -> tuple[int, int]:
    """Return the length and the step, in samples, of one-second segments."""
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


@lru_cache(maxsize=64)
def _band_pass(low: float, high: float, sfreq: float) -> np.ndarray:
    return cheby1(4, 0.5, [low, high], "bandpass", output="sos", fs=sfreq)

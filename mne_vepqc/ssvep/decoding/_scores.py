"""How strongly a trial holds each target's frequencies, by each classifier's method.

The scores take zero-mean trials ``(n_trials, n_channels, n_times)`` and each target's
lines. ``periodogram_power``, ``lms_power`` and ``chebyshev_power`` are those of Diez
et al., and return ``(n_trials, n_targets, n_segments)``: the power of one-second
segments in the data's squared units, averaged over the channels. The whitening that the
default score needs follows the scores.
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
from ._lms import adapt, lms_output, sinusoid_inputs

#: Seconds between two readings of the weights.
_READING_INTERVAL = 0.5

#: Faster recordings are decimated towards this rate, in Hz.
_WORKING_SFREQ = 250.0

#: A harmonic that is another target's fundamental counts with this share of its power,
#: after this many noise variances are subtracted. A response at 20 Hz alone then goes
#: to the target at 20 Hz, and not to that at 10 Hz.
_SHARED_LINE_WEIGHT, _SHARED_LINE_PENALTY = 0.8, 8.0

#: Below the first of these frequencies, a broad peak of the background may be a rhythm
#: such as alpha. A line on such a peak counts less, down to this weight. The effect
#: fades out up to the second frequency.
_RHYTHM_LIMIT_HZ, _MIN_LINE_WEIGHT = (11.0, 13.0), 0.25

#: The Chebyshev filters' prototype order and stop-band attenuation in decibels.
_CHEBYSHEV_ORDER, _CHEBYSHEV_STOP_DB = 2, 40.0

#: Seconds of the past from which the autoregression predicts a sample. That is enough
#: to model a 1/f spectrum, and too little to model and cancel a narrow response.
_AR_SECONDS = 0.025

#: Seconds over which a response is taken as steady while the background is fitted.
_STATIONARY_SECONDS = 2.0

#: The weight of the autoregression's prior; see ``error_filter``.
_AR_PRIOR = 2.0

#: An eigenvalue below this share of the largest is rounding error.
_RANK_TOLERANCE = 1e-10

#: White noise added to the model, relative to the background near the targets. Without
#: it the few coefficients would go to modelling the stop band of filtered data.
_ADDED_NOISE = 0.05

#: The noise around a line is taken from between these distances in hertz. Nearer bins
#: hold the side bands of a response whose amplitude varies.
_NEIGHBOURS_FROM_HZ, _NEIGHBOURS_TO_HZ = 0.75, 4.0


def tracked_power(
    data: np.ndarray, lines: Sequence[np.ndarray], sfreq: float, memory: float
) -> tuple[np.ndarray, np.ndarray]:
    """Track each target's power with a multichannel LMS filter on whitened trials.

    This is the default score. Its unit is the background's power.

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
    background = Background(data, sfreq, (min(freqs) / 2, 2 * max(freqs)))
    n_times, hop = background.n_times, max(round(_READING_INTERVAL * sfreq), 1)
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
        white = background.whiten(own)
        weights = _track_weights(white, inputs, 2 * gains, stops)
        rhythm_weight = np.interp(own, _RHYTHM_LIMIT_HZ, (1.0, 0.0))
        excess = np.repeat(background.excess(white, own, rhythm_weight), 2, axis=1)
        weights /= deviation[:, None, None] * np.sqrt(excess[:, None, None])
        _discount_shared_lines(weights, shared)
        # The neighbouring bins understate the noise at the top of a broad peak, so a
        # line there counts less. A target that shares a harmonic with another is
        # exempt, since only its fundamental tells the two apart.
        reduction = (1 - _MIN_LINE_WEIGHT) * np.repeat(rhythm_weight, 2)
        min_weight = 1.0 if shared.any() else 1 - reduction
        line_weight = np.maximum(excess**-3.0, min_weight)
        weights *= np.sqrt(line_weight[:, None, None])
        size = np.linalg.norm(transposed(weights) @ weights, axis=(2, 3))
        # Targets with fewer lines collect less noise. Subtract each one's expected
        # noise, so that all score about one without a response.
        level = _noise_level(background.rank, line_weight)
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


def transposed(matrices: np.ndarray) -> np.ndarray:
    """Transpose each matrix of a stack."""
    return matrices.swapaxes(-1, -2)


def decorrelation_matrices(data: np.ndarray) -> np.ndarray:
    """Return matrices that turn each trial's channels into orthonormal rows.

    Flat and redundant channels become rows of zeros, and the channels' units do
    not matter. ``data`` is ``(n_trials, n_channels, n_times)``.
    """
    gram = data @ transposed(data)
    size = np.sqrt(np.einsum("ncc->nc", gram))
    size[size == 0] = 1.0
    values, vectors = np.linalg.eigh(gram / size[:, None] / size[..., None])
    values[values <= _RANK_TOLERANCE * values[:, -1:]] = np.inf
    return transposed(vectors) / np.sqrt(values)[..., None] / size[:, None]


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
    gram += 100 * _RANK_TOLERANCE * n_times * np.eye(n_rows)
    predictor = np.linalg.solve(gram[:, size:, size:], gram[:, size:, :size])
    present = np.broadcast_to(np.eye(size), (len(gram), size, size))
    return np.concatenate([present, -transposed(predictor)], axis=2)


class Background:
    """The background EEG of each trial, as a vector autoregression that whitens it.

    Parameters
    ----------
    data : ndarray, shape (n_trials, n_channels, n_times)
        Without offset or linear trend.
    sfreq : float
    band : tuple of float
        The stretch of the spectrum, in Hz, that matters most.

    Attributes
    ----------
    rank : ndarray of int, shape (n_trials,)
        The number of independent channels.
    n_times : int
        The length of the whitened trials: the first samples only serve as past.
    """

    def __init__(
        self, data: np.ndarray, sfreq: float, band: tuple[float, float]
    ) -> None:
        self.sfreq, self.order = sfreq, n_lags(sfreq)
        length = data.shape[-1]
        self.n_times = length - self.order
        # Decorrelate the first differences: drifts and blinks would dominate the data.
        mix = decorrelation_matrices(np.diff(data))
        self.rank = mix.any(axis=2).sum(axis=1)
        data = np.sqrt(length) * mix @ data
        self.lagged = lagged(data, self.order)
        self.gram = self.lagged @ transposed(self.lagged)
        added_noise = _ADDED_NOISE * self.n_times * _quiet_covariance(data, sfreq, band)
        self.gram += np.kron(np.eye(self.order + 1), added_noise)

    def whiten(self, lines: np.ndarray) -> np.ndarray:
        """Return trials whose background is white, with a response at ``lines`` kept.

        A predictor fitted to the data as they are would learn a strong response and
        cancel it, so it is fitted to what remains without the lines.
        """
        gram = self._gram_without(lines)
        errors = error_filter(gram, self.order, _AR_PRIOR, self.n_times)
        noise = errors @ gram @ transposed(errors) / self.n_times
        values, vectors = np.linalg.eigh(noise)
        scale = np.sqrt(np.maximum(values, _RANK_TOLERANCE))[..., None]
        return (transposed(vectors) / scale) @ errors @ self.lagged

    def excess(
        self, white: np.ndarray, lines: np.ndarray, rhythm_weight: np.ndarray
    ) -> np.ndarray:
        """Return the noise power that whitening left around each line, at least one.

        A short predictor leaves broad peaks, as at the edge of a filter's pass band or
        around the mains. ``rhythm_weight`` blends, from 0 to 1, the neighbouring bins'
        plain mean into their power-weighted mean, which a stop band beside such a peak
        does not pull down. The result is ``(n_trials, n_lines)``.
        """
        basis = orthonormal_sinusoids(lines, self.n_times, self.sfreq)
        spectrum = np.fft.rfft(white - white @ basis @ basis.T)
        power = np.sum(spectrum.real**2 + spectrum.imag**2, axis=1)
        rank = np.maximum(self.rank, 1)[:, None]
        power /= self.n_times * rank
        spacing = self.sfreq / self.n_times
        distance = np.abs(spacing * np.arange(power.shape[1])[:, None] - lines)
        near = (distance > max(_NEIGHBOURS_FROM_HZ, spacing / 2)) & (
            distance <= max(_NEIGHBOURS_TO_HZ, 2 * spacing)
        )
        mean_power = power @ near / near.sum(axis=0)
        # The last divisor is what white noise gives.
        weighted_power = (
            power**2 @ near / np.maximum(power @ near, _RANK_TOLERANCE) / (1 + 1 / rank)
        )
        return np.maximum(
            mean_power + rhythm_weight * (weighted_power - mean_power), 1.0
        )

    def _gram_without(self, lines: np.ndarray) -> np.ndarray:
        """Return the lagged inner products with sinusoids at ``lines`` removed."""
        n_pieces = max(round(self.n_times / self.sfreq / _STATIONARY_SECONDS), 1)
        edges = np.linspace(0, self.n_times, n_pieces + 1).astype(int)
        bases = {
            length: orthonormal_sinusoids(lines, length, self.sfreq)
            for length in set(np.diff(edges))
        }
        fitted = np.concatenate(
            [self.lagged[..., a:b] @ bases[b - a] for a, b in pairwise(edges)], axis=2
        )
        return self.gram - fitted @ transposed(fitted)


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
    rank = np.maximum(rank, 1)[:, None]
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


def _quiet_covariance(
    data: np.ndarray, sfreq: float, band: tuple[float, float]
) -> np.ndarray:
    """Return the covariance of white noise like the quieter half of the band."""
    taper = np.hanning(data.shape[-1])
    freqs = np.fft.rfftfreq(len(taper), 1 / sfreq)
    inside = np.fft.rfft(data * taper)[..., (freqs >= band[0]) & (freqs <= band[1])]
    order = np.argsort(np.linalg.norm(inside, axis=1, keepdims=True))
    quiet = np.take_along_axis(inside, order[..., : order.shape[-1] // 2 + 1], axis=2)
    return (quiet @ transposed(quiet.conj())).real / (quiet.shape[-1] * taper @ taper)

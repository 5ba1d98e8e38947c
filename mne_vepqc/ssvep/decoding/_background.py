"""The background EEG of each trial, around any frequency.

Everything is measured from the Fourier bins near the frequency in question. What a
filter has done to the rest of the spectrum then hardly matters.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

#: An eigenvalue or a power below this share of the largest is rounding error.
RANK_TOLERANCE = 1e-10

#: Samples count less where their power, smoothed by a Gaussian of this many seconds, is
#: above the trial's median.
_ARTIFACT_SECONDS = 0.025

#: The channels' covariance is taken at steps of the first of these frequencies in
#: hertz, from bins whose weight falls to a quarter at a distance of the second.
_COVARIANCE_STEP_HZ, _COVARIANCE_REACH_HZ = 4.0, 20.0

#: That covariance is shrunk towards the whole spectrum's: every direction gets this
#: multiple of the mean variance added.
_SHRINKAGE = 0.7

#: For the covariance each bin is divided by the power around it, smoothed by a Gaussian
#: of this many hertz, plus this share of the power near the targets. All bins then
#: count alike, except those that a filter has emptied.
_SMOOTHING_HZ, _EMPTY_BINS = 1.0, 0.1

#: Bins within this many hertz of a line hold the response or its side bands.
_GAP_HZ = 0.5

#: The background's power is a Gaussian mean over the other bins. A wide one, in hertz,
#: is more precise, and is used as far as a narrow one allows, which is this many of the
#: latter's standard errors.
_WIDE_HZ, _NARROW_HZ, _STANDARD_ERRORS = 8.0, 2.5, 1.5

#: The evenness of the background is taken to be at least this.
_MIN_EVENNESS = 0.3


class LineNoise(NamedTuple):
    """The background at a target's lines; the first two axes are trials and lines."""

    #: Matrices that make the channels uncorrelated there.
    whitener: np.ndarray
    #: The variance of white noise that is as strong there as the whitened channels.
    power: np.ndarray
    #: One if the spectrum is flat around the line. It is less on a narrow rhythm or at
    #: a filter's edge, where the line's own noise is uncertain.
    evenness: np.ndarray


class Background:
    """The spectrum and the spatial covariance of each trial.

    Parameters
    ----------
    data : ndarray, shape (n_trials, n_channels, n_times)
        Without offset or linear trend.
    sfreq : float
    band : tuple of float
        The lowest and the highest target, in Hz.

    Attributes
    ----------
    data : ndarray, shape (n_trials, n_channels, n_times - 1)
        The first differences, in which drifts and blinks no longer leak into all
        frequencies, decorrelated and with artifacts scaled down.
    rank : ndarray of int, shape (n_trials,)
        The number of independent channels, but at least one.
    """

    def __init__(
        self, data: np.ndarray, sfreq: float, band: tuple[float, float]
    ) -> None:
        slopes = np.diff(data)
        n_times, mix = slopes.shape[-1], decorrelation_matrices(slopes)
        self.rank = np.maximum(mix.any(axis=2).sum(axis=1), 1)
        self.data = _scale_down_artifacts(np.sqrt(n_times) * mix @ slopes, sfreq)
        self._spacing = sfreq / n_times
        self._freqs = np.fft.rfftfreq(n_times, 1 / sfreq)[1:]
        spectrum = np.fft.rfft(self.data)[..., 1:] / np.sqrt(n_times)
        # Each bin's real and imaginary parts, side by side.
        self._parts = spectrum.view(float)
        power = self._bin_power(self._parts)
        reach = max(2.0, self._spacing)
        inside = (self._freqs >= band[0] - reach) & (self._freqs <= band[1] + reach)
        floor = _EMPTY_BINS * np.median(power[:, inside], axis=1, keepdims=True)
        smooth = gaussian_filter1d(power, _SMOOTHING_HZ / self._spacing, mode="mirror")
        self._bin_scale = (smooth + floor + RANK_TOLERANCE) ** -0.5
        self._whitened: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def at(self, lines: np.ndarray) -> LineNoise:
        """Return the background at each line, from bins that are away from them all."""
        steps = np.round(lines / _COVARIANCE_STEP_HZ).astype(int).tolist()
        for step in set(steps) - set(self._whitened):
            whitener = self._whitener(step * _COVARIANCE_STEP_HZ)
            self._whitened[step] = whitener, self._bin_power(whitener @ self._parts)
        whitener, power = (
            np.stack([self._whitened[step][part] for step in steps], axis=1)
            for part in (0, 1)
        )
        distance, rank = np.abs(self._freqs - lines[:, None]), self.rank[:, None]
        # The others still count a little, in case the lines leave no bin free.
        free = (distance.min(axis=0) > max(_GAP_HZ, self._spacing / 2)) + 1e-6
        widths = np.maximum([_NARROW_HZ, _WIDE_HZ], self._spacing)[:, None, None]
        kernels = free * np.exp(-0.5 * (distance / widths) ** 2)
        narrow, wide = kernels / kernels.sum(axis=2, keepdims=True)
        mean = partial(np.einsum, "nlk,lk->nl")
        near = mean(power, narrow) + RANK_TOLERANCE
        # Amplitudes are averaged, which the spectrum's slope and peaks bias less. Here
        # and in the evenness, the term with the rank corrects for chance scatter.
        smooth = mean(np.sqrt(power), wide) ** 2 * np.exp(0.25 / rank)
        evenness = (1 + 1 / rank) * near**2 / (mean(power**2, narrow) + 1e-300)
        margin = np.exp(_STANDARD_ERRORS * np.sqrt(np.sum(narrow**2, axis=1) / rank))
        return LineNoise(
            whitener,
            np.clip(smooth, near / margin, near * margin),
            np.clip(evenness, _MIN_EVENNESS, 1),
        )

    def _whitener(self, freq: float) -> np.ndarray:
        """Return the inverse square root of the covariance around a frequency."""
        nearness = 1 / (1 + ((self._freqs - freq) / _COVARIANCE_REACH_HZ) ** 2)
        parts = self._parts * np.repeat(self._bin_scale * nearness, 2, axis=1)[:, None]
        values, vectors = np.linalg.eigh(parts @ transposed(parts))
        mean = values.sum(axis=1, keepdims=True) / self.rank[:, None] + RANK_TOLERANCE
        scale = np.sqrt(values / mean + _SHRINKAGE)
        # The symmetric root keeps a response's pattern alike at all its harmonics.
        return (vectors / scale[:, None]) @ transposed(vectors)

    def _bin_power(self, parts: np.ndarray) -> np.ndarray:
        """Return each bin's mean power over the independent channels."""
        squares = np.einsum("nck,nck->nk", parts, parts)
        return (squares[:, ::2] + squares[:, 1::2]) / self.rank[:, None]


def _scale_down_artifacts(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Bring the stretches with more than a trial's median power down to that."""
    power = np.einsum("nct,nct->nt", data, data)
    power = gaussian_filter1d(power, _ARTIFACT_SECONDS * sfreq, mode="mirror")
    # The mean sets a least level for a trial that is flat for most of its length.
    usual = np.maximum(np.median(power, axis=1), 0.01 * power.mean(axis=1))[:, None]
    return data / np.sqrt(np.maximum(power / (usual + RANK_TOLERANCE), 1))[:, None]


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
    values[values <= RANK_TOLERANCE * values[:, -1:]] = np.inf
    return transposed(vectors) / np.sqrt(values)[..., None] / size[:, None]

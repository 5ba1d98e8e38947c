"""Array kernels: gains over time and frequency, full where there is a response."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.signal import ShortTimeFFT

#: Brief peaks suit the short window and rhythms the long one; in seconds.
_WINDOWS = (0.125, 0.35, 1.0)
#: Neighbourhoods in which power is pooled, as deviations in bins and in hops.
_SPOT, _LINE, _PATCH, _BAND = (0.7, 1.5), (0.5, np.inf), (2.0, 3.0), (3.0, np.inf)
#: A gain starts to open, and is fully open, at these many standard errors.
_EVIDENCE = (1.0, 3.0)
#: A response is taken to be there from about this share of the noise's power on.
_FAINT = 0.2


def transforms(n_times: int, sfreq: float) -> list[ShortTimeFFT]:
    """Return short-time Fourier transforms with sine windows that overlap fourfold."""
    hops = {min(max(round(w * sfreq / 4), 1), n_times // 3) for w in _WINDOWS}
    return [
        ShortTimeFFT(
            np.sin(np.pi * (np.arange(4 * hop) + 0.5) / (4 * hop)),
            hop,
            sfreq,
            phase_shift=None,
        )
        for hop in sorted(hops)
    ]


def ramp(value: np.ndarray | float, start: float, stop: float) -> np.ndarray:
    """Return zero up to ``start`` and one from ``stop`` on, with a line between."""
    return np.clip((np.asarray(value) - start) / (stop - start), 0, 1)


def power_of(frame: ShortTimeFFT, parts: np.ndarray) -> np.ndarray:
    """Return the power over frequency and time, summed over the first axis."""
    spectra = frame.stft(parts, padding="even")
    return np.sum(spectra.real**2 + spectra.imag**2, axis=0)


def evidence_gain(power: np.ndarray, noise: np.ndarray, n_parts: int) -> np.ndarray:
    """Return gains ``(n_traces, n_bins, n_hops)`` that open where power beats noise.

    Each neighbourhood judges what the earlier ones left shut. The gain is full where
    the response is beyond doubt and at least as strong as the noise.
    """
    usual = _usual(noise)
    # Half the noise is the local one, so that a burst in one trial is no response.
    power, noise = power / usual, (1 + noise / usual) / 2
    _, n_bins, n_hops = power.shape
    shut = np.ones_like(power)
    for bins, hops in (_SPOT, _LINE, _PATCH, _BAND):
        # Neighbouring coefficients overlap, so they count for less than their number.
        dof = min(np.sqrt(1 + 5 * bins**2), max(n_bins / 1.6, 1))
        dof *= min(np.sqrt(1 + 2 * hops**2), max((n_hops - 3) / 2.5, 1))
        found, expected, share = _smooth(
            np.stack([shut * power, shut * noise, shut]), bins, hops
        )
        ratio = found / (expected + 1e-9) + 1e-9
        root = np.cbrt(ratio)  # Paulson's normal score of a ratio of variances
        score = 3 * (root - 1) * np.sqrt(dof * share / (1 + root**2 / (n_parts - 1)))
        shut *= 1 - ramp(score, *_EVIDENCE) * ramp(1 / ratio, 1, 0.5)
    return 1 - shut


def support(response: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return how surely each channel responds at each frequency and time, from 0 to 1.

    Where the other channels respond, at about that frequency, this one may do too.
    """
    own = _smooth(response / _usual(noise), *_SPOT)
    ratio = own + _smooth(own.mean(axis=0), 1.5, 0)
    return ratio**2 / (ratio**2 + _FAINT**2)


def remainder_gain(power: np.ndarray, noise: np.ndarray, hidden: float) -> np.ndarray:
    """Return twice Wiener's gain, up to one, so that a response keeps its size.

    A response of the power ``hidden``, in units of the noise, would have gone
    unseen. Over half of that is assumed to be there.
    """
    ratio = _smooth(power / _usual(noise), *_PATCH) * (1.1 + 0.6 * hidden)
    return ramp(1 / (ratio + 1e-9), 1, 0.5)


def _usual(noise: np.ndarray) -> np.ndarray:
    return noise.mean(axis=-1, keepdims=True) + 1e-30


def _smooth(values: np.ndarray, bins: float, hops: float) -> np.ndarray:
    if np.isinf(hops):
        values, hops = values.mean(axis=-1, keepdims=True), 0
    return gaussian_filter(values, (bins, hops), axes=(-2, -1))

"""Array kernels: the noise in an average, with its trials or without them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ._bootstrap import effective_count
from ._fourier import SHORTEST, Fourier
from ._signflip import N_PERMUTATIONS, template_bank

#: No model is trusted beyond this fraction of the response's own power.
_MISFIT = 0.0005
#: Where the noise is a guess, detail under this share of the mean power is ignored.
_DISTRUST = 0.1
#: Independent values in a second of background, as a response's band sees it.
_RATE = 40.0
#: "Replicates" that differ by under this share of their baseline's power hold the same
#: noise, as one average does that was filtered in two ways.
_SHARED = 0.05
_MAINS = np.array([50.0, 60.0])


class Noise(NamedTuple):
    """The variance of each of an average's Fourier coefficients."""

    power: np.ndarray
    #: The part of it that stands for the models' misfit.
    misfit: np.ndarray
    #: The estimate's degrees of freedom; zero for a guess that supports no test.
    dof: float


def noise_of_trials(data: np.ndarray, weights: np.ndarray, fourier: Fourier) -> Noise:
    """Estimate the noise in ``weights @ data`` from the scatter of many trials."""
    power = _scatter(data, weights, fourier)
    return _guarded(
        power, weights @ data, fourier, max(effective_count(weights) - 1, 1)
    )


def noise_of_averages(
    data: np.ndarray, weights: np.ndarray, times: np.ndarray, fourier: Fourier
) -> Noise:
    """Estimate it from a few replicates, else the baseline, else the ripple."""
    average, scale = weights @ data, fourier.scale
    own = fourier.power(fourier(average[None]))[: len(fourier.freqs)]
    early, seconds = _baseline(average, times, fourier)
    apart = np.zeros_like(early)
    if np.ptp(data, axis=0).any():
        found = _scatter(data, weights, fourier)[: len(fourier.freqs)]
        apart = np.maximum(found, _pink(found, fourier, fourier.freqs))
    if apart[0] > _SHARED * early[0]:
        power, seconds = apart, (len(data) - 1) * np.ptp(fourier.times)
    elif seconds:
        power = early
    else:
        power = _ripple(average, fourier) / fourier.freqs
        power = np.maximum(power, 0.01 * fourier.beta_level(own))
    # Hum may be locked to the stimulus, and so be the same in every replicate.
    hum = np.abs(fourier.freqs[:, None] - _MAINS).min(axis=1) < fourier.freqs[0]
    line = np.mean(fourier(average).reshape(2, -1) ** 2, axis=0)
    power = np.tile(np.where(hum, np.maximum(power, line), power), 2)
    return _guarded(power, average, fourier, _RATE * seconds / scale)


def _baseline(
    average: np.ndarray, times: np.ndarray, fourier: Fourier
) -> tuple[np.ndarray, float]:
    """Return the spectrum before the stimulus, and its seconds; zeros if too short."""
    before = (times < 0) & (times >= -0.5 * fourier.scale)
    seconds = before.sum() * (times[1] - times[0])
    if seconds < SHORTEST * fourier.scale or not np.ptp(average[before]):
        return np.zeros_like(fourier.freqs), 0.0
    early = Fourier(times, times[before][0], times[before][-1], fourier.scale)
    found = early.power(early(average[None]))[: len(early.freqs)]
    power = np.interp(fourier.freqs, early.freqs, found)
    return np.maximum(power, _pink(found, early, fourier.freqs)), seconds


def _scatter(data: np.ndarray, weights: np.ndarray, fourier: Fourier) -> np.ndarray:
    coefs = fourier(data)
    shares = weights[:, None] * (coefs - weights @ coefs)
    return fourier.power(shares) * len(data) ** 2 / (len(data) - 1)


def _pink(power: np.ndarray, source: Fourier, freqs: np.ndarray) -> np.ndarray:
    """Return, at ``freqs``, the 1/f spectrum that fits ``power`` up to 35 Hz."""
    slow = source.freqs <= max(35 / source.scale, source.freqs[0])
    return np.mean((power * source.freqs)[slow]) / freqs


def _ripple(average: np.ndarray, fourier: Fourier) -> float:
    """Return the 1/f level above 35 Hz, in the quietest stretch of the sweep."""
    length = len(fourier.times)
    stretches = sliding_window_view(average, length)[:: length // 2]
    coefs = (stretches @ fourier.matrix).reshape(len(stretches), 2, -1)
    levels = np.mean(coefs**2, axis=1) * fourier.freqs
    fast = fourier.freqs >= min(35 / fourier.scale, fourier.freqs[-1])
    return float(np.median(levels[:, fast], axis=1).min())


def _guarded(
    power: np.ndarray, average: np.ndarray, fourier: Fourier, dof: float
) -> Noise:
    """Add the models' misfit to the noise, which keeps noise-free data in range."""
    own = fourier.power(fourier(average[None]))
    misfit = _MISFIT * own + (0.0 if dof else _DISTRUST * own.mean())
    if not (power + misfit).all():
        misfit = np.ones_like(power)
    return Noise(power + misfit, misfit, dof)


def draw_noise(
    noise: Noise,
    fourier: Fourier,
    times: np.ndarray,
    rng: np.random.Generator,
    count: int,
) -> np.ndarray:
    """Return ``count`` traces of such noise, at any ``times``."""
    phase = 2 * np.pi * np.outer(fourier.freqs, times)
    sizes = np.sqrt(4 * (noise.power - noise.misfit) / len(fourier.times))
    waves = sizes[:, None] * np.vstack([np.cos(phase), np.sin(phase)])
    return rng.standard_normal((count, len(waves))) @ waves


def gaussian_test(
    average: np.ndarray,
    noise: Noise,
    fourier: Fourier,
    window: tuple[float, float],
    rng: np.random.Generator,
) -> float:
    """Return the p-value for no response in an average whose trials are gone.

    The best match of a template is ranked among those in Gaussian noise, whose
    level is as uncertain as the estimate's degrees of freedom make it.
    """
    filters = template_bank(fourier, window) / np.sqrt(noise.power)
    filters /= np.linalg.norm(filters, axis=1, keepdims=True)
    white = rng.standard_normal((N_PERMUTATIONS, len(noise.power)))
    white /= np.sqrt(rng.chisquare(noise.dof, (len(white), 1)) / noise.dof)
    white[0] = fourier(average) / np.sqrt(noise.power)
    best = np.abs(white @ filters.T).max(axis=1)
    return float(np.mean(best >= best[0]))

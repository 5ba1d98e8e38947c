"""Array kernels: latency from the noise-weighted cross-spectrum with a template."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from ._extrema import Peak, find_peak, fine_grid
from ._fourier import Fourier
from ._shapes import Shape, builtin_shape

#: Stretches of the template, with a log-normal prior of this deviation.
_WIDTHS, _WIDTH_SPREAD = 1.15 ** np.arange(-2, 4), 0.3
#: Sizes of the response's departure from the template, relative to its height.
_DEPARTURES = np.array([0.05, 0.2, 0.8])
#: No model is trusted beyond this fraction of the response's own power.
_MISFIT = 0.003


def match(
    coefs: np.ndarray,
    noise: np.ndarray,
    shape: Shape,
    fourier: Fourier,
    window: tuple[float, float],
) -> tuple[Peak, np.ndarray, np.ndarray]:
    """Find the delay that best lines up each row's phases with the shape's.

    Returns the peak of the cross-correlation, and at that delay the shape's
    least-squares gain and its correlation with the row, both after whitening.
    """
    delays = fine_grid(*window)
    shifted = shape(fourier.times - delays[:, None]) @ fourier.matrix / np.sqrt(noise)
    norms = np.linalg.norm(shifted, axis=1)
    white = coefs / np.sqrt(noise)
    scores = white @ shifted.T / norms
    peak = find_peak(scores, delays)
    lengths = np.linalg.norm(white, axis=1)
    # In a noisy row an end is often the higher by chance; it must be clearly so.
    margin = 3 * lengths / np.sqrt(len(noise))
    highest = peak.local & (scores.max(axis=1) < peak.value + margin)
    return (
        peak._replace(highest=highest),
        peak.value / np.interp(peak.time, delays, norms),
        peak.value / np.where(lengths > 0, lengths, 1.0),
    )


def is_eclipsed(
    time: float,
    average: np.ndarray,
    times: np.ndarray,
    noise: np.ndarray,
    fourier: Fourier,
    window: tuple[float, float],
) -> bool:
    """Say whether the peak at ``time`` is a mere ripple beside one past the window.

    The other peak must match the built-in template at four standard errors and
    twice as well as anything in the window, and be three times as high.
    """
    coefs = fourier(average[None])
    noise = _guarded(noise, coefs, fourier)
    wider = max(window[0] - 0.1, times[0]), min(window[1] + 0.1, times[-1])
    inner, outer = (
        match(coefs, noise, builtin_shape, fourier, span)[0] for span in (window, wider)
    )
    level = np.median(average[fourier.inside])
    own, other = np.interp([time, outer.time[0]], times, average - level)
    return bool(outer.value[0] > max(4, 2 * inner.value[0]) and other > 3 * own)


def _guarded(noise: np.ndarray, coefs: np.ndarray, fourier: Fourier) -> np.ndarray:
    """Add the models' misfit to the noise, which keeps noise-free data in range."""
    noise = noise + _MISFIT * fourier.power(coefs)
    return noise if noise.all() else np.ones_like(noise)


@cache
def _departure_modes() -> Shape:
    """Return the principal modes of a smooth random departure from a template.

    It has a fine part around the peak, which changes the complex's shape, and a
    slow part that reaches over the late waves.
    """
    lags = np.arange(-0.25, 0.45, 0.004)
    covariance = np.zeros((len(lags), len(lags)))
    for centre, reach, smoothness in ((0.01, 0.03, 0.01), (0.1, 0.1, 0.035)):
        envelope = np.exp(-0.5 * ((lags - centre) / reach) ** 2)
        nearness = np.exp(-0.5 * ((lags[:, None] - lags) / smoothness) ** 2)
        covariance += np.outer(envelope, envelope) * nearness
    variances, modes = np.linalg.eigh(covariance)
    spline = CubicSpline(lags, modes[:, -20:] * np.sqrt(variances[-20:]))
    return lambda at: spline(np.clip(at, lags[0], lags[-1]))


class TemplateFit:
    """The response in a noisy average, as a template that the data may reshape.

    The model is a delayed, stretched and scaled template, plus a smooth random
    departure from it, plus noise of known spectrum. All delays, widths and sizes
    of departure are weighted by their evidence. So the template prevails where
    the noise is strong, and the data where it is weak.

    Parameters
    ----------
    average : ndarray, shape (n_times,)
        Sets the scale of the priors.
    noise : ndarray, shape (2 * n_freqs,)
        The variance of the average's coefficients.
    fourier : Fourier
    window : tuple of float
        Where the peak is sought.
    shape : callable
        The template, one high.
    refine : bool
        If False the template is only delayed and scaled.
    """

    def __init__(
        self,
        average: np.ndarray,
        noise: np.ndarray,
        fourier: Fourier,
        window: tuple[float, float],
        shape: Shape,
        refine: bool,
    ) -> None:
        self.fourier, self._window = fourier, window
        self._shape, self._refine = shape, refine
        coefs = fourier(average)
        #: The spectrum whose inverse weights the fit.
        self.noise = _guarded(noise, coefs[None], fourier)
        # Delays reach past the window, so that a peak just outside is seen as such.
        self._delays = fine_grid(window[0] - 0.01, window[1] + 0.01, step=0.002)
        whiten = fourier.matrix / np.sqrt(self.noise)
        templates, modes = (part @ whiten for part in self._parts(fourier.times))
        # Rotated to be orthogonal, the modes can be integrated out one by one.
        strengths, self._rotation = np.linalg.eigh(modes @ modes.swapaxes(1, 2))
        modes = self._rotation.swapaxes(1, 2) @ modes
        self._templates, self._modes = templates, modes
        self._overlap = templates @ modes.swapaxes(1, 2)
        energy = np.sum(templates**2, axis=2)
        cross = templates @ (coefs / np.sqrt(self.noise))
        height = (cross / energy).flat[np.argmax(np.abs(cross) / np.sqrt(energy))]
        prior = (_DEPARTURES[:, None] * height) ** 2
        shrink = 1 / (1 + prior * strengths[:, None])
        # Axes from here on: delay, then width and/or departure size, then mode.
        self._gain = prior * shrink
        self._energy = energy[..., None] - self._overlap**2 @ self._gain.swapaxes(1, 2)
        self._log_prior = 0.5 * (
            np.log(shrink).sum(axis=2)[:, None]
            - np.log(self._energy)
            - (np.log(_WIDTHS)[:, None] / _WIDTH_SPREAD) ** 2
        )

    def _parts(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sample the templates and the modes of departure, at every delay."""
        lags = times - self._delays[:, None]
        templates = self._shape(lags[:, None] / _WIDTHS[:, None])
        return templates, _departure_modes()(lags).swapaxes(1, 2)

    def waveforms(self, averages: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the fitted response in each row of ``averages``, at ``times``."""
        coefs = self.fourier(averages)
        if not self._refine:
            peak, gain, _ = self._match(coefs)
            return gain[:, None] * self._shape(times - peak.time[:, None])
        templates, modes = self._parts(times)
        parts = np.concatenate([templates, self._rotation.swapaxes(1, 2) @ modes], 1)
        white = coefs / np.sqrt(self.noise)
        blocks = np.array_split(white, -(-len(white) // 50))
        return np.vstack(
            [np.tensordot(self._posterior(b), parts, ((0, 1), (0, 1))) for b in blocks]
        )

    def _posterior(self, white: np.ndarray) -> np.ndarray:
        """Return the mean weight of every part, ``(n_delays, n_parts, n_rows)``."""
        n_delays, n_widths, n_sizes = self._energy.shape
        seen = self._modes @ white.T
        explained = self._overlap[:, :, None] * self._gain[:, None]
        explained = explained.reshape(n_delays, n_widths * n_sizes, -1)
        cross = (self._templates @ white.T)[:, :, None] - (explained @ seen).reshape(
            n_delays, n_widths, n_sizes, -1
        )
        height = np.maximum(cross, 0.0) / self._energy[..., None]
        evidence = 0.5 * (height * cross + (self._gain @ seen**2)[:, None])
        evidence += self._log_prior[..., None]
        chance = np.exp(evidence - evidence.max(axis=(0, 1, 2)))
        chance /= chance.sum(axis=(0, 1, 2))
        height *= chance
        departure = self._gain.swapaxes(1, 2) @ chance.sum(axis=1) * seen
        departure -= explained.swapaxes(1, 2) @ height.reshape(n_delays, -1, len(white))
        return np.concatenate([height.sum(axis=2), departure], axis=1)

    def _match(self, coefs: np.ndarray) -> tuple[Peak, np.ndarray, np.ndarray]:
        return match(coefs, self.noise, self._shape, self.fourier, self._window)

    def peaks(self, averages: np.ndarray) -> Peak:
        """Return the fitted response's peak in each row of ``averages``."""
        if not self._refine:
            return self._match(self.fourier(averages))[0]
        grid = fine_grid(*self._window)
        return find_peak(self.waveforms(averages, grid), grid)

"""Array kernels: Fourier coefficients of the response, and the noise in them."""

from __future__ import annotations

import numpy as np
from scipy.signal.windows import tukey

#: Seconds of context before and after the window: room for a whole template,
#: and enough frequency resolution to single out the alpha rhythm.
_CONTEXT = (0.2, 0.25)
_HIGHEST = 60.0
_BETA = (13.0, 30.0)
_SHORTEST = 0.1


class Fourier:
    """The linear map from traces to the spectrum of one stretch of them.

    It removes offset and drift and tapers the ends. Data and templates both go
    through it, so neither step biases a fit. Coefficients are real: the cosine
    parts, then the sine parts, so that a dot product sums a cross-spectrum.
    """

    def __init__(self, times: np.ndarray, start: float, stop: float) -> None:
        self.inside = (times >= start) & (times <= stop)
        self.times = times[self.inside]
        step = times[1] - times[0] if len(times) > 1 else np.inf
        if len(self.times) * step < _SHORTEST or step > 0.025:
            raise ValueError(
                f"A spectrum needs at least {_SHORTEST * 1e3:g} ms at 40 Hz or more, "
                f"but the epochs have {len(times)} samples at {1 / step:g} Hz. Cut "
                "longer epochs, or check sfreq."
            )
        freqs = np.fft.rfftfreq(len(self.times), step)
        self.freqs = freqs[(freqs > 0) & (freqs <= _HIGHEST)]
        taper = tukey(len(self.times), 0.15)
        phase = 2 * np.pi * np.outer(self.times, self.freqs)
        waves = np.hstack([np.cos(phase), np.sin(phase)])
        waves *= taper[:, None] / np.linalg.norm(taper)
        trend = np.linalg.qr(np.vander(self.times, 2))[0]
        #: Multiplies what is sampled at ``self.times``.
        self.matrix = waves - trend @ (trend.T @ waves)

    @classmethod
    def around(cls, times: np.ndarray, window: tuple[float, float]) -> Fourier:
        """Cover the window and its context, as far as the epoch reaches."""
        return cls(times, window[0] - _CONTEXT[0], window[1] + _CONTEXT[1])

    def __call__(self, traces: np.ndarray) -> np.ndarray:
        """Transform ``(..., n_times)`` to ``(..., 2 * n_freqs)``."""
        traces = traces[..., self.inside]
        coefs = traces @ self.matrix
        # What rounding leaves of an offset is alike in all trials, like a response.
        size = np.abs(traces).max(axis=-1, keepdims=True)
        return np.where(np.abs(coefs) > 1e-12 * size, coefs, 0.0)

    def power(self, coefs: np.ndarray) -> np.ndarray:
        """Return the mean spectrum of the rows, made safe to divide by.

        Each neighbouring bin counts as three more rows, which steadies the
        estimate from few trials. The floor, a tenth of the beta band's level,
        keeps a filter's stop band from passing for a band without noise.
        """
        n_rows = len(coefs)
        power = np.mean(coefs.reshape(2 * n_rows, -1) ** 2, axis=0)
        kernel = np.array([3, n_rows, 3]) / (n_rows + 6)
        power = np.convolve(np.pad(power, 1, mode="edge"), kernel, mode="valid")
        return np.tile(np.maximum(power, 0.1 * self._beta_level(power)), 2)

    def _beta_level(self, power: np.ndarray) -> float:
        return float(np.interp(np.linspace(*_BETA, 18), self.freqs, power).mean())

    def noise_of_average(
        self, data: np.ndarray, weights: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        """Return the variance of each coefficient of ``weights @ data``.

        It comes from the trials' scatter. One trace has none, and is given a 1/f
        spectrum at the level of its baseline, or at a tenth of its own level if
        it has no baseline.
        """
        n_trials = len(data)
        if n_trials > 1:
            coefs = self(data)
            shares = weights[:, None] * (coefs - weights @ coefs)
            return self.power(shares) * n_trials**2 / (n_trials - 1)
        has_baseline = times[0] <= -_SHORTEST
        source = Fourier(times, times[0], 0.0) if has_baseline else self
        power = source.power(source(data))[: len(source.freqs)]
        level = source._beta_level(power) * (1.0 if has_baseline else 0.1)
        return np.tile(level * np.mean(_BETA) / self.freqs, 2)

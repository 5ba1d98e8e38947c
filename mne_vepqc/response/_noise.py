"""Array kernels: the noise in an average, with its trials or without them.

In order: the Fourier transform in which noise is described, the noise's spectrum, the
bootstrap, and the search for copied trials, whose noise is not independent.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats
from scipy.signal.windows import tukey
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._units import MS
from ..preprocessing._mains import near_mains

#: The shortest stretch of data that gives a usable spectrum, in seconds.
MIN_DURATION = 0.09
#: Seconds of context before and after the window: room for a whole template,
#: and enough frequency resolution to single out the alpha rhythm.
_CONTEXT = (0.2, 0.25)
#: As shares of the time from the stimulus to the window: no response begins before the
#: first, and blanking fades out between the two.
_EARLY = (0.3, 0.6)
#: The highest frequency that is analysed, and the beta band, in Hz.
_MAX_FREQ = 60.0
_BETA = (13.0, 30.0)

#: This share of the response's own power is added to the noise, since no template
#: fits exactly.
_MISFIT = 0.0005
#: If the noise is only guessed, this share of the average's mean power is added too,
#: so that a fit ignores smaller details.
_GUESS_MISFIT = 0.1
#: Hum has so many times the power of the average's other frequencies above the second
#: number, in Hz.
_HUM, _HUM_NEIGHBOURS = 8.0, 35.0
#: Degrees of freedom in a second of background EEG, within the band of a response.
_DOF_PER_SECOND = 40.0
#: "Replicates" that differ by under this share of their baseline's power hold the same
#: noise, as one average does that was filtered in two ways.
_MIN_REPLICATE_SCATTER = 0.05

#: With fewer trials no sign-flip test reaches p < 0.05, and no bootstrap is sound.
MIN_TRIALS = 6
N_BOOTSTRAP = 500

#: Stimuli of a transient response are never this close, in seconds.
_MIN_STIMULUS_INTERVAL = 0.05
#: A longer run of close events merely numbers the trials, as EpochsArray's events do.
_MAX_REPEATED_EVENTS = 8
#: The number of samples that are compared to find a shifted copy.
_PROBE_LENGTH = 24


class Fourier:
    """The linear map from traces to the spectrum of one stretch of them.

    It removes offset and drift and tapers the ends. Data and templates both go
    through it, so neither step biases a fit. Coefficients are real: the cosine
    parts, then the sine parts, so that a dot product sums a cross-spectrum.
    For slower responses, ``scale`` multiplies the analysis's times and divides its
    frequencies. With ``blank``, a pair of times, all samples before the first are
    replaced by the mean between the two, where the trace fades back in.
    """

    def __init__(
        self,
        times: np.ndarray,
        start: float,
        stop: float,
        scale: float = 1.0,
        blank: tuple[float, float] | None = None,
    ) -> None:
        self.scale = scale
        self.inside = (times >= start) & (times <= stop)
        self.times = times[self.inside]
        step = times[1] - times[0] if len(times) > 1 else np.inf
        needed = MIN_DURATION * min(scale, 1)
        if len(self.times) * step < needed or step > 0.025:
            raise ValueError(
                f"A spectrum needs at least {needed * MS:.3g} ms at 40 Hz or more, "
                f"but the epochs have {len(times)} samples at {1 / step:g} Hz. Cut "
                "longer epochs, or check sfreq."
            )
        freqs = np.fft.rfftfreq(len(self.times), step)
        self.freqs = freqs[(freqs > 0) & (freqs <= _MAX_FREQ / scale)]
        taper = tukey(len(self.times), 0.15)
        phase = 2 * np.pi * np.outer(self.times, self.freqs)
        waves = np.hstack([np.cos(phase), np.sin(phase)])
        waves *= taper[:, None] / np.linalg.norm(taper)
        trend = np.linalg.qr(np.vander(self.times, 2))[0]
        #: ``(n_times, 2 * n_freqs)``: samples at ``self.times`` to coefficients.
        self.matrix = waves - trend @ (trend.T @ waves)
        #: The share of a stationary noise's power that blanking leaves.
        self.kept = 1.0
        if blank is not None and self.times[0] < blank[0] < blank[1] < self.times[-1]:
            fade = np.sin(np.interp(self.times, blank, (0, np.pi / 2))) ** 2
            level = np.diff(fade, prepend=0.0)
            held = np.outer(level, (1 - fade) @ self.matrix)
            self.matrix = fade[:, None] * self.matrix + held
            self.kept = float(np.sum((taper * fade) ** 2) / np.sum(taper**2))

    @staticmethod
    def around(
        times: np.ndarray,
        window: tuple[float, float],
        scale: float = 1.0,
        blank: bool = False,
    ) -> Fourier:
        """Cover the window and its context, as far as the epoch reaches.

        With ``blank``, nothing counts that comes too early to be a response.
        """
        start, stop = window[0] - _CONTEXT[0] * scale, window[1] + _CONTEXT[1] * scale
        key, fade = np.asarray(times, float).tobytes(), early_times(window)
        return _cached_fourier(key, start, stop, scale, fade if blank else None)

    @staticmethod
    def without_baseline(
        times: np.ndarray, window: tuple[float, float], scale: float = 1.0
    ) -> Fourier:
        """Cover the same, but start where a response may begin at the earliest.

        Unlike blanking, this leaves no trace of a linear drift.
        """
        whole = Fourier.around(times, window, scale).times
        latest = whole[-1] - MIN_DURATION * min(scale, 1) - np.ptp(times[:2])
        start = max(whole[0], min(early_times(window)[0], latest))
        key = np.asarray(times, float).tobytes()
        return _cached_fourier(key, float(start), float(whole[-1]), scale, None)

    def __call__(self, traces: np.ndarray) -> np.ndarray:
        """Transform ``(..., n_times)`` to ``(..., 2 * n_freqs)``."""
        traces = traces[..., self.inside]
        coefs = traces @ self.matrix
        # Zero the rounding error of a DC offset, which is the same in all trials and
        # would pass for a response.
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
        return np.tile(np.maximum(power, 0.1 * self.beta_level(power)), 2)

    def beta_level(self, power: np.ndarray) -> float:
        """Return the mean of a spectrum over 13-30 Hz."""
        band = np.linspace(*_BETA, 18) / self.scale
        return float(np.interp(band, self.freqs, power[: len(self.freqs)]).mean())


@lru_cache(maxsize=8)
def _cached_fourier(
    times: bytes,
    start: float,
    stop: float,
    scale: float,
    blank: tuple[float, float] | None,
) -> Fourier:
    """Cache the transform, which all channels and conditions of a recording share."""
    return Fourier(np.frombuffer(times), start, stop, scale, blank)


def early_times(window: tuple[float, float]) -> tuple[float, float]:
    """Return when a response may begin at the earliest, and when blanking is over."""
    first, last = (min(share * window[0], window[0]) for share in _EARLY)
    return first, last


# The spectrum of the noise


class Noise(NamedTuple):
    """The variance of each of an average's Fourier coefficients."""

    power: np.ndarray
    #: The part of ``power`` that allows for a template's misfit, and is no real noise.
    misfit: np.ndarray
    #: The estimate's degrees of freedom; zero for a guess that supports no test.
    dof: float
    #: The part of ``misfit`` that is mains hum in step with the stimuli, if any.
    hum: np.ndarray | None = None


def noise_of_trials(data: np.ndarray, weights: np.ndarray, fourier: Fourier) -> Noise:
    """Estimate the noise in ``weights @ data`` from the scatter of many trials."""
    power = _scatter_spectrum(data, weights, fourier)
    dof = max(effective_count(weights) - 1, 1)
    noise = _with_misfit(power, weights @ data, fourier, dof)
    hum = _locked_hum(weights @ data, power, fourier)
    return Noise(noise.power + hum, noise.misfit + hum, dof, hum)


def _locked_hum(average: np.ndarray, power: np.ndarray, fourier: Fourier) -> np.ndarray:
    """Return the power of hum that is the same in all trials, and so has no scatter.

    It is what stands far above both the noise and the average's other fast activity.
    """
    freqs = fourier.freqs
    line = np.mean(fourier(average).reshape(2, -1) ** 2, axis=0)
    near = near_mains(freqs, 2 * freqs[0])
    others = line[~near & (freqs > _HUM_NEIGHBOURS)]
    if not len(others):
        return np.zeros_like(power)
    clear = near & (line > _HUM * np.maximum(power[: len(freqs)], others.mean()))
    return np.tile(line * near * clear.any(), 2)


def noise_of_averages(
    data: np.ndarray, weights: np.ndarray, times: np.ndarray, fourier: Fourier
) -> Noise:
    """Estimate the noise in the mean of stored averages, whose trials are gone.

    It comes from the differences between replicates, else from the baseline, else from
    the fast activity in the average itself, which is only a guess.
    """
    average, scale = weights @ data, fourier.scale
    own = fourier.power(fourier(average[None]))[: len(fourier.freqs)]
    early, seconds = _baseline_spectrum(average, times, fourier)
    between = np.zeros_like(early)
    if np.ptp(data, axis=0).any():
        found = _scatter_spectrum(data, weights, fourier)[: len(fourier.freqs)]
        between = np.maximum(found, _fit_pink_noise(found, fourier, fourier.freqs))
    if between[0] > _MIN_REPLICATE_SCATTER * early[0]:
        power, seconds = between, (len(data) - 1) * np.ptp(fourier.times)
    elif seconds:
        power = early
    else:
        power = _fast_activity_level(average, fourier) / fourier.freqs
        power = np.maximum(power, 0.01 * fourier.beta_level(own))
    # Hum may be locked to the stimulus, and so be the same in every replicate.
    hum = near_mains(fourier.freqs, fourier.freqs[0])
    line = np.mean(fourier(average).reshape(2, -1) ** 2, axis=0)
    power = np.tile(np.where(hum, np.maximum(power, line), power), 2)
    return _with_misfit(power, average, fourier, _DOF_PER_SECOND * seconds / scale)


def draw_noise(
    noise: Noise,
    fourier: Fourier,
    times: np.ndarray,
    rng: np.random.Generator,
    count: int,
) -> np.ndarray:
    """Return ``count`` Gaussian traces with the noise's spectrum, at any ``times``."""
    phase = 2 * np.pi * np.outer(fourier.freqs, times)
    sizes = np.sqrt(4 * (noise.power - noise.misfit) / len(fourier.times))
    waves = sizes[:, None] * np.vstack([np.cos(phase), np.sin(phase)])
    return rng.standard_normal((count, len(waves))) @ waves


def _baseline_spectrum(
    average: np.ndarray, times: np.ndarray, fourier: Fourier
) -> tuple[np.ndarray, float]:
    """Return the spectrum before the stimulus, and its length; zeros if too short."""
    before = (times < 0) & (times >= -0.5 * fourier.scale)
    seconds = before.sum() * (times[1] - times[0])
    if seconds < MIN_DURATION * fourier.scale or not np.ptp(average[before]):
        return np.zeros_like(fourier.freqs), 0.0
    early = Fourier(times, times[before][0], times[before][-1], fourier.scale)
    found = early.power(early(average[None]))[: len(early.freqs)]
    power = np.interp(fourier.freqs, early.freqs, found)
    return np.maximum(power, _fit_pink_noise(found, early, fourier.freqs)), seconds


def _scatter_spectrum(
    data: np.ndarray, weights: np.ndarray, fourier: Fourier
) -> np.ndarray:
    """Return the noise spectrum of the average, from the rows' deviations from it."""
    coefs = fourier(data)
    shares = weights[:, None] * (coefs - weights @ coefs)
    return fourier.power(shares) * len(data) ** 2 / (len(data) - 1) / fourier.kept


def _fit_pink_noise(
    power: np.ndarray, source: Fourier, freqs: np.ndarray
) -> np.ndarray:
    """Return, at ``freqs``, the 1/f spectrum that fits ``power`` up to 35 Hz."""
    slow = source.freqs <= max(35 / source.scale, source.freqs[0])
    return np.mean((power * source.freqs)[slow]) / freqs


def _fast_activity_level(average: np.ndarray, fourier: Fourier) -> float:
    """Return the 1/f level above 35 Hz, in the quietest stretch of the sweep."""
    length = len(fourier.times)
    stretches = sliding_window_view(average, length)[:: length // 2]
    coefs = (stretches @ fourier.matrix).reshape(len(stretches), 2, -1)
    levels = np.mean(coefs**2, axis=1) * fourier.freqs
    fast = fourier.freqs >= min(35 / fourier.scale, fourier.freqs[-1])
    return float(np.median(levels[:, fast], axis=1).min())


def _with_misfit(
    power: np.ndarray, average: np.ndarray, fourier: Fourier, dof: float
) -> Noise:
    """Add an allowance for misfit, so that even noise-free data can be whitened."""
    own = fourier.power(fourier(average[None]))
    misfit = _MISFIT * own + (0.0 if dof else _GUESS_MISFIT * own.mean())
    if not (power + misfit).all():
        misfit = np.ones_like(power)
    return Noise(power + misfit, misfit, dof)


# Standard errors and the bootstrap


def effective_count(weights: np.ndarray) -> float:
    """Return how many equal trials the weights, which sum to one, are worth."""
    return float(1 / np.sum(weights**2))


def squared_error(data: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the variance of ``weights @ data`` at each time."""
    return weights**2 @ (data - weights @ data) ** 2 * len(data) / (len(data) - 1)


def band_half_width(
    data: np.ndarray, weights: np.ndarray, confidence: float
) -> np.ndarray:
    """Return half the width of Student's interval for the average, at each time."""
    dof = max(effective_count(weights) - 1, 1)
    quantile = stats.t.ppf((1 + confidence) / 2, dof)
    return quantile * np.sqrt(squared_error(data, weights))


def draw_bootstrap_averages(
    data: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
    n_bootstrap: int = N_BOOTSTRAP,
) -> np.ndarray:
    """Return averages ``(n_bootstrap, n_times)`` of trials drawn with replacement.

    Trials keep their weights, and are drawn by the rank of their variance, so
    their order does not matter. The scatter is raised by ``sqrt(n / (n - 1))``,
    by which a bootstrap falls short.
    """
    n_trials = len(data)
    order = np.argsort(data.var(axis=1), kind="stable")
    chances = np.full(n_trials, 1 / n_trials)
    drawn = rng.multinomial(n_trials, chances, n_bootstrap) * weights[order]
    drawn /= drawn.sum(axis=1, keepdims=True)
    average = weights @ data
    return average + np.sqrt(n_trials / (n_trials - 1)) * (
        drawn @ (data[order] - average)
    )


def bootstrap_interval(
    estimate: float, draws: np.ndarray, count: float, confidence: float
) -> tuple[float, float]:
    """Return the percentile interval, widened from the normal to Student's t.

    ``draws`` are the estimate's bootstrap values, and ``count`` is the effective
    number of trials. The interval always holds the estimate.
    """
    level = (1 + confidence) / 2
    widening = stats.t.ppf(level, max(count - 1, 1)) / stats.norm.ppf(level)
    low, high = widening * (np.quantile(draws, [1 - level, level]) - estimate)
    return float(estimate + min(low, 0.0)), float(estimate + max(high, 0.0))


# Trials that are one stretch of recording, cut more than once


def label_copies(
    data: np.ndarray, sfreq: float, onsets: np.ndarray | None
) -> np.ndarray:
    """Return a label for each row of ``(n_trials, n_times)``, shared by its copies.

    Copies are equal rows, successive rows that are equal but for a shift and an
    offset, and rows that look alike once their close ``onsets`` are lined up. Flat
    rows are no copies.
    """
    varying = np.flatnonzero(np.ptp(data, axis=1) > 0)
    first: dict[bytes, int] = {}
    pairs = [
        (first.setdefault(data[row].tobytes(), row), row) for row in varying.tolist()
    ]
    if len(varying) < 2:
        return np.arange(len(data))
    pairs += [
        (varying[at], varying[at + 1]) for at in _shifted_copies(data[varying], sfreq)
    ]
    if onsets is not None:
        pairs += [
            (varying[a], varying[b])
            for a, b in _copies_at_close_events(data[varying], sfreq, onsets[varying])
        ]
    links = coo_array((np.ones(len(pairs)), np.array(pairs).T), (len(data),) * 2)
    return connected_components(links, directed=False)[1]


def _shifted_copies(data: np.ndarray, sfreq: float) -> list[int]:
    """Return the rows whose next row is a copy, cut a few samples later."""
    max_lag = min(
        round(_MIN_STIMULUS_INTERVAL * sfreq), data.shape[1] // 2 - _PROBE_LENGTH
    )
    if max_lag < 1:
        return []
    steps = np.diff(data[:, : max_lag + _PROBE_LENGTH + 1])
    probes = steps[1:, :_PROBE_LENGTH]
    # Differences between samples ignore an offset. They must match at exactly one
    # lag, since clipped data and pure tones match at many.
    tolerance = 1e-4 * np.abs(probes).max(axis=1, keepdims=True)
    matches = np.ones((len(probes), steps.shape[1] - _PROBE_LENGTH + 1), dtype=bool)
    for at in range(_PROBE_LENGTH):
        shifted = steps[:-1, at : at + matches.shape[1]]
        matches &= np.abs(shifted - probes[:, [at]]) < tolerance
    found = (matches.sum(axis=1) == 1) & ~matches[:, 0]
    for row in np.flatnonzero(found):
        lag = matches[row].argmax()
        rest = data[row, lag:] - data[row + 1, :-lag]
        found[row] = np.ptp(rest) < 1e-4 * np.ptp(data[row])
    return np.flatnonzero(found).tolist()


def _copies_at_close_events(
    data: np.ndarray, sfreq: float, onsets: np.ndarray
) -> list[tuple[int, int]]:
    """Return the pairs of rows whose events are close, and whose noise agrees."""
    order = np.argsort(onsets, kind="stable")
    runs = np.split(
        order, np.flatnonzero(np.diff(onsets[order]) >= _MIN_STIMULUS_INTERVAL) + 1
    )
    pairs, typical = [], np.median(data, axis=0)
    for run in runs if len(runs) > 2 else []:
        for early, late in zip(
            run, run[1:] if len(run) <= _MAX_REPEATED_EVENTS else [], strict=False
        ):
            lag = round((onsets[late] - onsets[early]) * sfreq)
            overlap = slice(0, data.shape[1] - lag)
            # Trials of two recordings may have close event times by chance, and all
            # share the response. So a copy must differ by much less than the noise.
            gap = np.var(data[early, lag:] - data[late, overlap])
            if gap < 0.3 * np.var(data[late] - typical):
                pairs.append((early, late))
    return pairs

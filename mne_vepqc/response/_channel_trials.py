"""The weighted trials of one channel, or its average, with their noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter
from scipy.signal import detrend
from scipy.special import stdtrit

from .._remarks import Remark, once_each
from ._average import inverse_noise_weights
from ._noise import (
    MIN_DURATION,
    MIN_TRIALS,
    N_BOOTSTRAP,
    Fourier,
    Noise,
    band_half_width,
    draw_bootstrap_averages,
    draw_noise,
    early_times,
    effective_count,
    noise_of_averages,
    noise_of_trials,
    squared_error,
)
from ._search import PeakSearch
from ._sign_flip import gaussian_test, relative_power, sign_flip_test, signal_to_noise

#: A spike leaves the average's running median, which reaches so many seconds each way,
#: by so many times the usual distance, and by this share of the range in the window.
_SPIKE_REACH, _SPIKE, _SPIKE_SHARE = 0.02, 15.0, 0.3
#: The chance that noise passes for an early wave, at any one time.
_EARLY_WAVE = 1e-4


@dataclass(frozen=True, eq=False)
class ChannelTrials:
    """One channel's usable trials, with their weights and their noise.

    ``data`` is ``(n_rows, n_times)``, with the sign that makes the main peak point
    up. A row is a trial or, where a file holds only averages, one of those.
    """

    data: np.ndarray
    weights: np.ndarray
    times: np.ndarray
    search: PeakSearch
    #: Each row's index in the input.
    rows: np.ndarray
    #: If the rows are averages, how many trials they hold in all; else zero.
    nave: int = 0
    #: Whether they were denoised, which leaves no noise to judge them by.
    denoised: bool = False
    ch_type: str = "eeg"
    #: What whoever picked the trials knows of them; a measurement passes it on.
    remarks: tuple[Remark, ...] = ()

    @property
    def window(self) -> tuple[float, float]:
        """Where the main peak is sought."""
        return self.search.window

    @property
    def average(self) -> np.ndarray:
        """The weighted mean of the rows."""
        return self.weights @ self.data

    @property
    def has_enough_trials(self) -> bool:
        """Whether the rows suffice for a sign-flip test and a bootstrap."""
        return len(self.data) >= MIN_TRIALS and not self.denoised

    @property
    def testable(self) -> bool:
        """Whether the noise is known well enough for a test and an interval."""
        if self.has_enough_trials or not self.nave or self.denoised:
            return self.has_enough_trials
        return self.noise.dof > 0

    @property
    def why_untested(self) -> Remark:
        """The remark that says why there is no test, if not ``testable``."""
        if self.denoised:
            return Remark("untested_denoised")
        if not self.nave:
            return Remark("too_few_trials", usable=len(self.data), needed=MIN_TRIALS)
        baseline = np.count_nonzero(self.times < -1e-9) * np.diff(self.times[:2])[0]
        if 0 < baseline < (needed := MIN_DURATION * self.search.scale):
            return Remark("untested_short_baseline", baseline=baseline, needed=needed)
        return Remark("untested_no_baseline")

    @cached_property
    def fourier(self) -> Fourier:
        """The Fourier transform over the window and a margin on each side.

        A quiet baseline steadies a fit. One that holds more than noise is blanked.
        """
        blank = self.stimulus_artifact is not None or self._has_early_wave()
        return Fourier.around(self.times, self.window, self.search.scale, blank)

    @cached_property
    def stimulus_artifact(self) -> float | None:
        """The time of a spike at the stimulus, if it is clear and not small."""
        times, average, scale = self.times, self.average, self.search.scale
        early = (times >= -0.01 * scale) & (times < early_times(self.window)[0])
        if not early.any():
            return None
        length = 2 * round(_SPIKE_REACH * scale / (times[1] - times[0])) + 1
        fast = np.abs(average - median_filter(average, length, mode="mirror"))
        at = np.flatnonzero(early)[fast[early].argmax()]
        inside = (times >= self.window[0]) & (times <= self.window[1])
        least = max(_SPIKE * np.median(fast), _SPIKE_SHARE * np.ptp(average[inside]))
        return float(times[at]) if fast[at] > least else None

    def _has_early_wave(self) -> bool:
        """Say whether the trials share more than drift before a response can begin."""
        early = self.times < early_times(self.window)[0]
        if not self.has_enough_trials or early.sum() < 4:
            return False
        part = detrend(self.data[:, early])
        bar = stdtrit(max(effective_count(self.weights) - 1, 1), 1 - _EARLY_WAVE)
        errors = np.sqrt(squared_error(part, self.weights))
        floor = 1e-3 * np.ptp(self.average)
        return bool(np.any(np.abs(self.weights @ part) > bar * errors + floor))

    @cached_property
    def noise(self) -> Noise:
        """The noise in the average."""
        if self.has_enough_trials:
            return noise_of_trials(self.data, self.weights, self.fourier)
        return noise_of_averages(self.data, self.weights, self.times, self.fourier)

    @property
    def snr(self) -> float:
        """The average's standard deviation in the window, over its standard error."""
        if self.has_enough_trials:
            return signal_to_noise(self.data, self.weights, self.times, self.window)
        inside = (self.times >= self.window[0]) & (self.times <= self.window[1])
        return float(self.average[inside].std() / self._noise_sd)

    @property
    def _noise_sd(self) -> float:
        """The standard deviation of the noise in the average, from its spectrum."""
        return float(np.sqrt(2 * self.noise.power.sum() / len(self.fourier.times)))

    def reweighted(self) -> ChannelTrials | None:
        """Return a copy in which noisy trials weigh less; None if that gains little."""
        if not self.has_enough_trials:
            return None
        coefs = self.fourier(self.data)
        # Noisy trials inflate the spectrum that judges them, so scale them first.
        scaled = coefs / relative_power(coefs, self.fourier.power(coefs))[:, None]
        power = relative_power(coefs, self.fourier.power(scaled))
        weights = (1 / power) / np.sum(1 / power)
        # Both sides are the noise power that the weights leave in the average.
        if 1.3 * weights**2 @ power > self.weights**2 @ power:
            return None
        return replace(self, weights=weights)

    def excess_scatter(self, wave: np.ndarray) -> float:
        """Return the trials' scatter along a waveform, over what the spectrum predicts.

        The noise spectrum assumes stationary noise. It therefore misses a response
        that varies from trial to trial, and it blurs a narrow rhythm.
        """
        coefs = self.fourier(wave)
        if not self.has_enough_trials or not coefs.any():
            return 1.0
        weights = coefs / self.noise.power
        scores = self.fourier(self.data) @ weights
        found = squared_error(scores, self.weights) + self.noise.misfit @ weights**2
        return float(np.sqrt(found / (coefs @ weights)))

    def band(self, confidence: float) -> np.ndarray | None:
        """Return half the width of the average's interval at each time, if known."""
        if self.has_enough_trials:
            return band_half_width(self.data, self.weights, confidence)
        if not self.testable:
            return None
        quantile = stats.t.ppf((1 + confidence) / 2, self.noise.dof)
        return np.full(len(self.times), quantile * self._noise_sd)

    def p_value(self, rng: np.random.Generator) -> float:
        """Return the p-value for no response; NaN if there can be no test."""
        if self.has_enough_trials:
            return sign_flip_test(
                self.data[:, None],
                self.times,
                self.window,
                rng,
                scale=self.search.scale,
            )
        if not self.testable:
            return np.nan
        return gaussian_test(self.average, self.noise, self.fourier, self.window, rng)

    def each_average(self) -> list[ChannelTrials]:
        """Return each of a few replicates on its own; none if the rows are trials."""
        if self.has_enough_trials or not self.nave or len(self.data) < 2:
            return []
        one = np.ones(1)
        return [replace(self, data=row[None], weights=one) for row in self.data]

    def bootstrap_averages(
        self, grid: np.ndarray, rng: np.random.Generator, count: int = N_BOOTSTRAP
    ) -> np.ndarray:
        """Return the average at the times ``grid``, and then ``count`` draws of it."""
        # In parts, since a spline takes ten times the memory of its samples.
        parts = np.array_split(self.data, len(self.data) // 256 + 1)
        curves = np.vstack([CubicSpline(self.times, p, axis=1)(grid) for p in parts])
        average = self.weights @ curves
        if self.has_enough_trials:
            others = draw_bootstrap_averages(curves, self.weights, rng, count)
            if (hum := self.noise.hum) is not None and hum.any():
                # No resampling of trials shows what they all share.
                others += draw_noise(
                    Noise(hum, 0 * hum, 0), self.fourier, grid, rng, count
                )
        else:
            others = average + draw_noise(self.noise, self.fourier, grid, rng, count)
        return np.vstack([average, others])

    def halves(self) -> tuple[np.ndarray, float]:
        """Return the averages of the odd and even rows, and their correlation."""
        halves = np.array(
            [
                np.average(self.data[first::2], axis=0, weights=self.weights[first::2])
                for first in (0, 1)
            ]
        )
        start, stop = self.window
        parts = halves[:, (self.times >= start) & (self.times <= stop)]
        varies = np.ptp(parts, axis=1).all()
        return halves, float(np.corrcoef(parts)[0, 1]) if varies else np.nan


def weigh(data: np.ndarray, weighted: bool) -> np.ndarray:
    """Return the rows' weights: equal, or by the inverse of their noise."""
    if weighted and len(data):
        usable = np.ones((len(data), 1), dtype=bool)
        return inverse_noise_weights(data[:, None], usable)[:, 0]
    return np.full(len(data), 1 / max(len(data), 1))


def pool(parts: Sequence[ChannelTrials]) -> ChannelTrials:
    """Join runs with the same times and search: all of trials, or all of averages."""
    if len(parts) == 1:
        return parts[0]
    data = np.vstack([one.data for one in parts])
    nave = sum(one.nave for one in parts)
    if nave:
        weights = np.concatenate([one.weights * one.nave / nave for one in parts])
    else:
        weights = weigh(data, parts[0].search.weighted)
    return replace(
        parts[0],
        data=data,
        weights=weights,
        rows=np.arange(len(data)),
        nave=nave,
        denoised=any(one.denoised for one in parts),
        remarks=tuple(once_each(remark for one in parts for remark in one.remarks)),
    )


def check_levels(**levels: float) -> None:
    """Refuse a significance or confidence level that is not a fraction."""
    for name, level in levels.items():
        if not isinstance(level, float | np.floating) or not 0 < level < 1:
            raise ValueError(f"{name} must lie between 0 and 1, got {level!r}.")

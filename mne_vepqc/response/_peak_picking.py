"""Choosing which wave of an average is the main peak, and fitting that wave."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline

from .._remarks import Remark
from ._channel_trials import ChannelTrials
from ._search import PeakSearch
from ._template import Shape, TemplateFit, Top, find_peak, fine_grid, shared_model
from ._waves import (
    BLUR,
    REACH,
    Cursors,
    NoisyCurve,
    Placement,
    Wave,
    follow_neighbours,
    read_cursors,
)

#: How far a top may lie from its template's, in seconds.
TOP_TOLERANCE = 0.02
#: How far the fit must come back after a further peak, in its deviations.
_RETURN = 1.5
#: The share of an amplitude that a smooth fit may miss in a sharp trough or top.
_SMOOTHED = 0.03


#: Log odds for a wave's being the main peak, as a function of the waves' times.
Prior = Callable[[np.ndarray], np.ndarray]


class Candidate(NamedTuple):
    """A wave of the average that a reader might take for the main peak."""

    #: The time of its top, in seconds.
    time: float
    #: Its rise from the trough before it, on the slightly smoothed average.
    amplitude: float
    #: Its share of the score; zero outside the window.
    probability: float
    #: Whether it is the wave that was measured.
    chosen: bool


class PeakFit(NamedTuple):
    """What the fit found. Arrays hold the estimate, and then draws about it."""

    latency: np.ndarray
    amplitude: np.ndarray
    #: Why the latency is no finding; None if it is.
    fault: Remark | None
    #: The fitted response, at the times ``grid``.
    grid: np.ndarray
    waveform: np.ndarray
    #: The places in the search of the other peaks that the fit is sure of.
    sure: frozenset[int]
    #: The times to which the peak was confined, if any.
    span: tuple[float, float] | None
    #: By how much the trials' own scatter widened the latency's draws.
    excess: float
    #: The time of another wave that may be the peak, and has some of the draws.
    rival: float | None = None

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the fitted response at other times; zero beyond the fit's."""
        inside = (
            np.abs(times - self.grid.mean())
            < np.ptp(self.grid[:2]) + np.ptp(self.grid) / 2
        )
        return inside * CubicSpline(self.grid, self.waveform)(times)


def fitted_tops(
    fit: TemplateFit,
    search: PeakSearch,
    span: tuple[float, float] | None,
    rng: np.random.Generator,
    count: int,
) -> tuple[np.ndarray, Top]:
    """Return the fitted response and ``count`` draws, and the main peak of each."""
    grid, slack = fit.grid, TOP_TOLERANCE * search.scale
    waves, delays = fit.waveform[None], np.array([fit.delay])
    if count:
        drawn, drawn_delays = fit.draw(rng, count)
        waves, delays = np.vstack([waves, drawn]), np.r_[delays, drawn_delays]
    allowed = np.abs(grid - delays[:, None]) <= slack
    if span is not None:
        allowed = (grid >= span[0] - slack / 4) & (grid <= span[1] + slack / 4)
    return waves, find_peak(waves, grid, allowed)


def measure_fit(
    fit: TemplateFit,
    search: PeakSearch,
    span: tuple[float, float] | None,
    rng: np.random.Generator,
    count: int,
    placed: Mapping[int, Placement],
) -> tuple[np.ndarray, np.ndarray, frozenset[int], np.ndarray]:
    """Return a fit's latency and main amplitude with draws, and its sure peaks.

    Last comes the change of the waveform that goes with a later top, to which the
    latency responds: a shift of the whole in strong noise, a local tilt in weak.
    """
    grid, (waves, top) = fit.grid, fitted_tops(fit, search, span, rng, count)
    latency, amplitude = top.time, np.full(len(waves), np.nan)
    if not top.local[0]:
        latency[0] = np.nan
    if not (count and top.local[0]):
        return latency, amplitude, frozenset(), np.gradient(fit.core)
    # Lined up on their tops, the draws' mean is not flattened by doubt about the time.
    fine = fine_grid(grid[0], grid[-1], 0.001 * search.scale)
    lined = CubicSpline(grid, waves[1:], axis=1)(fine)
    shifts = np.round((latency[1:] - latency[0]) / (fine[1] - fine[0])).astype(int)
    places = np.clip(np.arange(len(fine)) + shifts[:, None], 0, len(fine) - 1)
    lined = np.take_along_axis(lined, places, axis=1)
    lined = np.vstack([lined.mean(axis=0), lined])
    noisy = NoisyCurve(lined, fine, search.scale, blur=BLUR / 4)
    wave = noisy.wave_at(latency[0], TOP_TOLERANCE)
    turns = dict(
        follow_neighbours(
            noisy, search, search.main, noisy.tops(wave), wave.prominence, placed
        )
    )
    values = {search.main: top.value[1:]}
    for place, turn in turns.items():
        signed = search.peaks[place].sign * lined[1:]
        values[place] = turn.values(signed, fine)
        if turn.allowed is not None:
            values[place] = signed[:, turn.allowed].max(axis=1)
    if set(search.pairs[0]) <= set(values):
        amplitude[1:] = sum(values[place] for place in search.pairs[0])
        amplitude[0] = np.median(amplitude[1:])
    sure = {place for place, turn in turns.items() if turn.evidence > _RETURN}
    later = np.nan_to_num(latency[1:] - np.nanmean(latency[1:])) @ waves[1:]
    return latency, amplitude, frozenset(sure), later


def allow_for_smoothing(amplitude: np.ndarray) -> None:
    """Spread the draws above an estimate, in place: smoothing errs one way only."""
    above, spread = amplitude > amplitude[0], amplitude.std()
    if spread > 0:
        factor = np.hypot(1, _SMOOTHED * amplitude[0] / spread)
        amplitude[above] = amplitude[0] + factor * (amplitude[above] - amplitude[0])


#: A wave that rises and falls by so many standard errors needs no template.
_SIGNIFICANT = 4.0
#: The log odds that a fainter peak needs: to be a finding, and to be given untested.
_ODDS, _UNTESTED_ODDS = 1.5, 0.9
#: The share of the draws that go to another wave which may be the peak.
_RIVAL_SHARE = 0.2

_Span = tuple[float, float]


def _thresholds(trials: ChannelTrials) -> tuple[float, float]:
    """Return a significant wave's standard errors, and a faint one's log odds."""
    if not trials.testable:
        return _SIGNIFICANT, _UNTESTED_ODDS
    if trials.has_enough_trials:
        return stats.t.isf(stats.norm.sf(_SIGNIFICANT), trials.noise.dof), _ODDS
    # A short baseline often understates the noise, which then passes for a peak.
    factor = stats.t.isf(0.005, trials.noise.dof) / stats.norm.isf(0.005)
    return _SIGNIFICANT * factor, _ODDS * factor**2


class PeakPicker:
    """The search for the peaks in one average."""

    def __init__(
        self,
        trials: ChannelTrials,
        rng: np.random.Generator,
        count: int,
        placed: Mapping[int, Placement],
        prior: Prior | None,
    ) -> None:
        self._placed = placed
        self.trials, self.search, self._rng, self._count = (
            trials,
            trials.search,
            rng,
            count,
        )
        search, scale = self.search, self.search.scale
        edges = [edge for peak in search.peaks for edge in peak.window]
        edges += [one.time for one in placed.values() if one.time is not None]
        self.grid = fine_grid(
            max(min(edges) - REACH * scale, trials.times[0]),
            min(max(edges) + REACH * scale, trials.times[-1]),
            0.001 * scale,
        )
        self.curves = trials.bootstrap_averages(self.grid, rng, count)
        self.noisy = NoisyCurve(self.curves, self.grid, scale)
        self._threshold, self._odds = _thresholds(trials)
        # A rough noise estimate raises the bar for a finding, but picks the same wave.
        self._significant = self.noisy.significant_peaks(
            self._threshold if trials.has_enough_trials else _SIGNIFICANT
        )
        self._wave = self.noisy.first_major(self._significant, search.window)
        if prior is not None and self._wave is not None:
            rival = self.noisy.rival(self._wave, search.window)
            if rival is not None:
                odds = prior(self.grid[[self._wave.top, rival.top]])
                self._wave = rival if odds[1] - odds[0] > 1.4 else self._wave

    def candidates(self, fitted: PeakFit | None) -> tuple[Candidate, ...]:
        """Return the waves that a reader might take for the main peak."""
        own = self._wave if fitted is not None and not fitted.fault else None
        waves = sorted({*self.noisy.significant_peaks(3.0), *filter(None, [own])})
        curve, rival = self.noisy.curve, None if fitted is None else fitted.rival
        other = None if rival is None else self.noisy.wave_at(rival, TOP_TOLERANCE)
        shares = {other: _RIVAL_SHARE, own: 1 - _RIVAL_SHARE * (other is not None)}
        return tuple(
            Candidate(
                float(self.grid[wave.top]),
                float(curve[wave.top] - curve[wave.left]),
                shares.get(wave, 0.0),
                wave == own,
            )
            for wave in waves
            if wave.prominence
        )

    def fit_placed(self, shape: Shape | None, refine: bool) -> PeakFit | None:
        """Fit the wave that a reader chose; None if the reader meant no wave."""
        placement = self._placed[self.search.main]
        self._wave = wave = self.noisy.placed_wave(placement)
        if wave is None:
            return None
        span, (start, stop) = self.noisy.crest(wave), self.search.window
        window = min(start, span[0]), max(stop, span[1])
        trials = replace(self.trials, search=replace(self.search, window=window))
        model = shared_model(trials.fourier, window, shape or self.search.shape, refine)
        fit = TemplateFit(
            model, trials.fourier(trials.average), trials.noise.power, span
        )
        latency, amplitude, sure, _ = measure_fit(
            fit, self.search, span, self._rng, self._count, self._placed
        )
        if np.isnan(latency[0]):
            return None
        return PeakFit(
            latency, amplitude, None, fit.grid, fit.waveform, sure, span, 1.0
        )

    def fit(
        self, shape: Shape | None = None, refine: bool = True, draw: bool = True
    ) -> PeakFit:
        """Fit the first significant wave, else the likeliest faint one."""
        trials, span, other, guide = self.trials, None, None, None
        model = shared_model(
            trials.fourier, trials.window, shape or self.search.shape, refine
        )
        if (end := self._later_peak_first()) is not None:
            self._wave, span = None, (trials.window[0], end)
        elif self._wave is not None:
            span, other = self._crests(self._wave)
        elif quiet := trials.reweighted():
            # As in the test for a response, a few noisy trials must not hide a peak.
            guide = TemplateFit(model, quiet.fourier(quiet.average), quiet.noise.power)
            slack = TOP_TOLERANCE * self.search.scale
            span = guide.delay - slack, guide.delay + slack
        given = model, trials.fourier(trials.average), trials.noise.power
        fit = TemplateFit(*given, span)
        latency, amplitude, sure, later = measure_fit(
            fit, self.search, span, self._rng, self._count if draw else 0, self._placed
        )
        core = np.interp(trials.times, fit.grid, fit.core)
        excess = trials.excess_scatter(np.interp(trials.times, fit.grid, later))
        for values, factor in (
            (latency, excess),
            (amplitude, trials.excess_scatter(core)),
        ):
            values[1:] = values[0] + factor * (values[1:] - values[0])
        allow_for_smoothing(amplitude)
        fault = self._judge(latency[0], (guide or fit).evidence)
        fitted = PeakFit(
            latency, amplitude, fault, fit.grid, fit.waveform, sure, span, excess
        )
        if other is None or fault or not draw:
            return fitted
        return self._share_draws(fitted, TemplateFit(*given, other), other)

    def _crests(self, wave: Wave) -> tuple[_Span, _Span | None]:
        """Return where the peak lies, and where else it may if the choice was close."""
        noisy, (start, stop) = self.noisy, self.search.window
        tops, rival = noisy.tops(wave), noisy.rival(wave, self.search.window)
        own, other = noisy.crest(wave), rival and noisy.crest(rival)
        if len(tops) == 2 and start <= self.grid[tops[0]] < self.grid[tops[1]] <= stop:
            lower, own = sorted(noisy.double_crests(tops), key=self._height)
            other = other or (lower if noisy.level_with(*tops) else None)
        return own, other

    def _height(self, span: _Span) -> float:
        """Return the top of the unblurred average, which a cursor goes by."""
        return self.curves[0, (self.grid >= span[0]) & (self.grid <= span[1])].max()

    def _share_draws(self, fitted: PeakFit, rival: TemplateFit, span: _Span) -> PeakFit:
        """Give some draws to a rival, so that intervals and differences include it."""
        count = round(_RIVAL_SHARE * self._count)
        latency, amplitude, *_ = measure_fit(
            rival, self.search, span, self._rng, count, self._placed
        )
        if np.isnan(latency[0]):
            return fitted
        places = 1 + self._rng.choice(self._count, count, replace=False)
        fitted.latency[places] = latency[1:]
        if np.isfinite(amplitude[0]):
            fitted.amplitude[places] = amplitude[1:]
        return fitted._replace(rival=float(latency[0]))

    def _later_peak_first(self) -> float | None:
        """Return the time of a larger, later peak that comes before the main wave.

        The main peak can then only lie before it, or be missing.
        """
        if not self.search.protocol.standalone:
            return None
        (place, other), wave = self._largest_other_peak(), self._wave
        if other is None or place < self.search.main:
            return None
        ahead = wave is None or (
            other.top < wave.top and other.prominence > wave.prominence
        )
        time = float(self.grid[other.top])
        return time if ahead and time > self.search.window[0] else None

    def _judge(self, time: float, evidence: float) -> Remark | None:
        """Choose the average's wave at the fitted time, or say why there is none."""
        (start, stop), noisy = self.search.window, self.noisy
        wave, self._wave = self._wave, None
        if evidence <= self._odds and wave not in noisy.significant_peaks(
            self._threshold
        ):
            wave = None
        if start <= time <= stop and wave is None and evidence > self._odds:
            wave = noisy.wave_at(time, TOP_TOLERANCE)
            wave = None if noisy.is_ripple(self._significant, wave) else wave
        if start <= time <= stop and wave is not None:
            self._wave = wave
            return None
        tops = self.grid[[wave.top for wave in self._significant]]
        beyond = np.maximum(start - tops, tops - stop)
        beyond = beyond[beyond > -BLUR].min(initial=np.inf)
        if beyond < REACH * self.search.scale and self._later_peak_first() is None:
            close = beyond < 0.015 * self.search.scale
            return Remark("peak_at_window_edge" if close else "peak_outside_window")
        return Remark("no_main_peak", peak=self.search.protocol.main)

    def cursors(self, fitted: PeakFit | None) -> Cursors:
        """Read the average itself at the fitted wave, and outward from there."""
        anchor, wave = self.search.main, self._wave
        if anchor in self._placed and (time := self._placed[anchor].time) is not None:
            at = self.noisy.index(time)
            wave = wave or Wave(at, at, at, 0.0)
        if wave is None and self.search.protocol.standalone:
            anchor, wave = self._largest_other_peak()
        if wave is None:
            return Cursors({}, False, [])
        sure = fitted.sure if fitted and anchor == self.search.main else frozenset()
        return read_cursors(
            self.curves, self.noisy, self.search, anchor, wave, sure, self._placed
        )

    def _largest_other_peak(self) -> tuple[int, Wave | None]:
        """Return the largest of the other peaks, under the earliest name that fits."""
        found = []
        for place, peak in enumerate(self.search.peaks):
            waves = self.noisy.significant_peaks(self._threshold, peak.sign)
            wave = self.noisy.first_major(waves, peak.window)
            if wave is not None and peak.name and place != self.search.main:
                found.append((-wave.prominence, place, wave))
        return min(found)[1:] if found else (self.search.main, None)

"""Choosing which wave of an average is the main peak, and fitting that wave."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from .._remarks import Remark
from ._candidates import (
    EARLY,
    INVERTED,
    JUST_PAST,
    LARGER,
    PRESENT,
    RIVAL,
    TOP_TOLERANCE,
    UNTESTED,
    Scored,
    WaveList,
    list_waves,
)
from ._channel_trials import ChannelTrials
from ._noise import early_times
from ._search import PeakSearch
from ._template import (
    PeakEvidence,
    Shape,
    TemplateFit,
    Top,
    find_peak,
    fine_grid,
    peak_evidence,
    shared_model,
)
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

#: How far the fit must come back after a further peak, in its deviations.
_RETURN = 1.5
#: A wave is offered to a reader from this share of the largest one's size.
_LISTED = 0.1


#: Log odds for a wave's being the main peak, as a function of the waves' times.
Prior = Callable[[np.ndarray], np.ndarray]


class Candidate(NamedTuple):
    """A wave of the average that a reader might take for the main peak."""

    #: The time of its top, in seconds.
    time: float
    #: Its rise from the trough before it, on the slightly smoothed average.
    amplitude: float
    #: That it is the main peak; zero outside the window, and if there is none.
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
    #: The tops of the other waves that the fit allowed for.
    beside: tuple[float, ...] = ()
    #: The time of another wave that may be the peak, and has some of the draws.
    rival: float | None = None
    #: The time of a trough that would make a much better peak, if there is one.
    inverted: float | None = None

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


def _caution(trials: ChannelTrials) -> float:
    """Return by how much the noise may exceed its estimate, for a claim of a peak."""
    if not trials.testable:
        return UNTESTED
    if trials.has_enough_trials:
        return 1.0
    # A short baseline often understates the noise, which then passes for a peak.
    return float(special.stdtrit(trials.noise.dof, 0.995) / special.ndtri(0.995))


def _with_prior(
    shares: dict[Scored, float], prior: Prior | None
) -> dict[Scored, float]:
    """Return the waves' probabilities, given outside evidence about their times."""
    if prior is None or not shares:
        return shares
    weights = np.array(list(shares.values()))
    odds = np.asarray(prior(np.array([one.time for one in shares])), float)
    weights *= np.exp(np.minimum(odds - odds[weights > 0].max(), 0.0))
    return dict(zip(shares, (weights / weights.sum()).tolist(), strict=True))


class PeakPicker:
    """The search for the peaks in one average: list the waves, choose one, fit it.

    With ``absent``, which says that there is no response, the waves are only listed.
    """

    def __init__(
        self,
        trials: ChannelTrials,
        rng: np.random.Generator,
        count: int,
        placed: Mapping[int, Placement],
        prior: Prior | None,
        shape: Shape | None,
        refine: bool,
        absent: bool,
    ) -> None:
        self.trials, self.search = trials, trials.search
        self._rng, self._count, self._placed = rng, count, placed
        self._template = shape or self.search.shape, refine
        self._caution, scale = _caution(trials), self.search.scale
        self.grid = self._make_grid()
        self.curves = trials.bootstrap_averages(self.grid, rng, count)
        self.noisy = NoisyCurve(self.curves, self.grid, scale, tested=trials.testable)
        evidence = None if absent else self._template_evidence()
        # A rough noise estimate raises the bar for a finding, but picks the same wave.
        dof = trials.noise.dof if trials.has_enough_trials else 1e6
        self._tops = list_waves(self.noisy, scale, dof, evidence)
        self._troughs = list_waves(self.noisy, scale, dof, sign=-1)
        self._window = self._open_window()
        self._own_shares = {} if absent else self._score()
        self._shares = _with_prior(self._own_shares, prior)
        #: The wave that is measured as the main peak, once it has been fitted.
        self._wave: Wave | None = None

    def _template_evidence(self) -> PeakEvidence:
        # As in the test for a response, a few noisy trials must not hide a peak.
        quiet = self.trials.reweighted() or self.trials
        model = shared_model(quiet.fourier, quiet.window, *self._template)
        return peak_evidence(model, quiet.fourier(quiet.average), quiet.noise.power)

    def _make_grid(self) -> np.ndarray:
        """Cover the peaks' windows, but not what lies long before the response."""
        trials, reach = self.trials, REACH * self.search.scale
        edges = [e for peak in self.search.peaks if peak.name for e in peak.window]
        for one in self._placed.values():
            if one.time is not None:
                edges += [one.time - reach * (one.time < trials.window[0]), one.time]
        return fine_grid(
            max(min(*edges, early_times(trials.window)[0]), trials.times[0]),
            min(max(edges) + reach, trials.times[-1]),
            0.001 * self.search.scale,
        )

    def _open_window(self) -> tuple[float, float]:
        """Return the window, less what follows a larger peak of a later name.

        That holds only where the main peak may be missing and the others reported.
        """
        start, stop = window = self.search.window
        if not self.search.protocol.standalone:
            return window
        (place, other), own = self._largest_other_peak(), self._tops.best(window)
        if other is None or place < self.search.main or other.time <= start:
            return window
        larger = own is None or other.wave.prominence > own.wave.prominence
        return (start, min(other.time, stop)) if larger else window

    def _score(self) -> dict[Scored, float]:
        """Return each wave's probability of being the main peak; none without one."""
        waves = self._tops.waves
        if not self._tops.has_peak(self._window, self._caution):
            return {}
        shares = dict(
            zip(waves, self._tops.probabilities(self._window).tolist(), strict=True)
        )
        self._share_double_peak(shares)
        return shares

    def _share_double_peak(self, shares: dict[Scored, float]) -> None:
        """Give each top of a double peak its chance of being the higher, in place."""
        best, (start, stop) = max(shares, key=shares.__getitem__), self._window
        tops = self.noisy.tops(best.wave) if best.wave.prominence else []
        pair = [one for one in shares if one.wave.top in tops and one.wave.prominence]
        if len(pair) < 2 or not start <= pair[0].time < pair[1].time <= stop:
            return
        spans = self.noisy.double_crests(tops)
        first, second = (self.curves[1:, self._mask(s)].max(axis=1) for s in spans)
        total, chance = sum(map(shares.pop, pair)), np.mean(first >= second)
        for one, span, part in zip(pair, spans, (chance, 1 - chance), strict=True):
            shares[one._replace(span=span)] = total * part

    def _mask(self, span: tuple[float, float]) -> np.ndarray:
        first, last = (self.noisy.index(time) for time in span)
        return np.abs(2 * np.arange(len(self.grid)) - first - last) <= last - first

    def _clear_waves(self) -> list[Scored]:
        """Return the waves that are probably real, and more than ripples."""
        tops = self._tops
        real = [w for w, p in zip(tops.waves, tops.real(), strict=True) if p > 0.5]
        least = _LISTED * max((one.size for one in real), default=0.0)
        return [one for one in real if one.size >= least]

    def candidates(self) -> tuple[Candidate, ...]:
        """Return the waves that a reader might take for the main peak."""
        curve, own = self.noisy.curve, self._wave
        shares = {one.wave: share for one, share in self._shares.items()}
        waves = {one.wave for one in self._clear_waves()}
        waves |= {wave for wave, share in shares.items() if share > 0.01}
        return tuple(
            Candidate(
                float(self.grid[wave.top]),
                float(curve[wave.top] - curve[wave.left]),
                shares.get(wave, 0.0),
                wave == own,
            )
            for wave in sorted(waves | ({own} if own else set()))
        )

    def _fit(
        self,
        window: tuple[float, float],
        span: tuple[float, float] | None,
        count: int,
        own: Wave | None = None,
    ) -> PeakFit:
        """Fit the wave in ``span``, and scale the draws to the trials' own scatter."""
        trials = self.trials
        model = shared_model(trials.fourier, window, *self._template)
        others = (one for one in self._clear_waves() if one.wave != own)
        beside = tuple(one.time for one in others if one.time < window[1])
        coefs = trials.fourier(trials.average)
        fit = TemplateFit(model, coefs, trials.noise.power, span, beside)
        latency, amplitude, sure, later = measure_fit(
            fit, self.search, span, self._rng, count, self._placed
        )
        excess = [
            trials.excess_scatter(np.interp(trials.times, fit.grid, wave))
            for wave in (later, fit.core)
        ]
        for values, factor in zip((latency, amplitude), excess, strict=True):
            values[1:] = values[0] + factor * (values[1:] - values[0])
        return PeakFit(
            latency, amplitude, None, fit.grid, fit.waveform, sure, span, excess[0]
        )._replace(beside=beside)

    def guess(self) -> PeakFit:
        """Fit the template anywhere in the window, for a response that is in doubt."""
        return self._fit(self.search.window, None, 0)

    def fit_placed(self) -> PeakFit | None:
        """Fit the wave that a reader chose; None if the reader meant no wave."""
        self._wave = self.noisy.placed_wave(self._placed[self.search.main])
        return None if self._wave is None else self._fit_wave(self._wave)

    def _fit_wave(self, wave: Wave) -> PeakFit | None:
        span, (start, stop) = self.noisy.crest(wave), self.search.window
        span = next((one.span for one in self._shares if one.wave == wave), span)
        inside = start <= self.grid[wave.top] <= stop
        window = (start, stop) if inside else (min(start, span[0]), max(stop, span[1]))
        fitted = self._fit(window, span, self._count, wave)
        return None if np.isnan(fitted.latency[0]) else fitted

    def fit(self) -> PeakFit:
        """Fit the likeliest wave, and give its rivals their shares of the draws."""
        if not self._shares:
            return self.guess()._replace(
                fault=self._why_no_peak(), inverted=self._inverted(None)
            )
        best, (start, stop) = (
            max(self._shares, key=self._shares.__getitem__),
            self._window,
        )
        self._wave, rivals = best.wave, self._rivals(best)
        fitted = self._fit(self.search.window, best.span, self._count, best.wave)
        slack = BLUR * self.search.scale
        if not start - slack <= fitted.latency[0] <= stop + slack:
            self._wave = None
            return fitted._replace(fault=self._why_no_peak())
        rows = 1 + self._rng.permutation(self._count)
        for one, share in rivals.items():
            own, rows = np.split(rows, [round(share * self._count)])
            top = find_peak(self.curves[own], self.grid, self._mask(one.span))
            fitted.latency[own] = top.time
            fitted.amplitude[own] = top.value - self.curves[own, one.wave.left]
        rival = max(rivals, key=rivals.__getitem__, default=None)
        return fitted._replace(
            rival=None if rival is None else rival.time, inverted=self._inverted(best)
        )

    def _just_past(self) -> tuple[float, float]:
        stop = self.search.window[1]
        return stop, stop + JUST_PAST * self.search.scale

    def _rivals(self, best: Scored) -> dict[Scored, float]:
        """Return the other likely waves, with their probabilities.

        One just past the window has that of a longer window, fading with its distance.
        """
        stop, end = self._just_past()
        # A prior may change the choice, but hides no doubt that the waveform leaves.
        shares = {w: max(p, self._own_shares[w]) for w, p in self._shares.items()}
        if self._window[1] == stop:
            longer = self._tops.probabilities((self._window[0], end))
            for one, share in zip(self._tops.waves, longer, strict=True):
                if one.time > stop:
                    shares[one] = share * (end - one.time) / (end - stop)
        return {w: min(p, 0.5) for w, p in shares.items() if p >= RIVAL and w != best}

    def _inverted(self, best: Scored | None) -> float | None:
        """Return the time of a trough that would make a better main peak.

        It is held against the tops in two ways, whose geometric mean decides: by size,
        and by distance from the level before the window.
        """
        search, curve = self.search, self.noisy.curve
        trough = self._troughs.best(search.window, self._caution)
        if trough is None or search.protocol.standalone:
            return None
        reach = REACH * search.scale
        sizes = [w.size for w in self._tops.waves if abs(w.time - trough.time) < reach]
        size = max(sizes, default=0.0)
        if best is None:
            return trough.time if trough.size > INVERTED * size else None
        level = curve[: max(self.noisy.index(search.window[0]), 1)].mean()
        height = (
            curve[[best.wave.top, trough.wave.left, trough.wave.right]].max() - level
        )
        depth = level - curve[trough.wave.top]
        by_size = trough.size / max(size, best.size)
        # A top near that level would make any trough look deep.
        by_depth = min(depth / height if height > 0 else np.inf, 1.5 * by_size)
        margin = np.exp(np.hypot(trough.error, best.error))
        bar = INVERTED
        # The first of three peaks is normally the smaller. It is either this trough,
        # or, upside down, a top that is as early as a main peak can be.
        if 0 < search.main < len(search.peaks) - 1 and "polarity" not in search.stated:
            start, stop = search.protocol.main_peak.window
            onset = (level + curve[trough.wave.left]) / 2
            fall, rise = onset - curve[trough.wave.top], curve[best.wave.top] - onset
            first = all(w.time > trough.time for w in [best, *self._rivals(best)])
            if first and fall > margin * rise and by_size > 0.5:
                return trough.time
            if trough.time < best.time or best.time < start + EARLY * (stop - start):
                bar = 1.0
        return trough.time if by_size * by_depth > margin * bar**2 else None

    def larger_past_window(self) -> float | None:
        """Return the time of a wave just past the window that outdoes the main peak."""
        own = next((one for one in self._tops.waves if one.wave == self._wave), None)
        later = self._tops.best(self._just_past(), self._caution)
        if own is None or later is None or later.size < LARGER * own.size:
            return None
        return later.time

    def _why_no_peak(self) -> Remark:
        (start, stop), scale = self.search.window, self.search.scale
        clear = PRESENT * self._caution
        tops = np.array([one.time for one in self._tops.waves if one.z > clear])
        beyond = np.maximum(start - tops, tops - stop)
        beyond = beyond[beyond > -BLUR].min(initial=np.inf)
        if beyond < REACH * scale and self._window == self.search.window:
            close = beyond < 0.015 * scale
            return Remark("peak_at_window_edge" if close else "peak_outside_window")
        return Remark("no_main_peak", peak=self.search.protocol.main)

    def cursors(self, fitted: PeakFit | None) -> Cursors:
        """Read the average itself at the fitted wave, and outward from there."""
        anchor, wave = self.search.main, self._wave
        if anchor in self._placed and (time := self._placed[anchor].time) is not None:
            at = self.noisy.index(time)
            if wave is None and (near := self.noisy.placed_wave(Placement(time))):
                # An exact time leaves the other peaks as its wave has them.
                wave, fitted = near._replace(top=at), self._fit_wave(near)
            wave = wave or Wave(at, at, at, 0.0)
        if wave is None and self.search.protocol.standalone:
            anchor, other = self._largest_other_peak()
            wave = None if other is None else other.wave
        if wave is None:
            return Cursors({}, False, [])
        sure = fitted.sure if fitted and anchor == self.search.main else frozenset()
        return read_cursors(
            self.curves, self.noisy, self.search, anchor, wave, sure, self._placed
        )

    def _largest_other_peak(self) -> tuple[int, Scored | None]:
        """Return the largest of the other peaks, under the earliest name that fits."""
        found, tops = [], WaveList(self._tops.waves, -np.inf, self.search.scale)
        for place, peak in enumerate(self.search.peaks):
            waves = tops if peak.sign > 0 else self._troughs
            one = waves.best(peak.window, self._caution)
            if one is not None and peak.name and place != self.search.main:
                found.append((-one.wave.prominence, place, one))
        return min(found)[1:] if found else (self.search.main, None)

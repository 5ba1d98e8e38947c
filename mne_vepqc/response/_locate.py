"""Which wave of an average is the protocol's main peak, if any is."""

from __future__ import annotations

import numpy as np
from scipy import stats

from ._cursors import Cursors, read_cursors
from ._extrema import fine_grid
from ._fitted import SLACK, Fitted, allow_for_smoothing, measure_fit
from ._outline import BLUR, REACH, Outline, Wave
from ._sample import Sample
from ._shapes import Shape
from ._template import TemplateFit, shared_model

EDGE = "the largest value lies at the window's edge"
OUTSIDE = "the response peaks outside the window"
#: A wave that rises and falls by so many standard errors needs no template.
_PLAIN = 4.0
#: The log odds that a fainter peak needs: to be a finding, and to be given untested.
_ODDS, _UNTESTED_ODDS = 1.5, 0.9
#: The share of the draws that go to another wave which may be the peak.
_RIVAL_SHARE = 0.2

_Span = tuple[float, float]


def _demands(sample: Sample) -> tuple[float, float]:
    """Return the standard errors of a plain wave, and the log odds of a faint one."""
    if not sample.testable:
        return _PLAIN, _UNTESTED_ODDS
    if sample.enough:
        return stats.t.isf(stats.norm.sf(_PLAIN), sample.noise.dof), _ODDS
    # A short baseline often understates the noise, which then passes for a peak.
    factor = stats.t.isf(0.005, sample.noise.dof) / stats.norm.isf(0.005)
    return _PLAIN * factor, _ODDS * factor**2


class Locator:
    """The search for the peaks in one sample's average."""

    def __init__(self, sample: Sample, rng: np.random.Generator, count: int) -> None:
        self.sample, self.plan, self._rng, self._count = sample, sample.plan, rng, count
        plan, scale = self.plan, self.plan.scale
        edges = [edge for peak in plan.peaks for edge in peak.window]
        self.grid = fine_grid(
            max(min(edges) - REACH * scale, sample.times[0]),
            min(max(edges) + REACH * scale, sample.times[-1]),
            0.001 * scale,
        )
        self.curves = sample.replicates(self.grid, rng, count)
        self.outline = Outline(self.curves, self.grid, scale)
        self._threshold, self._odds = _demands(sample)
        # Rough noise asks more of a finding, but does not change which wave it is.
        self._plain = self.outline.plain_waves(
            self._threshold if sample.enough else _PLAIN
        )
        self._wave = self.outline.first_major(self._plain, plan.window)

    def fit(
        self, shape: Shape | None = None, refine: bool = True, draw: bool = True
    ) -> Fitted:
        """Fit the main peak: the first plain wave, else the likeliest faint one."""
        sample, span, other, guide = self.sample, None, None, None
        model = shared_model(
            sample.fourier, sample.window, shape or self.plan.shape, refine
        )
        if (end := self._overtaken()) is not None:
            self._wave, span = None, (sample.window[0], end)
        elif self._wave is not None:
            span, other = self._crests(self._wave)
        elif quiet := sample.quieted():
            # As in the test for a response, a few loud trials must not hide a peak.
            guide = TemplateFit(model, quiet.fourier(quiet.average), quiet.noise.power)
            slack = SLACK * self.plan.scale
            span = guide.delay - slack, guide.delay + slack
        given = model, sample.fourier(sample.average), sample.noise.power
        fit = TemplateFit(*given, span)
        latency, amplitude, sure, later = measure_fit(
            fit, self.plan, span, self._rng, self._count if draw else 0
        )
        core = np.interp(sample.times, fit.grid, fit.core)
        excess = sample.excess(np.interp(sample.times, fit.grid, later))
        for values, factor in ((latency, excess), (amplitude, sample.excess(core))):
            values[1:] = values[0] + factor * (values[1:] - values[0])
        allow_for_smoothing(amplitude)
        fault = self._judge(latency[0], (guide or fit).evidence)
        fitted = Fitted(
            latency, amplitude, fault, fit.grid, fit.waveform, sure, span, excess
        )
        if other is None or fault or not draw:
            return fitted
        return self._share_draws(fitted, TemplateFit(*given, other), other)

    def _crests(self, wave: Wave) -> tuple[_Span, _Span | None]:
        """Return where the peak lies, and where else it may if the choice was close."""
        outline, (start, stop) = self.outline, self.plan.window
        tops, rival = outline.tops(wave), outline.rival(wave, self.plan.window)
        own, other = outline.crest(wave), rival and outline.crest(rival)
        if len(tops) == 2 and start <= self.grid[tops[0]] < self.grid[tops[1]] <= stop:
            lower, own = sorted(outline.twin_crests(tops), key=self._height)
            other = other or (lower if outline.level_with(*tops) else None)
        return own, other

    def _height(self, span: _Span) -> float:
        """Return the top of the unblurred average, which a cursor goes by."""
        return self.curves[0, (self.grid >= span[0]) & (self.grid <= span[1])].max()

    def _share_draws(self, fitted: Fitted, rival: TemplateFit, span: _Span) -> Fitted:
        """Give some draws to a rival, so that intervals and differences include it."""
        count = round(_RIVAL_SHARE * self._count)
        latency, amplitude, *_ = measure_fit(rival, self.plan, span, self._rng, count)
        if np.isnan(latency[0]):
            return fitted
        places = 1 + self._rng.choice(self._count, count, replace=False)
        fitted.latency[places] = latency[1:]
        if np.isfinite(amplitude[0]):
            fitted.amplitude[places] = amplitude[1:]
        return fitted._replace(rival=float(latency[0]))

    def _overtaken(self) -> float | None:
        """Return the time of a larger, later peak that comes before the main wave.

        The main peak can then only lie before it, or be missing.
        """
        if not self.plan.protocol.standalone:
            return None
        (place, other), wave = self._stand_in(), self._wave
        if other is None or place < self.plan.main:
            return None
        ahead = wave is None or (
            other.top < wave.top and other.prominence > wave.prominence
        )
        time = float(self.grid[other.top])
        return time if ahead and time > self.plan.window[0] else None

    def _judge(self, time: float, evidence: float) -> str:
        """Choose the average's wave at the fitted time, or say why there is none."""
        (start, stop), outline = self.plan.window, self.outline
        wave, self._wave = self._wave, None
        if evidence <= self._odds and wave not in outline.plain_waves(self._threshold):
            wave = None
        if start <= time <= stop and wave is None and evidence > self._odds:
            wave = outline.wave_at(time, SLACK)
            wave = None if outline.eclipses(self._plain, wave) else wave
        if start <= time <= stop and wave is not None:
            self._wave = wave
            return ""
        tops = self.grid[[wave.top for wave in self._plain]]
        beyond = np.maximum(start - tops, tops - stop)
        beyond = beyond[beyond > -BLUR].min(initial=np.inf)
        if beyond < REACH * self.plan.scale and self._overtaken() is None:
            return EDGE if beyond < 0.015 * self.plan.scale else OUTSIDE
        return f"no {self.plan.protocol.main} stands out from the noise"

    def cursors(self, fitted: Fitted) -> Cursors:
        """Read the average itself at the fitted wave, and outward from there."""
        anchor, wave = self.plan.main, self._wave
        if wave is None and self.plan.protocol.standalone:
            anchor, wave = self._stand_in()
        if wave is None:
            return Cursors({}, False, [])
        sure = fitted.sure if anchor == self.plan.main else frozenset()
        return read_cursors(self.curves, self.outline, self.plan, anchor, wave, sure)

    def _stand_in(self) -> tuple[int, Wave | None]:
        """Return the largest of the other peaks, under the earliest name that fits."""
        found = []
        for place, peak in enumerate(self.plan.peaks):
            waves = self.outline.plain_waves(self._threshold, peak.sign)
            wave = self.outline.first_major(waves, peak.window)
            if wave is not None and peak.name and place != self.plan.main:
                found.append((-wave.prominence, place, wave))
        return min(found)[1:] if found else (self.plan.main, None)

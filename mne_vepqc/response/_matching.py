"""Array kernels: how likely one noisy waveform is as a moved copy of another.

The clearer response gives a shape, with its uncertainty (Gaussian process regression).
The other is that shape, delayed, scaled, broadened about its main deflection, and
perhaps mixed with an unrelated one. Each of these has a likelihood in closed form, so
their posterior is computed on a grid. Durations suit a P100, and ``scale`` multiplies
them for slower or faster responses.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, signal, special, stats
from scipy.interpolate import CubicSpline

from ..preprocessing._mains import MAINS_FREQS
from ._waves import wave_size

#: The spacing of the times at which shapes are described, in seconds.
STEP = 0.004
#: A shape is known from this long before its main deflection until this long after.
_EXTENT = (-0.3, 0.42)
#: A stimulus artifact lies within this span, and may decay with this time constant.
_ARTIFACT_SPAN = (-0.012, 0.022)
_ARTIFACT_DECAY = 0.015
#: A low-pass filter with one of these edges, in Hz, makes it ring for so many seconds.
#: The edge is unknown, so the ringing's standard deviation is a multiple of its size.
_EDGES = np.arange(20.0, 60.0, 2.5)
_RINGING_DURATIONS = (0.025, 0.1)
_RINGING_SIZE = 2.0
#: The priors that are tried for a shape: its waves' least width, and how long it lasts.
_SMOOTHNESS = (0.01, 0.016)
_DURATIONS = (0.05, 0.12)
#: The size of a response far from its main deflection, relative to that near it.
_REMOTE_SIZE = 0.2
#: The correlations between the two true shapes that are tried.
LIKENESS = np.array([0.999, 0.995, 0.985, 0.96, 0.92, 0.85, 0.75, 0.6, 0.4, 0.2])
_USUAL_LIKENESS = 0.96
#: The log of the ratio of widths has a Cauchy prior of this scale, up to this limit.
_WIDTH_SCALE, _WIDTH_LIMIT = 0.1, 0.45
#: Delays are tried at least this far in each direction, in seconds.
_REACH = 0.14
#: A delay that moves the main deflection out of its window loses its prior weight over
#: about this many seconds, down to this share.
_MARGIN, _OUTSIDE = 0.02, 0.02
#: The prior probability that one response is upside down.
_INVERTED = 0.03
#: The covariance of a copy is computed at delays this far apart, in seconds.
_KNOT_STEP = 0.016


@dataclass(frozen=True, eq=False)
class Trace:
    """An average in coordinates in which its noise is white and of unit variance."""

    values: np.ndarray
    #: Evenly spaced times, and the map ``(n_values, n_grid)`` from a waveform at those.
    grid: np.ndarray
    from_grid: np.ndarray
    #: The map ``(n_values, n_times)`` from the recorded samples.
    from_samples: np.ndarray
    #: Where the main deflection is expected.
    window: tuple[float, float]
    scale: float

    @classmethod
    def whiten(
        cls,
        average: np.ndarray,
        times: np.ndarray,
        whitener: np.ndarray,
        window: tuple[float, float],
        scale: float,
    ) -> Trace:
        """Apply ``whitener``, ``(n_values, n_times)``, and take out any artifacts."""
        artifacts = whitener @ _artifact_waveforms(times, scale)
        artifacts /= np.linalg.norm(artifacts, axis=0).clip(1e-300)
        from_samples = linalg.null_space(artifacts.T, rcond=1e-3).T @ whitener
        # Ringing counts as more noise, in proportion to what the artifact's span holds.
        ringing = from_samples @ _ringing(average, times, scale)
        power, vectors = np.linalg.eigh(ringing @ ringing.T)
        from_samples = (vectors / np.sqrt(1 + power.clip(0))).T @ from_samples
        count = int(np.ceil(np.ptp(times) / (STEP * scale))) + 1
        grid = np.linspace(times[0], times[-1], count)
        from_grid = from_samples @ CubicSpline(grid, np.eye(count))(times)
        return cls(from_samples @ average, grid, from_grid, from_samples, window, scale)

    def with_noise(self, factor: float) -> Trace:
        """Return the trace whitened for noise that is ``factor`` times as large."""
        return replace(
            self,
            values=self.values / factor,
            from_grid=self.from_grid / factor,
            from_samples=self.from_samples / factor,
        )


def _artifact_waveforms(times: np.ndarray, scale: float) -> np.ndarray:
    """Return, as columns, what two recordings may share without any response."""
    phase = 2 * np.pi * np.outer(times, MAINS_FREQS)
    below_nyquist = np.array(MAINS_FREQS) < 0.5 / (times[1] - times[0])
    hum = [wave(phase)[:, below_nyquist] for wave in (np.sin, np.cos)]
    start, stop = np.array(_ARTIFACT_SPAN) * min(scale, 1) ** 2
    spikes = np.flatnonzero((times >= start) & (times <= stop))
    decay = (times > stop) * np.exp(-np.abs(times) / (_ARTIFACT_DECAY * scale**2))
    return np.column_stack([*hum, np.arange(len(times))[:, None] == spikes, decay])


def _ringing(average: np.ndarray, times: np.ndarray, scale: float) -> np.ndarray:
    """Return a square root of the covariance of a low-pass filtered artifact."""
    start, stop = np.array(_ARTIFACT_SPAN) * min(scale, 1) ** 2
    span = signal.detrend(average)[(times >= start) & (times <= stop)]
    edges, onsets, durations = (
        values.ravel()
        for values in np.meshgrid(_EDGES, np.linspace(0, stop, 4), _RINGING_DURATIONS)
    )
    lags = times[:, None] - onsets
    waves = np.sinc(2 * edges * lags) * np.exp(-0.5 * (lags / durations) ** 2)
    waves = waves[:, edges < 0.5 / (times[1] - times[0])]
    return _RINGING_SIZE * np.abs(span).max(initial=0) * waves / np.sqrt(len(edges))


# The shape of one response


@dataclass(frozen=True, eq=False)
class Shape:
    """What one trace tells of its response."""

    #: The time of the main deflection, and the times of the rest relative to it.
    anchor: float
    lags: np.ndarray
    mean: np.ndarray
    #: Independent parts ``(n_lags, n_waves)``, and their variances after and before
    #: the data.
    waves: np.ndarray
    posterior: np.ndarray
    prior: float
    #: The log of the Bayes factor against noise alone.
    evidence: float
    #: The time of each top in the window, and its size over the greatest.
    tops: tuple[tuple[float, float], ...] = ()

    @property
    def size(self) -> float:
        """The norm that the prior expects of the waveform."""
        return float(np.sqrt(self.prior) * np.linalg.norm(self.waves))

    @property
    def anchor_error(self) -> float:
        """How far the true top may lie from the anchor, as a standard error."""
        step = self.lags[1] - self.lags[0]
        around = step * np.array([-1.0, 0.0, 1.0])
        slopes = np.array([-0.5, 0, 0.5]) @ _resample(self.lags, self.waves, around)
        before, top, after = self.at(around)
        slope = np.sqrt(slopes**2 @ self.posterior + (after - before) ** 2 / 4)
        steps = slope / max(2 * top - before - after, slope / 5, 1e-300)
        # Smoothing moves the top of a lopsided wave by about a step, too.
        return float(step * np.hypot(steps, 1))

    def at(self, lags: np.ndarray) -> np.ndarray:
        """Return the waveform at any lags from the main deflection."""
        return _resample(self.lags, self.mean, lags)


def _resample(lags: np.ndarray, curves: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Interpolate even samples by the cubic through the nearest four; hold the ends."""
    at = ((wanted - lags[0]) / (lags[1] - lags[0])).clip(1, len(lags) - 2)
    index = np.minimum(at.astype(int), len(lags) - 3)
    x = (at - index).reshape(at.shape + (1,) * (curves.ndim - 1))
    outer = (x + 1) * curves[index + 2] - (x - 2) * curves[index - 1]
    inner = (x - 1) * curves[index] - x * curves[index + 1]
    return np.asarray(x * (x - 1) / 6 * outer + (x + 1) * (x - 2) / 2 * inner)


@lru_cache(maxsize=8)
def _prior_root(smoothness: float, duration: float) -> tuple[np.ndarray, np.ndarray]:
    """Return lags, and a square root of the covariance of a response at them."""
    lags = np.arange(*_EXTENT, STEP)
    apart = (lags[:, None] - lags) / smoothness
    covariance = np.exp(-0.5 * apart**2) + np.exp(-0.5 * (apart / 2.5) ** 2)
    spread = np.where(lags < 0, 0.6 * duration, 1.4 * duration)
    size = np.hypot(np.exp(-0.5 * (lags / spread) ** 2), _REMOTE_SIZE)
    variances, vectors = np.linalg.eigh(covariance * np.outer(size, size))
    kept = variances > 1e-6 * variances[-1]
    return lags, vectors[:, kept] * np.sqrt(variances[kept])


def _fit_at(trace: Trace, anchor: float, smoothness: float, duration: float) -> Shape:
    """Fit a shape under one prior, at the size that the data make most likely."""
    lags, root = _prior_root(smoothness, duration)
    lags = lags * trace.scale
    design = trace.from_grid @ _resample(lags, root, trace.grid - anchor)
    power, vectors = np.linalg.eigh(design.T @ design)
    power, scores = power.clip(0), trace.values @ design @ vectors
    sizes = np.geomspace(0.3, 1e6, 60)[:, None] / power[-1]
    variances = sizes / (1 + sizes * power)
    evidence = 0.5 * np.sum(scores**2 * variances - np.log1p(sizes * power), axis=1)
    best, waves = np.argmax(evidence), root @ vectors
    return Shape(
        anchor,
        lags,
        waves @ (scores * variances[best]),
        waves,
        variances[best],
        float(sizes[best, 0]),
        float(evidence[best]),
    )


def fit_shape(trace: Trace) -> Shape:
    """Fit a trace's response, whose main deflection points up within its window."""
    start, stop = trace.window
    rough = _fit_at(trace, (start + stop) / 2, _SMOOTHNESS[0], _DURATIONS[-1])
    times = np.arange(trace.grid[0], trace.grid[-1], STEP * trace.scale / 8)
    wave = rough.at(times - rough.anchor)
    at, found = signal.find_peaks(wave, prominence=0, wlen=8 * 40)
    inside = (times[at] >= start) & (times[at] <= stop)
    flanks = wave[at] - wave[[found["left_bases"], found["right_bases"]]]
    tall = wave_size(flanks[:, inside].clip(1e-300))
    tops = tuple(zip(times[at[inside]], tall / tall.max(initial=1e-300), strict=True))
    # The first top that no later one dwarfs.
    anchor = next((float(time) for time, size in tops if size >= 0.6), rough.anchor)
    fits = (_fit_at(trace, anchor, s, d) for s in _SMOOTHNESS for d in _DURATIONS)
    return replace(max(fits, key=lambda shape: shape.evidence), tops=tops)


# The other response as a copy of that shape


class Grid(NamedTuple):
    """Evenly spaced values of the delay, and of the logs of width and gain."""

    delays: np.ndarray
    widths: np.ndarray
    gains: np.ndarray


def delays_to_try(shape: Shape, trace: Trace) -> np.ndarray:
    """Return the delays that put the main deflection near the window, and more."""
    start, stop = np.subtract(trace.window, shape.anchor) / trace.scale
    # The anchor may be another wave than the main one, so it alone sets no limit.
    start, stop = min(start - 2 * _MARGIN, -_REACH), max(stop + 2 * _MARGIN, _REACH)
    steps = np.arange(np.floor(start / STEP), np.ceil(stop / STEP) + 1)
    return trace.scale * STEP * steps


def delay_prior(shape: Shape, trace: Trace, delays: np.ndarray) -> np.ndarray:
    """Return weights, equal for all delays that keep a tall top in the window."""
    times, sizes = np.array([(shape.anchor, 1.0), *shape.tops]).T
    moved = times + delays[:, None]
    beyond = (moved - moved.clip(*trace.window)) / (_MARGIN * trace.scale)
    return _OUTSIDE + np.max(sizes**2 * np.exp(-0.5 * beyond**2), axis=1)


def templates(shape: Shape, trace: Trace, delays: np.ndarray) -> np.ndarray:
    """Return the shape at each delay in the trace's coordinates, of unit length."""
    waves = shape.at(trace.grid - shape.anchor - delays[:, None]) @ trace.from_grid.T
    return waves / np.linalg.norm(waves, axis=1, keepdims=True).clip(1e-300)


def _copies(shape: Shape, trace: Trace, grid: Grid) -> np.ndarray:
    """Return the shape in the trace's coordinates, ``(delay, width, n_values)``."""
    lags = trace.grid - shape.anchor - grid.delays[:, None, None]
    return shape.at(lags / np.exp(grid.widths)[:, None]) @ trace.from_grid.T


def _covariance(
    shape: Shape, trace: Trace, delay: float, likeness: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues and vectors of what the shape leaves open in a copy."""
    sizes = np.sqrt(likeness**2 * shape.posterior + (1 - likeness**2) * shape.prior)
    moved = _resample(shape.lags, shape.waves, trace.grid - shape.anchor - delay)
    root = trace.from_grid @ (moved * sizes)
    power, vectors = np.linalg.eigh(root @ root.T)
    return power.clip(0), vectors


def _log_likelihood(
    shape: Shape, trace: Trace, grid: Grid, likeness: float
) -> np.ndarray:
    """Return log Bayes factors against noise, ``(sign, delay, width, gain)``.

    The covariance changes slowly with the delay. So it is decomposed at a few delays,
    and the results under the two nearest are blended.
    """
    copies, gains = likeness * _copies(shape, trace, grid), np.exp(grid.gains)
    count = int(np.ceil(np.ptp(grid.delays) / (_KNOT_STEP * trace.scale))) + 1
    knots = np.linspace(grid.delays[0], grid.delays[-1], count)
    found = np.zeros((2, *copies.shape[:2], len(gains)))
    for knot, chosen in zip(knots, np.eye(count), strict=True):
        shares = np.interp(grid.delays, knots, chosen)
        near = shares > 0
        power, vectors = _covariance(shape, trace, knot, likeness)
        data, means = trace.values @ vectors, copies[near] @ vectors
        precision = 1 / (1 + np.outer(power, gains**2))
        even = data**2 @ (1 - precision) + np.log(precision).sum(axis=0)
        even = even - gains**2 * (means**2 @ precision)
        odd = np.multiply.outer([1, -1], gains * ((means * data) @ precision))
        found[:, near] += shares[near, None, None] * (even / 2 + odd)
    return found


def _log_posterior(
    shape: Shape, trace: Trace, grid: Grid, likeness: float
) -> np.ndarray:
    """Add the priors of the sign, the delay, the width and the gain."""
    half = np.ptp(grid.widths) / max(2 * len(grid.widths) - 2, 1) or 1.0
    edges = np.arctan((grid.widths + np.array([[-half], [half]])) / _WIDTH_SCALE)
    widths = np.log(edges[1] - edges[0])[:, None]
    signs = np.log([1 - _INVERTED, _INVERTED])[:, None, None, None]
    gains = -np.log(np.cosh(grid.gains))
    delays = np.log(delay_prior(shape, trace, grid.delays))[:, None, None]
    priors = signs + delays + widths + gains
    return _log_likelihood(shape, trace, grid, likeness) + priors


@dataclass(frozen=True, eq=False)
class Match:
    """The posterior of the delay, the width and the gain, for an upright copy."""

    grid: Grid
    log_density: np.ndarray
    #: The probability that the copy is upside down instead.
    inverted: float

    def _marginal(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """Return fine values along an axis, and their probabilities."""
        others = tuple({0, 1, 2} - {axis})
        coarse, found = self.grid[axis], special.logsumexp(self.log_density, others)
        fine = np.linspace(coarse[0], coarse[-1], 40 * len(coarse))
        return fine, special.softmax(CubicSpline(coarse, found)(fine))

    @cached_property
    def delays(self) -> tuple[np.ndarray, np.ndarray]:
        """Finely spaced delays, and their probabilities."""
        return self._marginal(0)

    def delay(self, confidence: float, anchor_error: float) -> tuple[float, ...]:
        """Return the median of the likeliest mode, and an interval over all modes.

        In a broader copy, the delay depends on where in the wave it is taken. So the
        anchor's error counts as far as the widths differ.
        """
        values, chances = self.delays
        best = self.modes[0]
        delay = float(_quantiles(values[best], chances[best], 0.5))
        low, high = _shortest_interval(values, chances, confidence)
        widths, shares = self._marginal(1)
        error = anchor_error * np.sqrt(np.expm1(widths) ** 2 @ shares)
        reach = np.clip([delay - low, high - delay], 0, None)
        reach = np.hypot(reach, special.ndtri((1 + confidence) / 2) * error)
        return delay, float(delay - reach[0]), float(delay + reach[1])

    @cached_property
    def modes(self) -> list[slice]:
        """The stretches of ``delays`` between deep minima, the likeliest first."""
        chances = self.delays[1]
        minima = signal.find_peaks(-np.log(chances + 1e-300), prominence=1)[0]
        parts = map(slice, [0, *minima], [*minima, len(chances)])
        return sorted(parts, key=lambda part: -chances[part].sum())

    def ratio(self, axis: int, confidence: float) -> np.ndarray:
        """Return the median and the interval of the width (1) or the gain (2)."""
        levels = 0.5 + np.array([0, -0.5, 0.5]) * confidence
        return np.exp(_quantiles(*self._marginal(axis), levels))


def _quantiles(
    values: np.ndarray, chances: np.ndarray, levels: float | np.ndarray
) -> np.ndarray:
    below = (np.cumsum(chances) - chances / 2) / chances.sum()
    return np.asarray(np.interp(levels, below, values))


def _shortest_interval(
    values: np.ndarray, chances: np.ndarray, confidence: float
) -> tuple[float, float]:
    tails = np.linspace(0, 1 - confidence, 51)
    lows, highs = _quantiles(values, chances, np.array([tails, tails + confidence]))
    best = np.argmin(highs - lows)
    return lows[best], highs[best]


def _narrowed(grid: Grid, log_density: np.ndarray) -> Grid:
    """Return a finer grid over the part in which the posterior is not negligible."""
    axes = []
    for axis, (values, least) in enumerate(zip(grid, (15, 5, 21), strict=True)):
        profile = log_density.max(axis=tuple({0, 1, 2} - {axis}))
        likely = np.flatnonzero(profile > profile.max() - 8)
        start, stop = max(likely[0] - 1, 0), min(likely[-1] + 1, len(values) - 1)
        count = max(stop - start + 1, least)
        axes.append(np.linspace(values[start], values[stop], count))
    return Grid(*axes)


def _refined(shape: Shape, trace: Trace, grid: Grid, likeness: float) -> Match:
    """Compute the posterior on a grid, and then on finer ones where it lies."""
    found = _log_posterior(shape, trace, grid, likeness)
    inverted = special.softmax(special.logsumexp(found, axis=(1, 2, 3)))[1]
    for _ in range(4):
        finer = _narrowed(grid, found[0])
        if all(np.ptp(a) > 0.6 * np.ptp(b) for a, b in zip(finer, grid, strict=True)):
            break
        grid, found = finer, _log_posterior(shape, trace, finer, likeness)
    return Match(grid, found[0], float(inverted))


def _likeness(shape: Shape, trace: Trace, grid: Grid, found: Match) -> np.ndarray:
    """Return the probability of each likeness, at the best delay and width."""
    density = found.log_density
    delay, width, _ = np.unravel_index(density.argmax(), density.shape)
    gains = np.linspace(grid.gains[0], grid.gains[-1], 200)
    best = Grid(found.grid.delays[[delay]], found.grid.widths[[width]], gains)
    fits = [_log_posterior(shape, trace, best, one)[0].ravel() for one in LIKENESS]
    prior = np.log(np.minimum(LIKENESS, 0.92)) * 4
    return special.softmax(special.logsumexp(fits, axis=1) + prior)


def match(
    shape: Shape, trace: Trace, delays: np.ndarray, gain: float
) -> tuple[Match, np.ndarray]:
    """Match a shape to a trace, at these delays and at gains around ``gain``.

    Return the match, and the probability of each value of ``LIKENESS``.
    """
    widths = np.linspace(-_WIDTH_LIMIT, _WIDTH_LIMIT, 7)
    grid = Grid(delays, widths, np.log(gain) + np.linspace(-2.5, 2.5, 35))
    found = _refined(shape, trace, grid, _USUAL_LIKENESS)
    if found.inverted > 0.5:  # the likeness is that of the better fit
        turned = replace(trace, values=-trace.values)
        best = _refined(shape, turned, grid, _USUAL_LIKENESS)
        chances = _likeness(shape, turned, grid, best)
    else:
        chances = _likeness(shape, trace, grid, found)
    likeness = float(LIKENESS[np.searchsorted(np.cumsum(chances), 0.5)])
    if likeness != _USUAL_LIKENESS:
        found = _refined(shape, trace, grid, likeness)
    return found, chances


def student_factor(dof: float, confidence: float) -> float:
    """Return how much wider Student's interval is than the normal one."""
    level = (1 + confidence) / 2
    return float(stats.t.ppf(level, dof) / stats.norm.ppf(level))

"""Array kernels: templates of a response, and how they are matched and fitted.

A *shape* is a template as a function of the time since its peak. :func:`match_template`
only delays and scales one. :class:`TemplateFit` is a Bayesian fit that may also
stretch and deform it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline
from scipy.signal.windows import tukey
from scipy.special import expit

from .._waveforms import vep_waveform
from ._noise import Fourier

Shape = Callable[[np.ndarray], np.ndarray]

#: The depths of the troughs before and after a peak, and each pair's prior.
_TROUGHS = {
    (0.45, 0.6): 0.2,
    (0.0, 0.0): 0.35,
    (0.1, 0.6): 0.15,
    (0.2, 1.2): 0.15,
    (1.0, 0.3): 0.15,
}
#: How many times longer the fall takes than the rise, and each ratio's prior.
_SKEWS = {1.0: 0.3, 2.7: 0.5, 1 / 2.7: 0.2}
#: Prior weight that is added for the built-in shape; the others' weights sum to one.
_BUILTIN_BONUS = 1.6
#: Factors by which a template is stretched, and the width of their log-normal prior.
_WIDTHS, _WIDTH_SPREAD = 1.15 ** np.arange(-2, 8), 0.3
#: Sizes of the departure from the template, relative to its height, and their priors.
_DEPARTURES = np.array([0.015, 0.07, 0.25, 0.8])
_DEPARTURE_PRIORS = np.array([0.56, 0.22, 0.13, 0.09])
#: Powers that the other waves (those that do not move with the peak) may have, as the
#: signal-to-noise ratio of their strongest mode, and the log prior of each.
_OTHER_POWERS = np.r_[0.0, 4.0 ** np.arange(1, 10)]
_OTHER_LOG_PRIORS = np.where(_OTHER_POWERS > 0, -2.0, 0.0)
#: The deviation and spacing of the bumps that model a known other wave, in seconds.
_BUMP_WIDTH = 0.01
#: The prior odds of a trough without a peak, whose flanks noise could make into one.
_TROUGH_ODDS = 0.05
#: The step between delays in seconds, and how many steps they reach past the window.
_DELAY_STEP, _EXTRA_STEPS = 0.002, 5


# Shapes


def builtin_shape(lags: np.ndarray) -> np.ndarray:
    """Return the built-in N75-P100-N135."""
    return vep_waveform(lags, 0.0)


def _shape_family() -> tuple[list[Shape], np.ndarray]:
    """Return the possible shapes of a peak, the built-in first, and their priors.

    Either trough may be missing or deep, and either flank may be the steeper.
    """
    shapes, odds = [], []
    for (depths, share), (skew, skew_share) in product(
        _TROUGHS.items(), _SKEWS.items()
    ):
        shapes.append(partial(_shape_variant, depths=depths, skew=skew))
        odds.append(share * skew_share)
    odds[0] += _BUILTIN_BONUS
    return list(shapes), np.array(odds) / np.sum(odds)


def _shape_variant(
    lags: np.ndarray, depths: tuple[float, float], skew: float
) -> np.ndarray:
    """Return the built-in shape with other troughs, and its flanks skewed."""
    return vep_waveform(lags * skew ** (-np.sign(lags) / 2), 0.0, depths=depths)


@lru_cache(maxsize=8)
def gaussian_shape(parts: tuple[tuple[float, float, float], ...]) -> Shape:
    """Return the sum of Gaussians ``(lag, deviation, height)``, peaking at zero."""

    def wave(lags: np.ndarray) -> np.ndarray:
        return np.sum(
            [h * np.exp(-0.5 * ((lags - at) / sd) ** 2) for at, sd, h in parts], 0
        )

    near = np.linspace(-0.02, 0.02, 801)
    top = near[wave(near).argmax()]
    return lambda lags: wave(lags + top) / wave(top)


class SampledShape:
    """A shape from samples at ``lags``, faded to zero at their ends."""

    def __init__(self, lags: np.ndarray, values: np.ndarray) -> None:
        self._spline = CubicSpline(lags, values * tukey(len(lags), 0.1))
        self._ends = lags[0], lags[-1]

    def __call__(self, lags: np.ndarray) -> np.ndarray:
        return self._spline(np.clip(lags, *self._ends))


def shape_from_waveform(
    values: np.ndarray, times: np.ndarray, window: tuple[float, float]
) -> Shape:
    """Make a shape of a waveform: its peak in the window at lag zero, and one high."""
    if values.shape != times.shape or not np.isfinite(values).all():
        raise ValueError(
            f"template must be an Evoked or {len(times)} finite values, one for each "
            f"sample; got the shape {values.shape}."
        )
    values = values - np.median(values)
    grid = fine_grid(*window)
    curve = CubicSpline(times, values)(np.clip(grid, times[0], times[-1]))
    peak = find_peak(curve[None], grid)
    if not (peak.highest[0] and peak.value[0] > 0):
        raise ValueError(
            f"template has no peak between {window[0]:g} and {window[1]:g} s. Check "
            "its times and the polarity."
        )
    return SampledShape(times - peak.time[0], values / peak.value[0])


# Matching: a delay and a gain


def match_template(
    coefs: np.ndarray,
    noise: np.ndarray,
    shape: Shape,
    fourier: Fourier,
    window: tuple[float, float],
) -> tuple[Top, np.ndarray, np.ndarray]:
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
    # In a noisy row an end of the window often scores above the peak by chance. So the
    # peak counts as highest unless an end exceeds it by three standard errors.
    margin = 3 * lengths / np.sqrt(len(noise))
    highest = peak.local & (scores.max(axis=1) < peak.value + margin)
    return (
        peak._replace(highest=highest),
        peak.value / np.interp(peak.time, delays, norms),
        peak.value / np.where(lengths > 0, lengths, 1.0),
    )


# Fitting: a template that may change its shape


class TemplateModel:
    """The basis functions of :class:`TemplateFit` at every delay; they need no data.

    Parameters
    ----------
    fourier : Fourier
    window : tuple of float
        Where the peak is sought.
    shape : callable | None
        The template, one high. None is the family of :func:`_shape_family`.
    refine : bool
        If False the template is only delayed and scaled.

    Attributes
    ----------
    grid : ndarray
        The times at which waveforms are given.
    delays : ndarray
        The part of ``grid`` in and just past the window.
    templates, modes : ndarray, shape (n_parts, n_delays, n_grid)
        The stretched shapes, and the principal modes of a departure from them.
    others : ndarray, shape (n_parts, n_grid)
        Modes of the waves that do not move with the peak.
    """

    def __init__(
        self,
        fourier: Fourier,
        window: tuple[float, float],
        shape: Shape | None,
        refine: bool,
    ) -> None:
        scale, step = fourier.scale, _DELAY_STEP * fourier.scale
        ends = (fourier.times[[0, -1]] - window[0]) / step
        self.grid = window[0] + step * np.arange(np.floor(ends[0]), ends[1] + 1)
        places = np.arange(-_EXTRA_STEPS, np.ptp(window) / step + _EXTRA_STEPS + 0.5)
        self.delays = window[0] + step * places
        lags = self.grid[0] - self.delays[-1]
        lags += step * np.arange(len(self.grid) + len(self.delays) - 1)

        shapes, odds = _shape_family() if shape is None else ([shape], np.ones(1))
        shapes, widths = (shapes, _WIDTHS) if refine else (shapes[:1], np.ones(1))
        shape_lags = lags / (scale if shape is None else 1.0)
        templates = np.vstack(
            [variant(shape_lags / widths[:, None]) for variant in shapes]
        )
        log_priors = np.log(odds[: len(shapes), None])
        log_priors = log_priors - 0.5 * (np.log(widths) / _WIDTH_SPREAD) ** 2
        self.log_priors = log_priors.ravel() - _log_sum(log_priors)
        #: Which templates have the shallowest troughs; negated, they model a trough.
        self.monophasic = templates.min(axis=1) > templates.min(axis=1).max() - 0.01

        # The derivatives by delay and by width interpolate between the grid's steps.
        slope = np.gradient(shapes[0](shape_lags), step)
        modes = np.array([0.4 * step * slope, 0.04 * refine * lags * slope])
        self.sizes, self.size_priors = np.ones((1, 2)), np.ones(1)
        if refine:
            modes = np.vstack([modes, _departure_modes()(lags / scale)])
            self.sizes = np.ones((len(_DEPARTURES), len(modes)))
            self.sizes[:, 2:], self.size_priors = (
                _DEPARTURES[:, None],
                _DEPARTURE_PRIORS,
            )
        self.templates, self.modes = (
            sliding_window_view(table, len(self.grid), axis=1)[:, ::-1]
            for table in (templates, modes)
        )

        times, end = self.grid / scale, window[1] / scale
        late = _smooth_covariance(times, expit((times - end) / 0.015), 0.025)
        slow = _smooth_covariance(times, 0.5 * expit((times - 0.05) / 0.02), 0.06)
        self.others = _principal_modes(late + slow, 20) * refine

        interpolation = CubicSpline(self.grid, np.eye(len(self.grid)))(fourier.times)
        #: From a waveform on ``grid`` to its Fourier coefficients.
        self.matrix = matrix = interpolation.T @ fourier.matrix
        self.scale, self.refine = scale, refine
        #: Templates, modes and other waves as Fourier coefficients, delay first.
        self.template_coefs, self.mode_coefs = (
            np.ascontiguousarray(parts.swapaxes(0, 1)) @ matrix
            for parts in (self.templates, self.modes)
        )
        self.other_coefs = self.others @ matrix

    def waves_at(
        self, tops: Sequence[float], span: tuple[float, float] | None
    ) -> np.ndarray:
        """Return bumps that can make up a wave at each top, clear of ``span``."""
        if span is None or not self.refine:
            return np.empty((0, len(self.grid)))
        width = _BUMP_WIDTH * self.scale
        centres = np.add.outer(tops, width * np.arange(-4, 5)).ravel()
        centres = centres[np.maximum(span[0] - centres, centres - span[1]) > 3 * width]
        return 0.5 * np.exp(-0.5 * ((self.grid - centres[:, None]) / width) ** 2)


#: Conditions, channels and recordings of one study share their model.
shared_model = lru_cache(maxsize=3)(TemplateModel)


class _RigidMatch:
    """Every undeformed template, at some delays, with other waves of every power.

    Attributes
    ----------
    cross, energy : ndarray, shape (n_powers, n_delays, n_templates)
        Each whitened template's product with the data, and with itself.
    others_only : ndarray, shape (n_powers,)
        The log evidence for other waves alone, against noise alone.
    """

    def __init__(
        self, data: np.ndarray, templates: np.ndarray, others: np.ndarray
    ) -> None:
        gram, self.axes = np.linalg.eigh(others @ others.T)
        gram = np.maximum(gram, 1e-12 * gram[-1]) if gram[-1] > 0 else gram + 1e-300
        self.gram, self.basis = gram, self.axes.T @ others / np.sqrt(gram)[:, None]
        self.power = _OTHER_POWERS[:, None] * gram / gram[-1] * others.any()
        self.share = share = self.power / (1 + self.power)
        flat, shape = templates.reshape(-1, len(data)), (-1, *templates.shape[:2])
        scores, data_scores = flat @ self.basis.T, self.basis @ data
        energy = np.einsum("ij,ij->i", flat, flat) - share @ (scores**2).T
        self.energy = energy.reshape(shape)
        self.cross = (flat @ data - share * data_scores @ scores.T).reshape(shape)
        self.others_only = _OTHER_LOG_PRIORS + 0.5 * (
            share @ data_scores**2 - np.log1p(self.power).sum(axis=1)
        )

    def log_evidence(self, sign: int, which: np.ndarray | slice) -> np.ndarray:
        """Return it for some templates that point that way, at their best heights."""
        cross = np.maximum(sign * self.cross[..., which], 0.0)
        return (
            0.5 * cross**2 / self.energy[..., which] + self.others_only[:, None, None]
        )


def _log_sum(values: np.ndarray, axis: tuple[int, ...] | None = None) -> np.ndarray:
    """Return ``logsumexp`` of finite values, several times faster than SciPy does."""
    top = values.max(axis=axis, keepdims=True)
    terms = np.exp(np.maximum(values - top, -100.0))
    return np.log(terms.sum(axis=axis)) + top.squeeze(axis)


class PeakEvidence(NamedTuple):
    """What the templates say about a peak in one average."""

    #: Given a response, for the peak against other waves or a trough alone.
    log_odds: float
    delays: np.ndarray
    #: Given a peak, the probability of each delay.
    shares: np.ndarray


def peak_evidence(
    model: TemplateModel, coefs: np.ndarray, noise: np.ndarray
) -> PeakEvidence:
    """Weigh the evidence for a peak at each delay, as :class:`TemplateFit` takes it."""
    deviation = np.sqrt(noise)
    parts = coefs, model.template_coefs, model.other_coefs
    match = _RigidMatch(*(part / deviation for part in parts))
    peaks = _log_sum(match.log_evidence(1, slice(None)) + model.log_priors, (0, 2))
    troughs = match.log_evidence(-1, model.monophasic)
    with_trough = _log_sum(troughs) + np.log(_TROUGH_ODDS / troughs[0].size)
    without = _log_sum(np.r_[match.others_only[1:], with_trough])
    log_odds = _log_sum(peaks) - np.log(len(peaks)) - without
    return PeakEvidence(float(log_odds), model.delays, np.exp(peaks - _log_sum(peaks)))


class TemplateFit:
    """The posterior of the response in one average.

    The response is a delayed, stretched and scaled template, plus a smooth random
    departure from it, plus other waves, in noise of known spectrum. All delays,
    templates and sizes of departure are weighted by their evidence. So the
    templates prevail where the noise is strong, and the data where it is weak.

    Parameters
    ----------
    model : TemplateModel
    coefs, noise : ndarray, shape (2 * n_freqs,)
        The average's coefficients, and their variances.
    span : tuple of float | None
        The delays to consider; None is all.
    beside : sequence of float
        The tops of other waves in the window or before it, which the template must
        not be bent to explain.

    Attributes
    ----------
    core : ndarray, shape (n_grid,)
        The templates' part of the posterior mean.
    delay : float
        Where that peaks.
    waveform : ndarray, shape (n_grid,)
        The posterior mean.
    """

    def __init__(
        self,
        model: TemplateModel,
        coefs: np.ndarray,
        noise: np.ndarray,
        span: tuple[float, float] | None = None,
        beside: Sequence[float] = (),
    ) -> None:
        self.model, self.grid = model, model.grid
        first, last = np.searchsorted(model.delays, span or (-np.inf, np.inf))
        self._rows = rows = slice(max(first - 1, 0), last + 1)
        deviation = np.sqrt(noise)
        self._data = coefs / deviation
        self._templates = model.template_coefs[rows] / deviation
        self._modes = model.mode_coefs[rows] / deviation
        self._others = np.vstack([model.others, model.waves_at(beside, span)])
        whiten, height = self._fit_other_waves(self._others @ model.matrix / deviation)
        self._fit_templates(whiten, height)
        self.waveform = self._posterior_mean()

    def _fit_other_waves(self, others: np.ndarray) -> tuple[np.ndarray, float]:
        """Choose the power of the other waves.

        Returns the matrix that whitens noise and other waves together, and a first
        estimate of the peak's height.
        """
        match = _RigidMatch(self._data, self._templates, others)
        peaks = match.log_evidence(1, slice(None)) + self.model.log_priors
        best = int(_log_sum(peaks, (1, 2)).argmax())
        axes, basis, share = match.axes, match.basis, match.share[best]
        # The other waves' weights have the posterior mean _other_gain @ residual, and
        # _other_spread is the square root of their covariance.
        size = np.sqrt(_OTHER_POWERS[best] / match.gram[-1]) * others.any()
        self._other_gain = (axes * share / np.sqrt(match.gram)) @ basis
        self._other_spread = (axes * size / np.sqrt(1 + match.power[best])) @ axes.T
        top = peaks[best].argmax()
        cross, energy = match.cross[best].flat[top], match.energy[best].flat[top]
        whiten = np.eye(len(self._data)) - (basis.T * (1 - np.sqrt(1 - share))) @ basis
        return whiten, max(cross / energy, energy**-0.5)

    def _fit_templates(self, whiten: np.ndarray, height: float) -> None:
        """Find the posterior of each delay, departure size and template.

        The modes' weights are Gaussian, and are integrated out. The arrays' axes are
        delay (d), departure size (s), template (t) and mode (m).
        """
        modes = self._modes @ whiten
        data, templates = self._data @ whiten, self._templates @ whiten
        sizes = height * self.model.sizes
        gram = (modes @ modes.swapaxes(1, 2))[:, None]
        root = np.linalg.cholesky(
            np.eye(sizes.shape[1]) + gram * sizes[:, None] * sizes[..., None]
        )
        #: ``standard_normal @ _unmix`` has the covariance of the modes' weights.
        self._unmix = np.linalg.inv(root) * sizes[:, None]
        overlap = (templates @ modes.swapaxes(1, 2))[:, None]
        self._overlap = overlap @ self._unmix.swapaxes(2, 3)
        self._mode_scores = (self._unmix @ (modes @ data)[:, None, :, None])[..., 0]
        self._energy = np.einsum("dtc,dtc->dt", templates, templates)[:, None]
        self._energy = self._energy - np.einsum("dstm,dstm->dst", *[self._overlap] * 2)
        cross = (templates @ data)[:, None]
        cross = cross - (self._overlap @ self._mode_scores[..., None])[..., 0]
        self._height = np.maximum(cross, 0.0) / self._energy
        shared = 0.5 * np.sum(self._mode_scores**2, axis=2) + np.log(
            self.model.size_priors
        )
        shared -= np.log(np.einsum("dsmm->dsm", root)).sum(axis=2)
        evidence = 0.5 * (self._height * cross - np.log(self._energy))
        evidence += shared[..., None] + self.model.log_priors
        self._posterior = np.exp(evidence - _log_sum(evidence))

    def _posterior_mean(self) -> np.ndarray:
        """Return the posterior mean, and set ``core`` and ``delay``."""
        heights = self._posterior * self._height
        units = self._posterior.sum(axis=2)[..., None] * self._mode_scores
        units -= (heights[:, :, None] @ self._overlap)[:, :, 0]
        weights = (units[:, :, None] @ self._unmix)[:, :, 0].sum(axis=1)
        heights = heights.sum(axis=1)
        core = np.einsum("dt,tdg->g", heights, self.model.templates[:, self._rows])
        self.core, self.delay = core, float(self.grid[core.argmax()])
        residual = self._data - np.tensordot(heights, self._templates)
        residual -= np.tensordot(weights, self._modes)
        departure = np.einsum("dm,mdg->g", weights, self.model.modes[:, self._rows])
        return core + departure + self._other_gain @ residual @ self._others

    def draw(
        self, rng: np.random.Generator, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return waveforms ``(count, n_grid)`` from the posterior, and their delays."""
        model, levels = self.model, (rng.permutation(count) + 0.5) / count
        picked = np.searchsorted(np.cumsum(self._posterior), levels)
        at = delay, size, template = np.unravel_index(picked, self._posterior.shape)
        heights = rng.standard_normal(count) / np.sqrt(self._energy[at])
        heights = np.abs(self._height[at] + heights)[:, None]
        units = self._mode_scores[delay, size] - heights * self._overlap[at]
        units += rng.standard_normal(units.shape)
        weights = (units[:, None] @ self._unmix[delay, size])[:, 0]
        waves = heights * model.templates[:, self._rows][template, delay]
        residual = self._data - heights * self._templates[delay, template]
        for index in np.unique(delay):
            rows = delay == index
            waves[rows] += weights[rows] @ model.modes[:, self._rows][:, index]
            residual[rows] -= weights[rows] @ self._modes[index]
        others = rng.standard_normal((count, len(self._others))) @ self._other_spread
        waves += (others + residual @ self._other_gain.T) @ self._others
        return waves, model.delays[self._rows][delay]


def _principal_modes(covariance: np.ndarray, count: int) -> np.ndarray:
    """Return the strongest eigenvectors as rows, each times its standard deviation."""
    variances, modes = np.linalg.eigh(covariance)
    return (modes[:, -count:] * np.sqrt(np.abs(variances[-count:]))).T


def _smooth_covariance(
    times: np.ndarray, envelope: np.ndarray, length: float
) -> np.ndarray:
    """Return the covariance of a smooth random wave under an envelope."""
    correlation = np.exp(-0.5 * ((times[:, None] - times) / length) ** 2)
    return np.outer(envelope, envelope) * correlation


@cache
def _departure_modes() -> Shape:
    """Return the principal modes of a smooth random departure from a template.

    It has a fine part around the peak, which changes the complex's shape, and a
    slow part that reaches over the next waves.
    """
    lags = np.arange(-0.25, 0.45, 0.004)
    covariance = sum(
        _smooth_covariance(lags, np.exp(-0.5 * ((lags - centre) / reach) ** 2), length)
        for centre, reach, length in ((0.005, 0.035, 0.01), (0.1, 0.1, 0.03))
    )
    spline = CubicSpline(lags, _principal_modes(np.asarray(covariance), 24), axis=1)
    return lambda at: spline(np.clip(at, lags[0], lags[-1]))


class Top(NamedTuple):
    """For each curve, its highest local maximum, or its highest end if it has none."""

    time: np.ndarray
    value: np.ndarray
    #: Whether there is a local maximum.
    local: np.ndarray
    #: Whether there is one, and neither end of the range is higher.
    highest: np.ndarray


def fine_grid(start: float, stop: float, step: float = 0.001) -> np.ndarray:
    """Return evenly spaced times, about ``step`` apart, that include both ends."""
    return np.linspace(start, stop, max(round((stop - start) / step), 2) + 1)


def find_peak(
    curves: np.ndarray, grid: np.ndarray, allowed: np.ndarray | bool = True
) -> Top:
    """Find each row's peak where ``allowed``, by a parabola through three points."""
    if np.ndim(allowed) and np.any(allowed):  # for speed, drop the unused columns
        used = np.flatnonzero(np.atleast_2d(allowed).any(axis=0))
        part = slice(max(used[0] - 1, 0), used[-1] + 2)
        curves, grid = curves[:, part], grid[part]
        allowed = np.asarray(allowed)[..., part]
    masked = np.where(allowed, curves, np.nan)
    tops = _is_top(masked)
    local = np.count_nonzero(tops, axis=1) > 0
    largest = np.where(allowed, curves, -np.inf).argmax(axis=1)
    index = np.where(local, np.where(tops, curves, -np.inf).argmax(axis=1), largest)
    rows = np.arange(len(curves))
    before, top, after = (
        curves[rows, np.clip(index + step, 0, len(grid) - 1)] for step in (-1, 0, 1)
    )
    slope, bend = (after - before) / 2, 2 * top - before - after
    shift = np.divide(slope, bend, out=np.zeros_like(slope), where=local)
    return Top(
        grid[index] + shift * (grid[1] - grid[0]),
        top + shift * slope / 2,
        local,
        local & (index == largest),
    )


def _is_top(curves: np.ndarray) -> np.ndarray:
    tops = np.zeros(curves.shape, dtype=bool)
    middle = curves[..., 1:-1]
    tops[..., 1:-1] = (middle > curves[..., :-2]) & (middle >= curves[..., 2:])
    return tops

"""Decoding phase-locked trials by a person's own response waveforms.

A *template* is a target's denoised mean response. A trial's *match* is its correlation
with a template, after both have passed the learned filters.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._harmonics import harmonic_lines, orthonormal_sinusoids
from ._calibration import Calibration, Evidence, calibrate
from ._scores import detrend_and_decimate, error_filter, lagged, n_lags

#: A trial is decided without templates if its best match is this many robust standard
#: deviations below the training median, and also below this share of it.
_OUTLIER_DEVIATIONS, _OUTLIER_SHARE = 4.0, 0.7

#: A window counts as shifted in time if a shift improves its match by this share of the
#: training median, and by more than shifts did in the training trials.
_MIN_SHIFT_GAIN = 0.25

#: A template's periodic part has up to this many harmonics, up to this many hertz.
_MAX_HARMONICS, _MAX_HARMONIC_HZ = 6, 95.0

#: The weight of the autoregression's prior (see ``error_filter``), and the white noise
#: that is added to keep it from modelling the stop band of filtered data.
_AR_PRIOR, _ADDED_NOISE = 8.0, 0.01

#: The background is learned from at most this many samples, which bounds the time.
_MAX_BACKGROUND_SAMPLES = 20_000

#: The lines' expected power is smoothed over log frequency by a Gaussian of this width,
#: since a few trials estimate each line's own too poorly.
_SMOOTHING_LOG_HZ = 0.3

#: Folds of the cross-validation that tests whether the trials are phase-locked.
_MAX_FOLDS = 5

#: Trials count as phase-locked below the first p-value, or below the second if the
#: templates also decode them at least as well as the untrained scores do.
_P_LOCKED, _P_LOCKED_IF_AS_ACCURATE = 0.02, 0.1


@dataclass
class TemplateModel:
    """Templates, with the calibration and the limits for deciding by them.

    Attributes
    ----------
    templates : Templates
    calibration : Calibration
    training_matches : ndarray, shape (n_trials, n_targets)
        The training trials' matches, each with templates made without it.
    min_match : float
        Trials that match no template better than this are decided without them.
    min_shift_gain : float
        Trials whose match improves this much by a shift in time get their best shift.
    threshold : float
        The match that some target must exceed, if the classifier abstains.
    """

    templates: Templates
    calibration: Calibration
    training_matches: np.ndarray
    min_match: float
    min_shift_gain: float
    threshold: float = -np.inf


def learn_template_model(
    data: np.ndarray,
    evidence: Evidence,
    truth: np.ndarray,
    is_target: np.ndarray,
    learn: Callable[[np.ndarray, np.ndarray], Templates],
    forced: bool,
) -> TemplateModel | None:
    """Learn templates, if held-out trials show them to be of use or if ``forced``.

    Parameters
    ----------
    data : ndarray, shape (n_trials, n_channels, n_times)
    evidence : Evidence
        What the classifier found in the same trials without templates.
    truth : ndarray of int, shape (n_trials,)
        Each trial's class. Every target has one.
    is_target : ndarray of bool, shape (n_classes,)
    learn : callable
        Takes trials and their targets' indices.
    forced : bool
    """
    rows = np.flatnonzero(is_target[truth])
    target = (np.cumsum(is_target) - 1)[truth[rows]]
    match = np.full(evidence.scores.shape, np.nan)
    shift_gains: list[float] = []
    for held_out in _folds(target):
        trained = learn(data[rows[~held_out]], target[~held_out])
        match[rows[held_out]], shifted = trained.match_shifted(data[rows[held_out]])
        shift_gains += (
            shifted.max(axis=1) - match[rows[held_out]].max(axis=1)
        ).tolist()
    tested = np.isfinite(match[rows, 0])
    untrained = evidence.scores[rows[tested]].argmax(axis=1)
    if not (forced or _is_locked(match[rows[tested]], target[tested], untrained)):
        return None
    min_match = _least_trusted_match(
        match[rows[tested]].max(axis=1), untrained == target[tested]
    )
    templates = learn(data[rows], target)
    untested = np.isnan(match[:, 0])
    match[untested] = templates.match(data[untested])
    calibration = calibrate(evidence._replace(match=match), truth, is_target)
    typical = np.median(match[rows].max(axis=1))
    min_shift_gain = max(
        _MIN_SHIFT_GAIN * typical,
        1.2 * np.quantile(shift_gains or [np.inf], 0.95, method="higher"),
    )
    return TemplateModel(
        templates, calibration, match, min_match, float(min_shift_gain)
    )


@dataclass
class Templates:
    """Filters in space and time, and each target's filtered response.

    Attributes
    ----------
    filters : ndarray, shape (n_components, (n_lags + 1) * n_channels)
    waves : ndarray, shape (n_targets, n_components, n_times - n_lags)
    covariance : ndarray, shape (n_channels, n_channels)
        That of the training trials' first differences, to predict a flat channel.
    sfreq : float
        The rate of the trials, before they are decimated by ``factor``.
    factor : int
    period : float
        The period of the lowest target frequency, in seconds.
    """

    filters: np.ndarray
    waves: np.ndarray
    covariance: np.ndarray
    sfreq: float
    factor: int
    period: float

    def match(self, data: np.ndarray) -> np.ndarray:
        """Correlate trials with each target's waves: ``(n_trials, n_targets)``."""
        return self._correlate(data, [0])[:, 0]

    def match_shifted(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each target's match, and its best one over a period of shifts."""
        max_shift = round(self.period / 2 * self.sfreq / self.factor)
        max_shift = min(max_shift, self.waves.shape[-1] // 4)
        found = self._correlate(data, range(-max_shift, max_shift + 1))
        return found[:, max_shift], found.max(axis=1)

    def _correlate(self, data: np.ndarray, shifts: Sequence[int]) -> np.ndarray:
        """Return ``(n_trials, n_shifts, n_targets)``; shifts are in samples."""
        data = detrend_and_decimate(data, self.factor)
        order = n_lags(self.sfreq / self.factor)
        outputs = np.array(
            [
                self.filters @ lagged(self._fill_flat_channels(x)[None], order)[0]
                for x in data
            ]
        ).reshape(len(data), len(self.filters), data.shape[-1] - order)
        n_times = min(outputs.shape[-1], self.waves.shape[-1])
        found = np.empty((len(data), len(shifts), len(self.waves)))
        for index, shift in enumerate(shifts):
            own, templates = (
                _unit_rows(
                    np.hstack([*x[..., max(s, 0) : n_times + min(s, 0)].swapaxes(0, 1)])
                )
                for x, s in ((outputs, -shift), (self.waves, shift))
            )
            found[:, index] = np.einsum("nk,tk->nt", own, templates)
        return found

    def _fill_flat_channels(self, trial: np.ndarray) -> np.ndarray:
        """Predict flat channels from the others, since the filters need them all."""
        has_signal = trial.any(axis=1)
        if has_signal.all() or not has_signal.any():
            return trial
        precision = np.linalg.pinv(
            self.covariance[np.ix_(has_signal, has_signal)], hermitian=True
        )
        return self.covariance[:, has_signal] @ precision @ trial[has_signal]


def learn_templates(
    data: np.ndarray,
    truth: np.ndarray,
    freqs: np.ndarray,
    sfreq: float,
    mains: Sequence[float],
    factor: int,
) -> Templates:
    """Whiten the background, then keep of each target's mean what exceeds the noise.

    Parameters
    ----------
    data : ndarray, shape (n_trials, n_channels, n_times)
    truth : ndarray of int, shape (n_trials,)
        Each trial's target. A target without trials gets waves of zeros.
    freqs : ndarray, shape (n_targets,)
    sfreq : float
    mains : sequence of float
    factor : int
        The factor by which the trials are decimated.
    """
    data, rate = detrend_and_decimate(data, factor), sfreq / factor
    lines = [harmonic_lines(freq, _MAX_HARMONICS, rate, mains) for freq in freqs]
    lines = [own[own <= max(_MAX_HARMONIC_HZ, own[0])] for own in lines]
    weights = _trial_weights(data)
    members = (truth == np.arange(len(freqs))[:, None]) * weights
    counts = members.sum(axis=1)
    means = np.tensordot(members / np.maximum(counts, 1e-300)[:, None], data, 1)

    # Background is what neither a target's lines nor a common onset response explain.
    common = np.zeros(data.shape[1:])
    for _ in range(3):
        periodic = _periodic_part(means - common, lines, rate)
        common = np.average(means - periodic, axis=0, weights=counts)
    residual = (data - common - periodic[truth]) * np.sqrt(weights)[:, None, None]
    covariance = _covariance(np.diff(data))
    whitener = _whitener(residual, covariance, n_lags(rate))
    white = np.array([whitener @ lagged(mean[None], n_lags(rate))[0] for mean in means])
    components, waves = _wiener_shrink(white, counts, lines, rate)
    filters = components.T @ whitener
    return Templates(filters, waves, covariance, sfreq, factor, 1 / freqs.min())


def _least_trusted_match(best: np.ndarray, fallback_correct: np.ndarray) -> float:
    """Return the match below which a trial is decided without templates.

    It is higher the more often the untrained scores, the fallback, were correct.
    """
    if not len(best):
        return -np.inf
    typical = np.median(best)
    deviation = stats.median_abs_deviation(best, scale="normal")
    highest = _OUTLIER_SHARE * typical
    lowest = highest * fallback_correct.mean() ** 4
    return float(np.clip(typical - _OUTLIER_DEVIATIONS * deviation, lowest, highest))


def _folds(truth: np.ndarray) -> list[np.ndarray]:
    """Return masks of trials to hold out, which always leave each class a trial."""
    counts = np.bincount(truth)
    rank = np.empty_like(truth)
    rank[np.argsort(truth, kind="stable")] = np.arange(len(truth))
    n_folds = min(counts.max(), _MAX_FOLDS)
    masks = [(rank % n_folds == k) & (counts[truth] > 1) for k in range(n_folds)]
    return [mask for mask in masks if mask.any()]


def _is_locked(match: np.ndarray, truth: np.ndarray, untrained: np.ndarray) -> bool:
    """Tell whether held-out trials resemble their own target's waves.

    With a random phase a trial's correlation with them averages zero, however strong
    the response. The mean over the other targets is taken off, since all may share an
    onset response.

    Parameters
    ----------
    match : ndarray, shape (n_trials, n_targets)
    truth : ndarray of int, shape (n_trials,)
    untrained : ndarray of int, shape (n_trials,)
        The target that is named without templates.
    """
    n_trials, n_targets = match.shape
    if n_trials < 4:
        return False
    own = match[np.arange(n_trials), truth]
    advantage = own - (match.sum(axis=1) - own) / max(n_targets - 1, 1)
    # Each pair of trials is compared twice, which halves the sample.
    size = n_trials / 2
    score = advantage.mean() * np.sqrt(size) / max(advantage.std(ddof=1), 1e-12)
    # A strong response of random phase makes the statistic skewed like chi-squared, so
    # the larger of the two p-values is taken.
    dof = 2 * n_targets
    skewed = stats.chi2.sf(dof + score * np.sqrt(2 * dof), dof)
    p_value = max(stats.t.sf(score, size - 1), skewed)
    as_accurate = np.sum(match.argmax(axis=1) == truth) >= np.sum(untrained == truth)
    return bool(p_value < (_P_LOCKED_IF_AS_ACCURATE if as_accurate else _P_LOCKED))


def _trial_weights(data: np.ndarray) -> np.ndarray:
    """Weight trials by inverse variance, capped at twice the median weight."""
    variance = np.diff(data).var(axis=2)
    median = np.median(variance, axis=0)
    relative_variance = np.mean(variance / np.where(median > 0, median, np.inf), axis=1)
    weights = 1 / np.maximum(
        relative_variance, max(np.median(relative_variance) / 2, 1e-12)
    )
    return weights / weights.mean()


def _periodic_part(
    means: np.ndarray, lines: Sequence[np.ndarray], rate: float
) -> np.ndarray:
    """Project each target's mean on the sinusoids of its harmonics."""
    bases = (orthonormal_sinusoids(own, means.shape[-1], rate) for own in lines)
    return np.array(
        [m @ basis @ basis.T for m, basis in zip(means, bases, strict=True)]
    )


def _covariance(data: np.ndarray) -> np.ndarray:
    return np.tensordot(data, data, ([0, 2], [0, 2])) / data[:, 0].size


def _inverse_root(covariance: np.ndarray, floor: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors / np.sqrt(np.maximum(values, floor))).T


def _whitener(residual: np.ndarray, covariance: np.ndarray, order: int) -> np.ndarray:
    """Return the map from lagged channels to white errors of unit variance."""
    size = np.sqrt(np.diag(covariance))
    scale = 1 / np.where(size > 0, size, np.inf)
    spread = scale[:, None] * _covariance(np.diff(residual)) * scale
    # Directions that the data never take, as after an average reference, are dropped.
    values, vectors = np.linalg.eigh(scale[:, None] * covariance * scale)
    span = vectors[:, values > 1e-10 * values[-1]]
    mix = _inverse_root(span.T @ spread @ span, 1e-10) @ span.T * scale
    stride = -(-residual[:, 0].size // _MAX_BACKGROUND_SAMPLES)
    samples = np.hstack(
        [
            lagged((mix @ trial)[None], order)[0, :, row % stride :: stride]
            for row, trial in enumerate(residual)
        ]
    )
    gram, n_times = samples @ samples.T, samples.shape[1]
    regularized = gram + _ADDED_NOISE * n_times * np.eye(len(gram))
    errors = error_filter(regularized[None], order, _AR_PRIOR, n_times)[0]
    white = _inverse_root(errors @ gram @ errors.T / n_times, 1e-6) @ errors
    return white @ np.kron(np.eye(order + 1), mix)


def _wiener_shrink(
    means: np.ndarray, counts: np.ndarray, lines: Sequence[np.ndarray], rate: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the spatial components of the response, and the denoised means in them.

    Each sinusoid's coefficient gets a Wiener gain. Its expected power is that of its
    component times a smooth function of frequency. The part that is not periodic gets
    one gain for each component.
    """
    n_channels, n_times = means.shape[1:]
    means = means * np.sqrt(counts)[:, None, None]  # their noise has unit variance
    seen = np.flatnonzero(counts).tolist()
    bases = [orthonormal_sinusoids(lines[k], n_times, rate)[:, 1:] for k in seen]
    sines = np.hstack([means[k] @ basis for k, basis in zip(seen, bases, strict=True)])
    values, vectors = np.linalg.eigh(sines @ sines.T / sines.shape[1])
    # Noise alone gives eigenvalues up to about Marchenko and Pastur's edge.
    power = values - 0.7 * (1 + np.sqrt(n_channels / sines.shape[1])) ** 2
    power[-1] = max(power[-1], 0.1)
    components, power = vectors[:, power > 0], power[power > 0]
    means, sines = components.T @ means, components.T @ sines

    log_freqs = np.log(np.concatenate([np.repeat(lines[k], 2) for k in seen]))
    kernel = np.exp(-0.5 * ((log_freqs[:, None] - log_freqs) / _SMOOTHING_LOG_HZ) ** 2)
    profile = kernel @ (power @ (sines**2 - 1)) / (power @ power) / kernel.sum(axis=1)
    ratio = np.outer(power, np.maximum(profile, 0.02))
    edges = np.cumsum([basis.shape[1] for basis in bases])[:-1]
    shrunk = np.split(sines * ratio / (1 + ratio), edges, axis=1)

    waves = np.zeros_like(means)
    for k, basis, coefficients in zip(seen, bases, shrunk, strict=True):
        waves[k] = coefficients @ basis.T
        means[k] -= means[k] @ basis @ basis.T
    aperiodic_power = np.sum(means**2, axis=(0, 2)) / (
        len(seen) * n_times - sines.shape[1]
    )
    return components, waves + (1 - 1 / np.maximum(aperiodic_power, 1))[:, None] * means


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    size = np.linalg.norm(rows, axis=-1, keepdims=True)
    return rows / np.where(size > 0, size, np.inf)

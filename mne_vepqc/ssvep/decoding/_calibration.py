"""Calibrating the scores: class probabilities, and the threshold for no decision."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.signal import periodogram
from scipy.special import log_softmax

from .._harmonics import orthonormal_sinusoids
from ._background import decorrelation_matrices

#: The edges of the theta, alpha, beta and low gamma bands in Hz.
_BAND_EDGES = (4.0, 8.0, 13.0, 30.0, 45.0)

#: Normal priors, as mean and standard deviation, for the gain of the log score and for
#: that of the match with templates.
_SCORE_GAIN, _MATCH_GAIN = (2.0, 3.0), (8.0, 3.0)

#: With templates, the score's gain has a prior of this standard deviation around the
#: value fitted without them, so that the score keeps about the same weight.
_SCORE_GAIN_SD_WITH_MATCH = 1.0

#: Standard deviations of the zero-mean priors for a class's bias, for a target's bias
#: if there are templates, and for a band power's weight.
_BIAS_SD, _LOCKED_BIAS_SD, _BAND_SD = 1.0, 0.3, 2.0

#: In a surrogate, Fourier coefficients swap with others up to about this many hertz
#: away, which keeps the shape of the spectrum.
_SHUFFLE_HZ = 1.0

#: A removed line is filled in from a background bin at most this many hertz away.
_MAX_GAP_HZ = 2.0

#: Samples in one batch of surrogates, which bounds the memory.
_BATCH_SAMPLES = 2**16

#: Enough surrogates are drawn for at least this many to exceed the threshold.
_MIN_EXCEEDANCES = 50


class Evidence(NamedTuple):
    """What a classifier knows of each trial.

    Attributes
    ----------
    scores : ndarray, shape (n_trials, n_targets)
    bands : ndarray, shape (n_trials, n_bands)
        From :func:`band_powers`.
    has_signal : ndarray of bool, shape (n_trials,)
        False if all of the trial's channels are flat.
    match : ndarray, shape (n_trials, n_targets)
        The correlations with templates; NaN in trials to which none apply.
    """

    scores: np.ndarray
    bands: np.ndarray
    has_signal: np.ndarray
    match: np.ndarray

    @property
    def log_scores(self) -> np.ndarray:
        """The scores' logarithms, floored far below each trial's best."""
        floor = np.maximum(1e-6 * self.scores.max(axis=1, keepdims=True), 1e-300)
        return np.log(np.maximum(self.scores, floor))

    @property
    def matched(self) -> np.ndarray:
        """The trials to which templates apply."""
        return np.isfinite(self.match[:, 0])

    def take(self, rows: np.ndarray) -> Evidence:
        """Return the evidence of some trials."""
        return Evidence(*(part[rows] for part in self))


def band_powers(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Return log power by band and channel, a row a trial; NaN where there is none."""
    freqs, density = periodogram(data, sfreq, window=("tukey", 0.5))
    power = np.concatenate(
        [
            density[..., (a <= freqs) & (freqs < b)].sum(axis=2)
            for a, b in pairwise(_BAND_EDGES)
        ],
        axis=1,
    )
    return np.log(np.where(power > 0, power, np.nan))


@dataclass
class Calibration:
    """A multinomial logistic model whose prior is the untrained decision.

    A target's logit is ``gain * log score + bias``, with one positive gain for all,
    so labels cannot reassign frequencies. The match with templates, if any, enters
    with a second gain. A class without flicker has a bias and a linear function of
    the band powers.
    """

    is_target: np.ndarray
    score_mean: np.ndarray
    score_scale: np.ndarray
    band_mean: np.ndarray
    band_scale: float
    coefficients: np.ndarray

    def logits(self, evidence: Evidence) -> np.ndarray:
        """Return ``(n_trials, n_classes)``."""
        return self._apply(self.coefficients, *self._features(evidence))

    def _features(self, evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
        """Return the standardized scores and band powers."""
        scores = _stack_scores(evidence)[..., : len(self.score_mean)]
        scores = (scores - self.score_mean) / self.score_scale
        change = _band_pattern(evidence.bands, self.band_mean)
        # Clipping keeps one loose electrode from outvoting the rest.
        pattern = np.clip(change / self.band_scale, -4, 4)
        return scores, pattern / np.sqrt(max(pattern.shape[1], 1))

    def _apply(
        self, coefficients: np.ndarray, scores: np.ndarray, pattern: np.ndarray
    ) -> np.ndarray:
        edges = np.cumsum([scores.shape[-1], len(self.is_target)])
        gains, bias, weights = np.split(coefficients, edges)
        logits = np.tile(bias, (len(scores), 1))
        logits[:, self.is_target] += scores @ gains
        no_flicker = ~self.is_target
        logits[:, no_flicker] += pattern @ weights.reshape(
            pattern.shape[1], no_flicker.sum()
        )
        return logits


def calibrate(
    evidence: Evidence, truth: np.ndarray, is_target: np.ndarray
) -> Calibration:
    """Fit a :class:`Calibration` to labelled trials, by maximum a posteriori.

    Parameters
    ----------
    evidence : Evidence
        Templates apply to all of its trials, or to none.
    truth : ndarray of int, shape (n_trials,)
        Each trial's class.
    is_target : ndarray of bool, shape (n_classes,)
    """
    bands, n_gains = evidence.bands, 2 if evidence.matched.all() else 1
    n_classes, n_weights = len(is_target), bands.shape[1] * np.sum(~is_target)
    priors = [_SCORE_GAIN]
    if n_gains == 2:
        unmatched = evidence._replace(match=np.full_like(evidence.match, np.nan))
        score_gain = calibrate(unmatched, truth, is_target).coefficients[0]
        priors = [(score_gain, _SCORE_GAIN_SD_WITH_MATCH), _MATCH_GAIN]
    gains, gains_sd = np.transpose(priors)
    bias_sd = np.where(is_target & (n_gains == 2), _LOCKED_BIAS_SD, _BIAS_SD)
    prior = np.append(gains, np.zeros(n_classes + n_weights))
    prior_sd = np.concatenate([gains_sd, bias_sd, np.full(n_weights, _BAND_SD)])
    scores = _stack_scores(evidence)[..., :n_gains]
    scale = scores.std(axis=(0, 1))
    band_mean = _nanmean(bands, axis=0)
    pattern = _band_pattern(bands, band_mean)
    model = Calibration(
        is_target,
        scores.mean(axis=(0, 1)),
        np.where(scale > 0, scale, 1.0),
        band_mean,
        max(float(pattern.std()) if pattern.size else 0.0, 1e-3),
        prior,
    )
    scores, pattern = model._features(evidence)
    one_hot = np.eye(n_classes)[truth]
    has_examples = one_hot.any(axis=0)  # other targets keep their prior

    def cost(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        logits = model._apply(coefficients, scores, pattern)
        log_p = log_softmax(np.where(has_examples, logits, -np.inf), axis=1)
        residual, prior_z = np.exp(log_p) - one_hot, (coefficients - prior) / prior_sd
        gradient = np.concatenate(
            [
                np.tensordot(residual[:, is_target], scores, 2),
                residual.sum(axis=0),
                np.ravel(pattern.T @ residual[:, ~is_target]),
            ]
        )
        return prior_z @ prior_z / 2 - log_p[
            one_hot > 0
        ].sum(), gradient + prior_z / prior_sd

    bounds = [(1e-3, None)] * n_gains + [(None, None)] * (len(prior) - n_gains)
    model.coefficients = minimize(
        cost, prior, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12
    ).x
    return model


def find_threshold(
    score: Callable[[np.ndarray], np.ndarray],
    data: np.ndarray,
    scores: np.ndarray,
    no_flicker: np.ndarray,
    false_alarm: float,
    lines: Sequence[np.ndarray],
    sfreq: float,
) -> float:
    """Return the score that a share ``false_alarm`` of no-flicker trials exceeds.

    Parameters
    ----------
    score : callable
        Turns trials into their scores.
    data : ndarray, shape (n_trials, n_channels, n_times)
    scores : ndarray, shape (n_trials, n_targets)
    no_flicker : ndarray of bool, shape (n_trials,)
        The trials that are known to have no flicker. If they are too few, surrogates
        of all the trials take their place.
    false_alarm : float
    lines : sequence of ndarray
        Each target's frequencies.
    sfreq : float
    """
    # With enough trials without flicker, take their order statistic: a new one is
    # equally likely to have any rank among them.
    if rank := int((no_flicker.sum() + 1) * false_alarm):
        return float(np.sort(scores[no_flicker].max(axis=1))[-rank])
    n_draws = int(np.ceil(_MIN_EXCEEDANCES / min(false_alarm, 0.05) / len(data)))
    null = [
        score(drawn).max(axis=1)
        for trial, strongest in zip(data, scores.argmax(axis=1), strict=True)
        for drawn in _surrogates(trial, lines, strongest, n_draws, sfreq)
    ]
    return float(np.quantile(np.concatenate(null), 1 - false_alarm))


def _stack_scores(evidence: Evidence) -> np.ndarray:
    return np.stack([evidence.log_scores, evidence.match], axis=-1)


def _nanmean(values: np.ndarray, axis: int) -> np.ndarray:
    """Average what is not NaN; NaN, and no warning, where that is nothing."""
    count = np.isfinite(values).sum(axis=axis, keepdims=True)
    return np.nansum(values, axis, keepdims=True) / np.where(count, count, np.nan)


def _band_pattern(bands: np.ndarray, band_mean: np.ndarray) -> np.ndarray:
    """Return the log band powers less their training means and any common gain."""
    change = bands - band_mean
    return np.nan_to_num(change - _nanmean(change, axis=1))


def _surrogates(
    trial: np.ndarray,
    lines: Sequence[np.ndarray],
    strongest: int,
    n_draws: int,
    sfreq: float,
) -> Iterator[np.ndarray]:
    """Yield random trials with this trial's background but without its response.

    The response is removed, nearby Fourier coefficients are shuffled, and their phases
    are randomized. All channels are treated alike, which keeps their correlations.

    Parameters
    ----------
    trial : ndarray, shape (n_channels, n_times)
    lines : sequence of ndarray
        Each target's frequencies.
    strongest : int
        The target that scored best in this trial.
    n_draws : int
    sfreq : float

    Yields
    ------
    drawn : ndarray, shape (n_batch, n_channels, n_times)
    """
    n_times = trial.shape[-1]
    spectrum = _spectrum_without_lines(
        trial, _lines_to_remove(lines, strongest, n_times, sfreq), sfreq
    )
    bins = np.arange(len(spectrum))
    reach = max(_SHUFFLE_HZ * n_times / sfreq, 2)

    # A seed that ignores the units and the order of trials and channels.
    energy = np.sum(trial**2, axis=0)
    rng = np.random.default_rng([energy.argmax(), energy.argmin()])
    batch = max(_BATCH_SAMPLES // trial.size, 1)
    for done in range(0, n_draws, batch):
        shape = (min(batch, n_draws - done), len(bins))
        order = np.argsort(bins + rng.uniform(-reach, reach, shape))
        phases = np.exp(2j * np.pi * rng.random(shape))[..., None]
        yield np.fft.irfft((spectrum[order] * phases).swapaxes(1, 2), n_times)


def _spectrum_without_lines(
    trial: np.ndarray, lines: np.ndarray, sfreq: float
) -> np.ndarray:
    """Return the spectrum ``(n_bins, n_channels)`` with ``lines`` at background level.

    A line's bins get the magnitude of the nearest background bin but keep their own
    spatial pattern. A spatial filter would learn and cancel a pattern that was copied.
    """
    basis = orthonormal_sinusoids(lines, trial.shape[-1], sfreq)
    residual = trial - trial @ basis @ basis.T
    clear = _background_bins(lines, trial.shape[-1], sfreq)
    spectrum = np.fft.rfft(trial).T
    spectrum[clear] = np.fft.rfft(residual).T[clear]
    size = np.linalg.norm(
        spectrum @ decorrelation_matrices(np.diff(residual)[None])[0].T, axis=1
    )
    nearest = np.interp(np.arange(len(size)), clear, np.arange(len(clear)))
    wanted = size[clear[np.round(nearest).astype(int)]]
    return spectrum * (wanted / np.where(size > 0, size, np.inf))[:, None]


def _lines_to_remove(
    lines: Sequence[np.ndarray], strongest: int, n_times: int, sfreq: float
) -> np.ndarray:
    """Return the lines to remove from a trial.

    Removing only the strongest target would also remove the largest noise, and make the
    threshold too low. So all are removed, unless they lie so close together that no
    background would be left between them.
    """
    all_lines = np.unique(np.concatenate(lines))
    clear = _background_bins(all_lines, n_times, sfreq) * sfreq / n_times
    gaps = np.abs(clear[:, None] - all_lines).min(axis=0, initial=np.inf)
    return all_lines if gaps.max() <= _MAX_GAP_HZ else lines[strongest]


def _background_bins(lines: np.ndarray, n_times: int, sfreq: float) -> np.ndarray:
    """Return the DFT bins that lie clear of all lines."""
    bins = np.arange(n_times // 2 + 1)
    return bins[np.abs(bins[:, None] - lines * n_times / sfreq).min(axis=1) > 0.75]

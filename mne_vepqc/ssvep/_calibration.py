"""Learning from labels: the scores' scale, and classes without flicker."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize
from scipy.signal import periodogram
from scipy.special import log_softmax

#: The edges of the theta, alpha, beta and low gamma bands in Hz.
_BANDS = (4.0, 8.0, 13.0, 30.0, 45.0)

#: Normal priors: the gain's mean, then the deviations of gain, bias and band weight.
_GAIN, _GAIN_SD, _BIAS_SD, _BAND_SD = 2.0, 3.0, 1.0, 2.0


def band_powers(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Return log power by band and channel, a row a trial; NaN where there is none."""
    freqs, density = periodogram(data, sfreq, window=("tukey", 0.5))
    power = np.concatenate(
        [
            density[..., (a <= freqs) & (freqs < b)].sum(axis=2)
            for a, b in pairwise(_BANDS)
        ],
        axis=1,
    )
    return np.log(np.where(power > 0, power, np.nan))


@dataclass
class Calibration:
    """A multinomial logistic model whose prior is the untrained decision.

    A target's logit is ``gain * log score + bias``, with one positive gain for all,
    so labels cannot reassign frequencies. A class without flicker has a bias and a
    linear function of the band powers.
    """

    is_target: np.ndarray
    score_mean: float
    score_scale: float
    band_mean: np.ndarray
    band_scale: float
    coefficients: np.ndarray

    def logits(self, log_scores: np.ndarray, bands: np.ndarray) -> np.ndarray:
        """Return ``(n_trials, n_classes)``."""
        return self._apply(self.coefficients, *self._features(log_scores, bands))

    def _features(
        self, log_scores: np.ndarray, bands: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        # Clipping keeps one loose electrode from outvoting the rest.
        pattern = np.clip(_pattern(bands, self.band_mean) / self.band_scale, -4, 4)
        scores = (log_scores - self.score_mean) / self.score_scale
        return scores, pattern / np.sqrt(max(pattern.shape[1], 1))

    def _apply(
        self, coefficients: np.ndarray, scores: np.ndarray, pattern: np.ndarray
    ) -> np.ndarray:
        gain, bias, weights = np.split(coefficients, [1, 1 + len(self.is_target)])
        logits = np.tile(bias, (len(scores), 1))
        logits[:, self.is_target] += gain * scores
        free = ~self.is_target
        logits[:, free] += pattern @ weights.reshape(pattern.shape[1], free.sum())
        return logits


def calibrate(
    log_scores: np.ndarray, bands: np.ndarray, truth: np.ndarray, is_target: np.ndarray
) -> Calibration:
    """Fit the most probable coefficients.

    Parameters
    ----------
    log_scores : ndarray, shape (n_trials, n_targets)
    bands : ndarray, shape (n_trials, n_bands)
        From :func:`band_powers`.
    truth : ndarray of int, shape (n_trials,)
        Each trial's class.
    is_target : ndarray of bool, shape (n_classes,)
    """
    n_classes, n_weights = len(is_target), bands.shape[1] * np.sum(~is_target)
    prior = np.append(_GAIN, np.zeros(n_classes + n_weights))
    spread = np.repeat([_GAIN_SD, _BIAS_SD, _BAND_SD], [1, n_classes, n_weights])
    band_mean = _mean(bands, axis=0)
    pattern = _pattern(bands, band_mean)
    model = Calibration(
        is_target,
        float(log_scores.mean()),
        float(log_scores.std()) or 1.0,
        band_mean,
        max(float(pattern.std()) if pattern.size else 0.0, 1e-3),
        prior,
    )
    scores, pattern = model._features(log_scores, bands)
    wanted = np.eye(n_classes)[truth]
    seen = wanted.any(axis=0)  # a target without examples keeps its prior

    def cost(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        logits = model._apply(coefficients, scores, pattern)
        log_p = log_softmax(np.where(seen, logits, -np.inf), axis=1)
        miss, away = np.exp(log_p) - wanted, (coefficients - prior) / spread
        slope = np.concatenate(
            [
                [np.sum(miss[:, is_target] * scores)],
                miss.sum(axis=0),
                np.ravel(pattern.T @ miss[:, ~is_target]),
            ]
        )
        return away @ away / 2 - log_p[wanted > 0].sum(), slope + away / spread

    bounds = [(1e-3, None)] + [(None, None)] * (len(prior) - 1)
    model.coefficients = minimize(
        cost, prior, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12
    ).x
    return model


def _mean(values: np.ndarray, axis: int) -> np.ndarray:
    """Average what is not NaN; NaN, and no warning, where that is nothing."""
    count = np.isfinite(values).sum(axis=axis, keepdims=True)
    return np.nansum(values, axis, keepdims=True) / np.where(count, count, np.nan)


def _pattern(bands: np.ndarray, band_mean: np.ndarray) -> np.ndarray:
    """Return the change from the usual powers, less the part that is a mere gain."""
    change = bands - band_mean
    return np.nan_to_num(change - _mean(change, axis=1))

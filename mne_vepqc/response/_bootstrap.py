"""Array kernels: the bootstrap of a weighted average, and its intervals."""

from __future__ import annotations

import numpy as np
from scipy import stats

#: With fewer trials no sign-flip test reaches p < 0.05, and no bootstrap is sound.
MIN_TRIALS = 6
N_BOOTSTRAP = 500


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


def resample(
    data: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
    n_bootstrap: int = N_BOOTSTRAP,
) -> np.ndarray:
    """Return averages ``(n_bootstrap, n_times)`` of trials drawn anew.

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


def interval(
    estimate: float, replicates: np.ndarray, count: float, confidence: float
) -> tuple[float, float]:
    """Return the percentile interval, widened from the normal to Student's t.

    ``count`` is the effective number of trials. The interval always holds the
    estimate.
    """
    level = (1 + confidence) / 2
    widening = stats.t.ppf(level, max(count - 1, 1)) / stats.norm.ppf(level)
    low, high = widening * (np.quantile(replicates, [1 - level, level]) - estimate)
    return float(estimate + min(low, 0.0)), float(estimate + max(high, 0.0))

"""Kernels for inverse-noise weighting."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

#: A source of ``(rows, trials)`` blocks that can be read several times.
Blocks = Callable[[], Iterable[tuple[slice, np.ndarray]]]

#: The distance between the windows in which noise is estimated, in seconds.
_WINDOW_STEP = 0.25
_N_ITERATIONS = 4


def inverse_noise_weights(data: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Weigh each trace by the inverse of its noise power, channel by channel.

    Parameters
    ----------
    data : ndarray, shape (n_trials, n_channels, n_times)
    usable : ndarray of bool, shape (n_trials, n_channels)
        The other traces get no weight, and may hold anything.

    Returns
    -------
    weights : ndarray, shape (n_trials, n_channels)
        A column sums to one, or is zero if it has no usable trace.
    """
    weights = np.zeros(usable.shape)
    for channel in np.flatnonzero(usable.any(axis=0)):
        traces = data[usable[:, channel], channel]
        centre = np.median(traces, axis=0)
        for _ in range(_N_ITERATIONS):
            power = np.mean((traces - centre) ** 2, axis=1)
            power += np.median(power) or power.max() or 1.0
            share = (1 / power) / np.sum(1 / power)
            centre = share @ traces
        weights[usable[:, channel], channel] = share
    return weights


def precision_weighted_mean(
    blocks: Blocks, usable: np.ndarray, n_times: int, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Average trials by the inverse of their noise covariance between channels.

    In each of a few overlapping windows the average is (Σ P)⁻¹ Σ P x, where P is
    the inverse of a trial's noise covariance over its usable channels. The weights
    sum to the identity, so a response common to all trials passes unchanged.

    Parameters
    ----------
    blocks : callable
        Yields the trials ``(n, n_channels, n_times)``, which are overwritten.
    usable : ndarray of bool, shape (n_trials, n_channels)
        Every channel needs a usable trace.

    Returns
    -------
    average : ndarray, shape (n_channels, n_times)
    weights : ndarray, shape (n_trials, n_channels)
        Each trace's share of the precision of its channel. Columns sum to one.
    """
    n_windows = max(2, round(n_times / sfreq / _WINDOW_STEP) + 1)
    position = np.linspace(0, n_windows - 1, n_times)
    tapers = np.clip(1 - np.abs(position - np.arange(n_windows)[:, None]), 0, 1)
    tapers = tapers[tapers.any(axis=1)]
    spans = [slice(*np.flatnonzero(taper)[[0, -1]] + [0, 1]) for taper in tapers]
    average = np.zeros((usable.shape[1], n_times))

    def residuals() -> Iterable[tuple[slice, np.ndarray]]:
        for rows, block in blocks():
            block -= average
            block[~usable[rows]] = 0.0
            yield rows, block

    average += sum(r.sum(axis=0) for _, r in residuals()) / usable.sum(axis=0)[:, None]
    power = np.concatenate([np.mean(r**2, axis=2) for _, r in residuals()])
    usual = np.nanmedian(np.where(usable, power, np.nan), axis=0)
    scale = np.sqrt(np.where(usual > 0, usual, power.max(axis=0)))
    scale[scale == 0] = scale.max() or 1.0
    loudness = (power / scale**2).sum(axis=1) / np.maximum(usable.sum(axis=1), 1)
    prior = _usual_covariance(residuals(), usable, scale, np.maximum(loudness, 1))

    strength = _prior_strength(residuals(), usable, scale)
    eye, diagonal = np.eye(len(scale)), np.zeros(usable.shape)
    for _ in range(_N_ITERATIONS):
        total = np.zeros((len(tapers), *eye.shape))
        pull = [np.zeros_like(average[:, span]) for span in spans]
        diagonal[:] = 0.0
        for rows, block in residuals():
            block /= scale[:, None]
            known = usable[rows]
            pairs = known[:, :, None] & known[:, None]
            for window, (taper, span) in enumerate(zip(tapers, spans, strict=True)):
                part = block[..., span]
                own = (part * (taper[span] / taper.sum())) @ part.swapaxes(1, 2)
                level = np.einsum("ncc->n", own / np.diag(prior))
                level /= np.maximum(known.sum(axis=1), 1)
                noise = own + strength * (1 + level[:, None, None]) / 2 * prior
                precision = np.linalg.inv(np.where(pairs, noise, eye)) * pairs
                total[window] += precision.sum(axis=0)
                pull[window] += (precision @ part).sum(axis=0)
                diagonal[rows] += known * taper.sum() / np.einsum("ncc->nc", noise)
        for window, (taper, span) in enumerate(zip(tapers, spans, strict=True)):
            step = np.linalg.solve(total[window], pull[window])
            average[:, span] += scale[:, None] * step * taper[span]
    return average, diagonal / diagonal.sum(axis=0)


def _usual_covariance(
    residuals: Iterable[tuple[slice, np.ndarray]],
    usable: np.ndarray,
    scale: np.ndarray,
    loudness: np.ndarray,
) -> np.ndarray:
    """Return the scaled channels' covariance, with loud trials turned down."""
    # Gaps would make channels look less alike than they are.
    complete = usable.all(axis=1)
    share = (complete if complete.sum() >= 5 else usable.any(axis=1)) / loudness
    covariance = np.zeros((len(scale), len(scale)))
    for rows, block in residuals:
        block *= np.sqrt(share[rows])[:, None, None] / scale[:, None]
        covariance += np.tensordot(block, block, axes=([0, 2], [0, 2])) / block.shape[2]
    # The ridge keeps average-referenced and duplicated channels invertible.
    return covariance / share.sum() + 1e-3 * np.eye(len(scale))


def _prior_strength(
    residuals: Iterable[tuple[slice, np.ndarray]], usable: np.ndarray, scale: np.ndarray
) -> float:
    """Return how many trials' worth of the usual noise to add to a trial's own.

    One short trace estimates its noise badly, so weights only help where the noise
    really varies. That shows as excess kurtosis: at none, the weights become equal.
    """
    second, fourth = np.zeros((2, len(scale)))
    for _, block in residuals:
        squares = (block / scale[:, None]) ** 2
        second += squares.mean(axis=2).sum(axis=0)
        fourth += np.mean(squares**2, axis=2).sum(axis=0)
    varied = second > 0
    kurtosis = usable.sum(axis=0)[varied] * fourth[varied] / second[varied] ** 2
    excess = np.median(kurtosis) - 3 if varied.any() else 0.0
    return float(np.clip(3 / max(excess, 1e-9), 1, 100))

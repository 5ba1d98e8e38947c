"""The noise in an average, and how much of a response a filter of it keeps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import dct
from scipy.ndimage import gaussian_filter1d

from ._average import Blocks, residuals

#: More trials than this are summed in groups, which bounds the time and the memory.
_MAX_PARTS = 24
#: The trials are held out in this many turns. Fewer are faster, but less accurate.
_N_FOLDS = 8
#: Noise with this share of the response's highest power gives a frequency a quarter of
#: the full weight.
_LOUD_NOISE = 0.25


@dataclass(frozen=True)
class NoisyAverage:
    """An average ``(n_channels, n_times)``, and each group of trials' part in it."""

    average: np.ndarray
    #: ``(n_parts, n_channels, n_times)``: each group's weighted residuals. The sum of
    #: their squares estimates the variance of the average.
    noise: np.ndarray
    #: Each group's weight; they sum to one.
    shares: np.ndarray

    @property
    def parts(self) -> np.ndarray:
        """The terms of the average; without a response, either sign is as likely."""
        correction = np.sqrt(1 - self.shares @ self.shares)
        return correction * self.noise + self.shares[:, None, None] * self.average

    def without(self, held_out: np.ndarray) -> NoisyAverage:
        """Return the average of the groups that are not in the mask ``held_out``."""
        total = self.shares[~held_out].sum()
        parts, shares = self.parts[~held_out] / total, self.shares[~held_out] / total
        average = parts.sum(axis=0)
        noise = parts - shares[:, None, None] * average
        return NoisyAverage(average, noise / np.sqrt(1 - shares @ shares), shares)


def measure_noise(
    blocks: Blocks, weights: np.ndarray, average: np.ndarray
) -> NoisyAverage:
    """Sum the weighted residuals of two or more trials into groups.

    A trial has one weight for all its channels, and its flagged traces are predicted
    from its other channels: zeros would hide how much noise the channels share.
    """
    usable, share = weights > 0, weights.mean(axis=1)
    n_parts = min(int(np.count_nonzero(share)), _MAX_PARTS)
    # Trials go to the groups in turn by weight, so that their order does not matter.
    part_of = np.argsort(np.argsort(-share, kind="stable")) % n_parts
    noise = np.zeros((n_parts, *average.shape))
    complete = usable.all(axis=1, keepdims=True)
    for rows, block in residuals(blocks, usable & complete, average):
        for row, trial in zip(rows, block, strict=True):
            noise[part_of[row]] += share[row] * trial
    covariance = np.tensordot(noise, noise, axes=([0, 2], [0, 2]))
    if complete.sum() < 3:
        for rows, block in residuals(blocks, usable & ~complete, average):
            block *= share[rows, None, None]
            covariance += np.tensordot(block, block, axes=([0, 2], [0, 2]))
    variance = np.diag(covariance)
    covariance = covariance + np.diag(np.where(variance > 0, 1e-3 * variance, 1.0))
    for rows, block in residuals(blocks, usable & ~complete, average):
        for row, trial in zip(rows, block, strict=True):
            known = usable[row]
            cross = covariance[known]
            trial[~known] = (
                np.linalg.solve(cross[:, known], cross[:, ~known]).T @ trial[known]
            )
            noise[part_of[row]] += share[row] * trial
    shares = np.bincount(part_of, share, n_parts)
    noise -= shares[:, None, None] * noise.sum(axis=0)
    return NoisyAverage(average, noise / np.sqrt(1 - shares @ shares), shares)


def share_kept(
    measured: NoisyAverage,
    apply: Callable[[NoisyAverage], np.ndarray],
    channel: int,
) -> float:
    """Estimate the share of one channel's response that a filter of the average keeps.

    Each fold of the trials is held out in turn. Its noise is independent of the other
    trials, so its product with their average, filtered or not, measures only the
    response in that. The share is the ratio of the two products, and is zero if the
    folds show no response.
    """
    folds = np.arange(len(measured.shares)) % _N_FOLDS
    traces, rows = measured.parts[:, channel], []
    for fold in np.unique(folds):
        held = folds == fold
        others = measured.without(held)
        # The filter is told the noise of all trials, or it would be stricter here.
        noise = others.noise * np.sqrt(measured.shares[~held].sum())
        filtered = apply(replace(others, noise=noise))[channel]
        rows.append([filtered, others.average[channel], traces[held].sum(axis=0)])
    kept, whole, held_out = dct(np.array(rows))[..., 1:].swapaxes(0, 1)
    # Hum or alpha would swamp the products, so a frequency counts for little if its
    # noise is large beside the response's strongest frequency.
    noise_power = np.sum(dct(measured.noise[:, channel])[:, 1:] ** 2, axis=0)
    strongest = gaussian_filter1d(np.mean(kept**2, axis=0), 1).max()
    if not strongest:
        return 0.0
    held_out /= (1 + noise_power / (_LOUD_NOISE * strongest)) ** 2
    total = np.sum(whole * held_out)
    return float(np.sum(kept * held_out) / total) if total > 0 else 0.0

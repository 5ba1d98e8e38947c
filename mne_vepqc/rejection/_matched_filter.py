"""Kernels that look for a shared response in traces given as cosine coefficients.

Background EEG is close to uncorrelated between cosines, so dividing each by its
deviation whitens it in time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

#: Coefficients handled at once, which bounds the working memory.
_CHUNK = 2**18


def response_p_values(
    shapes: np.ndarray, usable: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    """Test, for each channel, whether its whitened average is larger than chance.

    Under random signs the energy of the sum of unit vectors has a known mean and
    variance; a scaled chi-squared with those moments gives the p-value.
    """
    p_values = np.ones(shapes.shape[1])
    step = max(1, _CHUNK // shapes[:, 0].size)
    for start in range(0, len(p_values), step):
        part = slice(start, start + step)
        gain = (usable[:, part] * _inverse_root(scale[part] ** 2)).astype(np.float32)
        unit = (shapes[:, part] * gain[..., None]).swapaxes(0, 1)
        unit *= _inverse_root(np.einsum("cnk,cnk->ck", unit, unit))[:, None]
        lengths = np.einsum("cnk,cnk->cn", unit, unit)
        unit *= _inverse_root(lengths)[..., None]
        mean = np.sum(lengths > 0, axis=1)
        gram = unit.swapaxes(1, 2) @ unit
        variance = 2 * (np.einsum("cij,cij->c", gram, gram) - mean)
        energy = np.sum(unit.sum(axis=1) ** 2, axis=1)
        known = (mean > 1) & (variance > 0)
        ratio = 2 * mean[known] / variance[known]
        p_values[part][known] = chdtrc(ratio * mean[known], ratio * energy[known])
    return p_values


def _inverse_root(values: np.ndarray) -> np.ndarray:
    return np.divide(1, np.sqrt(values), out=np.zeros_like(values), where=values > 0)


@dataclass
class MatchedFilter:
    """Scores trials: 1 for the usual response and 0 for none."""

    #: ``(n_channels, n_cosines)``
    weights: np.ndarray
    #: Each channel's usual deviation; zero for channels that play no part.
    scale: np.ndarray
    #: The deviation of responding trials' scores.
    spread: float
    #: The training trials' scores, sorted, and their scores without themselves.
    seen: np.ndarray
    held_out: np.ndarray

    def score(self, shapes: np.ndarray) -> np.ndarray:
        """Score trials, each against a template that it had no part in.

        A training trial is known again by its plain score, so it gets the same
        verdict whether it comes alone or in a batch.
        """
        scores = np.einsum("nck,ck->n", shapes, self.weights)
        nearest = np.searchsorted((self.seen[1:] + self.seen[:-1]) / 2, scores)
        known = np.abs(scores - self.seen[nearest]) < 1e-6
        return np.where(known, self.held_out[nearest], scores)


def learn_filter(
    shapes: np.ndarray, rows: np.ndarray, scale: np.ndarray
) -> MatchedFilter | None:
    """Learn the filter from the trials in ``rows``; None if they share no response.

    The template is the strongest component of the average after whitening in time
    and space.
    """
    gain = _inverse_root(scale**2)
    white = shapes[rows]
    white *= gain[:, None].astype(np.float32)
    mean = white.mean(axis=0, dtype=float)
    white -= mean.astype(np.float32)
    power = np.einsum("nck,nck->k", white, white).astype(float) / white[..., 0].size
    if power.max() < 1e-8:  # identical trials
        return None
    temporal = _inverse_root(np.maximum(power, 1e-4 * power.max()))
    white *= temporal.astype(np.float32)
    chunks = np.array_split(white, -(-white.size // _CHUNK))
    covariance = (
        sum(
            np.tensordot(chunk, chunk, axes=([0, 2], [0, 2])).astype(float)
            for chunk in chunks
        )
        / white[:, 0].size
    )
    levels, axes = np.linalg.eigh(covariance)
    spatial = (axes / np.sqrt(np.maximum(levels, 0) + 0.02 * levels.mean())).T
    mean = spatial @ mean * temporal

    scores = np.concatenate(
        [
            _held_out_scores(spatial.astype(np.float32) @ chunk, mean, len(white))
            for chunk in chunks
            if len(chunk)
        ]
    )
    centre = np.median(scores)
    if centre <= 0:
        return None
    # Trials without a response would widen the spread. They are left out by a rough
    # spread from the upper side, which they do not reach.
    rough = np.quantile(scores, 0.8413) - centre
    responding = scores[scores > min(centre / 2, centre - 2.5 * rough)]
    centre, spread = np.median(responding), responding.std()

    left, _, right = np.linalg.svd(mean, full_matrices=False)
    weights = np.outer(gain * (spatial.T @ left[:, 0]), right[0] * temporal) / centre
    seen = np.einsum("nck,ck->n", shapes, weights)[rows]
    order = np.argsort(seen)
    return MatchedFilter(
        weights, scale, float(spread / centre), seen[order], scores[order] / centre
    )


def _held_out_scores(residuals: np.ndarray, mean: np.ndarray, n: int) -> np.ndarray:
    """Project each trial on the strongest component of the other trials' average."""
    mean = mean.astype(np.float32)
    others = mean - residuals / np.float32(n - 1)
    # Power iteration, started from the others' strongest cosine.
    strongest = np.einsum("nck,nck->nk", others, others).argmax(axis=1)
    left = others[np.arange(len(others)), :, strongest][:, None]
    for _ in range(4):
        right = left @ others
        right *= _inverse_root(np.sum(right**2, axis=2, keepdims=True))
        left = (others @ right.swapaxes(1, 2)).swapaxes(1, 2)
        left *= _inverse_root(np.sum(left**2, axis=2, keepdims=True))
    return (left @ (residuals + mean) @ right.swapaxes(1, 2)).ravel().astype(float)

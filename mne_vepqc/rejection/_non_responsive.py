"""The tests for channels and trials without a response, and their matched filter."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from .._docs import fill_doc
from ._base import Rejector
from ._rules import (
    Limits,
    Rule,
    check_number,
    masked_quantile,
)
from ._statistics import Statistics

#: Below this many trials, the absence of a response says nothing.
_MIN_RESPONSE_TRIALS = 15
#: A channel responds if its p-value is below this.
_ALPHA = 0.01
#: A trace with over this many times its channel's median deviation holds an artifact,
#: which would distort both the template and its own score.
_ARTIFACT_RATIO = 3
#: Coefficients handled at once, which bounds the working memory.
_CHUNK_SIZE = 2**18


@fill_doc
class NonResponsiveRejector(Rejector):
    """Find channels and trials without a response.

    The published rule flags the energies of channel and trial averages that lie
    below median - (maximum - median), a bound that is rarely positive on real EEG.

    By default a channel is non-responsive if its average is no larger than chance
    (p > 0.01). It is only listed in the log, since a frontal channel without a VEP
    is normal. A trial is scored against a noise-whitened template made without it,
    and fails only if single trials show the response clearly and this one is
    nearer to having none. With fewer than 15 trials nothing is judged.

    Parameters
    ----------
    %(method)s
    threshold : float
        How many deviations below the responding trials' scores a trial must lie.
        It is doubled where fewer than 8% of the training trials lie that low.
    %(common)s

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(noise=2e-6, artifacts={"absent": 3}, random_state=0)
    >>> verdicts = vq.NonResponsiveRejector().fit(epochs).predict(epochs)
    >>> epochs.metadata["artifact"][verdicts == -1].tolist()
    ['absent', 'absent', 'absent']
    """

    def __init__(
        self,
        *,
        method: str = "robust",
        threshold: float = 2.5,
        action: str = "mark",
        picks: Any = None,
        by_condition: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(method, action, picks, by_condition, n_jobs)
        self.threshold = threshold

    def _make_rules(self, paper: bool) -> list[Rule]:
        return [EnergyRule() if paper else TemplateRule(self.threshold)]


@dataclass
class _TemplateLimits(Limits):
    """Limits on a trial's score, and the filter that gives the score."""

    matched: MatchedFilter | None = None


@dataclass
class _EnergyLimits(Limits):
    """Limits on a trial's energy, and the channels whose mean it is taken of."""

    channels: np.ndarray | None = None


class _ResponseRule(Rule):
    """What the default and the published rule have in common."""

    test = "NON_RESPONSIVE"
    whole_trials = True
    min_trials = 2

    def learn_condition(
        self, stats: Statistics, usable: np.ndarray, pooled: Limits
    ) -> Limits:
        return self.learn(stats, usable)  # another condition's response is no guide


@dataclass
class TemplateRule(_ResponseRule):
    """A trial lacks the response that the other trials clearly share."""

    threshold: float = 2.5
    waveforms = "cosines"

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold)

    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        limits = _TemplateLimits(np.array([-np.inf]), np.array([np.inf]))
        if usable.any(axis=1).sum() < _MIN_RESPONSE_TRIALS or not stats.waveforms.size:
            return limits
        scale = np.nan_to_num(masked_quantile(stats.std, usable))
        usable = usable & (stats.std <= _ARTIFACT_RATIO * scale) & (scale > 0)
        limits.non_responsive = (
            _response_p_values(stats.waveforms, usable, scale) > _ALPHA
        )
        channels = usable.any(axis=0)
        rows = usable[:, channels].all(axis=1)
        if rows.sum() < _MIN_RESPONSE_TRIALS or limits.non_responsive.all():
            return limits
        limits.matched = _learn_filter(stats.waveforms, rows, scale * channels)
        if limits.matched is not None:
            limits.lower[0] = self._lowest_score(limits.matched)
        return limits

    def _lowest_score(self, matched: MatchedFilter) -> float:
        """Return the lowest score that passes, or -inf if no trial can be judged.

        Heavy-tailed noise alone gives a few low scores. So unless at least 3 trials,
        and 8% of all, score low, the limit lies twice as far below the usual score
        of 1. It is never above 0.5, halfway to no response. If it comes within 0.15
        of zero, single trials are too noisy to show that a response is absent.
        """
        distance = self.threshold * matched.spread
        n_low = np.sum(matched.held_out_scores < min(1 - distance, 0.5))
        if n_low < max(3, 0.08 * len(matched.held_out_scores)):
            distance *= 2
        return min(1 - distance, 0.5) if distance < 0.85 else -np.inf

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        assert isinstance(limits, _TemplateLimits)
        if limits.matched is None:
            return np.full((len(stats.std), 1), np.nan)
        # An artifact can push the score anywhere, so such a trial gets none.
        scale = limits.matched.scale
        artifact_free = ((stats.std <= _ARTIFACT_RATIO * scale) | (scale == 0)).all(
            axis=1
        )
        return np.where(artifact_free, limits.matched.score(stats.waveforms), np.nan)[
            :, None
        ]


class EnergyRule(_ResponseRule):
    """The published rule: an energy lies below median - (maximum - median)."""

    waveforms = "samples"

    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        if len(stats.by_type()) > 1:
            raise ValueError(
                "The published test for non-responsive trials averages over channels, "
                "which must be of one type. Choose one with picks, such as 'eeg'."
            )
        limits = _EnergyLimits(np.array([-np.inf]), np.array([np.inf]))
        rows, channels = usable.any(axis=1), usable.any(axis=0)
        if rows.any():
            energy = np.sum(stats.waveforms[rows].mean(axis=0) ** 2, axis=1)
            limits.non_responsive = channels & (
                energy < _lowest_energy(energy[channels])
            )
            limits.channels = channels & ~limits.non_responsive
            limits.lower[0] = _lowest_energy(self.measure(stats, limits)[rows])
        return limits

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        assert isinstance(limits, _EnergyLimits)
        if limits.channels is None:
            return np.full((len(stats.std), 1), np.nan)
        means = stats.waveforms[:, limits.channels].mean(axis=1)
        return np.sum(means**2, axis=1, keepdims=True)


def _lowest_energy(energy: np.ndarray) -> float:
    """Return the published limit: as far below the median as the maximum is above."""
    median = np.median(energy)
    return float(median - (energy.max() - median))


def _response_p_values(
    waveforms: np.ndarray, usable: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    """Test, for each channel, whether its whitened average is larger than chance.

    Under random signs the energy of the sum of unit vectors has a known mean and
    variance; a scaled chi-squared with those moments gives the p-value.
    """
    p_values = np.ones(waveforms.shape[1])
    step = max(1, _CHUNK_SIZE // waveforms[:, 0].size)
    for start in range(0, len(p_values), step):
        part = slice(start, start + step)
        gain = (usable[:, part] * _inverse_root(scale[part] ** 2)).astype(np.float32)
        unit = (waveforms[:, part] * gain[..., None]).swapaxes(0, 1)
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
    """Return 1 / sqrt(values), and zero where a value is zero."""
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
    #: The training trials' scores, sorted, and the score of each against a template
    #: made of the other trials.
    training_scores: np.ndarray
    held_out_scores: np.ndarray

    def score(self, waveforms: np.ndarray) -> np.ndarray:
        """Score trials, each against a template that it had no part in.

        A training trial is recognised by its score and given its leave-one-out score,
        so its verdict is the same whether it comes alone or in a batch.
        """
        scores = np.einsum("nck,ck->n", waveforms, self.weights)
        nearest = np.searchsorted(
            (self.training_scores[1:] + self.training_scores[:-1]) / 2, scores
        )
        known = np.abs(scores - self.training_scores[nearest]) < 1e-6
        return np.where(known, self.held_out_scores[nearest], scores)


def _learn_filter(
    waveforms: np.ndarray, rows: np.ndarray, scale: np.ndarray
) -> MatchedFilter | None:
    """Learn the filter from the trials in ``rows``; None if they share no response.

    The template is the strongest component of the average after whitening in time
    and space. Background EEG is nearly uncorrelated between cosine coefficients, so
    dividing each by its deviation whitens it in time.
    """
    gain = _inverse_root(scale**2)
    white = waveforms[rows]
    white *= gain[:, None].astype(np.float32)
    mean = white.mean(axis=0, dtype=float)
    white -= mean.astype(np.float32)
    power = np.einsum("nck,nck->k", white, white).astype(float) / white[..., 0].size
    if power.max() < 1e-8:  # identical trials
        return None
    temporal = _inverse_root(np.maximum(power, 1e-4 * power.max()))
    white *= temporal.astype(np.float32)
    chunks = np.array_split(white, -(-white.size // _CHUNK_SIZE))
    covariance = (
        sum(
            np.tensordot(chunk, chunk, axes=([0, 2], [0, 2])).astype(float)
            for chunk in chunks
        )
        / white[:, 0].size
    )
    # Whiten in space. A little of the mean eigenvalue is added to each, so that
    # directions with almost no noise are not blown up.
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    spatial = (
        eigenvectors / np.sqrt(np.maximum(eigenvalues, 0) + 0.02 * eigenvalues.mean())
    ).T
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
    # Trials without a response would widen the spread. To leave them out, it is first
    # estimated from the high scores alone: the quantile is one deviation up.
    upper_spread = np.quantile(scores, 0.8413) - centre
    responding = scores[scores > min(centre / 2, centre - 2.5 * upper_spread)]
    centre, spread = np.median(responding), responding.std()

    left, _, right = np.linalg.svd(mean, full_matrices=False)
    weights = np.outer(gain * (spatial.T @ left[:, 0]), right[0] * temporal) / centre
    training_scores = np.einsum("nck,ck->n", waveforms, weights)[rows]
    order = np.argsort(training_scores)
    return MatchedFilter(
        weights,
        scale,
        float(spread / centre),
        training_scores[order],
        scores[order] / centre,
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

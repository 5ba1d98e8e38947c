"""The tests for channels and trials without a response."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._docs import fill_doc
from ._base import Rejector
from ._checks import check_number
from ._matched_filter import MatchedFilter, learn_filter, response_p_values
from ._rule import (
    Limits,
    Rule,
    quantile,
)
from ._statistics import Statistics

#: Below this many trials, the absence of a response says nothing.
_MIN_EVIDENCE = 15
#: A channel responds if its p-value is below this.
_ALPHA = 0.01


@dataclass
class _Template(Limits):
    """Limits on a trial's score, and the filter that gives the score."""

    matched: MatchedFilter | None = None


@dataclass
class _Energy(Limits):
    """Limits on a trial's energy, and the channels whose mean it is taken of."""

    channels: np.ndarray | None = None


class _ResponseRule(Rule):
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
    shapes = "cosines"

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold)

    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        limits = _Template(np.array([-np.inf]), np.array([np.inf]))
        if usable.any(axis=1).sum() < _MIN_EVIDENCE or not stats.shapes.size:
            return limits
        scale = np.nan_to_num(quantile(stats.std, usable))
        usable = usable & (stats.std <= 3 * scale) & (scale > 0)
        limits.silent = response_p_values(stats.shapes, usable, scale) > _ALPHA
        channels = usable.any(axis=0)
        rows = usable[:, channels].all(axis=1)
        if rows.sum() < _MIN_EVIDENCE or limits.silent.all():
            return limits
        limits.matched = learn_filter(stats.shapes, rows, scale * channels)
        if limits.matched is not None:
            limits.lower[0] = self._lowest_score(limits.matched)
        return limits

    def _lowest_score(self, matched: MatchedFilter) -> float:
        """Return the limit; none unless a score of zero lies well below it.

        A few low scores are what heavy-tailed noise gives. Unless there are more,
        twice the distance from the usual score is asked for.
        """
        distance = self.threshold * matched.spread
        n_low = np.sum(matched.held_out < min(1 - distance, 0.5))
        if n_low < max(3, 0.08 * len(matched.held_out)):
            distance *= 2
        return min(1 - distance, 0.5) if distance < 0.85 else -np.inf

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        assert isinstance(limits, _Template)
        if limits.matched is None:
            return np.full((len(stats.std), 1), np.nan)
        # An artifact can push the score anywhere, so such a trial gets none.
        scale = limits.matched.scale
        calm = ((stats.std <= 3 * scale) | (scale == 0)).all(axis=1)
        return np.where(calm, limits.matched.score(stats.shapes), np.nan)[:, None]


class EnergyRule(_ResponseRule):
    """The published rule: an energy lies below median - (maximum - median)."""

    shapes = "samples"

    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        if len(stats.by_type()) > 1:
            raise ValueError(
                "The published test for non-responsive trials averages over channels, "
                "which must be of one type. Choose one with picks, such as 'eeg'."
            )
        limits = _Energy(np.array([-np.inf]), np.array([np.inf]))
        rows, channels = usable.any(axis=1), usable.any(axis=0)
        if rows.any():
            energy = np.sum(stats.shapes[rows].mean(axis=0) ** 2, axis=1)
            limits.silent = channels & (energy < _floor(energy[channels]))
            limits.channels = channels & ~limits.silent
            limits.lower[0] = _floor(self.measure(stats, limits)[rows])
        return limits

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        assert isinstance(limits, _Energy)
        if limits.channels is None:
            return np.full((len(stats.std), 1), np.nan)
        means = stats.shapes[:, limits.channels].mean(axis=1)
        return np.sum(means**2, axis=1, keepdims=True)


def _floor(energy: np.ndarray) -> float:
    median = np.median(energy)
    return float(median - (energy.max() - median))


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

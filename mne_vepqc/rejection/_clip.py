"""The clipping test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._base import Rejector
from ._checks import check_number
from ._docs import shared_docs
from ._rule import (
    Limits,
    Rule,
    quantile,
)
from ._statistics import Statistics


@dataclass
class _Rails(Limits):
    """Limits, and the lowest and highest level that each channel has reached."""

    floor: np.ndarray | float = np.nan
    ceiling: np.ndarray | float = np.nan


@dataclass
class ClipRule(Rule):
    """Too many samples lie on a trace's maximum or minimum."""

    paper: bool
    min_samples: float
    test = "CLIP"
    min_trials = 1

    def __post_init__(self) -> None:
        check_number("The clipping test's sample count", self.min_samples, above=1)

    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        stats = stats.unfiltered or stats
        counts = Limits.fixed(-np.inf, np.ceil(self.min_samples) - 1, len(stats.types))
        floor = quantile(stats.minimum, usable, 0.0)
        ceiling = quantile(stats.maximum, usable, 1.0)
        return _Rails(counts.lower, counts.upper, floor=floor, ceiling=ceiling)

    def learn_condition(
        self, stats: Statistics, usable: np.ndarray, pooled: Limits
    ) -> Limits:
        return pooled  # the rails are the amplifier's, whatever the stimulus

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        stats = stats.unfiltered or stats
        if self.paper:
            return stats.n_ties
        assert isinstance(limits, _Rails)
        # A trace that never leaves the rail has no pile: only its level tells it
        # from a dead channel.
        margin = 1e-3 * (limits.ceiling - limits.floor)
        at_top = (stats.minimum > limits.ceiling - margin) & (stats.minimum > 0)
        at_bottom = (stats.maximum < limits.floor + margin) & (stats.maximum < 0)
        stuck = (at_top | at_bottom) & (stats.n_ties > stats.n_times / 2)
        return np.where(stuck, stats.n_times, stats.n_piled)


@shared_docs
class ClipTest(Rejector):
    """Find traces in which the amplifier saturated.

    The published rule flags a trace if ``min_samples`` or more samples equal its
    maximum, or its minimum. The default also counts samples that flicker just off
    the rail, ignores the ties that quantisation makes by chance, and leaves flat
    traces to :class:`StdTest` unless they lie on the rail.

    Filtering, re-referencing and resampling hide clipping. For such epochs use
    ``run_qc(epochs, raw=unfiltered)``.

    Parameters
    ----------
    %(method)s
    min_samples : int
        The fewest samples on one extreme that count as clipping (the paper's λ).
    %(common)s

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(artifacts={"clip": 3}, random_state=0)
    >>> verdicts = vq.ClipTest().fit(epochs).predict(epochs)
    >>> epochs.metadata["artifact"][verdicts == -1].tolist()
    ['clip', 'clip', 'clip']
    """

    def __init__(
        self,
        *,
        method: str = "robust",
        min_samples: int = 5,
        action: str = "mark",
        picks: Any = None,
        by_condition: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(method, action, picks, by_condition, n_jobs)
        self.min_samples = min_samples

    def _make_rules(self, paper: bool) -> list[Rule]:
        return [ClipRule(paper, self.min_samples)]

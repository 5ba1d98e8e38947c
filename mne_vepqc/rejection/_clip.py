"""The clipping test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._docs import fill_doc
from ._base import Rejector
from ._rules import Limits, Rule, check_number
from ._statistics import Statistics


@fill_doc
class ClipTest(Rejector):
    """Find traces in which the amplifier saturated.

    The published rule flags a trace if ``min_samples`` or more samples equal its
    maximum, or its minimum. The default also counts samples that flicker just off
    the rail, ignores the ties that quantisation makes by chance or on the rounded
    peaks of oversampled data, and leaves flat traces to :class:`StdTest` unless they
    lie on the rail.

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


@dataclass
class _Rails(Limits):
    """Limits, and the lowest and highest level that each channel has reached.

    These levels may be the rails: the ends of the amplifier's range.
    """

    floor: np.ndarray | float = np.nan
    ceiling: np.ndarray | float = np.nan
    #: Whether several traces have a plateau at exactly that level, so it is a rail.
    floor_is_rail: np.ndarray | bool = False
    ceiling_is_rail: np.ndarray | bool = False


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
        floor = np.fmin.reduce(np.where(usable, stats.minimum, np.nan))
        ceiling = np.fmax.reduce(np.where(usable, stats.maximum, np.nan))
        has_plateau = usable & (stats.n_plateau >= self.min_samples)
        return _Rails(
            counts.lower,
            counts.upper,
            floor=floor,
            ceiling=ceiling,
            floor_is_rail=np.sum(has_plateau & (stats.minimum == floor), axis=0) > 1,
            ceiling_is_rail=np.sum(has_plateau & (stats.maximum == ceiling), axis=0)
            > 1,
        )

    def learn_condition(
        self, stats: Statistics, usable: np.ndarray, pooled: Limits
    ) -> Limits:
        return pooled  # the rails are the amplifier's, whatever the stimulus

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        stats = stats.unfiltered or stats
        if self.paper:
            return stats.n_ties
        assert isinstance(limits, _Rails)
        # A trace that never leaves the rail is flat, without a plateau. Only its
        # level, at the end of the channel's range, tells it from a dead channel.
        margin = 1e-3 * (limits.ceiling - limits.floor)
        at_top = (stats.minimum > limits.ceiling - margin) & (stats.minimum > 0)
        at_bottom = (stats.maximum < limits.floor + margin) & (stats.maximum < 0)
        stuck = (at_top | at_bottom) & (stats.n_ties > stats.n_times / 2)
        # A peak that barely exceeds the rail leaves no clear plateau. So where the
        # rail is known, every sample that lies on it counts.
        touches_rail = limits.floor_is_rail & (stats.minimum == limits.floor)
        touches_rail |= limits.ceiling_is_rail & (stats.maximum == limits.ceiling)
        count = np.maximum(
            stats.n_plateau,
            stats.n_ties * (touches_rail & (stats.minimum < stats.maximum)),
        )
        return np.where(stuck, stats.n_times, count)

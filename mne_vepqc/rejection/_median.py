"""The median deviation test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._docs import fill_doc
from ._base import Rejector
from ._rules import (
    MIN_TRIALS,
    Limits,
    Rule,
    centre_and_spread,
    check_number,
    masked_quantile,
)
from ._statistics import Statistics

#: The smallest spread of the medians that is assumed, in background deviations. At
#: the default threshold it keeps the limits three deviations from the usual level.
_MIN_SPREAD = 0.6


@fill_doc
class MedianDeviationTest(Rejector):
    """Find traces whose level has shifted.

    The statistic is the median over time. The published rule flags medians above
    M + (M - minimum), where M is the median over all trials and channels of a type;
    it cannot see a downward shift. The default is two-sided and for each channel,
    and its limits lie at least three background deviations from the usual level.

    Parameters
    ----------
    %(method)s
    %(threshold)s
    %(common)s

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(artifacts={"shift_down": 3}, random_state=0)
    >>> verdicts = vq.MedianDeviationTest().fit(epochs).predict(epochs)
    >>> epochs.metadata["artifact"][verdicts == -1].tolist()
    ['shift_down', 'shift_down', 'shift_down']
    """

    def __init__(
        self,
        *,
        method: str = "robust",
        threshold: float = 5.0,
        action: str = "mark",
        picks: Any = None,
        by_condition: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(method, action, picks, by_condition, n_jobs)
        self.threshold = threshold

    def _make_rules(self, paper: bool) -> list[Rule]:
        return [MedianRule(paper, self.threshold)]


@dataclass
class MedianRule(Rule):
    """A trace's level lies away from that of the other trials."""

    paper: bool
    threshold: float
    test = "MEDIAN_DEVIATION"

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold)

    @property
    def min_trials(self) -> int:
        return 1 if self.paper else MIN_TRIALS

    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        if self.paper:
            limits = Limits.fixed(-np.inf, np.nan, len(stats.types))
            for of_type in stats.by_type():
                medians = stats.median[usable & of_type]
                if len(medians):
                    overall = np.median(medians)
                    limits.upper[of_type] = overall + (overall - medians.min())
            return limits
        scale = masked_quantile(stats.std, usable & (stats.std > 0))
        centre, spread = centre_and_spread(stats.median / scale, usable)
        half_width = self.threshold * np.maximum(spread, _MIN_SPREAD)
        return Limits((centre - half_width) * scale, (centre + half_width) * scale)

    def learn_condition(
        self, stats: Statistics, usable: np.ndarray, pooled: Limits
    ) -> Limits:
        if self.paper:
            return self.learn(stats, usable)
        return super().learn_condition(stats, usable, pooled)

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        return stats.median

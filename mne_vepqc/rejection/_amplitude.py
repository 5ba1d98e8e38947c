"""The amplitude test."""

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
    check_number,
    upper_limit,
)
from ._statistics import Statistics

#: The learned limit lies between these multiples of the channel's median peak, so
#: that it is neither too tight on steady data nor too loose on noisy data.
_LIMIT_RATIOS = (2.5, 3.0)
#: The published limit, in volts.
_PAPER_LIMIT = 50e-6


@fill_doc
class AmplitudeTest(Rejector):
    """Find traces with a large excursion.

    The published rule flags any sample beyond 50 µV in magnitude. The default
    measures from the trace's own median, so that an offset does not count, and
    learns a limit of 2.5 to 3 times the channel's usual peak.

    Parameters
    ----------
    %(method)s
    limit : float | None
        The largest amplitude that passes, in the data's units. None means 50e-6
        under the published rule, and a learned limit otherwise.
    %(threshold)s
    %(common)s

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(artifacts={"blink": 3}, random_state=0)
    >>> verdicts = vq.AmplitudeTest().fit(epochs).predict(epochs)
    >>> epochs.metadata["artifact"][verdicts == -1].tolist()
    ['blink', 'blink', 'blink']
    """

    def __init__(
        self,
        *,
        method: str = "robust",
        limit: float | None = None,
        threshold: float = 5.0,
        action: str = "mark",
        picks: Any = None,
        by_condition: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(method, action, picks, by_condition, n_jobs)
        self.limit = limit
        self.threshold = threshold

    def _make_rules(self, paper: bool) -> list[Rule]:
        return [AmplitudeRule(paper, self.threshold, self.limit)]


@dataclass
class AmplitudeRule(Rule):
    """A sample lies too far from zero, or from its trace's median."""

    paper: bool
    threshold: float
    limit: float | None
    test = "AMPLITUDE"

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold)
        if self.limit is not None:
            check_number("The amplitude limit", self.limit)
        elif self.paper:
            self.limit = _PAPER_LIMIT

    @property
    def min_trials(self) -> int:
        return MIN_TRIALS if self.limit is None else 1

    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        limits = Limits.fixed(-np.inf, self.limit or np.nan, len(stats.types))
        if self.limit is None:
            peaks = self.measure(stats, limits)
            _, limits.upper = upper_limit(peaks, usable, self.threshold, *_LIMIT_RATIOS)
        return limits

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        level = 0.0 if self.paper else stats.median
        return np.maximum(stats.maximum - level, level - stats.minimum)

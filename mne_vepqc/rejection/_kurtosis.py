"""The kurtosis test."""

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
    check_window,
    upper_limit,
)
from ._statistics import Statistics

#: The learned limit is at least this multiple of the channel's median, since the
#: kurtosis of ordinary EEG has a long upper tail.
_MIN_LIMIT_RATIO = 3.3


@fill_doc
class KurtosisTest(Rejector):
    """Find spikes and other brief transients.

    The statistic is the fourth standardised moment, which is 3 for a Gaussian. A
    flat trace has none, and fails. The learned limit is an upper one, and at least
    3.3 times the channel's median.

    Parameters
    ----------
    %(method)s
    limits : tuple of (float | None, float | None) | None
        The published window (λ1, λ2). The papers give no values, so None learns
        the limit under either method.
    %(threshold)s
    %(common)s

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(artifacts={"spike": 3}, random_state=0)
    >>> verdicts = vq.KurtosisTest().fit(epochs).predict(epochs)
    >>> epochs.metadata["artifact"][verdicts == -1].tolist()
    ['spike', 'spike', 'spike']
    """

    def __init__(
        self,
        *,
        method: str = "robust",
        limits: tuple[float, float] | None = None,
        threshold: float = 5.0,
        action: str = "mark",
        picks: Any = None,
        by_condition: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(method, action, picks, by_condition, n_jobs)
        self.limits = limits
        self.threshold = threshold

    def _make_rules(self, paper: bool) -> list[Rule]:
        return [KurtosisRule(self.threshold, self.limits)]


@dataclass
class KurtosisRule(Rule):
    """A few samples stand far out from the rest of their trace."""

    threshold: float
    limits: tuple[float, float] | None
    test = "KURTOSIS"
    undefined_fails = True

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold)
        self.limits = check_window("The kurtosis limits", self.limits)

    @property
    def min_trials(self) -> int:
        return MIN_TRIALS if self.limits is None else 1

    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        if self.limits is not None:
            return Limits.fixed(*self.limits, len(stats.types))
        # No lower limit: alpha and steady-state responses have a low kurtosis.
        _, upper = upper_limit(stats.kurtosis, usable, self.threshold, _MIN_LIMIT_RATIO)
        return Limits(np.full(len(upper), -np.inf), upper)

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        return stats.kurtosis

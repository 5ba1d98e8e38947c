"""The standard deviation test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._docs import fill_doc
from ._base import Rejector
from ._checks import check_number, check_window
from ._rule import (
    MIN_TRIALS,
    Limits,
    Rule,
    quantile,
    typical,
    upper_limit,
)
from ._statistics import Statistics

#: A channel is absurd at this many times the others' scale, or at this fraction.
_TOO_LARGE, _TOO_SMALL = 10.0, 1 / 20
#: Trials are given up for a quieter average only if its variance falls this much.
_WORTHWHILE = 1.05


@dataclass
class StdRule(Rule):
    """A trace varies too little or too much."""

    threshold: float
    limits: tuple[float, float] | None
    test = "STD"

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold)
        self.limits = check_window("The deviation limits", self.limits)

    @property
    def min_trials(self) -> int:
        return MIN_TRIALS if self.limits is None else 1

    def absurd_channels(self, stats: Statistics, usable: np.ndarray) -> dict[int, str]:
        scale = quantile(stats.std, usable)
        found: dict[int, str] = {}
        for members in stats.by_type():
            members &= np.isfinite(scale)
            if not members.any() or not scale[members].any():
                continue
            # Filtering leaves a flat channel with a residue of rounding.
            flat = members & (scale <= 1e-9 * scale[members].max())
            found |= {int(channel): "flat" for channel in np.flatnonzero(flat)}
            # With an even split there is no telling which half is right, so each
            # side is compared with the middle value that is nearer to it.
            ordered = np.sort(scale[members & ~flat])
            low, high = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
            absurd = (scale > _TOO_LARGE * high) | (scale < _TOO_SMALL * low)
            for channel in np.flatnonzero(absurd & members & ~flat):
                ratio = scale[channel] / np.median(ordered)
                found[int(channel)] = f"{ratio:.3g} times the other channels' deviation"
        return found

    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        if self.limits is not None:
            return Limits.fixed(*self.limits, len(stats.types))
        # The lower limit must not follow a channel that is noisy in most trials.
        quiet = quantile(stats.std, usable & (stats.std > 0), 0.25)
        for members in stats.by_type():
            quiet[members] = np.fmin(quiet[members], typical(quiet[members]))
        lower = np.fmax(quiet / 5 ** (self.threshold / 5), np.finfo(float).tiny)
        active = usable.any(axis=0)
        usable = usable & (stats.std >= lower)
        median, upper = upper_limit(stats.std, usable, self.threshold, 2.5, 3.0)
        sound = ((usable & (stats.std <= upper)) | ~active).all(axis=1)
        for members in stats.by_type():
            members &= np.isfinite(median)
            if members.any() and sound.any():
                variance = stats.std[np.ix_(sound, members)] ** 2
                excess = _affordable_excess(variance, median[members] ** 2)
                excess *= (self.threshold / 5) ** 2
                limit = np.sqrt(median[members] ** 2 + excess)
                upper[members] = np.minimum(upper[members], limit)
        return Limits(lower, upper)

    def learn_condition(
        self, stats: Statistics, usable: np.ndarray, pooled: Limits
    ) -> Limits:
        # A condition that is spoiled throughout must not become its own norm.
        own = super().learn_condition(stats, usable, pooled)
        return Limits(
            np.fmax(own.lower, pooled.lower / 2), np.fmin(own.upper, 2 * pooled.upper)
        )

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        return stats.std


def _affordable_excess(variance: np.ndarray, usual: np.ndarray) -> float:
    """Return how much variance above the usual a trace may have and still help.

    The average of k trials has the noise variance sum(v) / k². Trials are taken in
    the order of their worst trace's excess, up to where that sum is least, or at
    most a hundredth more.
    """
    excess = (variance - usual).max(axis=1)
    order = np.argsort(excess)
    noise = np.cumsum(variance[order].sum(axis=1)) / np.arange(1, len(order) + 1) ** 2
    if noise[-1] <= _WORTHWHILE * noise.min():
        return np.inf
    last = np.flatnonzero(noise <= 1.01 * noise.min())[-1]
    return float(excess[order[last : last + 2]].mean())


@fill_doc
class StdTest(Rejector):
    """Find traces that are flat, or too noisy to help the average.

    The statistic is the population deviation over time. The learned upper limit
    lies at 2.5 to 3 times the channel's median, and lower where dropping more
    trials makes the average quieter. The lower limit is a fifth of a quiet trial's
    deviation. By default a channel whose scale is absurd beside the others of its
    type is faulty.

    Parameters
    ----------
    %(method)s
    limits : tuple of (float | None, float | None) | None
        The published window (τ1, τ2) in the data's units. The papers give no
        values, so None learns the limits under either method.
    %(threshold)s
    %(common)s

    Examples
    --------
    >>> import mne_vepqc as vq
    >>> epochs = vq.simulate_vep(artifacts={"burst": 3}, random_state=0)
    >>> verdicts = vq.StdTest().fit(epochs).predict(epochs)
    >>> epochs.metadata["artifact"][verdicts == -1].tolist()
    ['burst', 'burst', 'burst']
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
        return [StdRule(self.threshold, self.limits)]

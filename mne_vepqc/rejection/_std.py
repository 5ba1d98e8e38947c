"""The standard deviation test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._docs import fill_doc
from .._remarks import Remark
from ._base import Rejector
from ._rules import (
    MIN_TRIALS,
    Limits,
    Rule,
    check_number,
    check_window,
    finite_median,
    masked_quantile,
    upper_limit,
)
from ._statistics import Statistics

#: A channel is faulty if its deviation is above the first multiple of that of the
#: other channels, or below the second. Scalp EEG does not differ that much.
_TOO_LARGE, _TOO_SMALL = 10.0, 1 / 20
#: The learned upper limit lies between these multiples of the channel's median, so
#: that it is neither too tight on steady data nor too loose on noisy data.
_LIMIT_RATIOS = (2.5, 3.0)
#: Further trials are dropped only if that divides the average's noise variance by
#: more than this. A smaller gain is not worth the trials.
_MIN_NOISE_REDUCTION = 1.05


@fill_doc
class StdTest(Rejector):
    """Find traces that are flat, or too noisy to help the average.

    The statistic is the population deviation over time. The learned upper limit
    lies at 2.5 to 3 times the channel's median, and lower where dropping more
    trials makes the average quieter. The lower limit is a fifth of a quiet trial's
    deviation. By default a channel whose scale is far from that of the others of its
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

    def implausible_channels(
        self, stats: Statistics, usable: np.ndarray
    ) -> dict[int, Remark]:
        scale = masked_quantile(stats.std, usable)
        found: dict[int, Remark] = {}
        for of_type in stats.by_type():
            of_type &= np.isfinite(scale)
            if not of_type.any() or not scale[of_type].any():
                continue
            # Filtering leaves a flat channel with a residue of rounding.
            flat = of_type & (scale <= 1e-9 * scale[of_type].max())
            found |= {
                int(channel): Remark("channel_flat") for channel in np.flatnonzero(flat)
            }
            # If half the channels are large and half small, either half may be right.
            # So each is compared with the nearer of the two middle values.
            ordered = np.sort(scale[of_type & ~flat])
            low, high = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
            implausible = (scale > _TOO_LARGE * high) | (scale < _TOO_SMALL * low)
            for channel in np.flatnonzero(implausible & of_type & ~flat):
                ratio = scale[channel] / np.median(ordered)
                found[int(channel)] = Remark("channel_scale_implausible", ratio=ratio)
        return found

    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        if self.limits is not None:
            return Limits.fixed(*self.limits, len(stats.types))
        # The lower limit comes from the quiet trials, and is capped by the other
        # channels'. Else a mostly noisy channel would lose its good trials as flat.
        quiet = masked_quantile(stats.std, usable & (stats.std > 0), 0.25)
        for of_type in stats.by_type():
            quiet[of_type] = np.fmin(quiet[of_type], finite_median(quiet[of_type]))
        lower = np.fmax(quiet / 5 ** (self.threshold / 5), np.finfo(float).tiny)
        active = usable.any(axis=0)
        usable = usable & (stats.std >= lower)
        median, upper = upper_limit(stats.std, usable, self.threshold, *_LIMIT_RATIOS)
        # Lower the upper limit where dropping more trials makes the average quieter.
        good = ((usable & (stats.std <= upper)) | ~active).all(axis=1)
        for of_type in stats.by_type():
            of_type &= np.isfinite(median)
            if of_type.any() and good.any():
                variance = stats.std[np.ix_(good, of_type)] ** 2
                excess = _max_excess_variance(variance, median[of_type] ** 2)
                excess *= (self.threshold / 5) ** 2
                limit = np.sqrt(median[of_type] ** 2 + excess)
                upper[of_type] = np.minimum(upper[of_type], limit)
        return Limits(lower, upper)

    def learn_condition(
        self, stats: Statistics, usable: np.ndarray, pooled: Limits
    ) -> Limits:
        # Stay within a factor of two of the pooled limits, or a condition with
        # artifacts in every trial would learn limits that pass them all.
        own = super().learn_condition(stats, usable, pooled)
        return Limits(
            np.fmax(own.lower, pooled.lower / 2), np.fmin(own.upper, 2 * pooled.upper)
        )

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        return stats.std


def _max_excess_variance(variance: np.ndarray, usual: np.ndarray) -> float:
    """Return how much variance above the usual a trace may have and be kept.

    The average of k trials has the noise variance sum(v) / k². Trials are added in
    the order of their worst trace's excess, for as long as that variance stays within
    1% of its minimum. The result is infinite if dropping trials gains too little.
    """
    excess = (variance - usual).max(axis=1)
    order = np.argsort(excess)
    noise = np.cumsum(variance[order].sum(axis=1)) / np.arange(1, len(order) + 1) ** 2
    if noise[-1] <= _MIN_NOISE_REDUCTION * noise.min():
        return np.inf
    last = np.flatnonzero(noise <= 1.01 * noise.min())[-1]
    return float(excess[order[last : last + 2]].mean())

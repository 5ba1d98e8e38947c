"""What a test's rule is, and the robust estimates that rules share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ._statistics import Shapes, Statistics

#: Fewer trials than this give no usable median and spread.
MIN_TRIALS = 5
#: A condition gets limits of its own from this many trials on.
MIN_CONDITION_TRIALS = 20


@dataclass
class Limits:
    """The range that passes, for each channel (one entry for a whole-trial test)."""

    lower: np.ndarray
    upper: np.ndarray
    #: Channels found to lack a response, if the rule looks for that.
    silent: np.ndarray | None = None

    @classmethod
    def fixed(cls, lower: float, upper: float, n_channels: int) -> Limits:
        """Return the same range for every channel."""
        return cls(np.full(n_channels, float(lower)), np.full(n_channels, float(upper)))


class Rule(ABC):
    """One test, as plain array code.

    ``usable`` arguments are ``(n_trials, n_channels)`` masks of the traces that
    earlier stages kept.
    """

    #: The reason that the rule gives.
    test: str
    #: Whether it judges whole trials rather than single traces.
    whole_trials = False
    #: Whether a trace fails if its statistic is undefined.
    undefined_fails = False
    shapes: Shapes = "none"

    @property
    def min_trials(self) -> int:
        """The fewest trials that it can learn from."""
        return MIN_TRIALS

    def absurd_channels(self, stats: Statistics, usable: np.ndarray) -> dict[int, str]:
        """Return the channels to set aside before learning, each with the cause."""
        return {}

    @abstractmethod
    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        """Learn the limits from the usable traces."""

    def learn_condition(
        self, stats: Statistics, usable: np.ndarray, pooled: Limits
    ) -> Limits:
        """Learn one condition's limits; a small condition borrows the pooled ones."""
        enough = usable.any(axis=1).sum() >= MIN_CONDITION_TRIALS
        return self.learn(stats, usable) if enough else pooled

    @abstractmethod
    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        """Return the statistic that the limits apply to."""


class NonFiniteRule(Rule):
    """No sample may be NaN or infinite. Every chain starts with this."""

    test = "NON_FINITE"
    min_trials = 1

    def learn(self, stats: Statistics, usable: np.ndarray) -> Limits:
        return Limits.fixed(-np.inf, 0, len(stats.types))

    def measure(self, stats: Statistics, limits: Limits) -> np.ndarray:
        return stats.n_non_finite


def quantile(values: np.ndarray, usable: np.ndarray, q: float = 0.5) -> np.ndarray:
    """Return each column's quantile over its usable rows; NaN where it has none."""
    ordered = np.sort(np.where(usable, values, np.nan), axis=0)
    position = q * np.maximum(np.sum(~np.isnan(ordered), axis=0) - 1, 0)
    columns, share = np.arange(values.shape[1]), position % 1
    below = ordered[np.floor(position).astype(int), columns]
    return below + share * (ordered[np.ceil(position).astype(int), columns] - below)


def typical(values: np.ndarray) -> float:
    """Return the median of the finite values; NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else np.nan


def centre_and_spread(
    values: np.ndarray, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's median and robust deviation of a unitless statistic.

    A MAD from a few dozen trials is itself noisy, and over many channels some
    would come out far too small. Each is therefore averaged, geometrically, with
    the median over channels.
    """
    centre = quantile(values, usable)
    spread = 1.4826 * quantile(np.abs(values - centre), usable)
    return centre, np.sqrt(spread * typical(spread))


def upper_limit(
    values: np.ndarray,
    usable: np.ndarray,
    threshold: float,
    least: float,
    most: float = np.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the median of a positive statistic, and a limit on its log scale.

    The limit lies ``threshold`` robust deviations above the median, but between
    ``least`` and ``most`` times the median. Those two bounds hold for the default
    threshold of five, and move with it.
    """
    usable = usable & (values > 0)
    centre, spread = centre_and_spread(np.log(np.where(usable, values, 1.0)), usable)
    spread = np.clip(spread, np.log(least) / 5, np.log(most) / 5)
    return np.exp(centre), np.exp(np.minimum(centre + threshold * spread, 700))

"""Rules, the chain that runs them in turn, and what they share.

A rule is the array code of one test: it learns limits on a statistic and applies them
to traces (one channel of one trial). Below the chain come the robust estimates and
the parameter checks that rules use.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from .._remarks import Remark
from ._statistics import Statistics, WaveformKind

#: Fewer trials than this give no usable median and spread.
MIN_TRIALS = 5
#: A condition gets limits of its own from this many trials on.
MIN_CONDITION_TRIALS = 20
#: A channel that fails in more than this share of the trials is faulty.
FAULTY_SHARE = 0.6


@dataclass
class Limits:
    """The range that passes, for each channel (one entry for a whole-trial test)."""

    lower: np.ndarray
    upper: np.ndarray
    #: Channels found to lack a response, if the rule looks for that.
    non_responsive: np.ndarray | None = None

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
    #: What the rule needs of each trace's waveform.
    waveforms: WaveformKind = "none"

    @property
    def min_trials(self) -> int:
        """The fewest trials that it can learn from."""
        return MIN_TRIALS

    def implausible_channels(
        self, stats: Statistics, usable: np.ndarray
    ) -> dict[int, Remark]:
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


@dataclass
class Stage:
    """One test's outcome. A whole-trial test has a single column."""

    test: str
    whole_trials: bool
    #: ``(n_trials, n_columns)``
    values: np.ndarray
    flagged: np.ndarray
    #: ``(n_groups, n_columns)``; NaN where a channel was not tested.
    lower: np.ndarray
    upper: np.ndarray


@dataclass
class Chain:
    """Rules that run one after another, with their limits and the faulty channels.

    Trials belong to groups: group 0 is judged by limits pooled over all trials,
    and each further group is a condition.
    """

    rules: Sequence[Rule]
    #: Follow the papers. Later rules then skip the whole of a trial that has failed,
    #: and channels without a response. A channel is faulty only if it always fails.
    paper: bool
    #: For each rule, the limits of each group.
    limits: list[list[Limits]] = field(default_factory=list)
    #: For each rule, the channels that it tests: ``(n_groups, n_channels)``.
    tested: list[np.ndarray] = field(default_factory=list)
    #: Channel index: the test that found it faulty, and the cause.
    faulty: dict[int, tuple[str, Remark]] = field(default_factory=dict)

    def learn(
        self, stats: Statistics, included: np.ndarray, groups: np.ndarray
    ) -> None:
        """Learn from the ``included`` trials, each rule from what earlier ones kept."""
        tested = np.ones((groups.max() + 1, len(stats.types)), dtype=bool)
        usable = tested[groups] & included[:, None]
        failures = np.zeros((len(self.rules), len(stats.types)), dtype=int)
        for index, rule in enumerate(self.rules):
            implausible = {} if self.paper else rule.implausible_channels(stats, usable)
            found = {
                channel: (rule.test, cause) for channel, cause in implausible.items()
            }
            # Set faulty channels aside and learn again, until no more are found.
            while True:
                self.faulty |= found
                tested[:, list(found)] = usable[:, list(found)] = False
                limits = _learn_groups(rule, stats, usable, groups, len(tested))
                if rule.whole_trials and index == len(self.rules) - 1:
                    flagged = np.zeros_like(usable)  # no later rule needs to know
                    break
                flagged = _apply_rule(
                    rule, limits, tested, stats, groups, usable
                ).flagged
                if rule.whole_trials:
                    break
                flagged &= usable
                failures[index] = flagged.sum(axis=0)
                found = self._find_faulty(failures[: index + 1], usable, included.sum())
                if not found:
                    break
            self.limits.append(limits)
            self.tested.append(tested.copy())
            usable &= ~self._excluded(flagged)
            for group, learned in enumerate(limits):
                if self.paper and learned.non_responsive is not None:
                    tested[group] &= ~learned.non_responsive
            usable &= tested[groups]
        if not self.paper:
            self._exempt_faulty(failures.sum(axis=0) / included.sum())

    def _find_faulty(
        self, failures: np.ndarray, usable: np.ndarray, n_trials: int
    ) -> dict[int, tuple[str, Remark]]:
        """Return the channels that have now failed too often."""
        active = np.ones(usable.shape[1], dtype=bool)
        active[list(self.faulty)] = False
        if self.paper:
            active &= usable.any(axis=0)
            failures = failures.copy()
            failures[:-1] = 0  # trials that failed earlier stages are not counted
            n_trials = usable.sum(axis=0).max()
            failing = failures[-1] == usable.sum(axis=0)
        else:
            failing = failures.sum(axis=0) > FAULTY_SHARE * n_trials
        # If every channel fails, the fault lies with the trials or with the limits.
        if n_trials < 2 or failing[active].all():
            return {}
        return {
            int(channel): (
                self.rules[int(failures[:, channel].argmax())].test,
                Remark(
                    "channel_fails_often",
                    n_failed=failures[:, channel].sum(),
                    n_trials=n_trials,
                ),
            )
            for channel in np.flatnonzero(failing & active)
        }

    def _exempt_faulty(self, share_failed: np.ndarray) -> None:
        """Exempt faulty channels from the stages before the one that found them, too.

        Otherwise they would cause trials to be rejected there. Occasional clipping is
        the exception: it shows the state of the amplifier during that trial, so it is
        reported whatever else is wrong with the channel.
        """
        for rule, tested in zip(self.rules, self.tested, strict=True):
            for channel in self.faulty:
                if rule.test != "CLIP" or share_failed[channel] > FAULTY_SHARE:
                    tested[:, channel] = False

    def _excluded(self, flagged: np.ndarray) -> np.ndarray:
        """Return the traces that later rules skip: whole trials, in the papers."""
        return np.asarray(flagged.any(axis=1, keepdims=True) if self.paper else flagged)

    def judge(
        self,
        stats: Statistics,
        groups: np.ndarray,
        skipped: np.ndarray | np.bool_ = np.False_,
    ) -> list[Stage]:
        """Apply the limits to all but the ``skipped`` channels."""
        passed = np.ones(stats.std.shape, dtype=bool)
        stages = []
        for rule, limits, tested in zip(
            self.rules, self.limits, self.tested, strict=True
        ):
            stage = _apply_rule(rule, limits, tested & ~skipped, stats, groups, passed)
            if self.paper and not rule.whole_trials:
                stage.flagged &= passed
            passed &= ~self._excluded(stage.flagged)
            stages.append(stage)
        return stages

    def non_responsive_channels(self) -> list[int] | None:
        """Return the good channels with a response in no group; None if untested."""
        verdicts = [
            learned.non_responsive
            for limits in self.limits
            for learned in limits
            if learned.non_responsive is not None
        ]
        if not verdicts:
            return None
        non_responsive = np.flatnonzero(np.all(verdicts, axis=0))
        return [
            int(channel) for channel in non_responsive if channel not in self.faulty
        ]


def _learn_groups(
    rule: Rule, stats: Statistics, usable: np.ndarray, groups: np.ndarray, n_groups: int
) -> list[Limits]:
    """Return one rule's pooled limits, followed by those of each condition."""
    limits = [rule.learn(stats, usable)]
    for group in range(1, n_groups):
        rows = groups == group
        limits.append(
            limits[0]
            if rows.all()
            else rule.learn_condition(stats.subset(rows), usable[rows], limits[0])
        )
    return limits


def _apply_rule(
    rule: Rule,
    limits: list[Limits],
    tested: np.ndarray,
    stats: Statistics,
    groups: np.ndarray,
    passed: np.ndarray,
) -> Stage:
    """Apply one rule's limits. ``passed`` are the traces that earlier rules passed."""
    lower = np.array([learned.lower for learned in limits])
    upper = np.array([learned.upper for learned in limits])
    values = np.empty((len(groups), lower.shape[1]))
    for group in np.unique(groups):
        rows = groups == group
        values[rows] = rule.measure(stats.subset(rows), limits[group])
    flagged = (values < lower[groups]) | (values > upper[groups])
    if rule.undefined_fails:
        flagged |= np.isnan(values) & passed  # else an earlier test has said why
    if rule.whole_trials:
        flagged &= (passed | ~tested[groups]).all(axis=1, keepdims=True)
    else:
        flagged &= tested[groups]
        lower[~tested] = upper[~tested] = np.nan
    return Stage(rule.test, rule.whole_trials, values, flagged, lower, upper)


def masked_quantile(
    values: np.ndarray, usable: np.ndarray, q: float = 0.5
) -> np.ndarray:
    """Return each column's quantile over its usable rows; NaN where it has none."""
    ordered = np.sort(np.where(usable, values, np.nan), axis=0)
    position = q * np.maximum(np.sum(~np.isnan(ordered), axis=0) - 1, 0)
    columns, share = np.arange(values.shape[1]), position % 1
    below = ordered[np.floor(position).astype(int), columns]
    return below + share * (ordered[np.ceil(position).astype(int), columns] - below)


def finite_median(values: np.ndarray) -> float:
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
    centre = masked_quantile(values, usable)
    # The factor turns the MAD of Gaussian values into their standard deviation.
    spread = 1.4826 * masked_quantile(np.abs(values - centre), usable)
    return centre, np.sqrt(spread * finite_median(spread))


def upper_limit(
    values: np.ndarray,
    usable: np.ndarray,
    threshold: float,
    min_ratio: float,
    max_ratio: float = np.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the median of a positive statistic, and a limit on its log scale.

    The limit lies ``threshold`` robust deviations above the median, but between
    ``min_ratio`` and ``max_ratio`` times the median. Those two bounds hold for
    the default threshold of five, and move with it.
    """
    usable = usable & (values > 0)
    centre, spread = centre_and_spread(np.log(np.where(usable, values, 1.0)), usable)
    spread = np.clip(spread, np.log(min_ratio) / 5, np.log(max_ratio) / 5)
    # The exponent is capped at 700, beyond which exp soon overflows.
    return np.exp(centre), np.exp(np.minimum(centre + threshold * spread, 700))


def check_option(name: str, value: Any, options: Sequence[str]) -> None:
    """Require one of a few strings."""
    if not (isinstance(value, str) and value in options):
        raise ValueError(f"{name} must be one of {list(options)}, got {value!r}.")


def check_number(name: str, value: Any, above: float = 0) -> float:
    """Require a finite number above a bound."""
    if not (isinstance(value, Real) and above < float(value) < np.inf):
        raise ValueError(f"{name} must be a number above {above:g}, got {value!r}.")
    return float(value)


def check_window(name: str, value: Any) -> tuple[float, float] | None:
    """Require None, or a pair of which either end may be None."""
    if value is None:
        return None
    try:
        lower, upper = value
        lower = -np.inf if lower is None else float(lower)
        upper = np.inf if upper is None else float(upper)
    except (TypeError, ValueError):
        lower = upper = np.nan
    if not lower < upper:
        raise ValueError(
            f"{name} must be (lower, upper) with lower < upper, or None to learn "
            f"them; got {value!r}."
        )
    return lower, upper

"""Running rules one after another: who sees what, and which channels are faulty."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ._rule import Limits, Rule
from ._statistics import Statistics

#: A channel that fails in more than this share of the trials is faulty.
FAULTY_SHARE = 0.6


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
    """Rules and what they learned.

    Trials belong to groups: group 0 is judged by limits pooled over all trials,
    and each further group is a condition.
    """

    rules: Sequence[Rule]
    #: Follow the papers: a trial that fails leaves the chain with all its channels,
    #: channels without a response leave it too, and faulty means failing always.
    paper: bool
    #: For each rule, the limits of each group.
    limits: list[list[Limits]] = field(default_factory=list)
    #: For each rule, the channels that it tests: ``(n_groups, n_channels)``.
    tested: list[np.ndarray] = field(default_factory=list)
    #: Channel index: the test that found it faulty, and the cause in words.
    faulty: dict[int, tuple[str, str]] = field(default_factory=dict)

    def learn(
        self, stats: Statistics, included: np.ndarray, groups: np.ndarray
    ) -> None:
        """Learn from the ``included`` trials, each rule from what earlier ones kept."""
        tested = np.ones((groups.max() + 1, len(stats.types)), dtype=bool)
        usable = tested[groups] & included[:, None]
        failures = np.zeros((len(self.rules), len(stats.types)), dtype=int)
        for index, rule in enumerate(self.rules):
            absurd = {} if self.paper else rule.absurd_channels(stats, usable)
            found = {channel: (rule.test, cause) for channel, cause in absurd.items()}
            while True:
                self.faulty |= found
                tested[:, list(found)] = usable[:, list(found)] = False
                limits = _learn_groups(rule, stats, usable, groups, len(tested))
                if rule.whole_trials and index == len(self.rules) - 1:
                    flagged = np.zeros_like(usable)  # no later rule needs to know
                    break
                flagged = _judge(rule, limits, tested, stats, groups, usable).flagged
                if rule.whole_trials:
                    break
                flagged &= usable
                failures[index] = flagged.sum(axis=0)
                found = self._failing(failures[: index + 1], usable, included.sum())
                if not found:
                    break
            self.limits.append(limits)
            self.tested.append(tested.copy())
            usable &= ~self._leaving(flagged)
            for group, learned in enumerate(limits):
                if self.paper and learned.silent is not None:
                    tested[group] &= ~learned.silent
            usable &= tested[groups]
        if not self.paper:
            self._forgive_faulty(failures.sum(axis=0) / included.sum())

    def _failing(
        self, failures: np.ndarray, usable: np.ndarray, n_trials: int
    ) -> dict[int, tuple[str, str]]:
        """Return the channels that have now failed too often."""
        active = np.ones(usable.shape[1], dtype=bool)
        active[list(self.faulty)] = False
        if self.paper:
            active &= usable.any(axis=0)
            failures = failures.copy()
            failures[:-1] = 0  # earlier stages took their trials with them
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
                f"fails in {failures[:, channel].sum()} of {n_trials} trials",
            )
            for channel in np.flatnonzero(failing & active)
        }

    def _forgive_faulty(self, share_failed: np.ndarray) -> None:
        """Keep faulty channels from costing trials in the stages before the verdict.

        Occasional saturation is the exception. It is a fact about the amplifier
        during that trial, so it is reported whatever else is wrong with the channel.
        """
        for rule, tested in zip(self.rules, self.tested, strict=True):
            for channel in self.faulty:
                if rule.test != "CLIP" or share_failed[channel] > FAULTY_SHARE:
                    tested[:, channel] = False

    def _leaving(self, flagged: np.ndarray) -> np.ndarray:
        return np.asarray(flagged.any(axis=1, keepdims=True) if self.paper else flagged)

    def judge(
        self,
        stats: Statistics,
        groups: np.ndarray,
        skipped: np.ndarray | np.bool_ = np.False_,
    ) -> list[Stage]:
        """Apply the limits to all but the ``skipped`` channels."""
        alive = np.ones(stats.std.shape, dtype=bool)
        stages = []
        for rule, limits, tested in zip(
            self.rules, self.limits, self.tested, strict=True
        ):
            stage = _judge(rule, limits, tested & ~skipped, stats, groups, alive)
            if self.paper and not rule.whole_trials:
                stage.flagged &= alive
            alive &= ~self._leaving(stage.flagged)
            stages.append(stage)
        return stages

    def silent_channels(self) -> list[int] | None:
        """Return the sound channels with a response in no group; None if untested."""
        verdicts = [
            learned.silent
            for limits in self.limits
            for learned in limits
            if learned.silent is not None
        ]
        if not verdicts:
            return None
        silent = np.flatnonzero(np.all(verdicts, axis=0))
        return [int(channel) for channel in silent if channel not in self.faulty]


def _learn_groups(
    rule: Rule, stats: Statistics, usable: np.ndarray, groups: np.ndarray, n_groups: int
) -> list[Limits]:
    limits = [rule.learn(stats, usable)]
    for group in range(1, n_groups):
        rows = groups == group
        limits.append(
            limits[0]
            if rows.all()
            else rule.learn_condition(stats.subset(rows), usable[rows], limits[0])
        )
    return limits


def _judge(
    rule: Rule,
    limits: list[Limits],
    tested: np.ndarray,
    stats: Statistics,
    groups: np.ndarray,
    alive: np.ndarray,
) -> Stage:
    lower = np.array([learned.lower for learned in limits])
    upper = np.array([learned.upper for learned in limits])
    values = np.empty((len(groups), lower.shape[1]))
    for group in np.unique(groups):
        rows = groups == group
        values[rows] = rule.measure(stats.subset(rows), limits[group])
    flagged = (values < lower[groups]) | (values > upper[groups])
    if rule.undefined_fails:
        flagged |= np.isnan(values) & alive  # else an earlier test has said why
    if rule.whole_trials:
        flagged &= (alive | ~tested[groups]).all(axis=1, keepdims=True)
    else:
        flagged &= tested[groups]
        lower[~tested] = upper[~tested] = np.nan
    return Stage(rule.test, rule.whole_trials, values, flagged, lower, upper)

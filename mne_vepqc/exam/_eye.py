"""One eye's response to one stimulus: its runs, pooled and one by one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from .._protocol import Protocol
from ..response._measurement import Measurement, measure
from ..response._channel_trials import ChannelTrials, pool
from ..response._channels import PickedChannels
from ._discord import find_discord, span_runs
from ._runs import Run


@dataclass(frozen=True)
class Method:
    """How every run of an examination is measured."""

    protocol: Protocol
    window: tuple[float, float] | None
    polarity: str | None
    weighted: bool

    def select(self, run: Run, channels: Sequence[str]) -> PickedChannels:
        """Open some channels of a run, with its verdicts applied."""
        trials, log = run.trials, run.log
        chosen = PickedChannels(
            trials, channels, self.window, self.polarity, log or False, self.protocol
        )
        if log is not None and not self.weighted:
            chosen.weighted = False
            chosen.usable &= ~log.bad_epochs[:, None]
        chosen.usable &= ~np.isin(chosen.ch_names, list(run.bads))
        return chosen


@dataclass(frozen=True, eq=False)
class Eye:
    """The pooled measurement, and those of the replicates or else of the two halves."""

    pooled: Measurement
    parts: tuple[Measurement, ...]
    #: The trials that each run kept, and that all of them had; zero if unknown.
    kept: tuple[int, ...]
    recorded: int
    #: In what the runs differ by more than their noise: "time", "size" or "".
    discord: str

    @property
    def n_runs(self) -> int:
        """The runs with something to measure."""
        return int(np.count_nonzero(self.kept))

    @property
    def counted(self) -> bool:
        """Whether the trials' number is known; an average that omits it has one."""
        return self.recorded > 0 or max(self.kept) > 1

    @property
    def correlation(self) -> float:
        """The parts' mean correlation, where the main peak is sought."""
        times, (start, stop) = self.pooled.times, self.pooled.trials.window
        waves = [p.waveform[(times >= start) & (times <= stop)] for p in self.parts]
        if len(waves) < 2 or not np.ptp(waves, axis=1).all():
            return np.nan
        return float(
            np.mean([np.corrcoef(a, b)[0, 1] for a, b in combinations(waves, 2)])
        )

    @property
    def spread(self) -> float:
        """The range of the parts' latencies; NaN unless each has one."""
        times = [part.latency.value for part in self.parts]
        found = len(times) > 1 and np.isfinite(self.pooled.latency.value)
        return float(np.ptp(times)) if found else np.nan


def measure_eye(runs: Sequence[Run], channel: str, method: Method) -> Eye:
    """Measure one channel of the runs of one eye and stimulus."""
    samples = [method.select(run, [channel]).trials_of(run.rows) for run in runs]
    kept = tuple(trials.nave or len(trials.data) for trials in samples)
    recorded = sum(int(run.rows.sum()) for run in runs if run.log is not None)
    samples = [sample for trials in samples if len(trials.data)] or samples[:1]
    whole = pool(samples, method.weighted)
    parts = samples if len(samples) > 1 else _halves(whole)
    measurements = [measure(trials) for trials in (whole, *parts)]
    for run in runs:
        if reason := (run.withheld or {}).get(channel):
            measurements = [measurement.withhold(reason) for measurement in measurements]
    pooled, *others = measurements
    discord = find_discord(others) if len(samples) > 1 else ""
    pooled = span_runs(pooled, others) if discord else pooled
    return Eye(pooled, tuple(others), kept, recorded, discord)


def _halves(trials: ChannelTrials) -> list[ChannelTrials]:
    if len(trials.data) < 2:
        return []
    return [
        replace(
            trials,
            data=trials.data[first::2],
            weights=trials.weights[first::2] / trials.weights[first::2].sum(),
            rows=trials.rows[first::2],
        )
        for first in (0, 1)
    ]

"""The difference between the sides of the head, O1 minus O2, in each eye."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..response._bootstrap import interval
from ..response._measurement import Estimate
from ..response._channel_trials import ChannelTrials, pool, weigh
from ._eye import Method
from ._runs import Run

_ALPHA, _CONFIDENCE = 0.05, 0.95


@dataclass(frozen=True, eq=False)
class Sides:
    """One eye's O1 minus O2, as recorded."""

    trials: ChannelTrials
    #: That of the test for any difference; NaN if there can be no test.
    p_value: float
    #: The difference at the time of the eye's main peak.
    at_peak: Estimate
    #: Over the main peak's window: the average, and then its replicates.
    curves: np.ndarray

    @property
    def absent(self) -> bool:
        """Whether the test was made, and found nothing but noise."""
        return bool(self.p_value >= _ALPHA)


def side_channels(names: Sequence[str]) -> dict[str, float]:
    """Return the channels whose signed sum is O1 minus O2; empty if there are none."""
    sites = {
        tuple(re.findall(r"[a-z0-9]+", name.lower().removeprefix("eeg"))): name
        for name in names
    }
    for site, name in sites.items():
        if site in (("o1", "o2"), ("o2", "o1")):
            return {name: 1.0 if site[0] == "o1" else -1.0}
        if site[:1] == ("o1",) and (other := sites.get(("o2", *site[1:]))):
            return {name: 1.0, other: -1.0}
    return {}


def measure_sides(
    runs: Sequence[Run], method: Method, at: float, shift: float
) -> Sides | None:
    """Pool the runs' O1 minus O2; None without those channels, or usable trials.

    ``at`` is the main peak's time, and the window is moved by ``shift``.
    """
    if not (signs := side_channels(runs[0].trials.ch_names)):
        return None
    samples = []
    for run in runs:
        if signs.keys() & (run.withheld or {}).keys():
            return None
        chosen = method.select(run, list(signs))
        mean = chosen.trials_of(run.rows)
        if len(mean.data):
            gains = chosen.search.sign * np.array(list(signs.values()))
            data = gains @ chosen.data[mean.rows]
            weights = mean.weights if mean.nave else weigh(data, method.weighted)
            samples.append(replace(mean, data=data, weights=weights))
    if not samples:
        return None
    sample, rng = pool(samples, method.weighted), np.random.default_rng(0)
    if not np.ptp(trials.data):
        return None
    grid = np.clip(np.linspace(*trials.window, 100) + shift, *trials.times[[0, -1]])
    times = np.append(grid, at if np.isfinite(at) else grid[0])
    curves = trials.bootstrap_averages(times, rng)[: None if trials.testable else 1]
    at_peak = (
        _estimate(curves[:, -1], trials.noise.dof) if np.isfinite(at) else Estimate()
    )
    return Sides(trials, trials.p_value(rng), at_peak, curves[:, :-1])


def correlate_sides(left: Sides, right: Sides) -> Estimate:
    """Return the correlation between the eyes' differences, unless one is noise."""
    if left.absent or right.absent:
        return Estimate()
    count = min(len(left.curves), len(right.curves))
    a, b = (s.curves[:count] - s.curves[:count].mean(1)[:, None] for s in (left, right))
    b[1:] = np.roll(b[1:], 1, axis=0)  # both eyes were drawn from one seed
    sizes = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    if not sizes.all():
        return Estimate()
    products = np.sum(a * b, axis=1)
    values = products / sizes
    # Noise draws a correlation towards zero, so the interval is of the curves without
    # it. A replicate holds the average's noise, and as much again.
    if count > 1:
        powers = [np.sum(x[1:] ** 2, axis=1) for x in (a, b)]
        noises = [np.mean(np.sum((x[1:] - x[0]) ** 2, axis=1)) for x in (a, b)]
        own = np.maximum(np.array(powers) - 2 * np.c_[noises], 0.05 * np.array(powers))
        values[1:] = products[1:] / np.sqrt(own.prod(axis=0))
    found = _estimate(values, left.trials.noise.dof + right.trials.noise.dof)
    return Estimate(*np.clip(found[:3], -1, 1).tolist())


def _estimate(values: np.ndarray, dof: float) -> Estimate:
    if len(values) == 1:
        return Estimate(float(values[0]))
    ends = interval(values[0], values[1:], dof + 1, _CONFIDENCE)
    return Estimate(float(values[0]), *ends)

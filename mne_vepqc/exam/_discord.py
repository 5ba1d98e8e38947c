"""Runs of one eye that differ by more than their noise, and what that costs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from ..response._measurement import Estimate, Measurement

#: Runs whose latencies are closer than this, in seconds, never disagree in time.
_CLOSE = 0.003
#: A run that has under this share of another's response, and falls short of it by so
#: many standard errors, disagrees in size.
_SMALL, _SURE = 0.6, 4.0


def find_discord(runs: Sequence[Measurement]) -> str:
    """Return "time" or "size" if two runs disagree in that, and else ""."""
    for a, b in combinations([run.latency for run in runs], 2):
        if abs(a.value - b.value) > _CLOSE and (a.low > b.high or b.low > a.high):
            return "time"
    return "size" if any(_falls_short(*pair) for pair in permutations(runs, 2)) else ""


def _falls_short(run: Measurement, model: Measurement) -> bool:
    """Tell whether a run lacks much of another's response; it need not have a peak."""
    if model.fitted is None or np.isnan(model.latency.low) or not run.tested:
        return False
    fourier, noise = run.trials.fourier, run.trials.noise.power
    noise = noise + model.trials.noise.power
    weights = fourier(model.fitted.at(model.times)) / noise
    own, whole = (weights @ fourier(one.trials.average) for one in (run, model))
    error = np.sqrt(weights**2 @ noise)
    return bool(own < _SMALL * whole and whole - own > _SURE * error)


def span_runs(pooled: Measurement, runs: Sequence[Measurement]) -> Measurement:
    """Stretch a pooled measurement's intervals over those of its runs."""
    return replace(
        pooled,
        latency=_span(pooled.latency, [run.latency for run in runs]),
        amplitude=_span(pooled.amplitude, [run.amplitude for run in runs]),
    )


def _span(pooled: Estimate, runs: Sequence[Estimate]) -> Estimate:
    if pooled.draws is None:
        return pooled
    known = [one for one in (pooled, *runs) if one.draws is not None]
    draws = np.array([one.draws for one in known])
    turns = np.random.default_rng(0).integers(len(known), size=len(pooled.draws))
    return Estimate(
        pooled.value,
        min(one.low for one in known),
        max(one.high for one in known),
        draws[turns, np.arange(len(turns))],
    )
